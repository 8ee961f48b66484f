//! Granule cells in 16 bits, two to a word. Twin of `shaders/integer/granule.wgsl`.

use fearless_simd::prelude::*;

use super::product::narrow;
use super::times;
use crate::circuit::integer::CellType;
use crate::engine::batch::{EVEN, ODD};
use crate::engine::cpu::noise::{SPREAD, draws};
use crate::engine::cpu::rule::{AHP, AMPA, Fetcher, NMDA, PARTS, Scratch, Spiking, Strip, VOLTAGE};
use crate::engine::cpu::vector::{Halves, Integers, Words, lanes, load, set_bits, store};

const ONE: i32 = 1 << 15;
const FEWEST_DOUBLINGS: u32 = 4;
/// A step is a long chain of products, so this many lines take it side by side.
const ABREAST: usize = 4;

/// What the leak and a cluster's inhibition give to dV/dt = a − b·V, and the gains of its cells'
/// own conductances.
pub(in crate::engine) struct Shared<S: Simd> {
    a: Halves<S>,
    b: Halves<S>,
    ampa: Halves<S>,
    nmda: Halves<S>,
    ahp: Halves<S>,
}

/// The lower halves of `lower` beside the upper halves of `upper`.
#[inline(always)]
fn merge<S: Simd>(lower: Integers<S>, upper: Integers<S>) -> Halves<S> {
    ((lower & 0xFFFF) | (upper & !0xFFFF)).bitcast()
}

#[inline(always)]
fn in_both_halves<S: Simd>(values: Integers<S>) -> Halves<S> {
    merge::<S>(values, values << 16)
}

#[inline(always)]
fn splat<S: Simd>(simd: S, value: i32) -> Halves<S> {
    Halves::<S>::splat(simd, value as i16)
}

#[inline(always)]
pub(super) fn inhibit<S: Simd>(
    simd: S,
    granule: &CellType,
    traces: &mut [Words<S>; 2],
    arriving: Option<Integers<S>>,
    fade: i32,
) -> Shared<S> {
    let mut conductance = Integers::<S>::splat(simd, granule.leak);
    if let Some(arriving) = arriving {
        for (index, words) in (2..).zip(traces) {
            let trace = times(simd, words.bitcast(), granule.decay[index])
                + arriving * granule.spike[index];
            *words = trace.bitcast();
            conductance += times(simd, trace, granule.inhibition[index]);
        }
    }
    let mut b = ((conductance >> (granule.shift - 1)) + 1) >> 1;
    let mut drive = Integers::<S>::splat(simd, granule.drive);
    let nmda = (granule.excitation[NMDA] * fade + ONE / 2) >> 15;
    let mut gains = [granule.excitation[AMPA], nmda, granule.ahp].map(|gain| splat(simd, gain));
    if b.simd_gt(granule.most_shared).any_true() {
        // V settles within the step, so shrinking all conductances alike changes nothing.
        std::hint::cold_path();
        let most = granule.most_shared;
        let shrink = Integers::<S>::from_fn(simd, |lane| most * ONE / b[lane].max(most));
        drive = b.simd_gt(most).select(shrink * (granule.drive >> 15), drive);
        b = b.min(most);
        for (gain, whole) in gains.iter_mut().zip([granule.excitation[AMPA], nmda, granule.ahp]) {
            *gain = in_both_halves::<S>((shrink * whole + ONE / 2) >> 15);
        }
    }
    let a = (b * granule.inhibitory_reversal + drive + ONE / 2) >> 15;
    let [ampa, nmda, ahp] = gains;
    Shared { a: in_both_halves::<S>(a), b: in_both_halves::<S>(b), ampa, nmda, ahp }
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
    let pass = strip.pass;
    if pass.frame.renewal != 0 && pass.offsets[EVEN].is_some() {
        renew_frame(simd, strip.lines, pass.frame.renewal);
    }
    if pass.offsets.iter().all(Option::is_some) {
        excite(simd, granule, &mut strip, [true; 2], shared, scratch);
    } else {
        excite(simd, granule, &mut strip, pass.offsets.map(|at| at.is_some()), shared, scratch);
    }
    for side in [EVEN, ODD] {
        if pass.offsets[side].is_none() {
            continue;
        }
        let found = integrate(simd, granule, &mut strip, side, &shared[side], scratch);
        let halves: &mut [i16] = bytemuck::cast_slice_mut(strip.lines);
        for (line, mask) in scratch.spiking.first(found) {
            // The mask has a bit for each byte.
            for half in set_bits(mask & 0x5555_5555_5555_5555).map(|bit| bit / 2) {
                let place = |part: usize| 2 * (line * PARTS + part) * lanes(simd) + half;
                halves[place(AHP)] = i16::MAX;
                if granule.resets != 0 {
                    halves[place(VOLTAGE)] = granule.rest as i16;
                }
                on_spike(side, half / 2, 2 * line + half % 2);
            }
        }
    }
}

/// Each trace falls by at least a unit, so that none stalls above 0.
#[inline(always)]
fn renew_frame<S: Simd>(simd: S, lines: &mut [u32], decay: i32) {
    for line in lines.chunks_exact_mut(PARTS * lanes(simd)) {
        let nmda: Halves<S> = load(simd, line, NMDA);
        store(simd, line, NMDA, narrow(simd, nmda, splat(simd, decay)).min(nmda - 1).max(0));
    }
}

/// Draws both steps' mossy spikes into the AMPA and NMDA traces, and notes the conductances.
#[inline(always)]
fn excite<S: Simd>(
    simd: S,
    granule: &CellType,
    strip: &mut Strip<S>,
    takes: [bool; 2],
    shared: &[Shared<S>; 2],
    scratch: &mut Scratch,
) {
    let Strip { pass, mut counters, odds, .. } = *strip;
    let (keys, decay) = (pass.keys, splat(simd, granule.decay[AMPA]));
    let ampa_spike = splat(simd, granule.spike[AMPA]);
    let nmda_spike = [splat(simd, pass.frame.spike[EVEN]), splat(simd, pass.frame.spike[ODD])];
    let notes = scratch.conductances.chunks_exact_mut(2 * lanes(simd));
    for (line, note) in strip.lines.chunks_exact_mut(PARTS * lanes(simd)).zip(notes) {
        let (lower, upper) = (draws::<S>(counters, &keys), draws::<S>(counters + SPREAD, &keys));
        counters += SPREAD.wrapping_mul(2);
        let mut inputs = [[ampa_spike; 2]; 2];
        for side in [EVEN, ODD] {
            let below = |draws: Integers<S>| draws.simd_lt(odds.one[side]).to_vector();
            let any = merge::<S>(below(lower[side]), below(upper[side]));
            inputs[side] = [any & ampa_spike, any & nmda_spike[side]];
        }
        let least = lower[EVEN].min(lower[ODD]).min(upper[EVEN].min(upper[ODD]));
        if least.simd_lt(odds.several).any_true() {
            std::hint::cold_path();
            for side in [EVEN, ODD] {
                let further = merge::<S>(
                    odds.further_spikes(simd, side, lower[side]),
                    odds.further_spikes(simd, side, upper[side]) << 16,
                );
                inputs[side][AMPA] += further * ampa_spike;
                inputs[side][NMDA] += further * nmda_spike[side];
            }
        }
        let (mut ampa, mut nmda): (Halves<S>, Halves<S>) =
            (load(simd, line, AMPA), load(simd, line, NMDA));
        for side in [EVEN, ODD] {
            if takes[side] {
                ampa = narrow(simd, ampa, decay).saturating_add(inputs[side][AMPA]);
                nmda = nmda.saturating_add(inputs[side][NMDA]);
                let b = shared[side].b.saturating_add(narrow(simd, ampa, shared[side].ampa));
                store(simd, note, side, b.saturating_add(narrow(simd, nmda, shared[side].nmda)));
            }
        }
        store(simd, line, AMPA, ampa);
        store(simd, line, NMDA, nmda);
    }
}

/// Takes one step of V and h. Spikes are rare, so their lines are only listed, and counted.
#[inline(always)]
fn integrate<S: Simd>(
    simd: S,
    granule: &CellType,
    strip: &mut Strip<S>,
    side: usize,
    shared: &Shared<S>,
    scratch: &mut Scratch,
) -> usize {
    let mut stepper = Stepper {
        simd,
        shared,
        threshold: splat(simd, granule.threshold),
        ahp_reversal: splat(simd, granule.ahp_reversal),
        ahp_decay: splat(simd, granule.ahp_decay),
        doublings: granule.doublings,
        fetcher: strip.prefetches.then(|| Fetcher::new(strip.lines, side)),
        spiking: &mut scratch.spiking,
        line: 0,
        found: 0,
    };
    let notes = &scratch.conductances[side * lanes(simd)..];
    let mut groups = strip.lines.chunks_exact_mut(ABREAST * PARTS * lanes(simd));
    for group in &mut groups {
        stepper.step::<ABREAST>(group, notes);
    }
    let mut pairs = groups.into_remainder().chunks_exact_mut(2 * PARTS * lanes(simd));
    for pair in &mut pairs {
        stepper.step::<2>(pair, notes);
    }
    if let line @ [_, ..] = pairs.into_remainder() {
        stepper.step::<1>(line, notes);
    }
    stepper.found
}

struct Stepper<'a, S: Simd> {
    simd: S,
    shared: &'a Shared<S>,
    threshold: Halves<S>,
    ahp_reversal: Halves<S>,
    ahp_decay: Halves<S>,
    doublings: u32,
    fetcher: Option<Fetcher>,
    spiking: &'a mut Spiking,
    line: usize,
    found: usize,
}

impl<S: Simd> Stepper<'_, S> {
    /// Takes the next `N` lines.
    #[inline(always)]
    fn step<const N: usize>(&mut self, lines: &mut [u32], notes: &[u32]) {
        let simd = self.simd;
        let lines = &mut lines[..N * PARTS * lanes(simd)];
        let notes = &notes[2 * self.line * lanes(simd)..][..(2 * N - 1) * lanes(simd)];
        if let Some(fetcher) = self.fetcher {
            (self.line..self.line + N).for_each(|line| fetcher.fetch_beside(simd, line));
        }
        let (mut change, mut factor) = ([self.threshold; N], [self.threshold; N]);
        for at in 0..N {
            let h = load(simd, lines, at * PARTS + AHP);
            store(simd, lines, at * PARTS + AHP, narrow(simd, h, self.ahp_decay));
            let ahp = narrow(simd, h, self.shared.ahp);
            let a = narrow(simd, ahp, self.ahp_reversal) + self.shared.a;
            let b = ahp.saturating_add(load::<S, Halves<S>>(simd, notes, 2 * at));
            let voltage = load(simd, lines, at * PARTS + VOLTAGE);
            // −1 is i16::MIN, and +1 wraps round to it.
            let minus_heun = (b >> 1) + i16::MIN;
            change[at] = narrow(simd, narrow(simd, b, voltage) - a, minus_heun);
            factor[at] = narrow(simd, b, minus_heun) + i16::MIN;
        }
        for at in 0..N {
            change[at] += narrow(simd, change[at], factor[at]);
        }
        for _ in 1..FEWEST_DOUBLINGS {
            double(simd, &mut change, &mut factor);
        }
        for _ in FEWEST_DOUBLINGS..self.doublings {
            double(simd, &mut change, &mut factor);
        }
        for (at, change) in change.into_iter().enumerate() {
            let voltage = change + load::<S, Halves<S>>(simd, lines, at * PARTS + VOLTAGE);
            store(simd, lines, at * PARTS + VOLTAGE, voltage);
            let above: S::i8s = voltage.simd_gt(self.threshold).to_vector().bitcast();
            let mask = S::mask8s::from_vector(above).to_bitmask();
            self.spiking.note(&mut self.found, self.line + at, mask);
        }
        self.line += N;
    }
}

#[inline(always)]
fn double<S: Simd, const N: usize>(
    simd: S,
    change: &mut [Halves<S>; N],
    factor: &mut [Halves<S>; N],
) {
    for at in 0..N {
        factor[at] = narrow(simd, factor[at], factor[at]);
        change[at] += narrow(simd, change[at], factor[at]);
    }
}
