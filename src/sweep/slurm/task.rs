//! One task of the job array, on its node.

use std::path::Path;

use super::client;
use crate::error::{Error, Result};
use crate::experiment::{RunOptions, Watcher};
use crate::storage::folder::CHECKPOINT;
use crate::sweep::folder::SweepFolder;
use crate::sweep::grid::Point;

/// Finishes the points one after another. Slurm requeues a pre-empted job by itself, but not one
/// that reaches its time limit, so on `time_limit_signal` the task asks for that.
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
                log::info!("The time limit is near; going back into the queue.");
                return client::requeue_self();
            }
            Err(stopped @ Error::Stopped(_)) => return Err(stopped),
            Err(error) => {
                log::warn!("point {point} failed: {error}");
                failed += 1;
            }
        }
    }
    if failed > 0 { Err(Error::Failed(format!("{failed} of the points failed"))) } else { Ok(()) }
}

fn too_long_for_the_limit() -> Error {
    Error::Failed(
        "the job's time limit came before the run had anything to save; submit the sweep again \
         with a longer --time"
            .into(),
    )
}
