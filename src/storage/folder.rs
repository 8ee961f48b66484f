//! The names in a run's folder, and how a file there is replaced without ever being half written.

use std::fs::{self, DirEntry, File};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use super::held::patiently;
use crate::error::{Error, FileContext, Result};

pub(crate) const SCENARIO: &str = "scenario.json";
pub(crate) const SPIKES: &str = "spikes.h5";
pub(crate) const RESULTS: &str = "results.h5";
pub(crate) const SUMMARY: &str = "summary.json";
pub(crate) const REPORT: &str = "report.html";
pub(crate) const CHECKPOINT: &str = "checkpoint.h5";
/// The results of a run that has not finished.
pub(crate) const SO_FAR: &str = "so-far.h5";
/// In a sweep's folder.
pub(crate) const TABLE: &str = "sweep.csv";
/// Copies of the scenario's input files.
pub(crate) const INPUTS: &str = "inputs";
/// These three are there only while a process uses the folder, or after it was killed.
pub(crate) const LOCK: &str = ".flocculus-lock";
pub(crate) const SETUP_NOTE: &str = ".flocculus-setup";
/// The checkpoint that an extension is to go on from.
pub(crate) const NEXT_CHECKPOINT: &str = ".flocculus-next";

/// What a run makes from its scenario. The summary goes first, so that a half-cleared folder does
/// not pass for a finished run.
const PRODUCTS: [&str; 6] = [SUMMARY, CHECKPOINT, SPIKES, RESULTS, REPORT, SO_FAR];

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
    let names = PRODUCTS.iter().chain(&[SCENARIO, NEXT_CHECKPOINT]);
    names.map(|name| draft_of(&folder.join(name))).try_for_each(|draft| remove(&draft))?;
    remove(&folder.join(NEXT_CHECKPOINT))
}

/// Removes a file if it is there.
pub(crate) fn remove(path: &Path) -> Result<()> {
    match patiently(|| fs::remove_file(path)) {
        Err(cause) if cause.kind() == ErrorKind::NotFound => Ok(()),
        outcome => outcome.writing(path),
    }
}

pub(crate) fn write(path: &Path, contents: impl AsRef<[u8]>) -> Result<()> {
    replace(path, |draft| fs::write(draft, contents).writing(path))
}

/// Has `fill` write a draft, syncs it, and renames it to `path`.
pub(crate) fn replace(path: &Path, fill: impl FnOnce(&Path) -> Result<()>) -> Result<()> {
    replace_by(|draft| fs::rename(draft, path), path, fill)
}

fn replace_by(
    mut rename: impl FnMut(&Path) -> io::Result<()>,
    path: &Path,
    fill: impl FnOnce(&Path) -> Result<()>,
) -> Result<()> {
    let draft = draft_of(path);
    let outcome = fill(&draft).and_then(|()| {
        File::options().write(true).open(&draft).and_then(|file| file.sync_all()).writing(path)?;
        match (patiently(|| rename(&draft)), cure_if_stale(path)) {
            (Err(cause), Some(cure)) if cause.kind() == ErrorKind::ResourceBusy => {
                log::warn!(
                    "{} is stale, since it cannot be replaced: {cause}. {cure}",
                    path.display()
                );
                if path.ends_with(CHECKPOINT) { Ok(()) } else { remove(&draft) }
            }
            (outcome, _) => outcome.writing(path).map(|()| sync_name(path)),
        }
    });
    if outcome.is_err() {
        // The first error is the one to report.
        let _ = fs::remove_file(&draft);
    }
    outcome
}

/// `None` for a file that the work cannot go on without.
fn cure_if_stale(path: &Path) -> Option<&'static str> {
    match path.file_name()?.to_str()? {
        REPORT | TABLE => Some("`flocculus report` then writes it again"),
        SUMMARY => Some("If the run has ended by then, `flocculus resume` writes it again"),
        CHECKPOINT => Some("The run needs it closed by its end"),
        _ => None,
    }
}

/// Puts the latest checkpoint in place, if another program was holding the one before.
pub(crate) fn settle_checkpoint(folder: &Path) -> Result<()> {
    make_checkpoint_of(&draft_of(&folder.join(CHECKPOINT)))
}

/// Unless `draft` is gone.
pub(crate) fn make_checkpoint_of(draft: &Path) -> Result<()> {
    let path = draft.with_file_name(CHECKPOINT);
    if !draft.exists() {
        return Ok(());
    }
    patiently(|| fs::rename(draft, &path)).writing(&path).map(|()| sync_name(&path))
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

#[cfg(test)]
mod tests {
    use super::*;

    /// Replaces "old" with "new" in a file that is held for so many attempts.
    fn replace_held(path: &Path, mut attempts: i32) -> (Result<()>, String) {
        fs::write(path, "old").unwrap();
        let rename = |draft: &Path| {
            attempts -= 1;
            if attempts < 0 { fs::rename(draft, path) } else { Err(ErrorKind::ResourceBusy.into()) }
        };
        let outcome = replace_by(rename, path, |draft| fs::write(draft, "new").writing(path));
        (outcome, fs::read_to_string(path).unwrap())
    }

    #[test]
    fn a_held_file_is_waited_for_and_then_left_stale_if_it_may_be() {
        let folder = tempfile::tempdir().unwrap();
        let attempt = |name, attempts| replace_held(&folder.path().join(name), attempts);
        assert!(matches!(attempt(SCENARIO, 3), (Ok(()), text) if text == "new"));
        assert!(matches!(attempt(TABLE, 99), (Ok(()), text) if text == "old"));
        let refusal = attempt(SCENARIO, 99).0.unwrap_err().to_string();
        assert!(refusal.contains("scenario.json") && refusal.contains("close it"), "{refusal}");
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 2);
    }

    #[test]
    fn a_held_checkpoint_is_brought_up_to_date_at_the_runs_end() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join(CHECKPOINT);
        assert!(matches!(replace_held(&path, 99), (Ok(()), text) if text == "old"));
        settle_checkpoint(folder.path()).unwrap();
        assert_eq!(fs::read_to_string(path).unwrap(), "new");
    }
}
