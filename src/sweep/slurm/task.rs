//! One task of the job array, on its node.

use std::fs;
use std::path::Path;

use super::client;
use super::ledger::Ledger;
use crate::error::{Error, Result};
use crate::experiment::{RunOptions, Watcher};
use crate::storage::folder::{CHECKPOINT, remove};
use crate::sweep::folder::SweepFolder;
use crate::sweep::grid::Point;

/// Holds an empty file for each task that has no more to do, though Slurm may still list it.
const ENDED: &str = "ended";

enum Ending {
    Finished,
    OutOfTime,
}

/// Finishes the points one after another, and collects if no other task is left to.
///
/// Slurm requeues a pre-empted job by itself, but not one that reaches its time limit, so on
/// `time_limit_signal` the task asks for that.
pub(crate) fn run_task(
    path: &Path,
    points: &[usize],
    options: &RunOptions,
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
    let outcome = match finish_points(&folder, points, options, watcher, time_limit_signal) {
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
        outcome.and(crate::sweep::write_results(&folder).map(drop))
    }
}

fn finish_points(
    folder: &SweepFolder,
    points: &[usize],
    options: &RunOptions,
    watcher: Watcher,
    time_limit_signal: Option<u8>,
) -> Result<Ending> {
    let (mut finished, mut failed) = (0, 0);
    for point in points.iter().map(|&at| Point(at)).filter(|&point| !folder.is_done(point)) {
        log::info!("{}", folder.grid().describe(point));
        match watcher.keep_going().and_then(|()| folder.finish(point, options, watcher)) {
            Ok(()) => finished += 1,
            Err(Error::Stopped(signal)) if Some(signal) == time_limit_signal => {
                // Without anything saved, every later attempt would end the same way.
                if finished == 0 && !folder.of_point(point).join(CHECKPOINT).exists() {
                    return Err(folder.note_failure(point, too_long_for_the_limit()));
                }
                return Ok(Ending::OutOfTime);
            }
            Err(stopped @ Error::Stopped(_)) => return Err(stopped),
            Err(error) => {
                log::warn!("point {point} failed: {error}");
                failed += 1;
            }
        }
    }
    if failed > 0 {
        return Err(Error::Failed(format!("{failed} of the points failed")));
    }
    Ok(Ending::Finished)
}

fn too_long_for_the_limit() -> Error {
    Error::Failed(
        "the job's time limit came before the run had anything to save; submit the sweep again \
         with a longer --time"
            .into(),
    )
}
