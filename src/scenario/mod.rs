//! Turns text into checked values. Nothing after this module validates again.

pub(crate) mod builtin;
mod layers;
mod overrides;
mod parse;
mod paths;
pub(crate) mod reference;
pub(crate) mod schema;
mod validate;

use std::path::Path;
use std::sync::Arc;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::error::{BadKey, Error, Result};
use crate::models::{self, Experiment, Model};
pub(crate) use paths::{ExternalPath, InputFile};

/// The newest version of the scenario format.
pub(crate) const FORMAT: u32 = 1;

/// The keys that every model's scenarios have.
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
pub(crate) struct Header {
    /// Version of the scenario format.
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
            model: models::DEFAULT.into(),
            seed: 1,
        }
    }
}

/// An experiment whose every value is filled in and checked.
#[derive(Debug, Clone)]
pub struct Scenario {
    pub(crate) header: Header,
    pub(crate) model: &'static Model,
    pub(crate) experiment: Arc<dyn Experiment>,
    /// Where it came from, for messages.
    pub(crate) origin: String,
    filled: Value,
}

impl Scenario {
    /// Loads a JSON file or a built-in scenario, then applies `KEY=VALUE` overrides as `--set`
    /// does.
    pub fn load(source: impl AsRef<Path>, overrides: &[&str]) -> Result<Self> {
        let chain = layers::chain(source.as_ref())?;
        let model = layers::model_of(&chain)?;
        let schema = schema::of(model);
        let mut value = schema::defaults(model);
        let mut origin = String::new();
        // Checking after each layer blames a fault on the file that holds it.
        for layer in chain {
            layers::merge(&mut value, Value::Object(layer.keys));
            validate::against(&schema, &mut value, &mut paths::rebase_on(&layer.folder))
                .map_err(|fault| fault.within(&layer.origin))?;
            origin = layer.origin;
        }
        if !overrides.is_empty() {
            origin += " with --set";
            for assignment in overrides {
                overrides::apply(&mut value, assignment).map_err(|fault| fault.within(&origin))?;
            }
            validate::against(&schema, &mut value, &mut paths::rebase_on(Path::new("")))
                .map_err(|fault| fault.within(&origin))?;
        }
        Self::from_valid(model, value, origin)
    }

    fn from_valid(model: &'static Model, mut value: Value, origin: String) -> Result<Self> {
        let header: Header = parse::typed(&value).map_err(|fault| fault.within(&origin))?;
        let Value::Object(mut filled) = schema::to_value(&header) else {
            unreachable!("the header is a struct")
        };
        if let Value::Object(keys) = &mut value {
            keys.retain(|key, _| !filled.contains_key(key));
        }
        let (experiment, own_keys) =
            (model.parse)(&value).map_err(|fault| fault.within(&origin))?;
        experiment.check().map_err(|fault| fault.within(&origin))?;
        filled.extend(own_keys.as_object().cloned().unwrap_or_default());
        Ok(Self { header, model, experiment, origin, filled: Value::Object(filled) })
    }

    /// The scenario's title.
    pub fn name(&self) -> &str {
        &self.header.name
    }

    /// The scenario as JSON with every value filled in. Loading that gives the same scenario.
    pub fn to_json(&self) -> String {
        format!("{:#}\n", self.filled)
    }

    /// The JSON to keep in a run's folder, with each input file renamed by `keep`.
    pub(crate) fn to_stored_json(
        &self,
        mut keep: impl FnMut(&Path) -> Result<String>,
    ) -> Result<String> {
        let mut stored = self.filled.clone();
        let mut failure: Option<Error> = None;
        validate::against(&schema::of(self.model), &mut stored, &mut |kind, path| {
            if kind == paths::Kind::Copied {
                match keep(Path::new(path)) {
                    Ok(name) => *path = name,
                    Err(error) => failure = Some(error),
                }
            }
        })
        .map_err(|fault: BadKey| fault.within(&self.origin))?;
        failure.map_or_else(|| Ok(format!("{stored:#}\n")), Err)
    }
}

pub(crate) use parse::typed;
