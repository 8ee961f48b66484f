//! A projection's edges, worked out on demand from links between whole blocks of cells.

use std::ops::Range;

/// Consecutive cells that are wired alike, such as a cluster or a row.
#[derive(Debug, Clone, Copy)]
pub(super) struct Blocks {
    pub source_cells: usize,
    pub target_cells: usize,
}

/// A link joins every cell of a block of sources to every cell of a block of targets, and one that
/// is listed twice does so twice. Edges are numbered by target, then by link, then by source.
pub(super) struct Pattern {
    source_cells: u64,
    target_cells: u64,
    links: Links,
}

enum Links {
    /// Block n to block n, for so many blocks.
    OneToOne(u64),
    Listed {
        /// (target, source), sorted.
        pairs: Vec<(u32, u32)>,
        /// Places in `pairs`, sorted by source.
        by_source: Vec<usize>,
    },
}

impl Pattern {
    /// `links` are pairs of a source block and a target block.
    pub fn listed(blocks: Blocks, links: impl Iterator<Item = (usize, usize)>) -> Self {
        let mut pairs =
            Vec::from_iter(links.map(|(source, target)| (target as u32, source as u32)));
        pairs.sort_unstable();
        let mut by_source = Vec::from_iter(0..pairs.len());
        by_source.sort_by_key(|&link| pairs[link].1);
        Self::new(blocks, Links::Listed { pairs, by_source })
    }

    /// Each of the `targets` has so many sources of its own.
    pub fn converging(sources_each: usize, targets: usize) -> Self {
        let blocks = Blocks { source_cells: sources_each, target_cells: 1 };
        Self::new(blocks, Links::OneToOne(targets as u64))
    }

    fn new(Blocks { source_cells, target_cells }: Blocks, links: Links) -> Self {
        Self { source_cells: source_cells as u64, target_cells: target_cells as u64, links }
    }

    pub fn edges(&self) -> u64 {
        self.links.count() * self.source_cells * self.target_cells
    }

    /// The ids of the edges onto a cell.
    pub fn afferent(&self, target: u64) -> Range<u64> {
        let links = self.links.onto(target / self.target_cells);
        let first = self.first_edge(&links, target % self.target_cells);
        first..first + (links.end - links.start) * self.source_cells
    }

    /// The sources of those edges, in their order.
    pub fn sources_of(&self, target: u64) -> impl Iterator<Item = u64> {
        self.links.onto(target / self.target_cells).flat_map(|link| {
            let block = self.links.ends(link).1;
            block * self.source_cells..(block + 1) * self.source_cells
        })
    }

    /// The ids of the edges from a cell.
    pub fn efferent(&self, source: u64) -> impl Iterator<Item = u64> {
        self.links.from(source / self.source_cells).flat_map(move |link| {
            let links = self.links.onto(self.links.ends(link).0);
            let offset = (link - links.start) * self.source_cells + source % self.source_cells;
            (0..self.target_cells).map(move |cell| self.first_edge(&links, cell) + offset)
        })
    }

    /// Of a cell, counted within the block on which these `links` end.
    fn first_edge(&self, links: &Range<u64>, cell: u64) -> u64 {
        (links.start * self.target_cells + cell * (links.end - links.start)) * self.source_cells
    }
}

impl Links {
    fn count(&self) -> u64 {
        match self {
            Self::OneToOne(count) => *count,
            Self::Listed { pairs, .. } => pairs.len() as u64,
        }
    }

    /// (target, source)
    fn ends(&self, link: u64) -> (u64, u64) {
        let Self::Listed { pairs, .. } = self else { return (link, link) };
        let (target, source) = pairs[link as usize];
        (target.into(), source.into())
    }

    fn onto(&self, target: u64) -> Range<u64> {
        let Self::Listed { pairs, .. } = self else { return target..target + 1 };
        places_of(target, pairs, |pair| pair.0)
    }

    fn from(&self, source: u64) -> impl Iterator<Item = u64> {
        let places = match self {
            Self::OneToOne(_) => source..source + 1,
            Self::Listed { pairs, by_source } => {
                places_of(source, by_source, |&link| pairs[link].1)
            }
        };
        places.map(move |place| match self {
            Self::OneToOne(_) => place,
            Self::Listed { by_source, .. } => by_source[place as usize] as u64,
        })
    }
}

/// Where the items of one block stand in a list that is sorted by block.
fn places_of<T>(block: u64, items: &[T], block_of: impl Fn(&T) -> u32) -> Range<u64> {
    let first_of = |block| items.partition_point(|item| u64::from(block_of(item)) < block) as u64;
    first_of(block)..first_of(block + 1)
}
