//! Picks the engine, and refuses a network that it cannot hold.

use super::cpu::{self, CpuSettings};
use super::gpu::adapters::{self, Adapter};
use super::gpu::{GpuEngine, GpuSettings, MOST_SEATS};
use super::{Engine, Size, memory};
use crate::circuit::Network;
use crate::error::{Error, Result};
use crate::numerics::KeepGoing;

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
    /// How many runs of one shape may share a GPU's dispatches. 0 counts as 1.
    pub together: usize,
}

impl Selection<'_> {
    fn gpu_settings(&self, adapter: &'static Adapter) -> GpuSettings<'static> {
        GpuSettings { seats: self.together.clamp(1, MOST_SEATS), ..GpuSettings::tuned(adapter) }
    }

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
pub(crate) fn check_machine(size: Size, selection: Selection, host_bytes: u64) -> Result<()> {
    let engine_bytes = match selection.demanded_adapter()? {
        Some(adapter) => size.gpu_bytes(&selection.gpu_settings(adapter))?,
        None => size.cpu_bytes(),
    };
    memory::check(&size.shape, host_bytes.saturating_add(engine_bytes))
}

/// `keep_going` is asked while the engine waits for a device.
pub(crate) fn open<'a>(
    network: &Network,
    seed: u64,
    selection: Selection,
    keep_going: KeepGoing<'a>,
) -> Result<Box<dyn Engine + 'a>> {
    let on_gpu = |adapter| -> Result<Box<dyn Engine + 'a>> {
        Ok(Box::new(GpuEngine::new(network, seed, selection.gpu_settings(adapter), keep_going)?))
    };
    if let Some(adapter) = selection.demanded_adapter()? {
        return on_gpu(adapter);
    }
    if selection.backend == Backend::Auto
        && let Some(adapter) = adapters::hardware().get(selection.gpu_slot)
    {
        let alone = GpuSettings::tuned(adapter);
        let fits = Size::of(network)
            .gpu_bytes(&alone)
            .and_then(|bytes| memory::check(&network.shape, bytes));
        match fits.and_then(|()| on_gpu(adapter)) {
            Ok(engine) => return Ok(engine),
            Err(stop @ Error::Stopped(_)) => return Err(stop),
            Err(reason) => log::warn!("taking the CPU engine instead of the GPU: {reason}"),
        }
    }
    cpu::open(network, seed, CpuSettings::tuned(&network.shape, selection.threads))
}
