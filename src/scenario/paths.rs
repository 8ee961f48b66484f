//! Paths in scenarios. A relative one starts from the file that names it.

use std::ops::Deref;
use std::path::{Path, PathBuf};

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    Copied,
    External,
}

impl Kind {
    pub fn of_format(format: &str) -> Option<Self> {
        match format {
            "input-file" => Some(Self::Copied),
            "path" => Some(Self::External),
            _ => None,
        }
    }
}

/// A file that is copied into the run's folder, so that the run can be repeated elsewhere.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[schemars(inline, extend("format" = "input-file"))]
pub(crate) struct InputFile(pub PathBuf);

/// A file or folder that is read where it lies.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[schemars(inline, extend("format" = "path"))]
pub(crate) struct ExternalPath(pub PathBuf);

impl Deref for InputFile {
    type Target = Path;

    fn deref(&self) -> &Path {
        &self.0
    }
}

impl Deref for ExternalPath {
    type Target = Path;

    fn deref(&self) -> &Path {
        &self.0
    }
}

/// Makes paths absolute, so that later layers leave them alone.
pub(super) fn rebase_on(folder: &Path) -> impl FnMut(Kind, &mut String) {
    move |_, path| {
        if let Ok(absolute) = std::path::absolute(folder.join(&path)) {
            *path = absolute.to_string_lossy().into_owned();
        }
    }
}
