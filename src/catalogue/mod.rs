//! The list of models, and loading a scenario for one of them.

mod loaded;

use std::sync::Arc;

use serde_json::Value;

use crate::error::{BadKey, Result};
use crate::experiment::{Experiment, Keys};
use crate::input::waveform::reading_each_once;
use crate::models;
use crate::scenario::schema::{self, Form};
use crate::scenario::typed;
use crate::text::suggest;
pub use loaded::Scenario;

/// A model's name in scenarios, its folder, and the type of its keys.
macro_rules! model {
    ($name:literal, $folder:ident::$keys:ident) => {
        Model::of::<models::$folder::$keys>(
            $name,
            include_str!(concat!("../models/", stringify!($folder), "/checks.json")),
        )
    };
}

pub(crate) static MODELS: &[Model] = &[
    model!("network", network::NetworkExperiment),
    model!("istdp", istdp::IstdpExperiment),
    model!("two-site", two_site::TwoSiteExperiment),
    model!("mglur", mglur::MglurExperiment),
    model!("rebound", rebound::ReboundExperiment),
];

/// The model of a scenario that names none.
pub(crate) const DEFAULT: &str = "network";

/// An experiment, and its keys with every value filled in.
type Resolved = (Arc<dyn Experiment>, Value);

#[derive(Debug)]
pub(crate) struct Model {
    pub form: Form,
    /// The expected values that `reproduce` compares with, as JSON.
    pub checks: &'static str,
    resolve: fn(&Value) -> Result<Resolved, BadKey>,
}

impl Model {
    const fn of<K: Keys>(name: &'static str, checks: &'static str) -> Self {
        let defaults = || schema::to_value(&K::default());
        Self {
            form: Form {
                name,
                schema: schema::of_type::<K>,
                defaults,
                defaults_of_format: K::defaults_of_format,
            },
            checks,
            resolve: |keys| {
                let keys: K = typed(keys)?;
                let filled = schema::to_value(&keys);
                Ok((Arc::new(reading_each_once(|| keys.resolve())?), filled))
            },
        }
    }
}

pub(crate) fn find(name: &str) -> Result<&'static Model, String> {
    MODELS.iter().find(|model| model.form.name == name).ok_or_else(|| {
        let names = MODELS.iter().map(|model| model.form.name);
        format!("there is no model `{name}`; {}", suggest(name, names))
    })
}
