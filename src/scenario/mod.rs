//! Turns text into checked values. Nothing after this module validates again.

pub(crate) mod builtin;
mod layers;
pub(crate) mod lengthen;
mod overrides;
mod parse;
mod paths;
pub(crate) mod reference;
pub(crate) mod schema;
mod validate;

use std::path::Path;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::error::{Error, Result};
pub(crate) use layers::Chain;
pub(crate) use parse::typed;
pub(crate) use paths::{ExternalPath, InputFile};
use schema::Form;

/// The newest version of the scenario format.
pub(crate) const FORMAT: u32 = 2;

/// The keys that every model's scenarios have.
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
pub(crate) struct Header {
    /// Version of the scenario format. Under 1, the network runs in floats unless told otherwise.
    #[schemars(range(min = 1, max = FORMAT))]
    pub format: u32,
    /// Title of the report. By default the scenario file's name.
    pub name: String,
    /// One line on what the scenario shows.
    pub description: String,
    /// The paper to cite.
    pub citation: String,
    /// Which model runs.
    pub model: String,
    /// Seed of the noise.
    pub seed: u64,
}

impl Default for Header {
    fn default() -> Self {
        Self {
            format: FORMAT,
            name: String::new(),
            description: String::new(),
            citation: String::new(),
            model: String::new(),
            seed: 1,
        }
    }
}

impl Header {
    /// A whole scenario, with the model's own `keys`.
    pub fn followed_by(&self, keys: Value) -> Value {
        let mut whole = schema::to_value(self);
        layers::merge(&mut whole, keys);
        whole
    }
}

/// A scenario's layers and overrides as one, which has passed its schema.
pub(crate) struct Document {
    pub header: Header,
    /// The model's own.
    pub keys: Value,
    /// Where it came from, for messages.
    pub origin: String,
}

impl Document {
    pub fn new(chain: Chain, model: &Form, overrides: &[&str]) -> Result<Self> {
        let mut defaults = schema::defaults(model);
        let document = Self::over(defaults.clone(), &chain, model, overrides)?;
        let Some(older) = (model.defaults_of_format)(document.header.format) else {
            return Ok(document);
        };
        layers::merge(&mut defaults, older);
        Self::over(defaults, &chain, model, overrides)
    }

    fn over(mut value: Value, chain: &Chain, model: &Form, overrides: &[&str]) -> Result<Self> {
        let schema = schema::of(model);
        let mut origin = String::new();
        // Checking after each layer blames a fault on the file that holds it.
        for layer in &chain.layers {
            layers::merge(&mut value, Value::Object(layer.keys.clone()));
            paths::check_and_rebase(&schema, &mut value, &layer.folder)
                .map_err(|fault| fault.within(&layer.origin))?;
            origin.clone_from(&layer.origin);
        }
        if !overrides.is_empty() {
            origin += " with --set";
            for assignment in overrides {
                overrides::apply(&mut value, assignment).map_err(|fault| fault.within(&origin))?;
            }
            paths::check_and_rebase(&schema, &mut value, Path::new(""))
                .map_err(|fault| fault.within(&origin))?;
        }
        let header: Header = typed(&value).map_err(|fault| fault.within(&origin))?;
        if let Value::Object(keys) = &mut value {
            let shared = schema::to_value(&header);
            keys.retain(|key, _| shared.get(key).is_none());
        }
        Ok(Self { header, keys: value, origin })
    }
}

/// `scenario` with these `keys` laid over its own.
pub(crate) fn overlaid(mut scenario: Value, keys: Option<Value>) -> Value {
    keys.into_iter().for_each(|keys| layers::merge(&mut scenario, keys));
    scenario
}

/// A whole scenario, with the name that `keep` gives each file that a run copies.
pub(crate) fn rename_input_files(
    mut scenario: Value,
    model: &Form,
    origin: &str,
    mut keep: impl FnMut(&Path) -> Result<String>,
) -> Result<Value> {
    let mut failure: Option<Error> = None;
    validate::against(&schema::of(model), &mut scenario, &mut |kind, path| {
        if kind == paths::Kind::Copied {
            match keep(Path::new(path)) {
                Ok(name) => *path = name,
                Err(error) => failure = Some(error),
            }
        }
    })
    .map_err(|fault| fault.within(origin))?;
    failure.map_or(Ok(scenario), Err)
}
