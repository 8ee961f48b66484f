//! Keeps a second process out of a folder. The system frees the lock of a process that dies.

use std::fs::{self, File, TryLockError};
use std::path::{Path, PathBuf};

use super::folder;
use crate::error::{Error, FileContext, Result};

/// Held until dropped.
#[derive(Debug)]
pub(crate) struct FolderLock {
    path: PathBuf,
    _held: File,
}

impl FolderLock {
    pub fn take(folder: &Path) -> Result<Self> {
        let path = folder.join(folder::LOCK);
        loop {
            let file = File::options().append(true).read(true).create(true).open(&path);
            let file = file.writing(&path)?;
            match file.try_lock() {
                // The last holder removed the file between our opening and locking it.
                Ok(()) if !is_at(&file, &path) => continue,
                Ok(()) => {}
                Err(TryLockError::WouldBlock) => {
                    let problem = "another process is using this folder; wait for it, or stop it";
                    return Err(Error::bad_file(folder, problem));
                }
                Err(TryLockError::Error(cause)) => log::warn!(
                    "cannot lock {} ({cause}); make sure that no other process uses it",
                    folder.display()
                ),
            }
            return Ok(Self { path, _held: file });
        }
    }
}

/// Whether a process is at work in the folder. Writes nothing.
pub(crate) fn is_in_use(folder: &Path) -> bool {
    let file = File::open(folder.join(folder::LOCK));
    file.is_ok_and(|file| matches!(file.try_lock_shared(), Err(TryLockError::WouldBlock)))
}

impl Drop for FolderLock {
    fn drop(&mut self) {
        // A file that stays behind blocks nobody.
        let _ = fs::remove_file(&self.path);
    }
}

#[cfg(unix)]
fn is_at(file: &File, path: &Path) -> bool {
    use std::os::unix::fs::MetadataExt;
    fs::metadata(path)
        .is_ok_and(|named| file.metadata().is_ok_and(|open| open.ino() == named.ino()))
}

#[cfg(not(unix))]
fn is_at(_file: &File, path: &Path) -> bool {
    path.exists()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_folder_has_one_holder_at_a_time_and_keeps_no_trace() {
        let folder = tempfile::tempdir().unwrap();
        let first = FolderLock::take(folder.path()).unwrap();
        let refusal = FolderLock::take(folder.path()).unwrap_err().to_string();
        assert!(refusal.contains("another process"), "{refusal}");
        drop(first);
        drop(FolderLock::take(folder.path()).unwrap());
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 0);
    }
}
