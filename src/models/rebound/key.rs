//! The key: the input rates that training at an ISI is taken to have left.

use std::f64::consts::{PI, TAU};

use super::Parameters;
use super::parameters::LtdShape;

/// Length of the rises and falls of the CS and of the depression window.
const EDGE_MS: f64 = 10.0;

/// Times count from the CS's onset.
#[derive(Debug, Clone, Copy)]
pub(super) struct Key<'a> {
    pub parameters: &'a Parameters,
    pub isi_ms: f64,
    /// D.
    pub cs_ms: f64,
    /// U.
    pub us_ms: f64,
}

impl Key<'_> {
    /// R_P.
    pub fn purkinje_hz(&self, t: f64) -> f64 {
        let p = &self.parameters.purkinje;
        let trained_hz = p.peak_hz - (p.peak_hz - p.pause_hz) * self.ltd_share(t);
        (p.synapse.baseline_hz + self.cs(t) * (trained_hz - p.synapse.baseline_hz)).max(0.0)
    }

    /// R_M.
    pub fn mossy_hz(&self, t: f64) -> f64 {
        let mossy = &self.parameters.mossy;
        mossy.synapse.baseline_hz + self.cs(t) * (mossy.cs_hz - mossy.synapse.baseline_hz)
    }

    /// When both rates are back at baseline.
    pub fn end_ms(&self) -> f64 {
        self.cs_ms + EDGE_MS
    }

    /// C(t).
    fn cs(&self, t: f64) -> f64 {
        smooth_step(t / EDGE_MS - 1.0) - smooth_step((t - self.cs_ms) / EDGE_MS - 1.0)
    }

    /// w(t).
    fn ltd_share(&self, t: f64) -> f64 {
        let (purkinje, lead) = (&self.parameters.purkinje, self.isi_ms - t);
        let window_ms = purkinje.ltd_window_ms;
        match purkinje.ltd_shape {
            LtdShape::Integral => {
                let area_up_to = |d: f64| {
                    let rise = step_area(d / EDGE_MS + 1.0);
                    EDGE_MS * (rise - step_area((d - window_ms) / EDGE_MS))
                };
                let area = area_up_to(lead + self.us_ms) - area_up_to(lead);
                area / self.us_ms.min(window_ms + EDGE_MS)
            }
            LtdShape::Cosine => {
                let after = |d: f64| smooth_step(d / (2.0 * EDGE_MS) - 1.0);
                after(window_ms - lead) - after(-lead - EDGE_MS)
            }
        }
    }
}

/// T(x), which rises from 0 at −1 to 1 at 0.
pub(super) fn smooth_step(x: f64) -> f64 {
    match x {
        ..-1.0 => 0.0,
        ..0.0 => (1.0 + (PI * x).cos()) / 2.0,
        _ => 1.0,
    }
}

/// The integral of T up to x.
fn step_area(x: f64) -> f64 {
    match x {
        ..-1.0 => 0.0,
        ..0.0 => (x + 1.0) / 2.0 + (PI * x).sin() / TAU,
        _ => x + 0.5,
    }
}

/// D: the CS lasts until the US has come, and at least 50 ms.
pub(crate) fn usual_cs_ms(isi_ms: f64) -> f64 {
    (isi_ms + 10.0).max(50.0)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numerics::evenly;

    #[test]
    fn the_share_of_depression_is_the_window_summed_over_the_us() {
        let parameters = &Parameters::default();
        let window = |d: f64| smooth_step((d + 10.0) / 10.0) - smooth_step((d - 75.0) / 10.0);
        for (us_ms, scale_ms) in [(10.0, 10.0), (150.0, 85.0)] {
            let key = Key { parameters, isi_ms: 200.0, cs_ms: 600.0, us_ms };
            for t in evenly(100.0, 400.0, 44) {
                let midpoints = (0..1000).map(|i| 200.0 + us_ms * (f64::from(i) + 0.5) / 1000.0);
                let sum: f64 = midpoints.map(|s| window(s - t) * us_ms / 1000.0).sum();
                assert!((key.ltd_share(t) - sum / scale_ms).abs() < 1e-5, "{t} ms");
            }
        }
    }
}
