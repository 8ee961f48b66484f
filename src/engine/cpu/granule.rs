//! Granule cells, two steps for each trip through memory. Twin of `shaders/granule.wgsl`.
//!
//! A vector's lanes are neighbouring clusters, so inhibition stays in registers. The work is split
//! into two short loops because one long loop runs out of them and takes twice the time.

use std::sync::atomic::Ordering::Relaxed;

use fearless_simd::prelude::*;

use super::layer::{Log, Mail};
use super::membrane::{TRACE_FLOOR, after_spike, relax};
use super::noise::{SPREAD, counters, granule_inputs};
use super::vector::{Aligned, Floats, MOST_LANES, Words, lanes, load, prefetch, set_bits, store};
use crate::circuit::{CellType, Shape};
use crate::engine::batch::{EVEN, ODD, Pass};

/// A row holds one cell of each lane's cluster: a vector of each of these.
pub(super) const AMPA: usize = 0;
pub(super) const NMDA: usize = 1;
pub(super) const VOLTAGE: usize = 2;
pub(super) const AHP: usize = 3;
const PARTS: usize = 4;

/// Rows that take both steps together, few enough to stay in the first-level cache.
const STRIP_ROWS: usize = 128;

/// Passes between two floorings of the traces: too few for AMPA to fall from the floor to a
/// subnormal.
const PASSES_PER_FLOORING: u64 = 16;

/// Prefetching costs a smaller network more than it saves, since the caches hold it.
const LEAST_CELLS_TO_PREFETCH: usize = 400_000;

/// The granule cells of up to `MOST_LANES` clusters: the unit of work of a thread.
#[derive(Debug)]
pub(super) struct Tile {
    first_cluster: usize,
    pub clusters: usize,
    cells_per_cluster: usize,
    fibres: usize,
    lanes: usize,
    prefetches: bool,
    /// For each vector of clusters, `cells_per_cluster` rows.
    rows: Aligned,
    /// The fast and the slow trace of each cluster.
    pub inhibition: [[f32; MOST_LANES]; 2],
}

/// A thread's working space.
#[derive(Debug)]
pub(super) struct Scratch {
    /// For each row, the even and the odd step's b without the after-hyperpolarisation.
    conductances: Aligned,
    /// The rows that spiked, each above its mask of lanes.
    spiking_rows: [u32; STRIP_ROWS],
}

impl Default for Scratch {
    fn default() -> Self {
        let conductances = Aligned::filled(0.0, STRIP_ROWS * 2 * MOST_LANES);
        Self { conductances, spiking_rows: [0; STRIP_ROWS] }
    }
}

/// What the leak and a cluster's inhibition give to dV/dt = a − b·V.
#[derive(Clone, Copy)]
struct Shared<S: Simd> {
    a: Floats<S>,
    b: Floats<S>,
}

impl Tile {
    pub fn at_rest(first_cluster: usize, shape: &Shape, lanes: usize, granule: &CellType) -> Self {
        let clusters = (shape.clusters() - first_cluster).min(MOST_LANES);
        let Shape { cells_per_cluster, granule_fibres: fibres, .. } = *shape;
        let mut rows =
            Aligned::filled(0.0, clusters.next_multiple_of(lanes) * cells_per_cluster * PARTS);
        for row in rows.chunks_exact_mut(PARTS * lanes) {
            row[VOLTAGE * lanes..][..lanes].fill(granule.rest);
        }
        let inhibition = [[0.0; MOST_LANES]; 2];
        let prefetches = shape.granule_cells() >= LEAST_CELLS_TO_PREFETCH;
        Self {
            first_cluster,
            clusters,
            cells_per_cluster,
            fibres,
            lanes,
            prefetches,
            rows,
            inhibition,
        }
    }

    #[inline(always)]
    pub fn advance<S: Simd>(
        &mut self,
        simd: S,
        granule: &CellType,
        pass: &Pass,
        mail: &Mail,
        scratch: &mut Scratch,
        log: &mut Log,
    ) {
        let (cells, row_length) = (self.cells_per_cluster, PARTS * lanes(simd));
        for vector in 0..self.clusters.div_ceil(lanes(simd)) {
            let first_cluster = self.first_cluster + vector * lanes(simd);
            let clusters = (self.clusters - vector * lanes(simd)).min(lanes(simd));
            let even = self.inhibit(simd, vector, granule, pass, EVEN, mail);
            let shared = [even, self.inhibit(simd, vector, granule, pass, ODD, mail)];
            let mut counts = [0_u32; MOST_LANES];
            let rows = &mut self.rows[vector * cells * row_length..][..cells * row_length];
            for (index, strip) in rows.chunks_mut(STRIP_ROWS * row_length).enumerate() {
                let cell = |lane: usize, row: usize| {
                    ((first_cluster + lane) * cells + index * STRIP_ROWS + row) as u32
                };
                let counters = counters(simd, &pass.noise, |lane| cell(lane, 0));
                excite(simd, strip, granule, pass, self.fibres, counters, &shared, scratch);
                for side in [EVEN, ODD] {
                    let Some(offset) = pass.offsets[side] else { continue };
                    let spikes = &mut log.granule[offset];
                    let a = shared[side].a;
                    let events = if self.prefetches {
                        integrate::<S, true>(simd, strip, granule, side, a, scratch)
                    } else {
                        integrate::<S, false>(simd, strip, granule, side, a, scratch)
                    };
                    for &event in events {
                        let row = (event >> 16) as usize;
                        let (voltages, ahps) = strip[row * row_length + VOLTAGE * lanes(simd)..]
                            .split_at_mut(lanes(simd));
                        for lane in set_bits((event & 0xFFFF).into()) {
                            after_spike(granule, &mut voltages[lane], &mut ahps[lane]);
                            if lane < clusters {
                                counts[lane] += 1 << (16 * side);
                                spikes.push(cell(lane, row));
                            }
                        }
                    }
                }
                if pass.offsets[ODD].is_some() && pass.pair.is_multiple_of(PASSES_PER_FLOORING) {
                    floor_traces(simd, strip);
                }
            }
            for (posted, count) in
                mail.granule_counts[first_cluster..][..clusters].iter().zip(counts)
            {
                posted.store(count, Relaxed);
            }
        }
    }

    /// Takes in the Golgi spikes of the step before.
    #[inline(always)]
    fn inhibit<S: Simd>(
        &mut self,
        simd: S,
        vector: usize,
        granule: &CellType,
        pass: &Pass,
        side: usize,
        mail: &Mail,
    ) -> Shared<S> {
        let mut conductance = Floats::<S>::splat(simd, 0.0);
        if pass.offsets[side].is_some() {
            let first_cluster = self.first_cluster + vector * lanes(simd);
            let arriving = Floats::<S>::from_fn(simd, |lane| {
                mail.take_inhibition(side, first_cluster + lane) as f32
            });
            for (index, traces) in (2..).zip(&mut self.inhibition) {
                let trace =
                    load(simd, traces, vector).mul_add_precise(granule.decay[index], arriving);
                store(simd, traces, vector, trace.max(TRACE_FLOOR));
                conductance = trace.mul_add_precise(granule.inhibition[index], conductance);
            }
        }
        Shared {
            a: conductance.mul_add_precise(granule.inhibitory_reversal, granule.drive),
            b: conductance + granule.leak,
        }
    }

    /// Where one part of each cell lies in `rows`, in the order of the cells' numbers.
    fn places(&self, part: usize) -> impl Iterator<Item = usize> + use<> {
        let (cells, lanes) = (self.cells_per_cluster, self.lanes);
        (0..self.clusters).flat_map(move |cluster| {
            let (first_row, lane) = (cluster / lanes * cells, cluster % lanes);
            (first_row..first_row + cells).map(move |row| (row * PARTS + part) * lanes + lane)
        })
    }

    pub fn save(&self, part: usize, floats: &mut Vec<f32>) {
        self.places(part).for_each(|place| floats.push(self.rows[place]));
    }

    /// Takes as many floats as `save` gives.
    pub fn restore(&mut self, part: usize, floats: &mut impl Iterator<Item = f32>) {
        self.places(part).zip(floats).for_each(|(place, value)| self.rows[place] = value);
    }

    #[inline(always)]
    pub fn first_non_finite<S: Simd>(&self, simd: S) -> Option<usize> {
        let mut any = false;
        for row in self.rows.chunks_exact(PARTS * lanes(simd)) {
            any |= load(simd, row, VOLTAGE).is_finite().any_false();
        }
        let cell =
            any.then(|| self.places(VOLTAGE).position(|place| !self.rows[place].is_finite()))??;
        Some(self.first_cluster * self.cells_per_cluster + cell)
    }
}

/// Draws both steps' mossy spikes into the AMPA and NMDA traces, and notes the conductances.
#[inline(always)]
#[expect(clippy::too_many_arguments, reason = "a struct would only rename them")]
fn excite<S: Simd>(
    simd: S,
    strip: &mut [f32],
    granule: &CellType,
    pass: &Pass,
    fibres: usize,
    mut counters: Words<S>,
    shared: &[Shared<S>; 2],
    scratch: &mut Scratch,
) {
    // A step outside the batch has no input, and with no decay it leaves the traces as they are.
    let decay = pass.offsets.map(|offset| if offset.is_some() { granule.decay } else { [1.0; 4] });
    let (noise, gain, b) = (pass.noise, granule.excitation, [shared[EVEN].b, shared[ODD].b]);
    let notes = scratch.conductances.chunks_exact_mut(2 * lanes(simd));
    for (row, note) in strip.chunks_exact_mut(PARTS * lanes(simd)).zip(notes) {
        let inputs = granule_inputs(simd, counters, &noise, fibres);
        counters += SPREAD;
        let (mut ampa, mut nmda) = (load(simd, row, AMPA), load(simd, row, NMDA));
        for side in [EVEN, ODD] {
            ampa = ampa.mul_add_precise(decay[side][AMPA], inputs[side]);
            nmda = nmda.mul_add_precise(decay[side][NMDA], inputs[side]);
            let sum = ampa.mul_add_precise(gain[AMPA], nmda.mul_add_precise(gain[NMDA], b[side]));
            store(simd, note, side, sum);
        }
        store(simd, row, AMPA, ampa);
        store(simd, row, NMDA, nmda);
    }
}

/// Takes one step of V and h. Spikes are rare, so they are only listed here.
#[inline(always)]
fn integrate<'a, S: Simd, const PREFETCH: bool>(
    simd: S,
    strip: &mut [f32],
    granule: &CellType,
    side: usize,
    shared_a: Floats<S>,
    scratch: &'a mut Scratch,
) -> &'a [u32] {
    let CellType { threshold, ahp, ahp_drive, ahp_decay, .. } = *granule;
    let notes = scratch.conductances.chunks_exact(2 * lanes(simd));
    // This loop works in the cache, so the memory is free to fetch the next strip meanwhile, half
    // in each step. Tiles are allocated in order, so that strip follows this one as a rule.
    let half_row = PARTS / 2 * lanes(simd);
    let ahead = strip.as_ptr().wrapping_add(strip.len() + side * strip.len() / 2);
    let mut found = 0;
    for (index, (row, note)) in strip.chunks_exact_mut(PARTS * lanes(simd)).zip(notes).enumerate() {
        if PREFETCH {
            for line in 0..half_row.div_ceil(MOST_LANES) {
                prefetch(ahead.wrapping_add(index * half_row + line * MOST_LANES));
            }
        }
        let h = load(simd, row, AHP);
        let a = h.mul_add_precise(ahp_drive, shared_a);
        let b = h.mul_add_precise(ahp, load(simd, note, side));
        let voltage = relax::<S>(load(simd, row, VOLTAGE), a, b);
        store(simd, row, VOLTAGE, voltage);
        store(simd, row, AHP, h * ahp_decay);
        // Written always and kept only on a spike, which avoids a branch that cannot be predicted.
        let mask = voltage.simd_gt(threshold).to_bitmask() as u32;
        scratch.spiking_rows[found % STRIP_ROWS] = (index as u32) << 16 | mask;
        found += usize::from(mask != 0);
    }
    &scratch.spiking_rows[..found]
}

#[inline(always)]
fn floor_traces<S: Simd>(simd: S, strip: &mut [f32]) {
    for row in strip.chunks_exact_mut(PARTS * lanes(simd)) {
        for part in [AMPA, NMDA, AHP] {
            store(simd, row, part, load(simd, row, part).max(TRACE_FLOOR));
        }
    }
}
