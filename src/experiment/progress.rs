//! How far a run has come, how long it has to go, and when to say so.

use std::ops::Range;
use std::time::{Duration, Instant};

use crate::report::REFRESH;
use crate::storage::summary::Standing;

/// A run that ends sooner writes only its last report.
const FIRST_SHOWING: Duration = Duration::from_secs(3);
/// A report is followed by at least so many times the time that it took.
const WORK_PER_SHOWING: u32 = 200;
/// Later on, to spare the disk, it is followed by a sixtieth of the time so far, up to this.
const LONGEST_PAUSE: Duration = Duration::from_secs(60);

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
    /// Simulated time at its end.
    pub planned_s: Option<f64>,
}

impl Progress {
    /// Of the work. Cycles differ in length, so time counts where there is any.
    pub fn share(&self) -> f64 {
        let counts = (self.done as f64, self.total.max(1) as f64);
        let (done, total) = self.simulated_s.zip(self.planned_s).unwrap_or(counts);
        done / total
    }

    /// "cycle 200/300, gain 1.20"
    pub fn in_words(&self) -> String {
        let comma = if self.note.is_empty() { "" } else { ", " };
        format!("{} {}/{}{comma}{}", self.unit, self.done, self.total, self.note)
    }
}

/// For the rest of the work, if the stretch of it `done` took the time `elapsed`.
pub(crate) fn time_left(done: Range<f64>, elapsed: Duration) -> Option<Duration> {
    let ratio = (1.0 - done.end) / (done.end - done.start);
    Duration::try_from_secs_f64(elapsed.as_secs_f64() * ratio).ok()
}

/// Takes speeds from the first report of a stage of the work. A resumed run does not start at zero.
#[derive(Debug, Clone)]
pub(crate) struct Pace {
    pub since: Instant,
    pub first: Progress,
}

impl Pace {
    pub fn starting_at(progress: &Progress) -> Self {
        Self { since: Instant::now(), first: progress.clone() }
    }

    pub fn holds_for(&self, now: &Progress) -> bool {
        (self.first.unit, self.first.total) == (now.unit, now.total) && now.done >= self.first.done
    }

    /// `elapsed` counts from `since`.
    pub fn time_left(&self, now: &Progress, elapsed: Duration) -> Option<Duration> {
        time_left(self.first.share()..now.share(), elapsed)
    }

    pub fn standing(&self, now: &Progress) -> Standing {
        let left_s = self.time_left(now, self.since.elapsed()).map(|left| left.as_secs_f64());
        Standing { share: now.share(), text: now.in_words(), left_s }
    }
}

/// Spaces the reports of work under way, so that they take half a per cent of its time at most.
#[derive(Debug)]
pub(crate) struct Showings {
    start: Instant,
    pub next: Instant,
}

impl Showings {
    pub fn from(start: Instant) -> Self {
        Self { start, next: start + FIRST_SHOWING }
    }

    /// Notes a report that has just been written, and returns the time that it took.
    pub fn follow(&mut self, began: Instant) -> Duration {
        let took = began.elapsed();
        let pause = ((began - self.start) / 60).clamp(REFRESH, LONGEST_PAUSE);
        self.next = began + pause.max(took * WORK_PER_SHOWING);
        took
    }
}
