//! Where an export goes: what it may replace, and the draft that keeps half a file from the place.

use std::ffi::OsStr;
use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use indicatif::DecimalBytes;

use super::circuit;
use crate::error::{Error, FileContext, Result};
use crate::run::holds_run;
use crate::storage::folder::{self, LOCK};
use crate::storage::held::patiently;
use crate::storage::lock::FolderLock;

const DRAFT_PREFIX: &str = ".flocculus-export-";

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Form {
    File,
    Circuit,
}

pub(super) struct Target<'a> {
    /// As the user wrote it.
    pub path: &'a Path,
    /// Absolute, with links followed.
    real: PathBuf,
    form: Form,
    force: bool,
}

impl<'a> Target<'a> {
    /// Refuses a place that the export of `run` must not take. Writes nothing.
    pub fn check(path: &'a Path, form: Form, run: &Path, force: bool) -> Result<Self> {
        let refuse = |problem: &dyn std::fmt::Display| {
            Error::bad_file(path, format!("{problem}; choose another name"))
        };
        let real = resolve(path).map_err(|cause| refuse(&cause))?;
        if belongs_to_a_run(&real, run) {
            return Err(refuse(&"this belongs to a run, and an export never replaces it"));
        }
        if form == Form::File && path.to_string_lossy().ends_with(std::path::is_separator) {
            return Err(refuse(&"this names a folder, and NWB is one file"));
        }
        let target = Self { path, real, form, force };
        target.refuse_if_taken().map(|()| target)
    }

    /// Refuses an export of about `bytes` that the disk cannot hold, with the advice `cure`.
    pub fn check_room(&self, bytes: u64, cure: &str) -> Result<()> {
        let free = self.real.ancestors().find_map(|folder| fs4::available_space(folder).ok());
        let Some(free) = free.filter(|&free| free < bytes) else { return Ok(()) };
        let (bytes, free) = (DecimalBytes(bytes), DecimalBytes(free));
        let problem =
            format!("the export needs about {bytes}, and the disk has {free} free; {cure}");
        Err(Error::bad_file(self.path, problem))
    }

    /// Has `fill` make the export at the first path that it is given, and then puts it in place.
    /// The second path is free for a scratch file.
    pub fn write(&self, fill: impl FnOnce(&Path, &Path) -> Result<()>) -> Result<()> {
        let draft = Draft::begin(self)?;
        let made = draft.work.join("export");
        fill(&made, &draft.work.join("scratch"))?;
        // Something else may have taken the place in the meantime.
        self.refuse_if_taken()?;
        self.put_in_place(&made).writing(self.path)
    }

    fn refuse_if_taken(&self) -> Result<()> {
        let Ok(found) = fs::symlink_metadata(&self.real) else { return Ok(()) };
        let problem = match self.form {
            Form::File if !found.is_file() => {
                "this is not a plain file; name a file, such as run.nwb"
            }
            Form::Circuit if !found.is_dir() => "this is not a folder; choose another name",
            Form::Circuit if is_empty(&self.real) => return Ok(()),
            Form::Circuit if !circuit::is_export(&self.real) => {
                "the folder is not empty and holds no exported circuit; choose another name"
            }
            _ if self.force => return Ok(()),
            _ => "this exists already; choose another name, or replace it with --force",
        };
        Err(Error::bad_file(self.path, problem))
    }

    fn put_in_place(&self, made: &Path) -> io::Result<()> {
        let sync = |path: &Path| File::options().write(true).open(path)?.sync_all();
        match self.form {
            Form::File => sync(made)?,
            Form::Circuit => circuit::FILES.iter().try_for_each(|name| sync(&made.join(name)))?,
        }
        if self.form == Form::File || !self.real.is_dir() {
            return patiently(|| fs::rename(made, &self.real));
        }
        // The folder stays, with whatever the user keeps in it.
        let rename = |name| patiently(|| fs::rename(made.join(name), self.real.join(name)));
        circuit::FILES.iter().try_for_each(rename)
    }
}

/// A hidden folder on the target's disk. Its name is fixed, so that the next export to the same
/// place clears what a killed one has left.
struct Draft {
    folder: PathBuf,
    work: PathBuf,
    lock: Option<FolderLock>,
}

impl Draft {
    fn begin(target: &Target) -> Result<Self> {
        let Target { path, real, .. } = target;
        let home = real.parent().filter(|_| !real.is_dir()).unwrap_or(real);
        let name = real.file_name().unwrap_or_default().as_encoded_bytes();
        let folder = home.join(format!("{DRAFT_PREFIX}{:08x}", crc32fast::hash(name)));
        fs::create_dir_all(&folder).writing(path)?;
        let lock = FolderLock::take(&folder).map_err(|error| match error {
            Error::BadInput(_) => {
                Error::bad_file(path, "another export is writing this; wait for it")
            }
            other => other,
        })?;
        let draft = Self { work: folder.join("work"), folder, lock: Some(lock) };
        if draft.work.exists() {
            fs::remove_dir_all(&draft.work).writing(path)?;
        }
        fs::create_dir(&draft.work).writing(path).map(|()| draft)
    }
}

impl Drop for Draft {
    fn drop(&mut self) {
        // What stays behind is cleared by the next export.
        let _ = fs::remove_dir_all(&self.work);
        drop(self.lock.take());
        let _ = fs::remove_dir(&self.folder);
    }
}

/// Follows links as far as the path exists.
fn resolve(path: &Path) -> io::Result<PathBuf> {
    let path = std::path::absolute(path)?;
    match (path.canonicalize(), path.parent(), path.file_name()) {
        (Err(cause), Some(parent), Some(name)) if cause.kind() == ErrorKind::NotFound => {
            Ok(resolve(parent)?.join(name))
        }
        (outcome, ..) => outcome,
    }
}

/// Whether `real` is the folder of any run or a name that a run keeps for itself, or where a link
/// in the folder of this `run` leads.
fn belongs_to_a_run(real: &Path, run: &Path) -> bool {
    use folder::{CHECKPOINT, INPUTS, REPORT, RESULTS, SCENARIO, SETUP_NOTE, SPIKES, SUMMARY};
    let passing = [LOCK, SETUP_NOTE, folder::SO_FAR, folder::NEXT_CHECKPOINT];
    let kept =
        [&[SCENARIO, SUMMARY, SPIKES, RESULTS, REPORT, CHECKPOINT, INPUTS][..], &passing].concat();
    // Some file systems ignore case.
    let is_kept = |name: &OsStr| kept.iter().any(|kept| name.eq_ignore_ascii_case(kept));
    let is_in_run =
        |path: &Path| path.file_name().is_some_and(is_kept) && path.parent().is_some_and(holds_run);
    let mut linked = kept.iter().filter_map(|name| run.join(name).canonicalize().ok());
    holds_run(real) || real.ancestors().any(is_in_run) || linked.any(|to| real.starts_with(to))
}

fn is_empty(folder: &Path) -> bool {
    let is_draft = |entry: io::Result<fs::DirEntry>| {
        entry.is_ok_and(|entry| entry.file_name().to_string_lossy().starts_with(DRAFT_PREFIX))
    };
    fs::read_dir(folder).is_ok_and(|mut entries| entries.all(is_draft))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_export_that_no_disk_holds_is_refused_with_its_size() {
        let scratch = tempfile::tempdir().unwrap();
        let path = scratch.path().join("not/yet/there");
        let target = Target::check(&path, Form::Circuit, scratch.path(), false).unwrap();
        target.check_room(1, "").unwrap();
        let refusal = target.check_room(7_000_000_000_000_000_000, "").unwrap_err();
        assert_eq!(refusal.exit_status(), 2);
        assert!(refusal.to_string().contains("needs about 7.00 EB"), "{refusal}");
    }

    #[test]
    fn a_file_that_appears_during_an_export_is_kept() {
        let scratch = tempfile::tempdir().unwrap();
        let path = scratch.path().join("run.nwb");
        let target = Target::check(&path, Form::File, scratch.path(), false).unwrap();
        let both = |draft: &Path, _: &Path| {
            fs::write(draft, "ours").and(fs::write(&path, "theirs")).writing(&path)
        };
        assert!(target.write(both).unwrap_err().to_string().contains("exists already"));
        assert_eq!(fs::read_to_string(&path).unwrap(), "theirs");
        assert_eq!(fs::read_dir(scratch.path()).unwrap().count(), 1);
    }
}
