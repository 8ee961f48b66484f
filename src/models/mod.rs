//! The models. Each is one folder here and one line in `MODELS`.

pub(crate) mod istdp;
mod mglur;
pub(crate) mod network;
mod rebound;
mod two_site;

use std::any::Any;
use std::fmt::Debug;
use std::path::Path;
use std::sync::Arc;

use schemars::JsonSchema;
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::Value;

use crate::error::{BadKey, Result};
use crate::results::Results;
use crate::run::{Context, RunOptions};
use crate::scenario::{self, schema};
use crate::text::suggest;

pub(crate) static MODELS: &[Model] = &[
    Model::of::<network::NetworkExperiment>("network", include_str!("network/checks.json")),
    Model::of::<istdp::IstdpExperiment>("istdp", include_str!("istdp/checks.json")),
    Model::of::<two_site::TwoSiteExperiment>("two-site", include_str!("two_site/checks.json")),
    Model::of::<mglur::MglurExperiment>("mglur", include_str!("mglur/checks.json")),
    Model::of::<rebound::ReboundExperiment>("rebound", include_str!("rebound/checks.json")),
];

/// The model of a scenario that names none.
pub(crate) const DEFAULT: &str = "network";

/// A model's own keys of a scenario, and how to run them.
///
/// Doc comments on the type's fields become the schema's descriptions, and their `schemars`
/// bounds are enforced when a scenario is loaded.
pub(crate) trait Experiment: Any + Debug + Send + Sync {
    /// Refuses what the schema cannot: rules between keys, limits on size, faulty input files.
    fn check(&self) -> Result<(), BadKey>;

    /// Refuses what this machine cannot run, before anything is written.
    fn check_machine(&self, _options: &RunOptions) -> Result<()> {
        Ok(())
    }

    /// Refuses an earlier run that a new one in the folder `out` cannot start from.
    fn check_source(&self, _out: &Path) -> Result<()> {
        Ok(())
    }

    /// Roughly what its folder will take.
    fn disk_bytes(&self) -> u64 {
        1_000_000
    }

    fn needs(&self) -> Needs {
        Needs::default()
    }

    fn run(&self, context: &Context) -> Result<Results>;
}

/// Roughly what a run asks of the machine, so that a sweep can share it out.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Needs {
    pub memory_bytes: u64,
    /// In proportion to the run's time, among the scenarios of one model.
    pub work: f64,
    /// Whether `--backend` and `--adapter` mean anything to it.
    pub uses_engine: bool,
}

impl Default for Needs {
    fn default() -> Self {
        Self { memory_bytes: 200_000_000, work: 1.0, uses_engine: false }
    }
}

/// An experiment, and its keys with every value filled in.
type Parsed = (Arc<dyn Experiment>, Value);

#[derive(Debug)]
pub(crate) struct Model {
    pub name: &'static str,
    /// The expected values that `reproduce` compares with, as JSON.
    pub checks: &'static str,
    pub schema: fn() -> Value,
    pub defaults: fn() -> Value,
    pub parse: fn(&Value) -> Result<Parsed, BadKey>,
}

impl Model {
    const fn of<E>(name: &'static str, checks: &'static str) -> Self
    where
        E: Experiment + Default + Serialize + DeserializeOwned + JsonSchema + 'static,
    {
        Self {
            name,
            checks,
            schema: schema::of_type::<E>,
            defaults: || schema::to_value(&E::default()),
            parse: |keys| {
                let experiment: E = scenario::typed(keys)?;
                let filled = schema::to_value(&experiment);
                Ok((Arc::new(experiment), filled))
            },
        }
    }
}

pub(crate) fn find(name: &str) -> Result<&'static Model, String> {
    MODELS.iter().find(|model| model.name == name).ok_or_else(|| {
        format!("there is no model `{name}`; {}", suggest(name, MODELS.iter().map(|m| m.name)))
    })
}
