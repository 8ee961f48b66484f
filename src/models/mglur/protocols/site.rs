//! One site's cascade (Fig 7).

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{MglurExperiment, TIME, Trace, Trial, extremes, with_stimuli};
use crate::error::{BadKey, Result};
use crate::experiment::Context;
use crate::models::mglur::block::Block;
use crate::models::mglur::cell::{integrate, resting_state};
use crate::models::mglur::equations::{CALCIUM, COLUMNS, CONDUCTANCE, VARIABLES, VOLTAGE};
use crate::models::mglur::trial::SPIKE_UM;
use crate::results::{Figure, Layer, Measure, Panel, Results, Style, Table};
use crate::text::readable_number;

/// Later spikes are counted but not timed.
const MOST_TIMED_SPIKES: usize = 10;

/// The one site of the protocol `site`.
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
pub(super) struct Settings {
    /// Its receptor concentration, Bmax. More gives an earlier spike.
    #[schemars(range(min = 0, max = 1e5))]
    bmax_um: f64,
    /// Its K⁺ conductance, which is held.
    #[schemars(range(min = 0, max = 1e7))]
    g_per_s: f64,
}

impl Default for Settings {
    fn default() -> Self {
        Self { bmax_um: 1.5, g_per_s: 0.0 }
    }
}

pub(super) fn check(experiment: &MglurExperiment) -> Result<(), BadKey> {
    let cell = &experiment.cell;
    cell.check_step(experiment.site.g_per_s + cell.cascade.k20, "site.g_per_s")
}

pub(super) fn run(experiment: &MglurExperiment, context: &Context) -> Result<Results> {
    let (site, trial) = (&experiment.site, experiment.cs_alone());
    let keep_going = || context.keep_going();
    let mut cell = experiment.cell.clone();
    (cell.cascade.k23, cell.cascade.k24) = (0.0, 0.0);
    let mut start = resting_state(&cell, &keep_going)?;
    start[CONDUCTANCE] = site.g_per_s;
    let mut traces = [(); VARIABLES].map(|()| Trace { step_s: cell.step_s, values: Vec::new() });
    let mut block = Block::new(&[site.bmax_um], &start);
    integrate(&cell, &mut block, &trial, &keep_going, |_, block| {
        traces.iter_mut().zip(block.state(0)).for_each(|(trace, value)| trace.values.push(value));
    })?;

    let peak = traces[CALCIUM].highest();
    let headline = format!(
        "With Bmax {} µM, calcium {} {} µM after {} s.",
        site.bmax_um,
        if peak.value > SPIKE_UM { "spikes to" } else { "does not spike: it peaks at" },
        readable_number(peak.value),
        readable_number(peak.time_s),
    );
    let mut measures = calcium_measures(&traces[CALCIUM]);
    measures.extend(extremes("", "voltage", "", &traces[VOLTAGE]));
    let drawn = traces.each_ref().map(Trace::thinned);
    let table = Table::new("cascade", "The site's twelve variables");
    let table = table.with("time_s", "s", drawn[0].times_s());
    let table = (COLUMNS.into_iter().zip(drawn))
        .fold(table, |table, ((name, unit), trace)| table.with(name, unit, trace.values));
    Ok(Results { headline, measures, tables: vec![table], figures: vec![figure(&trial)] })
}

fn calcium_measures(calcium: &Trace) -> Vec<Measure> {
    let (peak, spikes) = (calcium.highest(), calcium.peaks_above(SPIKE_UM));
    let mut measures = vec![
        Measure::new("calcium_peak_um", peak.value, "µM", "Highest calcium").key(),
        Measure::new("calcium_latency_s", peak.time_s, "s", "Time of the highest calcium").key(),
        Measure::new("calcium_spikes", spikes.len() as f64, "", "Rises of calcium above 1 µM")
            .key(),
    ];
    measures.extend((1..=MOST_TIMED_SPIKES).zip(spikes).map(|(number, spike)| {
        let label = format!("Time of calcium spike {number}");
        Measure::new(format!("spike_{number}_time_s"), spike.time_s, "s", label)
    }));
    measures
}

fn figure(trial: &Trial) -> Figure {
    let panels = [
        ("receptor_um", "Active receptor B (µM)"),
        ("g_protein_um", "G-protein G (µM)"),
        ("ip3_um", "IP₃ I (µM)"),
        ("pkc_um", "PKC C (µM)"),
        ("calcium_um", "Calcium c (µM)"),
        ("voltage_mv", "Voltage V (mV)"),
    ];
    let caption = "Six of the site's variables, from the receptor to the voltage, with its K⁺ \
                   conductance held.";
    let title = "One site's cascade (Fiala et al., Fig. 7)";
    let figure = Figure::new("cascade", title, caption).per_row(2);
    panels.into_iter().fold(figure, |figure, (column, label)| {
        let line = Layer::new(Style::Line, "cascade", "time_s", column);
        figure.panel(with_stimuli(Panel::new(TIME, label).layer(line), trial))
    })
}
