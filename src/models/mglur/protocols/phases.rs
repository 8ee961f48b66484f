//! Conditioning in phases: acquire, extinguish, reacquire, shift the ISI.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::stage::{self, Stage, dips_in_words, trial_measures};
use super::{MglurExperiment, Trial, conditioning_figures};
use crate::error::{BadKey, Result};
use crate::experiment::phases::{self, Sequence};
use crate::experiment::{Context, Tally};
use crate::models::mglur::Cell;
use crate::results::{Measure, Results};

const MS_PER_S: f64 = 1000.0;
const MOST_TRIALS: u64 = 100_000;

/// Some trials of one kind.
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(super) struct Phase {
    /// Finds the phase in `--set phases.NAME.cycles=20`, and starts the names of its measures.
    name: String,
    /// How many trials.
    #[schemars(range(min = 1, max = MOST_TRIALS))]
    cycles: u64,
    /// Whether what a trial changes is kept. A probe has `false`.
    learn: bool,
    /// Learning that is lost whenever this phase starts.
    reset: Vec<Site>,
    stimulus: Stimulus,
}

#[derive(Debug, Clone, Copy, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
enum Site {
    /// The Purkinje cell's conductances.
    Cortex,
}

#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
#[serde(tag = "kind", rename_all = "snake_case")]
enum Stimulus {
    /// A CS, with a US or without.
    Eyeblink(Eyeblink),
}

#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
struct Eyeblink {
    /// From the CS's onset to the US: more than `cs_duration_ms` leaves a trace interval, and less
    /// than 0 pairs backward. Trials take the values of a list in turn.
    isi_ms: Intervals,
    /// How long the CS lasts. If null, as `cs_s` and `cs_after_us_s` make it for this ISI.
    #[schemars(range(min = 0, max = 1e6))]
    cs_duration_ms: Option<f64>,
    /// Whether there is a US. Extinction has `false`.
    us: bool,
}

#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
#[serde(untagged)]
enum Intervals {
    One(#[schemars(range(min = -1e6, max = 1e6))] f64),
    Several(#[schemars(length(min = 1, max = 16), inner(range(min = -1e6, max = 1e6)))] Vec<f64>),
}

impl Default for Phase {
    fn default() -> Self {
        let stimulus = Stimulus::Eyeblink(Eyeblink::default());
        Self { name: String::new(), cycles: 10, learn: true, reset: Vec::new(), stimulus }
    }
}

impl Default for Eyeblink {
    fn default() -> Self {
        Self { isi_ms: Intervals::One(500.0), cs_duration_ms: None, us: true }
    }
}

impl phases::Phase for Phase {
    fn name(&self) -> &str {
        &self.name
    }

    fn cycles(&self) -> u64 {
        self.cycles
    }
}

impl Phase {
    /// The trials that it gives in turn.
    fn kinds(&self, experiment: &MglurExperiment) -> Vec<Trial> {
        let Stimulus::Eyeblink(Eyeblink { isi_ms, cs_duration_ms, us }) = &self.stimulus;
        let isis_ms = match isi_ms {
            Intervals::One(isi_ms) => std::slice::from_ref(isi_ms),
            Intervals::Several(isis_ms) => isis_ms,
        };
        let trials = isis_ms.iter().map(|isi_ms| {
            let pairing = experiment.pairing(isi_ms / MS_PER_S);
            let cs_s = cs_duration_ms.map_or(pairing.cs_s, |ms| ms / MS_PER_S);
            Trial { cs_s, us_s: pairing.us_s.filter(|_| *us), ..pairing }
        });
        trials.collect()
    }
}

pub(super) fn check(experiment: &MglurExperiment) -> Result<(), BadKey> {
    let sequence = Sequence::of(&experiment.phases)?;
    let mut trials = 0;
    for (index, stage) in sequence.stages.iter().enumerate() {
        for isi_s in stage.phase.kinds(experiment).iter().filter_map(|trial| trial.us_s) {
            experiment.check_isi(&format!("{}.stimulus.isi_ms", stage.key), isi_s)?;
        }
        trials += sequence.cycles_of(index);
        if trials > MOST_TRIALS {
            let problem = format!("a run may have at most {MOST_TRIALS} trials, with all repeats");
            return Err(BadKey::new(format!("{}.cycles", stage.key), problem));
        }
    }
    Ok(())
}

pub(super) fn run(experiment: &MglurExperiment, context: &Context) -> Result<Results> {
    let sequence = Sequence::of(&experiment.phases).expect("`check` has passed");
    let kinds = Vec::from_iter(sequence.stages.iter().map(|stage| stage.phase.kinds(experiment)));
    let mut stages = Vec::from_iter(sequence.stages.iter().enumerate().map(|(index, stage)| {
        let names = [stage.prefix.clone(), format!("phase_{}", stage.prefix), stage.label.clone()];
        Stage::new(names, &kinds[index], sequence.cycles_of(index) as usize)
    }));
    let keep_going = || context.keep_going();
    let tally = Tally::new(context, stages.iter().map(|stage| stage.trials).sum(), "trial");
    let untrained = Cell::new(&experiment.cell, &keep_going)?;
    let (mut cell, mut done) = (untrained.clone(), 0);
    for &index in &sequence.visits {
        let (phase, stage) = (sequence.stages[index].phase, &mut stages[index]);
        if !phase.reset.is_empty() {
            cell.clone_from(&untrained);
        }
        for _ in 0..phase.cycles {
            let trial = &kinds[index][stage.course.len() % kinds[index].len()];
            let subject = if phase.learn { &mut cell } else { &mut cell.clone() };
            done += 1;
            stage.add(experiment, done, subject.present(trial, &keep_going)?.potential_mv);
            tally.add(1)?;
        }
        stage.g_per_s = cell.g_per_s().to_vec();
    }

    let cs_s = stages.iter().map(|stage| stage.cs_s).fold(0.0, f64::max);
    let latencies =
        untrained.clone().present(&Trial { cs_s, ..experiment.cs_alone() }, &keep_going)?;
    // With several ISIs in a run, each trial may have an early and a late dip.
    let isis_s = || stages.iter().flat_map(|stage| &stage.isis_s).filter(|&&isi_s| isi_s > 0.0);
    let ends_s = isis_s().copied().reduce(f64::min).zip(isis_s().copied().reduce(f64::max));
    let between_s = ends_s.filter(|(first, last)| first < last).map(|(a, b)| a.midpoint(b));
    let endings = stages.iter().map(|stage| {
        format!("{}, it {}", stage.label, dips_in_words(experiment, stage.last(), between_s))
    });
    let title = "The potential, phase by phase";
    Ok(Results {
        headline: format!(
            "The potential in each phase's last trial: {}.",
            Vec::from_iter(endings).join("; ")
        ),
        measures: stages.iter().flat_map(|stage| measures(experiment, stage, between_s)).collect(),
        tables: stage::tables(experiment, &stages, latencies.latencies_s()),
        figures: conditioning_figures::all(title, &stages, experiment.trial_s),
    })
}

fn measures(experiment: &MglurExperiment, stage: &Stage, between_s: Option<f64>) -> Vec<Measure> {
    let Stage { name, label, .. } = stage;
    let of_trial = |infix: &str, which: &str, potential| {
        let (prefix, trial) = (format!("{name}_{infix}"), format!("the {which} trial ({label})"));
        trial_measures(experiment, (&prefix, &trial), potential, between_s)
    };
    let mut measures = of_trial("", "last", stage.last());
    measures[0].key = true;
    measures.extend(of_trial("first_", "first", stage.first()));
    let criterion_mv = experiment.criterion_mv;
    let reached = stage.course.iter().position(|point| point.depth_mv >= criterion_mv);
    measures.push(Measure::or_missing(
        format!("{name}_trials_to_criterion"),
        reached.map(|index| index as f64 + 1.0).ok_or_else(|| "no dip is that deep".into()),
        "",
        format!("First trial with a dip of {criterion_mv} mV ({label})"),
    ));
    measures
}
