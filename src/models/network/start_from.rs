//! Starts a run where a finished one ended. The source is only read.

use std::path::Path;

use serde_json::Value;

use super::checkpoint::{Checkpoint, differences};
use crate::circuit::Parameters;
use crate::error::{BadKey, Error, Result};
use crate::scenario::schema::to_value;
use crate::storage::folder;
use crate::storage::summary::{Status, Summary};

/// What was learned has no meaning in a network that differs in these.
const STRUCTURE: [&str; 4] =
    ["network.grid", "network.cells_per_cluster", "network.wiring_seed", "network.wiring"];

/// The last checkpoint of the run in `source`, for a run of `network` into the folder `out`.
pub(super) fn open(source: &Path, network: &Parameters, out: &Path) -> Result<Checkpoint> {
    let refuse =
        |key: &str, problem: String| Error::BadInput(BadKey::new(key, problem).to_string());
    let shown = source.display();
    let blame = |error: Error| refuse("start_from", error.to_string());
    if let Some(problem) = unfit(source, out).map_err(blame)? {
        return Err(refuse("start_from", format!("{shown} {problem}")));
    }
    let checkpoint = Checkpoint::open(source, "make that run again").map_err(blame)?;
    let zones =
        checkpoint.history.scenario["network"]["zones"].as_array().map_or(0, Vec::len).max(1);
    if zones != network.shape().zones {
        let problem = format!("the start_from run {shown} has {zones} zone(s); give as many");
        return Err(refuse("network.zones", problem));
    }
    let network = to_value(network);
    if shares(&checkpoint.history.scenario["network"]) != shares(&network) {
        let problem = format!(
            "the start_from run {shown} deals its clusters otherwise; give as many channels, with \
             the same shares"
        );
        return Err(refuse("network.channels", problem));
    }
    let changes = differences("network", &checkpoint.history.scenario["network"], &network);
    if let Some(change) = changes.iter().find(|change| change.is_under(&STRUCTURE)) {
        let problem = format!(
            "{} differs from the {} of the start_from run {shown}; give the same value",
            change.now, change.then
        );
        return Err(refuse(&change.key, problem));
    }
    Ok(checkpoint)
}

/// Empty for a single channel.
fn shares(network: &Value) -> Vec<Option<f64>> {
    let channels = network["channels"].as_array().filter(|channels| channels.len() > 1);
    channels.into_iter().flatten().map(|channel| channel["share"].as_f64()).collect()
}

/// Other constants are allowed, as a drug would change them, but are easily changed by oversight.
pub(super) fn warn_of_changes(source: &Checkpoint, network: &Parameters) {
    for change in differences("network", &source.history.scenario["network"], &to_value(network)) {
        log::warn!(
            "{} is {}, but was {} in the start_from run",
            change.key,
            change.now,
            change.then
        );
    }
}

fn unfit(source: &Path, out: &Path) -> Result<Option<&'static str>> {
    Ok(if !source.join(folder::SUMMARY).exists() {
        Some("holds no run; name the folder of a finished run")
    } else if source.canonicalize().ok() == out.canonicalize().ok() {
        Some("is this run's own folder; choose another with --out")
    } else if Summary::read(source)?.status != Status::Done {
        Some("holds an unfinished run; finish it with `flocculus resume`")
    } else if !source.join(folder::CHECKPOINT).exists() {
        Some("has no checkpoint.h5; name a run of the spiking network that has kept it")
    } else {
        None
    })
}
