//! Arranges a figure's panels. Their frames are of one size, and line up in rows and columns.

use plotters::drawing::IntoDrawingArea;

use super::canvas::{Canvas, dots};
use super::guides::ColourBar;
use super::legend::Legend;
use super::panel::{Layout, OVERHANG, Sides};
use super::pen::Drawn;
use super::scale::Scale;
use super::series::Series;
use crate::report::markup::escape;
use crate::results::Figure;

const WIDTH: f64 = 920.0;
/// A map that stands alone is narrower, and so nearer to square.
const MAP_WIDTH: f64 = 600.0;
const MOST_COLUMNS: usize = 4;
const NARROWEST_FRAME: f64 = 40.0;

/// The figure's SVG.
pub(super) fn draw(
    figure: &Figure,
    series: &[Vec<Series>],
    scales: &[(Scale, Scale)],
    notes: &mut Vec<String>,
) -> String {
    let grid = Grid::of(figure, series);
    let sides = grid.sides(figure, series, scales);
    let (frame_width, lefts) = grid.place_columns(&sides);
    let shared = Legend::shared(series, grid.width - lefts[0], notes);
    let layouts = Vec::from_iter(sides.into_iter().enumerate().map(|(at, sides)| {
        let legend = match shared {
            Some(_) => Legend::default(),
            None => Legend::new(&series[at], frame_width + OVERHANG, notes),
        };
        Layout::new(&figure.panels[at], &series[at], sides, frame_width, legend)
    }));
    let svg = grid.paint(&figure.title, &shared.unwrap_or_default(), &layouts, &lefts);
    svg.expect("the canvas cannot fail")
}

struct Grid {
    columns: usize,
    width: f64,
    frame_height: f64,
}

impl Grid {
    fn of(figure: &Figure, series: &[Vec<Series>]) -> Self {
        let count = figure.panels.len();
        let columns = figure.panels_per_row.min(count).clamp(1, MOST_COLUMNS);
        let has_map = series.iter().flatten().any(|series| series.value.is_some());
        let (width, frame_height) = match (columns, count.div_ceil(columns)) {
            (1, 1) if has_map => (MAP_WIDTH, 400.0),
            (1 | 2, _) if has_map => (WIDTH, 290.0),
            (1, 0 | 1) => (WIDTH, 300.0),
            (2, 1) => (WIDTH, 270.0),
            (1 | 2, 2) | (3, 1) => (WIDTH, 195.0),
            _ => (WIDTH, 150.0),
        };
        Self { columns, width, frame_height }
    }

    fn sides(
        &self,
        figure: &Figure,
        series: &[Vec<Series>],
        scales: &[(Scale, Scale)],
    ) -> Vec<Sides> {
        let bar_of = |panel: &Vec<Series>| ColourBar::new(panel, series, self.frame_height);
        let mut bars = Vec::from_iter(series.iter().map(bar_of));
        for at in (1..bars.len()).filter(|at| !at.is_multiple_of(self.columns)) {
            if let [Some(bar), Some(next)] = &mut bars[at - 1..=at] {
                bar.give_way_to(next);
            }
        }
        let room = (self.width / self.columns as f64, self.frame_height);
        let panels = figure.panels.iter().zip(scales).zip(bars);
        panels.map(|((panel, scales), bar)| Sides::new(panel, *scales, room, bar)).collect()
    }

    /// The frames' width, and where those of each column start.
    fn place_columns(&self, sides: &[Sides]) -> (f64, Vec<f64>) {
        let margins = Vec::from_iter((0..self.columns).map(|column| {
            let stacked = || sides.iter().skip(column).step_by(self.columns);
            (most(stacked().map(Sides::left)), most(stacked().map(Sides::right)))
        }));
        let spare = self.width - margins.iter().map(|(left, right)| left + right).sum::<f64>();
        let width = (spare / self.columns as f64).max(NARROWEST_FRAME);
        let mut edge = 0.0;
        let lefts = margins.iter().map(|(left, right)| {
            edge += left + width + right;
            edge - right - width
        });
        (width, lefts.collect())
    }

    fn paint(
        &self,
        title: &str,
        legend: &Legend,
        layouts: &[Layout],
        lefts: &[f64],
    ) -> Drawn<String> {
        let above = |row: &[Layout]| most(row.iter().map(Layout::above));
        let height_of = |row| above(row) + self.frame_height + most(row.iter().map(Layout::below));
        let mut head = legend.height();
        let size = (self.width, head + layouts.chunks(self.columns).map(height_of).sum::<f64>());

        let mut svg = opening_tag(title, size);
        let sheet = Canvas::new(&mut svg, size).into_drawing_area();
        legend.draw(&sheet, lefts[0], 2.0)?;
        for row in layouts.chunks(self.columns) {
            for (layout, left) in row.iter().zip(lefts) {
                layout.draw(&sheet, *left, head, head + above(row))?;
            }
            head += height_of(row);
        }
        drop(sheet);
        Ok(svg + "</svg>")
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
