//! What the jobs share: cores, GPUs and memory.

use std::num::NonZeroUsize;

use crate::engine::gpu::adapters::{self, Adapter};
use crate::engine::{self, Backend, Size};
use crate::experiment::RunOptions;
use crate::machine::available_bytes;

pub(super) trait Gpu {
    /// How many such networks keep it busy.
    fn filling_seats(&self, size: Size) -> usize;
    /// What so many seats take of the host's memory, if the device holds them.
    fn hall_bytes(&self, size: Size, seats: usize) -> Option<u64>;
}

impl Gpu for &Adapter {
    fn filling_seats(&self, size: Size) -> usize {
        engine::filling_seats(size, self)
    }

    fn hall_bytes(&self, size: Size, seats: usize) -> Option<u64> {
        engine::hall_bytes(size, self, seats)
    }
}

/// The user's limits on runs side by side.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Crowding {
    pub most_at_once: Option<NonZeroUsize>,
    /// The most networks in one GPU's dispatches.
    pub together: Option<NonZeroUsize>,
}

pub(super) struct Workstation {
    pub cores: usize,
    /// By `gpu_slot`.
    pub gpus: Vec<Box<dyn Gpu>>,
    /// Whether networks in integers may run on the cores although there are GPUs.
    pub cores_help: bool,
    pub memory_bytes: u64,
    pub most_at_once: usize,
    pub together: Option<usize>,
}

impl Workstation {
    pub fn this(options: &RunOptions, crowding: Crowding, has_networks: bool) -> Self {
        let gpus = if has_networks { usable_gpus(options) } else { Vec::new() };
        Self {
            cores: options.thread_count(),
            gpus: gpus.into_iter().map(|adapter| Box::new(adapter) as Box<dyn Gpu>).collect(),
            cores_help: options.backend == Backend::Auto && options.adapter.is_none(),
            memory_bytes: available_bytes().unwrap_or(u64::MAX),
            most_at_once: crowding.most_at_once.map_or(usize::MAX, usize::from),
            together: crowding.together.map(usize::from),
        }
    }
}

/// A wish that cannot be met gives none, and each run then fails with the reason.
pub(crate) fn usable_gpus(options: &RunOptions) -> Vec<&'static Adapter> {
    let hardware = match (options.backend, &options.adapter) {
        (Backend::Auto | Backend::Gpu, None) => adapters::hardware(),
        _ => Vec::new(),
    };
    if hardware.is_empty() {
        return Vec::from_iter(options.selection().demanded_adapter().ok().flatten());
    }
    hardware
}
