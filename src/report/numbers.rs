//! A figure's numbers as CSV: the columns that it draws, side by side.

use std::fmt::Write;

use super::plot::Series;
use crate::results::{Column, Table};
use crate::text::spreadsheet_text;

/// The part of one table that a figure uses.
struct Used<'a> {
    table: &'a Table,
    fields: Vec<Field<'a>>,
    rows: Vec<usize>,
}

struct Field<'a> {
    column: &'a Column,
    /// What its values stand for, on an axis of categories.
    names: &'a [String],
}

/// The CSV, and whether it has every row. Past `most_values` it has only the rows drawn.
pub(super) fn csv(series: &[&Series], most_values: usize) -> (String, bool) {
    let mut tables = used_by(series);
    let length = |used: &Used| used.fields[0].column.values.len();
    let values: usize = tables.iter().map(|used| used.fields.len() * length(used)).sum();
    for used in &mut tables {
        if values <= most_values {
            used.rows = (0..length(used)).collect();
        } else {
            used.rows.sort_unstable();
            used.rows.dedup();
        }
    }
    let whole = tables.iter().all(|used| used.rows.len() == length(used));
    (side_by_side(&tables).expect("memory takes any CSV"), whole)
}

fn used_by<'a>(all: &[&Series<'a>]) -> Vec<Used<'a>> {
    let mut tables: Vec<Used> = Vec::new();
    for series in all {
        let at = tables.iter().position(|used| used.table.name == series.table.name);
        let at = at.unwrap_or_else(|| {
            tables.push(Used { table: series.table, fields: Vec::new(), rows: Vec::new() });
            tables.len() - 1
        });
        let used = &mut tables[at];
        used.rows.extend(&series.rows);
        let on_axes = [(series.x, &series.panel.x), (series.y, &series.panel.y)];
        let on_axes = on_axes.map(|(column, axis)| Field { column, names: &axis.categories });
        let others = [series.spread, series.value].into_iter().flatten();
        for field in on_axes.into_iter().chain(others.map(|column| Field { column, names: &[] })) {
            if !used.fields.iter().any(|known| known.column.name == field.column.name) {
                used.fields.push(field);
            }
        }
    }
    tables
}

fn side_by_side(tables: &[Used]) -> csv::Result<String> {
    let fields =
        || tables.iter().flat_map(|used| used.fields.iter().map(move |field| (used, field)));
    let mut writer = csv::Writer::from_writer(Vec::new());
    writer.write_record(fields().map(|(used, Field { column, .. })| {
        let table = if tables.len() > 1 { format!("{}.", used.table.name) } else { String::new() };
        let unit = if column.unit.is_empty() { "".into() } else { format!(" ({})", column.unit) };
        spreadsheet_text(&format!("{table}{}{unit}", column.name)).into_owned()
    }))?;
    let mut cell = String::new();
    for line in 0..tables.iter().map(|used| used.rows.len()).max().unwrap_or(0) {
        for (used, field) in fields() {
            cell.clear();
            if let Some(&row) = used.rows.get(line) {
                field.write(row, &mut cell);
            }
            writer.write_field(&cell)?;
        }
        writer.write_record(None::<&str>)?;
    }
    writer.flush()?;
    Ok(String::from_utf8_lossy(writer.get_ref()).into_owned())
}

impl Field<'_> {
    fn write(&self, row: usize, cell: &mut String) {
        let value = self.column.values[row];
        let name = self.names.get(value as usize).filter(|_| value >= 0.0 && value.fract() == 0.0);
        let _ = match name {
            Some(name) => cell.write_str(&spreadsheet_text(name)),
            None if value.is_nan() => Ok(()),
            None if value == 0.0 || (1e-5..1e16).contains(&value.abs()) => write!(cell, "{value}"),
            None => write!(cell, "{value:e}"),
        };
    }
}
