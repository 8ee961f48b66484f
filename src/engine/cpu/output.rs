//! Purkinje, basket, nucleus and olive cells. Twin of `shaders/output.wgsl`.
//!
//! Nothing here feeds back into the granular layer, so these cells follow a batch behind it.

use fearless_simd::prelude::*;

use super::books::Report;
use super::cells::Cells;
use super::noise::{counters, fibre_spikes, nucleus_source, olive_source};
use super::rule::CellRule;
use super::vector::{lanes, set_bits};
use crate::circuit::Population::{Basket, Nucleus, Olive, Purkinje};
use crate::circuit::weights::{MOSSY_WEIGHT_BITS, fixed_weight};
use crate::circuit::{Keys, Shape, ZoneThresholds};
use crate::engine::Spikes;
use crate::engine::batch::{Batch, EVEN, ODD};
use crate::engine::spikes::{Total, Train};
use crate::engine::state::OUTPUT_POPULATIONS;

#[derive(Debug)]
pub(super) struct Output {
    shape: Shape,
    /// In the order of `OUTPUT_POPULATIONS`.
    pub cells: [Cells; 4],
    mossy_weights: Vec<u32>,
    /// The first row of each Purkinje cell.
    first_rows: Vec<usize>,
    /// Sums over the rows before each, twice round the torus, so that a dendrite's is a difference.
    running_sums: Vec<u64>,
}

impl Output {
    pub fn at_rest(shape: Shape, rules: &[impl CellRule; 6]) -> Self {
        let first_row = |cell| shape.rows_of_purkinje(cell).next().unwrap_or(0);
        Self {
            shape,
            cells: OUTPUT_POPULATIONS
                .map(|each| Cells::at_rest(shape.cells(each), &rules[each as usize])),
            mossy_weights: vec![1 << MOSSY_WEIGHT_BITS; shape.mossy_fibres()],
            first_rows: (0..shape.purkinje_cells()).map(first_row).collect(),
            running_sums: vec![0; shape.rows + shape.rows_per_purkinje() + 1],
        }
    }

    pub fn set_mossy_weights(&mut self, weights: &[f32]) {
        let fixed = weights.iter().map(|&weight| fixed_weight(weight, MOSSY_WEIGHT_BITS));
        self.mossy_weights = fixed.collect();
    }

    /// Completes `spikes`, which holds the granular layer's. `rows` are its reports.
    #[inline(always)]
    pub fn advance<S: Simd, R: CellRule>(
        &mut self,
        simd: S,
        rules: &[R; 6],
        (batch, zones): (&Batch, &[ZoneThresholds]),
        rows: &[Report],
        spikes: &mut Spikes,
    ) {
        for pass in &batch.passes {
            for side in [EVEN, ODD] {
                let Some(offset) = pass.offsets[side] else { continue };
                let zones = &zones[offset * self.shape.zones..][..self.shape.zones];
                self.draw_inputs(simd, rules, (&pass.keys, side), zones, &mut spikes.mossy);
                for (cells, population) in self.cells.iter_mut().zip(OUTPUT_POPULATIONS) {
                    let train = &mut spikes.cells[population as usize];
                    cells.step(simd, &rules[population as usize], |cell| {
                        let fires = population != Olive || zones[cell].is_olive_silenced == 0;
                        train.ids.extend(fires.then_some(cell as u32));
                        fires
                    });
                    train.end_step();
                }
                self.receive_parallel_fibres(rules, rows, offset);
                self.receive_inhibition(rules, spikes, offset);
            }
        }
        spikes.granule_totals.resize(batch.steps, Total::default());
        for row in rows {
            for (total, own) in spikes.granule_totals.iter_mut().zip(&row.totals) {
                total.count += own.count;
                total.checksum = total.checksum.wrapping_add(own.checksum);
                total.measured_weight += own.measured_weight;
            }
        }
    }

    #[inline(always)]
    fn draw_inputs<S: Simd, R: CellRule>(
        &mut self,
        simd: S,
        rules: &[R; 6],
        (keys, side): (&Keys, usize),
        zones: &[ZoneThresholds],
        mossy: &mut Train,
    ) {
        let ([_, _, nucleus, olive], fibres) = (&mut self.cells, self.shape.nucleus_fibres);
        for (zone, (thresholds, weights)) in
            zones.iter().zip(self.mossy_weights.chunks(fibres)).enumerate()
        {
            let mut sum = 0;
            for (vector, weights) in weights.chunks(lanes(simd)).enumerate() {
                let first = vector * lanes(simd);
                let sources = counters(simd, keys, |lane| nucleus_source(zone, first + lane));
                let spiking = fibre_spikes::<S>(sources, keys, side, thresholds.nucleus);
                for lane in set_bits(spiking & ((1 << weights.len()) - 1)) {
                    sum += u64::from(weights[lane]);
                    mossy.ids.push((zone * fibres + first + lane) as u32);
                }
            }
            for trace in 0..2 {
                let word = &mut nucleus.traces(trace)[zone];
                *word = rules[Nucleus as usize].add_weights(*word, sum, MOSSY_WEIGHT_BITS);
            }
            let source = counters(simd, keys, |_| olive_source(zone));
            let spiked = fibre_spikes::<S>(source, keys, side, thresholds.olive) & 1;
            olive.add_spikes(&rules[Olive as usize], 0, zone, spiked as u32);
        }
        mossy.end_step();
    }

    fn receive_parallel_fibres<R: CellRule>(
        &mut self,
        rules: &[R; 6],
        rows: &[Report],
        offset: usize,
    ) {
        let Self { shape, cells: [purkinje, basket, ..], first_rows, running_sums, .. } = self;
        let (reach, bits) = (shape.rows_per_purkinje(), shape.parallel_weight_bits());
        // The last turn is the baskets', which count the spikes.
        for zone in 0..=shape.zones {
            let mut sum = 0;
            for (running, row) in running_sums[1..].iter_mut().zip(rows.iter().chain(rows)) {
                sum += u64::from(match zone < shape.zones {
                    true => row.weighted[offset * shape.zones + zone],
                    false => row.totals[offset].count,
                });
                *running = sum;
            }
            for (cell, &first) in first_rows.iter().enumerate() {
                let sum = running_sums[first + reach] - running_sums[first];
                if zone < shape.zones {
                    let word = &mut purkinje.traces(0)[zone * first_rows.len() + cell];
                    *word = rules[Purkinje as usize].add_weights(*word, sum, bits);
                } else {
                    basket.add_spikes(&rules[Basket as usize], 0, cell, sum as u32);
                }
            }
        }
    }

    fn receive_inhibition<R: CellRule>(&mut self, rules: &[R; 6], spikes: &Spikes, offset: usize) {
        let ([purkinje, _, nucleus, olive], size) = (&mut self.cells, self.first_rows.len());
        for &basket in spikes.at(Basket, offset) {
            // Purkinje cell i listens to basket cells i, i + 1, ...
            for behind in 0..self.shape.baskets_per_purkinje {
                let cell = (basket as isize - behind as isize).rem_euclid(size as isize) as usize;
                for zone in 0..self.shape.zones {
                    purkinje.add_spikes(&rules[Purkinje as usize], 1, zone * size + cell, 1);
                }
            }
        }
        let zone_of = |cell: &u32| *cell as usize / size;
        for cells in spikes.at(Purkinje, offset).chunk_by(|a, b| zone_of(a) == zone_of(b)) {
            nucleus.add_spikes(&rules[Nucleus as usize], 2, zone_of(&cells[0]), cells.len() as u32);
        }
        for &zone in spikes.at(Nucleus, offset) {
            olive.add_spikes(&rules[Olive as usize], 1, zone as usize, 1);
        }
    }
}
