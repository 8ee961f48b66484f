//! `summary.json`: how a run ended, where it ran and what it measured.

use std::collections::BTreeMap;
use std::path::Path;

use serde::{Deserialize, Serialize};

use super::folder;
use crate::error::{FileContext, Result};
use crate::results::{Notes, Results};
use crate::text::read_text;

const FORMAT: u32 = 1;
const LIMIT_MB: u64 = 256;

/// The contents of a run's `summary.json`.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Summary {
    /// Version of this file's format.
    pub format: u32,
    /// Version of Flocculus.
    pub version: String,
    /// The scenario's title.
    pub name: String,
    /// The model that ran.
    pub model: String,
    /// How far the run has come.
    pub status: Status,
    /// How far it had come when this was written, unless it is done.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) progress: Option<Standing>,
    /// Why it failed, if it did.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub error: Option<String>,
    /// `cpu` or `gpu`; `host` for a model that uses neither engine.
    pub backend: String,
    /// The GPU, or the CPU's instruction set and threads.
    pub adapter: String,
    /// `integer` or `float`, for the spiking network.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub arithmetic: Option<String>,
    /// Of all the spiking network's spikes so far, recorded or not. A run that was begun by a
    /// version without it has none.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub spike_checksum: Option<String>,
    /// Every engine that has taken steps, in order. There are several only after a resume.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) engines: Vec<Spell>,
    /// What the user asked for, which `resume` keeps.
    #[serde(default)]
    pub(crate) requested: Requested,
    #[serde(flatten)]
    pub(crate) notes: Notes,
    /// The result in a sentence.
    pub headline: String,
    /// Every measure that has a value.
    pub measures: BTreeMap<String, f64>,
    /// Every measure that is undefined in this run, with the reason.
    pub missing_measures: BTreeMap<String, String>,
    /// How long it took.
    pub timing: Timing,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Standing {
    /// Of the work, from 0 to 1.
    pub share: f64,
    /// Such as "cycle 200/300, gain 1.20".
    pub text: String,
    /// Of wall time, at the pace so far.
    pub left_s: Option<f64>,
}

/// A stretch of a run on one engine.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Spell {
    /// Simulated time at its start.
    pub from_ms: u64,
    pub backend: String,
    adapter: String,
    version: String,
}

impl Spell {
    pub fn new(from_ms: u64, backend: &str, adapter: String) -> Self {
        let version = env!("CARGO_PKG_VERSION").into();
        Self { from_ms, backend: backend.into(), adapter, version }
    }

    /// The CPU engine gives the same spikes on any CPU, but in floats GPUs round in their own ways.
    pub fn computes_like(&self, other: &Self) -> bool {
        (&self.backend, &self.version) == (&other.backend, &other.version)
            && (self.backend == "cpu" || self.adapter == other.adapter)
    }
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Requested {
    pub backend: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub adapter: Option<String>,
}

/// How far a run has come.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Status {
    /// Under way, or killed without warning.
    Running,
    /// Finished.
    Done,
    /// Stopped by a signal.
    Stopped,
    /// Ended by an error.
    Failed,
}

/// How long a run took.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Timing {
    /// The whole run, in seconds.
    pub wall_s: f64,
    /// From the run's start to the network's first step, in seconds.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub startup_s: Option<f64>,
    /// Everything in the network's step loop, plasticity and recording too.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub us_per_step: Option<f64>,
    /// On the GPU engine, the CPU time that a step takes of the run's own thread. No device can
    /// make a step shorter.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub host_us_per_step: Option<f64>,
    /// Spent on the network's checkpoints, in seconds.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub checkpoints_s: Option<f64>,
    /// Spent on the reports and results that were written while it ran, in seconds.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub live_reports_s: Option<f64>,
}

impl Summary {
    pub(crate) fn starting(name: &str, model: &str, requested: Requested) -> Self {
        Self {
            format: FORMAT,
            version: env!("CARGO_PKG_VERSION").into(),
            name: name.into(),
            model: model.into(),
            status: Status::Running,
            progress: None,
            error: None,
            backend: "host".into(),
            adapter: "CPU".into(),
            arithmetic: None,
            spike_checksum: None,
            engines: Vec::new(),
            requested,
            notes: Notes::default(),
            headline: String::new(),
            measures: BTreeMap::new(),
            missing_measures: BTreeMap::new(),
            timing: Timing::default(),
        }
    }

    /// The summary of this run as it is taken up again.
    pub(crate) fn continuing(&self, requested: Requested) -> Self {
        Self {
            version: env!("CARGO_PKG_VERSION").into(),
            status: Status::Running,
            error: None,
            requested,
            ..self.clone()
        }
    }

    /// Without what a finished run found.
    pub(crate) fn reopened(&self, requested: Requested) -> Self {
        let (headline, measures, missing_measures) = Default::default();
        Self { headline, measures, missing_measures, ..self.continuing(requested) }
    }

    pub(crate) fn take_measures(&mut self, results: &Results) {
        self.progress = None;
        self.headline.clone_from(&results.headline);
        for measure in &results.measures {
            let name = measure.name.clone();
            match &measure.value {
                Ok(value) => drop(self.measures.insert(name, *value)),
                Err(reason) => drop(self.missing_measures.insert(name, reason.clone())),
            }
        }
    }

    pub(crate) fn write(&self, run_folder: &Path) -> Result<()> {
        let path = run_folder.join(folder::SUMMARY);
        folder::write(&path, serde_json::to_string_pretty(self).writing(&path)? + "\n")
    }

    /// Reads the summary in a run's folder.
    pub fn read(run_folder: &Path) -> Result<Self> {
        #[derive(Deserialize)]
        struct Versioned {
            format: u32,
        }
        let path = run_folder.join(folder::SUMMARY);
        let text = read_text(&path, LIMIT_MB)?;
        let Versioned { format } = serde_json::from_str(&text).reading(&path)?;
        folder::refuse_newer(&path, format, FORMAT)?;
        serde_json::from_str(&text).reading(&path)
    }
}
