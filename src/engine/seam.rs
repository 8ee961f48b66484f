//! The seam between the network and the devices that integrate it.

use std::ops::{ControlFlow, Range};

use super::{Field, Spikes, Stretch, Tallies};
use crate::circuit::Constants;
use crate::error::Result;

/// Takes each batch of spikes, in order, while the next batch runs. After a `Break` the batch
/// under way still arrives, and no other starts.
pub(crate) type OnSpikes<'a> = &'a mut dyn FnMut(&Spikes) -> Result<ControlFlow<()>>;

/// What the steps so far have asked of a device.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) struct Traffic {
    /// Those that networks share count in part.
    pub dispatches: f64,
    pub host_waits: u64,
    pub bytes_read: u64,
    /// Stretches that began with no work on the device, since none had been promised.
    pub idle_starts: u64,
}

/// Integrates the network in steps of 1 ms. It starts at step 0, at rest, with all weights 1.
///
/// The step, the weights, the constants, the [`Field`]s and the recent spikes are all that it
/// holds.
pub(crate) trait Engine: Send {
    /// `cpu` or `gpu`.
    fn backend(&self) -> &'static str;

    /// The device, in words.
    fn adapter(&self) -> String;

    /// The number of the next step.
    fn step(&self) -> u64;

    /// Takes the stretch's steps, or fewer after a `Break`. The spikes do not depend on how steps
    /// are split over calls. Fails if the state becomes non-finite or the device fails.
    fn advance(&mut self, stretch: Stretch, on_spikes: OnSpikes) -> Result<()>;

    /// Whether it has begun on the last stretch's `upcoming` steps. Until it has taken them, its
    /// constants must stay, and its state can be neither saved nor restored.
    fn is_ahead(&self) -> bool {
        false
    }

    /// Whether the device is to blame for the last error, so that a new engine may do better.
    fn has_lost_its_device(&self) -> bool {
        false
    }

    /// Of the GPU engine.
    fn traffic(&self) -> Option<Traffic> {
        None
    }

    /// Shows every granule cell's tallies to `take`, in order, and starts them again from 0.
    fn take_tallies(&mut self, take: &mut dyn FnMut(Tallies)) -> Result<()>;

    /// Zone after zone, a weight for each granule cell and each fibre of the nucleus, within the
    /// bounds of `circuit::weights`. `None` stands for weights of 1.
    fn set_weights(&mut self, parallel: Option<&[f32]>, mossy: &[f32]) -> Result<()>;

    /// Under integers, they must be among those that the scales were fitted to.
    fn set_constants(&mut self, constants: &Constants) -> Result<()>;

    /// One of [`Field::pieces`], in the words of its arithmetic.
    fn save(&mut self, field: Field, piece: Range<usize>) -> Result<Vec<u32>>;

    /// The granule cells that spiked in each step that the window remembers: the earliest step
    /// first, and the cells in ascending order.
    fn recent_spikes(&mut self) -> Result<Vec<Vec<u32>>>;

    /// Sets the clock, and the recent spikes, which may cover any number of steps. Comes before
    /// `restore`.
    fn restart(&mut self, step: u64, recent: &[Vec<u32>]) -> Result<()>;

    /// Puts back a piece that starts at word `first`, saved by either engine.
    fn restore(&mut self, field: Field, first: usize, words: &[u32]) -> Result<()>;
}
