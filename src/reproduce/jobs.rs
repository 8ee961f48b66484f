//! Makes the planned runs side by side.

use std::collections::BTreeMap;
use std::num::NonZeroUsize;
use std::path::Path;
use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::thread;

use super::plan::Job;
use crate::error::{Error, Result};
use crate::results::Results;
use crate::run::{Progress, RunOptions, Watcher, run_watched};
use crate::storage::summary::Summary;

/// Runs under way that the progress line names.
const MOST_NAMED: usize = 2;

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
    let next = AtomicUsize::new(0);
    let board = Board { jobs, watcher, state: Mutex::default() };
    let work = || {
        let mut ended = Vec::new();
        while watcher.signal.load(Ordering::Relaxed) == 0 {
            let at = next.fetch_add(1, Ordering::Relaxed);
            let Some(job) = jobs.get(at) else { break };
            board.advance(at, &Progress::default());
            let watcher =
                Watcher { on_progress: &|progress| board.advance(at, progress), ..watcher };
            ended.push((at, run_watched(&job.scenario, &out.join(&job.folder), &options, watcher)));
            board.finish(at);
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

/// Joins the progress of the runs under way into one line.
struct Board<'a> {
    jobs: &'a [Job],
    watcher: Watcher<'a>,
    /// How many have ended, and the percentage done of each under way.
    state: Mutex<(u64, BTreeMap<usize, u64>)>,
}

impl Board<'_> {
    fn advance(&self, job: usize, progress: &Progress) {
        let (done, under_way) = &mut *self.state.lock().expect("updates do not panic");
        under_way.insert(job, 100 * progress.done / progress.total.max(1));
        let named = under_way.iter().take(MOST_NAMED);
        let named = named.map(|(&at, percent)| format!("{} at {percent} %", self.jobs[at].folder));
        let (total, note) = (self.jobs.len() as u64, Vec::from_iter(named).join(", "));
        let overall = Progress { done: *done, total, unit: "runs", note, simulated_s: None };
        (self.watcher.on_progress)(&overall);
    }

    fn finish(&self, job: usize) {
        let (done, under_way) = &mut *self.state.lock().expect("updates do not panic");
        under_way.remove(&job);
        *done += 1;
    }
}
