//! Recovery by the clock: dw/dt = (1 − w)/τ.

use serde::{Deserialize, Serialize};

use crate::numerics::GOLDEN_RATIO_OF_2_32;

/// An f32 holds every multiple of one over this, up to 2.
const GRID: f64 = (1 << 23) as f64;

/// Near 1, a cycle's change is less than an f32 resolves. So it is rounded up as often as its
/// fraction deserves, which neither stalls nor drifts.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Recovery {
    /// What is added before rounding down, in 2⁻³². It covers its range evenly.
    dither: u32,
}

impl Recovery {
    pub fn apply(&mut self, weights: &mut [f32], elapsed_ms: usize, tau_ms: u64) {
        self.dither = self.dither.wrapping_add(GOLDEN_RATIO_OF_2_32);
        let dither = f64::from(self.dither) / (1_u64 << 32) as f64;
        let closed = -libm::expm1(-(elapsed_ms as f64) / tau_ms as f64);
        for weight in weights {
            let gap = 1.0 - f64::from(*weight);
            let change = f64::from((gap.abs() * (closed * GRID) + dither) as i32) / GRID;
            *weight = (1.0 - (gap.abs() - change).max(0.0).copysign(gap)) as f32;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_weight_follows_the_exponential_however_short_the_cycle() {
        const TAU_MS: u64 = 9_000_000;
        let start = [0.0, 0.3, 0.7, 0.999, 0.9999, 1.0, 1.0001, 1.5, 2.0];
        for period_ms in [20, 2000, 60_000] {
            let (mut recovery, mut weights) = (Recovery::default(), start);
            for taus in 1..=3 {
                for _ in 0..TAU_MS as usize / period_ms {
                    recovery.apply(&mut weights, period_ms, TAU_MS);
                }
                for (&from, &found) in start.iter().zip(&weights) {
                    let gap = (1.0 - f64::from(from)) * f64::from(-taus).exp();
                    let error = (1.0 - f64::from(found) - gap).abs();
                    assert!(
                        error < 1e-3 * gap.abs() + 1e-6,
                        "{from} every {period_ms} ms: {found}"
                    );
                }
            }
        }
    }

    #[test]
    fn the_weights_end_at_exactly_1() {
        let (mut recovery, mut weights) = (Recovery::default(), [1e-9, 0.4, 1.7]);
        (0..100_000).for_each(|_| recovery.apply(&mut weights, 2000, 9_000_000));
        assert_eq!(weights, [1.0; 3]);
    }
}
