//! Commands for the Python package. They take the command line's words, and so have its checks and
//! its messages, but they print nothing and leave signals alone.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering};

use clap::Parser;
use signal_hook::consts::SIGINT;

use super::run::Run;
use super::{Arguments, Command};
use crate::catalogue::Scenario;
use crate::error::{Error, Result};
use crate::experiment::{Progress, Watcher};
use crate::run::{holds_run, resume_watched, run_watched};
use crate::stepping::Network;
use crate::sweep::holds_sweep;

/// Lets another thread follow a command and stop it.
#[derive(Debug, Default)]
pub struct Watch {
    signal: AtomicUsize,
    progress: Mutex<Option<(u64, u64)>>,
}

impl Watch {
    /// Asks for the stop that SIGINT would cause.
    pub fn stop(&self) {
        self.signal.store(SIGINT as usize, Ordering::Relaxed);
    }

    /// How many cycles, trials or points are done, and of how many.
    pub fn progress(&self) -> Option<(u64, u64)> {
        *self.progress.lock().expect("updates do not panic")
    }
}

/// Carries out `run`, `resume`, `extend`, `export` or `sweep`, and returns the run's or the sweep's
/// folder. Slurm's jobs call `program`.
pub fn perform(words: Vec<OsString>, program: Option<&Path>, watch: &Watch) -> Result<PathBuf> {
    let on_progress = |progress: &Progress| {
        *watch.progress.lock().expect("updates do not panic") =
            Some((progress.done, progress.total));
    };
    let watcher = Watcher { on_progress: &on_progress, signal: &watch.signal };
    let (outcome, out) = match parse(words)? {
        Command::Run(command) => {
            let (scenario, out, options) = command.resolve()?;
            (run_watched(&scenario, &out, &options, watcher), out)
        }
        Command::Resume(command) if holds_sweep(&command.folder) => {
            let problem = "this folder holds a sweep; call `sweep` again to finish it";
            return Err(Error::bad_file(&command.folder, problem));
        }
        Command::Resume(command) => {
            (resume_watched(&command.folder, &command.device.options(), watcher), command.folder)
        }
        Command::Extend(command) => (command.perform(watcher), command.folder),
        Command::Export(command) => return command.perform(watcher),
        Command::Sweep(command) => return command.perform(program, watcher),
        _ => unreachable!("the package asks for no other command"),
    };
    if matches!(outcome, Err(Error::Stopped(_))) && holds_run(&out) {
        log::warn!("the run in {} is stopped; `resume` continues it", out.display());
    }
    outcome.map(|_| out)
}

/// The scenario that `run` would run with these words.
pub fn scenario(words: Vec<OsString>) -> Result<Scenario> {
    parse_run(words)?.resolve().map(|(scenario, ..)| scenario)
}

/// The network that `run` would build with these words.
pub fn network(words: Vec<OsString>) -> Result<Network> {
    let (scenario, _, options) = parse_run(words)?.resolve()?;
    Network::new(&scenario, &options)
}

fn parse_run(words: Vec<OsString>) -> Result<Run> {
    match parse(std::iter::once("run".into()).chain(words))? {
        Command::Run(command) => Ok(command),
        _ => unreachable!("the first word is `run`"),
    }
}

fn parse(words: impl IntoIterator<Item = OsString>) -> Result<Command> {
    let words = std::iter::once("flocculus".into()).chain(words);
    Arguments::try_parse_from(words).map(|arguments| arguments.command).map_err(|usage| {
        // The paragraphs after the first are about --help.
        let text = usage.to_string();
        let fault = text.split("\n\n").next().unwrap_or_default();
        Error::BadInput(fault.trim_start_matches("error: ").trim_end().into())
    })
}
