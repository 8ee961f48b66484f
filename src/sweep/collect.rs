//! Gathers the points' summaries into one table, and writes it as `sweep.csv`.

use std::collections::{BTreeMap, HashSet};
use std::path::Path;

use super::folder::SweepFolder;
use super::grid::{Grid, Point};
use crate::error::{FileContext, Result};
use crate::results::Measure;
use crate::storage::summary::{Standing, Status, Summary};
use crate::storage::{folder, results_file};
use crate::text::spreadsheet_text;

/// How a sweep stands.
pub(crate) struct Collected {
    pub grid: Grid,
    /// Every measure that any point has, in the model's order. Their values mean nothing here.
    pub measures: Vec<Measure>,
    pub rows: Vec<Row>,
}

pub(crate) struct Row {
    pub point: Point,
    pub state: State,
    /// Of a point that has begun and is not done.
    pub standing: Option<Standing>,
    /// The engine and the version that made it; empty unless it is done.
    pub made_by: String,
    pub values: BTreeMap<String, f64>,
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) enum State {
    Pending,
    /// Under way, or killed without warning.
    Running,
    Stopped,
    Failed(String),
    Done,
}

impl State {
    pub fn word(&self) -> &'static str {
        match self {
            Self::Pending => "pending",
            Self::Running => "running",
            Self::Stopped => "stopped",
            Self::Failed(_) => "failed",
            Self::Done => "done",
        }
    }
}

impl Collected {
    pub(super) fn from(sweep: &SweepFolder) -> Self {
        let mut measures = Vec::new();
        let mut described = HashSet::new();
        let mut row = |point| {
            let out = sweep.of_point(point);
            let mut summary = Summary::read(&out).ok();
            let state = state_of(summary.as_ref(), sweep.failure(point));
            let standing = summary.as_mut().and_then(|summary| summary.progress.take());
            let Some(summary) = summary.take_if(|_| state == State::Done) else {
                return Row {
                    point,
                    state,
                    standing,
                    made_by: String::new(),
                    values: BTreeMap::new(),
                };
            };
            let mut names = summary.measures.keys().chain(summary.missing_measures.keys());
            if names.any(|name| !described.contains(name)) {
                let all = measures_of(&out, &summary).into_iter();
                measures.extend(all.filter(|measure| described.insert(measure.name.clone())));
            }
            let made_by = format!("{} (Flocculus {})", summary.backend, summary.version);
            Row { point, state, standing, made_by, values: summary.measures }
        };
        let rows = sweep.grid().points().map(&mut row).collect();
        Self { grid: sweep.grid().clone(), measures, rows }
    }

    /// The first key changes slowest and the seed fastest, however the sweep has grown.
    pub(super) fn rows_by_place(&self) -> Vec<&Row> {
        let mut rows = Vec::from_iter(&self.rows);
        rows.sort_by_key(|row| self.grid.place(row.point));
        rows
    }

    /// Of the work, with all points counted alike.
    pub(super) fn share(&self) -> f64 {
        let share = |row: &Row| match row.state {
            State::Done | State::Failed(_) => 1.0,
            _ => row.standing.as_ref().map_or(0.0, |standing| standing.share),
        };
        self.rows.iter().map(share).sum::<f64>() / self.rows.len() as f64
    }

    pub fn count(&self, is_counted: impl Fn(&State) -> bool) -> usize {
        self.rows.iter().filter(|row| is_counted(&row.state)).count()
    }

    /// Such as "6 of 8 points done, 1 failed, 1 unfinished."
    pub fn headline(&self) -> String {
        let done = self.count(|state| *state == State::Done);
        let failed = self.count(|state| matches!(state, State::Failed(_)));
        let others = [(failed, "failed"), (self.rows.len() - done - failed, "unfinished")];
        let others = others.iter().filter(|(count, _)| *count > 0);
        let others: String = others.map(|(count, word)| format!(", {count} {word}")).collect();
        format!("{done} of {} points done{others}.", self.rows.len())
    }

    /// The columns that stand before the measures.
    pub(super) fn leading_names(&self) -> Vec<&str> {
        self.grid.vary.iter().map(|varied| &*varied.key).chain(["seed", "status"]).collect()
    }

    pub(super) fn leading_cells(&self, row: &Row) -> Vec<String> {
        let settings = self.grid.settings(row.point).map(|(_, setting)| setting.label());
        settings.chain([self.grid.seed(row.point).to_string(), row.state.word().into()]).collect()
    }

    /// It holds no timings, so it is the same wherever the points ran.
    pub(super) fn write_csv(&self, path: &Path) -> Result<()> {
        let leading = self.leading_names();
        let unique = |Measure { name, .. }: &Measure| {
            if leading.contains(&&**name) { format!("measures.{name}") } else { name.clone() }
        };
        let header = leading.iter().map(|&name| name.into());
        let header = header.chain(self.measures.iter().map(unique)).collect();
        let records = self.rows.iter().map(|row| {
            let mut cells = self.leading_cells(row);
            let values = self.measures.iter().map(|measure| row.values.get(&measure.name));
            cells.extend(values.map(|value| value.map(|v| format!("{v:?}")).unwrap_or_default()));
            cells
        });
        let mut writer = csv::Writer::from_writer(Vec::new());
        for cells in std::iter::once(header).chain(records) {
            let cells = cells.iter().map(|cell| spreadsheet_text(cell).into_owned());
            writer.write_record(cells).writing(path)?;
        }
        folder::write(path, writer.into_inner().writing(path)?)
    }
}

fn state_of(summary: Option<&Summary>, failure: Option<String>) -> State {
    match (summary.map(|summary| (summary.status, &summary.error)), failure) {
        (Some((Status::Done, _)), _) => State::Done,
        (_, Some(reason)) => State::Failed(reason),
        (Some((Status::Failed, error)), _) => State::Failed(error.clone().unwrap_or_default()),
        (Some((Status::Stopped, _)), _) => State::Stopped,
        (Some((Status::Running, _)), _) => State::Running,
        (None, _) => State::Pending,
    }
}

/// Their order, units and labels are in `results.h5`, which the user may have deleted for room.
fn measures_of(out: &Path, summary: &Summary) -> Vec<Measure> {
    let bare = |name: &String| Measure::new(name, 0.0, "", "");
    results_file::read(&out.join(folder::RESULTS)).map_or_else(
        |_| summary.measures.keys().chain(summary.missing_measures.keys()).map(bare).collect(),
        |results| results.measures,
    )
}
