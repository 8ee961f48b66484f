//! The learned eye-blink response: how the Purkinje rate differs from the untrained network's.

use super::View;
use crate::circuit::Population;
use crate::models::network::measures::Steps;
use crate::numerics::{Pause, Trace};
use crate::results::Measure;

/// A fall counts as a response if it passes the background's by this many standard errors. A trial
/// offers some hundred windows, and noise alone would take one of them past three.
const LEAST_ERRORS: f64 = 5.0;

/// The deepest fall of the Purkinje rate below the untrained rate.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Fall {
    /// From the CS's onset.
    pub time_ms: f64,
    pub depth_hz: f64,
    /// At half its prominence.
    pub width_ms: f64,
}

impl Fall {
    /// From the rates at each step of a trial, and no earlier than the step `from`.
    pub fn between(untrained: &[f64], trained: &[f64], onset: usize, from: usize) -> Option<Self> {
        let values = trained.iter().zip(untrained).map(|(now, then)| now - then).collect();
        let Pause { time_s, lowest, width_s } =
            Trace { step_s: 0.001, values }.pause(from as f64 / 1000.0..f64::INFINITY)?;
        let time_ms = (1000.0 * time_s).round() - onset as f64;
        Some(Self { time_ms, depth_hz: -lowest, width_ms: 1000.0 * width_s })
    }
}

/// Trials of the trained network against those of the untrained one.
pub(super) struct Comparison<'a> {
    pub untrained: View<'a>,
    /// How far the rate before the CS has fallen.
    pub background_fall_hz: Option<f64>,
    /// None if no fall stands out from that and from the noise.
    pub response: Option<Fall>,
}

impl<'a> View<'a> {
    /// The most trials with this CS that the intact network had before it learned anything.
    pub fn untrained_trials(&self) -> Option<Self> {
        let stages = (0..self.run.plan.stages.len()).rev().map(|index| self.run.end_of(index));
        let cs = |view: &Self| view.stage.input.eyeblink.as_ref().map(|eyeblink| eyeblink.cs());
        stages
            .filter(|view| view.stage.is_intact && view.stage.fingerprint == self.stage.fingerprint)
            .filter(|view| cs(view) == cs(self))
            .map(|view| View { window: &view.record.details.untrained, ..view })
            .filter(|view| view.window.histogram.cycles > 0)
            .max_by_key(|view| view.window.histogram.cycles)
    }

    /// Whether these are eye-blink trials before any learning.
    pub fn is_untrained_blink(&self) -> bool {
        self.window.span == self.record.details.untrained.span
    }

    /// The Purkinje cells' mean rate in a window round each step of a trial.
    pub fn sliding_hz(&self, steps: &Steps) -> Vec<f64> {
        let plan = self.run.plan;
        steps.sliding_hz(
            plan.shape.cells(Population::Purkinje),
            plan.experiment.measures.eyeblink_bin_ms,
        )
    }

    /// Whether these trials can be compared with untrained ones, and differ by noise alone.
    pub fn has_no_response(&self) -> bool {
        self.against_untrained().is_ok_and(|found| found.response.is_none())
    }

    pub(super) fn against_untrained(&self) -> Result<Comparison<'a>, String> {
        let onset = self.stage.input.eyeblink.as_ref().ok_or("there is no CS")?.cs().start;
        let untrained = self
            .untrained_trials()
            .ok_or("the untrained network never had this CS; give the phase `control`")?;
        let sides = [&untrained.window.purkinje_steps, &self.window.purkinje_steps];
        let plan = self.run.plan;
        let (cells, width) =
            (plan.shape.cells(Population::Purkinje), plan.experiment.measures.eyeblink_bin_ms);
        let variance = (sides.iter().filter_map(|steps| steps.variance_hz2(cells, width)))
            .reduce(f64::max)
            .filter(|_| sides[1].trials() > 0)
            .ok_or("it takes two trials to tell a response from noise")?;
        let error_hz = sides.iter().map(|s| variance / f64::from(s.trials())).sum::<f64>().sqrt();

        let background_fall_hz = (onset > 0)
            .then(|| sides[0].rate_hz(cells, 0..onset) - sides[1].rate_hz(cells, 0..onset));
        let least_hz = background_fall_hz.unwrap_or(0.0).max(0.0) + LEAST_ERRORS * error_hz;
        let [before, after] = sides.map(|steps| self.sliding_hz(steps));
        let response = Fall::between(&before, &after, onset, 0).filter(|f| f.depth_hz > least_hz);
        Ok(Comparison { untrained, background_fall_hz, response })
    }

    /// None unless these are eye-blink trials.
    pub(super) fn blink_measures(&self) -> Option<Vec<Measure>> {
        let (time, rate) = self.pause()?;
        let time = match self.window.histogram.spikes(Population::Purkinje) {
            0 => Err("no purkinje cell fired".into()),
            _ => Ok(time),
        };
        let found = self.against_untrained();
        let found = || found.as_ref().map_err(String::clone);
        let fall =
            || found()?.response.ok_or_else(|| String::from("no fall stands out from noise"));
        let background = found().and_then(|found| {
            found.background_fall_hz.ok_or_else(|| "the CS starts with the trial".into())
        });
        let depth = found().map(|found| found.response.map_or(0.0, |fall| fall.depth_hz));
        let measures = [
            ("pause_time_ms", time, "ms", "Time of the lowest Purkinje rate from CS onset"),
            ("pause_rate_hz", Ok(rate), "Hz", "Lowest Purkinje rate"),
            ("rate_before_cs_hz", self.rate_before_cs(), "Hz", "Purkinje rate before the CS"),
            ("response_depth_hz", depth, "Hz", "Deepest fall below the untrained rate"),
            (
                "response_time_ms",
                fall().map(|f| f.time_ms),
                "ms",
                "Time of that fall from CS onset",
            ),
            ("response_width_ms", fall().map(|f| f.width_ms), "ms", "Width of that fall"),
            ("background_fall_hz", background, "Hz", "Fall of the rate before the CS"),
        ];
        Some(
            measures
                .map(|(name, value, unit, label)| Measure::or_missing(name, value, unit, label))
                .into(),
        )
    }
}

impl Comparison<'_> {
    pub fn in_words(&self) -> String {
        let window_ms = self.untrained.run.plan.experiment.measures.eyeblink_bin_ms as f64;
        match self.response {
            Some(Fall { time_ms, depth_hz, .. }) if time_ms.abs() < window_ms => format!(
                "the Purkinje rate falls furthest below the untrained network's, by {depth_hz:.0} \
                 Hz, at the CS's onset and not at a later time"
            ),
            Some(Fall { time_ms, depth_hz, width_ms }) => format!(
                "the Purkinje rate falls up to {depth_hz:.0} Hz below the untrained network's, in a \
                 dip {width_ms:.0} ms wide that is deepest {time_ms:.0} ms from the CS's onset"
            ),
            None => "the Purkinje cells have no learned response to the CS that stands out from \
                     noise"
                .into(),
        }
    }
}
