//! The counter-based random draws. Twin of `shaders/noise.wgsl`.

use fearless_simd::prelude::*;

use super::vector::{Floats, Integers, Words};
use crate::circuit::PairNoise;
use crate::engine::batch::{EVEN, ODD};

/// 2³² over the golden ratio: it spreads neighbouring sources over the whole range.
pub(super) const SPREAD: u32 = 0x9E37_79B9;

/// A granule cell's source is its number. The other fibres count down from the top.
pub(super) const OLIVE_SOURCE: u32 = u32::MAX;

pub(super) fn nucleus_source(fibre: usize) -> u32 {
    OLIVE_SOURCE - 1 - fibre as u32
}

/// The next source's counter is `SPREAD` further on.
#[inline(always)]
pub(super) fn counters<S: Simd>(
    simd: S,
    noise: &PairNoise,
    source: impl Fn(usize) -> u32,
) -> Words<S> {
    Words::<S>::from_fn(simd, source) * SPREAD + noise.keys[0]
}

/// The even step's draw is two rounds of xorshift and multiply. The odd step's is one linear
/// congruential step further, with an increment that is new for every pair.
#[inline(always)]
pub(super) fn draws<S: Simd>(counters: Words<S>, noise: &PairNoise) -> [Words<S>; 2] {
    let mixed = (counters ^ (counters >> 16)) * 0x21F0_AAAD;
    let even = ((mixed ^ (mixed >> 15)) + noise.keys[1]) * 0x735A_2D97;
    [even, even * 0x915F_77F5 + noise.keys[2]]
}

/// How many of each granule cell's fibres spike in the even and in the odd step.
#[inline(always)]
pub(super) fn granule_inputs<S: Simd>(
    simd: S,
    counters: Words<S>,
    noise: &PairNoise,
    fibres: usize,
) -> [Floats<S>; 2] {
    let [even, odd] = draws::<S>(counters, noise);
    let draws: [Integers<S>; 2] = [even.bitcast(), odd.bitcast()];
    let mut inputs =
        [more_than(simd, 0, draws[EVEN], noise, EVEN), more_than(simd, 0, draws[ODD], noise, ODD)];
    let two_at_once = noise.thresholds[EVEN].granule[1].max(noise.thresholds[ODD].granule[1]);
    if draws[EVEN].min(draws[ODD]).simd_lt(two_at_once).any_true() {
        std::hint::cold_path();
        for count in 1..fibres {
            inputs[EVEN] += more_than(simd, count, draws[EVEN], noise, EVEN);
            inputs[ODD] += more_than(simd, count, draws[ODD], noise, ODD);
        }
    }
    inputs
}

/// 1 where more than `count` fibres spike, else 0.
#[inline(always)]
fn more_than<S: Simd>(
    simd: S,
    count: usize,
    draws: Integers<S>,
    noise: &PairNoise,
    side: usize,
) -> Floats<S> {
    let below = draws.simd_lt(noise.thresholds[side].granule[count]);
    below.select(Floats::<S>::splat(simd, 1.0), Floats::<S>::splat(simd, 0.0))
}

/// A bit for each single fibre that spikes on this side of the pair.
#[inline(always)]
pub(super) fn fibre_spikes<S: Simd>(
    counters: Words<S>,
    noise: &PairNoise,
    side: usize,
    threshold: u32,
) -> u64 {
    (draws::<S>(counters, noise)[side] >> 1).simd_lt(threshold).to_bitmask()
}

#[cfg(test)]
mod tests;
