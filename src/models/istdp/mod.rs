//! Input-timing-dependent plasticity in the vestibular nucleus, after Menzies et al. (2010).
//!
//! A vestibular synapse weakens when its spikes nearly coincide with the Purkinje spikes that
//! reach the same cell, and strengthens a little when they are far apart.

mod course;
mod drawing;
pub(crate) mod kernel;
pub(crate) mod online;
mod pairs;
mod protocols;
mod rule;
mod slices;
mod spikes;
#[cfg(test)]
mod tests;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::error::{BadKey, Result};
use crate::experiment::Context;
use crate::experiment::{Experiment, Keys};
use crate::results::{Notes, Results};
use kernel::{Kernel, Traces};
use protocols::{
    ClosedLoop, FrequencyResponse, KernelShape, Pairing, PauseRebound, Poisson, Protocol, Trains,
};
use rule::{Form, RateGrid, Rule, Weight};

/// An experiment on input-timing-dependent plasticity (iSTDP) at one vestibular synapse.
#[derive(Debug, Clone, Default, Serialize, Deserialize, JsonSchema)]
pub(crate) struct IstdpExperiment {
    /// Which protocol runs. Each reads the block of its own name.
    protocol: ProtocolName,
    /// How the rule is computed.
    form: Form,
    kernel: Kernel,
    traces: Traces,
    rate_grid: RateGrid,
    weight: Weight,
    kernel_shape: KernelShape,
    pairing: Pairing,
    pause_rebound: PauseRebound,
    poisson: Poisson,
    frequency_response: FrequencyResponse,
    closed_loop: ClosedLoop,
    trains: Trains,
}

#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
enum ProtocolName {
    KernelShape,
    #[default]
    Pairing,
    PauseRebound,
    Poisson,
    FrequencyResponse,
    ClosedLoop,
    Trains,
}

impl IstdpExperiment {
    fn protocol(&self) -> &dyn Protocol {
        match self.protocol {
            ProtocolName::KernelShape => &self.kernel_shape,
            ProtocolName::Pairing => &self.pairing,
            ProtocolName::PauseRebound => &self.pause_rebound,
            ProtocolName::Poisson => &self.poisson,
            ProtocolName::FrequencyResponse => &self.frequency_response,
            ProtocolName::ClosedLoop => &self.closed_loop,
            ProtocolName::Trains => &self.trains,
        }
    }

    fn rule(&self) -> Rule {
        let Self { kernel, traces, rate_grid, weight, .. } = *self;
        let form = if self.form == Form::Auto { self.protocol().usual_form() } else { self.form };
        Rule { form, kernel, traces, step_ms: rate_grid.step_ms, weight }
    }
}

impl Keys for IstdpExperiment {
    fn resolve(self) -> Result<impl Experiment, BadKey> {
        self.rule().check()?;
        self.protocol().check(&self.rule())?;
        Ok(self)
    }
}

impl Experiment for IstdpExperiment {
    fn disk_bytes(&self) -> u64 {
        2_000_000 + self.trains.file_bytes()
    }

    fn notes(&self) -> Notes {
        self.trains.notes()
    }

    fn run(&self, context: &Context) -> Result<Results> {
        context.in_parallel(|| self.protocol().run(&self.rule(), context))
    }
}
