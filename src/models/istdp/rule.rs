//! The rule in its four forms, and what it does to the weight.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::course::{Course, Recorder, Span};
use super::kernel::{Kernel, Traces};
use super::online::OnlineRule;
use super::pairs::{GridKernel, neighbours, sum_of_pairs};
use super::spikes::{Input, Inputs, Spike, binned};
use crate::error::{BadKey, Result};
use crate::experiment::Tally;

/// 800 MB for each run that is under way.
const MOST_HELD_SPIKES: f64 = 5e7;
/// Some hours of one core.
const MOST_PAIRS: f64 = 2e12;
/// Drawing a spike costs about as much as this many pairs.
const PAIRS_PER_SPIKE: f64 = 20.0;
const MOST_KERNEL_STEPS: f64 = 1e6;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub(super) enum Form {
    /// `rate` for pause-rebound, `online_exact` for the closed loop, else `spike`.
    #[default]
    Auto,
    /// The sum of the kernel over all pairs of spikes.
    Spike,
    /// The integral of the kernel over both firing rates, on a grid.
    Rate,
    /// The spike form's sum, taken as the spikes arrive, in bounded memory.
    OnlineExact,
    /// An approximation by exponential traces, in constant memory.
    OnlineTraces,
}

/// The grid on which firing rates are sampled.
#[derive(Debug, Clone, Copy, Serialize, Deserialize, JsonSchema)]
pub(super) struct RateGrid {
    /// Its step. At most `kernel.sigma1_ms`.
    #[schemars(range(min = 1e-3))]
    pub step_ms: f64,
}

impl Default for RateGrid {
    fn default() -> Self {
        Self { step_ms: 1.0 }
    }
}

/// How the sum over pairs, D, moves the vestibular weight w.
#[derive(Debug, Clone, Copy, Serialize, Deserialize, JsonSchema)]
pub(super) struct Weight {
    /// The weight w₀ at the start.
    #[schemars(range(min = 0, max = 1e6))]
    pub initial: f64,
    /// The learning rate β: dw = β·dD.
    #[schemars(range(min = 0, max = 1))]
    pub learning_rate_s: f64,
    /// Use dw = (1 − w)·β·dD, which never takes the weight above 1 and has no floor.
    pub saturating: bool,
    /// The online forms hold the weight at or above this; null lets it fall freely.
    #[schemars(range(min = -1e6, max = 1e6))]
    pub floor: Option<f64>,
}

impl Default for Weight {
    fn default() -> Self {
        Self { initial: 1.0, learning_rate_s: 1.142e-5, saturating: false, floor: Some(0.0) }
    }
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Rule {
    /// Never `Auto`.
    pub form: Form,
    pub kernel: Kernel,
    pub traces: Traces,
    pub step_ms: f64,
    pub weight: Weight,
}

/// The size of one run, known before it starts.
#[derive(Clone, Copy)]
pub(super) struct Load {
    pub spikes: f64,
    pub pairs: f64,
}

impl Rule {
    pub fn check(&self) -> Result<(), BadKey> {
        self.kernel.check("kernel")?;
        self.traces.check("traces")?;
        if self.form == Form::OnlineTraces {
            self.kernel.check_for_traces("kernel")?;
        }
        if self.form == Form::Rate {
            self.check_step()?;
        }
        let initial = self.weight.initial;
        let cure = match self.floor() {
            Some(floor) if initial < floor => format!("give at least weight.floor, {floor}"),
            _ if self.weight.saturating && initial >= 1.0 => {
                "give less than 1, the ceiling of a saturating weight".into()
            }
            _ => return Ok(()),
        };
        Err(BadKey::new("weight.initial", format!("{initial} is not allowed; {cure}")))
    }

    /// A grid must resolve the kernel's narrow lobe.
    pub fn check_step(&self) -> Result<(), BadKey> {
        let finest = self.kernel.reach_ms() / MOST_KERNEL_STEPS;
        if self.step_ms < finest {
            let problem = format!("{} is too fine; give at least {finest}", self.step_ms);
            return Err(BadKey::new("rate_grid.step_ms", problem));
        }
        let narrow = match self.form {
            Form::OnlineTraces => "traces.theta1_ms",
            _ => "kernel.sigma1_ms",
        };
        self.step_within(self.widths_ms()[0], narrow)
    }

    pub fn step_within(&self, most_ms: f64, what: &str) -> Result<(), BadKey> {
        if self.step_ms <= most_ms {
            return Ok(());
        }
        let problem = format!("{} is too coarse; give at most {most_ms} ({what})", self.step_ms);
        Err(BadKey::new("rate_grid.step_ms", problem))
    }

    /// For trains of these many spikes that are spread evenly.
    pub fn load(&self, vestibular: f64, purkinje: f64, duration_ms: f64) -> Load {
        let share_in_reach = (2.0 * self.kernel.reach_ms() / duration_ms).min(1.0);
        Load { spikes: vestibular + purkinje, pairs: vestibular * purkinje * share_in_reach }
    }

    /// Refuses runs that would take too much memory or time, and blames `key`.
    pub fn check_load(&self, key: &str, load: Load, runs: usize) -> Result<(), BadKey> {
        let pairs = if self.form == Form::OnlineTraces { 0.0 } else { load.pairs };
        let work = runs as f64 * (pairs + PAIRS_PER_SPIKE * load.spikes);
        let problem = if !self.is_online() && load.spikes > MOST_HELD_SPIKES {
            format!(
                "a run would hold {:.1e} spikes or steps, over the limit of {MOST_HELD_SPIKES:e}; \
                 lower it, or set form=online_exact",
                load.spikes
            )
        } else if work > MOST_PAIRS {
            format!(
                "the work of {work:.1e} pairs of spikes is over the limit of {MOST_PAIRS:e}; \
                 lower it or the rates"
            )
        } else {
            return Ok(());
        };
        Err(BadKey::new(key, problem))
    }

    pub fn is_online(&self) -> bool {
        matches!(self.form, Form::OnlineExact | Form::OnlineTraces)
    }

    /// The floor, where one applies.
    pub fn floor(&self) -> Option<f64> {
        self.weight.floor.filter(|_| self.is_online() && !self.weight.saturating)
    }

    /// The weight once D has changed by `change`.
    pub fn moved(&self, weight: f64, change: f64) -> f64 {
        let step = self.weight.learning_rate_s * change;
        if self.weight.saturating {
            return 1.0 - (1.0 - weight) * (-step).exp();
        }
        (weight + step).max(self.floor().unwrap_or(f64::NEG_INFINITY))
    }

    /// Of depression and of potentiation.
    pub fn widths_ms(&self) -> [f64; 2] {
        match self.form {
            Form::OnlineTraces => self.traces.time_constants_ms(),
            _ => [self.kernel.sigma1_ms, self.kernel.sigma2_ms],
        }
    }

    /// K in 1/s.
    pub fn kernel_at(&self, lag_ms: f64) -> f64 {
        match self.form {
            Form::OnlineTraces => self.traces.at(self.kernel.imbalance, lag_ms),
            _ if lag_ms.abs() > self.kernel.reach_ms() => 0.0,
            _ => self.kernel.curve()(lag_ms),
        }
    }

    pub fn area(&self) -> f64 {
        if self.form == Form::OnlineTraces { self.kernel.imbalance } else { self.kernel.area() }
    }

    /// G(f).
    pub fn response(&self, frequency_hz: f64) -> f64 {
        match self.form {
            Form::OnlineTraces => self.traces.response(self.kernel.imbalance, frequency_hz),
            _ => self.kernel.response(frequency_hz),
        }
    }

    /// The online form, for one synapse.
    pub fn online(&self) -> Synapse {
        Synapse(match self.form {
            Form::OnlineTraces => OnlineRule::traces(self.traces, self.kernel.imbalance, 1),
            _ => OnlineRule::exact(self.kernel, 1),
        })
    }

    /// The offline forms credit each pair at its vestibular spike, the online ones at its later.
    pub fn learn(&self, inputs: Inputs, span: Span, tally: &Tally) -> Result<Course> {
        let mut recorder = Recorder::new(self, span, tally);
        if self.is_online() {
            let mut synapse = self.online();
            for (input, spike) in inputs.in_time_order() {
                recorder.credit(spike.time_ms, synapse.take(input, spike))?;
            }
        } else if self.form == Form::Rate {
            let [x, y] = [inputs.vestibular, inputs.purkinje].map(|t| binned(t, self.step_ms));
            let grid = GridKernel::new(&self.kernel, self.step_ms);
            for (spike, near) in neighbours(&x, &y, grid.reach_ms) {
                recorder.credit(spike.time_ms, sum_of_pairs(spike, near, |lag| grid.at(lag)))?;
            }
        } else {
            let [x, y] = [inputs.vestibular, inputs.purkinje].map(Vec::from_iter);
            let curve = self.kernel.curve();
            for (spike, near) in neighbours(&x, &y, self.kernel.reach_ms()) {
                recorder.credit(spike.time_ms, sum_of_pairs(spike, near, &curve))?;
            }
        }
        recorder.finish()
    }
}

pub(super) struct Synapse(OnlineRule);

impl Synapse {
    /// The change of D that the spike makes.
    pub fn take(&mut self, input: Input, spike: Spike) -> f64 {
        let mut change = 0.0;
        match input {
            Input::Vestibular => change = self.0.vestibular_spike(0, spike),
            Input::Purkinje => self.0.purkinje_spike(spike, |_, credit| change = credit),
        }
        change
    }
}
