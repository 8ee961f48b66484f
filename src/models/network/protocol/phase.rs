//! The scenario's `phases` keys.

use std::collections::BTreeMap;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::closed_loop::ClosedLoop;
use super::input::Stimulus;
use super::length;
use super::perturbation::{MOST_PERTURBATIONS, Perturbation};
use super::task::{MOST_KINDS, Stimuli, TrialKind, TrialOrder};
use crate::circuit::{Constants, Lesion, Parameters, Population};
use crate::error::BadKey;
use crate::text::suggest;

pub(super) const MOST_CYCLES: u64 = 10_000_000;

#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
#[serde(untagged)]
pub(crate) enum Entry {
    Phase(#[serde(deserialize_with = "length::read", serialize_with = "length::write")] Box<Phase>),
    Block(Block),
}

/// Phases that repeat together.
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
pub(crate) struct Block {
    /// Finds the block in `--set phases.NAME.repeat=5`.
    #[serde(default)]
    pub name: String,
    /// How many times the block runs.
    #[schemars(range(min = 1, max = MOST_CYCLES))]
    pub repeat: u64,
    /// Phases, or further blocks.
    #[schemars(length(min = 1))]
    pub phases: Vec<Entry>,
    /// Phases that run between one repeat and the next, such as the rest that spaces training.
    #[serde(default)]
    pub between: Vec<Entry>,
}

/// Some cycles of one stimulus.
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Phase {
    /// Finds the phase in `--set phases.NAME.cycles=20`, and starts the names of its measures.
    pub name: String,
    /// How many cycles or trials.
    #[schemars(range(min = 1, max = MOST_CYCLES))]
    pub cycles: u64,
    /// In place of `cycles`: a time, such as "90 min", "1.5 h" or "2 days", to the nearest cycle.
    /// "0 min" skips the phase.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub duration: Option<String>,
    /// In place of `cycles`: the time at which the phase ends, from the start of the list of
    /// phases that holds it. "24 h" in a block's last phase makes each repeat a day.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub until: Option<String>,
    /// Whether the scenario gives `cycles`.
    #[serde(skip)]
    pub has_cycles: bool,
    /// Whether the weights change. A probe has `false`.
    pub learn: bool,
    /// Weights that stay as they are while the others learn.
    pub freeze: Vec<Site>,
    pub stimulus: Stimulus,
    /// Channels that take the mossy rate of another stimulus than the phase's, with the same
    /// period. The number of stimulus fibres and the background rate stay the phase's.
    pub channels: Stimuli,
    /// Zones that take the teaching signal of another stimulus than the phase's.
    pub teaching: Stimuli,
    /// Kinds of trials, of which each cycle is one.
    #[schemars(length(max = MOST_KINDS))]
    pub trials: Vec<TrialKind>,
    pub trial_order: TrialOrder,
    /// Silences or drives a population, or climbing fibres, within a part of each cycle.
    #[schemars(length(max = MOST_PERTURBATIONS))]
    pub perturb: Vec<Perturbation>,
    /// Lets retinal slip drive the olive in place of the stimulus's teaching signal.
    pub closed_loop: Option<ClosedLoop>,
    /// Factors on the projections of `network.weights`, during this phase.
    pub scale: BTreeMap<String, Factor>,
    /// Projections that carry nothing during this phase.
    pub block: Vec<String>,
    /// Populations that do not fire during this phase.
    pub silence: Vec<Population>,
    /// Learned weights that go back to 1, for good, whenever this phase starts.
    pub reset: Vec<Site>,
    /// Learned weights that act as 1 during this probe, and come back after it.
    pub without_learning: Vec<Site>,
    /// First shows the stimulus to the intact, untrained network for `average_cycles` more
    /// cycles, as the divisor of this phase's gain. What was learned is kept.
    pub control: bool,
    /// Measures are averages over this many of the phase's first and last cycles.
    #[schemars(range(min = 1, max = 1000))]
    pub average_cycles: u64,
    /// Also measures the similarity and reproducibility of the granule clusters' activity.
    pub granular_code: bool,
}

#[derive(Debug, Clone, Copy, Serialize, Deserialize, JsonSchema)]
pub(crate) struct Factor(#[schemars(range(min = 0))] f64);

/// A set of synapses that learn.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Site {
    /// Parallel fibres onto Purkinje cells.
    Cortex,
    /// Mossy fibres onto the nucleus.
    Nucleus,
}

impl Default for Phase {
    fn default() -> Self {
        Self {
            name: String::new(),
            cycles: 10,
            duration: None,
            until: None,
            has_cycles: false,
            learn: true,
            freeze: Vec::new(),
            stimulus: Stimulus::default(),
            channels: Stimuli::new(),
            teaching: Stimuli::new(),
            trials: Vec::new(),
            trial_order: TrialOrder::InTurn,
            perturb: Vec::new(),
            closed_loop: None,
            scale: BTreeMap::new(),
            block: Vec::new(),
            silence: Vec::new(),
            reset: Vec::new(),
            without_learning: Vec::new(),
            control: false,
            average_cycles: 10,
            granular_code: false,
        }
    }
}

impl Phase {
    pub fn learns_at(&self, site: Site) -> bool {
        self.learn && !self.freeze.contains(&site)
    }

    /// The probe of the untrained network that precedes this phase, if it needs one.
    pub(super) fn its_control(&self) -> Option<Self> {
        (self.control || self.closed_loop.is_some()).then(|| Self {
            name: format!("{}_control", self.name),
            cycles: match self.stimulus {
                Stimulus::Vor(_) => self.average_cycles,
                _ => self.average_cycles.min(self.cycles),
            },
            learn: false,
            stimulus: self.stimulus.clone(),
            channels: self.channels.clone(),
            teaching: self.teaching.clone(),
            trials: self.trials.iter().map(TrialKind::unperturbed).collect(),
            trial_order: self.trial_order,
            without_learning: vec![Site::Cortex, Site::Nucleus],
            average_cycles: self.average_cycles,
            ..Self::default()
        })
    }

    /// This phase's lesions and drugs.
    pub(super) fn lesion(&self, network: &Parameters) -> Result<Lesion, BadKey> {
        let mut lesion = Lesion { silenced: self.silence.clone(), ..Lesion::default() };
        let scaled = self.scale.iter().map(|(name, factor)| ("scale", name, factor.0));
        let blocked = self.block.iter().map(|name| ("block", name, 0.0));
        let known = || network.weights.named().map(|(name, _)| name);
        for (key, name, factor) in scaled.chain(blocked) {
            if !known().any(|known| known == name) {
                let hint = suggest(name, known());
                return Err(BadKey::new(key, format!("there is no projection `{name}`; {hint}")));
            }
            lesion.factors.push((name.clone(), factor));
        }
        let checked = Constants::new(network, &lesion).check();
        checked.map_err(|fault| BadKey::new("scale", format!("this makes {fault}")))?;
        Ok(lesion)
    }
}
