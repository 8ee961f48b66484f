//! Words and draws what a finished run found.

mod figures;
mod headline;
mod numbers;
mod tables;

use std::collections::HashSet;

use super::measures::{Observations, StageRecord, Window};
use super::protocol::{Plan, Stage};
use crate::results::{Measure, Results};

/// A finished run.
#[derive(Clone, Copy)]
struct Run<'a> {
    plan: &'a Plan<'a>,
    observed: &'a Observations,
}

/// The first or the last cycles of one phase.
#[derive(Clone, Copy)]
struct View<'a> {
    run: Run<'a>,
    index: usize,
    stage: &'a Stage,
    record: &'a StageRecord,
    window: &'a Window,
}

impl<'a> Run<'a> {
    /// The last cycles of a stage.
    fn end_of(self, index: usize) -> View<'a> {
        let (stage, record) = (&self.plan.stages[index], &self.observed.stages[index]);
        View { run: self, index, stage, record, window: &record.last }
    }

    /// The last cycles of each phase that the user wrote.
    fn ends(self) -> impl Iterator<Item = View<'a>> {
        (0..self.plan.stages.len()).map(move |at| self.end_of(at)).filter(|v| !v.stage.is_control)
    }

    /// The last cycles of the main phase.
    fn last(self) -> View<'a> {
        self.end_of(self.plan.main_stage())
    }

    /// The first cycles of the main phase's stimulus.
    fn first(self) -> View<'a> {
        let main = self.last();
        let alike = |view: &View| view.stage.fingerprint == main.stage.fingerprint;
        let view = self.ends().find(alike).unwrap_or(main);
        View { window: &view.record.first, ..view }
    }
}

/// Roughly what the results and the report take.
pub(super) fn disk_bytes(plan: &Plan) -> u64 {
    3_000_000 + 8 * plan.shape.granule_cells() as u64 + 150 * plan.cycles()
}

pub(super) fn results(
    plan: &Plan,
    observed: &Observations,
    parallel_weights: &[f32],
    nucleus_weights: &[f64],
) -> Results {
    let run = Run { plan, observed };
    let mut results = Results {
        headline: headline::of(run),
        measures: with_distinct_names(numbers::of(run)),
        ..Results::default()
    };
    results.tables.push(tables::cycles(run));
    results.tables.extend(tables::weights(parallel_weights, nucleus_weights));
    results.figures = figures::draw(run, parallel_weights, nucleus_weights, &mut results.tables);
    results
}

/// A phase named `last` must not take the names of the run's own measures.
fn with_distinct_names(mut measures: Vec<Measure>) -> Vec<Measure> {
    let mut taken = HashSet::new();
    for measure in &mut measures {
        while !taken.insert(measure.name.clone()) {
            measure.name.insert_str(0, "phase_");
        }
    }
    measures
}
