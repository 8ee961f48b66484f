//! Runs points side by side on this machine.

use std::collections::BTreeMap;
use std::num::NonZeroUsize;
use std::sync::Mutex;
use std::sync::mpsc;
use std::thread;
use std::time::Duration;

use super::folder::SweepFolder;
use super::grid::Point;
use super::schedule::{Machine, Schedule, Turn};
use crate::engine::{self, Backend};
use crate::error::{Error, Result};
use crate::models::Needs;
use crate::run::{Progress, RunOptions, Watcher};

const PROGRESS_INTERVAL: Duration = Duration::from_millis(200);
/// As much as a main thread has, so that a point runs here if it runs alone.
const STACK_BYTES: usize = 8 << 20;

/// The percentage done of each point under way.
type Percentages = Mutex<BTreeMap<usize, u64>>;

/// Returns when every point has finished or failed, or a signal has stopped those under way.
pub(super) fn run(
    folder: &SweepFolder,
    points: Vec<(Point, Needs)>,
    options: &RunOptions,
    most_at_once: Option<NonZeroUsize>,
    watcher: Watcher,
) -> Result<()> {
    let machine = Machine {
        cores: options.thread_count(),
        gpus: gpus(options, points.iter().any(|(_, needs)| needs.uses_engine)),
        memory_bytes: engine::available_bytes().unwrap_or(u64::MAX),
        most_at_once: most_at_once.map_or(usize::MAX, usize::from),
    };
    let total = folder.grid().size();
    let mut done = total - points.len();
    let mut schedule = Schedule::new(&machine, points);
    let percentages = Percentages::default();
    let (ended, endings) = mpsc::channel();
    thread::scope(|scope| {
        let mut running = 0;
        loop {
            while watcher.keep_going().is_ok()
                && let Some(turn) = schedule.start()
            {
                let options = options_of(&turn, &machine, options);
                let (ended, percentages) = (ended.clone(), &percentages);
                let work = move || {
                    run_point(folder, turn.point, &options, watcher, percentages);
                    let _ = ended.send(turn.point);
                };
                thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, work).map_err(
                    |cause| Error::Failed(format!("cannot start a thread: {cause}; lower --jobs")),
                )?;
                running += 1;
            }
            if running == 0 {
                return Ok(());
            }
            (watcher.on_progress)(&overall(done, total, &percentages));
            if let Ok(point) = endings.recv_timeout(PROGRESS_INTERVAL) {
                schedule.finish(point);
                (running, done) = (running - 1, done + 1);
            }
        }
    })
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

fn run_point(
    folder: &SweepFolder,
    point: Point,
    options: &RunOptions,
    watcher: Watcher,
    percentages: &Percentages,
) {
    let lock = || percentages.lock().expect("updates do not panic");
    let on_progress = |progress: &Progress| {
        let percent = (100.0 * progress.done as f64 / progress.total as f64) as u64;
        lock().insert(point.0, percent);
    };
    let outcome = folder.finish(point, options, Watcher { on_progress: &on_progress, ..watcher });
    lock().remove(&point.0);
    if let Err(error @ (Error::Failed(_) | Error::BadInput(_))) = outcome {
        log::warn!("{} failed: {error}", folder.grid().describe(point));
    }
}

fn overall(done: usize, total: usize, percentages: &Percentages) -> Progress {
    const MOST_SHOWN: usize = 4;
    let percentages = percentages.lock().expect("updates do not panic");
    let shown = percentages.iter().take(MOST_SHOWN);
    let mut parts: Vec<_> = shown.map(|(&at, part)| format!("{} at {part} %", Point(at))).collect();
    if percentages.len() > MOST_SHOWN {
        parts.push(format!("{} more under way", percentages.len() - MOST_SHOWN));
    }
    let (done, total) = (done as u64, total as u64);
    Progress { done, total, unit: "points", note: parts.join(", "), simulated_s: None }
}
