//! Counts work that is done on many threads.

use std::sync::Mutex;
use std::time::Instant;

use super::{Context, Progress};
use crate::error::Result;

/// Reports a run's progress towards a known total.
pub(crate) struct Tally<'a> {
    context: &'a Context<'a>,
    /// Held while reporting, so that the count is never seen to fall.
    progress: Mutex<Progress>,
}

impl<'a> Tally<'a> {
    pub fn new(context: &'a Context<'a>, total: usize, unit: &'static str) -> Self {
        let progress = Progress { total: total as u64, unit, ..Progress::default() };
        context.progress(&progress);
        Self { context, progress: Mutex::new(progress) }
    }

    /// Counts finished work. Fails once the run is asked to stop.
    pub fn add(&self, count: usize) -> Result<()> {
        let mut progress = self.progress.lock().expect("reporting does not panic");
        progress.done += count as u64;
        self.context.progress(&progress);
        if Instant::now() >= self.context.next_showing() {
            self.context.show(None);
        }
        self.context.keep_going()
    }
}
