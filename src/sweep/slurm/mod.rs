//! Hands a sweep to Slurm: a job array for the points, then a job that collects them.

mod client;
mod ledger;
mod script;
mod task;

use std::fs;
use std::num::NonZeroUsize;
use std::path::Path;

use super::folder::SweepFolder;
use super::grid::Point;
use super::plan::Plan;
use crate::error::{Error, FileContext, Result};
use crate::experiment::{RunOptions, Watcher};
use crate::storage::folder::write;
use crate::text::shell_word;
use ledger::{Array, Ledger};
pub(crate) use script::Allocation;
use script::Jobs;
pub(crate) use task::run_task;

/// Scripts, logs and the ledger, within the sweep's folder.
const FOLDER: &str = "slurm";

/// What became of a sweep given to Slurm.
pub(crate) enum Submission {
    /// Every point was done already.
    Needless,
    /// These jobs already hold every missing point.
    Queued {
        jobs: Vec<String>,
    },
    Submitted {
        points: usize,
        tasks: usize,
        array: u64,
        collector: u64,
    },
}

/// Submits the points that are neither done nor held by a live job. The jobs call `program`.
pub(crate) fn submit(
    plan: &Plan,
    program: &Path,
    allocation: &Allocation,
    options: &RunOptions,
    most_at_once: Option<NonZeroUsize>,
) -> Result<Submission> {
    allocation.check()?;
    let array_limit = client::array_limit()?;
    let (folder, _lock) = plan.claim(Watcher::nobody())?;
    let mut ledger = Ledger::live(folder)?;
    let held = ledger.points();
    let missing: Vec<Point> = folder.grid().points().filter(|&at| !folder.is_done(at)).collect();
    let unheld: Vec<Point> = missing.iter().copied().filter(|at| !held.contains(at)).collect();
    if missing.is_empty() {
        return Ok(Submission::Needless);
    } else if unheld.is_empty() {
        return Ok(Submission::Queued { jobs: ledger.job_numbers() });
    }

    let resolved = folder.resolved()?;
    let jobs =
        Jobs { program: as_text(program)?, folder: as_text(&resolved)?, allocation, options };
    let scripts = resolved.join(FOLDER);
    fs::create_dir_all(&scripts).writing(&scripts)?;
    let (points_script, collector_script) = (scripts.join("points.sh"), scripts.join("collect.sh"));
    let tasks = deal(&unheld, array_limit);
    let task_count = tasks.len();
    write(&points_script, jobs.points_script(&tasks))?;
    write(&collector_script, jobs.collector_script())?;

    let job = client::submit(&jobs.array_options(task_count, most_at_once), &points_script)?;
    let array = job.id;
    ledger.arrays.push(Array { job, folder: resolved.clone(), tasks });
    let collector = ledger
        .write(folder)
        .and_then(|()| {
            client::submit(&jobs.collector_options(&ledger.job_numbers()), &collector_script)
        })
        .map_err(|error| without_collector(array, folder, &error))?
        .id;
    Ok(Submission::Submitted { points: unheld.len(), tasks: task_count, array, collector })
}

/// Refuses to work on this machine at a sweep that Slurm is working on.
pub(super) fn refuse_if_queued(folder: &SweepFolder) -> Result<()> {
    let jobs = Ledger::live(folder)?.job_numbers().join(" ");
    if jobs.is_empty() {
        return Ok(());
    }
    let problem = format!("Slurm is working on this sweep; wait, or stop it with: scancel {jobs}");
    Err(Error::bad_file(folder.path(), problem))
}

/// One point to a task, or several in turn if the array would be too large.
fn deal(points: &[Point], most_tasks: usize) -> Vec<Vec<Point>> {
    let count = points.len().min(most_tasks);
    (0..count).map(|task| points[task..].iter().step_by(count).copied().collect()).collect()
}

fn as_text(path: &Path) -> Result<&str> {
    path.to_str().ok_or_else(|| Error::bad_file(path, "--slurm needs a UTF-8 path; rename it"))
}

fn without_collector(array: u64, folder: &SweepFolder, error: &Error) -> Error {
    Error::Failed(format!(
        "{error}\nThe points were submitted as job {array}, but no job will collect them. When \
         they are done, run: flocculus report {}",
        shell_word(&folder.path().to_string_lossy())
    ))
}
