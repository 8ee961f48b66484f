//! What a running model can ask of the world outside it.

use std::path::Path;
use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::{Duration, Instant};

use super::{Pace, Progress, RunOptions, Showings};
use crate::error::{Error, Result};
use crate::machine::thread_pool;
use crate::report;
use crate::results::Results;
use crate::storage::summary::Summary;
use crate::storage::{folder, results_file};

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
    latest: Mutex<Option<(Pace, Progress)>>,
    showings: Mutex<Showings>,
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
        let (summary, showings) = (Mutex::new(summary), Mutex::new(Showings::from(started)));
        Self {
            seed,
            folder,
            options,
            started,
            watcher,
            summary,
            latest: Mutex::default(),
            showings,
        }
    }

    pub fn progress(&self, progress: &Progress) {
        (self.watcher.on_progress)(progress);
        let mut latest = self.latest.lock().expect("updates do not panic");
        let pace = latest.take().map(|(pace, _)| pace).filter(|pace| pace.holds_for(progress));
        *latest = Some((pace.unwrap_or_else(|| Pace::starting_at(progress)), progress.clone()));
    }

    pub fn time_left(&self) -> Option<Duration> {
        let (pace, now) = self.latest.lock().expect("updates do not panic").clone()?;
        pace.time_left(&now, pace.since.elapsed())
    }

    /// When `show` is due.
    pub fn next_showing(&self) -> Instant {
        self.showings.lock().expect("updates do not panic").next
    }

    /// Brings the summary and the report up to date, and the results so far if there are new ones.
    /// The run goes on if that fails.
    pub fn show(&self, so_far: Option<&dyn Fn() -> Results>) {
        let began = Instant::now();
        let write = || {
            let results = so_far.map(|so_far| so_far());
            if let Some(results) = &results {
                results_file::write(&self.folder.join(folder::SO_FAR), results)?;
            }
            let results = results.or_else(|| results_file::read_so_far(self.folder));
            let summary = self.summary();
            summary.write(self.folder)?;
            report::write_run(self.folder, &summary, &results.unwrap_or_default())
        };
        if let Err(error) = write() {
            log::warn!("the report is not up to date: {error}");
        }
        let took = self.showings.lock().expect("updates do not panic").follow(began);
        self.update_summary(|summary| {
            *summary.timing.live_reports_s.get_or_insert_default() += took.as_secs_f64();
        });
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
        if let Some((pace, now)) = &*self.latest.lock().expect("updates do not panic") {
            summary.progress = Some(pace.standing(now));
        }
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
