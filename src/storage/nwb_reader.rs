//! Reads an NWB file's table of units and its time series.

use std::iter::repeat_n;
use std::ops::Range;

use hdf5::{Dataset, Group};

use super::foreign::{self, Foreign};
use super::sonata_reader::{MOST_SPIKES, StoredSpikes};
use crate::text::{Named, TimeUnit};

const MOST_UNITS: usize = 5_000_000;
const MOST_SERIES_VALUES: usize = 20_000_000;
/// As in `processing/behavior/EyeTracking/position`. It also ends a loop of links.
const DEEPEST_SERIES: usize = 5;
const MOST_GROUPS: usize = 100_000;

/// A row for each cell.
pub(crate) struct Units {
    group: Group,
    times: Dataset,
    pub ids: Vec<u64>,
    /// Of each row's spikes in `times`.
    ends: Vec<u64>,
}

pub(crate) struct Series {
    pub times: Vec<f64>,
    pub time_unit: Named,
    /// In the series' own unit.
    pub columns: Vec<Vec<f64>>,
}

impl Foreign {
    pub fn units(&self) -> Result<Units, String> {
        let group = self.0.group("units").map_err(|_| {
            "this NWB file has no table /units; give one with sorted spikes".to_string()
        })?;
        Units::of(group).map_err(|problem| problem.to_string())
    }

    /// Where each time series is.
    pub fn series_paths(&self) -> Vec<String> {
        let mut paths = Vec::new();
        let tops = ["stimulus", "processing", "analysis", "acquisition"];
        let mut waiting = Vec::from(tops.map(String::from));
        for _ in 0..MOST_GROUPS {
            let Some(path) = waiting.pop() else { break };
            let Ok(group) = self.0.group(&path) else { continue };
            let has = |name| group.link_exists(name);
            if has("data") && (has("timestamps") || has("starting_time")) {
                paths.push(path);
            } else if path.split('/').count() < DEEPEST_SERIES {
                let names = group.member_names().unwrap_or_default();
                waiting.extend(names.iter().rev().map(|name| format!("{path}/{name}")));
            }
        }
        paths
    }

    pub fn series(&self, path: &str) -> Result<Series, String> {
        let series = self.0.group(path).and_then(|group| read_series(&group));
        series.map_err(|problem| problem.to_string())
    }
}

impl Units {
    fn of(group: Group) -> hdf5::Result<Self> {
        let dataset = |name: &str| {
            group.dataset(name).map_err(|_| format!("/units has no `{name}`; add the spike times"))
        };
        let (times, index) = (dataset("spike_times")?, dataset("spike_times_index")?);
        // Our own export numbers its rows through, and each population's cells from 0.
        let is_ours = group.link_exists("population") && group.link_exists("cell_id");
        let ids = dataset(if is_ours { "cell_id" } else { "id" })?;
        let rows = foreign::length(&index)?;
        if rows > MOST_UNITS {
            Err(format!("/units has {rows} rows, over the limit of {MOST_UNITS}; keep fewer"))?;
        }
        if foreign::length(&ids)? != rows {
            Err("/units has not one id for each row of spikes; write the file again")?;
        }
        foreign::refuse_unwritten(&index)?;
        let (ends, held) = (foreign::ids(&index)?, foreign::length(&times)? as u64);
        if !ends.is_sorted() || ends.last().copied().unwrap_or(0) != held {
            Err(format!(
                "/units/spike_times_index does not rise to the {held} spike times that the file \
                 holds; write the file again"
            ))?;
        }
        foreign::refuse_unwritten(&times)?;
        Ok(Self { ids: foreign::ids(&ids)?, group, times, ends })
    }

    pub fn column_names(&self) -> Vec<String> {
        self.group.member_names().unwrap_or_default()
    }

    /// If this column has a text for each row.
    pub fn labels(&self, column: &str) -> Option<Vec<String>> {
        let column = self.group.dataset(column).ok().filter(|c| c.shape() == [self.ids.len()])?;
        foreign::texts(&column)
    }

    /// Of these rows, which ascend. The others are not read.
    pub fn spikes(&self, rows: &[usize]) -> Result<StoredSpikes, String> {
        let count: usize = rows.iter().map(|&row| self.place(row).len()).sum();
        if count > MOST_SPIKES {
            return Err(format!(
                "the units have {count} spikes, over the limit of {MOST_SPIKES}; choose some with \
                 `cells`"
            ));
        }
        let (mut ids, mut times) = (Vec::with_capacity(count), Vec::with_capacity(count));
        for run in rows.chunk_by(|a, b| a + 1 == *b) {
            let place = self.place(run[0]).start..self.place(run[run.len() - 1]).end;
            if !place.is_empty() {
                times.extend(foreign::numbers_in(&self.times, place).map_err(|e| e.to_string())?);
            }
            ids.extend(run.iter().flat_map(|&row| repeat_n(self.ids[row], self.place(row).len())));
        }
        if let Some(spike) = times.iter().position(|time| !time.is_finite()) {
            let id = ids[spike];
            return Err(format!(
                "a time of unit {id} is not a finite number; correct or remove it"
            ));
        }
        Ok(StoredSpikes { ids, times, unit: Some(time_unit(&self.times)) })
    }

    fn place(&self, row: usize) -> Range<usize> {
        row.checked_sub(1).map_or(0, |above| self.ends[above] as usize)..self.ends[row] as usize
    }
}

/// NWB's times are in seconds, but a file that says otherwise is believed.
fn time_unit(times: &Dataset) -> Named {
    let stated = ["unit", "units"].iter().find_map(|name| foreign::text_attribute(times, name));
    stated.as_deref().map_or(Named::Unit(TimeUnit::S), Named::spelled)
}

fn read_series(group: &Group) -> hdf5::Result<Series> {
    let (place, data) = (group.name(), group.dataset("data")?);
    let (rows, width) = match data.shape()[..] {
        [rows] => (rows, 1),
        [rows, width @ 1..=1000] => (rows, width),
        _ => {
            Err(format!("{place} is no list or narrow table of numbers; choose another `series`"))?
        }
    };
    if rows.saturating_mul(width) > MOST_SERIES_VALUES {
        Err(format!(
            "{place} is over the limit of {MOST_SERIES_VALUES} values; give a part of it"
        ))?;
    }
    foreign::refuse_unwritten(&data)?;
    let (times, time_unit) = sample_times(group, rows)?;
    let factor = foreign::number_attribute(&data, "conversion").unwrap_or(1.0);
    let offset = foreign::number_attribute(&data, "offset").unwrap_or(0.0);
    let values: Vec<f64> = foreign::numbers(&data)?;
    let column = |first| values.iter().skip(first).step_by(width).map(|v| v * factor + offset);
    let columns = (0..width).map(|first| column(first).collect()).collect();
    Ok(Series { times, time_unit, columns })
}

fn sample_times(series: &Group, rows: usize) -> hdf5::Result<(Vec<f64>, Named)> {
    let place = series.name();
    if let Ok(stamps) = series.dataset("timestamps") {
        if foreign::length(&stamps)? != rows {
            Err(format!("{place} has not one timestamp for each sample; write the file again"))?;
        }
        return Ok((foreign::numbers(&stamps)?, time_unit(&stamps)));
    }
    let rate_hz = foreign::number_attribute(&*series.dataset("starting_time")?, "rate")
        .filter(|rate| rate.is_normal() && *rate > 0.0)
        .ok_or_else(|| format!("{place} has no `rate` above 0; give it one, or timestamps"))?;
    Ok(((0..rows).map(|row| row as f64 / rate_hz).collect(), Named::Unit(TimeUnit::S)))
}
