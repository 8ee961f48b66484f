//! The balance of the nucleus's rule, measured on the untrained network.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

/// For each stage that measures it, and each zone: Σ rate × n, and Σ rate.
///
/// The rule reads n at each mossy spike, so n₀ is the mean of n weighted by the mossy rate. Weighting
/// by the spikes themselves would add their noise.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Balances(BTreeMap<usize, Vec<[f64; 2]>>);

impl Balances {
    /// Takes each zone's mossy rate in a step, and its n.
    pub(super) fn add(&mut self, probe: usize, zones: impl Iterator<Item = (f64, usize)>) {
        let sums = self.0.entry(probe).or_default();
        for (zone, (mossy_hz, n)) in zones.enumerate() {
            sums.resize(sums.len().max(zone + 1), [0.0; 2]);
            sums[zone] = [sums[zone][0] + mossy_hz * n as f64, sums[zone][1] + mossy_hz];
        }
    }

    pub fn has(&self, probe: usize) -> bool {
        self.0.contains_key(&probe)
    }

    /// 0 if the mossy fibres or the cells were silent.
    pub fn n0(&self, probe: usize, zone: usize) -> f64 {
        match self.0.get(&probe).and_then(|sums| sums.get(zone)) {
            Some(&[weighted, total]) if total > 0.0 => weighted / total,
            _ => 0.0,
        }
    }
}
