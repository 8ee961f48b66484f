//! Keeps the sweep's page up to date while its points run.

use std::sync::Mutex;
use std::time::Instant;

use super::collect::Collected;
use super::folder::SweepFolder;
use super::page;
use crate::experiment::{Progress, Showings, Watcher, time_left};
use crate::report::REFRESH;
use crate::storage::folder::REPORT;
use crate::storage::summary::Standing;

/// Gives `work` a watcher that also writes the page.
pub(super) fn showing<T>(
    folder: &SweepFolder,
    watcher: Watcher,
    work: impl FnOnce(Watcher) -> T,
) -> T {
    let state = Mutex::new((Showings::from(Instant::now()), None));
    let on_progress = |progress: &Progress| {
        (watcher.on_progress)(progress);
        let (showings, first) = &mut *state.lock().expect("updates do not panic");
        let now = Instant::now();
        if now >= showings.next {
            show(folder, first);
            showings.follow(now);
        }
    };
    work(Watcher { on_progress: &on_progress, signal: watcher.signal })
}

/// `first` is when this process first looked, and the share that was done then.
fn show(folder: &SweepFolder, first: &mut Option<(Instant, f64)>) {
    // Of the tasks of a job array, one at a time is enough.
    let written = folder.path().join(REPORT).metadata().and_then(|file| file.modified());
    if written.is_ok_and(|at| at.elapsed().is_ok_and(|age| age < REFRESH / 2)) && first.is_some() {
        return;
    }
    let _turn = folder.collectors_turn();
    let sweep = Collected::from(folder);
    let share = sweep.share();
    let (since, share_then) = *first.get_or_insert((Instant::now(), share));
    let left_s = time_left(share_then..share, since.elapsed()).map(|left| left.as_secs_f64());
    if let Err(error) =
        page::write(folder, &sweep, Some(&Standing { share, left_s, ..Standing::default() }))
    {
        log::warn!("the report is not up to date: {error}");
    }
}
