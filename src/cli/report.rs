//! `flocculus report`.

use std::path::PathBuf;

use clap::Args;

use super::output::print;
use crate::error::Result;
use crate::report;
use crate::storage::folder;

/// Rebuild a run's report.html from its stored data
#[derive(Args)]
pub(super) struct Report {
    /// The folder of a finished run
    #[arg(value_name = "DIR")]
    folder: PathBuf,
}

impl Report {
    pub fn execute(self) -> Result<()> {
        report::rebuild(&self.folder)?;
        print(self.folder.join(folder::REPORT).display())
    }
}
