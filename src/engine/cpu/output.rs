//! Purkinje, basket, nucleus and olive cells. Twin of `shaders/output.wgsl`.
//!
//! Nothing here feeds back into the granular layer, so these cells follow a batch behind it.

use fearless_simd::prelude::*;

use super::membrane::Cells;
use super::noise::{OLIVE_SOURCE, counters, fibre_spikes, nucleus_source};
use super::vector::{lanes, set_bits};
use crate::circuit::Population::{self, Basket, Granule, Nucleus, Purkinje};
use crate::circuit::{Constants, PairNoise, Shape};
use crate::engine::Spikes;
use crate::engine::batch::{EVEN, ODD, Pass};
use crate::engine::state::OUTPUT_POPULATIONS;
use crate::engine::weights::{MOSSY_UNIT, fixed_mossy, fixed_parallel};

#[derive(Debug)]
pub(super) struct Output {
    shape: Shape,
    /// In the order of `OUTPUT_POPULATIONS`.
    pub cells: [Cells; 4],
    parallel_weights: Vec<u32>,
    mossy_weights: Vec<u32>,
    /// The rows of each Purkinje cell, one cell after another.
    dendrites: Vec<usize>,
    /// For each row, this step's granule spikes: summed by weight, and counted.
    rows: Vec<[u32; 2]>,
}

impl Output {
    pub fn at_rest(shape: Shape, constants: &Constants) -> Self {
        Self {
            shape,
            cells: OUTPUT_POPULATIONS
                .map(|each| Cells::at_rest(shape.cells(each), constants.of(each))),
            parallel_weights: vec![shape.parallel_weight_unit() as u32; shape.granule_cells()],
            mossy_weights: vec![MOSSY_UNIT as u32; shape.nucleus_fibres],
            dendrites: (0..shape.purkinje_cells())
                .flat_map(|cell| shape.rows_of_purkinje(cell))
                .collect(),
            rows: vec![[0; 2]; shape.rows],
        }
    }

    pub fn set_weights(&mut self, parallel: &[f32], mossy: &[f32]) {
        self.parallel_weights.clear();
        self.parallel_weights.extend(fixed_parallel(parallel, &self.shape));
        self.mossy_weights = fixed_mossy(mossy, &self.shape).collect();
    }

    /// Completes `spikes`, which holds the granular layer's.
    #[inline(always)]
    pub fn advance<S: Simd>(
        &mut self,
        simd: S,
        constants: &Constants,
        passes: &[Pass],
        spikes: &mut Spikes,
    ) {
        for pass in passes {
            for side in [EVEN, ODD] {
                let Some(offset) = pass.offsets[side] else { continue };
                self.draw_inputs(simd, &pass.noise, side, spikes);
                for (cells, population) in self.cells.iter_mut().zip(OUTPUT_POPULATIONS) {
                    let train = &mut spikes.cells[population as usize];
                    cells.step(simd, constants.of(population), |cell| train.ids.push(cell as u32));
                    train.end_step();
                }
                self.receive_parallel_fibres(spikes.at(Granule, offset));
                self.receive_inhibition(|population| spikes.at(population, offset));
            }
        }
    }

    #[inline(always)]
    fn draw_inputs<S: Simd>(
        &mut self,
        simd: S,
        noise: &PairNoise,
        side: usize,
        spikes: &mut Spikes,
    ) {
        let [_, _, nucleus, olive] = &mut self.cells;
        let thresholds = &noise.thresholds[side];
        let mut sum = 0;
        for (vector, weights) in self.mossy_weights.chunks(lanes(simd)).enumerate() {
            let first = vector * lanes(simd);
            let fibres = counters(simd, noise, |lane| nucleus_source(first + lane));
            let spiking = fibre_spikes::<S>(fibres, noise, side, thresholds.nucleus);
            for lane in set_bits(spiking & ((1 << weights.len()) - 1)) {
                sum += weights[lane];
                spikes.mossy.ids.push((first + lane) as u32);
            }
        }
        spikes.mossy.end_step();
        for trace in &mut nucleus.traces[..2] {
            trace[0] += sum as f32 / MOSSY_UNIT;
        }
        let fibre = counters(simd, noise, |_| OLIVE_SOURCE);
        olive.traces[0][0] += (fibre_spikes::<S>(fibre, noise, side, thresholds.olive) & 1) as f32;
    }

    fn receive_parallel_fibres(&mut self, granule_spikes: &[u32]) {
        let cells_per_row = self.shape.cells_per_row() as u32;
        self.rows.fill([0; 2]);
        for &cell in granule_spikes {
            let [weighted, count] = &mut self.rows[(cell / cells_per_row) as usize];
            *weighted += self.parallel_weights[cell as usize];
            *count += 1;
        }
        let [purkinje, basket, ..] = &mut self.cells;
        let unit = self.shape.parallel_weight_unit();
        for (cell, rows) in self.dendrites.chunks(self.shape.rows_per_purkinje()).enumerate() {
            let sum =
                |part: usize| rows.iter().map(|&row| i64::from(self.rows[row][part])).sum::<i64>();
            purkinje.traces[0][cell] += sum(0) as f32 / unit;
            basket.traces[0][cell] += sum(1) as f32;
        }
    }

    fn receive_inhibition<'a>(&mut self, spikes_of: impl Fn(Population) -> &'a [u32]) {
        let [purkinje, _, nucleus, olive] = &mut self.cells;
        for &basket in spikes_of(Basket) {
            // Purkinje cell i listens to basket cells i, i + 1, ...
            for behind in 0..self.shape.baskets_per_purkinje {
                let cell = (basket as isize - behind as isize).rem_euclid(purkinje.count as isize);
                purkinje.traces[1][cell as usize] += 1.0;
            }
        }
        nucleus.traces[2][0] += spikes_of(Purkinje).len() as f32;
        olive.traces[1][0] += spikes_of(Nucleus).len() as f32;
    }
}
