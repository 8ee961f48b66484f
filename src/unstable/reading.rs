//! The folders of runs and sweeps, as JSON and plain numbers. Nothing here writes to them.

use std::ops::Range;
use std::path::Path;

use serde_json::{Value, json};

use crate::catalogue::Scenario;
use crate::error::{Error, Result};
use crate::models::network;
use crate::results::{Measure, Table};
use crate::run::stored_results;
use crate::scenario::builtin;
use crate::scenario::schema::to_value;
use crate::storage::summary::{Status, Summary};
use crate::storage::{folder, sonata_reader, spike_window};
use crate::sweep::{State, holds_sweep, survey};

pub fn scenario_names() -> Vec<&'static str> {
    builtin::names()
}

pub fn summary(run: &Path) -> Result<Value> {
    if holds_sweep(run) {
        return Err(Error::bad_file(run, "this is a sweep; open it with `load_sweep`"));
    }
    Summary::read(run).map(|summary| to_value(&summary))
}

/// The measures and the tables described, and the values of every column in that order.
pub fn results(run: &Path) -> Result<(Value, Vec<Vec<f64>>)> {
    let (mut summary, results) = stored_results(run)?;
    summary.take_measures(&results);
    let describe = |table: &Table| {
        let units = Vec::from_iter(table.columns.iter().map(|column| [&column.name, &column.unit]));
        json!({ "name": table.name, "description": table.description, "units": units })
    };
    let unit = |measure: &Measure| json!([measure.name, measure.unit]);
    let contents = json!({
        "headline": summary.headline,
        "measures": summary.measures,
        "missing_measures": summary.missing_measures,
        "units": Vec::from_iter(results.measures.iter().map(unit)),
        "tables": Vec::from_iter(results.tables.iter().map(describe)),
    });
    let columns = results.tables.into_iter().flat_map(|table| table.columns);
    Ok((contents, columns.map(|column| column.values).collect()))
}

/// Of a run that is under way or was killed, whose own file may not open. `spikes` then takes the
/// folder `to` in its place.
pub fn copy_spikes(run: &Path, to: &Path) -> Result<()> {
    match planned_populations(run)?.is_empty() {
        true => Err(lacks_spikes(run)),
        false => network::copy_spikes(run, &to.join(folder::SPIKES)),
    }
}

/// In alphabetical order. None for a model that writes no spike file.
pub fn populations(run: &Path) -> Result<Vec<String>> {
    let path = run.join(folder::SPIKES);
    match Summary::read(run)?.status {
        Status::Running => planned_populations(run),
        _ if path.exists() => sonata_reader::populations(&path),
        _ => Ok(Vec::new()),
    }
}

fn planned_populations(run: &Path) -> Result<Vec<String>> {
    let mut names = Scenario::load(run.join(folder::SCENARIO), &[])?.experiment.populations();
    names.sort_unstable();
    Ok(names.into_iter().map(String::from).collect())
}

fn lacks_spikes(run: &Path) -> Error {
    let problem = "there is no spikes.h5, which only the spiking network writes; see `tables`";
    Error::bad_file(run, problem)
}

/// Ids and times.
pub fn spikes(run: &Path, population: &str, window_ms: Range<f64>) -> Result<(Vec<u64>, Vec<f64>)> {
    let path = run.join(folder::SPIKES);
    if !path.exists() {
        return Err(lacks_spikes(run));
    }
    spike_window::read(&path, population, window_ms).map(|read| (read.node_ids, read.times_ms))
}

/// How each point stands.
pub fn sweep(path: &Path) -> Result<Value> {
    let collected = survey(path)?;
    let points = collected.rows.iter().map(|row| {
        let settings = collected.grid.settings(row.point);
        let error = if let State::Failed(reason) = &row.state { Some(reason) } else { None };
        json!({
            "number": row.point.to_string(),
            "settings": Value::from_iter(settings.map(|(key, setting)| (key, setting.value()))),
            "seed": collected.grid.seed(row.point),
            "status": row.state.word(),
            "error": error,
            "measures": row.values,
        })
    });
    Ok(json!({
        "headline": collected.headline(),
        "measures": Vec::from_iter(collected.measures.iter().map(|measure| &measure.name)),
        "points": Vec::from_iter(points),
    }))
}
