//! The parameters as the kernels want them: per step, per unit capacitance, in 32 bits.
//! The layouts are those of `shaders/constants.wgsl`.

use bytemuck::{Pod, Zeroable};

use super::Population;
use super::parameters::{Cell, Kinetics, Parameters, Weight};
use crate::error::BadKey;

const PUBLISHED_FAN_IN: f64 = 28_800.0;
const PUBLISHED_CELLS_PER_CLUSTER: f64 = 100.0;
const PUBLISHED_PURKINJE_CELLS: f64 = 16.0;

#[repr(C)]
#[derive(Debug, Clone, Copy, PartialEq, Pod, Zeroable)]
pub(crate) struct Membrane {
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
    pub ahp_reversal: f32,
    pub ahp_decay: f32,
    /// 1 if a spike resets V, else 0.
    pub resets: f32,
    pub padding: [f32; 3],
}

/// Up to four traces; those unused have no gain.
#[repr(C)]
#[derive(Debug, Clone, Copy, PartialEq, Pod, Zeroable)]
pub(crate) struct Synapse {
    /// ḡ × weight × share / C
    pub gain: [f32; 4],
    /// e^(−1/τ)
    pub decay: [f32; 4],
}

#[repr(C)]
#[derive(Debug, Clone, Copy, PartialEq, Pod, Zeroable)]
pub(crate) struct Constants {
    pub granule: Membrane,
    pub golgi: Membrane,
    pub purkinje: Membrane,
    pub basket: Membrane,
    pub nucleus: Membrane,
    pub olive: Membrane,
    pub mossy_to_granule: Synapse,
    pub golgi_to_granule: Synapse,
    pub granule_to_golgi: Synapse,
    pub granule_to_purkinje: Synapse,
    pub granule_to_basket: Synapse,
    pub basket_to_purkinje: Synapse,
    pub mossy_to_nucleus: Synapse,
    pub purkinje_to_nucleus: Synapse,
    pub input_to_olive: Synapse,
    pub nucleus_to_olive: Synapse,
}

fn decay(tau_ms: f64) -> f32 {
    (-1.0 / tau_ms).exp() as f32
}

impl Membrane {
    fn new(cell: &Cell, silenced: bool) -> Self {
        let per_capacitance = |value: f64| (value / cell.capacitance_pf) as f32;
        Self {
            threshold: if silenced { f32::MAX } else { cell.threshold_mv as f32 },
            rest: cell.leak_reversal_mv as f32,
            leak: per_capacitance(cell.leak_ns),
            drive: per_capacitance(cell.leak_ns * cell.leak_reversal_mv + cell.current_pa),
            inhibitory_reversal: cell.inhibitory_reversal_mv as f32,
            ahp: per_capacitance(cell.ahp_ns),
            ahp_reversal: cell.ahp_reversal_mv as f32,
            ahp_decay: decay(cell.ahp_tau_ms),
            resets: cell.resets.into(),
            padding: [0.0; 3],
        }
    }
}

impl Synapse {
    fn new(kinetics: &Kinetics, Weight(weight): Weight, size_factor: f64, target: &Cell) -> Self {
        let mut synapse = Self::zeroed();
        let peak = kinetics.peak_ns * weight * size_factor / target.capacitance_pf;
        for (trace, (share, tau_ms)) in kinetics.shares.iter().zip(&kinetics.tau_ms).enumerate() {
            synapse.gain[trace] = (peak * share) as f32;
            synapse.decay[trace] = decay(*tau_ms);
        }
        synapse
    }
}

impl Constants {
    /// The cells of a `silenced` population integrate but never spike.
    pub fn new(parameters: &Parameters, silenced: &[Population]) -> Self {
        let Parameters { cells, weights, synapses, .. } = parameters;
        let shape = parameters.shape();
        // These factors keep the rates of the published network at other sizes.
        let fan_in = PUBLISHED_FAN_IN / (shape.rows_per_purkinje() * shape.cells_per_row()) as f64;
        let cluster = PUBLISHED_CELLS_PER_CLUSTER / shape.cells_per_cluster as f64;
        let purkinje = PUBLISHED_PURKINJE_CELLS / shape.purkinje_cells() as f64;

        let membrane = |cell, population| Membrane::new(cell, silenced.contains(&population));
        macro_rules! synapse {
            ($name:ident, $size_factor:expr, $target:ident) => {
                Synapse::new(&synapses.$name, weights.$name, $size_factor, &cells.$target)
            };
        }
        Self {
            granule: membrane(&cells.granule, Population::Granule),
            golgi: membrane(&cells.golgi, Population::Golgi),
            purkinje: membrane(&cells.purkinje, Population::Purkinje),
            basket: membrane(&cells.basket, Population::Basket),
            nucleus: membrane(&cells.nucleus, Population::Nucleus),
            olive: membrane(&cells.olive, Population::Olive),
            mossy_to_granule: synapse!(mossy_to_granule, 1.0, granule),
            golgi_to_granule: synapse!(golgi_to_granule, 1.0, granule),
            granule_to_golgi: synapse!(granule_to_golgi, cluster, golgi),
            granule_to_purkinje: synapse!(granule_to_purkinje, fan_in, purkinje),
            granule_to_basket: synapse!(granule_to_basket, fan_in, basket),
            basket_to_purkinje: synapse!(basket_to_purkinje, 1.0, purkinje),
            mossy_to_nucleus: synapse!(mossy_to_nucleus, 1.0, nucleus),
            purkinje_to_nucleus: synapse!(purkinje_to_nucleus, purkinje, nucleus),
            input_to_olive: synapse!(input_to_olive, 1.0, olive),
            nucleus_to_olive: synapse!(nucleus_to_olive, 1.0, olive),
        }
    }

    /// Refuses values that 32 bits cannot hold.
    pub fn check(&self) -> Result<(), BadKey> {
        const CURE: &str = "divided by the cell's capacitance_pf must stay below 3e38";
        let (membranes, synapses) =
            bytemuck::bytes_of(self).split_at(std::mem::offset_of!(Self, mossy_to_granule));
        let first_overflow = |bytes: &[u8], size: usize| {
            let floats: &[f32] = bytemuck::cast_slice(bytes);
            floats.iter().position(|value| !value.is_finite()).map(|at| at * 4 / size)
        };
        if let Some(index) = first_overflow(membranes, size_of::<Membrane>()) {
            let key = format!("network.cells.{}", Population::ALL[index].name());
            return Err(BadKey::new(
                key,
                format!("too large; each conductance and current {CURE}"),
            ));
        }
        match first_overflow(synapses, size_of::<Synapse>()) {
            None => Ok(()),
            Some(index) => {
                let names: Vec<_> =
                    Parameters::default().weights.named().map(|(name, _)| name).collect();
                let key = format!("network.weights.{}", names[index]);
                Err(BadKey::new(key, format!("too large; the weight times peak_ns, {CURE}")))
            }
        }
    }
}
