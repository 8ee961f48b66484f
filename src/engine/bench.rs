//! What benchmarks need of the engines.

use std::f64::consts::TAU;

use super::{Selection, cpu, gpu};
use crate::circuit::Drive;
use crate::error::Result;

const CYCLE_STEPS: usize = 2000;

/// Bytes read and written in a second, by the adapter that is demanded or else by the CPU.
pub(crate) fn bandwidth(selection: Selection) -> Result<f64> {
    selection
        .demanded_adapter()?
        .map_or_else(|| Ok(cpu::bandwidth(selection.threads)), gpu::bandwidth)
}

pub(super) fn okr_cycle() -> Vec<Drive> {
    let drive = |step: usize| {
        // A large network gets through only part of a cycle, so start where the rate is average.
        let level = (1.0 + (TAU * step as f64 / CYCLE_STEPS as f64).sin()) / 2.0;
        let (stimulus_hz, olive_hz) = (30.0 * level, 3.0 * level);
        Drive {
            stimulus_hz,
            stimulus_fibres: 1,
            background_hz: 5.0,
            nucleus_hz: stimulus_hz,
            olive_hz,
        }
    };
    (0..CYCLE_STEPS).map(drive).collect()
}
