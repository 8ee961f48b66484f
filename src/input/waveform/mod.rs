//! The samples of a waveform file, checked, and interpolated onto the network's steps.

mod source;

use std::fmt::Display;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::UnitKeys;
use super::clock::{Clock, Stated};
use crate::error::{Error, Result};
use crate::results::Notes;
use crate::storage::kept_input;
use crate::text::{Column, ColumnChoice, Table, TimeUnit, names_time, readable_number};
pub(crate) use source::reading_each_once;

/// Of a cycle of any stimulus.
pub(crate) const LONGEST_PERIOD_MS: usize = 600_000;
const GAP_IN_SPACINGS: f64 = 10.0;
/// Times without a unit that span less than this look more like seconds than ms.
const SHORTEST_UNNAMED_SPAN: f64 = 20.0;
/// Times are rounded to this many parts of a ms, so that seconds and ms give the same numbers.
const TIME_GRID: f64 = 1e6;

/// The keys that say where a waveform's times are.
#[derive(Debug, Clone, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
pub(crate) struct TimeKeys {
    /// An NWB file's time series, by its name or its path. Needed only if there are several.
    series: Option<String>,
    /// The column of times: its name, or its number from 1. By default the one named after time,
    /// or else the first. A lone column of values needs none, but `sample_rate_hz`.
    time_column: Option<ColumnChoice>,
    #[serde(flatten)]
    units: UnitKeys,
}

pub(crate) struct Recording {
    path: PathBuf,
    series: Option<String>,
    table: Rc<Table>,
    /// Its number is 0 if it only counts the rows.
    time: Column,
    clock: Clock,
    /// From the first sample, rising.
    times_ms: Vec<f64>,
}

/// One column's value at each time.
pub(crate) struct Samples<'a> {
    recording: &'a Recording,
    pub values: Vec<f64>,
}

impl Recording {
    pub fn read(path: &Path, keys: &TimeKeys) -> Result<Self> {
        let refuse = |problem| Error::bad_file(path, problem);
        let (table, series) = source::read(path, keys.series.as_deref())?;
        let time = time_column(&table, keys).map_err(refuse)?;
        let times = table.numbers(&time).map_err(refuse)?;
        let clock =
            Stated::new("", keys.units, None).settle_column(&table, &time).map_err(refuse)?;
        let from_first =
            |time: &f64| (clock.to_ms(time - times[0]) * TIME_GRID).round() / TIME_GRID;
        let times_ms = times.iter().map(from_first).collect();
        let recording = Self { path: path.into(), series, table, time, clock, times_ms };
        if let Some(row) = recording.times_ms.iter().position(|time| !time.is_finite()) {
            return Err(recording.fault(row, "the time is too large; correct it"));
        }
        if let Some(row) = recording.spacings().position(|spacing| spacing <= 0.0) {
            let problem =
                "time stands still or runs backwards here; sort the rows and remove repeats";
            return Err(recording.fault(row + 1, problem));
        }
        let is_short = recording.span() < SHORTEST_UNNAMED_SPAN || recording.spacing() < 1.0;
        if clock == Clock::Presumed && is_short {
            let problem = "these times may be seconds or ms; name the unit in the header, as in \
                           `time (s)`, or set `time_unit`";
            return Err(recording.fault(1, problem));
        }
        Ok(recording)
    }

    /// The length of a cycle, once it is sure that the samples cover it.
    pub fn period(&self, stated: Option<usize>, longest_gap_ms: Option<f64>) -> Result<usize> {
        let last = self.times_ms.len() - 1;
        let period = stated.map_or(self.span().round(), |period| period as f64);
        if !(1.0..=LONGEST_PERIOD_MS as f64).contains(&period) {
            return Err(self.fault(last, format!(
                "the times span {} ms, and a cycle lasts from 1 to {LONGEST_PERIOD_MS} ms; check \
                 their unit, or set `period_ms`",
                readable_number(self.span())
            )));
        }
        if self.clock == Clock::Presumed && self.times_ms[1] > period {
            let problem = "as ms, these times leave one sample in `period_ms`; set `time_unit` or \
                           `sample_rate_hz`";
            return Err(self.fault(1, problem));
        }
        let longest = longest_gap_ms.unwrap_or_else(|| GAP_IN_SPACINGS * self.spacing());
        let gaps = self.spacings().chain([period - 1.0 - self.span()]).zip(&self.times_ms);
        let mut used = gaps.take_while(|(_, start)| **start < period).enumerate();
        match used.find(|(_, (gap, _))| *gap > longest.max(1.0)) {
            None => Ok(period as usize),
            Some((row, (gap, _))) => Err(self.fault((row + 1).min(last), format!(
                "a gap of {} ms {}; fill it, or raise `longest_gap_ms` to bridge it with a line",
                readable_number(gap),
                if row == last { "lies between this row and `period_ms`" } else { "ends here" },
            ))),
        }
    }

    /// Without a choice, the one column of numbers beside the times.
    pub fn samples(&self, choice: Option<&ColumnChoice>) -> Result<Samples<'_>> {
        let column = self.column(choice).map_err(|problem| Error::bad_file(&self.path, problem))?;
        Ok(Samples { recording: self, values: column.values.clone() })
    }

    fn column(&self, choice: Option<&ColumnChoice>) -> Result<&Column, String> {
        let table = &self.table;
        let others = || table.columns.iter().filter(|column| column.number != self.time.number);
        let mut numeric = Vec::from_iter(others().filter(|c| !c.is_text() || c.is_damaged()));
        if numeric.is_empty() {
            numeric.extend(others().next());
        }
        let column = match (choice, &numeric[..]) {
            (Some(choice), _) => table.column(choice)?,
            (None, [only]) => only,
            (None, _) => {
                return Err(format!(
                    "there are {} columns of values; choose one with `mossy_column`, by its name or \
                     its number from 1",
                    numeric.len()
                ));
            }
        };
        table.numbers(column)?;
        match Table::first_unpaired(&column.lines, &self.time.lines) {
            Some(line) => Err(table.fault(line, "a gap: a time or a value is missing; fill it in")),
            None => Ok(column),
        }
    }

    /// What was read, for a cycle of this length that follows this column.
    pub fn notes(&self, choice: Option<&ColumnChoice>, period: usize) -> Notes {
        let name = kept_input::original_name(&self.path);
        let column = self.column(choice).map(Column::title).unwrap_or_default();
        let place = self.series.iter().fold(column, |column, series| format!("{series}, {column}"));
        let (count, span) = (self.times_ms.len(), readable_number(self.span()));
        let rate = readable_number(1e3 * (count - 1) as f64 / self.span());
        let line = format!(
            "Read a waveform from {name} ({place}): {count} samples over {span} ms, {rate} a \
             second, times in {}; a cycle lasts {period} ms.",
            self.clock
        );
        let is_mostly_unused = self.clock == Clock::Presumed && self.span() > 2.0 * period as f64;
        let warning = is_mostly_unused.then(|| {
            format!(
                "{name}: as ms the times span {span}, of which `period_ms` uses the first {period}; \
                 set `time_unit` or `sample_rate_hz` to say what they are"
            )
        });
        Notes { inputs: vec![line], warnings: warning.into_iter().collect() }
    }

    fn span(&self) -> f64 {
        self.times_ms[self.times_ms.len() - 1]
    }

    fn spacings(&self) -> impl Iterator<Item = f64> {
        self.times_ms.windows(2).map(|pair| pair[1] - pair[0])
    }

    /// The median.
    fn spacing(&self) -> f64 {
        let mut spacings: Vec<f64> = self.spacings().collect();
        let middle = spacings.len() / 2;
        *spacings.select_nth_unstable_by(middle, f64::total_cmp).1
    }

    fn fault(&self, row: usize, problem: impl Display) -> Error {
        Error::bad_file(&self.path, self.table.fault(self.time.lines[row], problem))
    }
}

/// It has two rows or more, and the table has another column.
fn time_column(table: &Table, keys: &TimeKeys) -> Result<Column, String> {
    let numeric = Vec::from_iter(table.numeric());
    let is_times = |column: &&Column| {
        let is_named = names_time(&column.name) || TimeUnit::spelled(&column.name).is_some();
        is_named && column.values.is_sorted_by(|a, b| a < b)
    };
    let named = || {
        let first_named = numeric.iter().copied().find(|column| is_time(&column.name));
        first_named.or_else(|| numeric.iter().copied().find(is_times))
    };
    let unreadable = || table.columns.iter().find(|column| is_time(&column.name));
    let time = match (&keys.time_column, named().or_else(unreadable), &numeric[..]) {
        (Some(choice), ..) => table.column(choice)?.clone(),
        (None, Some(named), _) => named.clone(),
        (None, None, [values]) if keys.units.sample_rate_hz.is_some() => {
            let counts = (0..values.values.len()).map(|row| row as f64).collect();
            let mut time = Column::of_values(String::new(), 0, counts);
            time.lines.clone_from(&values.lines);
            time
        }
        (None, None, columns) => columns.first().copied().cloned().unwrap_or_default(),
    };
    if table.numbers(&time)?.len() < 2 || (table.columns.len() < 2 && time.number > 0) {
        return Err(
            "a waveform needs a column of values, two rows or more, and a column of times \
                    or `sample_rate_hz`"
                .into(),
        );
    }
    Ok(time)
}

fn is_time(name: &str) -> bool {
    let name = name.to_lowercase();
    name.starts_with("time") || name.split(|c: char| !c.is_alphanumeric()).next() == Some("t")
}

impl Samples<'_> {
    pub fn fault(&self, row: usize, problem: impl Display) -> Error {
        self.recording.fault(row, problem)
    }

    /// Straight lines join the samples, and the last to the next cycle's first.
    pub fn at_each_step(&self, period: usize) -> Vec<f64> {
        let (times, values) = (&self.recording.times_ms, &self.values);
        let at = |step: usize| {
            let time = step as f64;
            let row = times.partition_point(|&sample| sample <= time) - 1;
            let next_time = times.get(row + 1).copied().unwrap_or(period as f64);
            let rise = values[(row + 1) % values.len()] - values[row];
            values[row] + rise * (time - times[row]) / (next_time - times[row])
        };
        (0..period).map(at).collect()
    }
}
