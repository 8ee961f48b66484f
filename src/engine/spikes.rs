//! The spikes of a batch of steps.

use crate::circuit::{Population, split_mix};

#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub(crate) struct Spikes {
    pub first_step: u64,
    /// By `Population as usize`.
    pub(super) cells: [Train; 6],
    pub(super) mossy: Train,
    pub(super) granule_totals: Vec<Total>,
}

/// Sums over the granule spikes of one step, watched or not.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct Total {
    pub count: u32,
    /// Of `signature`, wrapping.
    pub checksum: u32,
    pub measured_weight: u64,
}

/// What a cell's spike adds to its step's checksum. Twin of `shaders/tally.wgsl`.
#[inline(always)]
pub(super) fn signature(cell: u32) -> u32 {
    let mixed = cell.wrapping_add(1).wrapping_mul(0x9E37_79B1);
    (mixed ^ (mixed >> 15)).wrapping_mul(0x85EB_CA77)
}

impl Spikes {
    pub fn steps(&self) -> usize {
        self.mossy.ends.len()
    }

    /// The cells that spiked at step `first_step + offset`, in no set order. Of the granule cells,
    /// only the watched ones.
    pub fn at(&self, population: Population, offset: usize) -> &[u32] {
        self.cells[population as usize].at(offset)
    }

    /// How many granule cells spiked at that step, watched or not.
    pub fn granule_count(&self, offset: usize) -> usize {
        self.granule_totals[offset].count as usize
    }

    /// The sum of their `measured_weight` in the first zone, but 0 while no cell is watched.
    pub fn granule_weight(&self, offset: usize) -> u64 {
        self.granule_totals[offset].measured_weight
    }

    /// Carries a checksum of all spikes, watched or not, on through this batch.
    pub fn checksum_after(&self, before: u64) -> u64 {
        let step = |checksum: u64, (offset, total): (usize, &Total)| {
            let mut sum = u64::from(total.checksum) << 32 | u64::from(total.count);
            for (kind, train) in (1_u64..).zip(self.cells[1..].iter().chain([&self.mossy])) {
                for &id in train.at(offset) {
                    sum = sum.wrapping_add(split_mix(kind << 32 | u64::from(id)));
                }
            }
            split_mix(checksum ^ sum)
        };
        self.granule_totals.iter().enumerate().fold(before, step)
    }

    /// The nucleus's mossy fibres that spiked at that step, in ascending order.
    pub fn mossy_at(&self, offset: usize) -> &[u32] {
        self.mossy.at(offset)
    }

    pub(super) fn restart(&mut self, first_step: u64) {
        self.first_step = first_step;
        self.granule_totals.clear();
        for train in self.cells.iter_mut().chain([&mut self.mossy]) {
            train.ids.clear();
            train.ends.clear();
        }
    }
}

/// One population's spikes, step after step.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub(super) struct Train {
    pub ids: Vec<u32>,
    /// Where each step's ids end.
    pub ends: Vec<usize>,
}

impl Train {
    pub fn at(&self, offset: usize) -> &[u32] {
        let start = offset.checked_sub(1).map_or(0, |before| self.ends[before]);
        &self.ids[start..self.ends[offset]]
    }

    pub fn end_step(&mut self) {
        self.ends.push(self.ids.len());
    }

    /// Fills an empty train from (offset, id) in any order.
    pub fn sort_in(&mut self, steps: usize, spikes: impl Iterator<Item = (usize, u32)> + Clone) {
        self.ends.resize(steps, 0);
        spikes.clone().for_each(|(offset, _)| self.ends[offset] += 1);
        // Each end starts at its step's start, and moves on as the step fills.
        let mut start = 0;
        for end in &mut self.ends {
            start += std::mem::replace(end, start);
        }
        self.ids.resize(start, 0);
        spikes.for_each(|(offset, id)| {
            self.ids[self.ends[offset]] = id;
            self.ends[offset] += 1;
        });
    }
}
