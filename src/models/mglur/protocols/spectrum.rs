//! The latencies of an untrained cell's sites, and their summed wave (Figs 8 to 10).

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{MglurExperiment, POTENTIAL, TIME, Trial, extremes, with_stimuli};
use crate::error::{BadKey, Result};
use crate::experiment::Context;
use crate::models::mglur::{Cell, Response};
use crate::numerics::{KeepGoing, bisect};
use crate::results::{Axis, Colour, Figure, Layer, Measure, Panel, Results, Style, Table};
use crate::text::readable_number;

/// The protocol `spectrum`.
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
pub(super) struct Settings {
    /// The threshold is the least Bmax that spikes within this time.
    #[schemars(range(min = 0.01, max = 1000))]
    threshold_window_s: f64,
}

impl Default for Settings {
    fn default() -> Self {
        Self { threshold_window_s: 12.0 }
    }
}

pub(super) fn check(experiment: &MglurExperiment) -> Result<(), BadKey> {
    experiment
        .cell
        .check_length("spectrum.threshold_window_s", experiment.spectrum.threshold_window_s)
}

pub(super) fn run(experiment: &MglurExperiment, context: &Context) -> Result<Results> {
    let keep_going = || context.keep_going();
    let (trial, bmax_um) = (experiment.cs_alone(), experiment.cell.sites.bmax_um());
    let mut cell = Cell::new(&experiment.cell, &keep_going)?;
    let response = cell.present(&trial, &keep_going)?;
    let spiking = bmax_um.iter().zip(response.latencies_s()).filter(|site| site.1.is_some());
    let window = Trial { length_s: experiment.spectrum.threshold_window_s, ..trial };
    let threshold = match spiking.map(|(&bmax, _)| bmax).reduce(f64::min) {
        Some(least_um) => threshold(&cell, &window, least_um, &keep_going)?,
        None => Err(NO_SPIKE),
    };

    let latencies: Vec<f64> = response.latencies_s().flatten().collect();
    let span = [f64::min, f64::max].map(|end| latencies.iter().copied().reduce(end));
    let headline = match span.map(|end| end.map(readable_number)) {
        [Some(first), Some(last)] => format!(
            "{} of {} sites spike, from {first} s to {last} s after the CS begins.",
            latencies.len(),
            bmax_um.len()
        ),
        _ => "No site spikes.".into(),
    };
    let maybe = |name, value: Result<f64, &str>, unit, label| {
        Measure::or_missing(name, value.map_err(String::from), unit, label)
    };
    let mut measures = vec![
        Measure::new("spiking_sites", latencies.len() as f64, "", "Sites that spike").key(),
        maybe("shortest_latency_s", span[0].ok_or(NO_SPIKE), "s", "Earliest spike").key(),
        maybe("longest_latency_s", span[1].ok_or(NO_SPIKE), "s", "Latest spike").key(),
        maybe("threshold_bmax_um", threshold.map(|t| t.0), "µM", "Least Bmax that spikes").key(),
        maybe("threshold_latency_s", threshold.map(|t| t.1), "s", "Latency at that Bmax"),
    ];
    measures.extend(extremes("", "potential", "", &response.potential_mv));
    measures.extend(site_latencies(bmax_um, &response));
    let figures = vec![spectrum_figure(bmax_um, &trial), wave_figure(&trial)];
    Ok(Results { headline, measures, tables: tables(bmax_um, &response), figures })
}

const NO_SPIKE: &str = "no site's calcium rises above 1 µM";

/// The least Bmax that spikes and its latency, searched for below a Bmax that is known to.
fn threshold(
    cell: &Cell,
    trial: &Trial,
    spiking_um: f64,
    keep_going: KeepGoing,
) -> Result<Result<(f64, f64), &'static str>> {
    let latency = |bmax_um: f64| -> Result<Option<f64>> {
        Ok(cell.with_sites(&[bmax_um]).present(trial, keep_going)?.latencies_s().next().flatten())
    };
    if latency(0.0)?.is_some() {
        return Ok(Err("calcium is above 1 µM even without receptors"));
    }
    let least_um = bisect(0.0, spiking_um, 1e-7 * spiking_um, |bmax| Ok(latency(bmax)?.is_some()))?;
    let found = latency(least_um)?.map(|latency_s| (least_um, latency_s));
    Ok(found.ok_or("no site spikes within spectrum.threshold_window_s"))
}

fn site_latencies(bmax_um: &[f64], response: &Response) -> Vec<Measure> {
    let sites = (1..).zip(bmax_um).zip(response.latencies_s());
    let measures = sites.filter_map(|((number, bmax), latency_s)| {
        let label = format!("Latency at Bmax {bmax} µM");
        Some(Measure::new(format!("site_{number}_latency_s"), latency_s?, "s", label))
    });
    measures.collect()
}

fn tables(bmax_um: &[f64], response: &Response) -> Vec<Table> {
    let sites = Table::new("sites", "Each site's calcium peak, and its latency if it spikes")
        .with("bmax_um", "µM", bmax_um.iter().copied())
        .with("calcium_peak_um", "µM", response.calcium_peaks.iter().map(|peak| peak.value))
        .with("latency_s", "s", response.latencies_s().map(|time| time.unwrap_or(f64::NAN)));
    let potential = response.potential_mv.thinned();
    let mut traces = Table::new("traces", "The cell's potential and each site's calcium")
        .with("time_s", "s", potential.times_s())
        .with("potential_mv", "mV", potential.values.iter().copied());
    for (index, calcium) in response.calcium_um.iter().enumerate() {
        traces = traces.with(calcium_column(index), "µM", calcium.values.iter().copied());
    }
    vec![sites, traces]
}

fn calcium_column(index: usize) -> String {
    format!("site_{}_calcium_um", index + 1)
}

fn spectrum_figure(bmax_um: &[f64], trial: &Trial) -> Figure {
    const MOST_DRAWN: usize = 20;
    let sites = bmax_um.len();
    let drawn = (0..sites).step_by(sites.div_ceil(MOST_DRAWN));
    let calcium = drawn.fold(Panel::new(TIME, "Calcium (µM)"), |panel, index| {
        let line = Layer::new(Style::Line, "traces", "time_s", &calcium_column(index));
        panel.layer(line.coloured(Colour::Ramp(index as f64 / sites as f64)))
    });
    let latency = Panel::new(Axis::log("Bmax (µM)"), "Latency (s)").layer(Layer::new(
        Style::Points,
        "sites",
        "bmax_um",
        "latency_s",
    ));
    let caption = format!(
        "The calcium of up to {MOST_DRAWN} sites, from dark to light in the order of their list, \
         and the latency of each site that spikes."
    );
    Figure::new("spectrum", "The spectrum of latencies (Fiala et al., Figs 8 and 9)", caption)
        .panel(with_stimuli(calcium, trial))
        .panel(latency)
}

fn wave_figure(trial: &Trial) -> Figure {
    let line = Layer::new(Style::Line, "traces", "time_s", "potential_mv");
    let caption = "The summed voltage of the sites, before any training.";
    Figure::new("wave", "The untrained cell's potential (Fiala et al., Fig. 10)", caption)
        .panel(with_stimuli(Panel::new(TIME, POTENTIAL).layer(line), trial))
}
