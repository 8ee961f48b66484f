//! `flocculus compare`.

use std::path::PathBuf;

use clap::Args;

use super::output::{columns, print};
use super::progress::watched;
use crate::compare::{Finding, Verdict, compare};
use crate::error::{Error, Result};

/// Say whether two finished runs have the same spikes, weights and measures; exit 1 if not
#[derive(Args)]
pub(super) struct Compare {
    /// The folder of one run
    a: PathBuf,
    /// The folder of the other
    b: PathBuf,
}

impl Compare {
    pub fn execute(self) -> Result<()> {
        let findings = watched(|watcher| compare([&self.a, &self.b], watcher))?;
        let row = |finding: &Finding| {
            let verdict = match finding.verdict {
                Verdict::Equal => "equal",
                Verdict::Different => "DIFFERENT",
                Verdict::Unknown => "not compared",
            };
            [finding.part.into(), verdict.into(), finding.detail.clone()]
        };
        print(columns(&Vec::from_iter(findings.iter().map(row))))?;
        if findings.iter().any(|finding| finding.verdict == Verdict::Different) {
            let (a, b) = (self.a.display(), self.b.display());
            return Err(Error::Failed(format!("the runs differ; A is {a}, and B is {b}")));
        }
        print("\nThe runs are equal.")
    }
}
