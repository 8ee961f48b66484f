//! Weights in fixed point, so that sums over cells are the same in any order.

use crate::circuit::Shape;

/// The largest mossy-fibre weight that the sum over 1,000 fibres can hold.
pub(crate) const MOST_MOSSY_WEIGHT: f32 = 60.0;

/// What a mossy-fibre weight of 1 is.
pub(super) const MOSSY_UNIT: f32 = 65_536.0;

pub(super) fn fixed_parallel(weights: &[f32], shape: &Shape) -> impl Iterator<Item = u32> {
    assert_eq!(weights.len(), shape.granule_cells());
    fixed(weights, 1.0, shape.parallel_weight_unit())
}

pub(super) fn fixed_mossy(weights: &[f32], shape: &Shape) -> impl Iterator<Item = u32> {
    assert_eq!(weights.len(), shape.nucleus_fibres);
    fixed(weights, MOST_MOSSY_WEIGHT, MOSSY_UNIT)
}

fn fixed(weights: &[f32], most: f32, unit: f32) -> impl Iterator<Item = u32> {
    // Adding 2²³ leaves the rounded integer in the low bits. Unlike a cast, this vectorises.
    const SHIFT: f32 = 8_388_608.0;
    weights
        .iter()
        .map(move |weight| (weight.clamp(0.0, most) * unit + SHIFT).to_bits() - SHIFT.to_bits())
}

#[cfg(test)]
mod tests {
    #[test]
    fn weights_round_to_the_nearest_step() {
        let fixed =
            |unit| Vec::from_iter(super::fixed(&[-1.0, 0.0, 0.26, 0.49, 1.0, 2.0], 1.0, unit));
        assert_eq!(fixed(4.0), [0, 0, 1, 2, 4, 4]);
        assert_eq!(fixed(8_388_608.0)[4], 1 << 23);
    }
}
