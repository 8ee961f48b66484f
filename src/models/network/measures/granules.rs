//! The granule cells over the cycle: how many fire, which, and with what weights.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::Bins;
use super::window::MOST_RASTER_SPIKES;
use crate::circuit::Shape;

/// A slot is 10 ms of the published cycle.
pub(super) const SLOTS: usize = 200;
pub(crate) const WEIGHT_LEVELS: usize = 20;
const RASTER_CELLS: usize = 256;
/// A long cycle's raster has as many cells as would fill half of its room at this rate.
const EXPECTED_HZ: usize = 5;
/// Weights are summed as integers, so that the order of the spikes cannot matter.
const WEIGHT_UNIT: f32 = 65_536.0;

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Granules {
    /// In each slot of the phase's last window.
    spikes: Vec<u64>,
    /// In each slot of the phase's last cycle: the spikes, and the sum of their weights.
    weighed: Vec<(u64, u64)>,
    /// The same spikes, counted in equal bins of their weights.
    #[serde(default)]
    pub by_weight: Vec<[u32; WEIGHT_LEVELS]>,
    /// The time and the cell of the sampled spikes of that cycle.
    pub raster: Vec<(u32, u32)>,
}

pub(crate) fn slots(period: usize) -> Bins {
    Bins::even(SLOTS, period)
}

/// As `slots(period).of(time)`.
pub(super) fn slot_of(time: usize, period: usize) -> usize {
    ((time + 1) * SLOTS.min(period) - 1) / period
}

impl Granules {
    pub(super) fn count(&mut self, period: usize, time: usize, cells: &[u32]) {
        self.spikes.resize(SLOTS.min(period), 0);
        self.spikes[slot_of(time, period)] += cells.len() as u64;
    }

    pub(super) fn sample(&mut self, period: usize, time: usize, cells: &[u32], weights: &[f32]) {
        self.weighed.resize(SLOTS.min(period), (0, 0));
        let (spikes, sum) = &mut self.weighed[slot_of(time, period)];
        let weight = |&cell: &u32| u64::from((weights[cell as usize] * WEIGHT_UNIT + 0.5) as u32);
        *spikes += cells.len() as u64;
        *sum += cells.iter().map(weight).sum::<u64>();
        self.by_weight.resize(SLOTS.min(period), [0; WEIGHT_LEVELS]);
        let levels = &mut self.by_weight[slot_of(time, period)];
        for cell in cells {
            let level = weight(cell) as usize * WEIGHT_LEVELS / WEIGHT_UNIT as usize;
            levels[level.min(WEIGHT_LEVELS - 1)] += 1;
        }

        if self.raster.len() < 2 * MOST_RASTER_SPIKES {
            let wanted =
                (MOST_RASTER_SPIKES * 1000 / (EXPECTED_HZ * period)).clamp(1, RASTER_CELLS);
            let stride = weights.len().div_ceil(wanted) as u32;
            let start = self.raster.len();
            let sampled = cells.iter().filter(|cell| cell.is_multiple_of(stride));
            self.raster.extend(sampled.map(|&cell| (time as u32, cell)));
            self.raster[start..].sort_unstable();
        }
    }

    /// The spikes in 10 ms for every hundred cells, over some slots of a window of `cycles`.
    pub fn active_percent(&self, shape: &Shape, slots: &Bins, cycles: u64, of: &[usize]) -> f64 {
        let spikes: u64 = of.iter().map(|&slot| self.spikes[slot]).sum();
        let steps: usize = of.iter().map(|&slot| slots.steps(slot).len()).sum();
        100.0 * 10.0 * spikes as f64 / (cycles as f64 * (steps * shape.granule_cells()) as f64)
    }

    /// The mean weight of the spikes in some slots, if there were any.
    pub fn mean_weight(&self, slots: Range<usize>) -> Option<f64> {
        let (spikes, sum) = self.weighed[slots].iter().fold((0, 0), |a, b| (a.0 + b.0, a.1 + b.1));
        (spikes > 0).then(|| sum as f64 / spikes as f64 / f64::from(WEIGHT_UNIT))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_step_falls_in_its_slot() {
        for period in [1, 7, 199, 200, 333, 2000] {
            let slots = slots(period);
            assert!((0..period).all(|time| slot_of(time, period) == slots.of(time)), "{period}");
        }
    }
}
