//! Cells in floats of 32 bits. Twin of `shaders/float/membrane.wgsl`.
//!
//! Every multiply-add is fused, in software where need be, so that all instruction sets round
//! alike.

mod granule;

use fearless_simd::prelude::*;

use super::rule::{CellRule, Scratch, Strip};
use super::vector::{Floats, Integers, Words};
use crate::circuit::CellTypes;
use crate::circuit::float::CellType;
use crate::engine::batch::Pass;
use granule::Shared;

/// Traces are kept above this, since subnormal floats are many times slower on some CPUs.
const TRACE_FLOOR: f32 = 1e-20;

/// Solves dV/dt = a − b·V over one step.
///
/// With q = (e^b − 1)/b the exact solution is (V + a·q)/(1 + b·q). Here q is a minimax polynomial,
/// which puts e^(−b) within 2.4e-4 for every b ≥ 0. The resting point a/b stays exact, and V never
/// overshoots it.
#[inline(always)]
fn relax<S: Simd>(voltage: Floats<S>, a: Floats<S>, b: Floats<S>) -> Floats<S> {
    // Beyond this e^(−b) is nil, and the powers could overflow.
    let x = b.min(30.0);
    let q = x
        .mul_add_precise(0.008_260_91, -0.024_598_74)
        .mul_add_precise(x, 0.098_758_53)
        .mul_add_precise(x, 0.128_607_05)
        .mul_add_precise(x, 0.507_721_9)
        .mul_add_precise(x, 1.0);
    a.mul_add_precise(q, voltage) / b.mul_add_precise(q, 1.0)
}

#[inline(always)]
fn step<S: Simd>(simd: S, cell_type: &CellType, cells: &mut [Words<S>; 5]) -> u64 {
    let zero = Floats::<S>::splat(simd, 0.0);
    let (mut excitation, mut inhibition) = (zero, zero);
    for index in 0..3 {
        let trace: Floats<S> = cells[2 + index].bitcast();
        excitation = trace.mul_add_precise(cell_type.excitation[index], excitation);
        inhibition = trace.mul_add_precise(cell_type.inhibition[index], inhibition);
        cells[2 + index] = (trace * cell_type.decay[index]).max(TRACE_FLOOR).bitcast();
    }
    let h: Floats<S> = cells[1].bitcast();
    let a = inhibition.mul_add_precise(cell_type.inhibitory_reversal, cell_type.drive);
    let a = h.mul_add_precise(cell_type.ahp_drive, a);
    let b = h.mul_add_precise(cell_type.ahp, excitation + inhibition + cell_type.leak);
    let voltage = relax::<S>(cells[0].bitcast(), a, b);
    cells[0] = voltage.bitcast();
    cells[1] = (h * cell_type.ahp_decay).max(TRACE_FLOOR).bitcast();
    voltage.simd_gt(cell_type.threshold).to_bitmask()
}

impl CellRule for CellType {
    const CELLS_PER_WORD: usize = 1;
    const CAN_DIVERGE: bool = true;

    type Shared<S: Simd> = Shared<S>;

    fn unpack(types: CellTypes) -> [Self; 6] {
        bytemuck::pod_read_unaligned(types.bytes())
    }

    fn rest(&self) -> u32 {
        self.rest.to_bits()
    }

    #[inline(always)]
    fn step<S: Simd, const N: usize>(&self, simd: S, cells: &mut [[Words<S>; 5]; N]) -> [u64; N] {
        let mut above = [0; N];
        for at in 0..N {
            above[at] = step(simd, self, &mut cells[at]);
        }
        above
    }

    #[inline(always)]
    fn after_spike(&self, voltage: &mut u32, ahp: &mut u32) {
        *ahp = 1_f32.to_bits();
        if self.resets != 0.0 {
            *voltage = self.rest.to_bits();
        }
    }

    #[inline(always)]
    fn add_spikes(&self, _trace: usize, word: u32, spikes: i32) -> u32 {
        (f32::from_bits(word) + spikes as f32).to_bits()
    }

    #[inline(always)]
    fn add_weights(&self, word: u32, sum: u64, bits: u32) -> u32 {
        (f32::from_bits(word) + sum as i64 as f32 / (1 << bits) as f32).to_bits()
    }

    #[inline(always)]
    fn inhibit<S: Simd>(
        &self,
        simd: S,
        traces: &mut [Words<S>; 2],
        arriving: Integers<S>,
        pass: &Pass,
        side: usize,
    ) -> Shared<S> {
        granule::inhibit(simd, self, traces, pass.offsets[side].map(|_| arriving))
    }

    #[inline(always)]
    fn advance_strip<S: Simd>(
        &self,
        simd: S,
        strip: Strip<S>,
        shared: &[Shared<S>; 2],
        scratch: &mut Scratch,
        on_spike: impl FnMut(usize, usize, usize),
    ) {
        granule::advance(simd, self, strip, shared, scratch, on_spike);
    }
}

#[cfg(test)]
mod tests {
    use fearless_simd::Fallback;

    use super::*;

    fn relaxed(voltage: f32, a: f32, b: f32) -> f32 {
        let splat = |value| Floats::<Fallback>::splat(Fallback::new(), value);
        relax::<Fallback>(splat(voltage), splat(a), splat(b))[0]
    }

    #[test]
    fn the_decay_is_close_and_stable_for_every_conductance() {
        let fine = (0..40_000).map(|index| index as f32 * 1e-3);
        for b in fine.chain((2..30).map(|power| 10_f32.powi(power))) {
            let decay = relaxed(1.0, 0.0, b);
            assert!((0.0..=1.0).contains(&decay) && (decay - (-b).exp()).abs() < 2.4e-4, "{b}");
            assert!((relaxed(-82.0, -82.0 * b, b) + 82.0).abs() < 1e-4, "{b}");
        }
    }
}
