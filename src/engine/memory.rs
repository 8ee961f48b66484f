//! Refuses a network that the host's or the device's memory cannot hold, before any is taken.

use indicatif::DecimalBytes;

use super::cpu::CpuSettings;
use super::gpu::adapters::MEMORY_VARIABLE;
use super::gpu::{self, GpuSettings};
use crate::circuit::{Network, Parameters, Shape, Window};
use crate::error::{Error, Result};
use crate::machine::available_memory;

const BYTES_PER_CLUSTER: u64 = 100;
/// In the wiring, with room to grow, and in the engine.
const BYTES_PER_LINK: u64 = 12;
/// A driver and its compiled shaders.
const DRIVER_BYTES: u64 = 120_000_000;

pub(super) const SHRINK: &str = "shrink the grid or network.cells_per_cluster";

/// What a network asks of an engine.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Size {
    pub shape: Shape,
    pub is_integer: bool,
    pub doublings: u32,
    pub remembered_steps: usize,
    pub links: usize,
}

impl Size {
    pub fn of(network: &Network) -> Self {
        let (wiring, arithmetic) = (&network.wiring, &network.arithmetic);
        Self {
            shape: network.shape,
            is_integer: arithmetic.is_integer(),
            doublings: arithmetic.granule_doublings(),
            remembered_steps: network.window.remembered_steps(),
            links: wiring.axons.clusters.len() + wiring.dendrites.clusters.len(),
        }
    }

    /// Before the wiring is drawn.
    pub fn expected(parameters: &Parameters, is_integer: bool, window: Window) -> Self {
        Self {
            shape: parameters.shape(),
            is_integer,
            doublings: 0,
            remembered_steps: window.remembered_steps(),
            links: (1.1 * parameters.expected_links()) as usize,
        }
    }

    /// Whether the two can share a GPU's dispatches.
    pub fn is_like(&self, other: &Self) -> bool {
        (self.shape, self.is_integer) == (other.shape, other.is_integer)
    }

    /// With room for another that is like it.
    pub fn holding(self, other: Self) -> Self {
        Self {
            doublings: self.doublings.max(other.doublings),
            remembered_steps: self.remembered_steps.max(other.remembered_steps),
            links: self.links.max(other.links),
            ..self
        }
    }

    /// The most that the CPU engine would use.
    pub fn most_threads(&self) -> usize {
        CpuSettings::tuned(&self.shape, usize::MAX).threads
    }

    pub(super) fn wiring_bytes(&self) -> u64 {
        BYTES_PER_CLUSTER * self.shape.clusters() as u64 + BYTES_PER_LINK * self.links as u64
    }

    /// Of the host's memory, on the CPU engine.
    pub fn cpu_bytes(&self) -> u64 {
        let state = if self.is_integer { 8 } else { 16 };
        let books = 4 + 8 * self.shape.zones;
        // Recent spikes, at the published rates and with room to grow.
        let recent = 1 + self.remembered_steps / 24;
        ((state + books + recent) * self.shape.granule_cells()) as u64 + self.wiring_bytes()
    }

    /// Of the host's memory, for all seats of the GPU engine. Fails if the device is too small.
    pub fn gpu_bytes(&self, settings: &GpuSettings) -> Result<u64> {
        let footprint = gpu::footprint(*self, settings)?;
        if let Some(has) = settings.adapter.memory_bytes()?
            && footprint.device_bytes > has
        {
            let fewer = if settings.seats > 1 { "lower --together, " } else { "" };
            return Err(Error::BadInput(format!(
                "network.grid: {} granule cells need {} of the GPU's memory, and {} has {} for them \
                 ({MEMORY_VARIABLE} can set that); {fewer}{SHRINK}, or use --backend cpu",
                settings.seats * self.shape.granule_cells(),
                DecimalBytes(footprint.device_bytes),
                settings.adapter.name(),
                DecimalBytes(has),
            )));
        }
        let shared = if settings.adapter.shares_memory() { footprint.device_bytes } else { 0 };
        Ok(DRIVER_BYTES
            + shared
            + footprint.staging_bytes
            + settings.seats as u64 * self.wiring_bytes())
    }
}

pub(super) fn check(shape: &Shape, needed_bytes: u64) -> Result<()> {
    match available_memory() {
        Some(available) if needed_bytes > available.bytes => Err(Error::BadInput(format!(
            "network.grid: {} granule cells need about {:.1} GB of memory, and {:.1} GB is available {}; {SHRINK}",
            shape.granule_cells(),
            needed_bytes as f64 / 1e9,
            available.bytes as f64 / 1e9,
            available.limit,
        ))),
        _ => Ok(()),
    }
}
