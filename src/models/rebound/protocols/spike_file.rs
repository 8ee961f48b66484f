//! Cuts the user's own spikes into trials.

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::ReboundExperiment;
use crate::error::{BadKey, Error, Result};
use crate::input::spikes::{self, Input, Role, Source, Spikes};
use crate::models::rebound::parameters::Synapse;
use crate::models::rebound::{
    RecordedTrials, Recording, TRANSIENT_MS, Trains, Window, check_total_steps,
};
use crate::numerics::ascending;
use crate::results::Notes;
use crate::storage::kept_input;
use crate::text::readable_number;

const MOST_TRIALS: usize = 100_000;

#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
pub(super) struct SpikeFile {
    #[serde(flatten)]
    source: Source,
    /// A population of the same file that drives the mossy synapse. If null, that stays at
    /// baseline.
    mossy_population: Option<String>,
    /// When each trial's CS begins. If empty, the whole recording is one trial.
    #[serde(default)]
    #[schemars(length(max = MOST_TRIALS))]
    cs_onsets_ms: Vec<f64>,
    /// If given, those onsets repeat at this interval until the recording ends.
    #[schemars(range(min = 1))]
    cs_period_ms: Option<f64>,
    /// Start and end of the recording. If null, its first and last spikes.
    span_ms: Option<[f64; 2]>,
    /// Start and end of the period that gives the baseline rate. If null, the `settle_ms` before
    /// every onset, or the whole recording if there are no onsets.
    baseline_ms: Option<[f64; 2]>,
    #[serde(skip)]
    opened: OnceLock<Result<Arc<Opened>, BadKey>>,
}

#[derive(Debug)]
pub(super) struct Opened {
    pub trials: RecordedTrials,
    /// Whether the file tells its cells apart.
    pub has_ids: bool,
    notes: Notes,
}

impl SpikeFile {
    /// The file is read the first time.
    pub fn open(&self, experiment: &ReboundExperiment) -> Result<&Opened, BadKey> {
        let opened = self.opened.get_or_init(|| self.cut(experiment).map(Arc::new));
        opened.as_deref().map_err(BadKey::clone)
    }

    pub fn notes(&self) -> Notes {
        self.opened.get().into_iter().flatten().next().map(|o| o.notes.clone()).unwrap_or_default()
    }

    /// Of the copy that the run's folder keeps.
    pub fn file_bytes(&self) -> u64 {
        self.source.file.as_deref().and_then(kept_input::bytes).unwrap_or(0)
    }

    /// The Purkinje spikes, of which there are some, and the mossy ones.
    fn read(&self) -> Result<(Spikes, Option<Spikes>), BadKey> {
        let key = if self.source.file.is_some() { "input.file" } else { "input.path" };
        let blame = |key| move |fault: Error| BadKey::new(key, fault.to_string());
        let path = (self.source.location())
            .ok_or_else(|| BadKey::new(key, "missing; name the spikes here or in input.file"))?;
        let file = spikes::SpikeFile::open(path, &self.source).map_err(blame(key))?;
        let role =
            Role { key: "input", input: Input::Purkinje, shares_file: false, common_units: None };
        let purkinje = file.read(&self.source, &role).map_err(blame(key))?;
        if purkinje.times_ms.is_empty() {
            let why = purkinje.notes.warnings.join("; ");
            return Err(BadKey::new(key, format!("{} holds no spikes: {why}", path.display())));
        }
        let mossy = self.mossy_population.clone().map(|name| {
            let source = Source { population: Some(name), cells: None, ..self.source.clone() };
            let role = Role { input: Input::Vestibular, ..role };
            file.read(&source, &role).map_err(blame("input.mossy_population"))
        });
        Ok((purkinje, mossy.transpose()?))
    }

    fn cut(&self, experiment: &ReboundExperiment) -> Result<Opened, BadKey> {
        let (purkinje, mossy) = self.read()?;
        let notes = Notes::joined([&purkinje].into_iter().chain(&mossy).map(|read| &read.notes));
        let (has_ids, purkinje) = (purkinje.ids.is_some(), recording(purkinje));
        let trials = self.trials_of(purkinje, mossy.map(recording), experiment);
        // A doubt about the unit may be the very cause.
        let with_doubts = |fault: BadKey| BadKey {
            problem: [&[fault.problem][..], &notes.warnings].concat().join(". Note: "),
            ..fault
        };
        Ok(Opened { trials: trials.map_err(with_doubts)?, has_ids, notes })
    }

    fn trials_of(
        &self,
        purkinje: Recording,
        mossy: Option<Recording>,
        experiment: &ReboundExperiment,
    ) -> Result<RecordedTrials, BadKey> {
        let parameters = &experiment.parameters;
        let spikes_ms = purkinje.span_ms().expect("there are spikes");
        let span_ms = self.span_ms.map_or(spikes_ms, |[from, to]| from..to);
        let has_cs = !self.cs_onsets_ms.is_empty();
        let trials =
            if has_cs { self.trials(experiment, &span_ms)? } else { vec![self.whole(&span_ms)?] };
        let length_ms: f64 = trials.iter().map(|(_, window)| window.end_ms - window.start_ms).sum();
        check_total_steps("input.span_ms", length_ms / parameters.step_ms)?;

        let baselines_ms: Vec<Range<f64>> = match self.baseline_ms {
            Some([from, to]) => {
                std::iter::once(from.max(span_ms.start)..to.min(span_ms.end)).collect()
            }
            None if has_cs => trials.iter().map(|&(onset, w)| onset + w.start_ms..onset).collect(),
            None => vec![span_ms],
        };
        let purkinje = trains(purkinje, &parameters.purkinje.synapse, &baselines_ms, "Purkinje")?;
        let mossy =
            mossy.map(|mossy| trains(mossy, &parameters.mossy.synapse, &baselines_ms, "mossy"));
        Ok(RecordedTrials { purkinje, mossy: mossy.transpose()?, trials, has_cs })
    }

    /// One trial, whose time 0 comes once the start is forgotten.
    fn whole(&self, span_ms: &Range<f64>) -> Result<(f64, Window), BadKey> {
        if self.cs_period_ms.is_some() {
            let problem = "there is no onset to repeat; give the first in input.cs_onsets_ms";
            return Err(BadKey::new("input.cs_period_ms", problem));
        }
        let end_ms = span_ms.end - span_ms.start - TRANSIENT_MS;
        if end_ms < 1.0 {
            let problem =
                format!("{} is too short; give more than {TRANSIENT_MS} ms", describe(span_ms));
            return Err(BadKey::new("input.span_ms", problem));
        }
        let window = Window {
            start_ms: -TRANSIENT_MS,
            baseline_ms: (0.0, end_ms),
            response_end_ms: end_ms,
            end_ms,
        };
        Ok((span_ms.start + TRANSIENT_MS, window))
    }

    /// A trial for each onset that the recording covers, from the transient to the US.
    fn trials(
        &self,
        experiment: &ReboundExperiment,
        span_ms: &Range<f64>,
    ) -> Result<Vec<(f64, Window)>, BadKey> {
        let lead_ms = TRANSIENT_MS.min(experiment.settle_ms);
        let usable = span_ms.start + lead_ms..=span_ms.end - experiment.isi_ms.max(1.0);
        let onsets_ms = self.onsets_ms(span_ms)?;
        let trials = onsets_ms.iter().filter(|onset| usable.contains(onset)).map(|&onset| {
            let window = experiment
                .window(experiment.isi_ms, experiment.settle_ms.min(onset - span_ms.start));
            (onset, Window { end_ms: window.end_ms.min(span_ms.end - onset), ..window })
        });
        let trials: Vec<_> = trials.collect();
        if trials.is_empty() {
            let problem = format!(
                "no onset fits {}; give one at least {lead_ms} ms after its start and isi_ms before \
                 its end",
                describe(span_ms)
            );
            return Err(BadKey::new("input.cs_onsets_ms", problem));
        }
        Ok(trials)
    }

    fn onsets_ms(&self, span_ms: &Range<f64>) -> Result<Vec<f64>, BadKey> {
        let Some(period_ms) = self.cs_period_ms else { return Ok(ascending(&self.cs_onsets_ms)) };
        let repeats = self.cs_onsets_ms.iter().flat_map(|first| {
            let onsets = (0_u32..).map(move |repeat| first + f64::from(repeat) * period_ms);
            onsets.take_while(|onset| *onset < span_ms.end)
        });
        let onsets_ms: Vec<f64> = repeats.take(MOST_TRIALS + 1).collect();
        if onsets_ms.len() > MOST_TRIALS {
            let problem =
                format!("{period_ms} gives more than {MOST_TRIALS} trials; give a longer period");
            return Err(BadKey::new("input.cs_period_ms", problem));
        }
        Ok(ascending(&onsets_ms))
    }
}

fn describe(span_ms: &Range<f64>) -> String {
    let [from, to] = [span_ms.start, span_ms.end].map(readable_number);
    format!("the recording from {from} to {to} ms")
}

fn recording(spikes: Spikes) -> Recording {
    Recording::new(spikes.times_ms, spikes.cells.len())
}

fn trains(
    recording: Recording,
    synapse: &Synapse,
    baselines_ms: &[Range<f64>],
    name: &str,
) -> Result<Trains, BadKey> {
    Trains::new(recording, synapse, baselines_ms).ok_or_else(|| {
        let problem = format!(
            "no {name} spike falls in the baseline period, whose rate must be above 0; give a \
             period in which the cells fire"
        );
        BadKey::new("input.baseline_ms", problem)
    })
}
