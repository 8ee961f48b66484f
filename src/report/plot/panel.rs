//! Lays out one pair of axes with its lettering, and draws it.

use plotters::coord::CoordTranslate;
use plotters::coord::cartesian::Cartesian2d;
use plotters::prelude::*;
use plotters::style::text_anchor::HPos;

use super::canvas::dots;
use super::guides::{self, ColourBar, TopLabels};
use super::layers;
use super::legend::Legend;
use super::pen::{self, Area, Drawn, GRID, INK, LARGE, LINE, SMALL, at, font, stroke};
use super::scale::{Direction, Scale};
use super::series::Series;
use super::ticks::Ticks;
use crate::results::Panel;

const TICK: f64 = 4.0;
/// How far lettering may run past the frame's right.
pub(super) const OVERHANG: f64 = 16.0;

/// The rectangle within the axes.
pub(super) struct Frame<'a, 'b> {
    /// The whole figure.
    pub sheet: &'a Area<'b>,
    pub x: Scale,
    pub y: Scale,
    coordinates: Cartesian2d<Ticks, Ticks>,
}

impl Frame<'_, '_> {
    /// A point of the data as shares of the width and height.
    pub fn place(&self, (x, y): (f64, f64)) -> (f64, f64) {
        (self.x.share(x), self.y.share(y))
    }

    /// A place on the canvas; one outside the frame moves to its edge.
    pub fn dot(&self, place: (f64, f64)) -> (i32, i32) {
        self.coordinates.translate(&place)
    }

    pub fn pixel(&self, place: (f64, f64)) -> (f64, f64) {
        let ((x, y), pixel) = (self.dot(place), f64::from(dots(1.0)));
        (f64::from(x) / pixel, f64::from(y) / pixel)
    }

    pub fn size(&self) -> (f64, f64) {
        let ((left, top), (right, foot)) = (self.pixel((0.0, 1.0)), self.pixel((1.0, 0.0)));
        (right - left, foot - top)
    }
}

/// What depends on the frame's height, and decides the room needed to its left and right.
pub(super) struct Sides {
    x: Scale,
    y: Scale,
    height: f64,
    /// Of the number under the frame's right end.
    overhang: f64,
    ticks: Ticks,
    label: Vec<String>,
    levels: Vec<(Vec<String>, f64)>,
    colour_bar: Option<ColourBar>,
}

impl Sides {
    pub fn new(
        panel: &Panel,
        (x, y): (Scale, Scale),
        (width, height): (f64, f64),
        colour_bar: Option<ColourBar>,
    ) -> Self {
        let names = &panel.y.categories;
        let ticks = if names.is_empty() {
            Ticks::along(&y, Direction::Up, height)
        } else {
            let names = Vec::from_iter(names.iter().map(|n| pen::shortened(n, SMALL, width / 4.0)));
            Ticks::named(&y, &names, (LINE * names.len() as f64 / height).ceil() as usize)
        };
        let label = pen::wrapped(&panel.y.label, LARGE, height + 24.0, 3);
        let levels = guides::side_labels(&panel.marks, &y, (width / 6.0).max(64.0));
        let overhang = match panel.x.categories.is_empty() {
            true => Ticks::along(&x, Direction::Across, width).widest() / 2.0 + 3.0,
            false => 0.0,
        };
        Self { x, y, height, overhang, ticks, label, levels, colour_bar }
    }

    pub fn left(&self) -> f64 {
        LINE * self.label.len() as f64 + self.ticks.widest() + 2.0 * TICK + 10.0
    }

    pub fn right(&self) -> f64 {
        (self.levels_width() + self.colour_bar.as_ref().map_or(0.0, ColourBar::width) + 6.0)
            .max(self.overhang.max(22.0))
    }

    fn levels_width(&self) -> f64 {
        let widths = self.levels.iter().map(|(lines, _)| pen::widest(lines, SMALL) + 5.0);
        widths.fold(0.0, f64::max)
    }
}

/// A panel whose frame has a width too, which decides the room needed above and below it.
pub(super) struct Layout<'a> {
    panel: &'a Panel,
    series: &'a [Series<'a>],
    sides: Sides,
    width: f64,
    ticks: Ticks,
    /// The lines of each category's name, with its share of the width.
    names: Vec<(f64, Vec<String>)>,
    label: Vec<String>,
    title: Vec<String>,
    legend: Legend,
    top_labels: TopLabels,
}

impl<'a> Layout<'a> {
    pub fn new(
        panel: &'a Panel,
        series: &'a [Series<'a>],
        sides: Sides,
        width: f64,
        legend: Legend,
    ) -> Self {
        let (ticks, names) = match &panel.x.categories[..] {
            [] => (Ticks::along(&sides.x, Direction::Across, width), Vec::new()),
            names => categories(&sides.x, names, width),
        };
        let to_edge = width + OVERHANG;
        Self {
            label: pen::wrapped(&panel.x.label, LARGE, to_edge + 16.0, 2),
            // Bold type is wider.
            title: pen::wrapped(&panel.title, 1.07 * LARGE, to_edge, 3),
            legend,
            top_labels: TopLabels::new(&panel.marks, &sides.x, width),
            panel,
            series,
            sides,
            width,
            ticks,
            names,
        }
    }

    pub fn above(&self) -> f64 {
        LINE * self.title.len() as f64 + self.legend.height() + self.top_labels.height() + 12.0
    }

    pub fn below(&self) -> f64 {
        self.ticks_height() + LINE * self.label.len() as f64 + 10.0
    }

    fn ticks_height(&self) -> f64 {
        let lines = self.names.iter().map(|(_, lines)| lines.len()).max().unwrap_or(1);
        2.0 * TICK + LINE * lines as f64
    }

    /// Draws the frame with its corner at `(left, top)`, and the title at `head`.
    pub fn draw(&self, sheet: &Area, left: f64, head: f64, top: f64) -> Drawn {
        let frame = self.draw_axes(sheet, left, top)?;
        let Sides { levels, colour_bar, height, .. } = &self.sides;
        if let Some(bar) = colour_bar {
            self.series.iter().try_for_each(|map| layers::heat_map(&frame, map, &bar.scale))?;
            bar.draw(&frame, self.sides.levels_width())?;
        }
        guides::draw_marks(&frame, &self.panel.marks, levels)?;
        self.series.iter().try_for_each(|series| layers::draw(&frame, series, self.series))?;

        let (middle, foot) = (left + self.width / 2.0, top + height);
        let has_data =
            |s: &Series| s.rows.iter().map(|&row| s.point(row)).any(|(x, y)| (x + y).is_finite());
        if !self.series.iter().any(has_data) {
            let grey = font(LARGE, HPos::Center).color(&pen::GUIDE);
            sheet.draw_text("Nothing to show", &grey, at(middle, top + height / 2.0))?;
        }
        let mut bold = font(LARGE, HPos::Left);
        bold.font = bold.font.style(FontStyle::Bold);
        pen::write_lines(sheet, &self.title, &bold, left, head + 11.0)?;
        self.legend.draw(sheet, left, head + 5.0 + LINE * self.title.len() as f64)?;
        self.top_labels.draw(&frame)?;
        for (share, lines) in &self.names {
            let x = left + share * self.width;
            pen::write_lines(sheet, lines, &font(SMALL, HPos::Center), x, foot + 14.0)?;
        }
        let below_ticks = foot + self.ticks_height() + 8.0;
        pen::write_lines(sheet, &self.label, &font(LARGE, HPos::Center), middle, below_ticks)?;
        let beside_ticks = left - self.sides.left() + 11.0;
        pen::write_upwards(sheet, &self.sides.label, beside_ticks, top + height / 2.0)
    }

    fn draw_axes<'s, 'c>(&self, sheet: &'s Area<'c>, left: f64, top: f64) -> Drawn<Frame<'s, 'c>> {
        let Sides { x, y, height, .. } = self.sides;
        let (beside, below) = (self.sides.left(), self.ticks_height());
        let area =
            sheet.clone().shrink(at(left - beside, top), at(beside + self.width, height + below));
        let mut chart = ChartBuilder::on(&area)
            .y_label_area_size(dots(beside))
            .x_label_area_size(dots(below))
            .build_cartesian_2d(self.ticks.clone(), self.sides.ticks.clone())?;
        let mut mesh = chart.configure_mesh();
        if !x.log {
            mesh.disable_x_mesh();
        }
        mesh.bold_line_style(stroke(GRID, 1.0))
            .light_line_style(stroke(GRID, 0.6))
            .axis_style(stroke(INK, 1.0))
            .set_all_tick_mark_size(dots(TICK))
            .label_style(font(SMALL, HPos::Center))
            .draw()?;
        Ok(Frame { sheet, x, y, coordinates: chart.as_coord_spec().clone() })
    }
}

/// Bare ticks, and the names to write under them.
fn categories(scale: &Scale, names: &[String], width: f64) -> (Ticks, Vec<(f64, Vec<String>)>) {
    let pitch = width / names.len() as f64;
    let step = ((pen::widest(names, SMALL).min(36.0) + 4.0) / pitch).ceil();
    let mut ticks = Ticks::named(scale, names, step as usize);
    let names = ticks.labelled.iter_mut().map(|(share, name)| {
        (*share, pen::wrapped(&std::mem::take(name), SMALL, step * pitch - 2.0, 3))
    });
    let names = names.collect();
    (ticks, names)
}
