//! Granule cells in 16 bits, two to a word. Twin of `shaders/integer/granule.wgsl`.

use fearless_simd::prelude::*;

use super::product::narrow;
use super::times;
use crate::circuit::integer::CellType;
use crate::engine::batch::{EVEN, ODD};
use crate::engine::cpu::noise::{SPREAD, hash, narrow_draws};
use crate::engine::cpu::rule::{
    AHP, AMPA, Fetcher, NMDA, PARTS, STRIP_LINES, Scratch, Strip, VOLTAGE,
};
use crate::engine::cpu::vector::{Halves, Integers, Words, lanes, load, set_bits, store};

const ONE: i32 = 1 << 15;
const FEWEST_DOUBLINGS: u32 = 4;
/// A step is a long chain of products, so this many lines take it side by side.
const ABREAST: usize = 5;

/// What the leak and a cluster's inhibition give to dV/dt = a − b·V, and the gains of its cells'
/// own conductances.
pub(in crate::engine) struct Shared<S: Simd> {
    a: Halves<S>,
    b: Halves<S>,
    ampa: Halves<S>,
    nmda: Halves<S>,
    ahp: Halves<S>,
}

#[inline(always)]
fn in_both_halves<S: Simd>(values: Integers<S>) -> Halves<S> {
    ((values & 0xFFFF) | (values << 16)).bitcast()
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
    let mut gains =
        [splat(simd, granule.excitation[AMPA]), splat(simd, nmda), splat(simd, granule.ahp)];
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
        integrate(simd, granule, &mut strip, side, &shared[side], scratch);
        let count = strip.lines.len() / (PARTS * lanes(simd));
        let halves: &mut [i16] = bytemuck::cast_slice_mut(strip.lines);
        scratch.for_spiking_lines(simd, count, |line, mask| {
            for half in spiking_halves(simd, mask) {
                let place = |part: usize| 2 * (line * PARTS + part) * lanes(simd) + half;
                halves[place(AHP)] = i16::MAX;
                if granule.resets != 0 {
                    halves[place(VOLTAGE)] = granule.rest as i16;
                }
                on_spike(side, half / 2, 2 * line + half % 2);
            }
        });
    }
}

/// Where a word has room for it, two bits for each half, since that takes the fewest instructions.
#[inline(always)]
fn spike_mask<S: Simd>(simd: S, above: S::mask16s) -> u32 {
    match lanes(simd) {
        ..=8 => S::mask8s::from_vector(above.to_vector().bitcast()).to_bitmask() as u32,
        _ => above.to_bitmask() as u32,
    }
}

#[inline(always)]
fn spiking_halves<S: Simd>(simd: S, mask: u32) -> impl Iterator<Item = usize> {
    let (bits, each) = if lanes(simd) <= 8 { (0x5555_5555, 2) } else { (u32::MAX, 1) };
    set_bits((mask & bits).into()).map(move |bit| bit / each)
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
    let one: [Halves<S>; 2] = [odds.one[EVEN].bitcast(), odds.one[ODD].bitcast()];
    let several: Halves<S> = odds.several.bitcast();
    // In a loop of their own, the hashes overlap.
    let count = strip.lines.len() / (PARTS * lanes(simd));
    for note in scratch.conductances.chunks_exact_mut(2 * lanes(simd)).take(count) {
        store(simd, note, 0, hash::<S>(counters, &keys));
        counters += SPREAD;
    }
    let notes = scratch.conductances.chunks_exact_mut(2 * lanes(simd));
    for (line, note) in strip.lines.chunks_exact_mut(PARTS * lanes(simd)).zip(notes) {
        let [even, odd] = narrow_draws::<S>(load(simd, note, 0), &keys);
        // Each is −1 where a fibre spikes.
        let spikes = [even.simd_lt(one[EVEN]).to_vector(), odd.simd_lt(one[ODD]).to_vector()];
        let mut to_ampa = [spikes[EVEN] & ampa_spike, spikes[ODD] & ampa_spike];
        let mut to_nmda = [spikes[EVEN] & nmda_spike[EVEN], spikes[ODD] & nmda_spike[ODD]];
        if even.min(odd).simd_lt(several).any_true() {
            std::hint::cold_path();
            let even = odds.further_spikes(simd, EVEN, even) - spikes[EVEN];
            let odd = odds.further_spikes(simd, ODD, odd) - spikes[ODD];
            to_ampa = [even * ampa_spike, odd * ampa_spike];
            to_nmda = [even * nmda_spike[EVEN], odd * nmda_spike[ODD]];
        }
        let (mut ampa, mut nmda): (Halves<S>, Halves<S>) =
            (load(simd, line, AMPA), load(simd, line, NMDA));
        for side in [EVEN, ODD] {
            if takes[side] {
                ampa = narrow(simd, ampa, decay).saturating_add(to_ampa[side]);
                nmda = nmda.saturating_add(to_nmda[side]);
                let b = shared[side].b.saturating_add(narrow(simd, ampa, shared[side].ampa));
                store(simd, note, side, b.saturating_add(narrow(simd, nmda, shared[side].nmda)));
            }
        }
        store(simd, line, AMPA, ampa);
        store(simd, line, NMDA, nmda);
    }
}

/// Takes one step of V and h. Spikes are rare, so they are only noted here.
#[inline(always)]
fn integrate<S: Simd>(
    simd: S,
    granule: &CellType,
    strip: &mut Strip<S>,
    side: usize,
    shared: &Shared<S>,
    scratch: &mut Scratch,
) {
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
    };
    let notes = &scratch.conductances[side * lanes(simd)..];
    let mut groups = strip.lines.chunks_exact_mut(ABREAST * PARTS * lanes(simd));
    for group in &mut groups {
        stepper.step::<ABREAST>(group, notes);
    }
    for line in groups.into_remainder().chunks_exact_mut(PARTS * lanes(simd)) {
        stepper.step::<1>(line, notes);
    }
}

struct Stepper<'a, S: Simd> {
    simd: S,
    shared: &'a Shared<S>,
    threshold: Halves<S>,
    ahp_reversal: Halves<S>,
    ahp_decay: Halves<S>,
    doublings: u32,
    fetcher: Option<Fetcher>,
    spiking: &'a mut [u32; STRIP_LINES],
    line: usize,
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
        let spiking = &mut self.spiking[self.line..][..N];
        for (at, change) in change.into_iter().enumerate() {
            let voltage = change + load::<S, Halves<S>>(simd, lines, at * PARTS + VOLTAGE);
            store(simd, lines, at * PARTS + VOLTAGE, voltage);
            spiking[at] = spike_mask(simd, voltage.simd_gt(self.threshold));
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
