//! The amplitude against the depth of potentiation and of depression (Figs 4B and 4C).

use rayon::prelude::*;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{ReboundExperiment, TIME, VOLTAGE, checked, titled, trace_table};
use crate::error::{BadKey, Result};
use crate::experiment::Context;
use crate::experiment::Tally;
use crate::models::rebound::Neuron;
use crate::numerics::{ascending, evenly};
use crate::results::{Colour, Figure, Layer, Measure, Panel, Results, Style, Table};
use crate::text::readable_number;

const PEAK: &str = "Peak rate (Hz)";
const PAUSE: &str = "Pause rate (Hz)";
const AMPLITUDE: &str = "Amplitude (mV)";
/// Of each family of voltages.
const TRACES: usize = 5;
const TRACE_POINTS: usize = 400;

/// The protocol `plasticity`.
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
pub(super) struct Settings {
    /// The map's values of `purkinje.peak_hz`.
    #[schemars(length(min = 1, max = 100), inner(range(min = 0, max = 1000)))]
    peaks_hz: Vec<f64>,
    /// The map's values of `purkinje.pause_hz`.
    #[schemars(length(min = 1, max = 100), inner(range(min = 0, max = 1000)))]
    pauses_hz: Vec<f64>,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            peaks_hz: evenly(40.0, 120.0, 17).collect(),
            pauses_hz: evenly(0.0, 40.0, 17).collect(),
        }
    }
}

/// Peak and pause rates: four landmarks, each rate varied alone, and the map.
fn plan(experiment: &ReboundExperiment) -> [Vec<(f64, f64)>; 4] {
    let purkinje = &experiment.parameters.purkinje;
    let (peak, pause, baseline) =
        (purkinje.peak_hz, purkinje.pause_hz, purkinje.synapse.baseline_hz);
    let (peaks, pauses) =
        (ascending(&experiment.plasticity.peaks_hz), ascending(&experiment.plasticity.pauses_hz));
    [
        vec![(peak, pause), (baseline, pause), (peak, baseline), (baseline, baseline)],
        peaks.iter().map(|&peak| (peak, pause)).collect(),
        pauses.iter().map(|&pause| (peak, pause)).collect(),
        peaks.iter().flat_map(|&peak| pauses.iter().map(move |&pause| (peak, pause))).collect(),
    ]
}

pub(super) fn check(experiment: &ReboundExperiment) -> Result<(), BadKey> {
    let rates = plan(experiment).concat();
    let mut busiest = experiment.clone();
    busiest.parameters.purkinje.peak_hz = rates.iter().fold(0.0, |most, r| r.0.max(r.1).max(most));
    busiest.check_work(&[experiment.isi_ms], rates.len())
}

pub(super) fn run(experiment: &ReboundExperiment, context: &Context) -> Result<Results> {
    let neuron = checked(Neuron::new(&experiment.parameters))?;
    let plan = plan(experiment);
    let tally = Tally::new(context, plan.concat().len() * experiment.trial_count(), "trial");
    let amplitudes = |rates: &[(f64, f64)]| -> Result<Vec<f64>> {
        let amplitudes = rates.par_iter().map(|&rates| {
            let mut parameters = experiment.parameters.clone();
            (parameters.purkinje.peak_hz, parameters.purkinje.pause_hz) = rates;
            let key = experiment.key(&parameters, experiment.isi_ms);
            Ok(experiment
                .mean_amplitude_mv(&experiment.respond(&neuron, &key, 0, context, &tally)?))
        });
        amplitudes.collect()
    };
    let landmarks = amplitudes(&plan[0])?;
    let mut tables = Vec::new();
    for (name, rates) in ["by_peak", "by_pause", "map"].into_iter().zip(&plan[1..]) {
        let table = Table::new(name, "The amplitude at each pair of rates")
            .with("peak_hz", "Hz", rates.iter().map(|rates| rates.0))
            .with("pause_hz", "Hz", rates.iter().map(|rates| rates.1));
        tables.push(table.with("amplitude_mv", "mV", amplitudes(rates)?));
    }
    let names = [
        ("amplitude_mv", "Amplitude with both changes"),
        ("amplitude_without_ltp_mv", "Amplitude with the peak at baseline"),
        ("amplitude_without_ltd_mv", "Amplitude with the pause at baseline"),
        ("amplitude_mossy_alone_mv", "Amplitude with both at baseline"),
    ];
    let measures = names
        .iter()
        .zip(&landmarks)
        .map(|((name, label), &mv)| Measure::new(*name, mv, "mV", *label).key());
    let [both, no_ltp, no_ltd] = [0, 1, 2].map(|index| readable_number(landmarks[index]));
    let headline = format!(
        "The rebound is {both} mV. It is {no_ltp} mV without potentiation, and {no_ltd} mV without depression."
    );
    let mut figures =
        vec![families(experiment, &neuron, [&plan[1], &plan[2]], context, &mut tables)?];
    figures.extend(amplitude_figures());
    Ok(Results { headline, measures: measures.collect(), tables, figures })
}

/// The rate and the voltage at a few peak rates, and at a few pause rates.
fn families(
    experiment: &ReboundExperiment,
    neuron: &Neuron,
    families: [&[(f64, f64)]; 2],
    context: &Context,
    tables: &mut Vec<Table>,
) -> Result<Figure> {
    let mut first_only = experiment.clone();
    first_only.trials = 1;
    let tally = Tally::new(context, 2 * TRACES, "trace");
    let caption = "The voltage in the first trial, above the Purkinje rate that drives it. On the \
                   left the peak rate varies, and on the right the pause rate.";
    let title = titled("The voltage at several rates", "Figs 4B and 4C");
    let mut figure = Figure::new("traces", title, caption).per_row(2);
    let empty = [VOLTAGE, VOLTAGE, "Purkinje rate (Hz)", "Purkinje rate (Hz)"];
    figure.panels.extend(empty.map(|y| experiment.with_stimuli(Panel::new(TIME, y))));
    for (side, (name, rates)) in ["peak", "pause"].into_iter().zip(families).enumerate() {
        let stride = (rates.len() - 1).div_ceil(TRACES - 1).max(1);
        for (rank, &rates) in rates.iter().step_by(stride).enumerate() {
            let mut parameters = experiment.parameters.clone();
            (parameters.purkinje.peak_hz, parameters.purkinje.pause_hz) = rates;
            let key = experiment.key(&parameters, experiment.isi_ms);
            let trace = &first_only.respond(neuron, &key, TRACE_POINTS, context, &tally)?[0].trace;
            let table =
                trace_table(&format!("trace_{name}_{}", rank + 1), "The first trial", trace).with(
                    "purkinje_hz",
                    "Hz",
                    trace.iter().map(|at| key.purkinje_hz(at.time_ms)),
                );
            for (row, column) in ["voltage_mv", "purkinje_hz"].into_iter().enumerate() {
                let line = Layer::new(Style::Line, &table.name, "time_ms", column)
                    .labelled(format!("{} Hz", [rates.0, rates.1][side]))
                    .coloured(Colour::Ramp(rank as f64 / (TRACES - 1) as f64));
                figure.panels[2 * row + side].layers.push(line);
            }
            tables.push(table);
        }
    }
    Ok(figure)
}

fn amplitude_figures() -> Vec<Figure> {
    let curve = |label, table, x| {
        Panel::new(label, AMPLITUDE).layer(Layer::new(
            Style::LineAndPoints,
            table,
            x,
            "amplitude_mv",
        ))
    };
    let caption = "Each rate is varied with the other at its trained value.";
    let curves = Figure::new("rates", "Potentiation and depression", caption)
        .panel(curve(PEAK, "by_peak", "peak_hz"))
        .panel(curve(PAUSE, "by_pause", "pause_hz"))
        .per_row(2);
    let colours = Style::Heatmap { value: "amplitude_mv".into(), label: AMPLITUDE.into() };
    let map = Figure::new("map", "Both rates at once", "The amplitude at each pair of rates.")
        .panel(Panel::new(PEAK, PAUSE).layer(Layer::new(colours, "map", "peak_hz", "pause_hz")));
    vec![curves, map]
}
