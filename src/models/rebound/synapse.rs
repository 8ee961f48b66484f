//! Synaptic conductances, driven by rates or by spikes.

use super::compartment::{Load, mean_decay};
use super::parameters::Synapse;

/// What arrives at one type of synapse.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Drive<'a> {
    /// Every input at this rate (Hz) without noise, from before the start.
    Steady(f64),
    /// Every input's rate (Hz) at the start of each step, without noise.
    Rates(&'a [f64]),
    /// The spikes of all inputs in order. Each adds `share` of the synapse's weight.
    Spikes { times_ms: &'a [f64], share: f64 },
}

impl Synapse {
    /// The mean conductance at a steady rate: W·τ·R.
    pub(super) fn mean_load(&self, rate_hz: f64) -> Load {
        Load::new(self.weight * self.tau_ms * rate_hz / 1000.0, self.reversal_mv)
    }
}

/// A synapse during a trial. Input arrives at the start of a step, and the membrane sees the
/// step's mean conductance, so the mean input is exact at any step.
pub(super) struct Conductance<'a> {
    drive: Drive<'a>,
    synapse: Synapse,
    now: f64,
    kept: f64,
    mean_over_step: f64,
    half_step_ms: f64,
    /// What 1 Hz adds in a step.
    per_hz: f64,
}

impl<'a> Conductance<'a> {
    pub fn new(synapse: Synapse, drive: Drive<'a>, step_ms: f64) -> Self {
        let rate_hz =
            if let Drive::Steady(rate_hz) = drive { rate_hz } else { synapse.baseline_hz };
        let z = step_ms / synapse.tau_ms;
        let (kept, mean_over_step) = ((-z).exp(), mean_decay(z));
        let now = synapse.mean_load(rate_hz).conductance * kept / mean_over_step;
        let per_hz = synapse.weight * step_ms / 1000.0;
        Self { drive, synapse, now, kept, mean_over_step, half_step_ms: step_ms / 2.0, per_hz }
    }

    /// The load during step number `step`, which starts at `time_ms`.
    #[inline(always)]
    pub fn step(&mut self, step: usize, time_ms: f64) -> Load {
        match &mut self.drive {
            Drive::Steady(rate_hz) => self.now += self.per_hz * *rate_hz,
            Drive::Rates(rates_hz) => self.now += self.per_hz * rates_hz[step],
            Drive::Spikes { times_ms, share } => {
                while let [next, later @ ..] = *times_ms
                    && *next < time_ms + self.half_step_ms
                {
                    self.now += *share * self.synapse.weight;
                    *times_ms = later;
                }
            }
        }
        let load = Load::new(self.now * self.mean_over_step, self.synapse.reversal_mv);
        // A long silence would leave a subnormal number, which is slow.
        self.now = if self.now > 1e-100 { self.now * self.kept } else { 0.0 };
        load
    }
}
