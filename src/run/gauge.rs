//! Follows one job's progress during one turn.

use std::time::{Duration, Instant};

use super::schedule::Pace;
use crate::experiment::Progress;

/// A speed is taken over at least this long.
const WINDOW: Duration = Duration::from_millis(500);

#[derive(Default)]
pub(super) struct Gauge {
    pub percent: u64,
    /// The window's start, and the steps that had been taken by then.
    mark: Option<(Instant, f64)>,
    steps: f64,
    steps_per_second: Option<f64>,
}

impl Gauge {
    pub fn note(&mut self, progress: &Progress, now: Instant) {
        self.percent = (100.0 * progress.share()) as u64;
        let Some(simulated_s) = progress.simulated_s else {
            // What follows the network's steps has no checkpoints.
            (self.mark, self.steps_per_second) = (None, None);
            return;
        };
        self.steps = 1000.0 * simulated_s;
        let (since, before) = *self.mark.get_or_insert((now, self.steps));
        if now - since >= WINDOW && self.steps > before {
            self.steps_per_second = Some((self.steps - before) / (now - since).as_secs_f64());
            self.mark = Some((now, self.steps));
        }
    }

    /// Of a network with so many granule cells.
    pub fn pace(&self, cells: usize) -> Option<Pace> {
        let cells = cells as f64;
        Some(Pace { done: cells * self.steps, per_second: cells * self.steps_per_second? })
    }
}
