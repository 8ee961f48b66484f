//! Cells of any population but the granule cells. Twin of `shaders/cells.wgsl`.

use fearless_simd::prelude::*;

use super::rule::CellRule;
use super::vector::{Aligned, lanes, load, set_bits, store};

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
        let [voltage, ahp, first, second, third] = &mut self.parts;
        for vector in 0..self.count.div_ceil(lanes(simd)) {
            let mut cells = [
                load(simd, voltage, vector),
                load(simd, ahp, vector),
                load(simd, first, vector),
                load(simd, second, vector),
                load(simd, third, vector),
            ];
            let above = rule.step(simd, &mut cells);
            store(simd, voltage, vector, cells[0]);
            store(simd, ahp, vector, cells[1]);
            store(simd, first, vector, cells[2]);
            store(simd, second, vector, cells[3]);
            store(simd, third, vector, cells[4]);
            for cell in set_bits(above).map(|lane| vector * lanes(simd) + lane) {
                if cell >= self.count || fires(cell) {
                    rule.after_spike(&mut voltage[cell], &mut ahp[cell]);
                }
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
