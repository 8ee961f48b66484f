//! Runs one scenario of any model into a folder.

mod context;

use std::fs;
use std::num::NonZeroUsize;
use std::path::Path;
use std::sync::Mutex;
use std::time::Instant;

use crate::engine::{Backend, Selection};
use crate::error::{Error, FileContext, Result};
use crate::results::Results;
use crate::scenario::Scenario;
use crate::storage::summary::{Status, Summary};
use crate::storage::{folder, results_file};
pub(crate) use context::{Context, Progress, Watcher};

/// How to run a scenario, as opposed to what it simulates.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct RunOptions {
    /// The engine of the spiking network.
    pub backend: Backend,
    /// Part of the GPU's name, or its number in `flocculus devices`.
    pub adapter: Option<String>,
    /// By default, as many as the CPU affinity and quota allow.
    pub threads: Option<NonZeroUsize>,
    /// Replace the run in a folder that is not empty.
    pub force: bool,
}

impl RunOptions {
    pub(crate) fn selection(&self) -> Selection<'_> {
        Selection {
            backend: self.backend,
            adapter: self.adapter.as_deref(),
            threads: self.thread_count(),
        }
    }

    pub(crate) fn thread_count(&self) -> usize {
        self.threads.or_else(|| std::thread::available_parallelism().ok()).map_or(1, usize::from)
    }
}

/// Runs a scenario and writes its files into the folder `out`.
pub fn run(scenario: &Scenario, out: &Path, options: &RunOptions) -> Result<Summary> {
    run_watched(scenario, out, options, Watcher::nobody()).map(|(summary, _)| summary)
}

pub(crate) fn run_watched(
    scenario: &Scenario,
    out: &Path,
    options: &RunOptions,
    watcher: Watcher,
) -> Result<(Summary, Results)> {
    let started = Instant::now();
    folder::refuse_if_used(out, options.force)?;
    scenario.experiment.check_machine(options).map_err(|error| match error {
        Error::BadInput(problem) => Error::BadInput(format!("{}: {problem}", scenario.origin)),
        other => other,
    })?;

    fs::create_dir_all(out).writing(out)?;
    let stored = scenario.to_stored_json(|input| folder::keep_input(out, input))?;
    folder::clear(out)?;
    folder::write(&out.join(folder::SCENARIO), stored)?;
    let summary = Summary::starting(scenario);
    summary.write(out)?;

    let seed = scenario.header.seed;
    let context =
        Context { seed, folder: out, options, started, watcher, summary: Mutex::new(summary) };
    let outcome = scenario.experiment.run(&context).and_then(|results| {
        results_file::write(&out.join(folder::RESULTS), &results)?;
        Ok(results)
    });
    conclude(context, outcome)
}

/// Records in the summary how the run ended.
fn conclude(context: Context, outcome: Result<Results>) -> Result<(Summary, Results)> {
    let mut summary = context.summary.into_inner().expect("updates do not panic");
    summary.timing.wall_s += context.started.elapsed().as_secs_f64();
    summary.status = match &outcome {
        Ok(results) => {
            summary.take_measures(results);
            Status::Done
        }
        Err(Error::Stopped(_)) => Status::Stopped,
        Err(error) => {
            summary.error = Some(error.to_string());
            Status::Failed
        }
    };
    let written = summary.write(context.folder);
    // A full disk fails both; the run's own error says more.
    let results = outcome?;
    written.map(|()| (summary, results))
}
