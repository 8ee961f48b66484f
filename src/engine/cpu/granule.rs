//! Granule cells, two steps for each trip through memory. Twin of `shaders/granule.wgsl`.
//!
//! A vector's lanes are neighbouring clusters, so inhibition stays in registers.

use std::marker::PhantomData;
use std::ops::Range;
use std::sync::atomic::Ordering::Relaxed;

use fearless_simd::prelude::*;

use super::dendrites::MARGIN;
use super::events::Events;
use super::layer::Mail;
use super::noise::{Odds, counters};
use super::rule::{CellRule, PARTS, STRIP_LINES, Scratch, Strip, VOLTAGE};
use super::vector::{Aligned, Floats, MOST_LANES, Words, lanes, load, store};
use crate::circuit::Network;
use crate::engine::batch::{Batch, EVEN, ODD, Pass};

/// Prefetching costs a smaller network more than it saves, since the caches hold it.
const LEAST_WORDS_TO_PREFETCH: usize = 400_000;

/// The granule cells of up to `MOST_LANES` clusters: the unit of work of a thread.
#[derive(Debug)]
pub(super) struct Tile<R> {
    first_cluster: usize,
    pub clusters: usize,
    cells_per_cluster: usize,
    fibres: usize,
    lanes: usize,
    prefetches: bool,
    /// For each vector of clusters, the lines that hold `cells_per_cluster` rows.
    lines: Aligned,
    /// The fast and the slow trace of each cluster.
    pub inhibition: [[u32; MOST_LANES]; 2],
    mixes: [u32; MOST_LANES],
    /// Of the batch so far.
    pub spikes: Events,
    rule: PhantomData<R>,
}

impl<R: CellRule> Tile<R> {
    const CELL_BITS: usize = 32 / R::CELLS_PER_WORD;

    pub fn at_rest(first_cluster: usize, network: &Network, lanes: usize, granule: &R) -> Self {
        let shape = &network.shape;
        let clusters = (shape.clusters() - first_cluster).min(MOST_LANES);
        let words_per_cluster = shape.cells_per_cluster.div_ceil(R::CELLS_PER_WORD) * PARTS;
        let mut lines = Aligned::filled(0, clusters.next_multiple_of(lanes) * words_per_cluster);
        let rest = granule.rest() << (32 - Self::CELL_BITS);
        for line in lines.chunks_exact_mut(PARTS * lanes) {
            line[VOLTAGE * lanes..][..lanes].fill(rest | rest >> (32 - Self::CELL_BITS));
        }
        let mut mixes = [0; MOST_LANES];
        mixes[..clusters].copy_from_slice(&network.deal.clusters[first_cluster..][..clusters]);
        Self {
            first_cluster,
            clusters,
            cells_per_cluster: shape.cells_per_cluster,
            fibres: shape.granule_fibres,
            lanes,
            prefetches: shape.granule_cells() / R::CELLS_PER_WORD >= LEAST_WORDS_TO_PREFETCH,
            lines,
            inhibition: [[0; MOST_LANES]; 2],
            mixes,
            spikes: Events::from_cell(first_cluster * shape.cells_per_cluster),
            rule: PhantomData,
        }
    }

    #[inline(always)]
    pub fn advance<S: Simd>(
        &mut self,
        simd: S,
        granule: &R,
        batch: &Batch,
        pass: &Pass,
        mail: &Mail,
        scratch: &mut Scratch,
    ) {
        let (cells, line_words) = (self.cells_per_cluster, PARTS * lanes(simd));
        let vector_words = cells.div_ceil(R::CELLS_PER_WORD) * line_words;
        let [even, odd] = pass.offsets;
        let thresholds = [batch.thresholds_at(even), batch.thresholds_at(odd)];
        let offsets = [even.unwrap_or(0), odd.unwrap_or(0)];
        for vector in 0..self.clusters.div_ceil(lanes(simd)) {
            let first_lane = vector * lanes(simd);
            let first_cluster = self.first_cluster + first_lane;
            let clusters = (self.clusters - first_lane).min(lanes(simd));
            let [fast, slow] = &mut self.inhibition;
            let mut traces: [Words<S>; 2] = [load(simd, fast, vector), load(simd, slow, vector)];
            let arriving = mail.take_inhibition(simd, pass, first_cluster);
            let even = granule.inhibit(simd, &mut traces, arriving & 0xFFFF, pass, EVEN);
            let shared = [even, granule.inhibit(simd, &mut traces, arriving >> 16, pass, ODD)];
            store(simd, fast, vector, traces[0]);
            store(simd, slow, vector, traces[1]);

            let odds = &Odds::new(simd, self.fibres, thresholds, &self.mixes[first_lane..]);
            let mut counts = [0_u32; MOST_LANES];
            let lines = &mut self.lines[vector * vector_words..][..vector_words];
            for (index, lines) in lines.chunks_mut(STRIP_LINES * line_words).enumerate() {
                let first_row = index * STRIP_LINES * R::CELLS_PER_WORD;
                let source = |lane: usize| {
                    ((first_cluster + lane) * cells.div_ceil(R::CELLS_PER_WORD)
                        + index * STRIP_LINES) as u32
                };
                let counters = counters(simd, &pass.keys, source);
                let strip = Strip { lines, pass, counters, odds, prefetches: self.prefetches };
                granule.advance_strip(simd, strip, &shared, scratch, |side, lane, row| {
                    if lane < clusters && first_row + row < cells {
                        counts[lane % MOST_LANES] += 1 << (16 * side);
                        self.spikes
                            .push(offsets[side], (first_lane + lane) * cells + first_row + row);
                    }
                });
            }
            let posted = &mail.granule_counts[MARGIN + first_cluster..][..lanes(simd)];
            posted.iter().zip(counts).for_each(|(posted, count)| posted.store(count, Relaxed));
        }
    }

    /// For those of `cells` that the tile has, in order: the word that holds one part of the cell,
    /// and how far up in it.
    fn places(
        &self,
        part: usize,
        cells: &Range<usize>,
    ) -> impl Iterator<Item = (usize, usize)> + use<R> {
        let (size, lanes, first) = (self.cells_per_cluster, self.lanes, self.spikes.first_cell);
        let wanted = cells.start.saturating_sub(first)..cells.end.saturating_sub(first);
        (0..self.clusters).flat_map(move |cluster| {
            let first_line = cluster / lanes * size.div_ceil(R::CELLS_PER_WORD);
            let within = |cell: usize| cell.saturating_sub(cluster * size).min(size);
            (within(wanted.start)..within(wanted.end)).map(move |row| {
                let line = first_line + row / R::CELLS_PER_WORD;
                let word = (line * PARTS + part) * lanes + cluster % lanes;
                (word, row % R::CELLS_PER_WORD * Self::CELL_BITS)
            })
        })
    }

    /// Halves keep their sign.
    pub fn save(&self, part: usize, cells: &Range<usize>, words: &mut Vec<u32>) {
        let spare = 32 - Self::CELL_BITS;
        self.places(part, cells).for_each(|(word, shift)| {
            words.push(((self.lines[word] >> shift << spare) as i32 >> spare) as u32);
        });
    }

    /// Takes as many words as `save` gives.
    pub fn restore(
        &mut self,
        part: usize,
        cells: &Range<usize>,
        words: &mut impl Iterator<Item = u32>,
    ) {
        let mask = u32::MAX >> (32 - Self::CELL_BITS);
        for ((word, shift), value) in self.places(part, cells).zip(words) {
            self.lines[word] = self.lines[word] & !(mask << shift) | (value & mask) << shift;
        }
    }

    /// Of floats.
    #[inline(always)]
    pub fn first_non_finite<S: Simd>(&self, simd: S) -> Option<usize> {
        let mut any = false;
        for line in self.lines.chunks_exact(PARTS * lanes(simd)) {
            any |= load::<S, Floats<S>>(simd, line, VOLTAGE).is_finite().any_false();
        }
        let is_faulty = |(word, _): (usize, usize)| !f32::from_bits(self.lines[word]).is_finite();
        let place = any.then(|| self.places(VOLTAGE, &(0..usize::MAX)).position(is_faulty))??;
        Some(self.spikes.first_cell + place)
    }
}
