//! The reduced model's trajectories in the plane of voltage and T availability (Fig 6).

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::launches::{self, launch};
use super::reduced::{fixed_points_mv, rest_bifurcations, stages_hz, voltage_nullcline};
use super::{Input, ReboundExperiment, TIME, VOLTAGE, checked, maybe, titled, trace_table};
use crate::error::{BadKey, Result};
use crate::experiment::Context;
use crate::experiment::Tally;
use crate::models::rebound::channels::T_AVAILABILITY;
use crate::models::rebound::{Neuron, Response};
use crate::numerics::{bisect, evenly};
use crate::results::{Axis, Colour, Figure, Layer, Mark, Measure, Panel, Results, Style, Table};
use crate::text::readable_number;

pub(super) const TRACE_POINTS: usize = 600;
pub(super) const AVAILABILITY: &str = "T availability l";
const STAGES: [&str; 3] = ["rest", "peak", "pause"];

/// The protocol `phase_plane`.
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
pub(super) struct Settings {
    /// Trajectories under the pause's rates start at this voltage, and along l = 0.
    #[schemars(range(min = -120, max = -40))]
    pub launch_mv: f64,
    /// How long they run.
    #[schemars(range(min = 1, max = 2000))]
    pub launch_ms: f64,
    /// The HVA conductance that is added to see which of them spike (mS/cm²).
    #[schemars(range(min = 0, max = 10_000))]
    g_hva: f64,
}

impl Default for Settings {
    fn default() -> Self {
        Self { launch_mv: -72.0, launch_ms: 200.0, g_hva: 0.09 }
    }
}

pub(super) fn check(experiment: &ReboundExperiment) -> Result<(), BadKey> {
    let cell = &experiment.parameters.cell;
    let refuse = |key: &str, cure: &str| {
        Err(BadKey::new(
            key,
            format!("the phase plane has only the variables V and l; give {cure}"),
        ))
    };
    let mut others = cell.conductances.by_key().into_iter().skip(1);
    if let Some((name, _)) = others.find(|(_, g)| *g > 0.0) {
        return refuse(&format!("cell.{name}"), "0, and HVA in phase_plane.g_hva");
    }
    if !cell.channels.instant_t_activation {
        return refuse("cell.channels.instant_t_activation", "true");
    }
    if cell.compartments != 1 {
        return refuse("cell.compartments", "1");
    }
    if !matches!(experiment.input, Input::Mean) {
        return refuse("input.kind", "`mean`");
    }
    with_hva(experiment)?;
    experiment.check_work(&[experiment.isi_ms], 1)
}

fn with_hva(experiment: &ReboundExperiment) -> Result<Neuron, BadKey> {
    let mut parameters = experiment.parameters.clone();
    parameters.cell.conductances.g_hva = experiment.phase_plane.g_hva;
    Neuron::new(&parameters).map_err(|fault| BadKey {
        key: fault.key.replace("cell.g_hva", "phase_plane.g_hva"),
        ..fault
    })
}

pub(super) fn run(experiment: &ReboundExperiment, context: &Context) -> Result<Results> {
    let (parameters, settings) = (&experiment.parameters, &experiment.phase_plane);
    let (neuron, spiking) = (checked(Neuron::new(parameters))?, checked(with_hva(experiment))?);
    let key = experiment.key(parameters, experiment.isi_ms);
    let tally = Tally::new(context, 1, "trial");
    let trial = experiment.respond(&neuron, &key, 2 * TRACE_POINTS, context, &tally)?;
    let amplitude_mv = experiment.mean_amplitude_mv(&trial);

    let spikes = |l| {
        Ok(launch(settings, &spiking, (settings.launch_mv, l), 0, context)?.response_ms.is_some())
    };
    let least = if spikes(1.0)? { Some(bisect(0.0, 1.0, 1e-5, spikes)?) } else { None };
    let [spiral, unstable] = rest_bifurcations(parameters)?;
    let never = "it does not at any g_T that the leak can balance";
    let mut measures = vec![
        Measure::new("amplitude_mv", amplitude_mv, "mV", "Highest voltage above rest").key(),
        Measure::new("peak_time_ms", trial[0].peak_time_ms, "ms", "Time of the highest voltage")
            .key(),
        maybe(
            "least_spiking_availability",
            least,
            "",
            "Least l that spikes, with HVA",
            "even l = 1 gives no spike",
        )
        .key(),
        maybe("spiral_g_t", spiral, "mS/cm²", "Rest turns into a spiral above this g_T", never),
        maybe("unstable_g_t", unstable, "mS/cm²", "Rest turns unstable above this g_T", never),
    ];
    let mut tables = vec![
        trace_table("trace", "The reduced cell in a trial", &trial[0].trace),
        nullclines(&neuron),
    ];
    for (stage, rates_hz) in (1..).zip(stages_hz(parameters)) {
        let voltages = fixed_points_mv(&neuron, rates_hz)?;
        let availabilities: Vec<f64> =
            voltages.iter().map(|&v| parameters.cell.channels.t_inactivation.falling(v)).collect();
        for (name, unit, values) in
            [("voltage_mv", "mV", &voltages), ("availability", "", &availabilities)]
        {
            let (name, label) =
                (format!("stage_{stage}_{name}"), format!("Lowest fixed point of stage {stage}"));
            measures.push(maybe(&name, values.first().copied(), unit, &label, "there is none"));
        }
        let table = Table::new(
            format!("fixed_points_{stage}"),
            format!("The fixed points of stage {stage}"),
        );
        tables.push(table.with("voltage_mv", "mV", voltages).with(
            "t_availability",
            "",
            availabilities,
        ));
    }
    let figures = vec![
        voltage(experiment),
        plane(&trial[0]),
        launches::figure(settings, [&neuron, &spiking], context, &mut tables)?,
    ];
    let headline = format!(
        "The reduced cell rebounds by {} mV at {} ms.",
        readable_number(amplitude_mv),
        readable_number(trial[0].peak_time_ms)
    );
    Ok(Results { headline, measures, tables, figures })
}

fn nullclines(neuron: &Neuron) -> Table {
    let voltages = evenly(-90.0, 30.0, 2401);
    let inactivation = neuron.parameters.cell.channels.t_inactivation;
    let table =
        Table::new("nullclines", "The availability at which l, or V in each stage, stands still")
            .with("voltage_mv", "mV", voltages.clone())
            .with("availability", "", voltages.clone().map(|v| inactivation.falling(v)));
    (1..).zip(stages_hz(&neuron.parameters)).fold(table, |table, (stage, rates_hz)| {
        let curve =
            voltages.clone().map(|v| voltage_nullcline(neuron, rates_hz, T_AVAILABILITY, v));
        let drawn = curve.map(|l| if l.abs() < 10.0 { l } else { f64::NAN });
        table.with(format!("stage_{stage}"), "", drawn)
    })
}

pub(super) fn path(table: &str) -> Layer {
    Layer::new(Style::Line, table, "voltage_mv", "t_availability")
}

fn voltage(experiment: &ReboundExperiment) -> Figure {
    let rest = Mark::Horizontal { y: experiment.parameters.cell.rest_mv, label: "rest".into() };
    let line = Layer::new(Style::Line, "trace", "time_ms", "voltage_mv");
    let caption = "The trial whose path the phase plane shows.";
    Figure::new("voltage", titled("The reduced cell's voltage", "Fig. 6A"), caption)
        .panel(experiment.with_stimuli(Panel::new(TIME, VOLTAGE)).mark(rest).layer(line))
}

fn plane(trial: &Response) -> Figure {
    let nullcline = |column: &str| Layer::new(Style::Dashed, "nullclines", "voltage_mv", column);
    let voltages = Axis::between(VOLTAGE, trial.lowest_mv - 8.0, trial.highest_mv + 8.0);
    let mut panel = Panel::new(voltages, Axis::between(AVAILABILITY, 0.0, 1.0))
        .layer(nullcline("availability").labelled("l nullcline").coloured(Colour::Neutral));
    for (stage, name) in (1..).zip(STAGES) {
        let colour = Colour::Palette(stage);
        let points = Layer { style: Style::Points, ..path(&format!("fixed_points_{stage}")) };
        panel = panel
            .layer(
                nullcline(&format!("stage_{stage}"))
                    .labelled(format!("V nullcline, {name}"))
                    .coloured(colour),
            )
            .layer(points.coloured(colour));
    }
    let caption = "The trial's path, with the nullclines and the fixed points (dots) under the rates \
                   of rest, of the peak and of the pause.";
    Figure::new("phase_plane", titled("The phase plane", "Fig. 6B"), caption).panel(
        panel.layer(path("trace").with_arrows().labelled("trial").coloured(Colour::Palette(0))),
    )
}
