//! Hands a sweep to Slurm: a job array for the points, whose last task to end collects them.
//!
//! A job of its own for that would need a place in the queue, and options that no site refuses.

mod client;
mod clusters;
mod ledger;
mod script;
mod task;

use std::fs;
use std::path::Path;

use super::folder::SweepFolder;
use super::grid::Point;
use super::plan::Plan;
use crate::error::{Error, FileContext, Result};
use crate::experiment::{RunOptions, Watcher};
use crate::run::Crowding;
use crate::storage::folder::write;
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
    },
}

/// Submits the points that are neither done nor held by a live job. The jobs call `program`.
pub(crate) fn submit(
    plan: &Plan,
    program: &Path,
    allocation: &Allocation,
    options: &RunOptions,
    crowding: Crowding,
) -> Result<Submission> {
    let Crowding { most_at_once, together } = crowding;
    allocation.check()?;
    let clusters = clusters::named(&allocation.others, |name| std::env::var(name).ok());
    let most_tasks = allocation.tasks.map_or(usize::MAX, usize::from);
    let most_tasks = most_tasks.min(client::array_limit(&clusters)?);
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
    let jobs = Jobs {
        program: as_text(program)?,
        folder: as_text(&resolved)?,
        allocation,
        options,
        together,
    };
    let scripts = resolved.join(FOLDER);
    fs::create_dir_all(&scripts).writing(&scripts)?;
    let points_script = scripts.join("points.sh");
    let tasks = deal(&hallfuls(plan, &unheld, together.map_or(1, usize::from)), most_tasks);
    let task_count = tasks.len();
    write(&points_script, jobs.points_script(&tasks))?;

    let job = client::submit(&jobs.array_options(task_count, most_at_once), &points_script)
        .map_err(|refusal| with_advice(refusal, task_count))?;
    let array = job.id;
    ledger.arrays.push(Array { job, folder: resolved.clone(), tasks });
    ledger.write(folder).map_err(|error| {
        Error::Failed(format!(
            "{error}\nThe points were submitted as job {array}; let it end before you give this \
             command again"
        ))
    })?;
    Ok(Submission::Submitted { points: unheld.len(), tasks: task_count, array })
}

pub(super) fn is_queued(folder: &SweepFolder) -> bool {
    Ledger::live(folder).is_ok_and(|ledger| !ledger.arrays.is_empty())
}

/// Refuses to work on this machine at a sweep that Slurm is working on.
pub(super) fn refuse_if_queued(folder: &SweepFolder) -> Result<()> {
    let arrays = Ledger::live(folder)?.arrays;
    if arrays.is_empty() {
        return Ok(());
    }
    let commands = Vec::from_iter(arrays.iter().map(|array| array.job.cancel_command())).join("; ");
    let problem = format!("Slurm is working on this sweep; wait, or stop it with: {commands}");
    Err(Error::bad_file(folder.path(), problem))
}

/// The points in sets of up to `seats` that can share a GPU's dispatches.
fn hallfuls(plan: &Plan, points: &[Point], seats: usize) -> Vec<Vec<Point>> {
    let network = |point: Point| plan.points[point.0 - 1].needs.network;
    let mut sets: Vec<Vec<Point>> = Vec::new();
    for &point in points {
        let has_room = |set: &&mut Vec<Point>| {
            let pair = || network(set[0]).zip(network(point));
            set.len() < seats && pair().is_some_and(|(first, next)| first.is_like(&next))
        };
        match sets.iter_mut().rev().find(has_room) {
            Some(set) => set.push(point),
            None => sets.push(vec![point]),
        }
    }
    sets
}

/// One set to a task, or several if the array would be too large.
fn deal(sets: &[Vec<Point>], most_tasks: usize) -> Vec<Vec<Point>> {
    let count = sets.len().min(most_tasks);
    (0..count).map(|task| sets[task..].iter().step_by(count).flatten().copied().collect()).collect()
}

fn as_text(path: &Path) -> Result<&str> {
    path.to_str().ok_or_else(|| Error::bad_file(path, "--slurm needs a UTF-8 path; rename it"))
}

/// Each task of an array counts against the site's limit on submitted jobs.
fn with_advice(refusal: Error, tasks: usize) -> Error {
    const SIGNS: [&str; 3] = ["MaxSubmit", "GrpSubmit", "submit limit"];
    match refusal {
        Error::BadInput(text) if SIGNS.iter().any(|sign| text.contains(sign)) => {
            Error::BadInput(format!(
                "{text}\nEach of the array's {tasks} tasks counts as a submitted job. If that is \
                 more than the site allows you, pack the points into fewer with --tasks N"
            ))
        }
        other => other,
    }
}
