//! Compares an engine with the CPU engine.

mod exact;
mod rounded;
#[cfg(test)]
mod tests;

use std::ops::ControlFlow;

use super::cpu::{self, CpuSettings};
use super::{Engine, Field, Stretch, Tallying, Watch};
use crate::circuit::{Drive, Drives, Network, Population, Shape};
use crate::error::Result;

pub(crate) const SEED: u64 = 1;

/// One way in which the engines were compared.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Finding {
    pub what: String,
    pub difference: f64,
    pub allowed: f64,
}

impl Finding {
    pub fn passes(&self) -> bool {
        self.difference <= self.allowed
    }
}

/// `device` is fresh, on this network with [`SEED`].
pub(crate) fn compare(
    network: &Network,
    device: &mut dyn Engine,
    threads: usize,
) -> Result<Vec<Finding>> {
    let shape = &network.shape;
    let cpu = &mut *cpu::open(network, SEED, CpuSettings::tuned(shape, threads))?;
    let uneven =
        |count: usize| Vec::from_iter((0..count).map(|index| 1.0 - (index % 13) as f32 / 26.0));
    let (parallel, mossy) =
        (uneven(shape.zones * shape.granule_cells()), uneven(shape.mossy_fibres()));
    cpu.set_weights(Some(&parallel), &mossy)?;
    device.set_weights(Some(&parallel), &mossy)?;
    if network.arithmetic.is_integer() {
        exact::compare(shape, cpu, device)
    } else {
        rounded::compare(shape, cpu, device)
    }
}

/// Each population's spikes, then the nucleus's fibres', as (step, id).
type Trains = [Vec<(u64, u32)>; 7];

/// Advances under a sawtooth that reaches past the OKR's rates.
fn advance(shape: &Shape, engine: &mut dyn Engine, steps: usize) -> Result<Trains> {
    let drive = |step: u64| {
        let rate_hz = (step % 250) as f64 / 5.0;
        Drive {
            stimulus_hz: rate_hz,
            stimulus_fibres: 1,
            background_hz: 5.0,
            nucleus_hz: rate_hz,
            olive_hz: rate_hz,
        }
    };
    let drives = &Drives::alike(shape, (engine.step()..).take(steps).map(drive));
    let stretch = Stretch { watch: &Watch::All, tallying: Tallying::On, ..Stretch::plain(drives) };
    let mut trains = Trains::default();
    engine.advance(stretch, &mut |spikes| {
        for (step, offset) in (spikes.first_step..).zip(0..spikes.steps()) {
            let ids = Population::ALL.map(|each| spikes.at(each, offset));
            for (train, ids) in
                trains.iter_mut().zip(ids.into_iter().chain([spikes.mossy_at(offset)]))
            {
                train.extend(ids.iter().map(|&id| (step, id)));
            }
        }
        Ok(ControlFlow::Continue(()))
    })?;
    trains.iter_mut().for_each(|train| train.sort_unstable());
    Ok(trains)
}

/// In order.
fn unshared<'a>(ours: &'a [(u64, u32)], theirs: &'a [(u64, u32)]) -> Vec<&'a (u64, u32)> {
    let only = |own: &'a [(u64, u32)], other: &'a [(u64, u32)]| {
        own.iter().filter(move |spike| other.binary_search(spike).is_err())
    };
    let mut spikes = Vec::from_iter(only(ours, theirs).chain(only(theirs, ours)));
    spikes.sort_unstable();
    spikes
}

pub(super) fn words(shape: &Shape, engine: &mut dyn Engine, field: Field) -> Result<Vec<u32>> {
    let pieces = field.pieces(shape).map(|piece| engine.save(field, piece));
    Ok(pieces.collect::<Result<Vec<_>>>()?.concat())
}
