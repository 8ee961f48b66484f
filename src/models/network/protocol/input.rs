//! A stimulus, and the firing rates that it gives the network's input fibres.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::Eyeblink;
use super::sines::{Sine, SumOfSines};
use super::vor::{Turning, Vor};
use super::waveform::Waveform;
use crate::circuit::{Drive, Drives, Shape};
use crate::error::BadKey;
pub(super) use crate::input::waveform::LONGEST_PERIOD_MS;
use crate::numerics::Maths;
use crate::results::Notes;

/// A fibre spikes at most once in a step of 1 ms.
pub(super) const HIGHEST_RATE_HZ: f64 = 1000.0;
pub(super) const BACKGROUND_HZ: f64 = 5.0;

/// The input of each cycle.
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
#[serde(tag = "kind", rename_all = "snake_case")]
pub(crate) enum Stimulus {
    /// The optokinetic stimulus: a rate of peak × (1 − cos(2πt/T))/2.
    Sine(Sine),
    /// Several sines at once, each with a gain of its own.
    SumOfSines(SumOfSines),
    /// One cycle read from a file.
    Waveform(Waveform),
    /// A tone (CS) and an air puff (US).
    Eyeblink(Eyeblink),
    /// Background firing alone.
    Rest(Rest),
    /// The head turns, the first two zones move the eye, and its slip teaches them.
    Vor(Vor),
}

impl Default for Stimulus {
    fn default() -> Self {
        Self::Sine(Sine::default())
    }
}

impl Stimulus {
    pub(super) fn input(&self, shape: &Shape, maths: Maths) -> Result<Input, BadKey> {
        let mut input = match self {
            Self::Sine(sine) => sine.input(maths)?,
            Self::SumOfSines(sum) => sum.input(maths)?,
            Self::Waveform(waveform) => waveform.input()?,
            Self::Eyeblink(eyeblink) => eyeblink.input()?,
            Self::Rest(rest) => rest.input(),
            Self::Vor(vor) => vor.input(shape, maths)?,
        };
        input.stimulus_fibres = input.stimulus_fibres.min(shape.granule_fibres);
        Ok(Input { maths, ..input })
    }
}

#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
pub(crate) struct Rest {
    /// Length of a cycle. By default a minute in a phase whose `duration` or `until` is in whole
    /// minutes.
    #[schemars(range(min = 1, max = LONGEST_PERIOD_MS))]
    period_ms: usize,
    /// Rate of every mossy fibre, the nucleus's too.
    #[schemars(range(min = 0, max = 1000))]
    background_hz: f64,
    /// Rate of the olive's input.
    #[schemars(range(min = 0, max = 1000))]
    climbing_hz: f64,
}

impl Default for Rest {
    fn default() -> Self {
        Self { period_ms: 2000, background_hz: BACKGROUND_HZ, climbing_hz: 0.0 }
    }
}

impl Rest {
    fn input(&self) -> Input {
        Input {
            mossy_hz: vec![self.background_hz; self.period_ms],
            climbing_hz: vec![self.climbing_hz; self.period_ms],
            background_hz: self.background_hz,
            is_rest: true,
            ..Input::default()
        }
    }
}

/// One cycle of a stimulus, step by step.
#[derive(Debug, Default)]
pub(crate) struct Input {
    /// Of the granule cells' stimulus fibres and of the nucleus's fibres.
    pub mossy_hz: Vec<f64>,
    /// Of the olive's input, the US aside.
    pub climbing_hz: Vec<f64>,
    pub(super) stimulus_fibres: usize,
    pub(super) background_hz: f64,
    /// The numbers of periods in a cycle at which responses are measured, strongest first.
    pub harmonics: Vec<usize>,
    pub eyeblink: Option<Eyeblink>,
    pub turning: Option<Turning>,
    pub is_rest: bool,
    /// For whatever is worked out from it and feeds back into the spikes.
    pub maths: Maths,
    /// Of a file that it came from.
    pub notes: Notes,
}

impl Input {
    pub fn period(&self) -> usize {
        self.mossy_hz.len()
    }

    /// `trial` counts the phase's cycles from 0.
    pub fn drive(&self, trial: u64, time: usize) -> Drive {
        let us = self.eyeblink.as_ref().and_then(|eyeblink| eyeblink.us_time(trial));
        Drive {
            stimulus_hz: self.mossy_hz[time],
            stimulus_fibres: self.stimulus_fibres,
            background_hz: self.background_hz,
            nucleus_hz: self.mossy_hz[time],
            olive_hz: if us == Some(time) { HIGHEST_RATE_HZ } else { self.climbing_hz[time] },
        }
    }

    /// The most mossy spikes that a granule cell gets in a step, on average, where some channels
    /// have `others`.
    pub(super) fn highest_input(&self, others: &[Self], shape: &Shape) -> f64 {
        let rates_hz = others.iter().chain([self]).flat_map(|input| &input.mossy_hz);
        let stimulus_hz = rates_hz.copied().fold(0.0, f64::max);
        Drives::alike(shape, [Drive { stimulus_hz, ..self.drive(0, 0) }]).highest_input(shape)
    }

    pub(super) fn teaches(&self) -> bool {
        match &self.eyeblink {
            Some(eyeblink) => !eyeblink.isis().is_empty(),
            None if self.turning.as_ref().is_some_and(|turning| turning.keys.dark) => false,
            None => !self.is_rest && self.climbing_hz.iter().any(|&rate| rate > 0.0),
        }
    }

    pub(super) fn fingerprint(&self) -> u64 {
        let mut hasher = crc32fast::Hasher::new();
        for &value in self.mossy_hz.iter().chain(&[self.background_hz, self.stimulus_fibres as f64])
        {
            hasher.update(&(value as f32).to_le_bytes());
        }
        (self.period() as u64) << 32 | u64::from(hasher.finalize())
    }
}

// The keys that sines and waveforms share.
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
pub(super) struct Baseline {
    /// Added to the teaching signal, which is then cut off at 0.
    #[schemars(range(min = -1000, max = 1000))]
    pub climbing_offset_hz: f64,
    /// How many of a granule cell's fibres carry the stimulus, if it has that many.
    #[schemars(range(max = 8))]
    pub stimulus_fibres: usize,
    /// Rate of a granule cell's other fibres.
    #[schemars(range(min = 0, max = 1000))]
    pub background_hz: f64,
}

impl Default for Baseline {
    fn default() -> Self {
        Self { climbing_offset_hz: 0.0, stimulus_fibres: 1, background_hz: BACKGROUND_HZ }
    }
}

impl Baseline {
    /// Refuses a teaching signal that a fibre cannot carry.
    pub fn check_climbing(&self, peak_hz: f64) -> Result<(), BadKey> {
        if peak_hz + self.climbing_offset_hz <= HIGHEST_RATE_HZ {
            return Ok(());
        }
        let problem =
            format!("with climbing_peak_hz it may add up to at most {HIGHEST_RATE_HZ} Hz");
        Err(BadKey::new("climbing_offset_hz", problem))
    }
}
