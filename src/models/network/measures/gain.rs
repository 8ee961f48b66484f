//! Gain: the nucleus's modulation over that of the untrained network under the same stimulus.

use serde::{Deserialize, Serialize};

use super::{Observations, Wave};
use crate::models::network::protocol::{Plan, Stage};

/// A network counts as untrained for its first ten cycles of learning, as in the paper.
pub(super) const UNTRAINED_LESSONS: u64 = 10;
/// A smaller divisor would be the noise of the one nucleus cell.
pub(crate) const LEAST_MODULATION_HZ: f64 = 0.5;

/// The untrained nucleus's response to one stimulus.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(super) struct Baseline {
    is_intact: bool,
    fingerprint: u64,
    /// At each frequency of the stimulus, summed over the cycles.
    waves: Vec<Wave>,
    cycles: u64,
}

impl Baseline {
    pub fn new(stage: &Stage) -> Self {
        let waves = vec![Wave::default(); stage.bins.fits.len()];
        Self { is_intact: stage.is_intact, fingerprint: stage.fingerprint, waves, cycles: 0 }
    }

    pub fn add_cycle(&mut self, waves: &[Wave]) {
        self.waves.iter_mut().zip(waves).for_each(|(sum, wave)| *sum = sum.plus(*wave));
        self.cycles += 1;
    }
}

impl Observations {
    /// The untrained response that divides a stage's at one frequency of its stimulus, or why
    /// there is none.
    pub fn untrained_response(
        &self,
        plan: &Plan,
        index: usize,
        frequency: usize,
    ) -> Result<Wave, String> {
        let stage = &plan.stages[index];
        if stage.bins.fits.is_empty() {
            return Err(NOT_MODULATED.into());
        } else if stage.input.turning.is_some() {
            return Err(
                "the nuclei's modulations cancel, as they push and pull; see eye_gain".into()
            );
        }
        // In order of preference: its control, itself, the other stages, the run it started from.
        let control = index.checked_sub(1).filter(|&before| plan.stages[before].is_control);
        let order = control.into_iter().chain([index]).chain(0..self.stages.len());
        let baseline = order
            .filter_map(|stage| self.stages[stage].baseline.as_ref())
            .chain(&self.inherited)
            .filter(|found| found.fingerprint == stage.fingerprint && found.cycles > 0)
            .filter(|found| frequency < found.waves.len())
            .min_by_key(|found| !found.is_intact)
            .ok_or("the untrained network never had this stimulus; give the phase `control`")?;
        let wave = baseline.waves[frequency].times(1.0 / baseline.cycles as f64);
        if wave.amplitude() < LEAST_MODULATION_HZ {
            return Err(format!(
                "the untrained nucleus has no modulation (under {LEAST_MODULATION_HZ} Hz)"
            ));
        }
        Ok(wave)
    }

    /// Over the latest cycles of the phase that ran last.
    pub fn latest_gain(&self, plan: &Plan) -> Option<f64> {
        let index = self.cycles.last()?.stage;
        let window = plan.stages[index].phase.average_cycles as usize;
        let latest = self.cycles.iter().rev().take(window).take_while(|c| c.stage == index);
        if let (Some(zones), Some(_)) = (&self.zones, &plan.stages[index].input.turning) {
            let eye = zones.cycles.iter().rev().take(latest.count()).map(|cycle| cycle.eye);
            return Some(Wave::mean(&Vec::from_iter(eye)).amplitude());
        }
        let waves: Vec<Wave> = latest.map(|cycle| cycle.nucleus).collect();
        let untrained = self.untrained_response(plan, index, 0).ok()?;
        Some(Wave::mean(&waves).amplitude() / untrained.amplitude())
    }
}

pub(crate) const NOT_MODULATED: &str = "the stimulus has no sinusoidal modulation";
