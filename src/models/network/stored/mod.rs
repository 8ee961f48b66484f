//! What the folder of a finished or stopped run says about it, for exports.

mod replay;
mod timeline;

use std::path::Path;

use super::Plan;
use super::checkpoint::Checkpoint;
use super::simulation::State;
use crate::circuit::Parameters;
use crate::error::{Error, Result};
use crate::results::Results;
use crate::storage::{folder, results_file};
pub(crate) use timeline::{Cycle, Recorded, Timeline, Visit};

pub(crate) struct StoredRun<'a> {
    folder: &'a Path,
    plan: &'a Plan,
    /// Of a stopped run.
    stopped_at: Option<State>,
}

/// The learned factors, which start at 1, zone after zone.
pub(crate) struct LearnedWeights {
    /// w of each granule cell.
    pub parallel: Vec<f32>,
    /// v of each mossy fibre of the nucleus.
    pub nucleus: Vec<f32>,
}

impl<'a> StoredRun<'a> {
    /// `plan` is that of the folder's own scenario.
    pub fn open(folder: &'a Path, plan: &'a Plan, is_finished: bool) -> Result<Self> {
        // A finished run needs no checkpoint, but a sound one shows whether the scenario was edited.
        if is_finished {
            if Checkpoint::open(folder, "").is_ok() {
                Checkpoint::of_run_in(folder)?;
            }
            return Ok(Self { folder, plan, stopped_at: None });
        }
        let problem = "the run has lost its checkpoint.h5; make it again with `flocculus resume`";
        let checkpoint = Checkpoint::of_run_in(folder)?.ok_or(Error::bad_file(folder, problem))?;
        Ok(Self { folder, plan, stopped_at: Some(checkpoint.state(&plan.shape)?) })
    }

    pub fn network(&self) -> &Parameters {
        &self.plan.experiment.network
    }

    /// Simulated time at the stop, if the run is unfinished.
    pub fn stopped_at_ms(&self) -> Option<u64> {
        self.stopped_at.as_ref().map(State::steps_done)
    }

    pub fn timeline(&self, seed: u64) -> Timeline<'_> {
        Timeline::new(self.plan, seed, self.stopped_at_ms())
    }

    pub fn weights(&self) -> Result<LearnedWeights> {
        if let Some(state) = &self.stopped_at {
            let (parallel, nucleus) = state.weights();
            return Ok(LearnedWeights { parallel: parallel.into(), nucleus: narrowed(nucleus) });
        }
        let (path, shape) = (self.folder.join(folder::RESULTS), self.network().shape());
        let results = results_file::read(&path)?;
        let weights = |table, count| {
            let problem = format!(
                "the table `{table}` does not fit the network of scenario.json; put the run's own \
                 files back"
            );
            let found = weights_in(&results, table).filter(|weights| weights.len() == count);
            found.map(narrowed).ok_or(Error::bad_file(&path, problem))
        };
        Ok(LearnedWeights {
            parallel: weights("weights", shape.zones * shape.granule_cells())?,
            nucleus: weights("nucleus_weights", shape.mossy_fibres())?,
        })
    }
}

fn weights_in<'a>(results: &'a Results, table: &str) -> Option<&'a [f64]> {
    let table = results.tables.iter().find(|found| found.name == table)?;
    Some(&table.columns.iter().find(|column| column.name == "weight")?.values)
}

/// To the 32 bits that the engines take.
fn narrowed(weights: &[f64]) -> Vec<f32> {
    weights.iter().map(|&weight| weight as f32).collect()
}
