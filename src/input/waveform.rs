//! The samples of a waveform file, checked, and interpolated onto the network's steps.

use std::fmt::Display;
use std::path::Path;

use crate::error::{Error, Result};
use crate::text::{ColumnChoice, NumberColumn, NumberTable, TimeUnit, readable_number};

/// Of a cycle of any stimulus.
pub(crate) const LONGEST_PERIOD_MS: usize = 600_000;
const LIMIT_MB: u64 = 64;
const GAP_IN_SPACINGS: f64 = 10.0;
/// Times without a unit that span less than this look more like seconds than ms.
const SHORTEST_UNNAMED_SPAN: f64 = 20.0;
/// Times are rounded to this many parts of a ms, so that seconds and ms give the same numbers.
const TIME_GRID: f64 = 1e6;

pub(crate) struct Recording {
    table: NumberTable,
    time: NumberColumn,
    /// From the first sample, rising.
    times_ms: Vec<f64>,
}

/// One column's value at each time.
pub(crate) struct Samples<'a> {
    recording: &'a Recording,
    pub values: Vec<f64>,
}

impl Recording {
    pub fn read(path: &Path, time: Option<&ColumnChoice>, unit: Option<TimeUnit>) -> Result<Self> {
        let table = NumberTable::read(path, LIMIT_MB, 2)?;
        let named = table.columns.iter().position(|column| is_time(&column.name));
        let found = ColumnChoice::Number(named.unwrap_or(0) + 1);
        let time = time.unwrap_or(&found);
        if table.columns.len() < 2 || table.column(time)?.values.len() < 2 {
            let problem = "a waveform needs a column of times, one of values, and two rows or more";
            return Err(Error::bad_file(path, problem));
        }
        let time = table.column(time)?.clone();
        let times = table.times_ms(&time, unit)?;
        let from_first = |time: &f64| ((time - times[0]) * TIME_GRID).round() / TIME_GRID;
        let recording = Self { table, time, times_ms: times.iter().map(from_first).collect() };
        if let Some(row) = recording.spacings().position(|spacing| spacing <= 0.0) {
            let problem =
                "time stands still or runs backwards here; sort the rows and remove repeats";
            return Err(recording.fault(row + 1, problem));
        }
        let has_unit = unit.or(TimeUnit::named_in(&recording.time.name)).is_some();
        if !has_unit && (recording.span() < SHORTEST_UNNAMED_SPAN || recording.spacing() < 1.0) {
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

    /// Without a choice, the one column beside the times.
    pub fn samples(&self, choice: Option<&ColumnChoice>) -> Result<Samples<'_>> {
        let column =
            match (choice, &self.table.columns[..]) {
                (Some(choice), _) => self.table.column(choice)?,
                (None, [first, second]) => {
                    if *first == self.time {
                        second
                    } else {
                        first
                    }
                }
                (None, columns) => {
                    return Err(self.fault(0, format!(
                    "there are {} columns; choose one with `mossy_column`, by its name or its \
                     number from 1",
                    columns.len()
                )));
                }
            };
        let (ours, times) = (&column.lines, &self.time.lines);
        let lacking = |row| {
            let lines = [ours.get(row), times.get(row)];
            lines.into_iter().flatten().min().filter(|_| lines[0] != lines[1])
        };
        match (0..ours.len().max(times.len())).find_map(lacking) {
            Some(&line) => {
                Err(self.table.fault(line, "a gap: a time or a value is missing; fill it in"))
            }
            None => Ok(Samples { recording: self, values: column.values.clone() }),
        }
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
        self.table.fault(self.time.lines[row], problem)
    }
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
