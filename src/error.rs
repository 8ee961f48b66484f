//! The ways in which a command can go wrong, and the exit status of each.

use std::fmt::Display;
use std::path::Path;

/// A result whose error is an [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a command did not finish. The messages are written for the user.
#[derive(Debug, Clone, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The user's input cannot be used. The message names the file, the key and the cure.
    #[error("{0}")]
    BadInput(String),
    /// The input was good, but the work could not be done.
    #[error("{0}")]
    Failed(String),
    /// This signal asked the work to stop.
    #[error("stopped by signal {0}")]
    Stopped(u8),
}

impl Error {
    /// The exit status of the command line: 2, 1, or 128 plus the signal's number.
    pub fn exit_status(&self) -> u8 {
        match self {
            Self::BadInput(_) => 2,
            Self::Failed(_) => 1,
            Self::Stopped(signal) => signal.saturating_add(128),
        }
    }

    pub(crate) fn bad_file(path: &Path, problem: impl Display) -> Self {
        Self::BadInput(format!("{}: {problem}", path.display()))
    }
}

/// Names the file in an error from the file system or from HDF5.
pub(crate) trait FileContext<T> {
    fn writing(self, path: &Path) -> Result<T>;
    /// Files that we read were named by the user, so a failure is bad input.
    fn reading(self, path: &Path) -> Result<T>;
}

impl<T, E: Display> FileContext<T> for Result<T, E> {
    fn writing(self, path: &Path) -> Result<T> {
        self.map_err(|cause| Error::Failed(format!("cannot write {}: {cause}", path.display())))
    }

    fn reading(self, path: &Path) -> Result<T> {
        self.map_err(|cause| Error::BadInput(format!("cannot read {}: {cause}", path.display())))
    }
}

/// A fault in one key of a scenario. The loader adds the file's name.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[error("{key}: {problem}")]
pub(crate) struct BadKey {
    /// Dotted, as `--set` takes it.
    pub key: String,
    /// What is wrong, and what is allowed.
    pub problem: String,
}

impl BadKey {
    pub fn new(key: impl Into<String>, problem: impl Into<String>) -> Self {
        Self { key: key.into(), problem: problem.into() }
    }

    /// The same fault, for a key that lies inside `parent`.
    pub fn under(self, parent: &str) -> Self {
        Self { key: format!("{parent}.{}", self.key), ..self }
    }

    pub fn within(self, origin: &str) -> Error {
        Error::BadInput(format!("{origin}: {self}"))
    }
}
