//! Each test is written once, and the harness runs it on every engine in both arithmetics.

mod by_hand;
mod equations;
mod integers;
mod repeatable;
mod tallies;
mod zones;

use std::ops::ControlFlow;

use super::cpu::{self, CpuSettings};
use super::gpu::{GpuEngine, GpuSettings, KernelShape, adapters};
use super::verify::words;
use super::{Codecs, Engine, Field, Stretch, Tallying, Watch, copy_state};
use crate::circuit::ArithmeticChoice::{self, Float, Integer};
use crate::circuit::integer::{Demand, Scales};
use crate::circuit::{Arithmetic, Drive, Drives, Network, Parameters, Population, Shape, Window};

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

/// Integers have room for the rates of `lively_drive`, and for single volleys.
pub(super) fn drawn(parameters: &Parameters, arithmetic: ArithmeticChoice) -> Network {
    let demand = Demand { input: 0.2, ..Demand::default() };
    let arithmetic = match arithmetic {
        Float => Arithmetic::Float,
        _ => Arithmetic::Integer(Box::new(Scales::fit(parameters, &[demand]).unwrap())),
    };
    Network::new(parameters, arithmetic, Window::PUBLISHED, parameters.wiring.granule_fibres)
}

pub(super) fn cpu(
    network: &Network,
    seed: u64,
    adjust: impl FnOnce(&mut CpuSettings),
) -> Box<dyn Engine> {
    let mut settings = CpuSettings { threads: 2, ..CpuSettings::tuned(&network.shape, 2) };
    adjust(&mut settings);
    cpu::open(network, seed, settings).unwrap()
}

/// Fails, and does not skip, where there is no adapter.
pub(super) fn gpu(
    network: &Network,
    seed: u64,
    adjust: impl FnOnce(GpuSettings<'static>) -> GpuSettings<'static>,
) -> GpuEngine<'static> {
    let settings = GpuSettings::tuned(adapters::find(None).unwrap());
    GpuEngine::new(network, seed, adjust(settings), &|| Ok(())).unwrap()
}

fn on_engines_of(network: &Network, mut test: impl FnMut(&Network, &mut dyn Engine)) {
    let shaped = |kernel| Box::new(gpu(network, 1, |settings| GpuSettings { kernel, ..settings }));
    for mut engine in
        [cpu(network, 1, |_| {}), shaped(KernelShape::Software), shaped(KernelShape::Hardware)]
    {
        // Shown only on a failure.
        println!("in {}s on {}", network.arithmetic.name(), engine.adapter());
        test(network, &mut *engine);
    }
}

fn on_every_engine(parameters: &Parameters, mut test: impl FnMut(&Network, &mut dyn Engine)) {
    for arithmetic in [Integer, Float] {
        on_engines_of(&drawn(parameters, arithmetic), &mut test);
    }
}

/// The sorted ids of each population, and then of the nucleus's fibres.
pub(super) type Step = [Vec<u32>; 7];
const MOSSY: usize = 6;

/// Watched and tallied.
pub(super) fn spikes(network: &Network, engine: &mut dyn Engine, drive: &[Drive]) -> Vec<Step> {
    let drives = &Drives::alike(&network.shape, drive.iter().copied());
    spikes_of(
        engine,
        Stretch { watch: &Watch::All, tallying: Tallying::On, ..Stretch::plain(drives) },
    )
}

pub(super) fn spikes_of(engine: &mut dyn Engine, stretch: Stretch) -> Vec<Step> {
    let (start, mut steps) = (engine.step(), Vec::new());
    let outcome = engine.advance(stretch, &mut |batch| {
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
    assert_eq!(steps.len(), stretch.drives.steps());
    steps
}

/// Each field's words, and the recent spikes.
pub(super) type State = (Vec<Vec<u32>>, Vec<Vec<u32>>);

pub(super) fn state(shape: &Shape, engine: &mut dyn Engine) -> State {
    let fields = Field::all(shape).map(|field| words(shape, engine, field).unwrap()).collect();
    (fields, engine.recent_spikes().unwrap())
}

fn restore(shape: &Shape, engine: &mut dyn Engine, step: u64, (fields, recent): &State) {
    engine.restart(step, recent).unwrap();
    for (field, words) in Field::all(shape).zip(fields) {
        engine.restore(field, 0, words).unwrap();
    }
}

/// As the equations have them.
fn values(network: &Network, engine: &mut dyn Engine, field: Field) -> Vec<f64> {
    let (codecs, shape) = (Codecs::new(&network.arithmetic, engine.step()), &network.shape);
    let words = words(shape, engine, field).unwrap().into_iter().enumerate();
    words.map(|(index, word)| codecs.of(field, shape, index).decode(word)).collect()
}
