//! The counter-based random draws. Twin of `shaders/noise.wgsl`.

use fearless_simd::prelude::*;

use super::vector::{Halves, Integers, Words};
use crate::circuit::{Keys, Thresholds};
use crate::engine::batch::{EVEN, ODD};

/// 2³² over the golden ratio: it spreads neighbouring sources over the whole range.
pub(super) const SPREAD: u32 = 0x9E37_79B9;

/// A granule cell's source is the number of its word, cluster after cluster. The zones' fibres count down from the top.
pub(super) fn olive_source(zone: usize) -> u32 {
    u32::MAX - 1024 * zone as u32
}

pub(super) fn nucleus_source(zone: usize, fibre: usize) -> u32 {
    olive_source(zone) - 1 - fibre as u32
}

/// The next source's counter is `SPREAD` further on.
#[inline(always)]
pub(super) fn counters<S: Simd>(simd: S, keys: &Keys, source: impl Fn(usize) -> u32) -> Words<S> {
    Words::<S>::from_fn(simd, source) * SPREAD + keys[0]
}

/// The even step's draw is two rounds of xorshift and multiply. The odd step's is one linear
/// congruential step further, with an increment that is new for every pair.
#[inline(always)]
pub(super) fn draws<S: Simd>(counters: Words<S>, keys: &Keys) -> [Integers<S>; 2] {
    let even = hash::<S>(counters, keys);
    [even.bitcast(), (even * 0x915F_77F5 + keys[2]).bitcast()]
}

/// The same for the two cells of a word, from its `hash`. This multiplier's lattice is nearly
/// square, so a pair's steps are as good as independent at every rate.
#[inline(always)]
pub(super) fn narrow_draws<S: Simd>(hash: Halves<S>, keys: &Keys) -> [Halves<S>; 2] {
    [hash, hash * 0x6409 + keys[2] as i16]
}

#[inline(always)]
pub(super) fn hash<S: Simd>(counters: Words<S>, keys: &Keys) -> Words<S> {
    let mixed = (counters ^ (counters >> 16)) * 0x21F0_AAAD;
    ((mixed ^ (mixed >> 15)) + keys[1]) * 0x735A_2D97
}

/// The thresholds of a vector of clusters in one pass.
pub(super) struct Odds<'a, S: Simd> {
    /// Below this, at least one fibre spikes in the even and in the odd step.
    pub one: [Integers<S>; 2],
    /// Only below this can two spike at once, in either step.
    pub several: Integers<S>,
    fibres: usize,
    /// For each side, by mix.
    thresholds: [&'a [Thresholds]; 2],
    /// Of each lane.
    mixes: &'a [u32],
}

impl<'a, S: Simd> Odds<'a, S> {
    #[inline(always)]
    pub fn new(
        simd: S,
        fibres: usize,
        thresholds: [&'a [Thresholds]; 2],
        mixes: &'a [u32],
    ) -> Self {
        let (even, odd) = (thresholds[EVEN], thresholds[ODD]);
        let one = [in_lanes(simd, even, mixes, 0), in_lanes(simd, odd, mixes, 0)];
        let several = in_lanes(simd, even, mixes, 1).max(in_lanes(simd, odd, mixes, 1));
        Self { one, several, fibres, thresholds, mixes }
    }

    /// How many of each cell's fibres spike in the step on this side, beyond the first.
    #[inline(always)]
    pub fn further_spikes<V: SimdInt<S, ByteVector = S::u8s>>(
        &self,
        simd: S,
        side: usize,
        draws: V,
    ) -> V
    where
        V::Mask: SimdMask<S, Ints = V>,
    {
        let mut spikes = Words::<S>::splat(simd, 0).bitcast::<V>();
        for count in 1..self.fibres {
            let below = draws
                .simd_lt(in_lanes(simd, self.thresholds[side], self.mixes, count).bitcast::<V>());
            if below.all_false() {
                break;
            }
            spikes -= below.to_vector();
        }
        spikes
    }
}

#[inline(always)]
fn in_lanes<S: Simd>(simd: S, by_mix: &[Thresholds], mixes: &[u32], count: usize) -> Integers<S> {
    match by_mix {
        [only] => Integers::<S>::splat(simd, only[count]),
        _ => Integers::<S>::from_fn(simd, |lane| by_mix[mixes[lane] as usize][count]),
    }
}

/// A bit for each single fibre that spikes on this side of the pair.
#[inline(always)]
pub(super) fn fibre_spikes<S: Simd>(
    counters: Words<S>,
    keys: &Keys,
    side: usize,
    threshold: u32,
) -> u64 {
    (draws::<S>(counters, keys)[side].bitcast::<Words<S>>() >> 1).simd_lt(threshold).to_bitmask()
}

#[cfg(test)]
mod tests;
