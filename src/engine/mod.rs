//! The two engines that integrate the network, behind one seam.

mod batch;
pub(crate) mod bench;
mod choice;
mod cpu;
pub(crate) mod gpu;
mod memory;
mod seam;
mod sharing;
mod spikes;
mod state;
mod stretch;
#[cfg(test)]
mod tests;
#[doc(hidden)]
pub(crate) mod unstable;
pub(crate) mod verify;

pub use choice::Backend;
pub(crate) use choice::{Selection, check_hall, check_machine, open};
pub(crate) use cpu::InstructionSet;
pub(crate) use memory::Size;
pub(crate) use seam::{Engine, OnSpikes, Traffic};
pub(crate) use sharing::{filling_seats, hall_bytes};
pub(crate) use spikes::Spikes;
pub(crate) use state::{Codecs, Field, copy_state};
pub(crate) use stretch::{Stretch, Tallies, Tallying, Watch};
