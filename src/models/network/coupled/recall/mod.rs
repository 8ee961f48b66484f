//! The network's Purkinje spikes drive the nuclear cell of Wetmore et al. (2008).

mod findings;

use std::iter::repeat_n;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::lesson::{self, Lesson};
use crate::error::{BadKey, Result};
use crate::experiment::Context;
use crate::models::network::outcome::View;
use crate::models::network::protocol::Plan;
use crate::models::rebound::{
    Cell, Neuron, Parameters, RecordedTrials, Recording, Response, Synapse, TRANSIENT_MS, Trains,
    Window, check_total_steps, usual_cs_ms,
};
use crate::results::Results;
use crate::scenario::schema::to_value;

const TRACE_POINTS: usize = 600;
/// The Purkinje rate is drawn in bins of this width.
const BIN_MS: f64 = 10.0;
/// A trial goes on for this long after the last moment at which a response counts.
const TAIL_MS: f64 = 100.0;

#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
#[schemars(extend("x-defaults" = to_value(&Recall::default())))]
pub(crate) struct Recall {
    /// How long the cell listens before each CS, if the trial allows. That time gives the baseline
    /// rate, to which the Purkinje input is scaled.
    #[schemars(range(min = TRANSIENT_MS, max = 60_000))]
    settle_ms: f64,
    /// A calcium spike is a response from the CS's onset until the ISI, plus 10 ms, plus this.
    #[schemars(range(min = 0, max = 60_000))]
    response_after_cs_ms: f64,
    /// Time step. It may be at most half of the cell's shortest time constant.
    #[schemars(range(min = 1e-4, max = 1))]
    step_ms: f64,
    /// By default the paper's Model 2.
    cell: Cell,
    /// Takes the network's Purkinje spikes.
    purkinje: Synapse,
    /// Stays at baseline.
    mossy: Synapse,
}

impl Default for Recall {
    fn default() -> Self {
        let Parameters { mut cell, purkinje, mossy, step_ms } = Parameters::default();
        cell.conductances.g_hva = 0.15;
        let (purkinje, mossy) = (purkinje.synapse, mossy.synapse);
        Self { settle_ms: 500.0, response_after_cs_ms: 100.0, step_ms, cell, purkinje, mossy }
    }
}

/// The cell's answer to some trials of the network.
struct Heard {
    responses: Vec<Response>,
    /// The centre of each bin, and the Purkinje rate there.
    rates_hz: Vec<(f64, f64)>,
}

impl Recall {
    pub(super) fn check(&self, plan: &Plan) -> Result<(), BadKey> {
        self.neuron()?;
        let mut length_ms = 0.0;
        for stage in plan.stages.iter().filter(|stage| lesson::is_one(stage)) {
            let onset_ms = stage.input.eyeblink.as_ref().map_or(0, |eyeblink| eyeblink.cs().start);
            if (onset_ms as f64) < TRANSIENT_MS {
                let key = format!("phases.{}.stimulus.cs_onset_ms", stage.phase.name);
                let problem = format!(
                    "{onset_ms} leaves the `rebound` cell no time to settle; give at least {TRANSIENT_MS}"
                );
                return Err(BadKey::new(key, problem));
            }
            let most_trials = plan.stages.iter().map(|any| any.first_window().end).max();
            length_ms += 2.0 * most_trials.unwrap_or(0) as f64 * stage.input.period() as f64;
        }
        check_total_steps("rebound.step_ms", length_ms / self.step_ms)
    }

    pub(super) fn run(&self, lessons: &[Lesson], context: &Context) -> Result<Results> {
        let neuron = self.neuron().map_err(|fault| fault.within("the scenario"))?;
        let hear = |lesson: &Lesson| {
            let [before, after] =
                [lesson.before, lesson.after].map(|view| self.hear(&neuron, lesson, view, context));
            Ok([before?, after?])
        };
        Ok(findings::of(lessons, &lessons.iter().map(hear).collect::<Result<Vec<_>>>()?))
    }

    fn neuron(&self) -> Result<Neuron, BadKey> {
        let mut parameters =
            Parameters { cell: self.cell.clone(), step_ms: self.step_ms, ..Parameters::default() };
        (parameters.purkinje.synapse, parameters.mossy.synapse) = (self.purkinje, self.mossy);
        Neuron::new(&parameters).map_err(|fault| fault.under("rebound"))
    }

    /// None if the Purkinje cells have no baseline rate.
    fn hear(
        &self,
        neuron: &Neuron,
        lesson: &Lesson,
        view: View,
        context: &Context,
    ) -> Result<Option<Heard>> {
        let (onset_ms, trial_ms) = (lesson.cs.start as f64, lesson.trial_ms() as f64);
        let response_end_ms = usual_cs_ms(lesson.isi_ms) + self.response_after_cs_ms;
        let end_ms = (response_end_ms + TAIL_MS).min(trial_ms - onset_ms);
        let window = Window::new(self.settle_ms.min(onset_ms), response_end_ms, end_ms);

        let counts = view.window.purkinje_counts.iter().enumerate();
        let times_ms = counts.flat_map(|(step, &count)| repeat_n(step as f64, count as usize));
        let recording = Recording::new(times_ms.collect(), view.run.plan.shape.purkinje_cells());
        let onsets_ms = (0..view.window.histogram.cycles).map(|n| n as f64 * trial_ms + onset_ms);
        let baselines_ms = Vec::from_iter(onsets_ms.clone().map(|at| at + window.start_ms..at));
        let Some(purkinje) = Trains::new(recording, &self.purkinje, &baselines_ms) else {
            return Ok(None);
        };
        let trials = onsets_ms.map(|onset_ms| (onset_ms, window)).collect();
        let trials = RecordedTrials { purkinje, mossy: None, trials, has_cs: true };

        let bins = (0..).map(|bin| window.start_ms + f64::from(bin) * BIN_MS);
        let rate = |from: f64| (from + BIN_MS / 2.0, trials.rate_hz(from..from + BIN_MS));
        Ok(Some(Heard {
            responses: trials.respond(neuron, TRACE_POINTS, context)?,
            rates_hz: bins.take_while(|&from| from < end_ms).map(rate).collect(),
        }))
    }
}
