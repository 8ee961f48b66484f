//! `flocculus export`.

use std::path::PathBuf;

use clap::{ArgGroup, Args};

use super::output::print;
use super::progress::watched;
use crate::error::Result;
use crate::experiment::Watcher;
use crate::export::{ExportOptions, export_watched};

/// Write a run of the spiking network as an NWB file or a SONATA circuit
#[derive(Args)]
#[command(group(ArgGroup::new("target").args(["nwb", "circuit"]).required(true).multiple(true)))]
pub(super) struct Export {
    /// The folder of a finished or stopped run
    #[arg(value_name = "DIR")]
    folder: PathBuf,
    /// Write the spikes, trials, stimulus and scenario to this NWB file
    #[arg(long, value_name = "FILE")]
    nwb: Option<PathBuf>,
    /// Write the cells and synapses, with the learned weights, to this folder
    #[arg(long, value_name = "DIR2")]
    circuit: Option<PathBuf>,
    /// Replace an existing file, or the files of an earlier circuit
    #[arg(long)]
    force: bool,
}

impl Export {
    pub fn execute(self) -> Result<()> {
        watched(|watcher| self.perform(watcher))?;
        self.nwb.iter().chain(&self.circuit).try_for_each(|path| print(path.display()))
    }

    /// As `execute`, but it prints nothing. Returns the run's folder.
    pub fn perform(&self, watcher: Watcher) -> Result<PathBuf> {
        let (nwb, circuit) = (self.nwb.as_deref(), self.circuit.as_deref());
        export_watched(&self.folder, nwb, circuit, &ExportOptions { force: self.force }, watcher)?;
        Ok(self.folder.clone())
    }
}
