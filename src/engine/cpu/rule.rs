//! All that the CPU engine leaves to the arithmetic: how a cell is held and stepped.

use fearless_simd::prelude::*;

use super::noise::Odds;
use super::vector::{Aligned, Integers, MOST_LANES, Words, lanes, load, prefetch, set_bits};
use crate::circuit::CellTypes;
use crate::engine::batch::Pass;

/// A line holds a word of each lane's cluster: a vector of each of these.
pub(super) const AMPA: usize = 0;
pub(super) const NMDA: usize = 1;
pub(super) const VOLTAGE: usize = 2;
pub(super) const AHP: usize = 3;
pub(super) const PARTS: usize = 4;

/// Lines that take both steps together, few enough to stay in the first-level cache.
pub(super) const STRIP_LINES: usize = 128;

/// The constants of one population. The state is in words, whatever they mean.
pub(super) trait CellRule: Copy + Send + Sync + 'static {
    /// Granule cells in a word, which are neighbours in their cluster.
    const CELLS_PER_WORD: usize;
    const CAN_DIVERGE: bool;

    /// What the cells of a cluster share in one step.
    type Shared<S: Simd>;

    /// By `Population as usize`. They are of this arithmetic.
    fn unpack(types: CellTypes) -> [Self; 6];

    fn rest(&self) -> u32;

    /// Takes a step of V and h and decays the three traces, of any cells but granule cells.
    /// Returns a bit for each lane that is above the threshold. The `N` vectors can overlap in time.
    fn step<S: Simd, const N: usize>(&self, simd: S, cells: &mut [[Words<S>; 5]; N]) -> [u64; N];

    fn after_spike(&self, voltage: &mut u32, ahp: &mut u32);

    fn add_spikes(&self, trace: usize, word: u32, spikes: i32) -> u32;

    /// `sum` has so many fractional `bits`.
    fn add_weights(&self, word: u32, sum: u64, bits: u32) -> u32;

    /// Takes the Golgi spikes of the step before into the clusters' two traces, if the pass has
    /// the step on this side.
    fn inhibit<S: Simd>(
        &self,
        simd: S,
        traces: &mut [Words<S>; 2],
        arriving: Integers<S>,
        pass: &Pass,
        side: usize,
    ) -> Self::Shared<S>;

    /// Takes granule cells through a pass, and shows each spike's side, lane and row in the strip.
    fn advance_strip<S: Simd>(
        &self,
        simd: S,
        strip: Strip<S>,
        shared: &[Self::Shared<S>; 2],
        scratch: &mut Scratch,
        on_spike: impl FnMut(usize, usize, usize),
    );
}

/// Up to `STRIP_LINES` lines of granule cells, with their input.
pub(super) struct Strip<'a, S: Simd> {
    pub lines: &'a mut [u32],
    pub pass: &'a Pass,
    /// Of the first row.
    pub counters: Words<S>,
    pub odds: &'a Odds<'a, S>,
    pub prefetches: bool,
}

/// A thread's working space.
#[derive(Debug)]
pub(super) struct Scratch {
    /// For each line, the even and the odd step's conductance without the after-hyperpolarisation.
    pub conductances: Aligned,
    /// For each line, a mask of the cells that spiked. Storing them all avoids a branch that cannot
    /// be predicted.
    pub spiking: [u32; STRIP_LINES],
    /// The clusters' spikes that a group of Golgi cells hears.
    pub counts: Vec<u32>,
}

impl Default for Scratch {
    fn default() -> Self {
        let conductances = Aligned::filled(0, STRIP_LINES * 2 * MOST_LANES);
        Self { conductances, spiking: [0; STRIP_LINES], counts: Vec::new() }
    }
}

impl Scratch {
    /// Shows each line with a spike among the first so many, with its mask.
    #[inline(always)]
    pub fn for_spiking_lines<S: Simd>(
        &self,
        simd: S,
        lines: usize,
        mut take: impl FnMut(usize, u32),
    ) {
        for (block, masks) in
            self.spiking.as_chunks::<64>().0.iter().enumerate().take(lines.div_ceil(64))
        {
            let mut empty = 0;
            for vector in 0..64 / lanes(simd) {
                empty |= load::<S, Words<S>>(simd, masks, vector).simd_eq(0).to_bitmask()
                    << (vector * lanes(simd));
            }
            for line in set_bits(!empty & u64::MAX >> (64 - (lines - 64 * block).min(64))) {
                take(64 * block + line, masks[line]);
            }
        }
    }
}

/// The steps of V work in the cache, so the memory is free to fetch the next strip meanwhile, half
/// on each side. Tiles are allocated in order, so that strip follows this one as a rule.
#[derive(Clone, Copy)]
pub(super) struct Fetcher(*const u32);

impl Fetcher {
    #[inline(always)]
    pub fn new(lines: &[u32], side: usize) -> Self {
        Self(lines.as_ptr().wrapping_add(lines.len() + side * lines.len() / 2))
    }

    #[inline(always)]
    pub fn fetch_beside<S: Simd>(self, simd: S, line: usize) {
        let half = PARTS / 2 * lanes(simd);
        for cache_line in 0..half.div_ceil(MOST_LANES) {
            prefetch(self.0.wrapping_add(line * half + cache_line * MOST_LANES));
        }
    }
}
