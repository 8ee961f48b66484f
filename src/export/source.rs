//! The run to be exported, and the reasons why a folder cannot be.

use std::path::Path;

use crate::catalogue::Scenario;
use crate::error::{Error, Result};
use crate::models::network::stored::StoredRun;
use crate::run::{holds_run, is_finished};
use crate::storage::folder;
use crate::storage::lock::FolderLock;
use crate::storage::summary::{Status, Summary};
use crate::sweep;
use crate::text::{readable_number, shell_word};

pub(super) struct Source<'a> {
    pub folder: &'a Path,
    pub summary: &'a Summary,
    pub scenario: &'a Scenario,
    pub run: StoredRun<'a>,
}

/// Opens the run in `folder` for `export`, and keeps it from changing meanwhile.
pub(super) fn with_source(folder: &Path, export: impl FnOnce(&Source) -> Result<()>) -> Result<()> {
    refuse_unless_run(folder)?;
    let _lock = lock_if_unfinished(folder)?;
    let summary = &settled_summary(folder)?;
    let scenario = &Scenario::load(folder.join(folder::SCENARIO), &[])?;
    let plan = scenario.experiment_as().ok_or_else(|| {
        let problem = format!(
            "only runs of the model `network` can be exported, and this one is of `{}`; its \
             measures and tables are in results.h5",
            scenario.model.form.name
        );
        Error::bad_file(folder, problem)
    })?;
    let run = StoredRun::open(folder, plan, summary.status == Status::Done)?;
    if let Some(ms) = run.stopped_at_ms() {
        let seconds = readable_number(ms as f64 / 1000.0);
        log::warn!("the run was stopped after {seconds} s, and is exported as far as that");
    }
    export(&Source { folder, summary, scenario, run })
}

fn refuse_unless_run(folder: &Path) -> Result<()> {
    let problem = if sweep::holds_sweep(folder) {
        format!("this is a sweep; export one of the runs in {}", folder.join("points").display())
    } else if !holds_run(folder) {
        format!("no {} here; name the folder of a run", folder::SUMMARY)
    } else {
        return Ok(());
    };
    Err(Error::bad_file(folder, problem))
}

/// `resume` changes the files of a stopped run in place. Those of a finished one never change.
fn lock_if_unfinished(folder: &Path) -> Result<Option<FolderLock>> {
    if is_finished(folder) {
        return Ok(None);
    }
    match FolderLock::take(folder) {
        // The folder is read-only.
        Err(Error::Failed(_)) => Ok(None),
        outcome => outcome.map(Some),
    }
}

/// A kill or a failure leaves spikes unwritten, and the rest out of step with the checkpoint.
fn settled_summary(folder: &Path) -> Result<Summary> {
    let summary = folder.join(folder::SUMMARY).exists().then(|| Summary::read(folder));
    let fate = match summary.transpose()? {
        Some(summary) if summary.status == Status::Stopped || is_finished(folder) => {
            return Ok(summary);
        }
        Some(Summary { status: Status::Failed, .. }) => "failed",
        _ => "was killed, or is still under way",
    };
    let name = shell_word(&folder.to_string_lossy());
    Err(Error::bad_file(folder, format!("the run {fate}; finish it with: flocculus resume {name}")))
}
