//! A phase of eye-blink training, with the trials that show the network before and after it.

use std::ops::Range;

use crate::models::network::outcome::{Run, View};
use crate::models::network::protocol::Stage;
use crate::results::{Colour, Mark, Measure, Panel};

pub(super) const TIME: &str = "Time from CS onset (ms)";
pub(super) const ISI: &str = "ISI (ms)";
/// More lessons than this are measured, but their traces are not drawn.
pub(super) const MOST_DRAWN: usize = 8;

pub(super) fn is_one(stage: &Stage) -> bool {
    stage.is_taught() && stage.input.eyeblink.is_some()
}

pub(super) struct Lesson<'a> {
    pub taught: View<'a>,
    /// The longest, if the trials have several.
    pub isi_ms: f64,
    /// Steps of a trial.
    pub cs: Range<usize>,
    /// The latest probe of the untrained network, or else its other trials, or else the lesson's
    /// first.
    pub before: View<'a>,
    /// The probe that follows, or else the lesson's last trials.
    pub after: View<'a>,
}

impl<'a> Lesson<'a> {
    /// By rising ISI.
    pub fn all(run: Run<'a>) -> Vec<Self> {
        let mut lessons = Vec::from_iter(run.ends().filter_map(Self::of));
        lessons.sort_by(|a, b| a.isi_ms.total_cmp(&b.isi_ms));
        lessons
    }

    fn of(taught: View<'a>) -> Option<Self> {
        let eyeblink = taught.stage.input.eyeblink.as_ref().filter(|_| is_one(taught.stage))?;
        let has_same_cs = |view: &View| {
            view.stage.fingerprint == taught.stage.fingerprint
                && view.stage.input.eyeblink.as_ref().is_some_and(|own| own.cs() == eyeblink.cs())
        };
        let is_untrained_probe = |view: &View| {
            let is_trained_later =
                view.stage.cycles > view.stage.phase.cycles && !view.is_untrained_blink();
            !view.stage.phase.learn
                && view.stage.is_intact
                && view.record.began_untrained()
                && !is_trained_later
        };
        let earlier = (0..taught.index).rev().map(|index| taught.run.end_of(index));
        let before =
            earlier.filter(has_same_cs).find(is_untrained_probe).or(taught.untrained_trials());
        let after =
            taught.next().filter(|next| has_same_cs(next) && next.stage.is_probe_without(&[]));
        Some(Self {
            taught,
            isi_ms: *eyeblink.isis().iter().max()? as f64,
            cs: eyeblink.cs(),
            before: before.unwrap_or(View { window: &taught.record.first, ..taught }),
            after: after.unwrap_or(taught),
        })
    }

    pub fn trial_ms(&self) -> usize {
        self.taught.stage.input.period()
    }

    pub fn name(&self, what: &str) -> String {
        format!("{}_{what}", self.taught.stage.prefix)
    }

    pub fn title(&self) -> String {
        match self.taught.label() {
            label if label.starts_with("ISI ") => format!("ISI {} ms", self.isi_ms),
            label => format!("{label}, ISI {} ms", self.isi_ms),
        }
    }

    pub fn measure(
        &self,
        what: &str,
        value: Result<f64, String>,
        unit: &str,
        label: &str,
    ) -> Measure {
        Measure::or_missing(self.name(what), value, unit, format!("{label} ({})", self.title()))
    }

    pub fn with_us(&self, panel: Panel) -> Panel {
        panel.mark(Mark::Vertical { x: self.isi_ms, label: "US due".into() })
    }
}

/// The label and the colour of the network before training, and after.
pub(super) const SIDES: [(&str, Colour); 2] =
    [("untrained", Colour::Palette(1)), ("trained", Colour::Palette(0))];

/// "250 ms", or "50 to 750 ms". None if there are no values.
pub(super) fn span_in_words(
    values: impl Iterator<Item = f64> + Clone,
    unit: &str,
) -> Option<String> {
    let ends = [values.clone().reduce(f64::min)?, values.reduce(f64::max)?];
    let mut ends = Vec::from(ends.map(|value| format!("{value:.0}")));
    ends.dedup();
    Some(format!("{} {unit}", ends.join(" to ")))
}

/// "Trained at ISIs of 50 to 750 ms"
pub(super) fn training_in_words(lessons: &[Lesson]) -> String {
    let isis = span_in_words(lessons.iter().map(|lesson| lesson.isi_ms), "ms").unwrap_or_default();
    format!("Trained at {} of {isis}", if lessons.len() == 1 { "an ISI" } else { "ISIs" })
}
