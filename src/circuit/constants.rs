//! The parameters as the equations want them: per step and per unit capacitance.

use std::ops::Range;

use super::Population::{self, Basket, Golgi, Granule, Nucleus, Olive, Purkinje};
use super::parameters::{Cell, Parameters, PerProjection, Weight};
use crate::error::BadKey;

const PUBLISHED_FAN_IN: f64 = 28_800.0;
const PUBLISHED_CELLS_PER_CLUSTER: f64 = 100.0;
const PUBLISHED_PURKINJE_CELLS: f64 = 16.0;

/// One population's membrane, and the synaptic traces that `TARGETS` gives it.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Membrane {
    /// ḡ × weight × share / C of each excitatory trace, and 0 for the others.
    pub excitation: [f64; 4],
    /// The same for inhibitory traces.
    pub inhibition: [f64; 4],
    /// 0 where there is no trace.
    pub tau_ms: [f64; 4],
    /// Infinite for cells that are silenced.
    pub threshold: f64,
    /// E_L
    pub rest: f64,
    /// g_L / C
    pub leak: f64,
    /// (g_L·E_L + I) / C
    pub drive: f64,
    pub inhibitory_reversal: f64,
    /// ḡ_ahp / C
    pub ahp: f64,
    /// ḡ_ahp·E_ahp / C
    pub ahp_drive: f64,
    pub ahp_reversal: f64,
    pub ahp_tau_ms: f64,
    pub resets: bool,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Constants([Membrane; 6]);

/// What a drug, a lesion or a light does to the network for a while.
#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct Lesion {
    /// Projections, each with a factor on its weight.
    pub factors: Vec<(String, f64)>,
    /// Populations, each with a current in pA on top of its own.
    pub currents_pa: Vec<(Population, f64)>,
    /// Populations whose cells integrate but never spike.
    pub silenced: Vec<Population>,
}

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

impl Membrane {
    fn without_synapses(cell: &Cell, population: Population, lesion: &Lesion) -> Self {
        let per_capacitance = |value: f64| value / cell.capacitance_pf;
        let injected = lesion.currents_pa.iter().filter(|(target, _)| *target == population);
        let current_pa = injected.fold(cell.current_pa, |sum, (_, current)| sum + current);
        let is_silenced = lesion.silenced.contains(&population);
        Self {
            excitation: [0.0; 4],
            inhibition: [0.0; 4],
            tau_ms: [0.0; 4],
            threshold: if is_silenced { f64::INFINITY } else { cell.threshold_mv },
            rest: cell.leak_reversal_mv,
            leak: per_capacitance(cell.leak_ns),
            drive: per_capacitance(cell.leak_ns * cell.leak_reversal_mv + current_pa),
            inhibitory_reversal: cell.inhibitory_reversal_mv,
            ahp: per_capacitance(cell.ahp_ns),
            ahp_drive: per_capacitance(cell.ahp_ns * cell.ahp_reversal_mv),
            ahp_reversal: cell.ahp_reversal_mv,
            ahp_tau_ms: cell.ahp_tau_ms,
            resets: cell.resets,
        }
    }

    /// What a trace of one spike conducts.
    pub fn gain(&self, trace: usize) -> f64 {
        self.excitation[trace] + self.inhibition[trace]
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
    pub fn intact(parameters: &Parameters) -> Self {
        Self::new(parameters, &Lesion::default())
    }

    pub fn new(parameters: &Parameters, lesion: &Lesion) -> Self {
        let mut parameters = parameters.clone();
        for (name, weight) in parameters.weights.named_mut() {
            let factors = lesion.factors.iter().filter(|(projection, _)| projection == name);
            factors.for_each(|(_, factor)| weight.0 *= factor);
        }
        let all = &parameters.cells;
        let cells =
            [&all.granule, &all.golgi, &all.purkinje, &all.basket, &all.nucleus, &all.olive];
        let mut membranes = Population::ALL
            .map(|each| Membrane::without_synapses(cells[each as usize], each, lesion));
        let weights = weights_at_size(&parameters);
        let projections = TARGETS.named().zip(weights.named()).zip(parameters.synapses.named());
        for (((_, target), (_, weight)), (_, kinetics)) in projections {
            let membrane = &mut membranes[target.population as usize];
            let peak =
                kinetics.peak_ns * weight.0 / cells[target.population as usize].capacitance_pf;
            let gains =
                if target.inhibits { &mut membrane.inhibition } else { &mut membrane.excitation };
            for (trace, (share, tau_ms)) in
                target.traces.clone().zip(kinetics.shares.iter().zip(&kinetics.tau_ms))
            {
                gains[trace] = peak * share;
                membrane.tau_ms[trace] = *tau_ms;
            }
        }
        Self(membranes)
    }

    pub fn of(&self, population: Population) -> &Membrane {
        &self.0[population as usize]
    }

    /// Refuses values that floats of 32 bits cannot hold.
    pub fn check(&self) -> Result<(), BadKey> {
        const CURE: &str = "divided by the cell's capacitance_pf, must stay below 3e38";
        let fits = |value: f64| (value as f32).is_finite();
        for population in Population::ALL {
            let Membrane { leak, drive, ahp, ahp_drive, .. } = *self.of(population);
            if ![leak, drive, ahp, ahp_drive].into_iter().all(fits) {
                let problem = format!("too large; each conductance and current, {CURE}");
                return Err(BadKey::new(format!("network.cells.{}", population.name()), problem));
            }
        }
        for (name, target) in TARGETS.named() {
            if !target.traces.clone().all(|trace| fits(self.of(target.population).gain(trace))) {
                let problem = format!("too large; the weight times its synapse's peak_ns, {CURE}");
                return Err(BadKey::new(format!("network.weights.{name}"), problem));
            }
        }
        Ok(())
    }
}
