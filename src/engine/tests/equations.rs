//! The engines against the model written out plainly: doubles, `exp`, and a loop for each synapse.
//! The network is chaotic, so the plain model is given the engine's spikes and must agree on every
//! voltage and on every decision to spike.

use super::*;
use crate::circuit::Population::{Basket, Golgi, Granule, Nucleus, Olive, Purkinje};
use crate::circuit::{Cell, Kinetics, Mix, Noise, Wiring};

struct Projection {
    target: Population,
    inhibits: bool,
    weight: f64,
    kinetics: Kinetics,
    /// By cell, then by trace.
    traces: Vec<Vec<f64>>,
}

impl Projection {
    fn receive(&mut self, cell: usize, spikes: f64) {
        self.traces[cell].iter_mut().for_each(|trace| *trace += spikes);
    }

    fn conductance_then_decay(&mut self, cell: usize) -> f64 {
        let Kinetics { peak_ns, shares, tau_ms } = &self.kinetics;
        let traces = &mut self.traces[cell];
        let sum: f64 = shares.iter().zip(&*traces).map(|(share, trace)| share * trace).sum();
        traces.iter_mut().zip(tau_ms).for_each(|(trace, tau)| *trace *= (-1.0 / tau).exp());
        peak_ns * self.weight * sum
    }
}

fn projections(parameters: &Parameters) -> [Projection; 10] {
    let [rows, columns] = parameters.grid;
    let fan_in = 28_800.0 / (rows.min(9) * columns * parameters.cells_per_cluster) as f64;
    macro_rules! projection {
        ($name:ident, $target:expr, $inhibits:expr, $factor:expr) => {
            Projection {
                target: $target,
                inhibits: $inhibits,
                weight: parameters.weights.$name.0 * $factor,
                kinetics: parameters.synapses.$name.clone(),
                traces: vec![vec![0.0; 3]; parameters.shape().cells($target)],
            }
        };
    }
    [
        projection!(mossy_to_granule, Granule, false, 1.0),
        projection!(mossy_to_nucleus, Nucleus, false, 1.0),
        projection!(input_to_olive, Olive, false, 1.0),
        projection!(golgi_to_granule, Granule, true, 1.0),
        projection!(granule_to_golgi, Golgi, false, 100.0 / parameters.cells_per_cluster as f64),
        projection!(granule_to_purkinje, Purkinje, false, fan_in),
        projection!(granule_to_basket, Basket, false, fan_in),
        projection!(basket_to_purkinje, Purkinje, true, 1.0),
        projection!(purkinje_to_nucleus, Nucleus, true, 16.0 / (rows / 2) as f64),
        projection!(nucleus_to_olive, Olive, true, 1.0),
    ]
}

fn deliver(
    projections: &mut [Projection; 10],
    parameters: &Parameters,
    wiring: &Wiring,
    weights: &[f32],
    step: &Step,
) {
    let [
        ..,
        golgi_granule,
        granule_golgi,
        granule_purkinje,
        granule_basket,
        basket_purkinje,
        purkinje_nucleus,
        nucleus_olive,
    ] = projections;
    let ([rows, columns], size) = (parameters.grid, parameters.cells_per_cluster);
    let spiked =
        |population: Population| step[population as usize].iter().map(|&cell| cell as usize);
    for &cluster in spiked(Golgi).flat_map(|golgi| wiring.axons.of(golgi)) {
        (0..size).for_each(|cell| golgi_granule.receive(cluster as usize * size + cell, 1.0));
    }
    for granule in spiked(Granule) {
        for golgi in 0..rows * columns {
            let links =
                wiring.dendrites.of(golgi).iter().filter(|&&from| from as usize == granule / size);
            granule_golgi.receive(golgi, links.count() as f64);
        }
        for cell in 0..rows / 2 {
            let distance = (granule / size / columns).abs_diff(2 * cell);
            if distance.min(rows - distance) <= 4 {
                granule_purkinje.receive(cell, weights[granule].into());
                granule_basket.receive(cell, 1.0);
            }
        }
    }
    for cell in 0..rows / 2 {
        let heard = (cell..cell + 3)
            .filter(|basket| spiked(Basket).any(|each| each == basket % (rows / 2)));
        basket_purkinje.receive(cell, heard.count() as f64);
    }
    purkinje_nucleus.receive(0, spiked(Purkinje).count() as f64);
    nucleus_olive.receive(0, spiked(Nucleus).count() as f64);
}

fn integrate(cell: &Cell, voltage: f64, h: f64, [excitation, inhibition]: [f64; 2]) -> f64 {
    let total = cell.leak_ns + excitation + inhibition + cell.ahp_ns * h;
    let drive = cell.leak_ns * cell.leak_reversal_mv
        + inhibition * cell.inhibitory_reversal_mv
        + cell.ahp_ns * h * cell.ahp_reversal_mv
        + cell.current_pa;
    drive / total + (voltage - drive / total) * (-total / cell.capacitance_pf).exp()
}

/// How many of a granule cell's fibres spike, with seed 1.
fn mossy_input(network: &Network, step: u64, drive: Drive) -> impl Fn(usize) -> f64 {
    let (noise, shape, is_integer) =
        (Noise::new(1), network.shape, network.arithmetic.is_integer());
    let (keys, drives) = (noise.keys(step / 2), Drives::alike(&shape, [drive]));
    let mut thresholds = [drives.granule(0).thresholds(shape.granule_fibres, &Mix::default())];
    if is_integer {
        noise.narrow(step, &mut thresholds);
    }
    let hash = move |source: usize| {
        let counter = (source as u32).wrapping_mul(0x9E37_79B9).wrapping_add(keys[0]);
        let mixed = (counter ^ counter >> 16).wrapping_mul(0x21F0_AAAD);
        (mixed ^ mixed >> 15).wrapping_add(keys[1]).wrapping_mul(0x735A_2D97)
    };
    move |cell| {
        let (cluster, row) = (cell / shape.cells_per_cluster, cell % shape.cells_per_cluster);
        let (even, multiplier) = match is_integer {
            true => (
                hash(cluster * shape.cells_per_cluster.div_ceil(2) + row / 2) >> (row % 2 * 16),
                0x6409,
            ),
            false => (hash(cell), 0x915F_77F5),
        };
        let draw = [even, even.wrapping_mul(multiplier).wrapping_add(keys[2])][step as usize % 2];
        let is_below = |&&limit: &&i32| {
            if is_integer { (draw as i16) < limit as i16 } else { (draw as i32) < limit }
        };
        thresholds[0].iter().filter(is_below).count() as f64
    }
}

/// For each population: the largest error of V in mV, and whether any cell fired. A spike below
/// the threshold, or none above it, counts as an error of that distance.
pub(super) fn errors(
    parameters: &Parameters,
    network: &Network,
    engine: &mut dyn Engine,
    drive: &[Drive],
) -> [(f64, bool); 6] {
    let (shape, wiring, all) = (parameters.shape(), Wiring::draw(parameters), &parameters.cells);
    let types = [&all.granule, &all.golgi, &all.purkinje, &all.basket, &all.nucleus, &all.olive];
    let mut cells = Population::ALL
        .map(|each| vec![(types[each as usize].leak_reversal_mv, 0.0); shape.cells(each)]);
    let mut projections = projections(parameters);
    let weights = Vec::from_iter((0..shape.granule_cells()).map(|cell| (cell % 7) as f32 / 6.0));
    let mossy_weights = Vec::from_iter((0..100).map(|fibre| fibre as f32 / 40.0));
    engine.set_weights(Some(&weights), &mossy_weights).unwrap();

    let mut outcome = [(0.0_f64, false); 6];
    for &drive in drive {
        let input = mossy_input(network, engine.step(), drive);
        let step = spikes(network, engine, &[drive]).remove(0);
        let [mossy_granule, mossy_nucleus, input_olive, ..] = &mut projections;
        (0..shape.granule_cells()).for_each(|cell| mossy_granule.receive(cell, input(cell)));
        step[MOSSY]
            .iter()
            .for_each(|&fibre| mossy_nucleus.receive(0, mossy_weights[fibre as usize].into()));
        input_olive.receive(0, drive.olive_hz / 1000.0);

        let others = [Field::Golgi, Field::Output]
            .map(|field| values(network, engine, field).into_iter().step_by(5));
        let mut voltages = values(network, engine, Field::GranuleVoltage)
            .into_iter()
            .chain(others.into_iter().flatten());
        for (population, cell_type) in Population::ALL.into_iter().zip(types) {
            for (cell, (voltage, h)) in cells[population as usize].iter_mut().enumerate() {
                let mut conductances = [0.0; 2];
                for projection in projections.iter_mut().filter(|each| each.target == population) {
                    conductances[usize::from(projection.inhibits)] +=
                        projection.conductance_then_decay(cell);
                }
                *voltage = integrate(cell_type, *voltage, *h, conductances);
                let spiked = step[population as usize].contains(&(cell as u32));
                let above = *voltage - cell_type.threshold_mv;
                let (error, fired) = &mut outcome[population as usize];
                if spiked != (above > 0.0) {
                    *error = error.max(above.abs());
                }
                *h = if spiked { 1.0 } else { *h * (-1.0 / cell_type.ahp_tau_ms).exp() };
                if spiked && cell_type.resets {
                    *voltage = cell_type.leak_reversal_mv;
                }
                let off = (voltages.next().unwrap() - *voltage).abs();
                *error = if off.is_nan() { f64::INFINITY } else { error.max(off) };
                *fired |= spiked;
            }
        }
        deliver(&mut projections, parameters, &wiring, &weights, &step);
    }
    outcome
}

fn follow_the_equations(parameters: &Parameters) {
    on_every_engine(parameters, |network, engine| {
        let errors = errors(parameters, network, engine, &lively_drive(160));
        for (population, (error_mv, fired)) in Population::ALL.into_iter().zip(errors) {
            let is_narrow = population == Granule && network.arithmetic.is_integer();
            assert!(
                fired && error_mv < if is_narrow { 0.4 } else { 0.05 },
                "{population:?}: {errors:?}"
            );
        }
    });
}

#[test]
fn on_an_odd_grid() {
    follow_the_equations(&odd_network());
}

#[test]
fn under_strong_inhibition_and_without_resets() {
    let mut parameters =
        Parameters { grid: [22, 13], cells_per_cluster: 3, ..Parameters::default() };
    parameters.weights.golgi_to_granule.0 = 80.0;
    parameters.cells.granule.resets = false;
    parameters.cells.golgi.resets = false;
    parameters.wiring.granule_fibres = 7;
    follow_the_equations(&parameters);
}

#[test]
fn in_large_clusters() {
    let parameters = Parameters { grid: [2, 3], cells_per_cluster: 301, ..Parameters::default() };
    follow_the_equations(&parameters);
}
