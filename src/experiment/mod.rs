//! The seam between the models and the code that drives them: what a model implements, and what
//! it may ask of a run.

mod context;
mod options;
pub(crate) mod phases;
mod progress;
mod tally;

use std::any::Any;
use std::fmt::Debug;
use std::path::Path;

use schemars::JsonSchema;
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::Value;

use crate::engine::Size;
use crate::error::{BadKey, Error, Result};
use crate::results::{Notes, Results};
pub(crate) use context::{Context, Watcher};
pub use options::RunOptions;
pub(crate) use progress::{Pace, Progress, Showings, time_left};
pub(crate) use tally::Tally;

/// A model's own keys of a scenario.
///
/// Doc comments on the type's fields become the schema's descriptions, and their `schemars`
/// bounds are enforced when a scenario is loaded.
pub(crate) trait Keys:
    Default + Serialize + DeserializeOwned + JsonSchema + 'static
{
    /// Refuses what the schema cannot: rules between keys, limits on size, faulty input files.
    /// Whatever it reads or works out on the way, the experiment keeps.
    fn resolve(self) -> Result<impl Experiment, BadKey>;

    /// The defaults that differ under an older version of the scenario format.
    fn defaults_of_format(_format: u32) -> Option<Value> {
        None
    }
}

/// A scenario that is ready to run.
pub(crate) trait Experiment: Any + Debug + Send + Sync {
    /// Refuses what this machine cannot run, before anything is written.
    fn check_machine(&self, _options: &RunOptions) -> Result<()> {
        Ok(())
    }

    /// Refuses an earlier run that a new one in the folder `out` cannot start from.
    fn check_source(&self, _out: &Path) -> Result<()> {
        Ok(())
    }

    /// What it chose where the scenario left the choice to it, as keys. A run stores them.
    fn choices(&self) -> Option<Value> {
        None
    }

    /// Roughly what its folder will take.
    fn disk_bytes(&self) -> u64 {
        1_000_000
    }

    fn needs(&self) -> Needs {
        Needs::default()
    }

    /// What it read from the user's files.
    fn notes(&self) -> Notes {
        Notes::default()
    }

    /// The names in its `spikes.h5`.
    fn populations(&self) -> Vec<&'static str> {
        Vec::new()
    }

    fn run(&self, context: &Context) -> Result<Results>;

    /// What the unfinished run in this folder had found when it last saved its state.
    fn results_so_far(&self, _folder: &Path) -> Result<Results> {
        Ok(Results::default())
    }

    /// Finds how the finished run of `shorter` in this folder can become a run of this experiment,
    /// whose `scenario.json` is `stored`. It changes none of that run's files, and leaves the
    /// state to go on from in `folder::NEXT_CHECKPOINT`.
    fn extend(
        &self,
        _shorter: &dyn Experiment,
        folder: &Path,
        _stored: Value,
    ) -> Result<Extension> {
        let problem = "only the spiking network keeps its state; run this model again for longer";
        Err(Error::bad_file(folder, problem))
    }
}

/// How a finished run becomes a longer one.
#[derive(Debug, PartialEq)]
pub(crate) enum Extension {
    /// From a state that it saved before its last cycles.
    GoesOn,
    /// From its start, with the same spikes, for this reason.
    Repeats(&'static str),
    /// From its start, perhaps with other spikes, for this reason.
    Differs(String),
}

impl Extension {
    /// If it starts again, `doubt` says why the spikes might then not be the same.
    pub fn doubting(self, doubt: &str) -> Self {
        match self {
            Self::Repeats(reason) => Self::Differs(format!("{reason}, and {doubt}")),
            other => other,
        }
    }
}

/// Roughly what a run asks of the machine, so that a sweep can share it out.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Needs {
    /// On the CPU.
    pub memory_bytes: u64,
    /// In proportion to the run's time, among the scenarios of one model. For a network, its
    /// granule cells times its steps.
    pub work: f64,
    /// If it has one. To any other run, `--backend` and `--adapter` mean nothing.
    pub network: Option<Size>,
}

impl Needs {
    /// The memory beside the engine's.
    pub fn host_bytes(&self) -> u64 {
        self.memory_bytes.saturating_sub(self.network.map_or(0, |size| size.cpu_bytes()))
    }
}

impl Default for Needs {
    fn default() -> Self {
        Self { memory_bytes: 200_000_000, work: 1.0, network: None }
    }
}
