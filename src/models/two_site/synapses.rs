//! A block of inputs with their weights: all of the model's work that grows with its size.
//!
//! Every instruction set works on the same eight lanes, and the lanes are added in one order, so
//! all give the same bits.

use fearless_simd::prelude::*;
use fearless_simd::{f64x8, i32x8, mask64x8, u32x8};
use rand::{Rng, RngExt};

use super::parameters::Site;

const LANES: usize = 8;
/// A chance is a whole number of these parts, so that a draw is one comparison of integers.
const CHANCE_BITS: u32 = 30;
const CERTAIN: f64 = (1_u32 << CHANCE_BITS) as f64;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Pattern {
    Background,
    Cs,
}

/// Aligned, so that no vector straddles two cache lines.
#[derive(Clone, Copy)]
#[repr(align(64))]
struct Weights([f64; LANES]);

#[derive(Clone, Copy)]
#[repr(align(32))]
struct Chances([i32; LANES]);

/// The last vector is filled up with inputs that never fire.
pub(super) struct Synapses {
    count: usize,
    /// By pattern.
    chances: [Vec<Chances>; 2],
    weights: Vec<Weights>,
    /// A bit for each input that fired in the last bin.
    fired: Vec<u8>,
    /// A xoshiro128+ generator in each lane. Those of `rand` give one number at a time.
    noise: [[u32; LANES]; 4],
}

/// One bin's input.
pub(super) struct Volley {
    pub spikes: u32,
    /// The sum of the weights of the inputs that fired.
    pub drive: f64,
}

impl Synapses {
    /// `chances` are by pattern.
    pub fn new(chances: [&[f64]; 2], weights: &[f64], random: &mut impl Rng) -> Self {
        let in_parts = |chances: &[f64]| {
            let parts = |lanes: [f64; LANES]| lanes.map(|chance| (chance * CERTAIN).round() as i32);
            vectors(chances).map(parts).map(Chances).collect()
        };
        Self {
            count: weights.len(),
            chances: chances.map(in_parts),
            weights: vectors(weights).map(Weights).collect(),
            fired: vec![0; weights.len().div_ceil(LANES)],
            noise: random.random(),
        }
    }

    pub fn weights(&self) -> impl Iterator<Item = f64> {
        self.weights.iter().flat_map(|vector| vector.0).take(self.count)
    }

    pub fn reset(&mut self, weight: f64) {
        self.weights.fill(Weights([weight; LANES]));
    }

    /// The mean of a volley's drive.
    pub fn expected_drive(&self, pattern: Pattern) -> f64 {
        let mut sums = [0.0; LANES];
        for (chances, weights) in self.chances[pattern as usize].iter().zip(&self.weights) {
            for ((sum, chance), weight) in sums.iter_mut().zip(chances.0).zip(weights.0) {
                *sum += f64::from(chance) * weight;
            }
        }
        sums.iter().sum::<f64>() / CERTAIN
    }

    /// The mean number of spikes in a volley.
    pub fn expected_spikes(&self, pattern: Pattern) -> f64 {
        let chances = self.chances[pattern as usize].iter().flat_map(|vector| vector.0);
        chances.map(f64::from).sum::<f64>() / CERTAIN
    }

    #[inline(always)]
    pub fn fire<S: Simd>(&mut self, simd: S, pattern: Pattern) -> Volley {
        let load = |word: usize| u32x8::load_array(simd, self.noise[word]);
        let mut noise = [load(0), load(1), load(2), load(3)];
        let zero = f64x8::splat(simd, 0.0);
        let (mut drive, mut spikes) = (zero, 0);
        let inputs = self.chances[pattern as usize].iter().zip(&self.weights);
        for ((chances, weights), fired) in inputs.zip(&mut self.fired) {
            let draws: i32x8<S> = (next(&mut noise) >> (u32::BITS - CHANCE_BITS)).bitcast();
            let fires = draws.simd_lt(i32x8::load_array_ref(simd, &chances.0));
            *fired = fires.to_bitmask() as u8;
            spikes += fired.count_ones();
            let fires = simd.cast_mask32x8_to_mask64x8(fires);
            drive += fires.select(f64x8::load_array_ref(simd, &weights.0), zero);
        }
        for (saved, word) in self.noise.iter_mut().zip(noise) {
            word.store_array(saved);
        }
        Volley { spikes, drive: drive.to_array().iter().sum() }
    }

    /// Steps the weight of each input that has just fired.
    #[inline(always)]
    pub fn learn<S: Simd>(&mut self, simd: S, site: &Site, strengthen: bool) {
        if !site.plastic {
            return;
        }
        let step = f64x8::splat(simd, if strengthen { site.ltp_step } else { site.ltd_step });
        let bound = f64x8::splat(simd, if strengthen { site.max_weight } else { site.min_weight });
        let zero = f64x8::splat(simd, 0.0);
        for (weights, &fired) in self.weights.iter_mut().zip(&self.fired) {
            let steps = mask64x8::from_bitmask(simd, fired.into()).select(step, zero);
            let moved = f64x8::load_array_ref(simd, &weights.0) + steps;
            let held = if strengthen { moved.min(bound) } else { moved.max(bound) };
            held.store_array(&mut weights.0);
        }
    }
}

fn vectors(values: &[f64]) -> impl Iterator<Item = [f64; LANES]> {
    let filled = |some: &[f64]| std::array::from_fn(|lane| some.get(lane).copied().unwrap_or(0.0));
    values.chunks(LANES).map(filled)
}

/// A step of xoshiro128+ (Blackman & Vigna 2021). Only its lowest bits are weak.
#[inline(always)]
fn next<S: Simd>([a, b, c, d]: &mut [u32x8<S>; 4]) -> u32x8<S> {
    let (drawn, shifted) = (*a + *d, *b << 9);
    *c ^= *a;
    *d ^= *b;
    *b ^= *c;
    *a ^= *d;
    *c ^= shifted;
    *d = (*d << 11) | (*d >> 21);
    drawn
}
