//! The host's part of a checkpoint.

use serde::{Deserialize, Serialize};

use crate::models::network::measures::Observations;
use crate::models::network::plasticity::{Cortex, Nucleus};
use crate::models::network::protocol::{Eye, Plan, Reflex, Site};

/// Everything that the host holds of a run.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct State {
    pub(super) next: Position,
    pub cortex: Cortex,
    pub(super) nucleus: Nucleus,
    pub(super) eye: Eye,
    #[serde(default)]
    pub(super) reflex: Reflex,
    pub(super) observed: Observations,
    /// Of all spikes so far. A checkpoint of format 1 has none.
    #[serde(default)]
    pub(super) spike_checksum: Option<u64>,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Position {
    pub(super) visit: usize,
    pub(super) cycle_of_visit: u64,
    pub(super) time: usize,
    /// Since this run's start, wherever the engine's clock began.
    pub(super) step: u64,
}

impl State {
    pub fn steps_done(&self) -> u64 {
        self.next.step
    }

    pub fn cycles_done(&self) -> u64 {
        self.observed.cycles.len() as u64
    }

    pub fn spike_checksum(&self) -> Option<String> {
        self.spike_checksum.map(|checksum| format!("{checksum:016x}"))
    }

    /// Whether the plan needs a balance from a probe that has run and did not measure it.
    pub fn lacks_a_balance_of(&self, plan: &Plan) -> bool {
        let has_begun =
            |probe: usize| self.observed.stages.get(probe).is_some_and(|r| r.cycles_done > 0);
        let learners = plan.stages.iter().filter(|stage| stage.phase.learns_at(Site::Nucleus));
        let mut probes = learners.filter_map(|stage| stage.balance_from);
        probes.any(|probe| has_begun(probe) && !self.nucleus.balances.has(probe))
    }

    /// Makes it a state of a longer plan, in which the stages `grown` have more cycles.
    pub fn lengthen(&mut self, plan: &Plan, grown: &[usize]) {
        self.observed.lengthen(plan, grown);
    }

    /// Of the parallel fibres, and of the nucleus's mossy fibres.
    pub fn weights(&self) -> (&[f32], &[f64]) {
        (self.cortex.weights(), &self.nucleus.weights)
    }
}
