//! Follows `extends` and lays each scenario over the one it extends.

use std::path::{Path, PathBuf};

use serde_json::{Map, Value};

use super::{FORMAT, builtin, parse};
use crate::error::{BadKey, Error, Result};
use crate::text::{read_text, suggest};

pub(super) const LIMIT_MB: u64 = 16;

/// One file's own keys.
pub(super) struct Layer {
    pub origin: String,
    /// What its relative paths start from.
    pub folder: PathBuf,
    pub keys: Map<String, Value>,
    /// The same for every path to one file.
    identity: PathBuf,
    is_builtin: bool,
}

/// A scenario and all that it extends.
pub(crate) struct Chain {
    /// From the one that extends nothing to the scenario itself.
    pub(super) layers: Vec<Layer>,
}

impl Chain {
    pub fn of(source: &Path) -> Result<Self> {
        layers_of(source).map(|layers| Self { layers })
    }

    /// The model that the layers name, as `find` knows it. They may not disagree.
    pub fn model<M>(&self, find: impl Fn(&str) -> Result<M, String>) -> Result<Option<M>> {
        let mut chosen: Option<(String, M)> = None;
        for layer in &self.layers {
            let Some(name) = layer.keys.get("model") else { continue };
            let refuse = |problem: String| BadKey::new("model", problem).within(&layer.origin);
            let name = name.as_str().map_or_else(|| name.to_string(), str::to_owned);
            let model = find(&name).map_err(refuse)?;
            if let Some((parent, _)) = chosen.filter(|(parent, _)| *parent != name) {
                return Err(refuse(format!(
                    "`{name}` cannot extend a scenario of `{parent}`; remove `model` or `extends`"
                )));
            }
            chosen = Some((name, model));
        }
        Ok(chosen.map(|(_, model)| model))
    }
}

fn layers_of(source: &Path) -> Result<Vec<Layer>> {
    let mut top =
        open(source, Some(Path::new("")))?.ok_or_else(|| Error::BadInput(unknown(source)))?;
    let stem = source.file_stem().unwrap_or_default().to_string_lossy();
    top.keys.entry("name").or_insert(stem.into());
    let mut chain = vec![top];
    loop {
        let last = chain.len() - 1;
        let Some(parent) = chain[last].keys.shift_remove("extends") else { break };
        let child = &chain[last];
        let refuse = |problem: String| BadKey::new("extends", problem).within(&child.origin);
        let parent = parent.as_str().map(Path::new).ok_or_else(|| {
            refuse(format!("{parent} is not allowed; give a file or a built-in scenario's name"))
        })?;
        // `okr.json` in the user's folder must not capture a built-in's parent.
        let folder = (!child.is_builtin).then_some(child.folder.as_path());
        let layer = open(parent, folder)?.ok_or_else(|| refuse(unknown(parent)))?;
        if chain.iter().any(|seen| seen.identity == layer.identity) {
            let route: Vec<_> = chain.iter().chain([&layer]).map(|l| l.origin.as_str()).collect();
            return Err(refuse(format!("a loop ({}); remove one link", route.join(" -> "))));
        }
        chain.push(layer);
    }
    chain.reverse();
    Ok(chain)
}

fn unknown(source: &Path) -> String {
    let name = source.to_string_lossy();
    format!(
        "`{name}` is neither a file nor a built-in scenario; {}",
        suggest(&name, builtin::names())
    )
}

/// A built-in's name always means the built-in; `./okr` names a file.
fn open(source: &Path, folder: Option<&Path>) -> Result<Option<Layer>> {
    let builtin =
        source.to_str().filter(|name| !name.contains(['/', '\\'])).and_then(builtin::text);
    let file = folder.map(|folder| folder.join(source)).filter(|path| path.exists());
    let (text, path) = match (builtin, file) {
        (Some(text), _) => (text.to_owned(), source.to_owned()),
        (None, Some(path)) if path.is_dir() => {
            return Err(Error::bad_file(&path, "this is a folder; name the scenario file in it"));
        }
        (None, Some(path)) => (read_text(&path, LIMIT_MB)?, path),
        (None, None) => return Ok(None),
    };
    let origin = path.display().to_string();
    let mut keys = parse::object(&text).map_err(|problem| Error::bad_file(&path, problem))?;
    keys.shift_remove("$schema");
    if let Some(format) = keys.get("format").and_then(Value::as_u64)
        && format > FORMAT.into()
    {
        let problem =
            format!("{format} is newer than this program reads ({FORMAT}); upgrade Flocculus");
        return Err(BadKey::new("format", problem).within(&origin));
    }
    let is_builtin = builtin.is_some();
    let identity = if is_builtin { None } else { path.canonicalize().ok() };
    Ok(Some(Layer {
        origin,
        folder: path.parent().unwrap_or(Path::new("")).to_owned(),
        keys,
        identity: identity.unwrap_or(path),
        is_builtin,
    }))
}

/// Objects merge key by key, unless their `kind` differs. Lists and plain values replace.
pub(super) fn merge(base: &mut Value, over: Value) {
    match (base, over) {
        (Value::Object(base), Value::Object(over)) if same_kind(base, &over) => {
            for (key, value) in over {
                merge(base.entry(key).or_insert(Value::Null), value);
            }
        }
        (base, over) => *base = over,
    }
}

fn same_kind(base: &Map<String, Value>, over: &Map<String, Value>) -> bool {
    base.get("kind").zip(over.get("kind")).is_none_or(|(base, over)| base == over)
}
