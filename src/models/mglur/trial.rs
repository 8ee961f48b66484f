//! What a trial gives the cell, and what the cell gives back.

use crate::numerics::{Extreme, Trace};

/// Calcium above this is a spike.
pub(super) const SPIKE_UM: f64 = 1.0;

/// Times count from the CS's onset.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Trial {
    pub glutamate_um: f64,
    /// When the glutamate ends.
    pub cs_s: f64,
    /// None in a probe. Below 0, the pairing is backward.
    pub us_s: Option<f64>,
    pub length_s: f64,
}

impl Trial {
    /// The same CS alone.
    pub fn probe(self) -> Self {
        Self { us_s: None, ..self }
    }

    pub(super) fn steps(&self, step_s: f64) -> usize {
        (self.length_s / step_s - 1e-6).ceil() as usize
    }
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Response {
    /// The population's output, P [22], at every step.
    pub potential_mv: Trace,
    /// Each site's highest calcium. Its time is the site's latency.
    pub calcium_peaks: Vec<Extreme>,
    /// Each site's calcium, thinned for drawing.
    pub calcium_um: Vec<Trace>,
}

impl Response {
    /// Each site's latency, if it spiked.
    pub fn latencies_s(&self) -> impl Iterator<Item = Option<f64>> {
        self.calcium_peaks.iter().map(|peak| (peak.value > SPIKE_UM).then_some(peak.time_s))
    }
}
