//! Words and draws what differs between zones and between kinds of trials, and what the eye does.

mod eye;
mod generalisation;
mod trials;
mod zones;

use super::{Run, View};
use crate::models::network::measures::{TaskCycle, Zones};
use crate::results::{Measure, Results};

/// A curve over the run has about so many points at most.
const MOST_POINTS: usize = 1000;

/// Its headline is the `general` one, unless it has better to say.
pub(super) fn of(run: Run, parallel_weights: &[f32], general: &str) -> Option<Results> {
    let kept = run.observed.zones.as_ref()?;
    let mut results = Results::default();
    eye::add(run, kept, &mut results);
    trials::add(run, kept, &mut results);
    zones::add(run, kept, parallel_weights, &mut results);
    if results.headline.is_empty() {
        results.headline = general.into();
    }
    Some(results)
}

/// The course of a run that has not finished.
pub(super) fn so_far(run: Run, results: &mut Results) {
    let Some(kept) = &run.observed.zones else { return };
    let tables = &mut results.tables;
    tables.push(zones::cycles(run, kept));
    let with_kinds = run.ends().filter(|view| view.stage.task.has_kinds());
    let figures = [
        eye::over_training(run, kept, tables),
        with_kinds
            .max_by_key(|view| view.stage.phase.learn)
            .map(|v| trials::learning(v, kept, tables)),
        (run.plan.shape.zones > 1).then(|| zones::course(run, kept, tables)),
    ];
    results.figures.extend(figures.into_iter().flatten());
}

impl<'a> View<'a> {
    /// All of the stage's cycles, each with its index in the run.
    fn task_cycles(self, kept: &'a Zones) -> impl Iterator<Item = (usize, &'a TaskCycle)> {
        let is_own = move |(at, _): &(usize, _)| self.run.observed.cycles[*at].stage == self.index;
        kept.cycles.iter().enumerate().filter(is_own)
    }

    fn window_cycles(self, kept: &'a Zones) -> Vec<&'a TaskCycle> {
        let within = self.task_cycles(kept).filter(|(at, _)| self.window.span.contains(at));
        within.map(|(_, cycle)| cycle).collect()
    }

    /// The first cycles of the stage that showed the same stimulus to the intact, untrained
    /// network, with those of them in which it still was untrained.
    fn baseline(self, kept: &'a Zones) -> Result<(Self, Vec<&'a TaskCycle>), String> {
        let stages = &self.run.plan.stages;
        let control = self.index.checked_sub(1).filter(|&before| stages[before].is_control);
        // A probe is a truer baseline than cycles that already learn.
        let probes = (0..stages.len()).filter(|&index| !stages[index].phase.learn);
        let order = control.into_iter().chain(probes).chain([self.index]).chain(0..stages.len());
        let alike = order
            .map(|index| self.run.end_of(index))
            .filter(|view| view.stage.fingerprint == self.stage.fingerprint && view.stage.is_intact)
            .filter(|view| {
                view.stage.input.turning.is_some() == self.stage.input.turning.is_some()
            });
        let mut found = alike.map(|view| {
            let cycles = view.task_cycles(kept).map(|(_, cycle)| cycle);
            let first = View { window: &view.record.first, ..view };
            (first, Vec::from_iter(cycles.filter(|cycle| cycle.is_baseline)))
        });
        let none = "the untrained network never had this stimulus; give the phase `control`";
        found.find(|(_, cycles)| !cycles.is_empty()).ok_or(none.into())
    }
}

/// The main phase's measures under their own names, and each phase's under its name if there are
/// several. `of` gives them under a prefix. Those that it marks as key stay so for the main phase,
/// unless others are already.
fn add_measures(run: Run, results: &mut Results, of: impl Fn(View, &str) -> Vec<Measure>) {
    let has_keys = results.measures.iter().any(|measure| measure.key);
    let own = of(run.last(), "").into_iter();
    results.measures.extend(own.map(|m| Measure { key: m.key && !has_keys, ..m }));
    for (index, stage) in run.plan.stages.iter().enumerate().filter(|_| run.plan.stages.len() > 1) {
        let measures = of(run.end_of(index), &format!("{}_", stage.prefix));
        results.measures.extend(measures.into_iter().map(|m| Measure { key: false, ..m }));
    }
}
