//! Makes many runs side by side on this machine, under one line of progress.

use std::collections::BTreeMap;
use std::num::NonZeroUsize;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Mutex, MutexGuard, mpsc};
use std::thread;
use std::time::{Duration, Instant};

use super::gauge::Gauge;
use super::schedule::{Job, Place, Schedule, Turn};
use super::workstation::{Crowding, Workstation};
use crate::error::{Error, Result};
use crate::experiment::{Progress, RunOptions, Watcher};

const PROGRESS_INTERVAL: Duration = Duration::from_millis(200);
/// As much as a main thread has, so that a job runs here if it runs alone.
const STACK_BYTES: usize = 8 << 20;
/// The progress line names jobs under way until it is this long.
const NOTE_LENGTH: usize = 45;
/// Stops a job that is to go on elsewhere. No signal has this number.
const RECALL: usize = 127;

/// Takes a job's turn. A job that returns `Error::Stopped` may get another, to go on in.
type Work<'a> = &'a (dyn Fn(usize, &RunOptions, Watcher) -> Result<()> + Sync);

/// Runs that wait for the machine, each known by a number.
pub(crate) struct Jobs<'a> {
    pub waiting: Vec<Job>,
    /// With those that were done before.
    pub total: usize,
    /// What the progress line counts.
    pub unit: &'static str,
    pub name: &'a dyn Fn(usize) -> String,
    pub crowding: Crowding,
}

/// What a job's thread and the scheduler's share.
#[derive(Default)]
struct Line {
    cells: usize,
    /// Of a job that may move.
    signal: AtomicUsize,
    /// While it is under way.
    gauge: Mutex<Option<Gauge>>,
}

impl Jobs<'_> {
    /// Returns when `work` has ended every job, or a signal has stopped those under way.
    pub fn run(&self, options: &RunOptions, watcher: Watcher, work: Work) -> Result<()> {
        let has_networks = self.waiting.iter().any(|job| job.needs.network.is_some());
        let machine = Workstation::this(options, self.crowding, has_networks);
        if machine.gpus.is_empty() && machine.together > Some(1) && !self.waiting.is_empty() {
            log::warn!("--together has no effect, since no network runs on a GPU");
        }
        self.run_on(&machine, options, watcher, work)
    }

    pub(super) fn run_on(
        &self,
        machine: &Workstation,
        options: &RunOptions,
        watcher: Watcher,
        work: Work,
    ) -> Result<()> {
        let mut schedule = Schedule::new(machine, self.waiting.clone());
        let lines = BTreeMap::from_iter(self.waiting.iter().map(|job| {
            let cells = job.needs.network.map_or(0, |size| size.shape.granule_cells());
            (job.number, Line { cells, ..Line::default() })
        }));
        let (ended, endings) = mpsc::channel();
        thread::scope(|scope| {
            let (mut running, mut done) = (0, self.total - self.waiting.len());
            let (mut moved, mut failure) = (None, None);
            loop {
                let goes_on = || watcher.keep_going().is_ok();
                while failure.is_none()
                    && goes_on()
                    && let Some(turn) = moved.take().or_else(|| schedule.start())
                {
                    let (line, ended) = (&lines[&turn.job], ended.clone());
                    line.signal.store(0, Relaxed);
                    let signal = if turn.may_move { &line.signal } else { watcher.signal };
                    let job = move || {
                        let options = options_of(&turn, options);
                        let outcome = line.watch(signal, |own| work(turn.job, &options, own));
                        let _ = ended.send((turn.job, outcome));
                    };
                    match thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, job) {
                        Ok(_) => running += 1,
                        Err(cause) => failure = Some(cause),
                    }
                }
                if running == 0 {
                    return failure.map_or(Ok(()), |cause| {
                        let cure = "lower --threads, --jobs or --together";
                        Err(Error::Failed(format!("cannot start a thread: {cause}; {cure}")))
                    });
                }
                schedule.measure(|job| lines[&job].gauge().as_ref()?.pace(lines[&job].cells));
                if !goes_on() {
                    let signal = watcher.signal.load(Relaxed);
                    lines.values().for_each(|line| line.signal.store(signal, Relaxed));
                } else if let Some(job) = schedule.recall() {
                    log::info!("moving {} to where it should end sooner", (self.name)(job));
                    lines[&job].signal.store(RECALL, Relaxed);
                }
                (watcher.on_progress)(&self.progress(done, &lines));
                if let Ok((job, outcome)) = endings.recv_timeout(PROGRESS_INTERVAL) {
                    running -= 1;
                    let has_stopped = matches!(outcome, Err(Error::Stopped(_)));
                    moved = has_stopped.then(|| schedule.move_on(job)).flatten();
                    if moved.is_none() {
                        schedule.finish(job);
                        done += 1;
                    }
                }
            }
        })
    }

    fn progress(&self, done: usize, lines: &BTreeMap<usize, Line>) -> Progress {
        let percent = |(&job, line): (&usize, &Line)| Some((job, line.gauge().as_ref()?.percent));
        let percentages = Vec::from_iter(lines.iter().filter_map(percent));
        let mut parts: Vec<String> = Vec::new();
        for &(job, percent) in &percentages {
            if parts.concat().len() > NOTE_LENGTH {
                parts.push(format!("{} more under way", percentages.len() - parts.len()));
                break;
            }
            parts.push(format!("{} at {percent} %", (self.name)(job)));
        }
        let (done, total) = (done as u64, self.total as u64);
        Progress { done, total, unit: self.unit, note: parts.join(", "), ..Progress::default() }
    }
}

impl Line {
    fn gauge(&self) -> MutexGuard<'_, Option<Gauge>> {
        self.gauge.lock().expect("updates do not panic")
    }

    /// Gives `work` a watcher that keeps the gauge.
    fn watch<T>(&self, signal: &AtomicUsize, work: impl FnOnce(Watcher) -> T) -> T {
        let on_progress = |progress: &Progress| {
            self.gauge().get_or_insert_default().note(progress, Instant::now());
        };
        let outcome = work(Watcher { on_progress: &on_progress, signal });
        *self.gauge() = None;
        outcome
    }
}

/// The turn's place is no wish of the user's, so it must not become the run's backend or adapter.
fn options_of(turn: &Turn, shared: &RunOptions) -> RunOptions {
    let options = RunOptions { threads: NonZeroUsize::new(turn.threads), ..shared.clone() };
    match turn.place {
        Place::Cores => options,
        Place::SpareCores => RunOptions { on_cores: true, ..options },
        Place::Gpu(gpu_slot, hall) => {
            RunOptions { gpu_slot, together: hall.seats, room: Some(hall.room), ..options }
        }
    }
}
