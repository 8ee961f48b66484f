//! What can be said of a run that has not finished.

use super::figures::learning;
use super::numbers::capitalised;
use super::{Run, shares, tables, task};
use crate::circuit::Population;
use crate::results::{Measure, Results};
use crate::text::time_in_words;

/// More weights than this would slow every report.
const MOST_WEIGHTS: usize = 1 << 18;

pub(crate) fn so_far(run: Run, parallel_weights: &[f32], nucleus_weights: &[f64]) -> Results {
    let (plan, cycles, mut results) = (run.plan, &run.observed.cycles, Results::default());
    let Some(latest) = cycles.last() else {
        let headline = format!("The first {} has not ended yet.", plan.cycle_word());
        return Results { headline, ..results };
    };
    let (word, phase) = (plan.cycle_word(), run.end_of(latest.stage).label());
    let done_ms: usize = cycles.iter().map(|cycle| plan.stages[cycle.stage].input.period()).sum();
    let gain = run.observed.latest_gain(plan);
    results.headline = format!(
        "After {} of {}, the run is in the phase “{phase}”{}.",
        time_in_words(done_ms as f64),
        time_in_words(plan.steps() as f64),
        gain.map(|gain| format!(", with a gain of {gain:.2}")).unwrap_or_default(),
    );
    let count = format!("{}s done", capitalised(word));
    results.measures.push(Measure::new("cycles_done", cycles.len() as f64, "", count));
    results.measures.extend(gain.map(|gain| {
        Measure::new("latest_gain", gain, "", format!("Gain in the latest {word}s")).key()
    }));
    results.measures.extend([Population::Purkinje, Population::Nucleus].map(|of| {
        let label = format!("{} rate in the latest {word}", capitalised(of.name()));
        Measure::new(format!("latest_{}_rate_hz", of.name()), latest.rate_hz(plan, of), "Hz", label)
            .key()
    }));
    let label = "Mean parallel-fibre weight";
    results.measures.push(Measure::new("latest_mean_weight", latest.mean_weight, "", label).key());

    results.tables.push(tables::cycles(run));
    if parallel_weights.len() <= MOST_WEIGHTS {
        results.tables.extend(tables::weights(plan.shape.zones, parallel_weights, nucleus_weights));
    }
    shares::so_far(run, &mut results);
    task::so_far(run, &mut results);
    // The mean of zones that push and pull shows nothing.
    if plan.stages[plan.main_stage()].input.turning.is_none() {
        results.figures.extend(learning::curves(run, &mut results.tables));
    }
    results
}
