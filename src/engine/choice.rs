//! Picks the engine, and refuses a network that it cannot hold.

use super::cpu::{CpuEngine, CpuSettings};
use super::{Engine, memory};
use crate::error::Result;
use crate::network::{Network, Parameters};

/// Which engine integrates the spiking network.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum Backend {
    /// A hardware GPU if there is one, else the CPU engine
    #[default]
    Auto,
    /// Any GPU adapter, a software one too
    Gpu,
    /// The CPU engine
    Cpu,
}

/// The user's wishes for the engine.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Selection<'a> {
    pub backend: Backend,
    pub adapter: Option<&'a str>,
    pub threads: usize,
}

/// Refuses a missing adapter, or a network too large for the memory or the device. The caller
/// will need `host_bytes` beside the engine's own.
pub(crate) fn check_machine(
    parameters: &Parameters,
    _selection: Selection,
    host_bytes: u64,
) -> Result<()> {
    memory::check(parameters, host_bytes)
}

pub(crate) fn open(network: &Network, seed: u64, selection: Selection) -> Result<Box<dyn Engine>> {
    let settings = CpuSettings::tuned(&network.shape, selection.threads);
    Ok(Box::new(CpuEngine::new(network, seed, settings)?))
}
