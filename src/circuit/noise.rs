//! The input of each step, turned into the keys and thresholds of a counter-based random draw.
//!
//! Every input spike is a pure function of (seed, step, fibre), in integers, so it is the same on
//! every device and in any order. Steps come in pairs, even then odd, which share one hash. Under
//! integers two granule cells share it too, with 16 bits each.

use bytemuck::{Pod, Zeroable};

use super::channels::Mix;
use super::drive::{GranuleDrive, MOST_FIBRES, ZoneDrive};

/// A draw is uniform over the `i32`s. Below entry n, more than n of a granule cell's fibres spike.
pub(crate) type Thresholds = [i32; MOST_FIBRES];

/// No draw is below these.
pub(crate) const SILENCE: Thresholds = [i32::MIN; MOST_FIBRES];

/// One zone's input in one step. The layout is that of `shaders/output.wgsl`.
#[repr(C)]
#[derive(Debug, Clone, Copy, PartialEq, Eq, Pod, Zeroable)]
pub(crate) struct ZoneThresholds {
    /// These two are for half draws, from 0 to 2³¹ − 1, so that they can say "always".
    pub nucleus: u32,
    pub olive: u32,
    /// 1 or 0.
    pub is_olive_silenced: u32,
}

pub(crate) type Keys = [u32; 3];

/// The input noise of one seed.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Noise {
    key: u64,
}

impl Noise {
    pub fn new(seed: u64) -> Self {
        Self { key: split_mix(seed) }
    }

    /// For steps `2 * pair` and `2 * pair + 1`.
    pub fn keys(&self, pair: u64) -> Keys {
        let first = split_mix(self.key.wrapping_add(pair.wrapping_mul(GOLDEN_GAMMA)));
        [first as u32, (first >> 32) as u32, split_mix(first ^ self.key) as u32]
    }

    /// For draws of 16 bits, with each threshold in both halves of its word. They are rounded up
    /// or down at random, anew in each step, so the mean rate stays exact up to 999.98 Hz.
    pub fn narrow(&self, step: u64, thresholds: &mut [Thresholds]) {
        let dither = (split_mix(!self.key ^ step.wrapping_mul(GOLDEN_GAMMA)) >> 48) as i32;
        for threshold in thresholds.as_flattened_mut() {
            let half = threshold.saturating_add(dither) >> 16;
            *threshold = half << 16 | half & 0xFFFF;
        }
    }
}

const HALF_RANGE: f64 = 2_147_483_648.0;

fn chance(rate_hz: f64) -> f64 {
    (rate_hz / 1000.0).clamp(0.0, 1.0)
}

impl GranuleDrive<'_> {
    /// Only the sum of a granule cell's fibres matters, so one draw serves them all.
    pub fn thresholds(&self, fibres: usize, mix: &Mix) -> Thresholds {
        // more_than[n]: the chance of more than n spikes among the fibres taken so far.
        let mut more_than = [0.0; MOST_FIBRES];
        let background = chance(self.background_hz);
        for (fibre, &channel) in mix.iter().enumerate().take(fibres) {
            let driven = fibre < self.stimulus_fibres;
            let p = if driven { chance(self.channel_hz[usize::from(channel)]) } else { background };
            for n in (0..=fibre).rev() {
                let one_short = if n == 0 { 1.0 } else { more_than[n - 1] };
                more_than[n] += p * (one_short - more_than[n]);
            }
        }
        more_than.map(|p| ((p * 2.0 * HALF_RANGE) as u32 ^ (1 << 31)) as i32)
    }
}

impl ZoneDrive {
    pub fn thresholds(&self) -> ZoneThresholds {
        let half_draw = |rate_hz| (chance(rate_hz) * HALF_RANGE) as u32;
        ZoneThresholds {
            nucleus: half_draw(self.nucleus_hz),
            olive: half_draw(self.olive_hz),
            is_olive_silenced: self.is_olive_silenced.into(),
        }
    }
}

const GOLDEN_GAMMA: u64 = 0x9E37_79B9_7F4A_7C15;

/// One step of the SplitMix64 generator.
pub(crate) fn split_mix(x: u64) -> u64 {
    let x = x.wrapping_add(GOLDEN_GAMMA);
    let x = (x ^ (x >> 30)).wrapping_mul(0xBF58_476D_1CE4_E5B9);
    let x = (x ^ (x >> 27)).wrapping_mul(0x94D0_49BB_1331_11EB);
    x ^ (x >> 31)
}
