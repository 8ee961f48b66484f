//! A finished run, and the stretches of it that measures and figures describe.

use crate::circuit::Population;
use crate::models::network::NetworkExperiment;
use crate::models::network::measures::{NOT_MODULATED, Observations, StageRecord, Wave, Window};
use crate::models::network::plasticity::Balances;
use crate::models::network::protocol::{Phase, Plan, Stage};
use crate::scenario::schema::to_value;
use crate::text::name_in_words;

/// After 300 cycles of the paper's own experiment (Fig. 3C).
const PAPER_GAIN: f64 = 1.57;

/// A run. Only the course of its cycles can be read before it has finished.
#[derive(Clone, Copy)]
pub(crate) struct Run<'a> {
    pub plan: &'a Plan,
    pub observed: &'a Observations,
    pub balances: &'a Balances,
}

/// A few cycles of one phase.
#[derive(Clone, Copy)]
pub(crate) struct View<'a> {
    pub run: Run<'a>,
    pub index: usize,
    pub stage: &'a Stage,
    pub record: &'a StageRecord,
    pub window: &'a Window,
}

impl<'a> Run<'a> {
    /// The last cycles of a stage.
    pub fn end_of(self, index: usize) -> View<'a> {
        let (stage, record) = (&self.plan.stages[index], &self.observed.stages[index]);
        View { run: self, index, stage, record, window: &record.last }
    }

    /// The last cycles of each phase that the user wrote, and that has begun.
    pub fn ends(self) -> impl Iterator<Item = View<'a>> {
        (0..self.plan.stages.len())
            .map(move |at| self.end_of(at))
            .filter(|v| !v.stage.is_control && v.record.cycles_done > 0)
    }

    /// Whether any weight differed from 1 at any time.
    pub fn has_learned(self) -> bool {
        self.observed
            .cycles
            .iter()
            .any(|c| c.least_weight < 1.0 || c.mean_weight > 1.0 || c.mean_nucleus_weight != 1.0)
    }

    /// The last cycles of the main phase.
    pub fn last(self) -> View<'a> {
        self.end_of(self.plan.main_stage())
    }

    /// The first cycles of the main phase's stimulus.
    pub fn first(self) -> View<'a> {
        let main = self.last();
        let alike = |view: &View| view.stage.fingerprint == main.stage.fingerprint;
        let view = self.ends().find(alike).unwrap_or(main);
        View { window: &view.record.first, ..view }
    }

    /// The gain that the paper reports, if the main phase is its experiment on its network.
    pub fn paper_gain(self) -> Option<f64> {
        let (ours, theirs) = (&self.plan.experiment, NetworkExperiment::default());
        let is_theirs = |view: View| {
            let phase = &view.stage.phase;
            let is_plain = view.stage.is_intact
                && view.stage.task.is_plain
                && phase.learn
                && phase.closed_loop.is_none();
            is_plain && to_value(&phase.stimulus) == to_value(&Phase::default().stimulus)
        };
        let is_same = self.ends().take_while(|v| v.index <= self.last().index).all(is_theirs)
            && self.last().window.span.end >= 300
            && ours.start_from.is_none()
            && to_value(&ours.network) == to_value(&theirs.network)
            && to_value(&ours.plasticity) == to_value(&theirs.plasticity);
        is_same.then_some(PAPER_GAIN)
    }

    /// The main phase if its granular code was measured, or else the first whose code was.
    pub fn code_reference(self) -> Option<View<'a>> {
        [self.last()].into_iter().chain(self.ends()).find(|view| view.record.code.is_some())
    }
}

impl View<'_> {
    /// The last cycles of the stage that is written next.
    pub fn next(&self) -> Option<Self> {
        (self.index + 1 < self.run.plan.stages.len()).then(|| self.run.end_of(self.index + 1))
    }

    /// The phase's name, for people to read.
    pub fn label(&self) -> String {
        name_in_words(&self.stage.phase.name)
    }

    /// "cycles 291–300"
    pub fn cycles_in_words(&self) -> String {
        let (word, span) = (self.run.plan.cycle_word(), &self.window.span);
        let all = format!("{word}s {}–{}", span.start + 1, span.end);
        match self.window.histogram.cycles {
            1 => format!("{word} {}", span.end),
            some if some < span.len() as u64 => format!("{some} of {all}"),
            _ => all,
        }
    }

    pub fn mean_hz(&self, population: Population) -> f64 {
        self.window.histogram.mean_hz(self.run.plan, self.stage, population)
    }

    pub fn rates_hz(&self, population: Population) -> Vec<f64> {
        self.window.histogram.rates_hz(self.run.plan, self.stage, population)
    }

    /// At the stimulus's strongest frequency, or the `frequency`th after it.
    pub fn wave(&self, population: Population, frequency: usize) -> Result<Wave, String> {
        let fit = self.stage.bins.fits.get(frequency).ok_or(NOT_MODULATED)?;
        if self.window.histogram.spikes(population) == 0 {
            return Err(format!("no {} cell fired", population.name()));
        }
        Ok(fit.of(&self.rates_hz(population)))
    }

    pub fn untrained(&self, frequency: usize) -> Result<Wave, String> {
        self.run.observed.untrained_response(self.run.plan, self.index, frequency)
    }

    pub fn gain(&self, frequency: usize) -> Result<f64, String> {
        let untrained = self.untrained(frequency)?;
        Ok(self.wave(Population::Nucleus, frequency)?.amplitude() / untrained.amplitude())
    }

    /// Whether these very cycles are the divisor of their gain.
    pub fn is_own_baseline(&self) -> bool {
        self.gain(0).is_ok_and(|gain| (gain - 1.0).abs() < 1e-9)
    }

    /// The time from the CS's onset at which the Purkinje cells fire least, and their rate then.
    pub fn pause(&self) -> Option<(f64, f64)> {
        let (bin, rate) = self.window.histogram.pause(self.run.plan, self.stage)?;
        let onset = self.stage.input.eyeblink.as_ref()?.cs().start;
        Some((self.stage.bins.centre_ms(bin) - onset as f64, rate))
    }

    pub fn rate_before_cs(&self) -> Result<f64, String> {
        let onset = self.stage.input.eyeblink.as_ref().map_or(0, |eyeblink| eyeblink.cs().start);
        if onset == 0 {
            return Err("the CS starts with the trial".into());
        }
        let before = 0..self.stage.bins.of(onset);
        Ok(self.window.histogram.rate_hz(self.run.plan, self.stage, Population::Purkinje, before))
    }

    /// R against the phase that the granular code is compared with, unless this is that phase.
    pub fn reproducibility_across(&self) -> Option<(Self, Vec<f64>)> {
        let other = self.run.code_reference().filter(|other| other.index != self.index)?;
        let curve = self.record.code.as_ref()?.reproducibility_against(other.record.code.as_ref()?);
        Some((other, curve))
    }
}
