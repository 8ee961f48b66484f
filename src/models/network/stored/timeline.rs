//! When each phase and cycle of a run took place, and who was recorded in it.

use std::ops::Range;

use crate::models::network::protocol::{Plan, Stage, Trial};
use crate::scenario::schema::to_value;

/// Times are in ms from the run's start. Whatever a stop cut short ends at the stop.
pub(crate) struct Timeline<'a> {
    pub(super) plan: &'a Plan,
    seed: u64,
    pub end_ms: u64,
    /// Each stage's `stimulus.kind`.
    kinds: Vec<String>,
}

/// One pass through a phase.
#[derive(Clone)]
pub(crate) struct Visit<'a> {
    pub span: Range<u64>,
    pub stimulus_kind: &'a str,
    pub(super) stage: &'a Stage,
    pub(super) index: usize,
    timeline: &'a Timeline<'a>,
    /// Cycles of the whole run before it, and of its own phase.
    cycles_before: u64,
    trials_before: u64,
}

pub(crate) struct Cycle<'a> {
    pub span: Range<u64>,
    /// From 1 through all phases, as `record` counts.
    pub number: u64,
    pub visit: Visit<'a>,
    pub(super) trial: Trial<'a>,
}

/// What the scenario kept of a population.
pub(crate) struct Recorded {
    /// In ascending order.
    pub cells: Vec<u32>,
    /// In ascending order, with gaps between them.
    pub spans: Vec<Range<u64>>,
}

impl<'a> Timeline<'a> {
    pub(super) fn new(plan: &'a Plan, seed: u64, stopped_at_ms: Option<u64>) -> Self {
        let kind = |stage: &Stage| {
            to_value(&stage.phase.stimulus)["kind"].as_str().unwrap_or_default().into()
        };
        let kinds = plan.stages.iter().map(kind).collect();
        Self { plan, seed, end_ms: stopped_at_ms.unwrap_or(plan.steps()), kinds }
    }

    pub fn visits(&self) -> impl Iterator<Item = Visit<'_>> {
        let (mut start, mut cycles_before) = (0, 0);
        let mut trials = vec![0; self.plan.stages.len()];
        (0..).map_while(move |visit| {
            let index = self.plan.stage_of(visit).filter(|_| start < self.end_ms)?;
            let (stage, stimulus_kind) = (&self.plan.stages[index], &self.kinds[index]);
            let cycles = stage.phase.cycles;
            let span = start..self.end_ms.min(start + cycles * stage.input.period() as u64);
            let trials_before = trials[index];
            let visit = Visit {
                span,
                stimulus_kind,
                stage,
                index,
                timeline: self,
                cycles_before,
                trials_before,
            };
            start = visit.span.end;
            cycles_before += cycles;
            trials[index] += cycles;
            Some(visit)
        })
    }

    pub fn cycles(&self) -> impl Iterator<Item = Cycle<'_>> {
        self.visits().flat_map(Visit::cycles)
    }

    /// `None` if the network has no such population.
    pub fn recorded(&self, population: &str) -> Option<Recorded> {
        let (cells, numbers) = self.plan.experiment.record.kept(population, self.plan)?;
        let is_kept = |cycle: &Cycle| {
            numbers.as_ref().is_none_or(|numbers| numbers.binary_search(&cycle.number).is_ok())
        };
        let mut spans: Vec<Range<u64>> = Vec::new();
        for Cycle { span, .. } in self.cycles().filter(is_kept).filter(|_| !cells.is_empty()) {
            match spans.last_mut() {
                Some(last) if last.end == span.start => last.end = span.end,
                _ => spans.push(span),
            }
        }
        Some(Recorded { cells: if spans.is_empty() { Vec::new() } else { cells }, spans })
    }
}

impl Recorded {
    pub fn covers(&self, span: &Range<u64>) -> bool {
        let next = self.spans.partition_point(|kept| kept.end < span.end);
        self.spans.get(next).is_some_and(|kept| kept.start <= span.start)
    }
}

impl<'a> Visit<'a> {
    pub fn phase(&self) -> &'a str {
        &self.stage.phase.name
    }

    pub fn learns(&self) -> bool {
        self.stage.phase.learn
    }

    pub fn is_closed_loop(&self) -> bool {
        let sees_slip = self.stage.input.turning.as_ref().is_some_and(|turning| !turning.keys.dark);
        self.stage.phase.closed_loop.is_some() || sees_slip
    }

    /// How many of a granule cell's fibres carry the stimulus.
    pub fn stimulus_fibres(&self) -> usize {
        self.stage.input.drive(0, 0).stimulus_fibres
    }

    /// The rate of its other fibres.
    pub fn background_hz(&self) -> f64 {
        self.stage.input.drive(0, 0).background_hz
    }

    pub(super) fn cycles(self) -> impl Iterator<Item = Cycle<'a>> {
        let (period, Timeline { plan, seed, .. }) = (self.stage.input.period(), self.timeline);
        (0..).zip(self.span.clone().step_by(period)).map(move |(index, start)| Cycle {
            span: start..self.span.end.min(start + period as u64),
            number: self.cycles_before + index + 1,
            trial: plan.trial(*seed, self.index, self.trials_before + index),
            visit: self.clone(),
        })
    }
}

impl<'a> Cycle<'a> {
    /// Empty unless its phase has `trials`.
    pub fn kind(&self) -> &'a str {
        &self.trial.of_kind().name
    }

    /// When the conditioned stimulus was on.
    pub fn cs(&self) -> Option<Range<u64>> {
        let cs = self.trial.cs()?;
        Some(self.time_of(cs.start)?..self.time_of(cs.end).unwrap_or(self.span.end))
    }

    /// When the unconditioned stimulus came, to any zone.
    pub fn us(&self) -> Option<u64> {
        self.time_of(self.trial.us_times().flatten().min()?)
    }

    /// If the run came as far as this step of the cycle.
    fn time_of(&self, step: usize) -> Option<u64> {
        Some(self.span.start + step as u64).filter(|time| self.span.contains(time))
    }
}
