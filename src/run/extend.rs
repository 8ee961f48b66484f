//! Makes a finished run longer.

use std::path::Path;
use std::time::Instant;

use serde_json::Value;

use super::{blame, check_machine, execute, holds_run, keeping_wishes, resume, setup};
use crate::catalogue::Scenario;
use crate::engine::Backend;
use crate::error::{BadKey, Error, Result};
use crate::experiment::{Context, Extension, RunOptions, Watcher};
use crate::results::Results;
use crate::scenario::lengthen;
use crate::storage::lock::FolderLock;
use crate::storage::summary::Summary;
use crate::storage::{folder, kept_input};

/// What to add to a finished run. The three apply in this order.
#[derive(Debug, Clone, Default)]
pub struct More {
    /// Lengthens the last phase by so many cycles, such as "100", or by a time, such as "2 h".
    pub by: Option<String>,
    /// Phases or blocks to come after it, each as JSON or as the name of a JSON file.
    pub add: Vec<String>,
    /// `KEY=VALUE` overrides under `phases`, such as "phases.days.repeat=7", or of
    /// `network.arithmetic`.
    pub set: Vec<String>,
}

/// Makes the finished run in the folder `out` the run that was planned longer from the start.
///
/// If it is stopped or killed, [`resume`](super::resume) finishes the longer run. Where the longer
/// plan could change the spikes so far, it needs `options.force`, and starts again.
pub fn extend(out: &Path, more: &More, options: &RunOptions) -> Result<Summary> {
    extend_watched(out, more, options, Watcher::nobody()).map(|(summary, _)| summary)
}

pub(crate) fn extend_watched(
    out: &Path,
    more: &More,
    options: &RunOptions,
    watcher: Watcher,
) -> Result<(Summary, Results)> {
    let started = Instant::now();
    if !holds_run(out) {
        return Err(Error::bad_file(
            out,
            "there is no run here; name the folder of a finished one",
        ));
    }
    let _lock = FolderLock::take(out)?;
    if !resume::is_finished(out) {
        let problem = "the run has not finished; finish it with `flocculus resume` first";
        return Err(Error::bad_file(out, problem));
    }
    let (before, path) = (Summary::read(out)?, out.join(folder::SCENARIO));
    let shorter = Scenario::load(&path, &[])?;
    let overrides = overrides(&shorter, more)?;
    let longer = Scenario::load(&path, &Vec::from_iter(overrides.iter().map(String::as_str)))?;
    let mut options = keeping_wishes(options, &before);
    let requested = options.requested();
    resume::tie_to_cpu(&mut options, &before);
    check_machine(&longer, &options)?;

    let stored = longer.to_stored_json(kept_input::name_of_copy)?;
    let stored = serde_json::from_str(&stored).expect("it was written as JSON");
    let mut extension = longer.experiment.extend(&*shorter.experiment, out, stored)?;
    if !repeats_exactly(&before, &options) {
        extension = extension.doubting("in floats GPUs round differently");
    }
    let start_again = |reason: &str, requested| {
        longer.experiment.check_source(out).map_err(|error| blame(&longer, error))?;
        log::info!("the run starts again, since {reason}");
        let summary = Summary::starting(longer.name(), longer.model.form.name, requested);
        setup::begin(out, &longer, &summary).map(|()| summary)
    };
    let summary = match extension {
        Extension::GoesOn => {
            let summary = before.reopened(requested);
            setup::go_on(out, &longer, &summary).map(|()| summary)?
        }
        Extension::Repeats(reason) => start_again(reason, requested)?,
        Extension::Differs(reason) if options.force => start_again(&reason, requested)?,
        Extension::Differs(reason) => {
            let problem = format!(
                "the run would start again, and its spikes so far could change, since {reason}; \
                 replace it with --force, or go on from it in a new run with `start_from`"
            );
            return Err(Error::bad_file(out, problem));
        }
    };
    execute(&longer, &Context::new(longer.header.seed, out, &options, started, watcher, summary))
}

/// In floats, only the CPU engine gives the same spikes on every machine.
fn repeats_exactly(before: &Summary, options: &RunOptions) -> bool {
    let was_on_cpu = before.engines.iter().all(|spell| spell.backend == "cpu");
    resume::is_integer(before) || was_on_cpu && options.backend == Backend::Cpu
}

fn overrides(shorter: &Scenario, more: &More) -> Result<Vec<String>> {
    // The stored scenario names the arithmetic that was chosen, which a new phase may not fit.
    let may_change = |key: &str| key.starts_with("phases") || key == "network.arithmetic";
    let mut keys = more.set.iter().map(|set| set.split('=').next().unwrap_or_default().trim());
    if let Some(key) = keys.find(|key| !may_change(key)) {
        let problem = "only `phases` and `network.arithmetic` can change in a run that has begun; \
                       to change this, start a new one with `start_from`";
        return Err(BadKey::new(key, problem).within("--set"));
    }
    let mut scenario: Value = serde_json::from_str(&shorter.to_json()).expect("it is JSON");
    let Value::Array(mut phases) = scenario["phases"].take() else { return Ok(Vec::new()) };
    if let Some(by) = &more.by {
        lengthen::last_phase(&mut phases, by)?;
    }
    for source in &more.add {
        phases.extend(lengthen::phases_in(source, &shorter.model.form)?);
    }
    Ok([&[format!("phases={}", Value::Array(phases))][..], &more.set].concat())
}
