//! The names in a run's folder, and how a file there is replaced without ever being half written.

use std::fs::{self, File};
use std::io::ErrorKind;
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

/// The summary goes first, so that a half-cleared folder does not pass for a finished run.
const RUN_FILES: [&str; 6] = [SUMMARY, CHECKPOINT, SPIKES, RESULTS, REPORT, SCENARIO];

/// Refuses a folder that holds anything, unless `force`. Writes nothing.
pub(crate) fn refuse_if_used(folder: &Path, force: bool) -> Result<()> {
    match fs::read_dir(folder).map(|mut entries| entries.next().is_some()) {
        Ok(true) if !force => Err(Error::bad_file(
            folder,
            "the folder is not empty; choose another with --out, or replace its run with --force",
        )),
        Err(cause) if cause.kind() != ErrorKind::NotFound => {
            Err(Error::bad_file(folder, format!("{cause}; name a folder with --out")))
        }
        _ => Ok(()),
    }
}

/// Removes the files that a run writes, and no others.
pub(crate) fn clear(folder: &Path) -> Result<()> {
    for path in RUN_FILES.map(|name| folder.join(name)) {
        match fs::remove_file(&path) {
            Err(cause) if cause.kind() == ErrorKind::NotFound => {}
            outcome => outcome.writing(&path)?,
        }
    }
    Ok(())
}

/// Copies an input file into the folder and returns its path from there. The name carries the
/// checksum, so that two inputs of one name, or a user's file, are never overwritten.
pub(crate) fn keep_input(folder: &Path, source: &Path) -> Result<String> {
    let bytes = fs::read(source).reading(source)?;
    let prefix = format!("{:08x}-", crc32fast::hash(&bytes));
    let name = source.file_name().unwrap_or_default().to_string_lossy();
    let kept = format!("{INPUTS}/{prefix}{}", name.strip_prefix(&prefix).unwrap_or(&name));
    fs::create_dir_all(folder.join(INPUTS)).writing(&folder.join(INPUTS))?;
    write(&folder.join(&kept), bytes)?;
    Ok(kept)
}

pub(crate) fn write(path: &Path, contents: impl AsRef<[u8]>) -> Result<()> {
    replace(path, |draft| fs::write(draft, contents).writing(path))
}

/// Has `fill` write a draft, syncs it, and renames it to `path`.
pub(crate) fn replace(path: &Path, fill: impl FnOnce(&Path) -> Result<()>) -> Result<()> {
    let draft = draft_of(path);
    let outcome = fill(&draft).and_then(|()| {
        File::options().write(true).open(&draft).and_then(|file| file.sync_all()).writing(path)?;
        fs::rename(&draft, path).writing(path)
    });
    if outcome.is_err() {
        // The first error is the one to report.
        let _ = fs::remove_file(&draft);
    }
    outcome
}

fn draft_of(path: &Path) -> PathBuf {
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
