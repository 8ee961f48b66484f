//! The one reader of users' tables, as spreadsheets and scripts save them. Faults are plain text,
//! to which the caller adds the file's name.

mod cells;
mod column;
mod header;
mod number;
mod rows;
mod separator;
mod sheet;
#[cfg(test)]
mod tests;
mod unit;

use std::fmt::Display;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::suggest;
pub(crate) use column::Column;
pub(crate) use rows::Row;
pub(crate) use sheet::Sheet;
pub(crate) use unit::{Named, TimeUnit, names_time, words_in};

pub(crate) const MOST_COLUMNS: usize = 100_000;
pub(crate) const MOST_ROWS: usize = 50_000_000;
pub(crate) const MOST_VALUES: usize = 150_000_000;
const MOST_SUGGESTED: usize = 100;
const MOST_LABELS: usize = 1_000_000;

/// The columns of a file, from the left, without those that have neither name nor content.
#[derive(Debug, Clone)]
pub(crate) struct Table {
    pub columns: Vec<Column>,
    /// What a title says of the times.
    pub title_unit: Option<Named>,
    /// Whether these columns are the file's rows.
    pub is_across: bool,
    /// What a fault's place is called.
    row_word: &'static str,
}

/// A column's name in the header, or its number from 1.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(untagged)]
pub(crate) enum ColumnChoice {
    Number(#[schemars(range(min = 1, max = MOST_COLUMNS))] usize),
    Name(String),
}

impl Table {
    /// Of an array's columns, with their names if they have any.
    pub fn of_arrays(arrays: impl IntoIterator<Item = (String, Vec<f64>)>) -> Self {
        let column = |(number, (name, values))| Column::of_values(name, number, values);
        Self {
            columns: (1..).zip(arrays).map(column).collect(),
            title_unit: None,
            is_across: false,
            row_word: "row",
        }
    }

    /// A name matches in any case, with or without its unit.
    pub fn column(&self, choice: &ColumnChoice) -> Result<&Column, String> {
        match choice {
            ColumnChoice::Number(number) => {
                self.columns.get(number.wrapping_sub(1)).ok_or_else(|| {
                    let count = self.columns.len();
                    format!("there is no column {number}, since the file has {count}; add it")
                })
            }
            ColumnChoice::Name(name) => self.named(name),
        }
    }

    fn named(&self, name: &str) -> Result<&Column, String> {
        let wanted = name.trim().to_lowercase();
        let matching = |form: fn(&str) -> &str| -> Vec<_> {
            self.columns.iter().filter(|c| form(&c.name.to_lowercase()) == wanted).collect()
        };
        let exact = matching(|name| name);
        let names = self.columns.iter().map(|c| c.name.as_str()).filter(|name| !name.is_empty());
        match if exact.is_empty() { matching(unit::without_unit) } else { exact }[..] {
            [column] => Ok(column),
            [] if names.clone().next().is_none() => {
                Err(format!("no header names a column `{name}`; give the column's number"))
            }
            [] => Err(format!(
                "there is no column `{name}`; {}",
                suggest(name, names.take(MOST_SUGGESTED))
            )),
            _ => Err(format!("several columns are named `{name}`; give the column's number")),
        }
    }

    /// Those that are mostly numbers.
    pub fn numeric(&self) -> impl Iterator<Item = &Column> {
        self.columns.iter().filter(|column| !column.is_text())
    }

    /// The column's values, if all its cells are finite numbers.
    pub fn numbers<'a>(&self, column: &'a Column) -> Result<&'a [f64], String> {
        match &column.fault {
            None => Ok(&column.values),
            Some((line, problem)) => Err(self.fault(*line, problem)),
        }
    }

    /// The first line that only one of two columns fills.
    pub fn first_unpaired(a: &[u32], b: &[u32]) -> Option<u32> {
        let differs = |row| {
            let lines = [a.get(row), b.get(row)];
            lines.into_iter().flatten().min().filter(|_| lines[0] != lines[1]).copied()
        };
        if a == b { None } else { (0..a.len().max(b.len())).find_map(differs) }
    }

    pub fn fault(&self, line: u32, problem: impl Display) -> String {
        format!("{} {line}: {problem}", self.row_word)
    }
}

impl Sheet<'_> {
    /// The file read downwards.
    pub fn table(&self) -> Result<Table, String> {
        let named = |name: &String| Column { name: name.clone(), ..Column::default() };
        let mut columns = Vec::from_iter(self.names().iter().map(named));
        let most_columns = if columns.len() > 1 { columns.len() } else { MOST_COLUMNS };
        let (mut cells, mut labels_left) = (0, MOST_LABELS);
        let mut widths = SpacedWidths::default();
        self.for_each_cell(|cell| {
            cells += 1;
            if cell.column >= most_columns || cells > MOST_VALUES {
                return Err(too_many(cell.column, cells));
            }
            if cell.column >= columns.len() {
                columns.resize_with(cell.column + 1, Column::default);
            }
            widths.note(cell.line, cell.column);
            columns[cell.column].add(cell, &self.notation, &mut labels_left);
            Ok(true)
        })?;
        widths.note(0, 0);
        if let Some(line) = widths.first_odd_line.filter(|_| self.separator == b' ') {
            let problem = "spaces cannot show which column's value is missing";
            return Err(format!("line {line}: {problem}; separate with commas"));
        }
        columns.retain(|c| !(c.name.is_empty() && c.values.is_empty() && c.fault.is_none()));
        drop_row_index(&mut columns);
        if let Some((line, label)) = columns.first().and_then(closing_total) {
            return Err(format!("line {line}: the row `{label}` sums up the others; remove it"));
        }
        (1..).zip(&mut columns).for_each(|(number, column)| column.number = number);
        Ok(Table { columns, title_unit: self.title_unit(), is_across: false, row_word: "line" })
    }
}

fn too_many(column: usize, cells: usize) -> String {
    if column >= MOST_COLUMNS || cells > MOST_VALUES {
        return format!("over the limit of {MOST_COLUMNS} columns and {MOST_VALUES} cells");
    }
    format!(
        "more values than the header's {column} names; name every column, and use semicolons if \
         numbers have commas"
    )
}

/// Between spaces an empty cell leaves no trace, so every row must be as long as the first.
#[derive(Default)]
struct SpacedWidths {
    line: usize,
    width: usize,
    first_width: Option<usize>,
    first_odd_line: Option<usize>,
}

impl SpacedWidths {
    fn note(&mut self, line: usize, column: usize) {
        let ends_row = line != self.line && self.line > 0;
        if ends_row && *self.first_width.get_or_insert(self.width) != self.width {
            self.first_odd_line.get_or_insert(self.line);
        }
        (self.line, self.width) = (line, column + 1);
    }
}

/// A spreadsheet's last row, which would pass for data where the first column is text.
fn closing_total(first: &Column) -> Option<(u32, &str)> {
    let (&last, above) = first.words.places.split_last()?;
    let label = &first.words.labels[last as usize];
    let is_total = ["total", "totals", "sum", "mean", "average"]
        .contains(&label.trim_end_matches(':').to_lowercase().as_str());
    (is_total && !above.contains(&last)).then_some((*first.words.lines.last()?, label))
}

/// The unnamed count of rows that pandas and R write first.
fn drop_row_index(columns: &mut Vec<Column>) {
    let [index, others @ ..] = &mut columns[..] else { return };
    let counts_from =
        |first: u32| index.values.iter().zip(first..).all(|(&v, n)| v == f64::from(n));
    let is_index = matches!(index.name.as_str(), "" | "Unnamed: 0")
        && index.fault.is_none()
        && (counts_from(0) || counts_from(1));
    // Columns without names get their numbers as a header.
    let is_numbered = |(number, column): (u32, &Column)| {
        column.values.first() == Some(&number.into())
            && index.lines.len() > 1
            && column.lines[0] < index.lines[0]
    };
    if is_index && !others.is_empty() && (0..).zip(&*others).all(is_numbered) {
        for column in others {
            column.values.remove(0);
            column.lines.remove(0);
        }
    } else if !is_index || others.first().is_none_or(|second| second.name.is_empty()) {
        return;
    }
    columns.remove(0);
}
