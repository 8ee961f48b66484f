//! Runs one scenario of any model into a folder.

mod extend;
mod gauge;
mod resume;
mod schedule;
mod setup;
mod side_by_side;
mod stored;
#[cfg(test)]
mod tests;
mod workstation;

use std::fs;
use std::path::Path;
use std::time::Instant;

use crate::catalogue::Scenario;
use crate::error::{Error, FileContext, Result};
use crate::experiment::{Context, RunOptions, Watcher};
use crate::report;
use crate::results::Results;
use crate::storage::lock::FolderLock;
use crate::storage::summary::{Status, Summary};
use crate::storage::{folder, results_file};
pub(crate) use extend::extend_watched;
pub use extend::{More, extend};
pub use resume::resume;
pub(crate) use resume::{
    holds_run, is_finished, keeping_wishes, resume_point, resume_watched, stays_on_cpu,
};
pub(crate) use schedule::Job;
pub(crate) use side_by_side::Jobs;
pub(crate) use stored::{rebuild_report, stored_results};
pub(crate) use workstation::{Crowding, usable_gpus};

/// Runs a scenario and writes its files into the folder `out`.
pub fn run(scenario: &Scenario, out: &Path, options: &RunOptions) -> Result<Summary> {
    run_watched(scenario, out, options, Watcher::nobody()).map(|(summary, _)| summary)
}

pub(crate) fn run_watched(
    scenario: &Scenario,
    out: &Path,
    options: &RunOptions,
    watcher: Watcher,
) -> Result<(Summary, Results)> {
    let started = Instant::now();
    folder::refuse_if_used(out, options.force)?;
    check_machine(scenario, options)?;
    scenario.experiment.check_source(out).map_err(|error| blame(scenario, error))?;

    fs::create_dir_all(out).writing(out)?;
    let _lock = FolderLock::take(out)?;
    // Another run may have come and gone since the first look.
    folder::refuse_if_used(out, options.force)?;
    let summary = Summary::starting(scenario.name(), scenario.model.form.name, options.requested());
    setup::begin(out, scenario, &summary)?;
    execute(scenario, &Context::new(scenario.header.seed, out, options, started, watcher, summary))
}

pub(crate) fn check_machine(scenario: &Scenario, options: &RunOptions) -> Result<()> {
    scenario.experiment.check_machine(options).map_err(|error| blame(scenario, error))
}

fn blame(scenario: &Scenario, error: Error) -> Error {
    match error {
        Error::BadInput(problem) => Error::BadInput(format!("{}: {problem}", scenario.origin)),
        other => other,
    }
}

/// Runs the model in a folder that is locked and set up.
fn execute(scenario: &Scenario, context: &Context) -> Result<(Summary, Results)> {
    let out = context.folder;
    let notes = scenario.experiment.notes();
    notes.warnings.iter().for_each(|warning| log::warn!("{warning}"));
    context.update_summary(|summary| summary.notes = notes);
    let outcome = scenario.experiment.run(context).and_then(|results| {
        results_file::write(&out.join(folder::RESULTS), &results)?;
        let mut summary = context.summary();
        summary.status = Status::Done;
        report::write_run(out, &summary, &results)?;
        folder::remove(&out.join(folder::SO_FAR))?;
        Ok(results)
    });
    conclude(context, outcome)
}

/// Records in the summary how the run ended.
fn conclude(context: &Context, outcome: Result<Results>) -> Result<(Summary, Results)> {
    let outcome = match outcome {
        // Other runs and exports take the checkpoint of such a run for its last state.
        Ok(_) | Err(Error::Stopped(_)) => folder::settle_checkpoint(context.folder).and(outcome),
        failure => failure,
    };
    let mut summary = context.summary();
    summary.status = match &outcome {
        Ok(results) => {
            summary.take_measures(results);
            Status::Done
        }
        Err(Error::Stopped(_)) => Status::Stopped,
        Err(error) => {
            summary.error = Some(error.to_string());
            Status::Failed
        }
    };
    let written = summary.write(context.folder);
    if let Err(Error::Stopped(_) | Error::Failed(_)) = outcome {
        let so_far = results_file::read_so_far(context.folder).unwrap_or_default();
        // `flocculus report` can write it later.
        let _ = report::write_run(context.folder, &summary, &so_far);
    }
    // A full disk fails both; the run's own error says more.
    let results = outcome?;
    written.map(|()| (summary, results))
}
