//! Experiments on the spiking network of Yamazaki & Nagao (2012).
//!
//! `protocol` turns the scenario's phases into a plan. `simulation` follows the plan on an engine
//! and shows each spike to `plasticity` and `measures`. `outcome` words and draws what they found.
//! `coupled` then gives the same eye-blink trials to other papers' cells.
//! `driver` runs all this, with `recording` and `checkpoint` writing to disk as it goes.
//! `stepper` drives the same engine and plasticity without a plan.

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
pub(crate) mod stored;

use std::path::Path;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Experiment, Needs};
use crate::engine;
use crate::error::{BadKey, Result};
use crate::network::Parameters;
use crate::results::Results;
use crate::run::{Context, RunOptions};
use crate::scenario::ExternalPath;
use checkpoint::CheckpointSettings;
use coupled::{Recall, Timing};
use measures::MeasureSettings;
use plasticity::Plasticity;
use protocol::{Entry, Phase, Plan};
use recording::Record;
pub(crate) use stepper::Stepper;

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

    /// The plan of a scenario that has passed `check`. An input file may have changed since.
    fn plan(&self) -> Result<Plan<'_>> {
        Plan::new(self).map_err(|fault| fault.within("the scenario"))
    }
}

impl Experiment for NetworkExperiment {
    fn check(&self) -> Result<(), BadKey> {
        self.network.check()?;
        self.plasticity.nucleus.check()?;
        coupled::check(&Plan::new(self)?)
    }

    fn check_machine(&self, options: &RunOptions) -> Result<()> {
        let host_bytes = simulation::host_bytes(&self.plan()?);
        engine::check_machine(&self.network, options.selection(), host_bytes)
    }

    fn check_source(&self, out: &Path) -> Result<()> {
        let Some(source) = &self.start_from else { return Ok(()) };
        start_from::open(source, &self.network, out).map(drop)
    }

    fn disk_bytes(&self) -> u64 {
        self.plan().map_or(0, |plan| {
            let state = outcome::disk_bytes(&plan) + checkpoint::disk_bytes(&plan.shape);
            state.saturating_add(self.record.disk_bytes(&plan))
        })
    }

    fn needs(&self) -> Needs {
        // Buffers, the report and the file library, whatever the network's size.
        const BASE_BYTES: u64 = 50_000_000;
        let Ok(plan) = self.plan() else { return Needs::default() };
        let host_bytes = BASE_BYTES + simulation::host_bytes(&plan);
        let steps = plan.stages.iter().map(|s| s.cycles as f64 * s.input.period() as f64);
        Needs {
            memory_bytes: engine::needed_bytes(&self.network, host_bytes) as u64,
            work: steps.sum::<f64>() * plan.shape.granule_cells() as f64,
            uses_engine: true,
        }
    }

    fn run(&self, context: &Context) -> Result<Results> {
        driver::run(self, context)
    }
}
