//! Finds where a condition starts to hold.

use crate::error::Result;

/// Narrows the gap between a value at which `holds` is false and one at which it is true, in
/// either order, to `precision`. Returns the end at which it holds.
pub(crate) fn bisect(
    mut false_at: f64,
    mut true_at: f64,
    precision: f64,
    mut holds: impl FnMut(f64) -> Result<bool>,
) -> Result<f64> {
    loop {
        let middle = false_at.midpoint(true_at);
        if (true_at - false_at).abs() <= precision || middle == false_at || middle == true_at {
            return Ok(true_at);
        }
        if holds(middle)? { true_at = middle } else { false_at = middle }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_edge_is_found_from_either_side_and_to_the_last_bit() {
        let root = 2_f64.sqrt();
        let above = bisect(0.0, 2.0, 1e-6, |x| Ok(x >= root)).unwrap();
        assert!((root..root + 1e-6).contains(&above));
        assert_eq!(bisect(2.0, 0.0, 0.0, |x| Ok(x <= root)).unwrap(), root);
    }
}
