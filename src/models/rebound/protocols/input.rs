//! The kinds of input, and the trials of those that follow the key's rates.

use rand::RngExt;
use rand_distr::Exp1;
use rayon::prelude::*;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::ReboundExperiment;
use super::spike_file::SpikeFile;
use crate::error::{BadKey, Result};
use crate::experiment::Context;
use crate::experiment::Tally;
use crate::models::rebound::key::Key;
use crate::models::rebound::{Drive, Neuron, Response, Window};
use crate::numerics::stream;

/// Keeps a trial's spikes within 80 MB.
const MOST_TRIAL_SPIKES: f64 = 1e7;

#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
#[serde(tag = "kind", rename_all = "snake_case")]
pub(super) enum Input {
    /// The synapses follow the rates without noise.
    Mean,
    /// Independent Poisson inputs at those rates.
    Poisson,
    /// Purkinje cells of unequal baselines, treated as a recording. Mossy input stays at baseline.
    Cells(Cells),
    /// Your own Purkinje spikes.
    File(Box<SpikeFile>),
}

#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
pub(super) struct Cells {
    /// Each cell's baseline. All follow the Purkinje rate, in proportion.
    #[schemars(length(min = 1, max = 10_000), inner(range(min = 0, max = 1000)))]
    baselines_hz: Vec<f64>,
    /// The cells fire at even intervals, staggered, in place of Poisson firing.
    clock_like: bool,
}

impl Default for Cells {
    fn default() -> Self {
        Self { baselines_hz: (30..=90).step_by(4).map(f64::from).collect(), clock_like: false }
    }
}

impl Cells {
    pub fn mean_baseline_hz(&self) -> f64 {
        self.baselines_hz.iter().sum::<f64>() / self.baselines_hz.len() as f64
    }
}

impl Input {
    /// Refuses trials of this length whose spikes cannot be made.
    pub fn check(&self, experiment: &ReboundExperiment, trial_ms: f64) -> Result<(), BadKey> {
        let (purkinje, mossy) = (&experiment.parameters.purkinje, &experiment.parameters.mossy);
        let baseline_hz = purkinje.synapse.baseline_hz;
        let (key, inputs) = match self {
            Self::Mean | Self::File(_) => return Ok(()),
            Self::Poisson => {
                ("purkinje.inputs", f64::from(purkinje.synapse.inputs + mossy.synapse.inputs))
            }
            Self::Cells(_) if baseline_hz == 0.0 => {
                let problem = "0 leaves the cells' rates undefined; give more than 0";
                return Err(BadKey::new("purkinje.baseline_hz", problem));
            }
            Self::Cells(cells) if cells.mean_baseline_hz() == 0.0 => {
                let problem = "the cells have no baseline rate; give one of them more than 0";
                return Err(BadKey::new("input.baselines_hz", problem));
            }
            Self::Cells(cells) => {
                ("input.baselines_hz", cells.baselines_hz.iter().sum::<f64>() / baseline_hz)
            }
        };
        let rates_hz = [
            baseline_hz,
            purkinje.peak_hz,
            purkinje.pause_hz,
            mossy.cs_hz,
            mossy.synapse.baseline_hz,
        ];
        let spikes = inputs * rates_hz.into_iter().fold(0.0, f64::max) * trial_ms / 1000.0;
        if spikes <= MOST_TRIAL_SPIKES {
            return Ok(());
        }
        let problem = format!(
            "a trial may hold {spikes:.1e} spikes, over the limit of {MOST_TRIAL_SPIKES:.0e}; give \
             fewer inputs, lower rates or a shorter trial"
        );
        Err(BadKey::new(key, problem))
    }
}

/// A rate at every step of a trial, and the spikes that one input is expected to have fired.
struct Course {
    start_ms: f64,
    step_ms: f64,
    rates_hz: Vec<f64>,
    /// By the end of each step.
    expected: Vec<f64>,
}

impl Course {
    fn new(window: &Window, step_ms: f64, rate_hz: impl Fn(f64) -> f64) -> Self {
        let times_ms =
            (0..window.steps(step_ms)).map(|step| window.start_ms + step as f64 * step_ms);
        let rates_hz: Vec<f64> = times_ms.map(rate_hz).collect();
        let expected = rates_hz.iter().scan(0.0, |sum, rate_hz| {
            *sum += rate_hz * step_ms / 1000.0;
            Some(*sum)
        });
        Self { start_ms: window.start_ms, step_ms, expected: expected.collect(), rates_hz }
    }

    /// Spikes of a train at `scale` times the rate. It fires whenever its expected count has
    /// grown by the next of `gaps`.
    fn spikes(&self, scale: f64, gaps: impl Iterator<Item = f64>) -> impl Iterator<Item = f64> {
        gaps.scan(0.0, move |due, gap| {
            *due += gap / scale;
            let step = self.expected.partition_point(|expected| expected < due);
            (step < self.expected.len()).then_some(self.start_ms + step as f64 * self.step_ms)
        })
    }

    /// Independent Poisson trains add up to one.
    fn poisson(&self, scale: f64, random: &mut impl RngExt) -> Vec<f64> {
        self.spikes(scale, std::iter::repeat_with(|| random.sample(Exp1))).collect()
    }

    fn clock_like(&self, scales: impl ExactSizeIterator<Item = f64>) -> Vec<f64> {
        let count = scales.len() as f64;
        let trains = scales.enumerate().flat_map(|(cell, scale)| {
            let first = (cell as f64 + 0.5) / count;
            self.spikes(scale, [first].into_iter().chain(std::iter::repeat(1.0)))
        });
        let mut times_ms: Vec<f64> = trains.collect();
        times_ms.sort_unstable_by(f64::total_cmp);
        times_ms
    }
}

impl ReboundExperiment {
    pub(super) fn trial_count(&self) -> usize {
        match self.input {
            Input::Poisson | Input::Cells(Cells { clock_like: false, .. }) => self.trials,
            _ => 1,
        }
    }

    /// Every trial under one key. The first has a trace of about `trace_points`. A trial draws
    /// the same random numbers under every key, which makes curves smoother.
    pub(super) fn respond(
        &self,
        neuron: &Neuron,
        key: &Key,
        trace_points: usize,
        context: &Context,
        tally: &Tally,
    ) -> Result<Vec<Response>> {
        let (window, step_ms) = (self.window(key.isi_ms, self.settle_ms), self.parameters.step_ms);
        let purkinje = Course::new(&window, step_ms, |t| key.purkinje_hz(t));
        let mossy = Course::new(&window, step_ms, |t| key.mossy_hz(t));
        let synapses = [self.parameters.purkinje.synapse, self.parameters.mossy.synapse];
        let trials = (0..self.trial_count()).into_par_iter().map(|trial| {
            let random = &mut stream(context.seed, trial as u64);
            let (inhibiting, exciting);
            let drives = match &self.input {
                Input::Mean => [Drive::Rates(&purkinje.rates_hz), Drive::Rates(&mossy.rates_hz)],
                Input::Poisson => {
                    let inputs = synapses.map(|synapse| f64::from(synapse.inputs));
                    inhibiting = purkinje.poisson(inputs[0], random);
                    exciting = mossy.poisson(inputs[1], random);
                    [
                        Drive::Spikes { times_ms: &inhibiting, share: 1.0 / inputs[0] },
                        Drive::Spikes { times_ms: &exciting, share: 1.0 / inputs[1] },
                    ]
                }
                Input::Cells(cells) => {
                    let scales = cells.baselines_hz.iter().map(|hz| hz / synapses[0].baseline_hz);
                    inhibiting = if cells.clock_like {
                        purkinje.clock_like(scales)
                    } else {
                        purkinje.poisson(scales.sum(), random)
                    };
                    let share = synapses[0]
                        .share_of_spike(cells.baselines_hz.len(), cells.mean_baseline_hz());
                    let share = share.expect("`check` has seen a baseline");
                    [
                        Drive::Spikes { times_ms: &inhibiting, share },
                        Drive::Steady(synapses[1].baseline_hz),
                    ]
                }
                Input::File(_) => unreachable!("a file has trials of its own"),
            };
            let trace_points = if trial == 0 { trace_points } else { 0 };
            let response =
                neuron.respond(drives, window, trace_points, &|| context.keep_going())?;
            tally.add(1).map(|()| response)
        });
        trials.collect()
    }
}
