//! Draws a figure as SVG, with plotters.

mod canvas;
mod grid;
mod guides;
mod layers;
mod legend;
mod panel;
mod pen;
mod scale;
mod series;
mod thin;
mod ticks;

use crate::results::{Figure, Table};
use scale::{Direction, Scale};
pub(super) use series::Series;

pub(super) struct Plot<'a> {
    pub svg: String,
    /// What each panel drew.
    pub series: Vec<Vec<Series<'a>>>,
    /// Sentences on what was thinned or left out.
    pub notes: Vec<String>,
}

/// Draws at most about `marks` marks in each layer.
pub(super) fn draw<'a>(figure: &'a Figure, tables: &'a [Table], marks: usize) -> Plot<'a> {
    let mut notes = Vec::new();
    let (mut series, mut scales) = (Vec::new(), Vec::new());
    for panel in &figure.panels {
        let mut layers = Series::of(panel, tables, &mut notes);
        let [x, y] = [Direction::Across, Direction::Up].map(|d| Scale::of_axis(panel, d, &layers));
        notes.extend(layers.iter_mut().filter_map(|s| thin::thin(s, &x, marks)).map(String::from));
        series.push(layers);
        scales.push((x, y));
    }
    let svg = grid::draw(figure, &series, &scales, &mut notes);
    notes.sort();
    notes.dedup();
    Plot { svg, series, notes }
}
