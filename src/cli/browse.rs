//! `flocculus list`, `show` and `schema`.

use std::io::IsTerminal;

use clap::Args;

use super::flags::ScenarioFlags;
use super::output::{columns, print, tell};
use crate::catalogue;
use crate::catalogue::Scenario;
use crate::error::{Error, Result};
use crate::scenario::{builtin, reference, schema};

/// Where a newcomer should begin. They lead the list.
const FIRST: [&str; 7] = [
    "okr",
    "eyeblink",
    "okr-consolidation",
    "istdp-pairing",
    "two-site-retention",
    "mglur-acquisition",
    "rebound-trial",
];

/// List the built-in scenarios, first those to start with
#[derive(Args)]
pub(super) struct List;

impl List {
    pub fn execute(self) -> Result<()> {
        let mut rows = Vec::new();
        for name in builtin::names() {
            let header = Scenario::load(name, &[])?.header;
            rows.push([header.name, header.model, header.description]);
        }
        rows.sort_by_key(|[name, model, _]| {
            let rank = FIRST.iter().position(|first| first == name).unwrap_or(FIRST.len());
            (rank, catalogue::MODELS.iter().position(|m| m.form.name == model))
        });
        print(columns(&rows))?;
        // Not among the rows, which scripts read.
        if std::io::stdout().is_terminal() {
            tell(format_args!("\nStart with one of these: {}", FIRST.join(", ")));
        }
        Ok(())
    }
}

/// Print a scenario with every value filled in
#[derive(Args)]
pub(super) struct Show {
    #[command(flatten)]
    scenario: ScenarioFlags,
}

impl Show {
    pub fn execute(self) -> Result<()> {
        print(self.scenario.load()?.to_json().trim_end())
    }
}

/// Print the JSON Schema of a model's scenarios
#[derive(Args)]
pub(super) struct Schema {
    /// The model, as `flocculus list` names it
    #[arg(default_value = catalogue::DEFAULT)]
    model: String,
    /// Print a reference of every key, for people to read
    #[arg(long)]
    markdown: bool,
}

impl Schema {
    pub fn execute(self) -> Result<()> {
        let model = &catalogue::find(&self.model).map_err(Error::BadInput)?.form;
        if self.markdown {
            print(reference::markdown(model).trim_end())
        } else {
            print(format_args!("{:#}", schema::of_files(model)))
        }
    }
}
