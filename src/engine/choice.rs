//! Picks the engine, and refuses a network that it cannot hold.

use super::cpu::{CpuEngine, CpuSettings};
use super::gpu::adapters::{self, Adapter};
use super::gpu::{GpuEngine, GpuSettings, check_limits};
use super::{Engine, memory};
use crate::circuit::{Network, Parameters};
use crate::error::{Error, Result};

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
    /// Which of the hardware GPUs to take if the user names none.
    pub gpu_slot: usize,
}

impl Selection<'_> {
    /// The adapter that the user asked for, by name or by backend.
    pub fn demanded_adapter(&self) -> Result<Option<&'static Adapter>> {
        match (self.backend, self.adapter) {
            (Backend::Cpu, Some(_)) => Err(Error::BadInput(
                "--adapter names a GPU, but --backend is cpu; remove one".into(),
            )),
            (Backend::Cpu | Backend::Auto, None) => Ok(None),
            (_, None) if self.gpu_slot > 0 => Ok(adapters::hardware().get(self.gpu_slot).copied()),
            (_, wanted) => adapters::find(wanted).map(Some),
        }
    }
}

/// The numbers of the hardware GPUs, as `--adapter` takes them.
pub(crate) fn hardware_adapters() -> Vec<usize> {
    adapters::hardware().iter().map(|adapter| adapter.number).collect()
}

/// Refuses a missing adapter, or a network too large for the memory or the device. The caller
/// will need `host_bytes` beside the engine's own.
pub(crate) fn check_machine(
    parameters: &Parameters,
    selection: Selection,
    host_bytes: u64,
) -> Result<()> {
    if selection.demanded_adapter()?.is_some() {
        check_limits(&parameters.shape(), parameters.expected_links())?;
    }
    memory::check(parameters, host_bytes)
}

pub(crate) fn open(network: &Network, seed: u64, selection: Selection) -> Result<Box<dyn Engine>> {
    let on_gpu = |adapter| -> Result<Box<dyn Engine>> {
        Ok(Box::new(GpuEngine::new(network, seed, GpuSettings::tuned(&network.shape, adapter))?))
    };
    if let Some(adapter) = selection.demanded_adapter()? {
        return on_gpu(adapter);
    }
    if selection.backend == Backend::Auto
        && let Some(adapter) = adapters::hardware().get(selection.gpu_slot)
    {
        let links = network.wiring.axons.clusters.len() + network.wiring.dendrites.clusters.len();
        match check_limits(&network.shape, links as f64).and_then(|()| on_gpu(adapter)) {
            Ok(engine) => return Ok(engine),
            Err(reason) => log::warn!("taking the CPU engine instead of the GPU: {reason}"),
        }
    }
    let settings = CpuSettings::tuned(&network.shape, selection.threads);
    Ok(Box::new(CpuEngine::new(network, seed, settings)?))
}
