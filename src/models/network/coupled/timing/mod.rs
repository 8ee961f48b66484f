//! The Purkinje cell of Fiala et al. (1996) has the network's trials, and their pauses are compared.

mod findings;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::lesson::Lesson;
use crate::error::{BadKey, Result};
use crate::experiment::Context;
use crate::experiment::Tally;
use crate::models::mglur::{Cell, Parameters, Trial};
use crate::models::network::measures::Steps;
use crate::models::network::outcome::{Fall, View};
use crate::models::network::protocol::{Eyeblink, Plan, Site, Stage};
use crate::numerics::{Pause, Trace};
use crate::results::Results;
use crate::scenario::schema::to_value;

const MS_PER_S: f64 = 1000.0;
/// An hour or two of one core, with no checkpoint.
const MOST_TRIALS: u64 = 100_000;

#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
#[schemars(extend("x-defaults" = to_value(&Timing::default())))]
pub(crate) struct Timing {
    /// How long the cell is followed from each CS's onset.
    #[schemars(range(min = 0.01, max = 1000))]
    trial_s: f64,
    #[serde(flatten)]
    cell: Parameters,
}

impl Default for Timing {
    fn default() -> Self {
        Self { trial_s: 3.0, cell: Parameters::default() }
    }
}

/// One theory's answer to the CS, from its onset: a rate, or a potential.
struct Answer {
    untrained: Trace,
    trained: Trace,
    /// The pause's time in ms, its depth, and its width in ms.
    pause: Option<[f64; 3]>,
}

impl Answer {
    /// Even the untrained network meets the CS with a burst and a silence, so its pause is sought
    /// in the change that training has made.
    fn of_network(lesson: &Lesson) -> Self {
        let [untrained, trained] = [lesson.before, lesson.after].map(sliding_rate_hz);
        let trace = |values: &[f64]| Trace { step_s: seconds(1), values: values.to_vec() };
        let onset = lesson.cs.start;
        let is_noise = lesson.after.has_no_response();
        let fall = Fall::between(&untrained, &trained, onset, onset).filter(|_| !is_noise);
        let pause = fall.map(|fall| [fall.time_ms, fall.depth_hz, fall.width_ms]);
        let [untrained, trained] = [untrained, trained].map(|rates| trace(&rates[onset..]));
        Self { untrained, trained, pause }
    }

    /// As the model `mglur` measures it.
    fn of_cell(untrained: Trace, trained: Trace, rest_mv: f64) -> Self {
        let features = |pause: Pause| {
            [MS_PER_S * pause.time_s, rest_mv - pause.lowest, MS_PER_S * pause.width_s]
        };
        Self { pause: trained.pause(0.0..f64::INFINITY).map(features), untrained, trained }
    }
}

/// The Purkinje cells' mean rate over the trials, in a window round each step of a trial.
fn sliding_rate_hz(view: View) -> Vec<f64> {
    view.sliding_hz(&Steps::of(&view.window.purkinje_counts, view.stage.input.period()))
}

/// The network's answer and the mGluR cell's.
type Answers = [Answer; 2];

impl Timing {
    pub(super) fn check(&self, plan: &Plan) -> Result<(), BadKey> {
        let under = |fault: BadKey| fault.under("mglur");
        self.cell.check().map_err(under)?;
        self.cell.check_length("trial_s", self.trial_s).map_err(under)?;
        let isis = plan.stages.iter().filter_map(trained_with).flat_map(Eyeblink::isis);
        if let Some(isi_ms) = isis.max().filter(|&&isi_ms| seconds(isi_ms) >= self.trial_s) {
            let problem =
                format!("the trial ends before the US; give more than {}", seconds(*isi_ms));
            return Err(BadKey::new("mglur.trial_s", problem));
        }
        if trial_count(plan) > MOST_TRIALS {
            let problem =
                format!("the cell takes at most {MOST_TRIALS} trials; give fewer, or null");
            return Err(BadKey::new("mglur", problem));
        }
        Ok(())
    }

    pub(super) fn run(
        &self,
        plan: &Plan,
        lessons: &[Lesson],
        context: &Context,
    ) -> Result<Results> {
        let keep_going = || context.keep_going();
        let untrained = Cell::new(&self.cell, &keep_going)?;
        let trained = self.train(&untrained, plan, context)?;
        let answers = lessons.iter().map(|lesson| {
            let cs_alone = self.trial(lesson.cs.len(), None);
            let [before, after] = [&untrained, &trained[lesson.taught.index]]
                .map(|cell| cell.clone().present(&cs_alone, &keep_going));
            let rest_mv = self.cell.cascade.baseline_mv;
            let cell = Answer::of_cell(before?.potential_mv, after?.potential_mv, rest_mv);
            Ok([Answer::of_network(lesson), cell])
        });
        Ok(findings::of(lessons, &answers.collect::<Result<Vec<Answers>>>()?))
    }

    /// Follows the plan's resets and learning trials. Returns the cell as each stage leaves it.
    fn train<'a>(
        &self,
        untrained: &Cell<'a>,
        plan: &Plan,
        context: &Context,
    ) -> Result<Vec<Cell<'a>>> {
        let tally = Tally::new(context, trial_count(plan) as usize, "mGluR trial");
        let mut cell = untrained.clone();
        let mut left = vec![(0, untrained.clone()); plan.stages.len()];
        for (index, cycles) in plan.visits() {
            let (stage, (trials_done, at_end)) = (&plan.stages[index], &mut left[index]);
            if stage.phase.reset.contains(&Site::Cortex) {
                cell.clone_from(untrained);
            }
            let Some(eyeblink) = trained_with(stage) else { continue };
            for _ in cycles {
                let isi_ms = eyeblink
                    .us_time(*trials_done)
                    .map(|us| us as isize - eyeblink.cs().start as isize);
                cell.present(&self.trial(eyeblink.cs().len(), isi_ms), &|| context.keep_going())?;
                *trials_done += 1;
                tally.add(1)?;
            }
            at_end.clone_from(&cell);
        }
        Ok(left.into_iter().map(|(_, cell)| cell).collect())
    }

    fn trial(&self, cs_ms: usize, isi_ms: Option<isize>) -> Trial {
        let (cs_s, us_s) = (seconds(cs_ms as isize), isi_ms.map(seconds));
        Trial { glutamate_um: self.cell.glutamate_um, cs_s, us_s, length_s: self.trial_s }
    }
}

/// The trials of a stage that learns from them, with a US or without.
fn trained_with(stage: &Stage) -> Option<&Eyeblink> {
    stage.input.eyeblink.as_ref().filter(|_| stage.phase.learn)
}

fn trial_count(plan: &Plan) -> u64 {
    plan.stages.iter().filter(|stage| trained_with(stage).is_some()).map(|stage| stage.cycles).sum()
}

fn seconds(ms: isize) -> f64 {
    ms as f64 / MS_PER_S
}
