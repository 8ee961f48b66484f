//! Other papers' cells, given the network's eye-blink trials once those have run. Neither acts on
//! the network, and both are the stand-alone models' own code.

mod lesson;
mod recall;
mod timing;

use super::outcome::Run;
use super::protocol::{Plan, Stage};
use crate::error::{BadKey, Result};
use crate::experiment::Context;
use crate::results::Results;
use lesson::Lesson;
pub(super) use recall::Recall;
pub(super) use timing::Timing;

pub(super) fn check(plan: &Plan) -> Result<(), BadKey> {
    let experiment = &plan.experiment;
    let key = if experiment.rebound.is_some() { "rebound" } else { "mglur" };
    let has_several = |stage: &Stage| stage.task.has_kinds() || !stage.task.inputs.is_empty();
    if experiment.is_coupled() && (plan.shape.zones > 1 || plan.stages.iter().any(has_several)) {
        let problem = "this cell follows a single zone and a single CS; keep one zone and no \
                       `channels`, `teaching` or `trials` in the phases, or give null";
        return Err(BadKey::new(key, problem));
    }
    if experiment.is_coupled() && !plan.stages.iter().any(lesson::is_one) {
        let problem =
            "no phase learns from an `eyeblink` stimulus with a US; add one, or give null";
        return Err(BadKey::new(key, problem));
    }
    experiment.rebound.iter().try_for_each(|recall| recall.check(plan))?;
    experiment.mglur.iter().try_for_each(|timing| timing.check(plan))
}

pub(super) fn findings(run: Run, context: &Context) -> Result<Vec<Results>> {
    let experiment = &run.plan.experiment;
    if !experiment.is_coupled() {
        return Ok(Vec::new());
    }
    let lessons = Lesson::all(run);
    context.in_parallel(|| {
        let recall = experiment.rebound.iter().map(|recall| recall.run(&lessons, context));
        let timing = experiment.mglur.iter().map(|timing| timing.run(run.plan, &lessons, context));
        recall.chain(timing).collect()
    })
}
