//! Prepares a folder for a run, so that a kill at any moment leaves the old run or the new.
//!
//! Setting up takes several steps. A note written before the first says what they are to achieve,
//! and whoever finds a whole note does them again.

use std::fs;
use std::path::Path;

use serde::{Deserialize, Serialize};

use crate::catalogue::Scenario;
use crate::error::{FileContext, Result};
use crate::scenario::schema::to_value;
use crate::storage::summary::Summary;
use crate::storage::{folder, kept_input};

#[derive(Serialize, Deserialize)]
struct Note {
    /// Its input files are still where the user keeps them.
    scenario: String,
    /// Its format is the note's too.
    summary: Summary,
    /// Whether the run there is extended, and keeps its files.
    #[serde(default)]
    goes_on: bool,
}

impl Note {
    fn read(out: &Path) -> Option<Self> {
        serde_json::from_slice(&fs::read(out.join(folder::SETUP_NOTE)).ok()?).ok()
    }
}

pub(super) fn begin(out: &Path, scenario: &Scenario, summary: &Summary) -> Result<()> {
    set_up(out, scenario, summary, false)
}

/// For a longer run than the one there, from the state in `folder::NEXT_CHECKPOINT`.
pub(super) fn go_on(out: &Path, scenario: &Scenario, summary: &Summary) -> Result<()> {
    set_up(out, scenario, summary, true)
}

fn set_up(out: &Path, scenario: &Scenario, summary: &Summary, goes_on: bool) -> Result<()> {
    let note = Note { scenario: scenario.to_json(), summary: summary.clone(), goes_on };
    let path = out.join(folder::SETUP_NOTE);
    fs::write(&path, to_value(&note).to_string()).writing(&path).inspect_err(|_| {
        // The first error is the one to report.
        let _ = folder::remove(&path);
    })?;
    complete(out, scenario, &note)
}

pub(super) fn was_cut_short(out: &Path) -> bool {
    Note::read(out).is_some()
}

/// Completes a set-up that was cut short, and removes what was left half written.
pub(super) fn recover(out: &Path) -> Result<()> {
    if let Some(note) = Note::read(out) {
        let path = out.join(folder::SCENARIO);
        folder::write(&path, &note.scenario)?;
        complete(out, &Scenario::load(path, &[])?, &note)?;
    }
    folder::remove(&out.join(folder::SETUP_NOTE))?;
    folder::clear_drafts(out)
}

fn complete(out: &Path, scenario: &Scenario, note: &Note) -> Result<()> {
    let stored = scenario.to_stored_json(|input| kept_input::keep(out, input))?;
    match note.goes_on {
        true => folder::make_checkpoint_of(&out.join(folder::NEXT_CHECKPOINT))?,
        false => folder::clear(out)?,
    }
    folder::write(&out.join(folder::SCENARIO), stored)?;
    note.summary.write(out)?;
    folder::remove(&out.join(folder::SETUP_NOTE))
}
