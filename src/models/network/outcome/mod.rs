//! Words and draws what a run found.

mod blink;
mod figures;
mod headline;
mod numbers;
mod shares;
mod so_far;
mod tables;
mod task;
mod transfer;
mod view;

use std::collections::HashSet;

use super::protocol::Plan;
use crate::results::{Measure, Results};
pub(super) use blink::Fall;
pub(super) use so_far::so_far;
pub(super) use view::{Run, View};

/// Roughly what the results and the report take.
pub(super) fn disk_bytes(plan: &Plan) -> u64 {
    3_000_000
        + plan.shape.zones as u64 * (8 * plan.shape.granule_cells() as u64 + 150 * plan.cycles())
}

pub(super) fn results(run: Run, parallel_weights: &[f32], nucleus_weights: &[f64]) -> Results {
    let mut results = Results {
        headline: headline::of(run),
        measures: with_distinct_names(numbers::of(run)),
        ..Results::default()
    };
    results.tables.push(tables::cycles(run));
    results.tables.extend(tables::weights(run.plan.shape.zones, parallel_weights, nucleus_weights));
    results.figures = figures::draw(run, parallel_weights, nucleus_weights, &mut results.tables);
    let task = task::of(run, parallel_weights, &results.headline);
    led_by([task, shares::of(run), transfer::of(run)].into_iter().flatten().collect(), results)
}

/// Findings that answer an experiment's own question take the headline, the key measures and the
/// top of the report.
pub(super) fn led_by(findings: Vec<Results>, mut results: Results) -> Results {
    if findings.is_empty() {
        return results;
    }
    results.headline = Vec::from_iter(findings.iter().map(|found| &*found.headline)).join(" ");
    if findings.iter().flat_map(|found| &found.measures).any(|measure| measure.key) {
        results.measures.iter_mut().for_each(|measure| measure.key = false);
    }
    let mut figures = Vec::new();
    for found in findings {
        results.measures.extend(found.measures);
        results.tables.extend(found.tables);
        figures.extend(found.figures);
    }
    figures.extend(results.figures);
    Results { measures: with_distinct_names(results.measures), figures, ..results }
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
