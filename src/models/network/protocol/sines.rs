//! The optokinetic stimulus, and sums of such sines.

use std::f64::consts::TAU;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::input::{Baseline, Input, LONGEST_PERIOD_MS};
use crate::error::BadKey;
use crate::numerics::Maths;
use crate::text::readable_number;

const MOST_PERIODS_IN_A_CYCLE: f64 = 2000.0;
/// Lets 0.333 Hz stand for a third.
const FREQUENCY_TOLERANCE: f64 = 0.011;

#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
pub(crate) struct Sine {
    /// T: the length of a cycle.
    #[schemars(range(min = 1, max = LONGEST_PERIOD_MS))]
    period_ms: usize,
    /// Peak rate of the granule cells' stimulus fibres and of the nucleus's fibres.
    #[schemars(range(min = 0, max = 1000))]
    mossy_peak_hz: f64,
    /// How far the whole stimulus, with its teaching signal, lags one that starts at its trough.
    #[schemars(range(min = -360, max = 360))]
    phase_deg: f64,
    /// Peak rate of the olive's input, which is the teaching signal.
    #[schemars(range(min = 0, max = 1000))]
    climbing_peak_hz: f64,
    /// How far the teaching signal lags the stimulus. 180 trains the gain down.
    #[schemars(range(min = -360, max = 360))]
    climbing_phase_deg: f64,
    #[serde(flatten)]
    baseline: Baseline,
}

impl Default for Sine {
    fn default() -> Self {
        Self {
            period_ms: 2000,
            mossy_peak_hz: 30.0,
            phase_deg: 0.0,
            climbing_peak_hz: 3.0,
            climbing_phase_deg: 0.0,
            baseline: Baseline::default(),
        }
    }
}

#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
pub(crate) struct SumOfSines {
    /// They share the peak rates in proportion to their amplitudes.
    #[serde(default = "two_components")]
    #[schemars(length(min = 1, max = 16))]
    components: Vec<Component>,
    #[serde(flatten)]
    whole: Sine,
}

#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
struct Component {
    /// A whole number of its periods must fit in `period_ms`.
    #[schemars(range(max = 250), extend("exclusiveMinimum" = 0))]
    frequency_hz: f64,
    /// Relative to the other components.
    #[schemars(range(max = 1e6), extend("exclusiveMinimum" = 0))]
    amplitude: f64,
    /// How far it lags a sine that starts at its trough.
    #[schemars(range(min = -360, max = 360))]
    phase_deg: f64,
}

impl Default for Component {
    fn default() -> Self {
        Self { frequency_hz: 0.5, amplitude: 1.0, phase_deg: 0.0 }
    }
}

fn two_components() -> Vec<Component> {
    vec![Component::default(), Component { frequency_hz: 1.5, ..Component::default() }]
}

impl Sine {
    pub(super) fn input(&self, maths: Maths) -> Result<Input, BadKey> {
        self.input_of(&[(1, &Component::default())], maths)
    }

    /// Each component comes with the number of its periods in a cycle.
    fn input_of(&self, components: &[(usize, &Component)], maths: Maths) -> Result<Input, BadKey> {
        self.baseline.check_climbing(self.climbing_peak_hz)?;
        let total: f64 = components.iter().map(|(_, component)| component.amplitude).sum();
        let level = |time: usize, lag_deg: f64| {
            let parts = components.iter().map(|(harmonic, component)| {
                let angle = TAU * (harmonic * time) as f64 / self.period_ms as f64;
                let lag = (component.phase_deg + lag_deg + self.phase_deg).to_radians();
                component.amplitude / total * (1.0 - maths.cos(angle - lag)) / 2.0
            });
            parts.sum::<f64>()
        };
        let climbing = |time| {
            let swing = self.climbing_peak_hz * level(time, self.climbing_phase_deg);
            (self.baseline.climbing_offset_hz + swing).max(0.0)
        };
        Ok(Input {
            mossy_hz: (0..self.period_ms).map(|t| self.mossy_peak_hz * level(t, 0.0)).collect(),
            climbing_hz: (0..self.period_ms).map(climbing).collect(),
            stimulus_fibres: self.baseline.stimulus_fibres,
            background_hz: self.baseline.background_hz,
            harmonics: components.iter().map(|(harmonic, _)| *harmonic).collect(),
            ..Input::default()
        })
    }
}

impl SumOfSines {
    pub(super) fn input(&self, maths: Maths) -> Result<Input, BadKey> {
        let lowest_hz = 1000.0 / self.whole.period_ms as f64;
        let mut components: Vec<(usize, &Component)> = Vec::new();
        for (index, component) in self.components.iter().enumerate() {
            let periods = component.frequency_hz / lowest_hz;
            let harmonic = periods.round().clamp(1.0, MOST_PERIODS_IN_A_CYCLE);
            let problem = if (periods - harmonic).abs() > FREQUENCY_TOLERANCE {
                format!(
                    "{} of its periods fit in a cycle, and that must be a whole number up to \
                     {MOST_PERIODS_IN_A_CYCLE}; give a multiple of {} Hz, or change period_ms",
                    readable_number(periods),
                    readable_number(lowest_hz),
                )
            } else if components.iter().any(|(other, _)| *other == harmonic as usize) {
                "another component has this frequency; keep one of them".into()
            } else {
                components.push((harmonic as usize, component));
                continue;
            };
            return Err(BadKey::new(format!("components.{index}.frequency_hz"), problem));
        }
        components.sort_by(|a, b| b.1.amplitude.total_cmp(&a.1.amplitude));
        self.whole.input_of(&components, maths)
    }
}
