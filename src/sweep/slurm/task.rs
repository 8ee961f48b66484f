//! One task of the job array, on its node.

use std::collections::BTreeMap;
use std::fs;
use std::num::NonZeroUsize;
use std::path::Path;
use std::sync::Mutex;

use super::client;
use super::ledger::Ledger;
use crate::catalogue::Scenario;
use crate::error::{Error, Result};
use crate::experiment::{Needs, RunOptions, Watcher};
use crate::run::{Crowding, Job, Jobs, usable_gpus};
use crate::storage::folder::{CHECKPOINT, remove};
use crate::sweep::folder::SweepFolder;
use crate::sweep::grid::Point;

/// Holds an empty file for each task that has no more to do, though Slurm may still list it.
const ENDED: &str = "ended";

type Outcomes = Vec<(Point, Result<()>)>;

enum Ending {
    Finished,
    OutOfTime,
}

/// Finishes the points, and collects if no other task is left to.
///
/// Slurm requeues a pre-empted job by itself, but not one that reaches its time limit, so on
/// `time_limit_signal` the task asks for that.
pub(crate) fn run_task(
    path: &Path,
    points: &[usize],
    options: &RunOptions,
    together: Option<NonZeroUsize>,
    watcher: Watcher,
    time_limit_signal: Option<u8>,
) -> Result<()> {
    let folder = SweepFolder::open(path)?;
    if let Some(stray) = points.iter().find(|&at| !(1..=folder.grid().size()).contains(at)) {
        return Err(Error::bad_file(path, format!("the sweep has no point {stray}")));
    }
    let ended = path.join(super::FOLDER).join(ENDED);
    let own_mark = client::own_task().map(|task| ended.join(task));
    own_mark.iter().try_for_each(|mark| remove(mark))?;
    let outcomes = run_points(&folder, points, options, together, watcher);
    let outcome = match outcomes.and_then(|all| ending(&folder, &all, time_limit_signal)) {
        Ok(Ending::OutOfTime) => {
            log::info!("The time limit is near; going back into the queue.");
            match client::requeue_self() {
                Ok(()) => return Ok(()),
                refused => refused,
            }
        }
        outcome => outcome.map(drop),
    };
    // Of tasks that end together, the last to leave its mark sees those of all the others.
    let is_marked =
        own_mark.is_some_and(|mark| fs::create_dir_all(&ended).and(fs::write(mark, "")).is_ok());
    let is_another_left = is_marked
        && Ledger::live(&folder)
            .is_ok_and(|ledger| ledger.task_names().any(|task| !ended.join(task).exists()));
    if is_another_left {
        outcome
    } else {
        outcome.and(crate::sweep::write_results(&folder, false).map(drop))
    }
}

/// How each point that was missing ended. Without a GPU they run one after another.
fn run_points(
    folder: &SweepFolder,
    points: &[usize],
    options: &RunOptions,
    together: Option<NonZeroUsize>,
    watcher: Watcher,
) -> Result<Outcomes> {
    let missing = points.iter().map(|&at| Point(at)).filter(|&point| !folder.is_done(point));
    // A scenario that does not load fails in its turn.
    let needs = |point| match Scenario::load(folder.scenario_of(point), &[]) {
        Ok(scenario) => scenario.experiment.needs(),
        Err(_) => Needs::default(),
    };
    let waiting: Vec<Job> = missing.map(|point| folder.job(point, needs(point), options)).collect();
    let has_networks = waiting.iter().any(|job| job.needs.network.is_some());
    let has_gpu = has_networks && !usable_gpus(options).is_empty();
    let crowding = Crowding { most_at_once: (!has_gpu).then_some(NonZeroUsize::MIN), together };
    let (total, name) = (points.len(), &|point| Point(point).to_string());
    let jobs = Jobs { waiting, total, unit: "points", name, crowding };
    let tried = Mutex::new(BTreeMap::new());
    let work = |number, options: &RunOptions, watcher: Watcher| {
        let point = Point(number);
        log::info!("{}", folder.grid().describe(point));
        let outcome = folder.finish(point, options, watcher);
        if let Err(error @ (Error::Failed(_) | Error::BadInput(_))) = &outcome {
            log::warn!("point {point} failed: {error}");
        }
        tried.lock().expect("updates do not panic").insert(number, outcome.clone());
        outcome
    };
    crate::sweep::live::showing(folder, watcher, |watcher| jobs.run(options, watcher, &work))?;
    let mut tried = tried.into_inner().expect("updates do not panic");
    let outcome = |job: &Job| match tried.remove(&job.number) {
        None | Some(Err(Error::Stopped(_))) => (Point(job.number), watcher.keep_going()),
        Some(outcome) => (Point(job.number), outcome),
    };
    Ok(jobs.waiting.iter().map(outcome).collect())
}

fn ending(
    folder: &SweepFolder,
    outcomes: &Outcomes,
    time_limit_signal: Option<u8>,
) -> Result<Ending> {
    let stop = outcomes.iter().find_map(|(point, outcome)| match outcome {
        Err(Error::Stopped(signal)) => Some((*point, *signal)),
        _ => None,
    });
    let has_gained = |(point, outcome): &(Point, Result<()>)| match outcome {
        Err(Error::Stopped(_)) => folder.of_point(*point).join(CHECKPOINT).exists(),
        outcome => outcome.is_ok(),
    };
    match stop {
        Some((_, signal)) if Some(signal) != time_limit_signal => Err(Error::Stopped(signal)),
        Some(_) if outcomes.iter().any(has_gained) => Ok(Ending::OutOfTime),
        // Without anything saved, every later attempt would end the same way.
        Some((point, _)) => Err(folder.note_failure(point, too_long_for_the_limit())),
        None => match outcomes.iter().filter(|(_, outcome)| outcome.is_err()).count() {
            0 => Ok(Ending::Finished),
            failed => Err(Error::Failed(format!("{failed} of the points failed"))),
        },
    }
}

fn too_long_for_the_limit() -> Error {
    Error::Failed(
        "the job's time limit came before the run had anything to save; submit the sweep again \
         with a longer --time"
            .into(),
    )
}
