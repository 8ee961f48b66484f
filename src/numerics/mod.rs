//! Numerical pieces that more than one model needs.

mod grid;
mod maths;
mod roots;
mod streams;
mod trace;

pub(crate) use grid::{ascending, evenly};
pub(crate) use maths::{Maths, power};
pub(crate) use roots::bisect;
pub(crate) use streams::stream;
pub(crate) use trace::{Extreme, Pause, Trace, drawing_stride};

/// Its multiples cover the range of a `u32` evenly, however many are taken.
pub(crate) const GOLDEN_RATIO_OF_2_32: u32 = 0x9e37_79b9;

/// Asked now and then during long work. An error ends the work.
pub(crate) type KeepGoing<'a> = &'a (dyn Fn() -> crate::error::Result<()> + Sync);
