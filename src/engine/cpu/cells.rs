//! Cells of any population but the granule cells. Twin of `shaders/cells.wgsl`.

use fearless_simd::prelude::*;

use super::rule::CellRule;
use super::vector::{Aligned, Words, lanes, load, set_bits, store};

/// A step is a long chain of products, so this many vectors take it side by side.
const ABREAST: usize = 4;

#[derive(Debug, Clone)]
pub(super) struct Cells {
    pub count: usize,
    /// V, h and three traces. Those are as the next step will see them, but for input spikes,
    /// which act at once.
    parts: [Aligned; 5],
}

impl Cells {
    pub fn at_rest(count: usize, rule: &impl CellRule) -> Self {
        Self { count, parts: [rule.rest(), 0, 0, 0, 0].map(|word| Aligned::filled(word, count)) }
    }

    /// Takes a step and decays the traces, to which the caller then adds this step's spikes.
    /// `fires` is asked of each cell that is above the threshold.
    #[inline(always)]
    pub fn step<S: Simd>(
        &mut self,
        simd: S,
        rule: &impl CellRule,
        mut fires: impl FnMut(usize) -> bool,
    ) {
        let vectors = self.count.div_ceil(lanes(simd));
        for first in (0..vectors - vectors % ABREAST).step_by(ABREAST) {
            self.step_vectors::<S, ABREAST>(simd, rule, first, &mut fires);
        }
        for vector in vectors - vectors % ABREAST..vectors {
            self.step_vectors::<S, 1>(simd, rule, vector, &mut fires);
        }
    }

    #[inline(always)]
    fn step_vectors<S: Simd, const N: usize>(
        &mut self,
        simd: S,
        rule: &impl CellRule,
        first: usize,
        fires: &mut impl FnMut(usize) -> bool,
    ) {
        let (own, mut cells) =
            (first * lanes(simd)..(first + N) * lanes(simd), [[Words::<S>::splat(simd, 0); 5]; N]);
        for (part, words) in self.parts.iter().enumerate() {
            let words = &words[own.clone()];
            for (at, cells) in cells.iter_mut().enumerate() {
                cells[part] = load(simd, words, at);
            }
        }
        let above = rule.step(simd, &mut cells);
        for (part, words) in self.parts.iter_mut().enumerate() {
            let words = &mut words[own.clone()];
            for (at, cells) in cells.iter().enumerate() {
                store(simd, words, at, cells[part]);
            }
        }
        let [voltage, ahp, ..] = &mut self.parts;
        let above = above.iter().rev().fold(0, |all, mask| all << lanes(simd) | mask);
        for cell in set_bits(above).map(|lane| own.start + lane) {
            if cell >= self.count || fires(cell) {
                rule.after_spike(&mut voltage[cell], &mut ahp[cell]);
            }
        }
    }

    #[inline(always)]
    pub fn traces(&mut self, trace: usize) -> &mut [u32] {
        &mut self.parts[2 + trace]
    }

    #[inline(always)]
    pub fn add_spikes(&mut self, rule: &impl CellRule, trace: usize, cell: usize, spikes: u32) {
        let word = &mut self.traces(trace)[cell];
        *word = rule.add_spikes(trace, *word, spikes as i32);
    }

    /// Appends V, h and the traces of each cell.
    pub fn save(&self, words: &mut Vec<u32>) {
        (0..self.count).for_each(|cell| words.extend(self.parts.iter().map(|part| part[cell])));
    }

    /// Takes as many words as `save` gives.
    pub fn restore(&mut self, words: &mut impl Iterator<Item = u32>) {
        for cell in 0..self.count {
            self.parts.iter_mut().zip(&mut *words).for_each(|(part, word)| part[cell] = word);
        }
    }

    /// Of floats.
    pub fn first_non_finite(&self) -> Option<usize> {
        self.parts[0][..self.count].iter().position(|&word| !f32::from_bits(word).is_finite())
    }
}
