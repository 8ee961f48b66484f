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
mod recording;
mod response;
mod synapse;
#[cfg(test)]
mod tests;

pub(crate) use neuron::Neuron;
pub(crate) use parameters::Parameters;
pub(super) use protocols::ReboundExperiment;
pub(crate) use recording::Recording;
pub(crate) use response::{Response, Sample, Window};
pub(crate) use synapse::Drive;
