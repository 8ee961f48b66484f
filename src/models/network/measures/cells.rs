//! Single granule cells over the last cycles of a phase that has `granular_code`.

use serde::{Deserialize, Serialize};

/// How many evenly spaced cells are followed, at most.
const CELLS: usize = 256;
/// Every so many of those also keep each spike.
const KEPT_EVERY: usize = 8;
const KEPT_CYCLES: u32 = 100;
const MOST_KEPT_SPIKES: usize = 60_000;
const SLOTS: usize = 50;
pub(super) const BYTES: usize = 8 * CELLS * SLOTS + 12 * MOST_KEPT_SPIKES;

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Cells {
    /// The cells followed are the multiples of this.
    stride: usize,
    cycles: u32,
    /// Each cell's spikes in each slot, with odd and even cycles apart.
    counts: Vec<Vec<[u32; 2]>>,
    /// The cycle, the time and the place in the sample, in that order.
    spikes: Vec<(u32, u32, u32)>,
}

/// The cells whose own spikes it needs.
pub(super) fn followed(population: usize) -> impl Iterator<Item = u32> {
    (0..population as u32).step_by(population.div_ceil(CELLS))
}

impl Cells {
    /// `population` counts all the granule cells. A cycle counts only if it is seen from its start.
    pub(super) fn observe(&mut self, period: usize, time: usize, fired: &[u32], population: usize) {
        if time == 0 {
            self.stride = population.div_ceil(CELLS);
            self.counts.resize(population.div_ceil(self.stride), vec![[0; 2]; SLOTS.min(period)]);
            self.cycles += 1;
        }
        if self.cycles == 0 {
            return;
        }
        let (slot, start) = (time * self.slots() / period, self.spikes.len());
        let has_room = self.cycles <= KEPT_CYCLES && start < MOST_KEPT_SPIKES;
        let sampled = fired.iter().filter(|cell| cell.is_multiple_of(self.stride as u32));
        for place in sampled.map(|&cell| cell as usize / self.stride) {
            self.counts[place][slot][self.cycles as usize % 2] += 1;
            if has_room && place.is_multiple_of(KEPT_EVERY) {
                self.spikes.push((self.cycles, time as u32, place as u32));
            }
        }
        self.spikes[start..].sort_unstable();
    }

    pub fn cycles(&self) -> u32 {
        self.cycles
    }

    pub fn followed(&self) -> usize {
        self.counts.len()
    }

    pub fn slots(&self) -> usize {
        self.counts.first().map_or(0, Vec::len)
    }

    /// The number of the cell at a place in the sample.
    pub fn id(&self, place: usize) -> usize {
        place * self.stride
    }

    /// A cell's spikes in each slot, in the even cycles (0), the odd ones (1), or both.
    pub fn profile(&self, place: usize, halves: &[usize]) -> Vec<f64> {
        let sum = |slot: &[u32; 2]| halves.iter().map(|&half| f64::from(slot[half])).sum();
        self.counts[place].iter().map(sum).collect()
    }

    /// The places of the cells that have a raster.
    pub fn kept(&self) -> impl Iterator<Item = usize> {
        (0..self.counts.len()).step_by(KEPT_EVERY)
    }

    /// The cycle, from 1, and the time of each spike.
    pub fn raster(&self, place: usize) -> impl Iterator<Item = (u32, u32)> {
        let own = self.spikes.iter().filter(move |spike| spike.2 as usize == place);
        own.map(|&(cycle, time, _)| (cycle, time))
    }
}
