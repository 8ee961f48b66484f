//! One phase of a plan.

use std::ops::Range;

use super::perturbation::Light;
use super::phase::{Phase, Site};
use super::task::Task;
use super::{Input, Kind};
use crate::circuit::{Constants, split_mix};
use crate::models::network::measures::Bins;

/// A phase, ready to run.
#[derive(Debug)]
pub(crate) struct Stage {
    pub phase: Phase,
    /// Starts the names of its measures and tables.
    pub prefix: String,
    /// Whether it is the control of the next stage.
    pub is_control: bool,
    /// No lesion and no drug.
    pub is_intact: bool,
    /// Outside its perturbations.
    pub constants: Constants,
    /// Of the phase's own stimulus.
    pub input: Input,
    pub task: Task,
    /// The steps in which an eye-blink response is due.
    pub before_us: Option<Range<usize>>,
    /// The same for stages that drive the mossy fibres alike, whatever they teach.
    pub fingerprint: u64,
    pub bins: Bins,
    /// Over all its visits.
    pub cycles: u64,
    /// The probe that measures the nucleus's balance under its input. That probe names itself.
    pub balance_from: Option<usize>,
}

impl Stage {
    /// The cycles, counted from 0 over all its visits, that its first measures average.
    pub fn first_window(&self) -> Range<u64> {
        0..self.phase.average_cycles.min(self.cycles)
    }

    pub fn last_window(&self) -> Range<u64> {
        self.cycles.saturating_sub(self.phase.average_cycles)..self.cycles
    }

    /// Its first cycle in which anything is kept that depends on where it ends.
    pub fn tail_start(&self) -> u64 {
        // One more cycle than the window makes as many pairs, and the one before warms the traces.
        self.last_window().start.saturating_sub(if self.phase.granular_code { 2 } else { 0 })
    }

    /// Of one visit.
    pub fn visit_ms(&self) -> u64 {
        self.phase.cycles.saturating_mul(self.input.period() as u64)
    }

    /// Whether it is a probe of the intact network, with these sites' learning set aside.
    pub fn is_probe_without(&self, sites: &[Site]) -> bool {
        let phase = &self.phase;
        !phase.learn && self.is_intact && phase.reset.is_empty() && phase.without_learning == sites
    }

    pub fn is_taught(&self) -> bool {
        let teaches = |kind: &Kind| {
            self.teaching_inputs(kind).any(Input::teaches) || kind.lights.iter().any(Light::teaches)
        };
        self.phase.learn
            && (self.task.kinds.iter().any(teaches) || self.phase.closed_loop.is_some())
    }

    /// The steps of input that it holds in memory.
    pub(super) fn input_ms(&self) -> usize {
        (1 + self.task.inputs.len()) * self.input.period()
    }

    /// Takes in the channels that have stimuli of their own.
    pub(super) fn note_channels(&mut self) {
        let places = self.task.kinds.iter().flat_map(|kind| &kind.channels);
        if places.clone().all(Option::is_none) {
            return;
        }
        let prints = Vec::from_iter(self.task.inputs.iter().map(Input::fingerprint));
        let prints = places.map(|place| place.map_or(0, |place| prints[place]));
        self.fingerprint = prints.fold(self.fingerprint, |all, print| split_mix(all ^ print));
        self.input.is_rest = false;
    }
}
