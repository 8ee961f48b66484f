//! The parameters as the kernels want them: per step, per unit capacitance, in 32 bits.
//! The layouts are those of `shaders/constants.wgsl`.

use std::ops::Range;

use bytemuck::{Pod, Zeroable};

use super::Population::{self, Basket, Golgi, Granule, Nucleus, Olive, Purkinje};
use super::parameters::{Cell, Parameters, PerProjection, Weight};
use crate::error::BadKey;

const PUBLISHED_FAN_IN: f64 = 28_800.0;
const PUBLISHED_CELLS_PER_CLUSTER: f64 = 100.0;
const PUBLISHED_PURKINJE_CELLS: f64 = 16.0;

/// One population's membrane, and the synaptic traces that `TARGETS` gives it.
#[repr(C)]
#[derive(Debug, Clone, Copy, PartialEq, Pod, Zeroable)]
pub(crate) struct CellType {
    /// ḡ × weight × share / C of each excitatory trace, and 0 for the others.
    pub excitation: [f32; 4],
    /// The same for inhibitory traces.
    pub inhibition: [f32; 4],
    /// e^(−1/τ) of each trace.
    pub decay: [f32; 4],
    pub threshold: f32,
    /// E_L
    pub rest: f32,
    /// g_L / C
    pub leak: f32,
    /// (g_L·E_L + I) / C
    pub drive: f32,
    pub inhibitory_reversal: f32,
    /// ḡ_ahp / C
    pub ahp: f32,
    /// ḡ_ahp·E_ahp / C
    pub ahp_drive: f32,
    pub ahp_decay: f32,
    /// 1 if a spike resets V, else 0.
    pub resets: f32,
    pub padding: [f32; 3],
}

#[repr(C)]
#[derive(Debug, Clone, Copy, PartialEq, Pod, Zeroable)]
pub(crate) struct Constants([CellType; 6]);

/// Where a projection ends.
struct Target {
    population: Population,
    traces: Range<usize>,
    inhibits: bool,
}

const fn excites(population: Population, traces: Range<usize>) -> Target {
    Target { population, traces, inhibits: false }
}

const fn inhibits(population: Population, traces: Range<usize>) -> Target {
    Target { population, traces, inhibits: true }
}

const TARGETS: PerProjection<Target> = PerProjection {
    mossy_to_granule: excites(Granule, 0..2),
    golgi_to_granule: inhibits(Granule, 2..4),
    granule_to_golgi: excites(Golgi, 0..3),
    granule_to_purkinje: excites(Purkinje, 0..1),
    basket_to_purkinje: inhibits(Purkinje, 1..2),
    granule_to_basket: excites(Basket, 0..1),
    mossy_to_nucleus: excites(Nucleus, 0..2),
    purkinje_to_nucleus: inhibits(Nucleus, 2..3),
    input_to_olive: excites(Olive, 0..1),
    nucleus_to_olive: inhibits(Olive, 1..2),
};

fn decay(tau_ms: f64) -> f32 {
    (-1.0 / tau_ms).exp() as f32
}

impl CellType {
    fn without_synapses(cell: &Cell, silenced: bool) -> Self {
        let per_capacitance = |value: f64| (value / cell.capacitance_pf) as f32;
        Self {
            threshold: if silenced { f32::MAX } else { cell.threshold_mv as f32 },
            rest: cell.leak_reversal_mv as f32,
            leak: per_capacitance(cell.leak_ns),
            drive: per_capacitance(cell.leak_ns * cell.leak_reversal_mv + cell.current_pa),
            inhibitory_reversal: cell.inhibitory_reversal_mv as f32,
            ahp: per_capacitance(cell.ahp_ns),
            ahp_drive: per_capacitance(cell.ahp_ns * cell.ahp_reversal_mv),
            ahp_decay: decay(cell.ahp_tau_ms),
            resets: cell.resets.into(),
            ..Self::zeroed()
        }
    }
}

/// The weights, rescaled so that a network of any size keeps the published one's rates.
pub(crate) fn weights_at_size(parameters: &Parameters) -> PerProjection<Weight> {
    let shape = parameters.shape();
    let fan_in = (shape.rows_per_purkinje() * shape.cells_per_row()) as f64;
    let mut weights = parameters.weights.clone();
    weights.granule_to_purkinje.0 *= PUBLISHED_FAN_IN / fan_in;
    weights.granule_to_basket.0 *= PUBLISHED_FAN_IN / fan_in;
    weights.granule_to_golgi.0 *= PUBLISHED_CELLS_PER_CLUSTER / shape.cells_per_cluster as f64;
    weights.purkinje_to_nucleus.0 *= PUBLISHED_PURKINJE_CELLS / shape.purkinje_cells() as f64;
    weights
}

impl Constants {
    /// The cells of a `silenced` population integrate but never spike.
    pub fn new(parameters: &Parameters, silenced: &[Population]) -> Self {
        let all = &parameters.cells;
        let cells =
            [&all.granule, &all.golgi, &all.purkinje, &all.basket, &all.nucleus, &all.olive];
        let mut types = Population::ALL
            .map(|each| CellType::without_synapses(cells[each as usize], silenced.contains(&each)));
        let weights = weights_at_size(parameters);
        let projections = TARGETS.named().zip(weights.named()).zip(parameters.synapses.named());
        for (((_, target), (_, weight)), (_, kinetics)) in projections {
            let cell_type = &mut types[target.population as usize];
            let peak =
                kinetics.peak_ns * weight.0 / cells[target.population as usize].capacitance_pf;
            let gains =
                if target.inhibits { &mut cell_type.inhibition } else { &mut cell_type.excitation };
            for (trace, (share, tau_ms)) in
                target.traces.clone().zip(kinetics.shares.iter().zip(&kinetics.tau_ms))
            {
                gains[trace] = (peak * share) as f32;
                cell_type.decay[trace] = decay(*tau_ms);
            }
        }
        Self(types)
    }

    pub fn of(&self, population: Population) -> &CellType {
        &self.0[population as usize]
    }

    /// Refuses values that 32 bits cannot hold.
    pub fn check(&self) -> Result<(), BadKey> {
        const CURE: &str = "divided by the cell's capacitance_pf, must stay below 3e38";
        for population in Population::ALL {
            let CellType { leak, drive, ahp, ahp_drive, .. } = self.of(population);
            if ![leak, drive, ahp, ahp_drive].iter().all(|value| value.is_finite()) {
                let problem = format!("too large; each conductance and current, {CURE}");
                return Err(BadKey::new(format!("network.cells.{}", population.name()), problem));
            }
        }
        for (name, target) in TARGETS.named() {
            let CellType { excitation, inhibition, .. } = self.of(target.population);
            if !target
                .traces
                .clone()
                .all(|trace| (excitation[trace] + inhibition[trace]).is_finite())
            {
                let problem = format!("too large; the weight times its synapse's peak_ns, {CURE}");
                return Err(BadKey::new(format!("network.weights.{name}"), problem));
            }
        }
        Ok(())
    }
}
