//! The input of each step, turned into the keys and thresholds of a counter-based random draw.
//!
//! Every input spike is a pure function of (seed, step, fibre), in integers, so it is the same on
//! every device and in any order. Steps come in pairs, even then odd, which share one hash.

use bytemuck::{Pod, Zeroable};

/// The firing rates of the network's input during one step, in Hz from 0 to 1000.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) struct Drive {
    /// Of the fibres of each granule cell that carry the stimulus.
    pub stimulus_hz: f64,
    /// How many do; at most all of them.
    pub stimulus_fibres: usize,
    /// Of a granule cell's other fibres.
    pub background_hz: f64,
    /// Of each mossy fibre of the nucleus.
    pub nucleus_hz: f64,
    /// Of the olive's one input fibre.
    pub olive_hz: f64,
}

const MOST_FIBRES: usize = 8;

/// A draw is uniform over the `i32`s, and a spike is a draw below its threshold.
#[repr(C)]
#[derive(Debug, Clone, Copy, PartialEq, Eq, Pod, Zeroable)]
pub(crate) struct Thresholds {
    /// Below entry n, more than n of a granule cell's fibres spike.
    pub granule: [i32; MOST_FIBRES],
    /// These two are for half draws, from 0 to 2³¹ − 1, so that they can say "always".
    pub nucleus: u32,
    pub olive: u32,
    pub padding: [u32; 2],
}

/// All that is random in one pair of steps. The layout is that of `shaders/noise.wgsl`.
#[repr(C)]
#[derive(Debug, Clone, Copy, PartialEq, Eq, Pod, Zeroable)]
pub(crate) struct PairNoise {
    pub keys: [u32; 4],
    pub thresholds: [Thresholds; 2],
}

/// The input noise of one seed.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Noise {
    key: u64,
    granule_fibres: usize,
}

impl Noise {
    pub fn new(seed: u64, granule_fibres: usize) -> Self {
        Self { key: split_mix(seed), granule_fibres }
    }

    /// For steps `2 * pair` and `2 * pair + 1`. A step without a drive is silent.
    pub fn pair(&self, pair: u64, drives: [Option<&Drive>; 2]) -> PairNoise {
        let first = split_mix(self.key.wrapping_add(pair.wrapping_mul(GOLDEN_GAMMA)));
        let second = split_mix(first ^ self.key);
        PairNoise {
            keys: [first as u32, (first >> 32) as u32, second as u32, (second >> 32) as u32],
            thresholds: drives.map(|drive| self.thresholds(drive.unwrap_or(&Drive::default()))),
        }
    }

    /// Only the sum of a granule cell's fibres matters, so one draw serves them all.
    fn thresholds(&self, drive: &Drive) -> Thresholds {
        let chance = |rate_hz: f64| (rate_hz / 1000.0).clamp(0.0, 1.0);
        // more_than[n]: the chance of more than n spikes among the fibres taken so far.
        let mut more_than = [0.0; MOST_FIBRES];
        for fibre in 0..self.granule_fibres {
            let driven = fibre < drive.stimulus_fibres;
            let p = chance(if driven { drive.stimulus_hz } else { drive.background_hz });
            for n in (0..=fibre).rev() {
                let one_short = if n == 0 { 1.0 } else { more_than[n - 1] };
                more_than[n] += p * (one_short - more_than[n]);
            }
        }
        let half_range = 2_f64.powi(31);
        let half_draw = |rate_hz| (chance(rate_hz) * half_range) as u32;
        Thresholds {
            granule: more_than.map(|p| ((p * 2.0 * half_range) as u32 ^ (1 << 31)) as i32),
            nucleus: half_draw(drive.nucleus_hz),
            olive: half_draw(drive.olive_hz),
            padding: [0; 2],
        }
    }
}

const GOLDEN_GAMMA: u64 = 0x9E37_79B9_7F4A_7C15;

/// One step of the SplitMix64 generator.
fn split_mix(x: u64) -> u64 {
    let x = x.wrapping_add(GOLDEN_GAMMA);
    let x = (x ^ (x >> 30)).wrapping_mul(0xBF58_476D_1CE4_E5B9);
    let x = (x ^ (x >> 27)).wrapping_mul(0x94D0_49BB_1331_11EB);
    x ^ (x >> 31)
}
