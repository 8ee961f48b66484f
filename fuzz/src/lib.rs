//! What the targets share.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::LazyLock;

use tempfile::TempDir;

static FOLDER: LazyLock<TempDir> = LazyLock::new(|| TempDir::new().unwrap());

pub fn folder() -> &'static Path {
    FOLDER.path()
}

pub fn file(name: &str, contents: &[u8]) -> PathBuf {
    let path = folder().join(name);
    fs::write(&path, contents).unwrap();
    path
}

/// HDF5's parser is not ours.
pub fn is_hdf5(contents: &[u8]) -> bool {
    contents.starts_with(b"\x89HDF")
}

/// Whatever is read must be fit for a model.
pub fn check_spikes(path: &Path, keys: &str, shares_file: bool) {
    if let Ok(trains) = flocculus::unstable::read_spikes(path, keys, shares_file) {
        assert!(!trains.is_empty() && trains.iter().flatten().all(|time| time.is_finite()));
    }
}
