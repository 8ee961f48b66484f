//! One step of the membrane equation. Twin of `shaders/membrane.wgsl`.
//!
//! Every multiply-add is fused, in software where need be, so that all instruction sets round
//! alike.

use fearless_simd::prelude::*;

use super::vector::{Aligned, Floats, lanes, load, set_bits, store};
use crate::circuit::CellType;

/// Traces are kept above this, since subnormal floats are many times slower on some CPUs.
pub(super) const TRACE_FLOOR: f32 = 1e-20;

/// Solves dV/dt = a − b·V over one step.
///
/// With q = (e^b − 1)/b the exact solution is (V + a·q)/(1 + b·q). Here q is a minimax polynomial,
/// which puts e^(−b) within 2.4e-4 for every b ≥ 0. The resting point a/b stays exact, and V never
/// overshoots it.
#[inline(always)]
pub(super) fn relax<S: Simd>(voltage: Floats<S>, a: Floats<S>, b: Floats<S>) -> Floats<S> {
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

/// Cells of any population but the granule cells, with three synaptic traces each.
#[derive(Debug, Clone)]
pub(super) struct Cells {
    pub count: usize,
    pub voltage: Aligned,
    ahp: Aligned,
    /// As the next step will see them, but for input spikes, which act at once.
    pub traces: [Aligned; 3],
}

impl Cells {
    pub fn at_rest(count: usize, cell_type: &CellType) -> Self {
        let zeros = || Aligned::filled(0.0, count);
        let voltage = Aligned::filled(cell_type.rest, count);
        Self { count, voltage, ahp: zeros(), traces: [zeros(), zeros(), zeros()] }
    }

    /// Takes a step and decays the traces, to which the caller then adds this step's spikes.
    #[inline(always)]
    pub fn step<S: Simd>(
        &mut self,
        simd: S,
        cell_type: &CellType,
        mut on_spike: impl FnMut(usize),
    ) {
        let splat = Floats::<S>::splat;
        for vector in 0..self.count.div_ceil(lanes(simd)) {
            let (mut excitation, mut inhibition) = (splat(simd, 0.0), splat(simd, 0.0));
            for (index, traces) in self.traces.iter_mut().enumerate() {
                let trace = load(simd, traces, vector);
                excitation = trace.mul_add_precise(cell_type.excitation[index], excitation);
                inhibition = trace.mul_add_precise(cell_type.inhibition[index], inhibition);
                store(simd, traces, vector, (trace * cell_type.decay[index]).max(TRACE_FLOOR));
            }
            let h = load(simd, &self.ahp, vector);
            let a = inhibition.mul_add_precise(cell_type.inhibitory_reversal, cell_type.drive);
            let a = h.mul_add_precise(cell_type.ahp_drive, a);
            let b = h.mul_add_precise(cell_type.ahp, excitation + inhibition + cell_type.leak);
            let voltage = relax::<S>(load(simd, &self.voltage, vector), a, b);
            store(simd, &mut self.voltage, vector, voltage);
            store(simd, &mut self.ahp, vector, (h * cell_type.ahp_decay).max(TRACE_FLOOR));
            for lane in set_bits(voltage.simd_gt(cell_type.threshold).to_bitmask()) {
                let cell = vector * lanes(simd) + lane;
                after_spike(cell_type, &mut self.voltage[cell], &mut self.ahp[cell]);
                if cell < self.count {
                    on_spike(cell);
                }
            }
        }
    }

    /// Appends V, h and the traces of each cell.
    pub fn save(&self, floats: &mut Vec<f32>) {
        let [first, second, third] = &self.traces;
        for cell in 0..self.count {
            floats.extend([&self.voltage, &self.ahp, first, second, third].map(|part| part[cell]));
        }
    }

    /// Takes as many floats as `save` gives.
    pub fn restore(&mut self, floats: &mut impl Iterator<Item = f32>) {
        let [first, second, third] = &mut self.traces;
        let mut parts = [&mut self.voltage, &mut self.ahp, first, second, third];
        for cell in 0..self.count {
            parts.iter_mut().zip(&mut *floats).for_each(|(part, value)| part[cell] = value);
        }
    }

    pub fn first_non_finite(&self) -> Option<usize> {
        self.voltage[..self.count].iter().position(|voltage| !voltage.is_finite())
    }
}

#[inline(always)]
pub(super) fn after_spike(cell_type: &CellType, voltage: &mut f32, ahp: &mut f32) {
    *ahp = 1.0;
    if cell_type.resets != 0.0 {
        *voltage = cell_type.rest;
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
