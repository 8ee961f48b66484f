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
                    let (options, ended) = (options_of(&turn, &machine, options), ended.clone());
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

fn gpus(options: &RunOptions, uses_engine: bool) -> Vec<Option<String>> {
    if !uses_engine || options.backend == Backend::Cpu {
        return Vec::new();
    }
    if options.adapter.is_some() {
        return vec![options.adapter.clone()];
    }
    match &engine::hardware_adapters()[..] {
        [] if options.backend == Backend::Auto => Vec::new(),
        // The run finds the only GPU, or a software adapter, which takes every core.
        [] | [_] => vec![None],
        several => several.iter().map(|number| Some(number.to_string())).collect(),
    }
}

fn options_of(turn: &Turn, machine: &Machine, shared: &RunOptions) -> RunOptions {
    let adapter = turn.gpu.map_or(&shared.adapter, |gpu| &machine.gpus[gpu]).clone();
    RunOptions { adapter, threads: NonZeroUsize::new(turn.threads), ..shared.clone() }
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
