//! Each test is written once, and the harness runs it on every engine.

mod by_hand;
mod equations;
mod repeatable;

use std::ops::ControlFlow;

use super::cpu::{CpuEngine, CpuSettings};
use super::gpu::{GpuEngine, GpuSettings, KernelShape, adapters};
use super::{Engine, Field};
use crate::circuit::{Drive, Network, Parameters, Population};

/// A 6 × 10 grid with 37 cells in a cluster: nothing divides evenly.
pub(super) fn odd_network() -> Parameters {
    Parameters { grid: [6, 10], cells_per_cluster: 37, ..Parameters::default() }
}

/// Rates that sweep past the OKR's, so that every population fires.
pub(super) fn lively_drive(steps: usize) -> Vec<Drive> {
    let drive = |step: usize| {
        let rate_hz = 60.0 * (step % 101) as f64 / 100.0;
        let olive_hz = if step % 50 == 9 { 1000.0 } else { 0.0 };
        Drive {
            stimulus_hz: rate_hz,
            stimulus_fibres: 2,
            background_hz: 5.0,
            nucleus_hz: rate_hz,
            olive_hz,
        }
    };
    (0..steps).map(drive).collect()
}

fn cpu(
    parameters: &Parameters,
    seed: u64,
    adjust: impl FnOnce(&mut CpuSettings),
) -> Box<dyn Engine> {
    let mut settings = CpuSettings { threads: 2, ..CpuSettings::tuned(&parameters.shape(), 2) };
    adjust(&mut settings);
    Box::new(CpuEngine::new(&Network::new(parameters), seed, settings).unwrap())
}

/// Fails, and does not skip, where there is no adapter.
pub(super) fn gpu<'a>(
    parameters: &Parameters,
    seed: u64,
    adjust: impl FnOnce(GpuSettings<'a>) -> GpuSettings<'a>,
) -> GpuEngine {
    let settings = GpuSettings::tuned(&parameters.shape(), adapters::find(None).unwrap());
    GpuEngine::new(&Network::new(parameters), seed, adjust(settings)).unwrap()
}

fn on_every_engine(parameters: &Parameters, mut test: impl FnMut(&mut dyn Engine)) {
    let shaped =
        |kernel| Box::new(gpu(parameters, 1, |settings| GpuSettings { kernel, ..settings }));
    for mut engine in
        [cpu(parameters, 1, |_| {}), shaped(KernelShape::Software), shaped(KernelShape::Hardware)]
    {
        // Shown only on a failure.
        println!("on {}", engine.adapter());
        test(&mut *engine);
    }
}

/// The sorted ids of each population, and then of the nucleus's fibres.
type Step = [Vec<u32>; 7];
const MOSSY: usize = 6;

pub(super) fn spikes(engine: &mut dyn Engine, drive: &[Drive]) -> Vec<Step> {
    let (start, mut steps) = (engine.step(), Vec::new());
    let outcome = engine.advance(drive, &mut |batch| {
        assert_eq!(batch.first_step, start + steps.len() as u64);
        for offset in 0..batch.steps() {
            steps.push(std::array::from_fn(|index| {
                let of_cells = Population::ALL.get(index).map(|&each| batch.at(each, offset));
                let mut ids = of_cells.unwrap_or(batch.mossy_at(offset)).to_vec();
                ids.sort_unstable();
                ids
            }));
        }
        Ok(ControlFlow::Continue(()))
    });
    outcome.unwrap();
    assert_eq!(steps.len(), drive.len());
    steps
}

pub(super) fn state(engine: &mut dyn Engine) -> Vec<Vec<f32>> {
    Field::ALL.iter().map(|&field| engine.save(field).unwrap()).collect()
}

fn restore(engine: &mut dyn Engine, step: u64, state: &[Vec<f32>]) {
    engine.restore(step, &mut |field| Ok(state[field as usize].clone())).unwrap();
}
