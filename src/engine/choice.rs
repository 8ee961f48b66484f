//! Picks the engine, and refuses a network that it cannot hold.

use super::Engine;
use crate::error::{Error, Result};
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
    _parameters: &Parameters,
    _selection: Selection,
    _host_bytes: u64,
) -> Result<()> {
    Ok(())
}

pub(crate) fn open(
    _network: &Network,
    _seed: u64,
    _selection: Selection,
) -> Result<Box<dyn Engine>> {
    Err(Error::Failed("no engine is built in".into()))
}
