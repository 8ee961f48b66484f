//! Recorded spike trains as a drive. Only their rate relative to baseline matters.

use std::ops::Range;

use super::Window;
use super::parameters::Synapse;

/// The spikes of a population, merged.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Recording {
    /// In order.
    times_ms: Vec<f64>,
    pub cells: usize,
}

impl Recording {
    /// The times may come in any order.
    pub fn new(mut times_ms: Vec<f64>, cells: usize) -> Self {
        times_ms.sort_unstable_by(f64::total_cmp);
        Self { times_ms, cells }
    }

    /// From the first spike to the last.
    pub fn span_ms(&self) -> Option<Range<f64>> {
        Some(*self.times_ms.first()?..*self.times_ms.last()?)
    }

    /// The mean rate of a cell over these periods.
    pub fn rate_hz(&self, periods_ms: impl IntoIterator<Item = Range<f64>>) -> f64 {
        let (mut spikes, mut length_ms) = (0, 0.0);
        for period in periods_ms.into_iter().filter(|period| !period.is_empty()) {
            length_ms += period.end - period.start;
            spikes += self.within(period).len();
        }
        1000.0 * spikes as f64 / (length_ms * self.cells as f64)
    }

    /// The spikes of a trial, timed from its CS.
    pub fn cut(&self, cs_onset_ms: f64, window: &Window) -> Vec<f64> {
        let spikes = self.within(cs_onset_ms + window.start_ms..cs_onset_ms + window.end_ms);
        spikes.iter().map(|time_ms| time_ms - cs_onset_ms).collect()
    }

    fn within(&self, period_ms: Range<f64>) -> &[f64] {
        let before = |limit_ms: f64| self.times_ms.partition_point(|&time_ms| time_ms < limit_ms);
        &self.times_ms[before(period_ms.start)..before(period_ms.end)]
    }
}

impl Synapse {
    /// The share of the weight for each recorded spike that leaves the background conductance,
    /// and so the leak and the rest, as they are. None if the trains have no baseline rate.
    pub fn share_of_spike(&self, cells: usize, recorded_baseline_hz: f64) -> Option<f64> {
        (recorded_baseline_hz > 0.0)
            .then(|| self.baseline_hz / (cells as f64 * recorded_baseline_hz))
    }
}
