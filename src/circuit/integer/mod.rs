//! The constants in fixed point. The layouts are those of `shaders/integer/membrane.wgsl`.
//!
//! Every number is a fraction from −1 to 1 of its full scale: in 16 bits for a granule cell, and
//! in 32 for the other cells and for a cluster's inhibition. `fit` chooses the scales.

mod blame;
mod fit;

use bytemuck::{Pod, Zeroable};

use super::Population::{self, Granule};
use super::arithmetic::{Codec, Quantity};
use super::constants::Membrane;
pub(crate) use fit::Demand;

/// What 1 is in 16 bits, and in 32.
const NARROW: f64 = 32_768.0;
const WIDE: f64 = 2_147_483_648.0;

/// The granule cells' second trace, which is held in a moving [`Frame`].
const NMDA: usize = 1;

/// A [`Membrane`] in the units of its population's `Scale`.
#[repr(C)]
#[derive(Debug, Clone, Copy, PartialEq, Eq, Pod, Zeroable)]
pub(crate) struct CellType {
    /// The conductance of each trace at its full scale.
    pub excitation: [i32; 4],
    pub inhibition: [i32; 4],
    pub decay: [i32; 4],
    /// What one spike adds to each trace.
    pub spike: [i32; 4],
    pub threshold: i32,
    pub rest: i32,
    pub leak: i32,
    /// For granule cells, what is left of it beside leak × E_inh, with 30 fractional bits.
    pub drive: i32,
    pub inhibitory_reversal: i32,
    pub ahp: i32,
    pub ahp_reversal: i32,
    pub ahp_decay: i32,
    pub resets: i32,
    /// Conductances are fractions of 2 to this power.
    pub doublings: u32,
    /// For granule cells, from a cluster's conductance to a cell's. For the others, from a sum of
    /// learned weights to a trace.
    pub shift: u32,
    /// The most of a granule cell's conductance that its cluster may take.
    pub most_shared: i32,
}

/// A slow trace of 16 bits would lose too much if it were rounded at every step. So it stands
/// still, while each step's spikes count for more and its gain fades, and it takes the decay of
/// many steps at once.
#[repr(C)]
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Pod, Zeroable)]
pub(crate) struct Frame {
    /// What one spike adds, in the even and the odd step.
    pub spike: [i32; 2],
    /// The factor on the gain, where 32,768 is 1.
    pub fade: [i32; 2],
    /// The decay to take before the even step, or 0 for none.
    pub renewal: i32,
}

/// The units of one population.
#[derive(Debug, Clone, Copy, PartialEq)]
struct Scale {
    /// V's full scale, and the least and most that it can reach.
    full_mv: f64,
    reach_mv: [f64; 2],
    /// Conductances per capacitance have a full scale of 2 to this power, per ms.
    doublings: u32,
    /// What one spike adds to each trace.
    spike: [f64; 4],
    shift: u32,
}

/// The units in which a scenario runs.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Scales {
    /// By `Population as usize`.
    populations: [Scale; 6],
    /// As `Scale::doublings`, for a cluster's leak and inhibition.
    cluster_doublings: u32,
    most_shared: i32,
    nmda_tau_ms: f64,
    /// Steps from one renewal of the frame to the next. Even.
    pub(super) frame_steps: u64,
    /// The most mossy spikes that a granule cell may get in a step, on average.
    pub most_input: f64,
}

/// The nearest whole number that keeps clear of ±`one`, whose square would overflow.
fn fixed(fraction: f64, one: f64) -> i32 {
    (fraction * one).round().clamp(1.0 - one, one - 1.0) as i32
}

fn decay(tau_ms: f64) -> f64 {
    libm::exp(-1.0 / tau_ms)
}

fn two_to(power: u32) -> f64 {
    libm::ldexp(1.0, power as i32)
}

/// What 1 is in a quantity.
fn one(population: Population, quantity: Quantity) -> f64 {
    let is_of_cluster = matches!(quantity, Quantity::Trace(2..));
    if population == Granule && !is_of_cluster { NARROW } else { WIDE }
}

impl Scales {
    /// Whether both give the same spikes.
    pub fn rounds_like(&self, other: &Self) -> bool {
        *self == Self { most_input: self.most_input, ..other.clone() }
    }

    /// How many times a granule cell's step is doubled.
    pub fn granule_doublings(&self) -> u32 {
        self.populations[Granule as usize].doublings
    }

    pub(super) fn cell_type(&self, population: Population, membrane: &Membrane) -> CellType {
        let scale = &self.populations[population as usize];
        let own = one(population, Quantity::Voltage);
        let voltage = |mv: f64| fixed(mv / scale.full_mv, own);
        let full = two_to(scale.doublings);
        let shared = if population == Granule { two_to(self.cluster_doublings) } else { full };
        let trace_one = |trace| one(population, Quantity::Trace(trace));
        let gains = |gains: [f64; 4]| {
            std::array::from_fn(|trace| {
                let (one, spike) = (trace_one(trace), scale.spike[trace].max(1.0));
                fixed(gains[trace] * one / spike / if one == own { full } else { shared }, one)
            })
        };
        let drive = match population {
            Granule => (membrane.drive - membrane.leak * membrane.inhibitory_reversal) / 2.0,
            _ => membrane.drive,
        };
        CellType {
            excitation: gains(membrane.excitation),
            inhibition: gains(membrane.inhibition),
            decay: std::array::from_fn(|at| fixed(decay(membrane.tau_ms[at]), trace_one(at))),
            spike: scale.spike.map(|spike| spike as i32),
            // Rounded down, a whole V is above it exactly when it is above θ.
            threshold: fixed((membrane.threshold / scale.full_mv * own).floor() / own, own),
            rest: voltage(membrane.rest),
            leak: fixed(membrane.leak / shared, WIDE),
            drive: fixed(drive / scale.full_mv / full, WIDE),
            inhibitory_reversal: voltage(membrane.inhibitory_reversal),
            ahp: fixed(membrane.ahp / full, own),
            ahp_reversal: voltage(membrane.ahp_reversal),
            ahp_decay: fixed(decay(membrane.ahp_tau_ms), own),
            resets: membrane.resets.into(),
            doublings: scale.doublings,
            shift: scale.shift,
            most_shared: self.most_shared,
        }
    }

    /// How far the frame has moved by the end of `step`.
    fn growth(&self, step: u64) -> f64 {
        libm::exp((step % self.frame_steps) as f64 / self.nmda_tau_ms)
    }

    pub(super) fn frame(&self, pair: u64) -> Frame {
        let growth = [2 * pair, 2 * pair + 1].map(|step| self.growth(step));
        let spike = self.populations[Granule as usize].spike[NMDA];
        let renewal = fixed(decay(self.nmda_tau_ms / self.frame_steps as f64), NARROW).max(1);
        Frame {
            spike: growth.map(|growth| (spike * growth).round() as i32),
            fade: growth.map(|growth| (NARROW / growth).round() as i32),
            renewal: if (2 * pair).is_multiple_of(self.frame_steps) { renewal } else { 0 },
        }
    }

    /// Values from another run are cut off where they could make a later sum overflow.
    pub(super) fn codec(&self, population: Population, quantity: Quantity, step: u64) -> Codec {
        let (scale, one) = (&self.populations[population as usize], one(population, quantity));
        match quantity {
            Quantity::Voltage => {
                let unit = scale.full_mv / one;
                // With room for the rounding of the steps.
                let [least, most] = [(0, -1.0), (1, 1.0)].map(|(end, outwards)| {
                    (scale.reach_mv[end] / unit + outwards * one / 64.0).round()
                });
                Codec::Fixed { unit, least, most }
            }
            Quantity::Ahp => Codec::Fixed { unit: 1.0 / (one - 1.0), least: 0.0, most: one - 1.0 },
            Quantity::Trace(trace) => {
                let is_framed = (population, trace) == (Granule, NMDA);
                let growth = if is_framed { self.growth(step.wrapping_sub(1)) } else { 1.0 };
                let unit = 1.0 / (scale.spike[trace].max(1.0) * growth);
                Codec::Fixed { unit, least: 0.0, most: one - 1.0 }
            }
        }
    }
}
