//! The drive's statistics. Each figure is a z-score, and the seeds are fixed.

use fearless_simd::{Level, dispatch};

use super::super::vector::lanes;
use super::*;
use crate::circuit::{Drive, Drives, Mix, Noise, Parameters};

const CELLS: usize = 12_800;
const STEPS: usize = 400;
const MOST_Z: f64 = 4.5;

/// The input counts, by step and then by cell, from draws of 16 bits or of 32.
fn inputs(is_narrow: bool, seed: u64, first_pair: u64, drive: Drive) -> Vec<f32> {
    let (noise, drives) =
        (Noise::new(seed), Drives::alike(&Parameters::default().shape(), [drive]));
    let mut counts = [Vec::new(), Vec::new()];
    let mut all = Vec::new();
    for pair in (first_pair..).take(STEPS / 2) {
        let mut thresholds = [[drives.granule(0).thresholds(4, &Mix::default())]; 2];
        if is_narrow {
            (2 * pair..).zip(&mut thresholds).for_each(|(step, own)| noise.narrow(step, own));
        }
        let thresholds = [&thresholds[EVEN][..], &thresholds[ODD][..]];
        dispatch!(Level::new(), simd => fill(simd, is_narrow, &noise.keys(pair), thresholds, &mut counts));
        counts.iter_mut().for_each(|counts| all.append(counts));
    }
    all
}

#[inline(always)]
fn fill<S: Simd>(
    simd: S,
    is_narrow: bool,
    keys: &Keys,
    thresholds: [&[Thresholds]; 2],
    counts: &mut [Vec<f32>; 2],
) {
    let odds = Odds::new(simd, 4, thresholds, &[]);
    for vector in 0..CELLS / lanes(simd) / (1 + usize::from(is_narrow)) {
        let counters = counters(simd, keys, |lane| (vector * lanes(simd) + lane) as u32);
        for (side, counts) in counts.iter_mut().enumerate() {
            if is_narrow {
                let (draws, one) = (
                    narrow_draws::<S>(hash::<S>(counters, keys).bitcast(), keys)[side],
                    odds.one[side].bitcast::<Halves<S>>(),
                );
                let spikes =
                    odds.further_spikes(simd, side, draws) - draws.simd_lt(one).to_vector();
                counts.extend(spikes.as_slice().iter().map(|&count| f32::from(count)));
            } else {
                let draws = draws::<S>(counters, keys)[side];
                let spikes = odds.further_spikes(simd, side, draws)
                    - draws.simd_lt(odds.one[side]).to_vector();
                counts.extend(spikes.as_slice().iter().map(|&count| count as f32));
            }
        }
    }
}

fn okr_peak() -> Drive {
    Drive { stimulus_hz: 30.0, stimulus_fibres: 1, background_hz: 5.0, ..Drive::default() }
}

const MEAN: f64 = 0.03 + 3.0 * 0.005;
const VARIANCE: f64 = 0.03 * 0.97 + 3.0 * 0.005 * 0.995;

fn correlation_z(first: &[f32], second: &[f32]) -> f64 {
    let products =
        first.iter().zip(second).map(|(&a, &b)| (f64::from(a) - MEAN) * (f64::from(b) - MEAN));
    products.sum::<f64>() / VARIANCE / (first.len().min(second.len()) as f64).sqrt()
}

/// How far the spread of sums of `terms` inputs is from that of independent ones.
fn dispersion_z(sums: &[f64], terms: usize) -> f64 {
    let (mean, variance) = (MEAN * terms as f64, VARIANCE * terms as f64);
    let chi_squared: f64 = sums.iter().map(|sum| (sum - mean).powi(2) / variance).sum();
    (chi_squared - sums.len() as f64) / (2.0 * sums.len() as f64).sqrt()
}

#[test]
fn counts_are_those_of_four_independent_fibres() {
    for is_narrow in [false, true] {
        for (stimulus_hz, stimulus_fibres) in [(30.0, 1), (200.0, 4), (0.0, 4), (1000.0, 2)] {
            let counts =
                inputs(is_narrow, 1, 0, Drive { stimulus_hz, stimulus_fibres, ..okr_peak() });
            let mut expected = [0.0; 5];
            for spiking in 0..16_u32 {
                let chance = |fibre: usize| {
                    let p = if fibre < stimulus_fibres { stimulus_hz / 1000.0 } else { 0.005 };
                    if spiking >> fibre & 1 == 1 { p } else { 1.0 - p }
                };
                expected[spiking.count_ones() as usize] +=
                    (0..4).map(chance).product::<f64>() * counts.len() as f64;
            }
            // One narrow draw in 65,536 is below no threshold, even a certain one.
            if is_narrow && stimulus_hz == 1000.0 {
                expected[0] = counts.len() as f64 / 65_536.0;
            }
            for (count, expected) in expected.into_iter().enumerate() {
                let seen = counts.iter().filter(|&&each| each == count as f32).count() as f64;
                assert!(
                    (seen - expected).abs() <= MOST_Z * expected.sqrt(),
                    "{stimulus_hz} Hz, {count}: {seen}"
                );
            }
        }
    }
}

#[test]
fn cells_and_steps_are_uncorrelated() {
    for is_narrow in [false, true] {
        let counts = inputs(is_narrow, 2, 0, okr_peak());
        let cell_lags = [1, 2, 3, 8, 16, 100, 1024, 3200];
        let step_lags = [CELLS - 1, CELLS, CELLS + 1, 2 * CELLS, 3 * CELLS, 4 * CELLS, 50 * CELLS];
        for lag in cell_lags.into_iter().chain(step_lags) {
            let z = correlation_z(&counts, &counts[lag..]);
            assert!(z.abs() < MOST_Z, "lag {lag}: {z}");
        }
        // A pair shares one hash, so each pair must be uncorrelated by itself, not only on average.
        let within_pairs =
            counts.chunks(2 * CELLS).map(|both| correlation_z(both, &both[CELLS..]).powi(2));
        let z = (within_pairs.sum::<f64>() - STEPS as f64 / 2.0) / (STEPS as f64).sqrt();
        assert!(z.abs() < MOST_Z, "within pairs: {z}");
    }
}

#[test]
fn sums_over_clusters_steps_and_time_vary_as_chance_has_it() {
    for is_narrow in [false, true] {
        let counts = inputs(is_narrow, 3, 0, okr_peak());
        for terms in [100, CELLS] {
            let sums: Vec<f64> =
                counts.chunks(terms).map(|run| run.iter().sum::<f32>().into()).collect();
            assert!(dispersion_z(&sums, terms).abs() < MOST_Z, "{terms} cells");
        }
        let per_cell = |cell| f64::from(counts[cell..].iter().step_by(CELLS).sum::<f32>());
        assert!(dispersion_z(&Vec::from_iter((0..CELLS).map(per_cell)), STEPS).abs() < MOST_Z);
    }
}

#[test]
fn seeds_and_distant_times_are_uncorrelated() {
    for is_narrow in [false, true] {
        let counts = inputs(is_narrow, 1, 0, okr_peak());
        for (seed, first_pair) in [(0, 0), (2, 0), (1 + (1 << 32), 0), (1, 1 << 31), (1, 1 << 32)] {
            let other = inputs(is_narrow, seed, first_pair, okr_peak());
            for shift in [0, 1, 2 * CELLS] {
                assert!(
                    correlation_z(&counts[shift..], &other).abs() < MOST_Z,
                    "{seed}, {first_pair}"
                );
            }
        }
    }
}

#[test]
fn dithering_keeps_a_rate_below_the_step_of_a_narrow_threshold() {
    let faint = Drive { stimulus_hz: 0.005, stimulus_fibres: 1, ..Drive::default() };
    let seen: f32 = (0..20).map(|seed| inputs(true, seed, 0, faint).iter().sum::<f32>()).sum();
    let expected = 20.0 * (STEPS * CELLS) as f64 * 5e-6;
    assert!((f64::from(seen) - expected).abs() < MOST_Z * expected.sqrt(), "{seen} for {expected}");
}
