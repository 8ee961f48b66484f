//! Makes the planned runs.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Mutex;

use super::plan::Job;
use crate::error::Result;
use crate::experiment::{RunOptions, Watcher};
use crate::results::Results;
use crate::run::{self, Crowding, Jobs, resume_point, run_watched};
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
    let waiting = jobs.iter().map(|job| job.scenario.experiment.needs()).enumerate();
    let waiting = waiting.map(|(number, needs)| run::Job { number, needs, stays_on_cpu: false });
    let (name, crowding) = (&|at: usize| jobs[at].folder.clone(), Crowding::default());
    let all = Jobs { waiting: waiting.collect(), total: jobs.len(), unit: "runs", name, crowding };
    let ended = Mutex::new(BTreeMap::<usize, Ended>::new());
    let lock = || ended.lock().expect("updates do not panic");
    all.run(options, watcher, &|at, options, watcher| {
        let (folder, has_moved) = (out.join(&jobs[at].folder), lock().contains_key(&at));
        let outcome = match has_moved {
            true => resume_point(&folder, options, watcher),
            false => run_watched(&jobs[at].scenario, &folder, options, watcher),
        };
        let failure = outcome.as_ref().err().cloned();
        lock().insert(at, outcome);
        failure.map_or(Ok(()), Err)
    })?;
    watcher.keep_going()?;
    Ok(ended.into_inner().expect("updates do not panic").into_values().collect())
}
