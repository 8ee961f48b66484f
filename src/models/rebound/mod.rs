//! Recall by rebound in nuclear cells: Wetmore, Mukamel & Schnitzer (2008).
//!
//! [`Neuron`] is the mechanism and knows nothing of scenarios; `protocols` holds the experiments.
//! Units are ms, mV, mS/cm², µA/cm² and mM, with rates in Hz.

mod channels;
mod compartment;
mod gate_table;
mod key;
mod neuron;
mod parameters;
mod protocols;
mod recorded_trials;
mod recording;
mod response;
mod synapse;
#[cfg(test)]
mod tests;

pub(crate) use key::usual_cs_ms;
pub(crate) use neuron::{Neuron, check_total_steps};
pub(crate) use parameters::{Cell, Parameters, Synapse};
pub(crate) use protocols::ReboundExperiment;
pub(crate) use recorded_trials::{RecordedTrials, Trains};
pub(crate) use recording::Recording;
pub(crate) use response::{Moments, Response, Sample, TRANSIENT_MS, Window, probability};
pub(crate) use synapse::Drive;
