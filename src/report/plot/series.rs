//! A layer joined to its columns, its colour and the rows to draw.

use plotters::style::RGBColor;

use super::pen::{INK, PALETTE, colour_map};
use crate::results::{Colour, Column, Layer, Panel, Style, Table};

/// The colour map's end is too pale for a line on white.
const RAMP_END: f64 = 0.88;

pub(in crate::report) struct Series<'a> {
    pub panel: &'a Panel,
    pub layer: &'a Layer,
    pub table: &'a Table,
    pub x: &'a Column,
    pub y: &'a Column,
    pub spread: Option<&'a Column>,
    /// What colours a heat map.
    pub value: Option<&'a Column>,
    pub colour: RGBColor,
    /// The rows to draw, in order.
    pub rows: Vec<usize>,
}

impl<'a> Series<'a> {
    /// The panel's layers. One whose columns are absent leaves a note.
    pub fn of(panel: &'a Panel, tables: &'a [Table], notes: &mut Vec<String>) -> Vec<Self> {
        let mut all = Vec::new();
        for (layer, colour) in panel.layers.iter().zip(colours(&panel.layers)) {
            match Self::find(panel, layer, tables, colour) {
                Ok(series) => all.push(series),
                Err(name) => notes.push(format!("Not drawn: the results have no `{name}`.")),
            }
        }
        all
    }

    fn find(
        panel: &'a Panel,
        layer: &'a Layer,
        tables: &'a [Table],
        colour: RGBColor,
    ) -> Result<Self, String> {
        let table = tables.iter().find(|table| table.name == layer.table).ok_or(&layer.table)?;
        let column = |name: &String| {
            let whole = |column: &&Column| column.values.len() == table.columns[0].values.len();
            table.column(name).filter(whole).ok_or_else(|| format!("{}/{name}", table.name))
        };
        let (x, y) = (column(&layer.x)?, column(&layer.y)?);
        let spread = layer.spread.as_ref().map(column).transpose()?;
        let value = match &layer.style {
            Style::Heatmap { value, .. } => Some(column(value)?),
            _ => None,
        };
        let rows = (0..x.values.len()).collect();
        Ok(Self { panel, layer, table, x, y, spread, value, colour, rows })
    }

    pub fn point(&self, row: usize) -> (f64, f64) {
        (self.x.values[row], self.y.values[row])
    }

    /// The two ends of the row's spread, if it has one.
    pub fn ends(&self, row: usize) -> Option<(f64, f64)> {
        let (y, half) = (self.y.values[row], self.spread?.values[row].abs());
        (y + half).is_finite().then_some((y - half, y + half))
    }
}

fn colours(layers: &[Layer]) -> Vec<RGBColor> {
    let automatic = layers.iter().filter(|layer| layer.colour == Colour::Next).count();
    let mut taken = [false; PALETTE.len()];
    let mut given = 0;
    let mut colour_of = |layer: &Layer| {
        let index = match layer.colour {
            Colour::Neutral => return INK,
            Colour::Ramp(share) => return colour_map(RAMP_END * share),
            // More than the palette can tell apart.
            Colour::Next if automatic > PALETTE.len() => {
                given += 1;
                return colour_map(RAMP_END * f64::from(given - 1) / (automatic - 1) as f64);
            }
            Colour::Next => taken.iter().position(|taken| !taken).unwrap_or(0),
            Colour::Palette(index) => index % PALETTE.len(),
        };
        taken[index] = true;
        PALETTE[index]
    };
    layers.iter().map(&mut colour_of).collect()
}

/// The different finite values, in rising order.
pub(super) fn distinct(values: impl Iterator<Item = f64>) -> Vec<f64> {
    let mut values = Vec::from_iter(values.filter(|value| value.is_finite()));
    values.dedup();
    values.sort_unstable_by(f64::total_cmp);
    values.dedup();
    values
}
