//! Shares a sequence of stages among threads.
//!
//! A stage ends when its tasks are done, not when every thread has arrived. Each thread starts on
//! its own share, which its cache already holds, and then helps with the others'. So any one thread
//! can finish the work alone, and one that is late, busy or not scheduled holds nobody up.

use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicU64, AtomicUsize};
use std::sync::{Mutex, MutexGuard, PoisonError};

/// Waiting longer than about ten tasks means that a task's thread has lost its core.
const SPINS_BEFORE_YIELDING: u32 = 1000;

#[repr(align(128))]
#[derive(Default)]
struct OwnLine<T>(T);

/// As a rule only one thread asks for a task's cells, so the lock is free. Alone in its cache
/// lines, it stays with that thread.
#[repr(align(128))]
#[derive(Debug)]
pub(super) struct Task<T>(Mutex<T>);

impl<T> Task<T> {
    pub fn new(cells: T) -> Self {
        Self(Mutex::new(cells))
    }

    pub fn lock(&self) -> MutexGuard<'_, T> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// Stages alternate between two kinds, with `tasks[0]` and `tasks[1]` tasks.
pub(super) struct Crew {
    stages: usize,
    tasks: [usize; 2],
    /// Tasks finished, over all stages.
    finished: OwnLine<AtomicUsize>,
    /// For each share, the stage in the upper half and the tasks claimed in the lower.
    claims: Vec<OwnLine<AtomicU64>>,
}

impl Crew {
    pub fn new(threads: usize, stages: usize, tasks: [usize; 2]) -> Self {
        assert!(threads > 0 && !tasks.contains(&0));
        let claims = (0..threads).map(|_| OwnLine::default()).collect();
        Self { stages, tasks, finished: OwnLine::default(), claims }
    }

    /// Calls `work(stage, task)` until the last stage is over. A task sees all that the stages
    /// before it wrote.
    pub fn join(&self, thread: usize, mut work: impl FnMut(usize, usize)) {
        let _guard = ReleaseOnPanic(self);
        let mut stage = self.stage();
        while stage < self.stages {
            let mut finished = 0;
            for share in (thread..self.claims.len()).chain(0..thread) {
                while let Some(task) = self.claim(share, stage) {
                    work(stage, task);
                    finished += 1;
                }
            }
            self.finished.0.fetch_add(finished, Release);
            stage = self.wait_for_stage_after(stage);
        }
    }

    fn stage(&self) -> usize {
        let (finished, both) = (self.finished.0.load(Acquire), self.tasks[0] + self.tasks[1]);
        2 * (finished / both) + usize::from(finished % both >= self.tasks[0])
    }

    fn claim(&self, share: usize, stage: usize) -> Option<usize> {
        let boundary = |share: usize| self.tasks[stage % 2] * share / self.claims.len();
        let (first, end) = (boundary(share), boundary(share + 1));
        let unclaimed = (stage as u64) << 32;
        // A later stage's value is past the end of this one's, so a late thread claims nothing.
        let next = |claims: u64| {
            Some(claims.max(unclaimed) + 1).filter(|next| next - unclaimed <= (end - first) as u64)
        };
        let before = self.claims[share].0.fetch_update(Relaxed, Relaxed, next).ok()?;
        Some(first + before.saturating_sub(unclaimed) as usize)
    }

    fn wait_for_stage_after(&self, stage: usize) -> usize {
        let mut spins = 0;
        loop {
            let current = self.stage();
            if current > stage {
                return current;
            }
            if spins < SPINS_BEFORE_YIELDING {
                spins += 1;
                std::hint::spin_loop();
            } else {
                std::thread::yield_now();
            }
        }
    }
}

/// Ends the work if a task panics, or the other threads would wait for it for ever.
struct ReleaseOnPanic<'a>(&'a Crew);

impl Drop for ReleaseOnPanic<'_> {
    fn drop(&mut self) {
        if std::thread::panicking() {
            self.0.finished.0.store(usize::MAX / 4, Release);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_task_runs_once_and_in_its_stage_even_with_threads_absent() {
        let tasks = [3, 17];
        for (threads, present) in [(1, 1), (2, 2), (8, 8), (5, 2)] {
            let crew = Crew::new(threads, 301, tasks);
            let done = Mutex::new(Vec::new());
            std::thread::scope(|scope| {
                for thread in 0..present {
                    let (crew, done) = (&crew, &done);
                    scope.spawn(move || {
                        crew.join(thread, |stage, task| done.lock().unwrap().push((stage, task)))
                    });
                }
            });
            let mut done = done.into_inner().unwrap();
            assert!(done.is_sorted_by_key(|(stage, _)| *stage));
            done.sort_unstable();
            let all =
                (0..301).flat_map(|stage| (0..tasks[stage % 2]).map(move |task| (stage, task)));
            assert!(done.into_iter().eq(all));
        }
    }
}
