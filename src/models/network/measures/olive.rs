//! A sample of an olive's spikes over a run of any length.

use serde::{Deserialize, Serialize};

use super::window::MOST_RASTER_SPIKES;

/// The sample has at most this many of the run's cycles.
const CYCLES: usize = 800;

/// After so many cycles, the sample has one in this many.
pub(crate) fn olive_stride(cycles: usize) -> usize {
    cycles.div_ceil(CYCLES).next_power_of_two()
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct OliveRaster {
    /// The run's cycle, from 0, and the time.
    pub spikes: Vec<(u32, u32)>,
    /// Whether it has run out of room.
    pub is_cut: bool,
}

impl OliveRaster {
    pub(super) fn add(&mut self, cycle: usize, time: usize) {
        if !self.is_cut && cycle.is_multiple_of(olive_stride(cycle + 1)) {
            self.spikes.push((cycle as u32, time as u32));
            self.is_cut = self.spikes.len() >= MOST_RASTER_SPIKES;
        }
    }

    /// Makes room as the run's `cycle` begins.
    pub(super) fn thin(&mut self, cycle: usize) {
        let stride = olive_stride(cycle + 1);
        if stride > olive_stride(cycle) {
            self.spikes.retain(|spike| spike.0.is_multiple_of(stride as u32));
        }
    }
}
