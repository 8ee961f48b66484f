//! `exp` and `ln` without calls or branches, so that a loop over them is vectorised. They use
//! only correctly rounded operations, so every instruction set gives the same bits.

use std::f64::consts::{FRAC_1_SQRT_2, LN_2, LOG2_E};

const MANTISSA_BITS: u32 = 52;
/// Adding it rounds a small number to an integer, which is left in the low bits.
const ROUNDER: f64 = (3_u64 << (MANTISSA_BITS - 1)) as f64;

/// e^x within about 1e-13, relatively. Arguments beyond ±700 count as ±700.
#[inline(always)]
pub(super) fn exp(x: f64) -> f64 {
    let x = if x < -700.0 { -700.0 } else { x };
    let x = if x > 700.0 { 700.0 } else { x };
    let rounded = x * LOG2_E + ROUNDER;
    let r = x - (rounded - ROUNDER) * LN_2;
    let power_of_two = rounded.to_bits().wrapping_add(1023) << MANTISSA_BITS;
    // Taylor's series, in pairs of terms to shorten the chain of dependent operations.
    let pair = |factorial: f64, next: f64| 1.0 / factorial + r * (1.0 / (factorial * next));
    let (r2, r4) = (r * r, (r * r) * (r * r));
    let low = pair(1.0, 1.0) + r2 * pair(2.0, 3.0);
    let middle = pair(24.0, 5.0) + r2 * pair(720.0, 7.0);
    let high = pair(40_320.0, 9.0) + r2 * pair(3_628_800.0, 11.0);
    (low + r4 * (middle + r4 * high)) * f64::from_bits(power_of_two)
}

/// The natural logarithm within about 1e-13. Arguments below 1e-300 count as 1e-300.
#[inline(always)]
pub(super) fn ln(x: f64) -> f64 {
    let bits = if x > 1e-300 { x } else { 1e-300 }.to_bits();
    // x = 2^exponent · m, with m between √½ and √2.
    let shifted = bits.wrapping_add(1_f64.to_bits() - FRAC_1_SQRT_2.to_bits());
    let exponent =
        f64::from_bits(ROUNDER.to_bits() | (shifted >> MANTISSA_BITS)) - (ROUNDER + 1023.0);
    let mantissa = shifted & ((1 << MANTISSA_BITS) - 1);
    let m = f64::from_bits(mantissa.wrapping_add(FRAC_1_SQRT_2.to_bits()));
    // ln m = 2 artanh s.
    let s = (m - 1.0) / (m + 1.0);
    let (s2, s4) = (s * s, (s * s) * (s * s));
    let pair = |odd: f64| 2.0 / odd + s2 * (2.0 / (odd + 2.0));
    let series = (pair(1.0) + s4 * pair(5.0)) + (s4 * s4) * (pair(9.0) + s4 * pair(13.0));
    exponent * LN_2 + s * series
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn both_match_the_standard_library_over_their_range() {
        for x in (-69_000..69_000).map(|i| f64::from(i) * 0.010_007) {
            assert!((exp(x) / x.exp() - 1.0).abs() < 1e-13, "exp {x}");
            assert!((ln(x.exp()) - x).abs() < 3e-13, "ln of exp {x}");
        }
    }

    #[test]
    fn a_power_of_zero_or_less_vanishes() {
        for base in [0.0, -1e-9] {
            assert!(exp(1.65 * ln(base)) < 1e-300);
        }
    }
}
