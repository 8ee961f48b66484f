//! The values at which a curve is sampled.

/// `count` values from `first` to `last`.
pub(crate) fn evenly(first: f64, last: f64, count: usize) -> impl Iterator<Item = f64> + Clone {
    let gaps = count.saturating_sub(1).max(1) as f64;
    (0..count).map(move |index| first + (last - first) * index as f64 / gaps)
}

/// The values in rising order, each once.
pub(crate) fn ascending<'a>(values: impl IntoIterator<Item = &'a f64>) -> Vec<f64> {
    let mut values: Vec<f64> = values.into_iter().copied().collect();
    values.sort_by(f64::total_cmp);
    values.dedup();
    values
}
