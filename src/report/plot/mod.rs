//! Draws a figure as SVG, with plotters.

mod canvas;
mod guides;
mod layers;
mod panel;
mod pen;
mod scale;
mod series;
mod thin;
mod ticks;

use plotters::drawing::IntoDrawingArea;

use super::markup::escape;
use crate::results::{Figure, Table};
use canvas::{Canvas, dots};
use guides::ColourBar;
use panel::{Layout, Sides};
use scale::{Direction, Scale};
pub(super) use series::Series;

const WIDTH: f64 = 920.0;
/// A map that stands alone is narrower, and so nearer to square.
const MAP_WIDTH: f64 = 600.0;
const MOST_COLUMNS: usize = 4;
const NARROWEST_FRAME: f64 = 40.0;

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
    let svg = Grid::of(figure, &series).draw(figure, &series, &scales, &mut notes);
    notes.sort();
    notes.dedup();
    Plot { svg, series, notes }
}

/// The cells that hold the panels.
struct Grid {
    columns: usize,
    cell_width: f64,
    frame_height: f64,
}

impl Grid {
    fn of(figure: &Figure, series: &[Vec<Series>]) -> Self {
        let count = figure.panels.len();
        let columns = figure.panels_per_row.min(count).clamp(1, MOST_COLUMNS);
        let is_map = series.iter().flatten().any(|series| series.value.is_some());
        let (width, frame_height) = match (columns, count.div_ceil(columns)) {
            (1, 1) if is_map => (MAP_WIDTH, 400.0),
            (1, 0 | 1) => (WIDTH, 300.0),
            (2, 1) => (WIDTH, 270.0),
            (1 | 2, 2) | (3, 1) => (WIDTH, 195.0),
            _ => (WIDTH, 150.0),
        };
        Self { columns, cell_width: width / columns as f64, frame_height }
    }

    /// Frames line up along each row and down each column.
    fn draw(
        &self,
        figure: &Figure,
        series: &[Vec<Series>],
        scales: &[(Scale, Scale)],
        notes: &mut Vec<String>,
    ) -> String {
        let Self { columns, cell_width, frame_height } = *self;
        let sides = Vec::from_iter(figure.panels.iter().enumerate().map(|(at, panel)| {
            let colour_bar = ColourBar::new(&series[at], series, frame_height);
            Sides::new(panel, scales[at], (cell_width, frame_height), colour_bar)
        }));
        let margins = Vec::from_iter((0..columns).map(|column| {
            let stacked = || sides.iter().skip(column).step_by(columns);
            (most(stacked().map(Sides::left)), most(stacked().map(Sides::right)))
        }));
        let layouts = Vec::from_iter(sides.into_iter().enumerate().map(|(at, sides)| {
            let (left, right) = margins[at % columns];
            let width = (cell_width - left - right).max(NARROWEST_FRAME);
            Layout::new(&figure.panels[at], &series[at], sides, width, notes)
        }));
        let above = |row: &[Layout]| most(row.iter().map(Layout::above));
        let height_of = |row| above(row) + frame_height + most(row.iter().map(Layout::below));
        let size = (cell_width * columns as f64, layouts.chunks(columns).map(height_of).sum());

        let mut svg = opening_tag(&figure.title, size);
        let sheet = Canvas::new(&mut svg, size).into_drawing_area();
        let mut head = 0.0;
        for row in layouts.chunks(columns) {
            for (column, layout) in row.iter().enumerate() {
                let left = cell_width * column as f64 + margins[column].0;
                layout.draw(&sheet, left, head, head + above(row)).expect("the canvas cannot fail");
            }
            head += height_of(row);
        }
        drop(sheet);
        svg + "</svg>"
    }
}

fn most(lengths: impl Iterator<Item = f64>) -> f64 {
    lengths.fold(0.0, f64::max)
}

fn opening_tag(title: &str, (width, height): (f64, f64)) -> String {
    let (across, down, title) = (dots(width), dots(height), escape(title));
    format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{width:.0}\" height=\"{height:.0}\" \
         viewBox=\"0 0 {across} {down}\" role=\"img\" aria-label=\"{title}\" \
         font-family=\"Helvetica, Arial, sans-serif\" stroke-linejoin=\"round\">\n\
         <rect width=\"{across}\" height=\"{down}\" fill=\"#fff\"/>\n"
    )
}
