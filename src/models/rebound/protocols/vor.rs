//! The vestibular cell's rebound against the ISI and the h-current's speed (Fig 7).

use rayon::prelude::*;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::reduced::{stages_hz, voltage_nullcline};
use super::{ReboundExperiment, TIME, VOLTAGE, checked, maybe, titled, trace_table};
use crate::error::{BadKey, Result};
use crate::experiment::Context;
use crate::experiment::Tally;
use crate::models::rebound::channels::H_ACTIVATION;
use crate::models::rebound::{Neuron, Sample};
use crate::numerics::{ascending, evenly};
use crate::results::{Axis, Colour, Figure, Layer, Mark, Measure, Panel, Results, Style, Table};
use crate::text::{number_in_name, readable_number};

const TRACE_POINTS: usize = 500;
const MOST_ISIS: usize = 10;
/// A smaller amplitude is rounding, and no basis for a ratio.
const LEAST_AMPLITUDE_MV: f64 = 1e-3;

/// The protocol `vor`.
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
pub(super) struct Settings {
    /// The values of `cell.channels.tau_q_ms` that are compared.
    #[schemars(length(min = 1, max = 100), inner(range(min = 2, max = 1e6)))]
    taus_q_ms: Vec<f64>,
}

impl Default for Settings {
    fn default() -> Self {
        Self { taus_q_ms: vec![50.0, 100.0, 200.0, 300.0, 400.0, 500.0, 600.0, 800.0, 1000.0] }
    }
}

/// The responses at every ISI, from the shortest.
struct Row {
    amplitudes_mv: Vec<f64>,
    traces: Vec<Vec<Sample>>,
}

impl Row {
    fn ratio(&self, isi: usize) -> Option<f64> {
        (self.amplitudes_mv[0] > LEAST_AMPLITUDE_MV)
            .then(|| self.amplitudes_mv[isi] / self.amplitudes_mv[0])
    }
}

pub(super) fn check(experiment: &ReboundExperiment) -> Result<(), BadKey> {
    if experiment.isis_ms.len() > MOST_ISIS {
        let problem = format!("the protocol `vor` draws every ISI; give at most {MOST_ISIS}");
        return Err(BadKey::new("isis_ms", problem));
    }
    experiment.check_work(&experiment.isis_ms, experiment.vor.taus_q_ms.len() + 1)
}

pub(super) fn run(experiment: &ReboundExperiment, context: &Context) -> Result<Results> {
    let (isis_ms, taus_ms) = (ascending(&experiment.isis_ms), ascending(&experiment.vor.taus_q_ms));
    let tally = Tally::new(
        context,
        (taus_ms.len() + 1) * isis_ms.len() * experiment.trial_count(),
        "trial",
    );
    let row = |tau_q_ms: f64, trace_points| -> Result<Row> {
        let mut parameters = experiment.parameters.clone();
        parameters.cell.channels.tau_q_ms = tau_q_ms;
        let neuron = checked(Neuron::new(&parameters))?;
        let mut row = Row { amplitudes_mv: Vec::new(), traces: Vec::new() };
        for &isi_ms in &isis_ms {
            let key = experiment.key(&parameters, isi_ms);
            let mut responses = experiment.respond(&neuron, &key, trace_points, context, &tally)?;
            row.amplitudes_mv.push(experiment.mean_amplitude_mv(&responses));
            row.traces.push(responses.swap_remove(0).trace);
        }
        Ok(row)
    };
    let own = row(experiment.parameters.cell.channels.tau_q_ms, TRACE_POINTS)?;
    let rows: Vec<Row> = taus_ms.par_iter().map(|&tau_ms| row(tau_ms, 0)).collect::<Result<_>>()?;

    let last = isis_ms.len() - 1;
    let ratios =
        taus_ms.iter().zip(&rows).filter_map(|(&tau_ms, row)| Some((tau_ms, row.ratio(last)?)));
    let best_ms = ratios.max_by(|a, b| a.1.total_cmp(&b.1)).map(|best| best.0);
    let flat = "the shortest ISI gives no rebound";
    let mut measures = vec![
        maybe(
            "amplitude_ratio",
            own.ratio(last),
            "",
            "Amplitude at the longest ISI over the shortest",
            flat,
        )
        .key(),
        maybe("best_tau_q_ms", best_ms, "ms", "Listed time constant with the largest ratio", flat)
            .key(),
    ];
    let mut sweep = Table::new("by_tau_q", "The amplitude against the h-current's time constant")
        .with("tau_q_ms", "ms", taus_ms.iter().copied());
    let mut tables = Vec::new();
    for (index, &isi_ms) in isis_ms.iter().enumerate() {
        let (name, label) =
            (format!("amplitude_{}_mv", isi_name(isi_ms)), format!("Amplitude at ISI {isi_ms} ms"));
        measures.push(Measure::new(&name, own.amplitudes_mv[index], "mV", label));
        let ratios = rows.iter().map(|row| row.ratio(index).unwrap_or(f64::NAN));
        sweep = sweep.with(name, "mV", rows.iter().map(|row| row.amplitudes_mv[index])).with(
            format!("ratio_{}", isi_name(isi_ms)),
            "",
            ratios,
        );
        let (key, trace) = (experiment.key(&experiment.parameters, isi_ms), &own.traces[index]);
        let table =
            trace_table(&format!("trace_{}", isi_name(isi_ms)), "The cell in one trial", trace);
        tables.push(table.with(
            "purkinje_hz",
            "Hz",
            trace.iter().map(|s| key.purkinje_hz(s.time_ms)),
        ));
    }
    let samples = || own.traces.iter().flatten();
    let plane = Panel::new(
        Axis::holding(VOLTAGE, samples().map(|sample| sample.voltage_mv)),
        Axis::holding("h activation q", samples().map(|sample| sample.h_activation)),
    );
    tables.extend([sweep, nullclines(&checked(Neuron::new(&experiment.parameters))?)]);
    let [first_mv, last_mv] = [0, last].map(|index| readable_number(own.amplitudes_mv[index]));
    let headline = format!(
        "The rebound is {first_mv} mV at an ISI of {} ms and {last_mv} mV at {} ms.",
        isis_ms[0], isis_ms[last]
    );
    let cs_ms = experiment.key(&experiment.parameters, isis_ms[last]).cs_ms;
    Ok(Results { headline, measures, tables, figures: figures(&isis_ms, cs_ms, plane, best_ms) })
}

fn isi_name(isi_ms: f64) -> String {
    format!("isi_{}", number_in_name(isi_ms))
}

fn nullclines(neuron: &Neuron) -> Table {
    let (voltages, parameters) = (evenly(-100.0, -25.0, 751), &neuron.parameters);
    let at_rest = |v| voltage_nullcline(neuron, stages_hz(parameters)[0], H_ACTIVATION, v);
    let steady = |v| parameters.cell.channels.h_activation.falling(v);
    let drawn = |q: f64| if q.abs() < 10.0 { q } else { f64::NAN };
    Table::new("nullclines", "The h activation at which V, or q, stands still at rest")
        .with("voltage_mv", "mV", voltages.clone())
        .with("voltage_still", "", voltages.clone().map(at_rest).map(drawn))
        .with("activation_still", "", voltages.map(steady))
}

fn figures(isis_ms: &[f64], cs_ms: f64, plane: Panel, best_ms: Option<f64>) -> Vec<Figure> {
    let each_isi = |panel, layer: &dyn Fn(String) -> Layer| {
        isis_ms.iter().enumerate().fold(panel, |panel: Panel, (rank, &isi_ms)| {
            let layer = layer(isi_name(isi_ms)).coloured(Colour::nth(rank, isis_ms.len()));
            panel.layer(layer.labelled(format!("ISI {isi_ms} ms")))
        })
    };
    let traces = |panel, x, y| {
        each_isi(panel, &|isi| Layer::new(Style::Line, &format!("trace_{isi}"), x, y))
    };
    let in_time = |y| {
        Panel::new(TIME, y).mark(Mark::Span { from: 0.0, to: cs_ms, label: "head turn".into() })
    };
    let caption = "The Purkinje rate and the voltage in a head turn, after training at each ISI.";
    let trials = Figure::new("traces", titled("The vestibular cell", "Fig. 7E"), caption)
        .panel(traces(in_time("Purkinje rate (Hz)"), "time_ms", "purkinje_hz"))
        .panel(traces(in_time(VOLTAGE), "time_ms", "voltage_mv"));
    let nullcline = |style, column, label| {
        Layer::new(style, "nullclines", "voltage_mv", column)
            .labelled(label)
            .coloured(Colour::Neutral)
    };
    let mut plane = traces(plane, "voltage_mv", "h_activation");
    plane.layers.iter_mut().for_each(|path| path.has_arrows = true);
    let plane = plane
        .layer(nullcline(Style::Line, "voltage_still", "V nullcline"))
        .layer(nullcline(Style::Dashed, "activation_still", "q nullcline"));
    let caption =
        "The same trials in the plane of voltage and h activation, with the nullclines at rest.";
    let plane =
        Figure::new("phase_plane", titled("Its phase plane", "Fig. 7E"), caption).panel(plane);
    let by_tau = |y, column: fn(String) -> String| {
        let panel = Panel::new(Axis::log("Time constant of the h-current (ms)"), y);
        each_isi(panel, &|isi| {
            Layer::new(Style::LineAndPoints, "by_tau_q", "tau_q_ms", &column(isi))
        })
    };
    let mut caption = String::from("The amplitude against the h-current's time constant.");
    if let Some(best_ms) = best_ms {
        caption += &format!(" The longest ISI gains most over the shortest at {best_ms} ms.");
    }
    let sweep = Figure::new("tau_q", titled("The speed of the h-current", "Fig. 7D"), caption)
        .panel(by_tau("Amplitude (mV)", |isi| format!("amplitude_{isi}_mv")))
        .panel(by_tau("Over that at the shortest ISI", |isi| format!("ratio_{isi}")))
        .per_row(2);
    vec![trials, plane, sweep]
}
