//! What an engine is asked to do in one call, and the tallies that it keeps meanwhile.

use crate::circuit::Drives;

#[derive(Debug, Clone, Copy)]
pub(crate) struct Stretch<'a> {
    pub drives: &'a Drives,
    pub watch: &'a Watch,
    pub tallying: Tallying,
    /// A promise that the next stretch has this input to its granule cells, and the same
    /// constants. The granular layer depends on no weight, so it can go on while the host learns.
    pub upcoming: Option<&'a Drives>,
}

impl<'a> Stretch<'a> {
    /// Nothing watched, tallied or promised.
    pub fn plain(drives: &'a Drives) -> Self {
        Self { drives, watch: &Watch::Nothing, tallying: Tallying::Off, upcoming: None }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Tallying {
    Off,
    On,
    /// On, with a promise that the tallies are taken next if the stretch comes to its end.
    Closing,
}

/// The granule cells whose own spikes reach the host.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) enum Watch {
    Nothing,
    /// In ascending order.
    Cells(Vec<u32>),
    All,
}

impl Watch {
    pub fn of(cells: impl IntoIterator<Item = u32>) -> Self {
        let mut cells = Vec::from_iter(cells);
        cells.sort_unstable();
        cells.dedup();
        if cells.is_empty() { Self::Nothing } else { Self::Cells(cells) }
    }

    pub fn and(self, other: Self) -> Self {
        match (self, other) {
            (Self::All, _) | (_, Self::All) => Self::All,
            (Self::Nothing, only) | (only, Self::Nothing) => only,
            (Self::Cells(ours), Self::Cells(theirs)) => Self::of(ours.into_iter().chain(theirs)),
        }
    }

    /// A bit for each of so many cells.
    pub(super) fn bits(&self, cells: usize) -> Vec<u32> {
        let mut bits = vec![if *self == Self::All { u32::MAX } else { 0 }; cells.div_ceil(32)];
        if let Self::Cells(ids) = self {
            ids.iter().for_each(|&id| bits[id as usize / 32] |= 1 << (id % 32));
        }
        bits
    }
}

/// Of a run of neighbouring granule cells.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Tallies<'a> {
    pub first_cell: usize,
    pub spikes: &'a [u32],
    /// An equal part for each zone, which may be longer than needed.
    pub(super) pairs: &'a [u32],
}

impl Tallies<'_> {
    /// Each cell's pairs with the olive spikes of one of so many zones.
    pub fn pairs(&self, zone: usize, zones: usize) -> &[u32] {
        &self.pairs[zone * (self.pairs.len() / zones)..][..self.spikes.len()]
    }
}
