//! Reports an export's progress, and gives a signal its chance to stop it.

use std::cell::Cell;

use crate::error::Result;
use crate::experiment::{Progress, Watcher};

pub(super) struct Meter<'a> {
    watcher: Watcher<'a>,
    /// Roughly, before packing.
    total_bytes: u64,
    done_bytes: Cell<u64>,
}

impl<'a> Meter<'a> {
    pub fn new(watcher: Watcher<'a>, total_bytes: u64) -> Self {
        Self { watcher, total_bytes: total_bytes.max(1), done_bytes: Cell::new(0) }
    }

    pub fn add(&self, bytes: u64) -> Result<()> {
        self.done_bytes.update(|done| done + bytes);
        let done = (100 * self.done_bytes.get() / self.total_bytes).min(99);
        let progress = Progress { done, total: 100, unit: "exported", ..Progress::default() };
        (self.watcher.on_progress)(&progress);
        self.watcher.keep_going()
    }
}
