//! The sum over all pairs of two whole trains.

use super::kernel::Kernel;
use super::spikes::Spike;

/// Each vestibular spike with the Purkinje spikes within `reach_ms` of it. The window only moves
/// forward, so the cost grows with the trains' length and not with its square.
pub(super) fn neighbours<'a>(
    vestibular: &'a [Spike],
    purkinje: &'a [Spike],
    reach_ms: f64,
) -> impl Iterator<Item = (Spike, &'a [Spike])> {
    let (mut first, mut end) = (0, 0);
    vestibular.iter().map(move |&spike| {
        let lag = |index: usize| purkinje.get(index).map(|other| other.time_ms - spike.time_ms);
        while lag(first).is_some_and(|lag| lag < -reach_ms) {
            first += 1;
        }
        while lag(end).is_some_and(|lag| lag <= reach_ms) {
            end += 1;
        }
        (spike, &purkinje[first..end])
    })
}

pub(super) fn sum_of_pairs(spike: Spike, near: &[Spike], curve: impl Fn(f64) -> f64) -> f64 {
    let sum: f64 = near.iter().map(|other| other.size * curve(other.time_ms - spike.time_ms)).sum();
    spike.size * sum
}

/// The kernel at whole steps of lag, which is all that a grid asks for.
pub(super) struct GridKernel {
    /// For lags from 0 up, and from 0 down.
    values: [Vec<f64>; 2],
    steps_per_ms: f64,
    /// Lies between two steps, so that rounding cannot move a pair across it.
    pub reach_ms: f64,
}

impl GridKernel {
    pub fn new(kernel: &Kernel, step_ms: f64) -> Self {
        let last = super::spikes::step_of(kernel.reach_ms(), step_ms);
        let lags = (0..=last as usize + 1).map(|step| step as f64 * step_ms);
        Self {
            values: [1.0, -1.0]
                .map(|sign| lags.clone().map(|lag| sign * lag).map(kernel.curve()).collect()),
            steps_per_ms: 1.0 / step_ms,
            reach_ms: (last + 0.5) * step_ms,
        }
    }

    pub fn at(&self, lag_ms: f64) -> f64 {
        self.values[usize::from(lag_ms < 0.0)]
            [(lag_ms.abs() * self.steps_per_ms + 0.5) as u32 as usize]
    }
}
