//! `flocculus report`.

use std::path::PathBuf;

use clap::Args;

use super::output::print;
use super::sweep::print_collected;
use crate::error::Result;
use crate::storage::folder;
use crate::{report, sweep};

/// Rebuild report.html, and a sweep's sweep.csv, from the stored data
#[derive(Args)]
pub(super) struct Report {
    /// The folder of a finished run, or of a sweep
    #[arg(value_name = "DIR")]
    folder: PathBuf,
}

impl Report {
    pub fn execute(self) -> Result<()> {
        if sweep::holds_sweep(&self.folder) {
            return print_collected(&sweep::collect(&self.folder)?, &self.folder);
        }
        report::rebuild(&self.folder)?;
        print(self.folder.join(folder::REPORT).display())
    }
}
