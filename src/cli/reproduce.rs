//! `flocculus reproduce`.

use std::path::PathBuf;

use clap::Args;

use super::flags::DeviceFlags;
use super::output::{columns, print};
use super::progress::watched;
use super::run::default_folder;
use crate::catalogue;
use crate::error::{Error, Result};
use crate::experiment::RunOptions;
use crate::reproduce::{COLUMNS, METHOD, Request, Tally, Verdicts, reproduce};
use crate::storage::folder;

/// Compare the models with a reference implementation and with their papers
#[derive(Args)]
pub(super) struct Reproduce {
    /// The model, as `flocculus list` names it [default: all]
    model: Option<String>,
    /// Only the checks that take little time
    #[arg(long)]
    quick: bool,
    /// Run the spiking network in floats, as a check on its integers
    #[arg(long)]
    floats: bool,
    /// Folder for the report and the runs [default: runs/reproduce-MODEL, numbered if that is taken]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    #[command(flatten)]
    device: DeviceFlags,
    /// Replace the report and the runs in a folder that is not empty; other files there stay
    #[arg(long)]
    force: bool,
}

impl Reproduce {
    pub fn execute(self) -> Result<()> {
        let model =
            self.model.as_deref().map(catalogue::find).transpose().map_err(Error::BadInput)?;
        let name = format!("reproduce-{}", model.map_or("all", |model| model.form.name));
        let out = self.out.unwrap_or_else(|| default_folder(&name, self.force));
        let options = RunOptions { force: self.force, ..self.device.options() };
        let request = Request { model, quick: self.quick, floats: self.floats, options };
        let verdicts = watched(|watcher| reproduce(&request, &out, watcher))?;

        verdicts.iter().try_for_each(print_table)?;
        let (tally, report) = (Tally::of(&verdicts), out.join(folder::REPORT));
        print(format_args!(
            "{METHOD}\n\n{}\nThe report is {}",
            tally.headline(),
            report.display()
        ))?;
        match tally.misses {
            0 => Ok(()),
            misses => Err(Error::Failed(format!("{misses} of {} checks missed", tally.checks))),
        }
    }
}

fn print_table(verdicts: &Verdicts) -> Result<()> {
    let mut lines = vec![COLUMNS.map(String::from)];
    lines.extend(verdicts.rows.iter().map(|row| row.cells.clone()));
    print(format_args!("{}\n\n{}\n\n{}\n", verdicts.model, verdicts.preface(), columns(&lines)))?;
    if !verdicts.notes.is_empty() {
        print(verdicts.notes.join("\n") + "\n")?;
    }
    let Some(words) = verdicts.skipped_in_words() else { return Ok(()) };
    print(format_args!("{words}\n  {}\n", verdicts.skipped.join("\n  ")))
}
