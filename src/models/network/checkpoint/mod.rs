//! The whole state of a run on the network, as it is kept in `checkpoint.h5`.

mod branch;
mod format_1;

use std::path::{Path, PathBuf};

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::Plan;
use super::simulation::State;
use crate::circuit::Shape;
use crate::engine::{Codecs, Engine, Field};
use crate::error::{BadKey, Error, FileContext, Result};
use crate::storage::checkpoint_file::{self, Reader};
use crate::storage::folder;
use crate::storage::spike_file::Bookmark;
use crate::storage::summary::Spell;
use crate::text::read_text;
pub(super) use branch::prepare_extension;

/// Filling in every value makes a scenario several times longer.
const SCENARIO_LIMIT_MB: u64 = 256;
/// Keys that may be edited before a run is resumed, since no spike depends on them.
const FREE_KEYS: [&str; 5] = ["name", "description", "citation", "checkpoint", "start_from"];

/// When the run saves its state, so that `flocculus resume` can continue it.
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
pub(crate) struct CheckpointSettings {
    /// Wall time between checkpoints. One is also written on a signal to stop, and at the end.
    #[schemars(range(max = 1e9), extend("exclusiveMinimum" = 0))]
    pub interval_s: f64,
}

impl Default for CheckpointSettings {
    fn default() -> Self {
        Self { interval_s: 300.0 }
    }
}

/// What a checkpoint says about the run, beside its state.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct History {
    /// The run's `scenario.json`.
    pub scenario: Value,
    pub engines: Vec<Spell>,
    /// Wall time in the step loop, up to this checkpoint.
    pub loop_s: f64,
    /// Whether the run stands at its plan's branching cycle.
    #[serde(default)]
    pub is_branch: bool,
}

impl History {
    /// Of a run that has not taken a step.
    pub fn starting_in(run_folder: &Path) -> Result<Self> {
        let path = run_folder.join(folder::SCENARIO);
        let scenario =
            serde_json::from_str(&read_text(&path, SCENARIO_LIMIT_MB)?).reading(&path)?;
        Ok(Self { scenario, engines: Vec::new(), loop_s: 0.0, is_branch: false })
    }
}

/// Roughly what a run's last checkpoint takes, which holds two states.
pub(super) fn disk_bytes(plan: &Plan) -> u64 {
    let (zones, cells) = (plan.shape.zones as u64, plan.shape.granule_cells() as u64);
    2 * (1_000_000 + (22 + 8 * zones) * cells + 260 * zones * plan.cycles())
}

pub(super) fn write(
    run_folder: &Path,
    plan: &Plan,
    history: &History,
    state: &State,
    spikes: &Bookmark,
    engine: &mut dyn Engine,
) -> Result<()> {
    checkpoint_file::write(&run_folder.join(folder::CHECKPOINT), |file| {
        if state.cycles_done() >= plan.branching_cycle() && !history.is_branch {
            branch::carry_over(run_folder, file)?;
        }
        file.value("history", history)?;
        file.value("experiment", state)?;
        file.value("spikes", spikes)?;
        let weights = state.cortex.weights();
        file.array("weights", weights.len(), [Ok(weights)])?;
        file.value("engine/step", &engine.step())?;
        file.value("engine/codecs", &Codecs::new(&plan.arithmetic, engine.step()))?;
        file.value("engine/recent_spikes", &engine.recent_spikes()?)?;
        Field::all(&plan.shape).try_for_each(|field| {
            let pieces = field.pieces(&plan.shape).map(|piece| engine.save(field, piece));
            file.array(&name(field), field.len(&plan.shape), pieces)
        })
    })
}

fn name(field: Field) -> String {
    format!("engine/{}", field.name())
}

/// A checkpoint whose checksum holds.
pub(super) struct Checkpoint {
    file: Reader,
    pub history: History,
}

impl Checkpoint {
    /// `cure` is the advice if it is damaged.
    pub fn open(run_folder: &Path, cure: &str) -> Result<Self> {
        let file = Reader::open(&path_in(run_folder), cure)?;
        Ok(Self { history: file.value("history")?, file })
    }

    /// The checkpoint to resume from, if the run has come as far as one.
    pub fn of_run_in(run_folder: &Path) -> Result<Option<Self>> {
        if !path_in(run_folder).exists() {
            return Ok(None);
        }
        let checkpoint = Self::open(run_folder, "put back a copy, or remove it to start again")?;
        let now = History::starting_in(run_folder)?.scenario;
        let mut edits = differences("", &checkpoint.history.scenario, &now).into_iter();
        let Some(edit) = edits.find(|edit| !edit.is_under(&FREE_KEYS)) else {
            return Ok(Some(checkpoint));
        };
        let problem = format!(
            "{} differs from the {} that checkpoint.h5 was made with; put it back, or remove \
             checkpoint.h5 to start again",
            edit.now, edit.then
        );
        let scenario = run_folder.join(folder::SCENARIO);
        Err(BadKey::new(edit.key, problem).within(&scenario.to_string_lossy()))
    }

    pub fn state(&self, shape: &Shape) -> Result<State> {
        let mut state: State = self.file.value("experiment")?;
        if self.file.format > 1 {
            let length = shape.zones * shape.granule_cells();
            state.cortex.restore_weights(self.file.piece("weights", length, 0..length)?);
        }
        Ok(state)
    }

    pub fn bookmark(&self) -> Result<Bookmark> {
        self.file.value("spikes")
    }

    /// Brings an engine of this plan to the checkpoint, whichever arithmetic made that. A finished
    /// run has no tallies left.
    pub fn restore(&self, engine: &mut dyn Engine, plan: &Plan) -> Result<()> {
        let (step, shape) = (self.file.value("engine/step")?, &plan.shape);
        let wanted = Codecs::new(&plan.arithmetic, step);
        if self.file.format == 1 {
            return format_1::restore(&self.file, engine, step, plan, &wanted);
        }
        engine.restart(step, &self.file.value::<Vec<_>>("engine/recent_spikes")?)?;
        let codecs: Codecs = self.file.value("engine/codecs")?;
        for field in Field::all(shape) {
            for piece in field.pieces(shape) {
                let mut words = self.file.piece(&name(field), field.len(shape), piece.clone())?;
                codecs.translate(&wanted, field, shape, &mut words);
                engine.restore(field, piece.start, &words)?;
            }
        }
        Ok(())
    }
}

/// Copies the spikes up to the last checkpoint, and only reads the run's own files.
pub(crate) fn copy_spikes(run_folder: &Path, copy: &Path) -> Result<()> {
    if !path_in(run_folder).exists() {
        let problem = "the spikes of a run under way can be read up to its last checkpoint, and it \
                       has none yet; wait for `checkpoint.interval_s`, or stop the run";
        return Err(Error::bad_file(run_folder, problem));
    }
    let bookmark = Checkpoint::open(run_folder, "put back a copy")?.bookmark()?;
    bookmark.copy(&run_folder.join(folder::SPIKES), copy)
}

fn path_in(run_folder: &Path) -> PathBuf {
    run_folder.join(folder::CHECKPOINT)
}

/// A key whose value is not what it was.
pub(super) struct Difference<'a> {
    pub key: String,
    pub then: &'a Value,
    pub now: &'a Value,
}

impl Difference<'_> {
    pub fn is_under(&self, keys: &[&str]) -> bool {
        let mut rests = keys.iter().filter_map(|key| self.key.strip_prefix(key));
        rests.any(|rest| rest.is_empty() || rest.starts_with('.'))
    }
}

/// Keys that only `now` has do not count, since a later version may have added them.
pub(super) fn differences<'a>(key: &str, then: &'a Value, now: &'a Value) -> Vec<Difference<'a>> {
    let inner = |name: &dyn std::fmt::Display, then, now| {
        differences(format!("{key}.{name}").trim_start_matches('.'), then, now)
    };
    match (then, now) {
        (Value::Object(keys), Value::Object(_)) => {
            keys.iter().flat_map(|(name, then)| inner(name, then, &now[name])).collect()
        }
        (Value::Array(a), Value::Array(b))
            if a.len() == b.len() && a.iter().any(Value::is_object) =>
        {
            (0..a.len()).flat_map(|index| inner(&index, &a[index], &b[index])).collect()
        }
        // Tools that rewrite JSON turn 20.0 into 20.
        _ if then == now || then.is_f64() && then.as_f64() == now.as_f64() => Vec::new(),
        _ => vec![Difference { key: key.into(), then, now }],
    }
}
