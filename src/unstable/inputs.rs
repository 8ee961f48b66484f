//! The readers of users' files without a model behind them, for the fuzzer.

use std::path::Path;

use serde::de::DeserializeOwned;

use crate::error::{Error, Result};
use crate::input::spikes::{Input, Role, Source, SpikeFile};
use crate::input::waveform::Recording;

fn typed<T: DeserializeOwned>(keys: &str) -> Result<T> {
    serde_json::from_str(keys).map_err(|fault| Error::BadInput(fault.to_string()))
}

/// Each cell's times in ms. `keys` is JSON, as in a scenario.
pub fn read_spikes(path: &Path, keys: &str, shares_file: bool) -> Result<Vec<Vec<f64>>> {
    let source: Source = typed(keys)?;
    let role = Role { key: "input", input: Input::Purkinje, shares_file, common_units: None };
    let spikes = SpikeFile::open(path, &source)?.read(&source, &role)?;
    Ok(spikes.by_cell().into_values().collect())
}

/// A cycle's value at each step.
pub fn read_waveform(path: &Path, keys: &str, period_ms: Option<usize>) -> Result<Vec<f64>> {
    let recording = Recording::read(path, &typed(keys)?)?;
    let period = recording.period(period_ms, None)?;
    Ok(recording.samples(None)?.at_each_step(period))
}
