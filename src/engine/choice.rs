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
    /// The most that those runs ask, if that is known.
    pub room: Option<Size>,
}

impl Selection<'_> {
    fn gpu_settings(&self, adapter: &'static Adapter) -> GpuSettings<'static> {
        let seats = self.together.clamp(1, MOST_SEATS);
        GpuSettings { seats, room: self.room, ..GpuSettings::tuned(adapter) }
    }

    /// The hardware GPU that `auto` tries.
    fn automatic_adapter(&self) -> Option<&'static Adapter> {
        let hardware = (self.backend == Backend::Auto).then(adapters::hardware)?;
        hardware.get(self.gpu_slot).copied()
    }

    /// What one run takes of the host's memory on this GPU. Whoever shares out a hall's seats has
    /// counted the hall, once for them all.
    fn own_bytes(&self, size: Size, adapter: &'static Adapter) -> Result<u64> {
        let hall_bytes = size.gpu_bytes(&self.gpu_settings(adapter))?;
        Ok(if self.together > 1 { size.wiring_bytes() } else { hall_bytes })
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

/// Refuses a missing adapter, or a network too large for the memory or the device. The caller
/// will need `host_bytes` beside the engine's own.
pub(crate) fn check_machine(size: Size, selection: Selection, host_bytes: u64) -> Result<()> {
    let check = |bytes: u64| memory::check(&size.shape, host_bytes.saturating_add(bytes));
    let check_gpu = |adapter| selection.own_bytes(size, adapter).and_then(check);
    if let Some(adapter) = selection.demanded_adapter()? {
        return check_gpu(adapter);
    }
    check(size.cpu_bytes()).or_else(|refusal| {
        selection.automatic_adapter().and_then(|gpu| check_gpu(gpu).ok()).ok_or(refusal)
    })
}

/// As [`check_machine`], for all the runs that are to be together.
pub(crate) fn check_hall(size: Size, selection: Selection, host_bytes: u64) -> Result<()> {
    let Some(adapter) = selection.demanded_adapter()? else {
        return check_machine(size, selection, host_bytes);
    };
    let hall_bytes = size.gpu_bytes(&selection.gpu_settings(adapter))?;
    memory::check(&size.shape, host_bytes.saturating_add(hall_bytes))
}

/// `keep_going` is asked while the engine waits for a device.
pub(crate) fn open<'a>(
    network: &Network,
    seed: u64,
    selection: Selection,
    keep_going: KeepGoing<'a>,
) -> Result<Box<dyn Engine + 'a>> {
    let size = Size::of(network);
    let on_gpu = |adapter| -> Result<Box<dyn Engine + 'a>> {
        memory::check(&size.shape, selection.own_bytes(size, adapter)?)?;
        Ok(Box::new(GpuEngine::new(network, seed, selection.gpu_settings(adapter), keep_going)?))
    };
    if let Some(adapter) = selection.demanded_adapter()? {
        return on_gpu(adapter);
    }
    if let Some(adapter) = selection.automatic_adapter() {
        match on_gpu(adapter) {
            Ok(engine) => return Ok(engine),
            Err(stop @ Error::Stopped(_)) => return Err(stop),
            Err(reason) => log::warn!("taking the CPU engine instead of the GPU: {reason}"),
        }
        memory::check(&size.shape, size.cpu_bytes())?;
    }
    cpu::open(network, seed, CpuSettings::tuned(&network.shape, selection.threads))
}
