//! The spikes of one call.

use std::str::FromStr;

use crate::circuit::Shape;
use crate::error::{Error, Result};
use crate::text::suggest;
use crate::{circuit, engine};

/// A kind of cell or fibre. It parses from its name in lower case.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Population {
    /// Granule cells.
    Granule,
    /// Golgi cells.
    Golgi,
    /// Purkinje cells.
    Purkinje,
    /// Basket cells.
    Basket,
    /// The nuclei's cells, one for each zone, which are the network's output.
    Nucleus,
    /// The olive's cells, one for each zone, whose spikes teach.
    Olive,
    /// The mossy fibres of the nuclei.
    Mossy,
}

impl Population {
    /// In the order of their discriminants.
    pub(crate) const ALL: [Self; 7] = [
        Self::Granule,
        Self::Golgi,
        Self::Purkinje,
        Self::Basket,
        Self::Nucleus,
        Self::Olive,
        Self::Mossy,
    ];

    /// As scenarios and `spikes.h5` spell it.
    pub fn name(self) -> &'static str {
        self.of_cells().map_or("mossy", circuit::Population::name)
    }

    pub(super) fn size(self, shape: &Shape) -> usize {
        self.of_cells().map_or(shape.mossy_fibres(), |cells| shape.cells(cells))
    }

    fn of_cells(self) -> Option<circuit::Population> {
        Some(match self {
            Self::Granule => circuit::Population::Granule,
            Self::Golgi => circuit::Population::Golgi,
            Self::Purkinje => circuit::Population::Purkinje,
            Self::Basket => circuit::Population::Basket,
            Self::Nucleus => circuit::Population::Nucleus,
            Self::Olive => circuit::Population::Olive,
            Self::Mossy => return None,
        })
    }
}

impl FromStr for Population {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        Self::ALL.into_iter().find(|population| population.name() == name).ok_or_else(|| {
            let hint = suggest(name, Self::ALL.map(Self::name));
            Error::BadInput(format!("there is no population `{name}`; {hint}"))
        })
    }
}

/// One spike. Spikes are ordered by time, then by id.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Spike {
    /// Since the network was built. The first step is at 0.
    pub time_ms: u64,
    /// From 0 within the population, and zone after zone where each has its own.
    pub id: u32,
}

/// Every spike of one call of [`Network::advance`](super::Network::advance).
#[derive(Debug, Clone)]
pub struct Spikes {
    start_ms: u64,
    shape: Shape,
    /// Kept or not.
    granule_count: usize,
    /// By `Population as usize`, step after step. Sorting a step waits until someone asks.
    ids: [Vec<u32>; Population::ALL.len()],
    /// For each step, where each population's ids end.
    ends: Vec<[usize; Population::ALL.len()]>,
}

impl Spikes {
    pub(super) fn starting_at(start_ms: u64, shape: Shape) -> Self {
        Self { start_ms, shape, granule_count: 0, ids: Default::default(), ends: Vec::new() }
    }

    pub(super) fn append(&mut self, batch: &engine::Spikes) {
        for offset in 0..batch.steps() {
            for (population, ids) in Population::ALL.into_iter().zip(&mut self.ids) {
                let of_cells = population.of_cells().map(|cells| batch.at(cells, offset));
                ids.extend_from_slice(of_cells.unwrap_or(batch.mossy_at(offset)));
            }
            self.granule_count += batch.granule_count(offset);
            self.ends.push(self.ids.each_ref().map(Vec::len));
        }
    }

    /// How many spikes the population fired.
    pub fn count(&self, population: Population) -> usize {
        match population {
            Population::Granule => self.granule_count,
            _ => self.ids[population as usize].len(),
        }
    }

    /// How many each zone fired. The granule, Golgi and basket cells count in full for every zone,
    /// since the zones share them.
    pub fn counts_by_zone(&self, population: Population) -> Vec<usize> {
        let Some(size) = self.size_in_a_zone(population) else {
            return vec![self.count(population); self.shape.zones];
        };
        let mut counts = vec![0; self.shape.zones];
        self.ids[population as usize].iter().for_each(|&id| counts[id as usize / size] += 1);
        counts
    }

    /// The spikes of one zone, by its place in [`zones`](super::Network::zones). They keep their
    /// ids. A population that the zones share has all its spikes in each.
    pub fn in_zone(&self, population: Population, zone: usize) -> Vec<Spike> {
        let (mut spikes, size) = (self.of(population), self.size_in_a_zone(population));
        spikes.retain(|spike| size.is_none_or(|size| spike.id as usize / size == zone));
        spikes
    }

    fn size_in_a_zone(&self, population: Population) -> Option<usize> {
        use Population::{Basket, Golgi, Granule};
        let is_shared = matches!(population, Granule | Golgi | Basket);
        (!is_shared).then(|| population.size(&self.shape) / self.shape.zones)
    }

    /// The population's spikes, in order. The granule cells have none here unless they were
    /// [kept](super::Network::keep_granule_spikes).
    pub fn of(&self, population: Population) -> Vec<Spike> {
        let mut spikes = Vec::with_capacity(self.count(population));
        for (time_ms, ends) in (self.start_ms..).zip(&self.ends) {
            let start = spikes.len();
            let ids = &self.ids[population as usize][start..ends[population as usize]];
            spikes.extend(ids.iter().map(|&id| Spike { time_ms, id }));
            spikes[start..].sort_unstable_by_key(|spike| spike.id);
        }
        spikes
    }
}
