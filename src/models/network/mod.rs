//! Experiments on the spiking network of Yamazaki & Nagao (2012).
//!
//! `protocol` turns the scenario's phases into a plan. `simulation` follows the plan on an engine
//! and shows each spike to `plasticity` and `measures`. `outcome` words and draws what they found.
//! `coupled` then gives the same eye-blink trials to other papers' cells.
//! `driver` runs all this, with `recording` and `checkpoint` writing to disk as it goes.
//! `stepper` drives the same engine and plasticity without a plan, and `stopwatch` times a plan.

mod checkpoint;
mod coupled;
mod driver;
mod measures;
mod outcome;
mod plasticity;
mod protocol;
mod recording;
mod simulation;
mod start_from;
mod stepper;
mod stopwatch;
pub(crate) mod stored;

use std::any::Any;
use std::path::Path;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use crate::circuit::Parameters;
use crate::engine;
use crate::error::{BadKey, Result};
use crate::experiment::{Context, RunOptions};
use crate::experiment::{Experiment, Extension, Keys, Needs};
use crate::results::{Notes, Results};
use crate::scenario::ExternalPath;
pub(crate) use checkpoint::copy_spikes;
use checkpoint::{Checkpoint, CheckpointSettings};
use coupled::{Recall, Timing};
pub(crate) use driver::spike_checksum;
use measures::MeasureSettings;
use plasticity::Plasticity;
pub(crate) use protocol::Plan;
use protocol::{Entry, Phase};
use recording::Record;
use simulation::Simulation;
pub(crate) use stepper::Stepper;
pub(crate) use stopwatch::{Lap, Stopwatch};

/// An experiment on the spiking cerebellar network.
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
pub(crate) struct NetworkExperiment {
    network: Parameters,
    plasticity: Plasticity,
    /// What happens, in order: phases, and blocks of phases that repeat.
    #[schemars(length(min = 1))]
    phases: Vec<Entry>,
    measures: MeasureSettings,
    record: Record,
    checkpoint: CheckpointSettings,
    /// The folder of a finished run, whose weights and state this run starts with. The two
    /// networks must have the same size and wiring.
    start_from: Option<ExternalPath>,
    /// A nuclear cell of the model `rebound`, which hears the Purkinje spikes of eye-blink trials
    /// and does not act on the network. `{}` turns it on.
    rebound: Option<Recall>,
    /// A Purkinje cell of the model `mglur`, which gets the same eye-blink trials as the network,
    /// so that their pauses can be compared. `{}` turns it on.
    mglur: Option<Timing>,
}

impl Default for NetworkExperiment {
    fn default() -> Self {
        let train = Phase { name: "train".into(), cycles: 300, ..Phase::default() };
        Self {
            network: Parameters::default(),
            plasticity: Plasticity::default(),
            phases: vec![Entry::Phase(Box::new(train))],
            measures: MeasureSettings::default(),
            record: Record::default(),
            checkpoint: CheckpointSettings::default(),
            start_from: None,
            rebound: None,
            mglur: None,
        }
    }
}

impl NetworkExperiment {
    fn is_coupled(&self) -> bool {
        self.rebound.is_some() || self.mglur.is_some()
    }
}

impl Keys for NetworkExperiment {
    fn resolve(self) -> Result<impl Experiment, BadKey> {
        self.network.check()?;
        self.plasticity.check()?;
        let plan = Plan::new(self)?;
        coupled::check(&plan).map(|()| plan)
    }

    fn defaults_of_format(format: u32) -> Option<Value> {
        let recorded = ["golgi", "purkinje", "basket", "nucleus", "olive", "mossy"];
        let record = Value::from_iter(recorded.map(|name| (name, json!({ "cycles": "all" }))));
        (format == 1).then(|| json!({ "network": { "arithmetic": "float" }, "record": record }))
    }
}

impl Experiment for Plan {
    fn check_machine(&self, options: &RunOptions) -> Result<()> {
        let host_bytes = simulation::host_bytes(self);
        engine::check_machine(self.size(), options.selection(), host_bytes)
    }

    fn check_source(&self, out: &Path) -> Result<()> {
        let Some(source) = &self.experiment.start_from else { return Ok(()) };
        start_from::open(source, &self.experiment.network, out).map(drop)
    }

    fn choices(&self) -> Option<Value> {
        Some(json!({ "network": { "arithmetic": self.arithmetic.name() } }))
    }

    fn disk_bytes(&self) -> u64 {
        let state = outcome::disk_bytes(self) + checkpoint::disk_bytes(self);
        state.saturating_add(self.experiment.record.disk_bytes(self))
    }

    fn needs(&self) -> Needs {
        // Buffers, the report and the file library, whatever the network's size.
        const BASE_BYTES: u64 = 50_000_000;
        let host_bytes = BASE_BYTES + simulation::host_bytes(self);
        Needs {
            memory_bytes: host_bytes + self.size().cpu_bytes(),
            work: self.steps() as f64 * self.shape.granule_cells() as f64,
            network: Some(self.size()),
        }
    }

    fn notes(&self) -> Notes {
        let inputs = self.stages.iter().flat_map(|s| [&s.input].into_iter().chain(&s.task.inputs));
        let mut notes = Notes::joined(inputs.map(|input| &input.notes));
        notes.warnings.extend(self.stages.iter().filter_map(|stage| stage.phase.overruled_time()));
        let (channels, clusters) = (self.shape.channels, self.shape.clusters());
        if channels > clusters {
            notes.warnings.push(format!(
                "network.channels: {channels} channels share {clusters} clusters, so some reach \
                 no granule cell; enlarge network.grid"
            ));
        }
        notes
    }

    fn populations(&self) -> Vec<&'static str> {
        self.experiment.record.populations().collect()
    }

    fn run(&self, context: &Context) -> Result<Results> {
        driver::run(self, context)
    }

    fn results_so_far(&self, folder: &Path) -> Result<Results> {
        let Some(checkpoint) = Checkpoint::of_run_in(folder)? else {
            return Ok(Results::default());
        };
        Ok(Simulation::resume(self, checkpoint.state(&self.shape)?).results_so_far())
    }

    fn extend(&self, shorter: &dyn Experiment, folder: &Path, stored: Value) -> Result<Extension> {
        let shorter = (shorter as &dyn Any).downcast_ref().expect("the model cannot be overridden");
        let extension = checkpoint::prepare_extension(folder, [shorter, self], stored)?;
        Ok(match self.experiment.start_from {
            Some(_) => extension.doubting("it starts from a source that may have changed"),
            None => extension,
        })
    }
}
