//! Experiments on the spiking network of Yamazaki & Nagao (2012).

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::Experiment;
use crate::error::{BadKey, Error, Result};
use crate::network::Parameters;
use crate::results::Results;
use crate::run::Context;

/// An experiment on the spiking cerebellar network.
#[derive(Debug, Clone, Default, Serialize, Deserialize, JsonSchema)]
pub(crate) struct NetworkExperiment {
    network: Parameters,
}

impl Experiment for NetworkExperiment {
    fn check(&self) -> Result<(), BadKey> {
        self.network.check()
    }

    fn run(&self, _context: &Context) -> Result<Results> {
        Err(Error::Failed("no engine is built in".into()))
    }
}
