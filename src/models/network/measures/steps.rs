//! A population's spikes at each step of a trial, summed over some trials.

use std::ops::Range;

use serde::{Deserialize, Serialize};

/// Odd and even trials are kept apart, since their difference shows the noise.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Steps {
    counts: Vec<[u32; 2]>,
    trials: u32,
}

impl Steps {
    /// From the counts of whole trials, laid end to end.
    pub fn of(counts: &[u32], period: usize) -> Self {
        let mut steps = Self::default();
        (0..period).cycle().zip(counts).for_each(|(time, &count)| steps.add(period, time, count));
        steps
    }

    /// A trial counts only if it is seen from its start.
    pub(super) fn add(&mut self, period: usize, time: usize, spikes: u32) {
        if time == 0 {
            self.counts.resize(period, [0; 2]);
            self.trials += 1;
        }
        if let Some(halves) = self.counts.get_mut(time) {
            halves[self.trials as usize % 2] += spikes;
        }
    }

    pub fn trials(&self) -> u32 {
        self.trials
    }

    /// The mean rate of one of `cells` over some steps.
    pub fn rate_hz(&self, cells: usize, steps: Range<usize>) -> f64 {
        let cell_steps = f64::from(self.trials) * (cells * steps.len()) as f64;
        1000.0 * (self.sum(0, steps.clone()) + self.sum(1, steps)) / cell_steps
    }

    /// The rate in a window round each step.
    pub fn sliding_hz(&self, cells: usize, width_ms: usize) -> Vec<f64> {
        self.windows(width_ms).map(|steps| self.rate_hz(cells, steps)).collect()
    }

    /// The variance of that rate in a single trial, as a mean over the steps.
    pub fn variance_hz2(&self, cells: usize, width_ms: usize) -> Option<f64> {
        let trials = [self.trials / 2, self.trials.div_ceil(2)].map(f64::from);
        let squares = self.windows(width_ms).map(|steps| {
            let [even, odd] = [0, 1].map(|half| self.sum(half, steps.clone()) / trials[half]);
            (1000.0 * (even - odd) / (cells * steps.len()) as f64).powi(2)
        });
        let mean = squares.sum::<f64>() / self.counts.len() as f64;
        (self.trials > 1).then(|| mean / (trials[0].recip() + trials[1].recip()))
    }

    fn sum(&self, half: usize, steps: Range<usize>) -> f64 {
        self.counts[steps].iter().map(|halves| f64::from(halves[half])).sum()
    }

    fn windows(&self, width_ms: usize) -> impl Iterator<Item = Range<usize>> {
        let (period, reach) = (self.counts.len(), width_ms / 2);
        (0..period).map(move |time| time.saturating_sub(reach)..period.min(time + reach + 1))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn two_trials_give_a_mean_and_a_variance() {
        let steps = Steps::of(&[1, 0, 0, 3, 0, 0], 3);
        assert_eq!(steps.sliding_hz(10, 1), [200.0, 0.0, 0.0]);
        // 100 and 300 Hz have a variance of 20,000, in one step of three.
        assert!((steps.variance_hz2(10, 1).unwrap() - 20_000.0 / 3.0).abs() < 1e-9);
        assert_eq!(Steps::of(&[1, 0, 0], 3).variance_hz2(10, 1), None);
    }
}
