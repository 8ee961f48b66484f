//! The granule cells over the cycle: how many fire, which, and with what weights.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::Bins;
use super::window::MOST_RASTER_SPIKES;
use crate::circuit::weights::{MEASURED_WEIGHT_UNIT, measured_weight};
use crate::circuit::{Population, Shape};
use crate::models::network::protocol::Plan;
use crate::models::network::simulation::Step;

/// A slot is 10 ms of the published cycle.
pub(super) const SLOTS: usize = 200;
pub(crate) const WEIGHT_LEVELS: usize = 20;
const RASTER_CELLS: usize = 256;
/// A long cycle's raster has as many cells as would fill half of its room at this rate.
const EXPECTED_HZ: usize = 5;
/// Of how many evenly spaced cells the spikes are counted by weight, at most.
const WEIGHED_CELLS: usize = 4096;

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Granules {
    /// In each slot of the phase's last window.
    spikes: Vec<u64>,
    /// In each slot of the phase's last cycle: the spikes, and the sum of their weights.
    weighed: Vec<(u64, u64)>,
    /// Those of a sample of the cells, counted in equal bins of their weights.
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

/// The raster has the multiples of the first, and the multiples of the second are weighed.
fn strides(shape: &Shape, period: usize) -> [u32; 2] {
    let in_raster = (MOST_RASTER_SPIKES * 1000 / (EXPECTED_HZ * period)).clamp(1, RASTER_CELLS);
    [in_raster, WEIGHED_CELLS].map(|wanted| shape.granule_cells().div_ceil(wanted) as u32)
}

/// The cells whose own spikes `sample` needs.
pub(super) fn sampled_cells(shape: &Shape, period: usize) -> impl Iterator<Item = u32> {
    let multiples = |stride| (0..shape.granule_cells() as u32).step_by(stride as usize);
    strides(shape, period).into_iter().flat_map(multiples)
}

impl Granules {
    pub(super) fn count(&mut self, period: usize, step: &Step) {
        self.spikes.resize(SLOTS.min(period), 0);
        self.spikes[slot_of(step.time, period)] += step.granule_count as u64;
    }

    /// `weights` are those that act, unless they are all 1.
    pub(super) fn sample(
        &mut self,
        plan: &Plan,
        period: usize,
        step: &Step,
        weights: Option<&[f32]>,
    ) {
        let (shape, slot) = (&plan.shape, slot_of(step.time, period));
        let highest = measured_weight(plan.experiment.plasticity.highest_weight());
        self.weighed.resize(SLOTS.min(period), (0, 0));
        self.weighed[slot].0 += step.granule_count as u64;
        self.weighed[slot].1 += step.granule_weight;

        let [in_raster, weighed] = strides(shape, period).map(|stride| {
            step.of(Population::Granule).iter().filter(move |cell| cell.is_multiple_of(stride))
        });
        self.by_weight.resize(SLOTS.min(period), [0; WEIGHT_LEVELS]);
        for &cell in weighed {
            let weight = measured_weight(weights.map_or(1.0, |weights| weights[cell as usize]));
            let level = weight as usize * WEIGHT_LEVELS / highest as usize;
            self.by_weight[slot][level.min(WEIGHT_LEVELS - 1)] += 1;
        }
        if self.raster.len() < 2 * MOST_RASTER_SPIKES {
            let start = self.raster.len();
            self.raster.extend(in_raster.map(|&cell| (step.time as u32, cell)));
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
        (spikes > 0).then(|| sum as f64 / spikes as f64 / MEASURED_WEIGHT_UNIT)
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
