//! `flocculus extend`.

use std::path::PathBuf;

use clap::Args;

use super::flags::DeviceFlags;
use super::progress::watched;
use super::resume::with_advice;
use super::run::print_outcome;
use crate::error::{Error, Result};
use crate::experiment::{RunOptions, Watcher};
use crate::results::Results;
use crate::run::{More, extend_watched};
use crate::storage::summary::Summary;
use crate::sweep::holds_sweep;

/// Make a finished run longer, exactly as if it had been planned so
#[derive(Args)]
pub(super) struct Extend {
    /// The folder of the run
    #[arg(value_name = "DIR")]
    pub folder: PathBuf,
    /// Lengthen the last phase by so many cycles, or by a time such as "2 h"
    #[arg(long, value_name = "LENGTH")]
    by: Option<String>,
    /// Add a phase, a block or a list of them: JSON, or a file of it
    #[arg(long, value_name = "PHASES")]
    add: Vec<String>,
    /// Change a length, such as phases.days.repeat=7
    #[arg(long, value_name = "KEY=VALUE")]
    set: Vec<String>,
    #[command(flatten)]
    device: DeviceFlags,
    /// Start again if the longer plan could change the spikes so far
    #[arg(long)]
    force: bool,
}

impl Extend {
    pub fn perform(&self, watcher: Watcher) -> Result<(Summary, Results)> {
        if holds_sweep(&self.folder) {
            let problem = "this is a sweep; give its command again, with more seeds or values";
            return Err(Error::bad_file(&self.folder, problem));
        } else if self.by.is_none() && self.add.is_empty() && self.set.is_empty() {
            return Err(Error::bad_file(&self.folder, "say how far, with --by, --add or --set"));
        }
        let more = More { by: self.by.clone(), add: self.add.clone(), set: self.set.clone() };
        let options = RunOptions { force: self.force, ..self.device.options() };
        extend_watched(&self.folder, &more, &options, watcher)
    }

    pub fn execute(self) -> Result<()> {
        let (summary, results) = watched(|watcher| self.perform(watcher))
            .map_err(|error| with_advice(error, &self.folder))?;
        print_outcome(&summary, &results, &self.folder)
    }
}
