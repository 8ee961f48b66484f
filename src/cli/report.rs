//! `flocculus report`.

use std::path::PathBuf;

use clap::Args;

use super::output::print;
use super::sweep::print_collected;
use crate::error::Result;
use crate::storage::folder;
use crate::{run, sweep};

/// Rebuild report.html, and a sweep's sweep.csv, from the stored data
#[derive(Args)]
pub(super) struct Report {
    /// The folder of a run or a sweep, finished or not
    #[arg(value_name = "DIR")]
    folder: PathBuf,
}

impl Report {
    pub fn execute(self) -> Result<()> {
        if sweep::holds_sweep(&self.folder) {
            return print_collected(&sweep::collect(&self.folder)?, &self.folder);
        }
        run::rebuild_report(&self.folder)?;
        print(self.folder.join(folder::REPORT).display())
    }
}
