//! The spikes of a batch of steps.

use crate::circuit::Population;

#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub(crate) struct Spikes {
    pub first_step: u64,
    /// By `Population as usize`.
    pub(super) cells: [Train; 6],
    pub(super) mossy: Train,
}

impl Spikes {
    pub fn steps(&self) -> usize {
        self.mossy.ends.len()
    }

    /// The cells that spiked at step `first_step + offset`, in no set order.
    pub fn at(&self, population: Population, offset: usize) -> &[u32] {
        self.cells[population as usize].at(offset)
    }

    /// The nucleus's mossy fibres that spiked at that step, in ascending order.
    pub fn mossy_at(&self, offset: usize) -> &[u32] {
        self.mossy.at(offset)
    }

    pub(super) fn restart(&mut self, first_step: u64) {
        self.first_step = first_step;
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
}
