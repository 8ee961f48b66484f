//! Makes the planned runs.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Mutex;

use super::plan::Job;
use crate::error::Result;
use crate::experiment::{RunOptions, Watcher};
use crate::results::Results;
use crate::run::{Jobs, run_watched};
use crate::storage::summary::Summary;

/// How a job ended.
pub(super) type Ended = Result<(Summary, Results)>;

/// A run that fails does not stop the rest; a signal does.
pub(super) fn run_all(
    jobs: &[Job],
    out: &Path,
    options: &RunOptions,
    watcher: Watcher,
) -> Result<Vec<Ended>> {
    let waiting = jobs.iter().map(|job| job.scenario.experiment.needs()).enumerate().collect();
    let name = &|at: usize| jobs[at].folder.clone();
    let all = Jobs { waiting, total: jobs.len(), unit: "runs", name, most_at_once: None };
    let ended = Mutex::new(BTreeMap::new());
    all.run(options, watcher, &|at, options, watcher| {
        let outcome =
            run_watched(&jobs[at].scenario, &out.join(&jobs[at].folder), options, watcher);
        ended.lock().expect("updates do not panic").insert(at, outcome);
    })?;
    watcher.keep_going()?;
    Ok(ended.into_inner().expect("updates do not panic").into_values().collect())
}
