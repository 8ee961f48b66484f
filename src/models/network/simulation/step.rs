//! What plasticity and the measures see of a step.

use crate::circuit::{Population, Shape};
use crate::engine::Spikes;

/// The spikes of one step.
#[derive(Default)]
pub(crate) struct Step<'a> {
    /// Within the cycle.
    pub time: usize,
    /// By `Population as usize`, in no set order. Of the granule cells, only the watched ones.
    pub cells: [&'a [u32]; 6],
    /// Of the nuclei's fibres, in ascending order.
    pub mossy: &'a [u32],
    /// As `Spikes` has them.
    pub granule_count: usize,
    pub granule_weight: u64,
    /// After the step, under the stimulus `vor`.
    pub eye_velocity: f64,
}

impl<'a> Step<'a> {
    pub fn within(spikes: &'a Spikes, offset: usize, time: usize) -> Self {
        Self {
            time,
            cells: Population::ALL.map(|population| spikes.at(population, offset)),
            mossy: spikes.mossy_at(offset),
            granule_count: spikes.granule_count(offset),
            granule_weight: spikes.granule_weight(offset),
            eye_velocity: 0.0,
        }
    }

    pub fn of(&self, population: Population) -> &[u32] {
        self.cells[population as usize]
    }

    /// How many of one zone's Purkinje, nucleus or olive cells spiked.
    pub fn in_zone(&self, population: Population, shape: &Shape, zone: usize) -> usize {
        let cells = shape.cells(population) / shape.zones;
        let own = zone * cells..(zone + 1) * cells;
        self.of(population).iter().filter(|&&cell| own.contains(&(cell as usize))).count()
    }

    pub fn mossy_in_zone(&self, shape: &Shape, zone: usize) -> &[u32] {
        let start =
            |zone| self.mossy.partition_point(|&id| (id as usize) < zone * shape.nucleus_fibres);
        &self.mossy[start(zone)..start(zone + 1)]
    }

    /// By `Population as usize`, watched or not.
    pub fn counts(&self) -> [usize; 6] {
        let mut counts = self.cells.map(<[u32]>::len);
        counts[Population::Granule as usize] = self.granule_count;
        counts
    }
}
