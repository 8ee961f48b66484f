//! Continues the run in a folder.

use std::path::Path;
use std::time::Instant;

use clap::ValueEnum;

use super::{check_machine, execute, setup};
use crate::catalogue::Scenario;
use crate::engine::Backend;
use crate::error::{Error, Result};
use crate::experiment::{Context, RunOptions, Watcher};
use crate::results::Results;
use crate::storage::lock::FolderLock;
use crate::storage::summary::{Status, Summary};
use crate::storage::{folder, results_file};

/// Finishes the run in the folder `out`, with the results that it would have had unbroken.
///
/// It continues from the run's checkpoint, or starts again if there is none. A finished run is
/// left as it is. With [`Backend::Auto`] and no adapter, the run keeps the backend and adapter that
/// were last asked for.
pub fn resume(out: &Path, options: &RunOptions) -> Result<Summary> {
    resume_watched(out, options, Watcher::nobody()).map(|(summary, _)| summary)
}

pub(crate) fn resume_watched(
    out: &Path,
    options: &RunOptions,
    watcher: Watcher,
) -> Result<(Summary, Results)> {
    resume_with(out, |before| keeping_wishes(options, before), watcher)
}

/// For one of several runs side by side, whose adapter is the scheduler's to choose each time. In
/// integers its backend is too.
pub(crate) fn resume_point(
    out: &Path,
    options: &RunOptions,
    watcher: Watcher,
) -> Result<(Summary, Results)> {
    let wishes = |before: &Summary| match is_integer(before) {
        true => options.clone(),
        false => RunOptions { adapter: options.adapter.clone(), ..keeping_wishes(options, before) },
    };
    resume_with(out, wishes, watcher)
}

/// Whether `resume_point` would take the CPU engine although there is a GPU.
pub(crate) fn stays_on_cpu(out: &Path, options: &RunOptions) -> bool {
    has_no_wish(options) && Summary::read(out).is_ok_and(|before| is_tied_to_cpu(&before))
}

fn resume_with(
    out: &Path,
    wishes: impl FnOnce(&Summary) -> RunOptions,
    watcher: Watcher,
) -> Result<(Summary, Results)> {
    let started = Instant::now();
    if !holds_run(out) {
        let problem = "no run has started in this folder; start one with `flocculus run`";
        return Err(Error::bad_file(out, problem));
    }
    // A finished run may be read-only. One that was killed as it ended has left its lock file.
    let needs_lock = !is_finished(out) || out.join(folder::LOCK).exists();
    let lock = needs_lock.then(|| FolderLock::take(out)).transpose()?;
    if lock.is_some() {
        setup::recover(out)?;
    }
    let before = Summary::read(out)?;
    if before.status == Status::Done {
        return Ok((before, results_file::read(&out.join(folder::RESULTS))?));
    }

    let scenario = Scenario::load(out.join(folder::SCENARIO), &[])?;
    let mut options = wishes(&before);
    let summary = before.continuing(options.requested());
    tie_to_cpu(&mut options, &before);
    check_machine(&scenario, &options)?;
    summary.write(out)?;
    let outcome = execute(
        &scenario,
        &Context::new(scenario.header.seed, out, &options, started, watcher, summary),
    );
    if let Err(Error::BadInput(_)) = outcome {
        // Refused, so the run stands where it stood.
        before.write(out)?;
    }
    outcome
}

/// Whether a run has started in the folder, so that `resume` has something to go by.
pub(crate) fn holds_run(out: &Path) -> bool {
    out.join(folder::SUMMARY).exists() || setup::was_cut_short(out)
}

pub(crate) fn is_finished(out: &Path) -> bool {
    !setup::was_cut_short(out)
        && Summary::read(out).is_ok_and(|summary| summary.status == Status::Done)
}

pub(crate) fn keeping_wishes(options: &RunOptions, before: &Summary) -> RunOptions {
    let mut options = options.clone();
    if options.adapter.is_none() {
        if options.backend == Backend::Auto {
            options.backend =
                Backend::from_str(&before.requested.backend, false).unwrap_or_default();
        }
        if options.backend != Backend::Cpu {
            options.adapter.clone_from(&before.requested.adapter);
        }
    }
    options
}

pub(super) fn tie_to_cpu(options: &mut RunOptions, before: &Summary) {
    if has_no_wish(options) && is_tied_to_cpu(before) {
        options.backend = Backend::Cpu;
    }
}

fn has_no_wish(options: &RunOptions) -> bool {
    options.backend == Backend::Auto && options.adapter.is_none()
}

/// In floats, a move to a GPU would change the spikes, and every machine has a CPU to stay on.
fn is_tied_to_cpu(before: &Summary) -> bool {
    before.backend == "cpu" && !is_integer(before)
}

pub(super) fn is_integer(summary: &Summary) -> bool {
    summary.arithmetic.as_deref() == Some("integer")
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::AtomicUsize;

    use super::*;
    use crate::run::{run, run_watched};

    #[test]
    fn a_model_without_checkpoints_starts_again() {
        let scratch = tempfile::tempdir().unwrap();
        let [unbroken, stopped] = ["unbroken", "stopped"].map(|name| scratch.path().join(name));
        let scenario = Scenario::load("two-site-acquisition", &["trials=20"]).unwrap();
        let options = RunOptions::default();
        let watcher = Watcher { signal: &AtomicUsize::new(15), ..Watcher::nobody() };
        run_watched(&scenario, &stopped, &options, watcher).unwrap_err();
        assert_eq!(Summary::read(&stopped).unwrap().status, Status::Stopped);

        let expected = run(&scenario, &unbroken, &options).unwrap().measures;
        assert_eq!(resume(&stopped, &options).unwrap().measures, expected);
        assert!(is_finished(&stopped));
    }
}
