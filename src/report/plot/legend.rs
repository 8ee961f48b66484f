//! The legend, in rows above the frame, where it covers no data.

use plotters::prelude::*;
use plotters::style::text_anchor::HPos;

use super::canvas::dots;
use super::layers::LINE_WIDTH;
use super::pen::{self, Area, Drawn, LINE, SMALL, at, font, stroke, width_of};
use super::series::Series;
use crate::results::Style;

const SWATCH: f64 = 22.0;
const MOST_ENTRIES: usize = 16;

#[derive(Default, PartialEq)]
pub(super) struct Legend {
    entries: Vec<Entry>,
}

#[derive(PartialEq)]
struct Entry {
    label: String,
    style: Style,
    colour: RGBColor,
    x: f64,
    row: f64,
}

impl Legend {
    pub fn new(series: &[Series], width: f64, notes: &mut Vec<String>) -> Self {
        let mut named: Vec<&Series> = Vec::new();
        for series in series.iter().filter(|s| !s.layer.label.is_empty() && s.value.is_none()) {
            let is_same =
                |s: &&Series| (&s.layer.label, s.colour) == (&series.layer.label, series.colour);
            if !named.iter().any(is_same) {
                named.push(series);
            }
        }
        if named.len() > MOST_ENTRIES {
            let spaced = (0..MOST_ENTRIES).map(|n| n * (named.len() - 1) / (MOST_ENTRIES - 1));
            named = spaced.map(|at| named[at]).collect();
            notes.push(format!("The legend names {MOST_ENTRIES} evenly spaced series."));
        }
        let (mut x, mut row) = (0.0, 0.0);
        let entries = named.into_iter().map(|series| {
            let label = pen::shortened(&series.layer.label, SMALL, width - SWATCH);
            let length = SWATCH + 5.0 + 1.08 * width_of(&label, SMALL);
            if x > 0.0 && x + length > width {
                (x, row) = (0.0, row + 1.0);
            }
            let entry =
                Entry { label, style: series.layer.style.clone(), colour: series.colour, x, row };
            x += length + 14.0;
            entry
        });
        Self { entries: entries.collect() }
    }

    /// One legend for the whole figure, if each of its panels would have the same.
    pub fn shared(figure: &[Vec<Series>], width: f64, notes: &mut Vec<String>) -> Option<Self> {
        let mut legends = figure.iter().map(|series| Self::new(series, width, notes));
        let first = legends.next().filter(|_| figure.len() > 1)?;
        legends.all(|legend| legend == first).then_some(first)
    }

    pub fn height(&self) -> f64 {
        self.entries.last().map_or(0.0, |entry| LINE * (entry.row + 1.0) + 2.0)
    }

    pub fn draw(&self, area: &Area, left: f64, top: f64) -> Drawn {
        for Entry { label, style, colour, x, row } in &self.entries {
            let (x, y) = (left + x, top + LINE * (row + 0.5));
            let (middle, pen) = (x + SWATCH / 2.0, stroke(*colour, LINE_WIDTH + 0.4));
            let level = vec![at(x, y), at(x + SWATCH, y)];
            match style {
                Style::Line | Style::LineAndPoints => area.draw(&PathElement::new(level, pen))?,
                Style::Dashed => pen::dashed(area, level, pen)?,
                Style::Raster => {
                    area.draw(&PathElement::new([at(middle, y - 5.0), at(middle, y + 5.0)], pen))?;
                }
                Style::Bars => {
                    let corners = [at(x + 4.0, y - 5.0), at(x + SWATCH, y + 5.0)];
                    area.draw(&Rectangle::new(corners, colour.mix(0.8).filled()))?;
                }
                Style::Points | Style::Heatmap { .. } => {}
            }
            if matches!(style, Style::Points | Style::LineAndPoints) {
                area.draw(&Circle::new(at(middle, y), dots(3.8), colour.filled()))?;
            }
            area.draw_text(label, &font(SMALL, HPos::Left), at(x + SWATCH + 5.0, y))?;
        }
        Ok(())
    }
}
