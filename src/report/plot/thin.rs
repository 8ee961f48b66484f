//! Chooses the rows to draw when a layer has too many.

use std::collections::BTreeSet;

use rand::SeedableRng;
use rand::seq::index::sample;
use rand_pcg::Pcg32;

use super::scale::Scale;
use super::series::{Series, distinct};
use crate::results::Style;

/// How many times more a line's point or a dot counts than a spike or a cell. At full detail a line
/// keeps four points for each pixel.
const POINT_COST: usize = 16;
/// The most rows that stand for one stretch of a line.
const ROWS_PER_STRETCH: usize = 4;

/// Cuts `series.rows` down to about `marks`. If it had to, says how.
pub(super) fn thin(series: &mut Series, x: &Scale, marks: usize) -> Option<&'static str> {
    let style = &series.layer.style;
    let is_dense = matches!(style, Style::Raster | Style::Heatmap { .. });
    let most = if is_dense { marks } else { marks / POINT_COST };
    let count = series.rows.len();
    if count <= most {
        return None;
    }
    let (rows, note) = match style {
        Style::Heatmap { .. } => (
            coarser_grid(series, most),
            "The map shows evenly spaced rows and columns of its grid.",
        ),
        Style::Raster => (some_of(count, most), "The raster shows a random sample of the spikes."),
        Style::Points => {
            let all = Vec::from_iter(0..count);
            let outermost = [series.x, series.y].map(|column| extremes(&all, &column.values));
            let rows = some_of(count, most).into_iter().chain(outermost.into_iter().flatten());
            (rows.collect(), "Dense points are a random sample, with their extremes.")
        }
        _ => (outline(series, x, most), "Long series are thinned, keeping their extremes."),
    };
    series.rows = Vec::from_iter(rows);
    (series.rows.len() < count).then_some(note)
}

/// At random, since every n-th row would beat against a rhythm in the data.
fn some_of(count: usize, most: usize) -> BTreeSet<usize> {
    sample(&mut Pcg32::seed_from_u64(0), count, most).into_iter().collect()
}

/// The ends of the line, and the extremes and first gap of each short stretch.
fn outline(series: &Series, x: &Scale, most: usize) -> BTreeSet<usize> {
    let (xs, ys) = (&series.x.values, &series.y.values);
    let stretches = (most / ROWS_PER_STRETCH) as f64;
    let in_order = xs.is_sorted();
    // Stretches of equal width keep the start of a log axis in detail.
    let stretch_of = |row: usize| match in_order {
        true => (x.share(xs[row]) * stretches).clamp(-1.0, stretches).floor() as i64,
        false => (row as f64 / xs.len() as f64 * stretches) as i64,
    };
    let mut kept = BTreeSet::from([0, xs.len() - 1]);
    for rows in series.rows.chunk_by(|a, b| stretch_of(*a) == stretch_of(*b)) {
        kept.extend(extremes(rows, ys).chain(extremes(rows, xs)));
        kept.extend(rows.iter().find(|&&row| (xs[row] + ys[row]).is_nan()));
    }
    kept
}

/// The rows of the least and the greatest value.
fn extremes(rows: &[usize], values: &[f64]) -> impl Iterator<Item = usize> + use<> {
    let finite = || rows.iter().copied().filter(|&row| values[row].is_finite());
    let by_value = |a: &usize, b: &usize| values[*a].total_cmp(&values[*b]);
    finite().min_by(by_value).into_iter().chain(finite().max_by(by_value))
}

fn coarser_grid(series: &Series, most: usize) -> BTreeSet<usize> {
    let lines = [series.x, series.y].map(|column| distinct(column.values.iter().copied()));
    let mut steps = [1, 1];
    let left = |side: usize, steps: [usize; 2]| lines[side].len().div_ceil(steps[side]);
    while left(0, steps) * left(1, steps) > most {
        steps[usize::from(left(1, steps) > left(0, steps))] += 1;
    }
    let is_kept = |side: usize, value: f64| {
        lines[side].partition_point(|line| *line < value).is_multiple_of(steps[side])
    };
    let on_grid = |row: &usize| {
        let (x, y) = series.point(*row);
        is_kept(0, x) && is_kept(1, y)
    };
    series.rows.iter().copied().filter(on_grid).take(most).collect()
}
