//! A stimulus from the user's own file, such as a recorded head or screen velocity.

use std::f64::consts::TAU;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::input::{Baseline, HIGHEST_RATE_HZ, Input, LONGEST_PERIOD_MS};
use crate::error::{BadKey, Result};
use crate::input::waveform::{Recording, Samples, TimeKeys};
use crate::models::network::measures::Bins;
use crate::scenario::InputFile;
use crate::text::{ColumnChoice, readable_number};

/// The strongest frequency is sought in this many averages of the cycle.
const SPECTRUM_POINTS: usize = 8000;

#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
pub(crate) struct Waveform {
    /// A table of times and values (text or .npy), or an NWB file, that holds one cycle.
    file: InputFile,
    #[serde(flatten)]
    reading: Reading,
}

#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
struct Reading {
    #[serde(flatten)]
    time: TimeKeys,
    /// The column that drives the mossy fibres. Needed only if the file has more than two.
    mossy_column: Option<ColumnChoice>,
    /// The column of the teaching signal. By default the same.
    climbing_column: Option<ColumnChoice>,
    /// How values become rates.
    values: Values,
    /// Length of a cycle. By default from the file's first time to its last.
    #[schemars(range(min = 1, max = LONGEST_PERIOD_MS))]
    period_ms: Option<usize>,
    /// Samples further apart than this are refused. By default ten times their median spacing.
    #[schemars(extend("exclusiveMinimum" = 0))]
    longest_gap_ms: Option<f64>,
    /// Rate of the mossy fibres at their column's highest value, if values are `scaled`.
    #[schemars(range(min = 0, max = 1000))]
    mossy_peak_hz: f64,
    /// Peak rate of the olive's input, unless `climbing_column` gives rates in Hz.
    #[schemars(range(min = 0, max = 1000))]
    climbing_peak_hz: f64,
    /// Turns the teaching signal upside down, which trains the gain down.
    climbing_inverted: bool,
    /// How far the teaching signal lags its column, wrapping round the cycle.
    #[schemars(range(min = -600_000, max = 600_000))]
    climbing_delay_ms: i64,
    #[serde(flatten)]
    baseline: Baseline,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
enum Values {
    /// A column's lowest value gives 0 Hz and its highest the peak rate.
    Scaled,
    /// The values are rates in Hz already.
    Hz,
}

impl Default for Reading {
    fn default() -> Self {
        Self {
            time: TimeKeys::default(),
            mossy_column: None,
            climbing_column: None,
            values: Values::Scaled,
            period_ms: None,
            longest_gap_ms: None,
            mossy_peak_hz: 30.0,
            climbing_peak_hz: 3.0,
            climbing_inverted: false,
            climbing_delay_ms: 0,
            baseline: Baseline::default(),
        }
    }
}

impl Waveform {
    pub(super) fn input(&self) -> Result<Input, BadKey> {
        self.reading.baseline.check_climbing(self.reading.climbing_peak_hz)?;
        self.read().map_err(|fault| BadKey::new("file", fault.to_string()))
    }

    fn read(&self) -> Result<Input> {
        let keys = &self.reading;
        let recording = Recording::read(&self.file, &keys.time)?;
        let period = recording.period(keys.period_ms, keys.longest_gap_ms)?;
        let rates = |column: Option<&ColumnChoice>, peak_hz| -> Result<_> {
            Ok(self.as_rates(recording.samples(column)?, peak_hz)?.at_each_step(period))
        };
        let mossy_hz = rates(keys.mossy_column.as_ref(), keys.mossy_peak_hz)?;
        let climbing_hz = if keys.values == Values::Hz && keys.climbing_column.is_none() {
            let highest = extremes(&mossy_hz).1.max(f64::MIN_POSITIVE);
            mossy_hz.iter().map(|rate| rate / highest * keys.climbing_peak_hz).collect()
        } else {
            let column = keys.climbing_column.as_ref().or(keys.mossy_column.as_ref());
            rates(column, keys.climbing_peak_hz)?
        };
        Ok(Input {
            harmonics: vec![strongest_harmonic(&mossy_hz)],
            mossy_hz,
            climbing_hz: keys.teaching(climbing_hz),
            stimulus_fibres: keys.baseline.stimulus_fibres,
            background_hz: keys.baseline.background_hz,
            notes: recording.notes(keys.mossy_column.as_ref(), period),
            ..Input::default()
        })
    }

    fn as_rates<'a>(&self, mut samples: Samples<'a>, peak_hz: f64) -> Result<Samples<'a>> {
        if self.reading.values == Values::Hz {
            let is_rate = |value: &f64| (0.0..=HIGHEST_RATE_HZ).contains(value);
            let Some(row) = samples.values.iter().position(|value| !is_rate(value)) else {
                return Ok(samples);
            };
            let value = readable_number(samples.values[row]);
            let cure = "correct it, or set `values` to `scaled`";
            return Err(samples.fault(row, format!("{value} is no rate from 0 to 1000 Hz; {cure}")));
        }
        // Halves, so that the range of any two finite numbers is finite.
        let (low, high) = extremes(&samples.values);
        let (low, range) = (low / 2.0, high / 2.0 - low / 2.0);
        if range == 0.0 {
            let problem = "the column never changes from this value, so it cannot be scaled; \
                           choose another, or set `values` to `hz`";
            return Err(samples.fault(0, problem));
        }
        samples.values.iter_mut().for_each(|value| *value = (*value / 2.0 - low) / range * peak_hz);
        Ok(samples)
    }
}

impl Reading {
    fn teaching(&self, mut rates_hz: Vec<f64>) -> Vec<f64> {
        let (low, high) = extremes(&rates_hz);
        for rate in &mut rates_hz {
            let turned = if self.climbing_inverted { low + high - *rate } else { *rate };
            *rate = (turned + self.baseline.climbing_offset_hz).clamp(0.0, HIGHEST_RATE_HZ);
        }
        let delay = self.climbing_delay_ms.rem_euclid(rates_hz.len() as i64);
        rates_hz.rotate_right(delay as usize);
        rates_hz
    }
}

fn extremes(values: &[f64]) -> (f64, f64) {
    let widen = |(low, high): (f64, f64), &value: &f64| (low.min(value), high.max(value));
    values.iter().fold((f64::INFINITY, f64::NEG_INFINITY), widen)
}

/// The number of periods in a cycle of the largest Fourier component.
fn strongest_harmonic(signal: &[f64]) -> usize {
    let points = Bins::even(SPECTRUM_POINTS, signal.len()).means(signal);
    let count = points.len();
    // Goertzel's recurrence.
    let power = |harmonic: usize| {
        let twice_cos = 2.0 * (TAU * harmonic as f64 / count as f64).cos();
        let (a, b) = points.iter().fold((0.0, 0.0), |(a, b), x| (x + twice_cos * a - b, a));
        a * a + b * b - twice_cos * a * b
    };
    let spectrum = (1..=count / 4).map(|harmonic| (harmonic, power(harmonic)));
    spectrum.max_by(|a, b| a.1.total_cmp(&b.1)).map_or(1, |(harmonic, _)| harmonic)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_strongest_component_is_found_at_any_length() {
        for (period, strongest) in [(333, 1), (2000, 7), (60_001, 150)] {
            let sine = |harmonic, time| (TAU * (harmonic * time) as f64 / period as f64).sin();
            let level = |time| 30.0 + sine(strongest, time) + 0.9 * sine(3, time);
            let signal: Vec<f64> = (0..period).map(level).collect();
            assert_eq!(strongest_harmonic(&signal), strongest);
        }
    }
}
