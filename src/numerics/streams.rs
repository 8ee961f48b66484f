//! Random numbers for trials that may run on any thread and in any order.

use rand::SeedableRng;
use rand_pcg::Pcg64;

/// The generator of one trial. A run's streams are stretches of one sequence, about 2^64 draws
/// apart, so they never overlap.
pub(crate) fn stream(seed: u64, trial: u64) -> Pcg64 {
    // Odd, since states a power of two apart share their low bits.
    const SPACING: u128 = 0x9e37_79b9_7f4a_7c15;
    let mut generator = Pcg64::seed_from_u64(seed);
    generator.advance(u128::from(trial) * SPACING);
    generator
}

#[cfg(test)]
mod tests {
    use rand::RngExt;

    use super::*;

    #[test]
    fn neighbouring_trials_and_seeds_are_uncorrelated() {
        const TRIALS: u64 = 10_000;
        let first = |seed, trial| stream(seed, trial).random::<f64>() - 0.5;
        for (other_seed, shift) in [(1, 1), (2, 0), (2, 1)] {
            let sum: f64 = (0..TRIALS).map(|i| first(1, i + shift) * first(other_seed, i)).sum();
            let correlation = 12.0 * sum / TRIALS as f64;
            assert!(correlation.abs() < 0.04, "{correlation}");
        }
    }
}
