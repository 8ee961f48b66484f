//! The names in a run's folder, and how a file there is replaced without ever being half written.

use std::fs::{self, DirEntry, File};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use crate::error::{Error, FileContext, Result};

pub(crate) const SCENARIO: &str = "scenario.json";
pub(crate) const SPIKES: &str = "spikes.h5";
pub(crate) const RESULTS: &str = "results.h5";
pub(crate) const SUMMARY: &str = "summary.json";
pub(crate) const REPORT: &str = "report.html";
pub(crate) const CHECKPOINT: &str = "checkpoint.h5";
/// Copies of the scenario's input files.
pub(crate) const INPUTS: &str = "inputs";
/// These two are there only while a process uses the folder, or after it was killed.
pub(crate) const LOCK: &str = ".flocculus-lock";
pub(crate) const SETUP_NOTE: &str = ".flocculus-setup";

/// What a run makes from its scenario. The summary goes first, so that a half-cleared folder does
/// not pass for a finished run.
const PRODUCTS: [&str; 5] = [SUMMARY, CHECKPOINT, SPIKES, RESULTS, REPORT];

/// Refuses a folder that holds anything, unless `force`. Writes nothing.
pub(crate) fn refuse_if_used(folder: &Path, force: bool) -> Result<()> {
    let counts = |entry: io::Result<DirEntry>| {
        !entry.is_ok_and(|entry| entry.file_name() == LOCK || entry.file_name() == SETUP_NOTE)
    };
    match fs::read_dir(folder).map(|mut entries| entries.any(counts)) {
        Ok(true) if !force => Err(Error::bad_file(
            folder,
            "the folder is not empty; choose another with --out, replace its run with --force, \
             or continue its run with `flocculus resume`",
        )),
        Err(cause) if cause.kind() != ErrorKind::NotFound => {
            Err(Error::bad_file(folder, format!("{cause}; name a folder with --out")))
        }
        _ => Ok(()),
    }
}

/// Removes the files that a run makes from its scenario, and no others.
pub(crate) fn clear(folder: &Path) -> Result<()> {
    PRODUCTS.iter().try_for_each(|name| remove(&folder.join(name)))?;
    clear_drafts(folder)
}

/// Removes what a killed run left half written.
pub(crate) fn clear_drafts(folder: &Path) -> Result<()> {
    PRODUCTS.iter().chain(&[SCENARIO]).try_for_each(|name| remove(&draft_of(&folder.join(name))))
}

/// Removes a file if it is there.
pub(crate) fn remove(path: &Path) -> Result<()> {
    match fs::remove_file(path) {
        Err(cause) if cause.kind() == ErrorKind::NotFound => Ok(()),
        outcome => outcome.writing(path),
    }
}

pub(crate) fn write(path: &Path, contents: impl AsRef<[u8]>) -> Result<()> {
    replace(path, |draft| fs::write(draft, contents).writing(path))
}

/// Has `fill` write a draft, syncs it, and renames it to `path`.
pub(crate) fn replace(path: &Path, fill: impl FnOnce(&Path) -> Result<()>) -> Result<()> {
    let draft = draft_of(path);
    let outcome = fill(&draft).and_then(|()| {
        File::options().write(true).open(&draft).and_then(|file| file.sync_all()).writing(path)?;
        fs::rename(&draft, path).writing(path).map(|()| sync_name(path))
    });
    if outcome.is_err() {
        // The first error is the one to report.
        let _ = fs::remove_file(&draft);
    }
    outcome
}

/// Makes a rename outlast a power cut, on the systems that can sync a folder.
fn sync_name(path: &Path) {
    let _ = File::open(path.with_file_name(".")).and_then(|folder| folder.sync_all());
}

pub(crate) fn draft_of(path: &Path) -> PathBuf {
    path.with_added_extension("part")
}

pub(crate) fn refuse_newer(path: &Path, format: u32, newest: u32) -> Result<()> {
    if format <= newest {
        return Ok(());
    }
    let problem =
        format!("format {format} is newer than this program reads ({newest}); upgrade Flocculus");
    Err(Error::bad_file(path, problem))
}
