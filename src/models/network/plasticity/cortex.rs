//! The parallel-fibre weights. One olive teaches every Purkinje cell, so a granule cell has one.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

use super::Plasticity;

/// A cell's spikes are counted in 16 bits, so the weights are committed at least this often.
pub(crate) const LONGEST_TALLY_MS: usize = 60_000;
/// Separate running sums, which the compiler turns into one vector.
const LANES: usize = 8;

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Cortex {
    weights: Vec<f32>,
    /// Each cell's spikes since the last commit.
    spikes: Vec<u16>,
    /// The factor by which depression has shrunk each weight since the last commit.
    depression: Vec<f32>,
    /// The granule spikes of the last `window_ms` steps, and how many each step had.
    recent: VecDeque<u32>,
    recent_counts: VecDeque<usize>,
    /// Commits since the weights were last all 1.
    pub lessons: u64,
    pub mean_weight: f64,
    pub least_weight: f64,
}

impl Cortex {
    pub const BYTES_PER_CELL: u64 = 10;

    pub fn new(cells: usize) -> Self {
        Self {
            weights: vec![1.0; cells],
            spikes: vec![0; cells],
            depression: vec![1.0; cells],
            recent: VecDeque::new(),
            recent_counts: VecDeque::new(),
            lessons: 0,
            mean_weight: 1.0,
            least_weight: 1.0,
        }
    }

    pub fn weights(&self) -> &[f32] {
        &self.weights
    }

    pub fn set_weights(&mut self, weights: &[f32]) {
        self.weights.copy_from_slice(weights);
        (self.mean_weight, self.least_weight) = mean_and_least(weights);
    }

    pub fn into_weights(self) -> Vec<f32> {
        self.weights
    }

    /// A weight of 1 for each cell, at no cost in memory: while nothing learns, no factor of
    /// depression differs from 1.
    pub fn untrained_weights(&self) -> &[f32] {
        &self.depression
    }

    pub fn reset(&mut self) {
        self.weights.fill(1.0);
        (self.lessons, self.mean_weight, self.least_weight) = (0, 1.0, 1.0);
    }

    /// Drops what has been counted and not committed.
    pub fn forget_tally(&mut self) {
        self.spikes.fill(0);
        self.depression.fill(1.0);
    }

    /// Takes in one step. Spikes are remembered in a probe too, since pairs reach across phases.
    pub fn observe(&mut self, rule: &Plasticity, learn: bool, granule: &[u32], olive_fired: bool) {
        while self.recent_counts.len() > rule.window_ms {
            self.recent.drain(..self.recent_counts.pop_front().unwrap_or(0));
        }
        if learn {
            for &cell in granule {
                let count = &mut self.spikes[cell as usize];
                *count = count.wrapping_add(1);
            }
        }
        if learn && olive_fired {
            let kept = (1.0 - rule.ltd) as f32;
            self.recent.iter().for_each(|&cell| self.depression[cell as usize] *= kept);
        }
        self.recent.extend(granule);
        self.recent_counts.push_back(granule.len());
    }

    /// Applies potentiation, then depression.
    pub fn commit(&mut self, rule: &Plasticity) {
        let most = self.spikes.iter().copied().fold(0, u16::max);
        // n spikes close this share of the gap to 1.
        let closed: Vec<f32> =
            (0..=most).map(|n| (1.0 - (1.0 - rule.ltp).powi(n.into())) as f32).collect();
        for ((weight, &n), factor) in
            self.weights.iter_mut().zip(&self.spikes).zip(&self.depression)
        {
            *weight = (*weight + closed[usize::from(n)] * (1.0 - *weight)) * factor;
        }
        self.forget_tally();
        (self.mean_weight, self.least_weight) = mean_and_least(&self.weights);
        self.lessons = if self.least_weight < 1.0 { self.lessons + 1 } else { 0 };
    }
}

fn mean_and_least(weights: &[f32]) -> (f64, f64) {
    let (mut sums, mut least) = ([0.0_f64; LANES], [1.0_f32; LANES]);
    let mut take = |lane: usize, weight: f32| {
        sums[lane] += f64::from(weight);
        least[lane] = if weight < least[lane] { weight } else { least[lane] };
    };
    let (chunks, rest) = weights.as_chunks::<LANES>();
    for chunk in chunks {
        (0..LANES).for_each(|lane| take(lane, chunk[lane]));
    }
    rest.iter().for_each(|&weight| take(0, weight));
    let least = least.into_iter().fold(1.0, f32::min);
    (sums.iter().sum::<f64>() / weights.len() as f64, least.into())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn rule(ltp: f64, ltd: f64) -> Plasticity {
        Plasticity { ltp, ltd, ..Plasticity::default() }
    }

    #[test]
    fn only_lags_from_1_to_50_ms_depress_and_they_reach_across_commits() {
        // Cell n spikes at step n, and the olive at step 55.
        let (rule, mut cortex) = (rule(0.0, 0.5), Cortex::new(60));
        for step in 0..60 {
            cortex.observe(&rule, true, &[step], step == 55);
            if step == 30 {
                cortex.commit(&rule);
            }
        }
        cortex.commit(&rule);
        let expected: Vec<f32> =
            (0..60).map(|cell| if (5..55).contains(&cell) { 0.5 } else { 1.0 }).collect();
        assert_eq!(cortex.weights(), expected);
        assert_eq!((cortex.mean_weight, cortex.least_weight), (35.0 / 60.0, 0.5));
    }

    #[test]
    fn every_pair_depresses_and_every_spike_potentiates() {
        let (rule, mut cortex) = (rule(0.5, 0.5), Cortex::new(2));
        for (granule, olive) in [(&[0][..], false), (&[0], false), (&[], true), (&[], true)] {
            cortex.observe(&rule, true, granule, olive);
        }
        cortex.commit(&rule);
        assert_eq!(cortex.weights(), [1.0 / 16.0, 1.0]);
        (0..2).for_each(|_| cortex.observe(&rule, true, &[0, 1], false));
        cortex.commit(&rule);
        assert_eq!(cortex.weights(), [1.0 - 15.0 / 16.0 / 4.0, 1.0]);
    }
}
