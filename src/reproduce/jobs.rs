//! Makes the planned runs side by side.

use std::num::NonZeroUsize;
use std::path::Path;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering};
use std::thread;

use super::plan::Job;
use crate::error::{Error, Result};
use crate::results::Results;
use crate::run::{Progress, RunOptions, Watcher, run_watched};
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
    let workers = options.thread_count().min(jobs.len()).max(1);
    let threads = NonZeroUsize::new(options.thread_count() / workers);
    let options = RunOptions { threads, ..options.clone() };
    let (next, done) = (AtomicUsize::new(0), AtomicU64::new(0));
    let work = || {
        let mut ended = Vec::new();
        while watcher.signal.load(Ordering::Relaxed) == 0 {
            let at = next.fetch_add(1, Ordering::Relaxed);
            let Some(job) = jobs.get(at) else { break };
            let on_progress = |_: &Progress| {
                let (done, total) = (done.load(Ordering::Relaxed), jobs.len() as u64);
                let note = job.folder.clone();
                (watcher.on_progress)(&Progress {
                    done,
                    total,
                    unit: "run",
                    note,
                    simulated_s: None,
                });
            };
            let watcher = Watcher { on_progress: &on_progress, ..watcher };
            ended.push((at, run_watched(&job.scenario, &out.join(&job.folder), &options, watcher)));
            done.fetch_add(1, Ordering::Relaxed);
        }
        ended
    };
    let mut ended: Vec<_> = thread::scope(|scope| {
        let workers = Vec::from_iter((0..workers).map(|_| scope.spawn(work)));
        workers.into_iter().flat_map(|worker| worker.join().expect("runs do not panic")).collect()
    });
    ended.sort_by_key(|(at, _)| *at);
    match watcher.signal.load(Ordering::Relaxed) {
        0 => Ok(ended.into_iter().map(|(_, ended)| ended).collect()),
        signal => Err(Error::Stopped(signal as u8)),
    }
}
