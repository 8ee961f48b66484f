//! The seam between the network and the devices that integrate it.

mod batch;
pub(crate) mod bench;
mod choice;
mod cpu;
pub(crate) mod gpu;
mod memory;
mod spikes;
mod state;
#[cfg(test)]
mod tests;
#[doc(hidden)]
pub(crate) mod unstable;
pub(crate) mod verify;
mod weights;

use std::ops::ControlFlow;

use crate::circuit::{Constants, Drive};
use crate::error::Result;
pub use choice::Backend;
pub(crate) use choice::{Selection, check_machine, hardware_adapters, open};
pub(crate) use cpu::InstructionSet;
pub(crate) use memory::needed_bytes;
pub(crate) use spikes::Spikes;
pub(crate) use state::Field;
pub(crate) use weights::MOST_MOSSY_WEIGHT;

/// Takes each batch of spikes, in order, while the next batch runs. After a `Break` the batch
/// under way still arrives, and no other starts.
pub(crate) type OnSpikes<'a> = &'a mut dyn FnMut(&Spikes) -> Result<ControlFlow<()>>;

/// Integrates the network in steps of 1 ms. It starts at step 0, at rest, with all weights 1.
pub(crate) trait Engine: Send {
    /// `cpu` or `gpu`.
    fn backend(&self) -> &'static str;

    /// The device, in words.
    fn adapter(&self) -> String;

    /// The number of the next step.
    fn step(&self) -> u64;

    /// Takes one step for each entry of `drive`, or fewer after a `Break`. The spikes do not
    /// depend on how steps are split over calls. Fails if the state becomes non-finite or the
    /// device is lost.
    fn advance(&mut self, drive: &[Drive], on_spikes: OnSpikes) -> Result<()>;

    /// `parallel` has a weight from 0 to 1 for each granule cell, and `mossy` one from 0 to
    /// [`MOST_MOSSY_WEIGHT`] for each fibre of the nucleus.
    fn set_weights(&mut self, parallel: &[f32], mossy: &[f32]) -> Result<()>;

    fn set_constants(&mut self, constants: &Constants) -> Result<()>;

    /// One field of the state. With the step, the weights and the constants, the fields are all
    /// that an engine holds. They come one at a time so that saving never doubles the memory.
    fn save(&mut self, field: Field) -> Result<Vec<f32>>;

    /// Continues from `step` with the fields that `read` gives, saved by either engine.
    fn restore(&mut self, step: u64, read: &mut dyn FnMut(Field) -> Result<Vec<f32>>)
    -> Result<()>;
}
