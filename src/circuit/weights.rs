//! Learned weights in fixed point, so that sums over cells are the same in any order.
//! Twin of `fixed` in `shaders/tally.wgsl`.

/// The largest weights that a row's sum, and the sum over 1,000 fibres, can hold.
pub(crate) const MOST_PARALLEL_WEIGHT: f32 = 2.0;
pub(crate) const MOST_MOSSY_WEIGHT: f32 = 60.0;

/// Fractional bits of a mossy fibre's weight.
pub(crate) const MOSSY_WEIGHT_BITS: u32 = 16;
/// What 1 is in the sums of weights that measures take.
pub(crate) const MEASURED_WEIGHT_UNIT: f64 = 65_536.0;

/// To the nearest step, and ties to the even one.
#[inline(always)]
pub(crate) fn fixed_weight(weight: f32, bits: u32) -> u32 {
    // Adding 2⁵² leaves the rounded integer in the low bits.
    const SHIFT: f64 = 4_503_599_627_370_496.0;
    (f64::from(weight) * f64::from(1_u32 << bits) + SHIFT).to_bits() as u32
}

/// To the nearest step, and ties upwards.
#[inline(always)]
pub(crate) fn measured_weight(weight: f32) -> u32 {
    (f64::from(weight) * MEASURED_WEIGHT_UNIT + 0.5) as u32
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn weights_round_to_the_nearest_step() {
        let fixed = |bits| [0.0, 0.125, 0.26, 0.375, 0.49, 2.0].map(|w| fixed_weight(w, bits));
        assert_eq!(fixed(2), [0, 0, 1, 2, 2, 8]);
        assert_eq!(fixed(23)[5], 1 << 24);
    }
}
