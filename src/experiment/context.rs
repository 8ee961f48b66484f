//! What a running model can ask of the world outside it.

use std::path::Path;
use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Instant;

use super::RunOptions;
use crate::error::{Error, Result};
use crate::machine::thread_pool;
use crate::storage::summary::Summary;

/// How far a run has come.
#[derive(Debug, Clone, Default)]
pub(crate) struct Progress {
    pub done: u64,
    pub total: u64,
    /// What is counted: "cycle", "trial".
    pub unit: &'static str,
    /// Such as the gain so far.
    pub note: String,
    /// Simulated time since the run's start, for the speed against real time.
    pub simulated_s: Option<f64>,
}

/// Whoever started the run and may stop it.
#[derive(Clone, Copy)]
pub(crate) struct Watcher<'a> {
    /// Called often and from any thread.
    pub on_progress: &'a (dyn Fn(&Progress) + Sync),
    /// The number of the signal that asks for a stop, or 0.
    pub signal: &'a AtomicUsize,
}

impl Watcher<'_> {
    pub fn nobody() -> Self {
        static NO_SIGNAL: AtomicUsize = AtomicUsize::new(0);
        Self { on_progress: &|_| {}, signal: &NO_SIGNAL }
    }

    pub fn keep_going(&self) -> Result<()> {
        match self.signal.load(Ordering::Relaxed) {
            0 => Ok(()),
            signal => Err(Error::Stopped(signal as u8)),
        }
    }
}

pub(crate) struct Context<'a> {
    pub seed: u64,
    pub folder: &'a Path,
    pub options: &'a RunOptions,
    pub started: Instant,
    watcher: Watcher<'a>,
    summary: Mutex<Summary>,
}

impl<'a> Context<'a> {
    pub fn new(
        seed: u64,
        folder: &'a Path,
        options: &'a RunOptions,
        started: Instant,
        watcher: Watcher<'a>,
        summary: Summary,
    ) -> Self {
        Self { seed, folder, options, started, watcher, summary: Mutex::new(summary) }
    }

    pub fn progress(&self, progress: &Progress) {
        (self.watcher.on_progress)(progress);
    }

    /// Fails once a signal has asked for a stop. Models call it several times a second.
    pub fn keep_going(&self) -> Result<()> {
        self.watcher.keep_going()
    }

    /// Runs `work` with rayon limited to the run's threads.
    pub fn in_parallel<T: Send>(&self, work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
        thread_pool(self.options.thread_count())?.install(work)
    }

    /// The summary of the run so far.
    pub fn summary(&self) -> Summary {
        let mut summary = self.summary.lock().expect("updates do not panic").clone();
        summary.timing.wall_s += self.started.elapsed().as_secs_f64();
        summary
    }

    /// Writes it, in case the run is killed.
    pub fn publish_summary(&self) -> Result<()> {
        self.summary().write(self.folder)
    }

    /// Notes the device or the timing.
    pub fn update_summary(&self, update: impl FnOnce(&mut Summary)) {
        update(&mut self.summary.lock().expect("updates do not panic"));
    }
}
