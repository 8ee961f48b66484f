//! Cells in integers. Twin of `shaders/integer/membrane.wgsl`.
//!
//! dV/dt = a − b·V is solved without a division. Over a short time, 1/R of a step, Heun's method
//! gives the change n of V and the factor w = e^(−b/R) by which its distance from a/b shrinks.
//! Twice that time changes V by n + n·w and has the factor w², and so on up to the whole step. An
//! error in w moves the time constant, never the resting point.

mod granule;
mod product;

use fearless_simd::prelude::*;

use super::rule::{CellRule, Scratch, Strip};
use super::vector::{Integers, Words};
use crate::circuit::CellTypes;
use crate::circuit::integer::CellType;
use crate::engine::batch::Pass;
use granule::Shared;
use product::wide;

#[inline(always)]
fn times<S: Simd>(simd: S, a: Integers<S>, b: i32) -> Integers<S> {
    wide(simd, a, Integers::<S>::splat(simd, b))
}

impl CellRule for CellType {
    const CELLS_PER_WORD: usize = 2;
    const CAN_DIVERGE: bool = false;

    type Shared<S: Simd> = Shared<S>;

    fn unpack(types: CellTypes) -> [Self; 6] {
        bytemuck::pod_read_unaligned(types.bytes())
    }

    fn rest(&self) -> u32 {
        self.rest as u32
    }

    #[inline(always)]
    fn step<S: Simd, const N: usize>(&self, simd: S, cells: &mut [[Words<S>; 5]; N]) -> [u64; N] {
        let zeros = [Integers::<S>::splat(simd, 0); N];
        let (mut change, mut factor, mut above) = (zeros, zeros, [0; N]);
        for (at, cells) in cells.iter_mut().enumerate() {
            let h: Integers<S> = cells[1].bitcast();
            cells[1] = times(simd, h, self.ahp_decay).bitcast();
            let ahp = times(simd, h, self.ahp);
            let mut a = times(simd, ahp, self.ahp_reversal) + self.drive;
            let mut b = ahp + self.leak;
            for index in 0..3 {
                let trace: Integers<S> = cells[2 + index].bitcast();
                let conductance =
                    times(simd, trace, self.excitation[index] | self.inhibition[index]);
                b += conductance;
                if self.inhibition[index] != 0 {
                    a += times(simd, conductance, self.inhibitory_reversal);
                }
                cells[2 + index] = times(simd, trace, self.decay[index]).bitcast();
            }
            // −1 is i32::MIN, and +1 wraps round to it.
            let minus_heun = (b >> 1) + i32::MIN;
            change[at] = wide(simd, wide(simd, b, cells[0].bitcast()) - a, minus_heun);
            factor[at] = wide(simd, b, minus_heun) + i32::MIN;
        }
        for _ in 1..self.doublings {
            for at in 0..N {
                change[at] += wide(simd, change[at], factor[at]);
                factor[at] = wide(simd, factor[at], factor[at]);
            }
        }
        for at in 0..N {
            let voltage = cells[at][0].bitcast::<Integers<S>>()
                + change[at]
                + wide(simd, change[at], factor[at]);
            cells[at][0] = voltage.bitcast();
            above[at] = voltage.simd_gt(self.threshold).to_bitmask();
        }
        above
    }

    #[inline(always)]
    fn after_spike(&self, voltage: &mut u32, ahp: &mut u32) {
        *ahp = i32::MAX as u32;
        if self.resets != 0 {
            *voltage = self.rest as u32;
        }
    }

    #[inline(always)]
    fn add_spikes(&self, trace: usize, word: u32, spikes: i32) -> u32 {
        word.wrapping_add_signed(spikes.wrapping_mul(self.spike[trace]))
    }

    #[inline(always)]
    fn add_weights(&self, word: u32, sum: u64, _bits: u32) -> u32 {
        word.wrapping_add((sum >> self.shift) as u32)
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
        let arriving = pass.offsets[side].map(|_| arriving);
        granule::inhibit(simd, self, traces, arriving, pass.frame.fade[side])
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
