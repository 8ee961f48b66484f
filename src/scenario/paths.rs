//! Paths in scenarios. A relative one starts from the file that names it.

use std::ops::Deref;
use std::path::{Path, PathBuf};

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::validate;
use crate::error::BadKey;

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

/// Checks `value` and makes its paths absolute, so that later layers leave them alone.
pub(super) fn check_and_rebase(
    schema: &Value,
    value: &mut Value,
    folder: &Path,
) -> Result<(), BadKey> {
    let mut not_text = None;
    validate::against(schema, value, &mut |_, path| {
        let Ok(absolute) = std::path::absolute(folder.join(&path)) else { return };
        match absolute.into_os_string().into_string() {
            Ok(absolute) => *path = absolute,
            Err(absolute) => not_text = Some((path.clone(), absolute)),
        }
    })?;
    not_text.map_or(Ok(()), |(path, absolute)| {
        let problem = format!(
            "the full path {absolute:?} is not UTF-8, so a scenario cannot hold it; rename the \
             folder, or give a path through a link with a UTF-8 name"
        );
        Err(BadKey::new(path, problem))
    })
}
