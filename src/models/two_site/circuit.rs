//! The loop of Purkinje cell, nucleus and climbing fibre, one bin at a time.

use fearless_simd::{Level, Simd, dispatch};
use rand::RngExt;
use rand_distr::StandardNormal;
use rand_pcg::Pcg64;

use super::parameters::{Inputs, NucleusRule};
use super::synapses::{Pattern, Synapses};
use super::{Protocol, TwoSiteExperiment};
use crate::numerics::stream;

/// Chances of firing in a bin.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Activity {
    pub basket: f64,
    pub purkinje: f64,
    pub nucleus: f64,
    pub climbing_fibre: f64,
}

impl Activity {
    /// Each value's name and label.
    pub const NAMES: [(&str, &str); 4] = [
        ("basket", "Basket activity Pb"),
        ("purkinje", "Purkinje activity Pp"),
        ("nucleus", "Nucleus activity Pn"),
        ("climbing_fibre", "Climbing-fibre activity Pc"),
    ];

    pub fn values(self) -> [f64; 4] {
        [self.basket, self.purkinje, self.nucleus, self.climbing_fibre]
    }
}

/// What the weights would do, with each spike replaced by its chance.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Probe {
    /// R: the nucleus's activity under the CS, less that with the initial weights.
    pub response: f64,
    /// Rc: the same with only the cortex's weights changed.
    pub cortex_part: f64,
    /// Rn: the same with only the nucleus's weights changed.
    pub nucleus_part: f64,
    /// D: the nucleus's activity under the CS, less that in the background.
    pub specificity: f64,
    /// X: the mean background input to the Purkinje cell.
    pub cortex_drive: f64,
    /// Y: the mean background input to the nucleus.
    pub nucleus_drive: f64,
}

impl Probe {
    /// Each value's name and label.
    pub const NAMES: [(&str, &str); 6] = [
        ("response", "Response R"),
        ("cortex_part", "Cortex's part Rc"),
        ("nucleus_part", "Nucleus's part Rn"),
        ("specificity", "Specificity D"),
        ("cortex_drive", "Cortex's drive X"),
        ("nucleus_drive", "Nucleus's drive Y"),
    ];

    pub fn values(self) -> [f64; 6] {
        let Self { response, cortex_part, nucleus_part, specificity, .. } = self;
        [response, cortex_part, nucleus_part, specificity, self.cortex_drive, self.nucleus_drive]
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Bin {
    Paired,
    CsAlone,
    Background,
}

/// Weighted input over the number of inputs.
#[derive(Clone, Copy, Default)]
struct Drives {
    granule: f64,
    mossy: f64,
}

pub(super) struct Circuit<'a> {
    setup: &'a TwoSiteExperiment,
    level: Level,
    /// In the blocks that basket cells read.
    granule: Vec<Synapses>,
    mossy: Synapses,
    random: Pcg64,
    /// The last bin's climbing-fibre spike c′ and its chance Pc′.
    climbing_before: (bool, f64),
    /// The running share of bins in which the nucleus's rule has called for strengthening.
    condition_share: f64,
    /// Whether the weights may change.
    pub learns: bool,
    /// Under the CS.
    initial_drives: Drives,
    /// A probe's basket activity, by pattern.
    expected_basket: [f64; 2],
}

fn sigmoid(potential: f64) -> f64 {
    1.0 / (1.0 + (-potential).exp())
}

fn draw_chances(inputs: &Inputs, count: usize, random: &mut Pcg64) -> Vec<f64> {
    let gaussian = |_| inputs.mean + inputs.sd * random.sample::<f64, _>(StandardNormal);
    let clipped: Vec<f64> = (0..count).map(gaussian).map(|x| x.clamp(0.0, 1.0)).collect();
    let mean = clipped.iter().sum::<f64>() / count as f64;
    let scaled = |x: f64| if mean > 0.0 { (x / mean * inputs.mean).min(1.0) } else { inputs.mean };
    clipped.into_iter().map(scaled).collect()
}

impl<'a> Circuit<'a> {
    pub fn new(setup: &'a TwoSiteExperiment, seed: u64, level: Level) -> Self {
        let Inputs { granule_cells, mossy_fibres, .. } = setup.inputs;
        let initial = match setup.protocol {
            Protocol::Picture if setup.phases.is_empty() => setup.picture.weights(granule_cells),
            _ => vec![setup.cortex.initial_weight; granule_cells],
        };
        // Separate streams, so that a seed's mossy fibres are the same at any size of cortex.
        let blocks = |number, weights: &[f64], size: usize| -> Vec<Synapses> {
            let mut random = stream(seed, number);
            let [rest, cs] =
                [(); 2].map(|()| draw_chances(&setup.inputs, weights.len(), &mut random));
            let parts = rest.chunks(size).zip(cs.chunks(size)).zip(weights.chunks(size));
            parts.map(|((rest, cs), w)| Synapses::new([rest, cs], w, &mut random)).collect()
        };
        let mossy_weights = vec![setup.nucleus.initial_weight; mossy_fibres];
        let mut circuit = Self {
            setup,
            level,
            granule: blocks(0, &initial, setup.basket.inputs),
            mossy: blocks(1, &mossy_weights, mossy_fibres).remove(0),
            random: stream(seed, 2),
            climbing_before: (false, 0.0),
            condition_share: setup.band.low.midpoint(setup.band.high),
            learns: true,
            initial_drives: Drives::default(),
            expected_basket: [0.0; 2],
        };
        circuit.initial_drives = circuit.expected_drives(Pattern::Cs);
        circuit.expected_basket = [Pattern::Background, Pattern::Cs].map(|pattern| {
            let spikes = circuit.granule.iter().map(|block| block.expected_spikes(pattern));
            spikes.enumerate().map(|(block, spikes)| basket_share(setup, block, spikes)).sum()
        });
        circuit
    }

    pub fn cortex_weights(&self) -> impl Iterator<Item = f64> {
        self.granule.iter().flat_map(Synapses::weights)
    }

    #[cfg(test)]
    pub fn nucleus_weights(&self) -> impl Iterator<Item = f64> {
        self.mossy.weights()
    }

    pub fn reset_cortex(&mut self) {
        self.granule.iter_mut().for_each(|block| block.reset(self.setup.cortex.initial_weight));
    }

    pub fn reset_nucleus(&mut self) {
        self.mossy.reset(self.setup.nucleus.initial_weight);
    }

    /// The most that the cortex's part can be: that of a silent Purkinje cell.
    pub fn cortex_ceiling(&self) -> f64 {
        let Drives { granule, mossy } = self.initial_drives;
        let untrained = self.purkinje(granule, self.expected_basket[Pattern::Cs as usize]);
        self.nucleus(mossy, 0.0, 0.0) - self.nucleus(mossy, untrained, 0.0)
    }

    /// A trial stands apart in time: no climbing-fibre activity carries into it or out of it.
    pub fn advance(&mut self, bin: Bin) -> Activity {
        if bin != Bin::Background {
            self.climbing_before = (false, 0.0);
        }
        let activity = dispatch!(self.level, simd => self.step(simd, bin));
        if bin != Bin::Background {
            self.climbing_before = (false, 0.0);
        }
        activity
    }

    #[inline(always)]
    fn step<S: Simd>(&mut self, simd: S, bin: Bin) -> Activity {
        let setup = self.setup;
        let pattern = if bin == Bin::Background { Pattern::Background } else { Pattern::Cs };
        let (mut granule_drive, mut basket) = (0.0, 0.0);
        for (index, block) in self.granule.iter_mut().enumerate() {
            let volley = block.fire(simd, pattern);
            granule_drive += volley.drive;
            basket += basket_share(setup, index, volley.spikes.into());
        }
        let mossy_drive = self.mossy.fire(simd, pattern).drive;
        let drives = self.per_input(granule_drive, mossy_drive);

        let (paused, collateral) = self.climbing_before;
        let purkinje = if paused { 0.0 } else { self.purkinje(drives.granule, basket) };
        let nucleus = self.nucleus(drives.mossy, purkinje, collateral);
        let us = if bin == Bin::Paired { setup.us_drive } else { 0.0 };
        let climbing_fibre = sigmoid(
            us - setup.nucleus_to_climbing_fibre * nucleus - setup.thresholds.climbing_fibre,
        );

        let [purkinje_fires, nucleus_fires, climbing_fires] =
            [purkinje, nucleus, climbing_fibre].map(|chance| self.random.random::<f64>() < chance);
        let condition = match setup.rule {
            NucleusRule::Hebbian => nucleus_fires,
            NucleusRule::ClimbingFibre => climbing_fires,
            NucleusRule::Purkinje => !purkinje_fires,
        };
        self.condition_share += (f64::from(condition) - self.condition_share) / setup.band.bins;
        if self.learns {
            for block in &mut self.granule {
                block.learn(simd, &setup.cortex, !climbing_fires);
            }
            if !(setup.band.low..=setup.band.high).contains(&self.condition_share) {
                self.mossy.learn(simd, &setup.nucleus, self.condition_share > setup.band.high);
            }
        }
        self.climbing_before = (climbing_fires, climbing_fibre);
        Activity { basket, purkinje, nucleus, climbing_fibre }
    }

    /// Changes no state.
    pub fn probe(&self) -> Probe {
        let output = |granule, mossy, pattern: Pattern| {
            let purkinje = self.purkinje(granule, self.expected_basket[pattern as usize]);
            self.nucleus(mossy, purkinje, 0.0)
        };
        let (now, initial) = (self.expected_drives(Pattern::Cs), self.initial_drives);
        let rest = self.expected_drives(Pattern::Background);
        let untrained = output(initial.granule, initial.mossy, Pattern::Cs);
        let trained = output(now.granule, now.mossy, Pattern::Cs);
        Probe {
            response: trained - untrained,
            cortex_part: output(now.granule, initial.mossy, Pattern::Cs) - untrained,
            nucleus_part: output(initial.granule, now.mossy, Pattern::Cs) - untrained,
            specificity: trained - output(rest.granule, rest.mossy, Pattern::Background),
            cortex_drive: rest.granule,
            nucleus_drive: rest.mossy,
        }
    }

    fn purkinje(&self, granule_drive: f64, basket: f64) -> f64 {
        sigmoid(granule_drive - basket - self.setup.thresholds.purkinje)
    }

    fn nucleus(&self, mossy_drive: f64, purkinje: f64, collateral: f64) -> f64 {
        sigmoid(mossy_drive - purkinje + collateral - self.setup.thresholds.nucleus)
    }

    fn expected_drives(&self, pattern: Pattern) -> Drives {
        let granule = self.granule.iter().map(|block| block.expected_drive(pattern)).sum();
        self.per_input(granule, self.mossy.expected_drive(pattern))
    }

    fn per_input(&self, granule: f64, mossy: f64) -> Drives {
        let Inputs { granule_cells, mossy_fibres, .. } = self.setup.inputs;
        Drives { granule: granule / granule_cells as f64, mossy: mossy / mossy_fibres as f64 }
    }
}

/// What the basket cells that read this block add to the mean of all. Cell k reads block k, and
/// the cells start again at the first block when the blocks run out.
fn basket_share(setup: &TwoSiteExperiment, block: usize, spikes: f64) -> f64 {
    let basket = &setup.basket;
    if block >= basket.cells {
        return 0.0;
    }
    let readers = (basket.cells - block).div_ceil(setup.inputs.granule_cells / basket.inputs);
    let potential = basket.weight * spikes / basket.inputs as f64 - setup.thresholds.basket;
    sigmoid(potential) * readers as f64 / basket.cells as f64
}
