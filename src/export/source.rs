//! The run to be exported, and the reasons why a folder cannot be.

use std::path::Path;

use crate::error::{Error, Result};
use crate::models::network::stored::StoredRun;
use crate::run::{holds_run, is_finished};
use crate::scenario::Scenario;
use crate::storage::folder;
use crate::storage::lock::FolderLock;
use crate::storage::summary::{Status, Summary};
use crate::sweep;
use crate::text::{readable_number, shell_word};

const MODEL: &str = "network";

pub(super) struct Source<'a> {
    pub folder: &'a Path,
    pub summary: Summary,
    pub scenario: Scenario,
    pub run: StoredRun<'a>,
    _lock: Option<FolderLock>,
}

impl<'a> Source<'a> {
    pub fn open(folder: &'a Path) -> Result<Self> {
        refuse_unless_run(folder)?;
        let lock = lock_if_unfinished(folder)?;
        let is_finished = is_finished(folder);
        let summary = settled_summary(folder, is_finished)?;
        let scenario = Scenario::load(folder.join(folder::SCENARIO), &[])?;
        if scenario.model.name != MODEL {
            let problem = format!(
                "only runs of the model `{MODEL}` can be exported, and this one is of `{}`; its \
                 measures and tables are in {}",
                scenario.model.name,
                folder::RESULTS
            );
            return Err(Error::bad_file(folder, problem));
        }
        let run = StoredRun::open(folder, &scenario, is_finished)?;
        if let Some(ms) = run.stopped_at_ms() {
            let seconds = readable_number(ms as f64 / 1000.0);
            log::warn!("the run was stopped after {seconds} s, and is exported as far as that");
        }
        Ok(Self { folder, summary, scenario, run, _lock: lock })
    }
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
fn settled_summary(folder: &Path, is_finished: bool) -> Result<Summary> {
    let summary = folder.join(folder::SUMMARY).exists().then(|| Summary::read(folder));
    let fate = match summary.transpose()? {
        Some(summary) if is_finished || summary.status == Status::Stopped => return Ok(summary),
        Some(Summary { status: Status::Failed, .. }) => "failed",
        _ => "was killed, or is still under way",
    };
    let name = shell_word(&folder.to_string_lossy());
    Err(Error::bad_file(folder, format!("the run {fate}; finish it with: flocculus resume {name}")))
}
