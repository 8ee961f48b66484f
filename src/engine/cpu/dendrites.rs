//! Sums the granule spikes that each Golgi cell hears.
//!
//! Neighbouring cells listen to neighbouring clusters, so one load serves all the cells of a block
//! that have a link at the same offset.

use std::ops::Range;
use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;

use fearless_simd::prelude::*;
use fearless_simd::{mask32x16, u32x16};

use super::vector::MOST_LANES;
use crate::circuit::{Links, Shape};

/// The clusters' counts have so many words before them and after, which a load may reach into.
pub(super) const MARGIN: usize = MOST_LANES;

/// One load for a block of `MOST_LANES` cells.
#[derive(Debug, Clone, Copy)]
struct Tap {
    /// Of the first cell's count, in the copy of the sources.
    place: u32,
    /// A bit for each cell that has this link.
    cells: u16,
}

#[derive(Debug)]
pub(super) struct Dendrites {
    /// The counts that the taps read. Atomics do not load as vectors, so they are copied first.
    sources: Vec<Range<usize>>,
    blocks: Vec<Box<[Tap]>>,
    /// So many counts are sure to add up within 16 bits.
    taps_per_sum: usize,
}

impl Dendrites {
    pub fn new(cells: Range<usize>, links: &Links, shape: &Shape) -> Self {
        let block = |first: usize| taps_of(first..cells.end.min(first + MOST_LANES), links);
        let mut blocks = Vec::from_iter(cells.clone().step_by(MOST_LANES).map(block));
        let mut taps = Vec::from_iter(blocks.iter_mut().flatten());
        taps.sort_unstable_by_key(|tap| tap.place);
        let (mut sources, mut copied) = (Vec::<Range<usize>>::new(), 0);
        for tap in taps {
            let (start, end) = (tap.place as usize, tap.place as usize + MOST_LANES);
            match sources.last_mut().filter(|last| last.end >= start) {
                Some(last) => copied += end - std::mem::replace(&mut last.end, end),
                None => {
                    sources.push(start..end);
                    copied += MOST_LANES;
                }
            }
            tap.place = (copied - MOST_LANES) as u32;
        }
        Self { sources, blocks, taps_per_sum: usize::from(u16::MAX) / shape.cells_per_cluster }
    }

    /// Fills in each cell's spikes of the even and of the odd step.
    #[inline(always)]
    pub fn listen<S: Simd>(
        &self,
        simd: S,
        counts: &[AtomicU32],
        copy: &mut Vec<u32>,
        [even, odd]: [&mut [u32]; 2],
    ) {
        copy.clear();
        for source in &self.sources {
            copy.extend(counts[source.clone()].iter().map(|count| count.load(Relaxed)));
        }
        let zero = u32x16::splat(simd, 0);
        let sums = even.chunks_exact_mut(MOST_LANES).zip(odd.chunks_exact_mut(MOST_LANES));
        for (taps, (even, odd)) in self.blocks.iter().zip(sums) {
            let mut sums = [zero; 2];
            for taps in taps.chunks(self.taps_per_sum) {
                let mut both = zero;
                for &Tap { place, cells } in taps {
                    let heard = &copy[place as usize..place as usize + MOST_LANES];
                    let linked = mask32x16::from_bitmask(simd, cells.into());
                    both +=
                        linked.to_vector().bitcast::<u32x16<S>>() & u32x16::from_slice(simd, heard);
                }
                sums = [sums[0] + (both & 0xFFFF), sums[1] + (both >> 16)];
            }
            sums[0].store_slice(even);
            sums[1].store_slice(odd);
        }
    }
}

/// With their places among the counts. A link that is there twice gets two.
fn taps_of(cells: Range<usize>, links: &Links) -> Box<[Tap]> {
    let of_cell = |(lane, cell): (u32, usize)| {
        links.of(cell).iter().map(move |&cluster| (MARGIN as u32 + cluster - lane, 1_u16 << lane))
    };
    let mut all = Vec::from_iter((0..).zip(cells).flat_map(of_cell));
    all.sort_unstable();
    let mut taps = Vec::<Tap>::new();
    for (place, cell) in all {
        let alike = taps.iter_mut().rev().take_while(|tap| tap.place == place);
        match alike.filter(|tap| tap.cells & cell == 0).last() {
            Some(tap) => tap.cells |= cell,
            None => taps.push(Tap { place, cells: cell }),
        }
    }
    taps.into()
}

#[cfg(test)]
mod tests {
    use fearless_simd::dispatch;

    use super::*;
    use crate::circuit::{Parameters, Wiring, split_mix};
    use crate::engine::cpu::InstructionSet;

    #[test]
    fn each_cell_hears_the_sum_over_its_links() {
        // On the first grid the dendrites wrap round, and on the last the sums pass 16 bits.
        for (grid, cells_per_cluster) in [([2, 3], 5), ([6, 21], 100), ([10, 40], 9000)] {
            let parameters = Parameters { grid, cells_per_cluster, ..Parameters::default() };
            let (shape, links) = (parameters.shape(), Wiring::draw(&parameters).dendrites);
            let count = |place: usize, side: usize| {
                (split_mix((2 * place + side) as u64) % (cells_per_cluster as u64 + 1)) as u32
            };
            let places = 0..shape.clusters() + 2 * MARGIN;
            let counts =
                Vec::from_iter(places.map(|at| (count(at, 0) | count(at, 1) << 16).into()));
            let cells = shape.clusters() / 3..shape.clusters();
            let dendrites = Dendrites::new(cells.clone(), &links, &shape);
            for instructions in InstructionSet::available() {
                let mut heard = [[0; 400]; 2];
                let [even, odd] = &mut heard;
                dispatch!(instructions.0, simd => dendrites.listen(simd, &counts, &mut Vec::new(), [even, odd]));
                for (side, heard) in heard.iter().enumerate() {
                    let sum = |cell| {
                        links.of(cell).iter().map(|&of| count(MARGIN + of as usize, side)).sum()
                    };
                    assert_eq!(heard[..cells.len()], Vec::<u32>::from_iter(cells.clone().map(sum)));
                }
            }
        }
    }
}
