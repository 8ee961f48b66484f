//! The parallel-fibre weights. One olive teaches all of a zone's Purkinje cells, so a granule cell
//! has one weight in each zone.

use serde::{Deserialize, Serialize};

use super::recovery::Recovery;
use super::{CortexRule, Plasticity};
use crate::circuit::Shape;
use crate::circuit::weights::MOST_PARALLEL_WEIGHT;
use crate::engine::Engine;
use crate::error::Result;
use crate::numerics::power;

/// The weights are committed at least this often.
pub(crate) const LONGEST_TALLY_MS: usize = 60_000;
/// Separate running sums, which the compiler turns into one vector.
const LANES: usize = 8;

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Cortex {
    /// Zone after zone. A checkpoint now holds them as an array of their own.
    #[serde(default, skip_serializing)]
    weights: Vec<f32>,
    /// Commits since the weights were last all 1.
    pub lessons: u64,
    pub mean_weight: f64,
    pub least_weight: f64,
    #[serde(default)]
    recovery: Recovery,
}

impl Cortex {
    pub fn new(shape: &Shape) -> Self {
        let weights = vec![1.0; shape.zones * shape.granule_cells()];
        Self {
            weights,
            lessons: 0,
            mean_weight: 1.0,
            least_weight: 1.0,
            recovery: Recovery::default(),
        }
    }

    pub fn weights(&self) -> &[f32] {
        &self.weights
    }

    pub fn mean_weight_in(&self, zone: usize, shape: &Shape) -> f64 {
        let cells = shape.granule_cells();
        mean_and_least(&self.weights[zone * cells..][..cells]).0
    }

    /// Completes one that has been deserialised.
    pub fn restore_weights(&mut self, weights: Vec<f32>) {
        self.weights = weights;
    }

    pub fn set_weights(&mut self, weights: &[f32]) {
        self.weights.copy_from_slice(weights);
        (self.mean_weight, self.least_weight) = mean_and_least(weights);
    }

    pub fn into_weights(self) -> Vec<f32> {
        self.weights
    }

    pub fn reset(&mut self) {
        self.weights.fill(1.0);
        (self.lessons, self.mean_weight, self.least_weight) = (0, 1.0, 1.0);
    }

    /// Takes the engine's tallies of the last `elapsed_ms` and learns from them. The engine is not
    /// told the new weights.
    pub fn commit(
        &mut self,
        rule: &Plasticity,
        shape: &Shape,
        elapsed_ms: usize,
        engine: &mut dyn Engine,
    ) -> Result<()> {
        if let Some(tau_ms) = rule.recovery_ms() {
            self.recovery.apply(&mut self.weights, elapsed_ms, tau_ms);
        }
        let mut published = Published::new(rule);
        engine.take_tallies(&mut |tallies| {
            for (zone, weights) in self.weights.chunks_mut(shape.granule_cells()).enumerate() {
                let (weights, pairs) =
                    (&mut weights[tallies.first_cell..], tallies.pairs(zone, shape.zones));
                match rule.rule {
                    CortexRule::Published => published.apply(weights, tallies.spikes, pairs),
                    CortexRule::Balanced => apply_balanced(rule, weights, tallies.spikes, pairs),
                }
            }
        })?;
        (self.mean_weight, self.least_weight) = mean_and_least(&self.weights);
        let is_trained = self.least_weight < 1.0 || self.mean_weight > 1.0;
        self.lessons = if is_trained { self.lessons + 1 } else { 0 };
        Ok(())
    }
}

/// The published rule, with its factors in tables that grow as they are needed.
pub(crate) struct Published {
    ltp: f64,
    /// n spikes close this share of the gap to 1.
    closed: Vec<f32>,
    /// k pairs leave this share of a weight, multiplied up one pair at a time.
    kept: Vec<f32>,
    kept_by_one: f32,
}

impl Published {
    pub fn new(rule: &Plasticity) -> Self {
        Self {
            ltp: rule.ltp,
            closed: Vec::new(),
            kept: vec![1.0],
            kept_by_one: (1.0 - rule.ltd) as f32,
        }
    }

    /// Lengthens `kept` by a pair, unless that changes nothing.
    fn take_another_pair(&mut self) -> bool {
        let last = self.kept[self.kept.len() - 1];
        let next = Some(last * self.kept_by_one).filter(|&next| next != last);
        self.kept.extend(next);
        next.is_some()
    }

    /// The number of pairs that leave this share of a weight.
    pub fn pairs_that_keep(&mut self, share: f32) -> u32 {
        while self.kept[self.kept.len() - 1] > share && self.take_another_pair() {}
        self.kept.partition_point(|&kept| kept > share) as u32
    }

    /// Potentiation, then depression.
    fn apply(&mut self, weights: &mut [f32], spikes: &[u32], pairs: &[u32]) {
        // At least the largest, and quicker to find.
        let bound = |counts: &[u32]| counts.iter().fold(0, |bits, count| bits | count);
        let closed = |n| (1.0 - power(1.0 - self.ltp, n)) as f32;
        self.closed.extend((self.closed.len() as u32..=bound(spikes)).map(closed));
        let most_pairs = bound(pairs) as usize;
        while self.kept.len() <= most_pairs && self.take_another_pair() {}
        let (closed, kept) = (&self.closed[..], &self.kept[..]);
        for ((weight, &n), &k) in weights.iter_mut().zip(spikes).zip(pairs) {
            *weight = (*weight + closed[n as usize] * (1.0 - *weight))
                * kept[(k as usize).min(kept.len() - 1)];
        }
    }
}

fn apply_balanced(rule: &Plasticity, weights: &mut [f32], spikes: &[u32], pairs: &[u32]) {
    let pairs_per_spike = rule.window_ms as f64 / 1000.0 * rule.balance_hz;
    for ((weight, &n), &k) in weights.iter_mut().zip(spikes).zip(pairs) {
        let change = rule.ltd * (f64::from(n) * pairs_per_spike - f64::from(k));
        *weight = ((f64::from(*weight) + change) as f32).clamp(0.0, MOST_PARALLEL_WEIGHT);
    }
}

fn mean_and_least(weights: &[f32]) -> (f64, f64) {
    let (mut sums, mut least) = ([0.0_f64; LANES], [f32::MAX; LANES]);
    let mut take = |lane: usize, weight: f32| {
        sums[lane] += f64::from(weight);
        least[lane] = if weight < least[lane] { weight } else { least[lane] };
    };
    let (chunks, rest) = weights.as_chunks::<LANES>();
    for chunk in chunks {
        (0..LANES).for_each(|lane| take(lane, chunk[lane]));
    }
    rest.iter().for_each(|&weight| take(0, weight));
    let least = least.into_iter().fold(f32::MAX, f32::min);
    (sums.iter().sum::<f64>() / weights.len() as f64, least.into())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn rule(ltp: f64, ltd: f64) -> Plasticity {
        Plasticity { ltp, ltd, ..Plasticity::default() }
    }

    #[test]
    fn every_spike_potentiates_and_then_every_pair_depresses() {
        let (mut published, mut weights) = (Published::new(&rule(0.5, 0.5)), [1.0; 3]);
        published.apply(&mut weights, &[2, 0, 9], &[4, 0, 1_000_000]);
        assert_eq!(weights, [1.0 / 16.0, 1.0, 0.0]);
        published.apply(&mut weights, &[2, 2, 1], &[0, 0, 1]);
        assert_eq!(weights, [1.0 - 15.0 / 16.0 / 4.0, 1.0, 0.25]);
    }

    #[test]
    fn the_balanced_rule_goes_both_ways_within_its_bounds() {
        let rule = Plasticity { window_ms: 125, balance_hz: 2.0, ..rule(0.0, 0.125) };
        let mut weights = [1.0; 5];
        apply_balanced(&rule, &mut weights, &[8, 8, 8, 100, 1], &[2, 0, 5, 0, 9]);
        assert_eq!(weights, [1.0, 1.25, 0.625, 2.0, 0.0]);
    }

    #[test]
    fn a_product_of_depressions_gives_back_its_number_of_pairs() {
        let (mut published, mut share) = (Published::new(&rule(0.0, 0.005)), 1.0);
        for pairs in 0..3000 {
            assert_eq!(published.pairs_that_keep(share), pairs);
            share *= 0.995;
        }
    }
}
