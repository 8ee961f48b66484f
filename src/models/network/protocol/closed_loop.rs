//! The nucleus moves an eye, and the slip of the image on its retina teaches the network.
//!
//! Velocities are in units of the untrained eye's amplitude, so an amplitude is a gain.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::Stage;
use super::input::HIGHEST_RATE_HZ;

/// The olive's input fires at resting_hz + slip_hz × (target velocity − eye velocity), or not at
/// all where that is negative. Eye velocity is the nucleus's rate about its mean at the same point
/// of recent cycles. The phase gets a `control`, which sets the scale.
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
pub(crate) struct ClosedLoop {
    /// The gain at which the image stands still.
    #[schemars(range(min = -100, max = 100))]
    pub target_gain: f64,
    /// Rate of the olive's input for a slip as large as the untrained eye's amplitude.
    #[schemars(range(min = 0, max = 1000))]
    slip_hz: f64,
    /// Rate of the olive's input without slip.
    #[schemars(range(min = 0, max = 1000))]
    resting_hz: f64,
    /// Time constant of the running average over cycles that quiets the one nucleus cell's noise.
    #[schemars(range(min = 1, max = 1000))]
    memory_cycles: f64,
}

impl Default for ClosedLoop {
    fn default() -> Self {
        Self { target_gain: 1.5, slip_hz: 10.0, resting_hz: 0.0, memory_cycles: 10.0 }
    }
}

/// The running average of the nucleus's rate about its mean, in each bin of the cycle.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Eye {
    swing_hz: Vec<f64>,
    cycles: u64,
}

impl Eye {
    /// Takes in the nucleus's rates of one more cycle.
    pub fn follow(&mut self, settings: &ClosedLoop, rates_hz: &[f64]) {
        self.swing_hz.resize(rates_hz.len(), 0.0);
        self.cycles += 1;
        let share = 1.0 / settings.memory_cycles.min(self.cycles as f64);
        for (average, swing) in self.swing_hz.iter_mut().zip(about_mean(rates_hz)) {
            *average += share * (swing - *average);
        }
    }

    /// The rate of the olive's input in each bin of the next cycle. Until the eye has moved, and
    /// where the untrained nucleus has no modulation to give a scale, no slip is seen.
    pub fn teaching_hz(
        &self,
        settings: &ClosedLoop,
        stage: &Stage,
        untrained_hz: Option<f64>,
    ) -> Vec<f64> {
        let rate = |(bin, target): (usize, f64)| {
            let eye = self.swing_hz.get(bin).zip(untrained_hz).map(|(swing, unit)| swing / unit);
            let slip = eye.map_or(0.0, |eye| target - eye);
            (settings.resting_hz + settings.slip_hz * slip).clamp(0.0, HIGHEST_RATE_HZ)
        };
        settings.target_velocity(stage).into_iter().enumerate().map(rate).collect()
    }
}

impl ClosedLoop {
    /// In each bin of the cycle.
    pub fn target_velocity(&self, stage: &Stage) -> Vec<f64> {
        let mossy_hz = stage.bins.means(&stage.input.mossy_hz);
        let amplitude = stage.bins.fits[0].of(&mossy_hz).amplitude_by(stage.input.maths);
        about_mean(&mossy_hz).map(|swing| self.target_gain * swing / amplitude).collect()
    }
}

fn about_mean(values: &[f64]) -> impl Iterator<Item = f64> {
    let mean = values.iter().sum::<f64>() / values.len() as f64;
    values.iter().map(move |value| value - mean)
}
