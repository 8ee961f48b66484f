//! The user's wishes for the machine.

use std::num::NonZeroUsize;

use clap::ValueEnum;

use crate::engine::{Backend, Selection, Size};
use crate::storage::summary::Requested;

/// How to run a scenario, as opposed to what it simulates.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct RunOptions {
    /// The engine of the spiking network.
    pub backend: Backend,
    /// Part of the GPU's name, or its number in `flocculus devices`.
    pub adapter: Option<String>,
    /// By default, as many as the CPU affinity and quota allow.
    pub threads: Option<NonZeroUsize>,
    /// Replace the run in a folder that is not empty.
    pub force: bool,
    /// For one of several runs side by side, which of the hardware GPUs is its own.
    pub(crate) gpu_slot: usize,
    /// How many of those runs may share a GPU's dispatches. 0 counts as 1.
    pub(crate) together: usize,
    /// The most that those runs ask.
    pub(crate) room: Option<Size>,
    /// For one that takes the cores which the GPUs leave idle.
    pub(crate) on_cores: bool,
}

impl RunOptions {
    pub(crate) fn selection(&self) -> Selection<'_> {
        Selection {
            backend: if self.on_cores { Backend::Cpu } else { self.backend },
            adapter: self.adapter.as_deref(),
            threads: self.thread_count(),
            gpu_slot: self.gpu_slot,
            together: self.together,
            room: self.room,
        }
    }

    pub(crate) fn requested(&self) -> Requested {
        let backend = self.backend.to_possible_value().map(|name| name.get_name().into());
        Requested { backend: backend.unwrap_or_default(), adapter: self.adapter.clone() }
    }

    pub(crate) fn thread_count(&self) -> usize {
        self.threads.or_else(|| std::thread::available_parallelism().ok()).map_or(1, usize::from)
    }
}
