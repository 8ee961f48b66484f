//! Granule cells in floats. Twin of `shaders/float/granule.wgsl`.
//!
//! The work is split into two short loops because one long loop runs out of registers and takes
//! twice the time.

use fearless_simd::prelude::*;

use super::{TRACE_FLOOR, relax};
use crate::circuit::float::CellType;
use crate::engine::batch::{EVEN, ODD};
use crate::engine::cpu::noise::{SPREAD, draws};
use crate::engine::cpu::rule::{
    AHP, AMPA, CellRule, Fetcher, NMDA, PARTS, STRIP_LINES, Scratch, Strip, VOLTAGE,
};
use crate::engine::cpu::vector::{Floats, Integers, Words, lanes, load, set_bits, store};

/// Passes between two floorings of the traces: too few for AMPA to fall from the floor to a
/// subnormal.
const PASSES_PER_FLOORING: u64 = 16;

/// What the leak and a cluster's inhibition give to dV/dt = a − b·V.
pub(in crate::engine) struct Shared<S: Simd> {
    a: Floats<S>,
    b: Floats<S>,
}

#[inline(always)]
pub(super) fn inhibit<S: Simd>(
    simd: S,
    granule: &CellType,
    traces: &mut [Words<S>; 2],
    arriving: Option<Integers<S>>,
) -> Shared<S> {
    let mut conductance = Floats::<S>::splat(simd, 0.0);
    if let Some(arriving) = arriving {
        let arriving: Floats<S> = arriving.to_float();
        for (index, words) in (2..).zip(traces) {
            let trace =
                words.bitcast::<Floats<S>>().mul_add_precise(granule.decay[index], arriving);
            *words = trace.max(TRACE_FLOOR).bitcast();
            conductance = trace.mul_add_precise(granule.inhibition[index], conductance);
        }
    }
    Shared {
        a: conductance.mul_add_precise(granule.inhibitory_reversal, granule.drive),
        b: conductance + granule.leak,
    }
}

#[inline(always)]
pub(super) fn advance<S: Simd>(
    simd: S,
    granule: &CellType,
    mut strip: Strip<S>,
    shared: &[Shared<S>; 2],
    scratch: &mut Scratch,
    mut on_spike: impl FnMut(usize, usize, usize),
) {
    excite(simd, granule, &mut strip, shared, scratch);
    let Strip { lines, pass, prefetches, .. } = strip;
    for side in [EVEN, ODD] {
        if pass.offsets[side].is_none() {
            continue;
        }
        if prefetches {
            integrate::<S, true>(simd, granule, lines, side, shared[side].a, scratch);
        } else {
            integrate::<S, false>(simd, granule, lines, side, shared[side].a, scratch);
        }
        scratch.for_spiking_lines(simd, lines.len() / (PARTS * lanes(simd)), |line, mask| {
            let (voltages, ahps) =
                lines[(line * PARTS + VOLTAGE) * lanes(simd)..].split_at_mut(lanes(simd));
            for lane in set_bits(mask.into()) {
                granule.after_spike(&mut voltages[lane], &mut ahps[lane]);
                on_spike(side, lane, line);
            }
        });
    }
    if pass.offsets[ODD].is_some() && pass.pair.is_multiple_of(PASSES_PER_FLOORING) {
        for line in lines.chunks_exact_mut(PARTS * lanes(simd)) {
            for part in [AMPA, NMDA, AHP] {
                store(simd, line, part, load::<S, Floats<S>>(simd, line, part).max(TRACE_FLOOR));
            }
        }
    }
}

/// Draws both steps' mossy spikes into the AMPA and NMDA traces, and notes the conductances.
#[inline(always)]
fn excite<S: Simd>(
    simd: S,
    granule: &CellType,
    strip: &mut Strip<S>,
    shared: &[Shared<S>; 2],
    scratch: &mut Scratch,
) {
    let Strip { pass, mut counters, odds, .. } = *strip;
    // A step outside the batch has no input, and with no decay it leaves the traces as they are.
    let decay = pass.offsets.map(|offset| if offset.is_some() { granule.decay } else { [1.0; 4] });
    let (keys, gain, b) = (pass.keys, granule.excitation, [shared[EVEN].b, shared[ODD].b]);
    let (one, zero) = (Floats::<S>::splat(simd, 1.0), Floats::<S>::splat(simd, 0.0));
    let notes = scratch.conductances.chunks_exact_mut(2 * lanes(simd));
    for (line, note) in strip.lines.chunks_exact_mut(PARTS * lanes(simd)).zip(notes) {
        let draws = draws::<S>(counters, &keys);
        counters += SPREAD;
        let mut inputs = [zero; 2];
        for side in [EVEN, ODD] {
            inputs[side] = draws[side].simd_lt(odds.one[side]).select(one, zero);
        }
        if draws[EVEN].min(draws[ODD]).simd_lt(odds.several).any_true() {
            std::hint::cold_path();
            inputs[EVEN] += odds.further_spikes(simd, EVEN, draws[EVEN]).to_float::<Floats<S>>();
            inputs[ODD] += odds.further_spikes(simd, ODD, draws[ODD]).to_float::<Floats<S>>();
        }
        let (mut ampa, mut nmda): (Floats<S>, Floats<S>) =
            (load(simd, line, AMPA), load(simd, line, NMDA));
        for side in [EVEN, ODD] {
            ampa = ampa.mul_add_precise(decay[side][AMPA], inputs[side]);
            nmda = nmda.mul_add_precise(decay[side][NMDA], inputs[side]);
            let sum = ampa.mul_add_precise(gain[AMPA], nmda.mul_add_precise(gain[NMDA], b[side]));
            store(simd, note, side, sum);
        }
        store(simd, line, AMPA, ampa);
        store(simd, line, NMDA, nmda);
    }
}

/// Takes one step of V and h. Spikes are rare, so they are only noted here.
#[inline(always)]
fn integrate<S: Simd, const PREFETCH: bool>(
    simd: S,
    granule: &CellType,
    lines: &mut [u32],
    side: usize,
    shared_a: Floats<S>,
    scratch: &mut Scratch,
) {
    let CellType { threshold, ahp, ahp_drive, ahp_decay, .. } = *granule;
    let notes = scratch.conductances.chunks_exact(2 * lanes(simd));
    let fetcher = Fetcher::new(lines, side);
    for (index, (line, note)) in lines.chunks_exact_mut(PARTS * lanes(simd)).zip(notes).enumerate()
    {
        if PREFETCH {
            fetcher.fetch_beside(simd, index);
        }
        let h: Floats<S> = load(simd, line, AHP);
        let a = h.mul_add_precise(ahp_drive, shared_a);
        let b = h.mul_add_precise(ahp, load::<S, Floats<S>>(simd, note, side));
        let voltage = relax::<S>(load(simd, line, VOLTAGE), a, b);
        store(simd, line, VOLTAGE, voltage);
        store(simd, line, AHP, h * ahp_decay);
        scratch.spiking[index % STRIP_LINES] = voltage.simd_gt(threshold).to_bitmask() as u32;
    }
}
