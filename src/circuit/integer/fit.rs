//! Chooses scales that nothing can overflow, and works out the error that they leave.
//!
//! A trace of 32 bits has room for all its inputs to spike at every step for ever, at their
//! largest weights. So have a granule cell's own traces, if the finest scale allows it. Otherwise
//! they have room for the scenario's highest rates.

use super::{NARROW, NMDA, Scale, Scales, WIDE, blame, decay, two_to};
use crate::circuit::Population::{self, Basket, Golgi, Granule, Nucleus, Olive, Purkinje};
use crate::circuit::constants::Membrane;
use crate::circuit::weights::{MOSSY_WEIGHT_BITS, MOST_MOSSY_WEIGHT, MOST_PARALLEL_WEIGHT};
use crate::circuit::{Constants, Lesion, Parameters};
use crate::error::BadKey;

/// The span of V takes this much of its full scale, so that rounding cannot wrap it round.
const SPAN_SHARE: f64 = 0.95;

/// With fewer doublings than these, e^(−b) would be off by more than 1e-3 and 3e-4.
const NARROW_DOUBLINGS: [u32; 2] = [4, 6];
const LEAST_WIDE_DOUBLINGS: u32 = 5;
const MOST_WIDE_DOUBLINGS: u32 = 19;

/// A cluster's conductance is scaled down to at least this, beyond which e^(−b) is nil.
const LEAST_SHARED: f64 = 7.5;
/// A smaller step for a spike would be rounded by more than 1 % as the frame moves.
const LEAST_SPIKE: f64 = 50.0;
/// A granule cell's trace outgrows the room for the scenario's rates with a chance of e^(−this).
const SURPRISE: f64 = 35.0;

/// The error of V that is allowed, as a share of its span and in mV: for granule cells, and for
/// the others.
pub(super) const NARROW_ERROR: [f64; 2] = [0.05, 5.0];
pub(super) const WIDE_ERROR: [f64; 2] = [0.0025, 1.0];

/// What one phase asks of the cells.
#[derive(Debug, Clone, Default)]
pub(crate) struct Demand {
    /// The keys to blame for the lesion and for the input.
    pub keys: [String; 2],
    pub lesion: Lesion,
    /// The highest mean number of mossy spikes that a granule cell gets in one step.
    pub input: f64,
}

/// For each population, its error against the allowed one. Above 1 it does not fit.
pub(super) type Misfits = [f64; 6];

impl Scales {
    /// Fails with the key that is responsible.
    pub fn fit(parameters: &Parameters, demands: &[Demand]) -> Result<Self, BadKey> {
        let (scales, misfits) = Self::best(parameters, demands);
        match Population::ALL.into_iter().find(|&each| misfits[each as usize] > 1.0) {
            None => Ok(scales),
            Some(population) => Err(blame::fault(parameters, demands, population)),
        }
    }

    pub(super) fn best(parameters: &Parameters, demands: &[Demand]) -> (Self, Misfits) {
        let lesions = demands.iter().map(|demand| Constants::new(parameters, &demand.lesion));
        let all = Vec::from_iter(lesions.chain([Constants::intact(parameters)]));
        let extremes = Population::ALL
            .map(|each| Extremes::of(all.iter().map(|constants| constants.of(each))));
        let fits = Population::ALL.map(|each| wide(parameters, each, &extremes[each as usize]));
        let granule = |input| narrow(parameters, &extremes[Granule as usize], &fits, input);
        let for_any_rate = granule(parameters.wiring.granule_fibres as f64);
        let (scales, misfit) =
            if for_any_rate.0.granule_doublings() == NARROW_DOUBLINGS[0] && for_any_rate.1 <= 1.0 {
                for_any_rate
            } else {
                granule(demands.iter().map(|demand| demand.input).fold(0.0, f64::max))
            };
        let mut misfits = fits.map(|fit| fit.misfit);
        misfits[Granule as usize] = misfit;
        (scales, misfits)
    }
}

/// Of one population, over all phases. Those change only gains, currents and thresholds.
struct Extremes {
    /// With each trace's highest gain.
    membrane: Membrane,
    /// V stays between the reversal potentials, and the voltage that its current would hold.
    reach_mv: [f64; 2],
}

impl Extremes {
    fn of<'a>(mut membranes: impl Iterator<Item = &'a Membrane> + Clone) -> Self {
        let highest = |gain: fn(&Membrane) -> &[f64; 4]| {
            std::array::from_fn(|at| {
                membranes.clone().map(|each| gain(each)[at]).fold(0.0, f64::max)
            })
        };
        let (excitation, inhibition) = (highest(|of| &of.excitation), highest(|of| &of.inhibition));
        let voltages = membranes.clone().flat_map(|each| {
            [each.rest, each.inhibitory_reversal, each.ahp_reversal, each.drive / each.leak]
        });
        // Excitation reverses at 0 mV. The margin keeps the span above 0.
        let reach_mv =
            voltages.fold([-1.0, 0.0], |[least, most], mv| [mv.min(least), mv.max(most)]);
        let first = *membranes.next().expect("there is the intact network");
        Self { membrane: Membrane { excitation, inhibition, ..first }, reach_mv }
    }

    fn span_mv(&self) -> f64 {
        self.reach_mv[1] - self.reach_mv[0]
    }

    /// An error in the conductances moves V by its share of the leak, times the span.
    fn misfit(&self, conductance_error: f64, [share, mv]: [f64; 2]) -> f64 {
        let error = conductance_error / self.membrane.leak.min(1.0);
        let misfit = (error / share).max(error * self.span_mv() / mv);
        if misfit.is_nan() { f64::INFINITY } else { misfit }
    }
}

/// The most that can enter each trace in one step.
fn most_arriving(parameters: &Parameters, population: Population) -> [f64; 4] {
    let (shape, wiring) = (parameters.shape(), &parameters.wiring);
    let sites = |reach: usize| (2 * reach + 1).pow(2) as f64;
    let fan_in = (shape.rows_per_purkinje() * shape.cells_per_row()) as f64;
    let mossy = shape.nucleus_fibres as f64 * f64::from(MOST_MOSSY_WEIGHT);
    // A cluster takes the axons of four glomeruli.
    let golgi = 4.0 * sites(wiring.golgi_axon.reach);
    let granule = sites(wiring.golgi_dendrite.reach) * shape.cells_per_cluster as f64;
    let baskets = shape.baskets_per_purkinje as f64;
    match population {
        Granule => [0.0, 0.0, golgi, golgi],
        Golgi => [granule, granule, granule, 0.0],
        Purkinje => [fan_in * f64::from(MOST_PARALLEL_WEIGHT), baskets, 0.0, 0.0],
        Basket => [fan_in, 0.0, 0.0, 0.0],
        Nucleus => [mossy, mossy, shape.purkinje_cells() as f64, 0.0],
        Olive => [1.0, 1.0, 0.0, 0.0],
    }
}

/// How many units of a trace the rounding of its decay can add up to.
fn stall(tau_ms: f64) -> f64 {
    0.5 / (1.0 - decay(tau_ms))
}

#[derive(Clone, Copy)]
struct WideFit {
    scale: Scale,
    conductance_error: f64,
    misfit: f64,
}

/// For granule cells, this is the fit of their clusters.
fn wide(parameters: &Parameters, population: Population, extremes: &Extremes) -> WideFit {
    let membrane = &extremes.membrane;
    let arriving = most_arriving(parameters, population);
    // A spike adds a power of two, which leaves a hundredth of the room for rounding.
    let mut bits: [i32; 4] = std::array::from_fn(|trace| {
        let most_spikes = arriving[trace].max(1.0) / (1.0 - decay(membrane.tau_ms[trace]));
        libm::log2(0.99 * WIDE / most_spikes).floor() as i32
    });
    // The traces that take one sum of learned weights share a unit, no finer than the weights'.
    let (weighted, weight_bits) = match population {
        Purkinje => (0..1, parameters.shape().parallel_weight_bits() as i32),
        Nucleus => (0..2, MOSSY_WEIGHT_BITS as i32),
        _ => (0..0, 0),
    };
    let shared_bits = bits[weighted.clone()].iter().fold(weight_bits, |a, b| a.min(*b));
    bits[weighted].fill(shared_bits);
    let has_room = bits.iter().all(|&bits| bits >= 0);

    let traces = (0..4).filter(|&trace| arriving[trace] > 0.0);
    let mut spike = [0.0; 4];
    traces.clone().for_each(|trace| spike[trace] = two_to(bits[trace].max(0) as u32));
    let unit = |trace: usize| membrane.gain(trace) / spike[trace];
    let ahp = if population == Granule { 0.0 } else { membrane.ahp };
    let most = membrane.leak + ahp + traces.clone().map(|trace| unit(trace) * WIDE).sum::<f64>();
    let doublings = (libm::log2(1.01 * most).ceil() as u32).clamp(LEAST_WIDE_DOUBLINGS, 64);
    let stalls: f64 = traces.map(|trace| unit(trace) * 2.0 * stall(membrane.tau_ms[trace])).sum();
    let conductance_error =
        stalls + (3.0 * two_to(doublings) + ahp * stall(membrane.ahp_tau_ms)) / WIDE;
    let size = if has_room { most / two_to(MOST_WIDE_DOUBLINGS) * 1.01 } else { f64::INFINITY };
    let scale = Scale {
        full_mv: extremes.span_mv() / SPAN_SHARE,
        reach_mv: extremes.reach_mv,
        doublings,
        spike,
        shift: weight_bits.saturating_sub(shared_bits) as u32,
    };
    let error = extremes.misfit(conductance_error, WIDE_ERROR);
    WideFit {
        scale,
        conductance_error,
        misfit: if population == Granule { size } else { size.max(error) },
    }
}

/// The most spikes in a granule cell's trace, if `input` enter it in a step on average.
fn most_spikes(fibres: f64, input: f64, tau_ms: f64) -> f64 {
    let (kept, input) = (decay(tau_ms), input.max(1e-6));
    let (mean, variance) = (input / (1.0 - kept), input / (1.0 - kept * kept));
    // Bennett's inequality, for a sum of independent terms of at most 1.
    let surprise = |excess: f64| (variance + excess) * libm::log1p(excess / variance) - excess;
    let certain = fibres / (1.0 - kept);
    let mut excess = 1.0;
    while surprise(excess) < SURPRISE && mean + excess < certain {
        excess *= 1.05;
    }
    (mean + excess).max(fibres).min(certain)
}

/// The granule cells' own scale, with the others, and their misfit.
fn narrow(
    parameters: &Parameters,
    extremes: &Extremes,
    fits: &[WideFit; 6],
    input: f64,
) -> (Scales, f64) {
    let (membrane, cluster) = (&extremes.membrane, &fits[Granule as usize]);
    let fibres = parameters.wiring.granule_fibres as f64;
    let [ampa_tau_ms, nmda_tau_ms, ..] = membrane.tau_ms;
    let frame_steps = 1 << (libm::log2(nmda_tau_ms / 3.0) as u32).clamp(1, 30);
    let growth = libm::exp((frame_steps - 1) as f64 / nmda_tau_ms);
    let most = [ampa_tau_ms, nmda_tau_ms].map(|tau_ms| most_spikes(fibres, input, tau_ms));
    let spike = [most[0], most[NMDA] * growth].map(|most| (0.98 * NARROW / most).floor());
    let unit = [0, NMDA].map(|trace| membrane.excitation[trace] / spike[trace].max(1.0));

    let own = (unit[0] + unit[NMDA] / growth) * NARROW + membrane.ahp;
    let needed = (own + membrane.leak.max(LEAST_SHARED)).max(1.01 * unit[NMDA] * NARROW);
    let [fewest, most_doublings] = NARROW_DOUBLINGS;
    let doublings = (libm::log2(needed).ceil() as u32).clamp(fewest, most_doublings);
    let full = two_to(doublings);
    let cluster_doublings = cluster.scale.doublings.min(MOST_WIDE_DOUBLINGS).max(doublings);

    let stalls = unit[0] * stall(ampa_tau_ms)
        + unit[NMDA] * stall(nmda_tau_ms / frame_steps as f64)
        + membrane.ahp / NARROW * stall(membrane.ahp_tau_ms);
    let conductance_error = 2.0 * full / NARROW + stalls + cluster.conductance_error;
    let misfits = [
        extremes.misfit(conductance_error, NARROW_ERROR),
        needed / full,
        LEAST_SPIKE / spike[0].min(spike[NMDA]),
        cluster.misfit,
    ];

    let mut populations = fits.map(|fit| fit.scale);
    let scale = &mut populations[Granule as usize];
    scale.spike[..2].copy_from_slice(&spike);
    (scale.doublings, scale.shift) = (doublings, 16 + doublings - cluster_doublings);
    let most_shared = ((1.0 - own / full) * (NARROW - 1.0)) as i32;
    let scales = Scales {
        populations,
        cluster_doublings,
        most_shared,
        nmda_tau_ms,
        frame_steps,
        most_input: input,
    };
    (scales, misfits.into_iter().fold(0.0, f64::max))
}
