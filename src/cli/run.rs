//! `flocculus run`.

use std::path::{Path, PathBuf};

use clap::Args;

use super::flags::{DeviceFlags, ScenarioFlags};
use super::output::{columns, print};
use super::progress::watched;
use super::resume::with_advice;
use crate::catalogue::Scenario;
use crate::error::Result;
use crate::experiment::RunOptions;
use crate::results::{Measure, Results};
use crate::run::run_watched;
use crate::storage::summary::Summary;
use crate::text::{file_stem, readable_number};

/// Run a scenario
#[derive(Args)]
pub(super) struct Run {
    #[command(flatten)]
    scenario: ScenarioFlags,
    /// Folder for the run's files [default: runs/NAME, numbered if that is taken]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    #[command(flatten)]
    device: DeviceFlags,
    /// Replace the run in a folder that is not empty; other files there stay
    #[arg(long)]
    force: bool,
}

impl Run {
    pub fn resolve(self) -> Result<(Scenario, PathBuf, RunOptions)> {
        let scenario = self.scenario.load()?;
        let out = self.out.unwrap_or_else(|| default_folder(scenario.name(), self.force));
        Ok((scenario, out, RunOptions { force: self.force, ..self.device.options() }))
    }

    pub fn execute(self) -> Result<()> {
        let (scenario, out, options) = self.resolve()?;
        scenario.experiment.notes().inputs.iter().for_each(|line| log::info!("{line}"));
        let (summary, results) = watched(|watcher| run_watched(&scenario, &out, &options, watcher))
            .map_err(|error| with_advice(error, &out))?;
        print_outcome(&summary, &results, &out)
    }
}

pub(super) fn default_folder(name: &str, force: bool) -> PathBuf {
    let stem = file_stem(name, "run");
    let mut folder = Path::new("runs").join(&stem);
    let mut number = 1;
    while !force && folder.exists() {
        number += 1;
        folder.set_file_name(format!("{stem}-{number}"));
    }
    folder
}

pub(super) fn print_outcome(summary: &Summary, results: &Results, out: &Path) -> Result<()> {
    let row = |measure: &Measure| match &measure.value {
        Ok(value) => {
            let value = format!("{} {}", readable_number(*value), measure.unit);
            [format!("  {}", measure.name), value, measure.label.clone()]
        }
        Err(reason) => [format!("  {}", measure.name), "missing".into(), reason.clone()],
    };
    let rows: Vec<_> = results.measures.iter().filter(|measure| measure.key).map(row).collect();
    let pace = summary.timing.us_per_step.map(|us| format!(", {us:.1} µs a step"));
    print(format_args!(
        "{}\n\n{}\n\nTook {:.1} s{} ({}: {}).\nThe files are in {}",
        results.headline,
        columns(&rows),
        summary.timing.wall_s,
        pace.unwrap_or_default(),
        summary.backend,
        summary.adapter,
        out.display(),
    ))
}
