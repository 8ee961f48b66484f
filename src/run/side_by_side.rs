//! Makes many runs side by side on this machine, under one line of progress.

use std::collections::BTreeMap;
use std::num::NonZeroUsize;
use std::sync::Mutex;
use std::sync::mpsc;
use std::thread;
use std::time::Duration;

use super::schedule::{Machine, Schedule, Turn};
use crate::engine::{self, Backend};
use crate::error::{Error, Result};
use crate::experiment::Needs;
use crate::experiment::{Progress, RunOptions, Watcher};
use crate::machine::available_bytes;

const PROGRESS_INTERVAL: Duration = Duration::from_millis(200);
/// As much as a main thread has, so that a job runs here if it runs alone.
const STACK_BYTES: usize = 8 << 20;
/// The progress line names jobs under way until it is this long.
const NOTE_LENGTH: usize = 45;

/// The percentage done of each job under way.
type Percentages = Mutex<BTreeMap<usize, u64>>;

/// Runs that wait for the machine, each known by a number.
pub(crate) struct Jobs<'a> {
    pub waiting: Vec<(usize, Needs)>,
    /// With those that were done before.
    pub total: usize,
    /// What the progress line counts.
    pub unit: &'static str,
    pub name: &'a dyn Fn(usize) -> String,
    pub most_at_once: Option<NonZeroUsize>,
}

impl Jobs<'_> {
    /// Returns when `work` has returned for every job, or a signal has stopped those under way.
    pub fn run(
        &self,
        options: &RunOptions,
        watcher: Watcher,
        work: &(dyn Fn(usize, &RunOptions, Watcher) + Sync),
    ) -> Result<()> {
        let machine = Machine {
            cores: options.thread_count(),
            gpus: gpus(options, self.waiting.iter().any(|(_, needs)| needs.uses_engine)),
            memory_bytes: available_bytes().unwrap_or(u64::MAX),
            most_at_once: self.most_at_once.map_or(usize::MAX, usize::from),
        };
        let mut schedule = Schedule::new(&machine, self.waiting.clone());
        let percentages = &Percentages::default();
        let (ended, endings) = mpsc::channel();
        thread::scope(|scope| {
            let (mut running, mut done) = (0, self.total - self.waiting.len());
            loop {
                while watcher.keep_going().is_ok()
                    && let Some(turn) = schedule.start()
                {
                    let (options, ended) = (options_of(&turn, options), ended.clone());
                    let job = move || {
                        watch(turn.job, percentages, watcher, |own| work(turn.job, &options, own));
                        let _ = ended.send(turn.job);
                    };
                    let thread = thread::Builder::new().stack_size(STACK_BYTES);
                    thread.spawn_scoped(scope, job).map_err(|cause| {
                        Error::Failed(format!("cannot start a thread: {cause}; lower --threads"))
                    })?;
                    running += 1;
                }
                if running == 0 {
                    return Ok(());
                }
                (watcher.on_progress)(&self.progress(done, percentages));
                if let Ok(job) = endings.recv_timeout(PROGRESS_INTERVAL) {
                    schedule.finish(job);
                    (running, done) = (running - 1, done + 1);
                }
            }
        })
    }

    fn progress(&self, done: usize, percentages: &Percentages) -> Progress {
        let percentages = percentages.lock().expect("updates do not panic");
        let mut parts: Vec<String> = Vec::new();
        for (&job, percent) in percentages.iter() {
            if parts.concat().len() > NOTE_LENGTH {
                parts.push(format!("{} more under way", percentages.len() - parts.len()));
                break;
            }
            parts.push(format!("{} at {percent} %", (self.name)(job)));
        }
        let (done, total) = (done as u64, self.total as u64);
        Progress { done, total, unit: self.unit, note: parts.join(", "), simulated_s: None }
    }
}

fn gpus(options: &RunOptions, uses_engine: bool) -> usize {
    match (options.backend, &options.adapter) {
        _ if !uses_engine => 0,
        (Backend::Cpu, _) => 0,
        (_, Some(_)) => 1,
        (Backend::Auto, None) => engine::hardware_adapters().len(),
        // A software adapter takes every core.
        (_, None) => engine::hardware_adapters().len().max(1),
    }
}

/// The turn's GPU is no wish of the user's, so it must not become the run's `adapter`.
fn options_of(turn: &Turn, shared: &RunOptions) -> RunOptions {
    let (gpu_slot, threads) = (turn.gpu.unwrap_or(0), NonZeroUsize::new(turn.threads));
    RunOptions { gpu_slot, threads, ..shared.clone() }
}

/// Gives `work` a watcher that keeps the job's percentage.
fn watch(job: usize, percentages: &Percentages, shared: Watcher, work: impl FnOnce(Watcher)) {
    let lock = || percentages.lock().expect("updates do not panic");
    let on_progress = |progress: &Progress| {
        lock().insert(job, (100.0 * progress.done as f64 / progress.total as f64) as u64);
    };
    work(Watcher { on_progress: &on_progress, ..shared });
    lock().remove(&job);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_turns_gpu_is_not_noted_as_the_users_wish() {
        let machine = Machine { cores: 2, gpus: 2, memory_bytes: 2, most_at_once: 2 };
        let needs = Needs { uses_engine: true, memory_bytes: 1, ..Needs::default() };
        let mut schedule = Schedule::new(&machine, vec![(1, needs), (2, needs)]);
        let auto = RunOptions::default();
        for slot in 0..2 {
            let options = options_of(&schedule.start().unwrap(), &auto);
            assert_eq!((options.gpu_slot, options.requested()), (slot, auto.requested()));
        }
    }
}
