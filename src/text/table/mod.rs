//! The one reader of users' tables of numbers, as spreadsheets and scripts save them.

mod layout;
mod number;
#[cfg(test)]
mod tests;
mod unit;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{read_text, suggest};
use crate::error::{Error, Result};
use layout::{Layout, is_damaged_number};
use number::Notation;
pub(crate) use unit::TimeUnit;

const MOST_COLUMNS: usize = 100_000;

/// The columns of a file, from the left, without those that have neither name nor value and
/// without remarks after the last column of numbers.
#[derive(Debug, Clone)]
pub(crate) struct NumberTable {
    path: PathBuf,
    pub columns: Vec<NumberColumn>,
}

/// Empty cells are left out, so columns may differ in length.
#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct NumberColumn {
    /// Empty if no header names it.
    pub name: String,
    /// All finite.
    pub values: Vec<f64>,
    /// The line of each value, from 1.
    pub lines: Vec<usize>,
}

/// A column's name in the header, or its number from 1.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(untagged)]
pub(crate) enum ColumnChoice {
    Number(#[schemars(range(min = 1, max = MOST_COLUMNS))] usize),
    Name(String),
}

impl NumberTable {
    /// `fewest_columns` is how many the caller needs: it settles whether `1,5` is one number or
    /// two. A file with fewer is not refused here.
    pub fn read(path: &Path, limit_mb: u64, fewest_columns: usize) -> Result<Self> {
        let columns = parse(&read_text(path, limit_mb)?, fewest_columns)
            .map_err(|problem| Error::bad_file(path, problem))?;
        Ok(Self { path: path.into(), columns })
    }

    /// A name matches in any case, with or without its unit.
    pub fn column(&self, choice: &ColumnChoice) -> Result<&NumberColumn> {
        let found = match choice {
            ColumnChoice::Number(number) => {
                self.columns.get(number.wrapping_sub(1)).ok_or_else(|| {
                    let count = self.columns.len();
                    format!("there is no column {number}, since the file has {count}; add it")
                })
            }
            ColumnChoice::Name(name) => self.named(name),
        };
        found.map_err(|problem| Error::bad_file(&self.path, problem))
    }

    fn named(&self, name: &str) -> Result<&NumberColumn, String> {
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
            [] => Err(format!("there is no column `{name}`; {}", suggest(name, names))),
            _ => Err(format!("several columns are named `{name}`; give the column's number")),
        }
    }

    /// The column's values in ms. Their unit is the header's or the scenario's (`stated`), which
    /// may not disagree; with neither it is ms.
    pub fn times_ms(&self, column: &NumberColumn, stated: Option<TimeUnit>) -> Result<Vec<f64>> {
        let unit = TimeUnit::agreed(TimeUnit::named_in(&column.name), stated)
            .map_err(|problem| Error::bad_file(&self.path, problem))?;
        let in_ms = |(&value, &line)| {
            Some(unit.to_ms(value))
                .filter(|ms| ms.is_finite())
                .ok_or_else(|| self.fault(line, "the time is too large; correct it"))
        };
        column.values.iter().zip(&column.lines).map(in_ms).collect()
    }

    /// An error that names the file and the line.
    pub fn fault(&self, line: usize, problem: impl std::fmt::Display) -> Error {
        Error::bad_file(&self.path, format!("line {line}: {problem}"))
    }
}

fn parse(text: &str, fewest_columns: usize) -> Result<Vec<NumberColumn>, String> {
    let layout = Layout::of(text, fewest_columns)?;
    let mut notation = Notation::new(layout.separator == b';');
    layout.for_each_cell(|_, _, cell| notation.learn_from(cell))?;

    let named = |name: &String| NumberColumn { name: name.clone(), ..NumberColumn::default() };
    let mut columns: Vec<_> = layout.names.iter().map(named).collect();
    // Each column's first cell of text.
    let mut words = BTreeMap::new();
    layout.for_each_cell(|line, index, cell| {
        if index >= columns.len() {
            columns.resize_with(index + 1, NumberColumn::default);
        }
        match notation.read(cell) {
            Ok(value) => {
                columns[index].values.push(value);
                columns[index].lines.push(line);
            }
            Err(problem) if is_damaged_number(cell, false) => return Err(problem),
            Err(problem) => _ = words.entry(index).or_insert((line, problem)),
        }
        Ok(())
    })?;
    // Remarks may stand to the right of all numbers, where leaving them out moves no column.
    let last = columns.iter().rposition(|column| !column.values.is_empty());
    if let Some((line, problem)) = words.range(..=last.unwrap_or(0)).map(|(_, first)| first).min() {
        return Err(format!("line {line}: {problem}"));
    }
    columns.truncate(words.keys().next().copied().unwrap_or(columns.len()));
    columns.retain(|column| !(column.name.is_empty() && column.values.is_empty()));
    if let [first, second, ..] = &columns[..]
        && !second.name.is_empty()
        && is_row_index(first)
    {
        columns.remove(0);
    }
    Ok(columns)
}

/// The unnamed count of rows that pandas and R write first.
fn is_row_index(column: &NumberColumn) -> bool {
    let counts_from =
        |first: u32| column.values.iter().zip(first..).all(|(&v, n)| v == f64::from(n));
    matches!(column.name.as_str(), "" | "Unnamed: 0") && (counts_from(0) || counts_from(1))
}
