//! Trials at one ISI: the rebound, its reliability and the soma's firing (Figs 4 and 5).

use std::ops::Range;

use super::trials_figures::{self, Shown};
use super::{Input, ReboundExperiment, checked, maybe, probability, trace_table};
use crate::error::Result;
use crate::experiment::Context;
use crate::experiment::Tally;
use crate::models::rebound::response::Moments;
use crate::models::rebound::{Neuron, Response, Window};
use crate::numerics::evenly;
use crate::results::{Measure, Results, Table};
use crate::text::readable_number;

const TRACE_POINTS: usize = 2000;
/// Histograms have bins of this width, or wider in a long trial.
const BIN_MS: f64 = 10.0;
const MOST_BINS: usize = 500;
const RASTER_TRIALS: usize = 100;

/// The soma's early rate is taken from this long after the CS's onset until twice
/// `BURST_REACH_MS` before the US.
const EARLY_FROM_MS: f64 = 20.0;
/// Its burst is taken this far to either side of the US.
const BURST_REACH_MS: f64 = 30.0;

/// The trials, and the Purkinje rate that drove them.
struct Outcome {
    responses: Vec<Response>,
    /// Each trial's.
    windows: Vec<Window>,
    rate: Table,
    has_cs: bool,
    input_measures: Vec<Measure>,
}

pub(super) fn run(experiment: &ReboundExperiment, context: &Context) -> Result<Results> {
    let neuron = checked(Neuron::new(&experiment.parameters))?;
    let mut outcome = simulate(experiment, &neuron, context)?;
    let mut measures = rebound_measures(experiment, &outcome.responses);
    measures.append(&mut outcome.input_measures);
    if neuron.soma.is_some() {
        measures.extend(soma_measures(experiment, &outcome));
    }
    measures.extend(leak_measures(&neuron));
    let shown = Shown { trials: outcome.responses.len(), has_cs: outcome.has_cs };
    let mut results = Results {
        headline: headline(experiment, &outcome),
        measures,
        figures: trials_figures::all(experiment, shown),
        tables: tables(outcome, neuron.soma.is_some()),
    };
    super::gates::add(&experiment.parameters.cell, &mut results);
    Ok(results)
}

fn simulate(experiment: &ReboundExperiment, neuron: &Neuron, context: &Context) -> Result<Outcome> {
    let rate = Table::new("purkinje_rate", "The mean rate of a Purkinje input");
    if let Input::File(file) = &experiment.input {
        let opened = checked(file.open(experiment))?;
        let recorded = &opened.trials;
        let windows: Vec<Window> = recorded.trials.iter().map(|trial| trial.1).collect();
        let bins = bins(&windows);
        let baseline_hz = recorded.purkinje.baseline_hz;
        return Ok(Outcome {
            responses: recorded.respond(neuron, TRACE_POINTS, context)?,
            rate: rate.with("time_ms", "ms", bins.iter().map(centre)).with(
                "rate_hz",
                "Hz",
                bins.iter().map(|bin| recorded.rate_hz(bin.clone())),
            ),
            windows,
            has_cs: recorded.has_cs,
            input_measures: vec![Measure::new(
                "recorded_baseline_hz",
                baseline_hz,
                "Hz",
                if opened.has_ids {
                    "Baseline rate of a recorded cell"
                } else {
                    "Baseline rate of the file's one train: the sum, if it merges cells"
                },
            )],
        });
    }
    let key = experiment.key(&experiment.parameters, experiment.isi_ms);
    let window = experiment.window(experiment.isi_ms, experiment.settle_ms);
    let scale = match &experiment.input {
        Input::Cells(cells) => {
            cells.mean_baseline_hz() / experiment.parameters.purkinje.synapse.baseline_hz
        }
        _ => 1.0,
    };
    let times_ms = evenly(window.start_ms, window.end_ms, MOST_BINS);
    let tally = Tally::new(context, experiment.trial_count(), "trial");
    Ok(Outcome {
        responses: experiment.respond(neuron, &key, TRACE_POINTS, context, &tally)?,
        windows: vec![window; experiment.trial_count()],
        rate: rate.with("time_ms", "ms", times_ms.clone()).with(
            "rate_hz",
            "Hz",
            times_ms.map(|t| scale * key.purkinje_hz(t)),
        ),
        has_cs: true,
        input_measures: Vec::new(),
    })
}

fn bins(windows: &[Window]) -> Vec<Range<f64>> {
    let start_ms = windows.iter().map(|window| window.start_ms).fold(0.0, f64::min);
    let end_ms = windows.iter().map(|window| window.end_ms).fold(0.0, f64::max);
    let count = (((end_ms - start_ms) / BIN_MS).round() as usize).clamp(1, MOST_BINS);
    let edges = evenly(start_ms, end_ms, count + 1);
    edges.clone().zip(edges.skip(1)).map(|(from, to)| from..to).collect()
}

fn centre(bin: &Range<f64>) -> f64 {
    bin.start.midpoint(bin.end)
}

impl Outcome {
    /// The soma's mean rate in the stretch that `period_ms` picks from each trial.
    fn soma_rate_hz(&self, period_ms: impl Fn(&Window) -> Range<f64>) -> Option<f64> {
        let (mut spikes, mut length_ms) = (0, 0.0);
        for (response, window) in self.responses.iter().zip(&self.windows) {
            let period = period_ms(window);
            length_ms +=
                (period.end.min(window.end_ms) - period.start.max(window.start_ms)).max(0.0);
            spikes += response.soma_spikes_ms.iter().filter(|t| period.contains(t)).count();
        }
        (length_ms > 0.0).then(|| 1000.0 * spikes as f64 / length_ms)
    }
}

fn headline(experiment: &ReboundExperiment, outcome: &Outcome) -> String {
    let amplitude = readable_number(experiment.mean_amplitude_mv(&outcome.responses));
    match &outcome.responses[..] {
        [only] if !outcome.has_cs => format!(
            "Calcium spikes in the recording: {}. The voltage rises at most {amplitude} mV above rest.",
            calcium_spikes(only)
        ),
        [only] => format!(
            "The voltage peaks {amplitude} mV above rest at {} ms, {} a calcium spike.",
            readable_number(only.peak_time_ms),
            if only.response_ms.is_some() { "with" } else { "without" }
        ),
        all => format!(
            "A calcium spike comes in {} % of {} trials.",
            readable_number(100.0 * probability(all)),
            all.len()
        ),
    }
}

fn calcium_spikes(response: &Response) -> f64 {
    response.calcium_spikes_ms.iter().filter(|&&time_ms| time_ms >= 0.0).count() as f64
}

fn rebound_measures(experiment: &ReboundExperiment, responses: &[Response]) -> Vec<Measure> {
    let mean = |part: fn(&Response) -> f64| {
        Moments::of(responses.iter().map(part)).mean().expect("there is a trial")
    };
    let spike_ms = Moments::of(responses.iter().filter_map(|response| response.response_ms));
    let baseline = Moments::pooled(responses.iter().map(|response| response.baseline));
    let (no_spike, no_baseline) =
        ("no calcium spike came in the response window", "settle_ms leaves no baseline");
    let chance = Measure::new(
        "probability",
        probability(responses),
        "",
        "Share of trials with a calcium spike",
    );
    vec![
        Measure::new(
            "amplitude_mv",
            experiment.mean_amplitude_mv(responses),
            "mV",
            "Highest voltage above rest",
        )
        .key(),
        Measure::new("peak_time_ms", mean(|r| r.peak_time_ms), "ms", "Time of the highest voltage")
            .key(),
        Measure { key: responses.len() > 1, ..chance },
        maybe(
            "calcium_spike_time_ms",
            spike_ms.mean(),
            "ms",
            "Time of the first calcium spike",
            no_spike,
        ),
        Measure::new("calcium_spikes", mean(calcium_spikes), "", "Calcium spikes in a trial"),
        Measure::new("lowest_mv", mean(|r| r.lowest_mv), "mV", "Lowest voltage"),
        maybe("baseline_mean_mv", baseline.mean(), "mV", "Mean voltage at baseline", no_baseline),
        maybe("baseline_sd_mv", baseline.deviation(), "mV", "Its standard deviation", no_baseline),
        Measure::new("trials", responses.len() as f64, "", "Trials that the measures average"),
    ]
}

fn soma_measures(experiment: &ReboundExperiment, outcome: &Outcome) -> Vec<Measure> {
    let isi_ms = experiment.isi_ms;
    let tonic = outcome.soma_rate_hz(|window| window.baseline_ms.0..window.baseline_ms.1);
    let in_cs =
        |period: Range<f64>| outcome.soma_rate_hz(|_| period.clone()).filter(|_| outcome.has_cs);
    let early = in_cs(EARLY_FROM_MS..isi_ms - 2.0 * BURST_REACH_MS);
    let burst = in_cs(isi_ms - BURST_REACH_MS..isi_ms + BURST_REACH_MS);
    let widths = Moments::pooled(outcome.responses.iter().map(|r| r.soma_spike_widths));
    let no_time = "the trials do not cover that time";
    vec![
        maybe("tonic_rate_hz", tonic, "Hz", "Somatic rate at baseline", no_time).key(),
        maybe(
            "early_rate_hz",
            early,
            "Hz",
            "Somatic rate from 20 ms until 60 ms before the US",
            no_time,
        ),
        maybe("burst_rate_hz", burst, "Hz", "Somatic rate within 30 ms of the US", no_time).key(),
        maybe(
            "spike_width_ms",
            widths.mean(),
            "ms",
            "Width of a somatic spike at −30 mV",
            "the soma did not spike",
        ),
    ]
}

fn leak_measures(neuron: &Neuron) -> Vec<Measure> {
    let soma = neuron.soma.iter().map(|soma| ("soma_", "The soma's leak", soma));
    let compartments = [("", "The leak", &neuron.dendrite)].into_iter().chain(soma);
    let measures = compartments.flat_map(|(prefix, label, compartment)| {
        let (g, drive) = (compartment.leak.conductance, compartment.leak.drive);
        [
            Measure::new(
                format!("{prefix}leak_conductance"),
                g,
                "mS/cm²",
                format!("{label}: conductance"),
            ),
            Measure::new(
                format!("{prefix}leak_reversal_mv"),
                drive / g,
                "mV",
                format!("{label}: reversal potential"),
            ),
        ]
    });
    measures.collect()
}

fn tables(outcome: Outcome, has_soma: bool) -> Vec<Table> {
    let responses = &outcome.responses;
    let each = |part: fn(&Response) -> f64| responses.iter().map(part);
    let trials = Table::new("trials", "Each trial's response")
        .with("trial", "", (1..=responses.len()).map(|trial| trial as f64))
        .with("highest_mv", "mV", each(|response| response.highest_mv))
        .with("peak_time_ms", "ms", each(|response| response.peak_time_ms))
        .with(
            "calcium_spike_time_ms",
            "ms",
            each(|response| response.response_ms.unwrap_or(f64::NAN)),
        );
    let mut trace = trace_table("trace", "The cell in the first trial", &responses[0].trace);
    let mut tables = vec![trials, raster("calcium_spikes", responses, |r| &r.calcium_spikes_ms)];
    if has_soma {
        trace = trace.with("soma_mv", "mV", responses[0].trace.iter().map(|sample| sample.soma_mv));
        let bins = bins(&outcome.windows);
        let rates =
            bins.iter().map(|bin| outcome.soma_rate_hz(|_| bin.clone()).unwrap_or(f64::NAN));
        let rate = Table::new("soma_rate", "The soma's rate over all trials")
            .with("time_ms", "ms", bins.iter().map(centre))
            .with("rate_hz", "Hz", rates);
        tables.extend([rate, raster("soma_spikes", responses, |r| &r.soma_spikes_ms)]);
    }
    tables.extend([trace, outcome.rate]);
    tables
}

fn raster(name: &str, responses: &[Response], spikes: fn(&Response) -> &[f64]) -> Table {
    let trials = (1..=RASTER_TRIALS).zip(responses);
    let (trial, time_ms): (Vec<f64>, Vec<f64>) = trials
        .flat_map(|(trial, response)| spikes(response).iter().map(move |&t| (trial as f64, t)))
        .unzip();
    Table::new(name, format!("Spikes in the first {RASTER_TRIALS} trials"))
        .with("trial", "", trial)
        .with("time_ms", "ms", time_ms)
}
