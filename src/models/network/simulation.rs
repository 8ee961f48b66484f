//! An experiment as a state machine. It can stop after any batch of steps and go on from its
//! [`State`] and the engine's exactly as if it had not.

use std::ops::ControlFlow;

use serde::{Deserialize, Serialize};

use super::measures::Observations;
use super::outcome::{self, Run};
use super::plasticity::{Cortex, LONGEST_TALLY_MS, Nucleus};
use super::protocol::{Eye, Plan, Site, Stage};
use crate::circuit::{Drive, Population};
use crate::engine::{Engine, Spikes};
use crate::error::Result;
use crate::experiment::Progress;
use crate::results::Results;

/// Sees each batch of spikes with the number of its cycle, counted from 1 over the whole run.
/// After a `Break` the batch under way still arrives.
pub(super) type Tap<'a> = &'a mut dyn FnMut(&Spikes, u64) -> Result<ControlFlow<()>>;

/// The spikes of one step.
pub(super) struct Step<'a> {
    /// Within the cycle.
    pub time: usize,
    /// By `Population as usize`, in no set order.
    pub cells: [&'a [u32]; 6],
    /// Of the nucleus's fibres.
    pub mossy: &'a [u32],
}

impl<'a> Step<'a> {
    pub fn within(spikes: &'a Spikes, offset: usize, time: usize) -> Self {
        let cells = Population::ALL.map(|population| spikes.at(population, offset));
        Self { time, cells, mossy: spikes.mossy_at(offset) }
    }

    pub fn of(&self, population: Population) -> &[u32] {
        self.cells[population as usize]
    }
}

/// Everything that the host holds of a run.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(super) struct State {
    next: Position,
    cortex: Cortex,
    nucleus: Nucleus,
    eye: Eye,
    observed: Observations,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
struct Position {
    visit: usize,
    cycle_of_visit: u64,
    time: usize,
    /// Since this run's start, wherever the engine's clock began.
    step: u64,
}

impl State {
    pub fn steps_done(&self) -> u64 {
        self.next.step
    }

    /// Of the parallel fibres, and of the nucleus's mossy fibres.
    pub fn weights(&self) -> (&[f32], &[f64]) {
        (self.cortex.weights(), &self.nucleus.weights)
    }
}

pub(super) struct Simulation<'a> {
    plan: &'a Plan,
    state: State,
}

/// What the host needs beside the engine, at the rates of the published network.
pub(super) fn host_bytes(plan: &Plan) -> u64 {
    let recent_spikes = (plan.experiment.plasticity.window_ms as u64).div_ceil(16);
    let per_cell = Cortex::BYTES_PER_CELL + recent_spikes;
    per_cell * plan.shape.granule_cells() as u64 + Observations::bytes(plan)
}

impl<'a> Simulation<'a> {
    /// At the start of the plan, untrained.
    pub fn new(plan: &'a Plan) -> Self {
        let state = State {
            next: Position::default(),
            cortex: Cortex::new(plan.shape.granule_cells()),
            nucleus: Nucleus::new(plan.shape.nucleus_fibres),
            eye: Eye::default(),
            observed: Observations::new(plan),
        };
        Self::resume(plan, state)
    }

    /// Goes on from a state of the same plan.
    pub fn resume(plan: &'a Plan, state: State) -> Self {
        Self { plan, state }
    }

    /// At the start of the plan, with what another run has learned and with its untrained
    /// responses as divisors of the gain. The two networks must have the same shape.
    pub fn taking_over(plan: &'a Plan, source: State) -> Self {
        let State { mut cortex, mut nucleus, observed, .. } = source;
        cortex.forget_tally();
        nucleus.forget_tally();
        let observed = Observations::new(plan).inheriting(observed);
        let state =
            State { next: Position::default(), cortex, nucleus, eye: Eye::default(), observed };
        let mut simulation = Self::resume(plan, state);
        simulation.begin_visit();
        simulation
    }

    pub fn state(&self) -> &State {
        &self.state
    }

    pub fn is_finished(&self) -> bool {
        self.stage().is_none()
    }

    pub fn steps_done(&self) -> u64 {
        self.state.next.step
    }

    pub fn progress(&self) -> Progress {
        let gain = self.state.observed.latest_gain(self.plan);
        Progress {
            done: self.state.observed.cycles.len() as u64,
            total: self.plan.cycles(),
            unit: self.plan.cycle_word(),
            note: gain.map(|gain| format!("gain {gain:.2}")).unwrap_or_default(),
            simulated_s: Some(self.steps_done() as f64 / 1000.0),
        }
    }

    /// Gives the engine the weights and constants of the next step. Call it once on an engine
    /// that was just opened or restored.
    pub fn apply_to(&self, engine: &mut dyn Engine) -> Result<()> {
        let Some((_, stage)) = self.stage() else { return Ok(()) };
        engine.set_constants(&stage.constants)?;
        self.apply_weights(stage, engine)
    }

    /// Runs to the end of the cycle, or until `tap` breaks. After an error the state is not valid.
    pub fn advance(&mut self, engine: &mut dyn Engine, tap: Tap) -> Result<()> {
        let Some((index, stage)) = self.stage() else { return Ok(()) };
        let period = stage.input.period();
        let end = (self.state.next.time + 1).next_multiple_of(LONGEST_TALLY_MS).min(period);
        let cycle = self.state.observed.cycles.len() as u64 + 1;
        engine.advance(&self.drive_until(end, index), &mut |spikes| {
            self.observe(index, spikes);
            tap(spikes, cycle)
        })?;
        if self.state.next.time < end {
            return Ok(());
        }
        if stage.phase.learn {
            let rule = &self.plan.experiment.plasticity;
            self.state.cortex.commit(rule);
            self.state.nucleus.commit(&rule.nucleus);
        }
        if end == period {
            self.end_cycle(index);
        }
        if self.state.next.cycle_of_visit == stage.phase.cycles {
            self.state.next.cycle_of_visit = 0;
            self.state.next.visit += 1;
            self.begin_visit();
            self.apply_to(engine)
        } else if stage.phase.learn {
            self.apply_weights(stage, engine)
        } else {
            Ok(())
        }
    }

    /// Of a finished run.
    pub fn outcome(&self) -> Run<'_> {
        Run { plan: self.plan, observed: &self.state.observed }
    }

    /// Of a finished run.
    pub fn into_results(self) -> Results {
        let State { cortex, nucleus, observed, .. } = self.state;
        outcome::results(self.plan, &observed, &cortex.into_weights(), &nucleus.weights)
    }

    pub fn into_synapses(self) -> (Cortex, Nucleus) {
        (self.state.cortex, self.state.nucleus)
    }

    fn stage(&self) -> Option<(usize, &'a Stage)> {
        let index = self.plan.stage_of(self.state.next.visit)?;
        Some((index, &self.plan.stages[index]))
    }

    fn begin_visit(&mut self) {
        let Some((_, stage)) = self.stage() else { return };
        self.state.eye = Eye::default();
        for site in &stage.phase.reset {
            match site {
                Site::Cortex => self.state.cortex.reset(),
                Site::Nucleus => self.state.nucleus.reset(),
            }
        }
    }

    fn apply_weights(&self, stage: &Stage, engine: &mut dyn Engine) -> Result<()> {
        let is_removed = stage.phase.without_learning.contains(&Site::Nucleus);
        let acting = |&weight: &f64| if is_removed { 1.0 } else { weight as f32 };
        let mossy: Vec<f32> = self.state.nucleus.weights.iter().map(acting).collect();
        engine.set_weights(acting_weights(&self.state.cortex, stage), &mossy)
    }

    fn drive_until(&self, end: usize, index: usize) -> Vec<Drive> {
        let (State { next, eye, observed, .. }, stage) = (&self.state, &self.plan.stages[index]);
        let teaching_hz = stage.phase.closed_loop.as_ref().map(|settings| {
            let untrained = observed.untrained_response(self.plan, index, 0);
            eye.teaching_hz(settings, stage, untrained.ok().map(|wave| wave.amplitude()))
        });
        let drive = |time| {
            let open = stage.input.drive(observed.stages[index].cycles_done, time);
            let closed = |rates: &Vec<f64>| Drive { olive_hz: rates[stage.bins.of(time)], ..open };
            teaching_hz.as_ref().map_or(open, closed)
        };
        (next.time..end).map(drive).collect()
    }

    fn observe(&mut self, index: usize, spikes: &Spikes) {
        let (plan, stage) = (self.plan, &self.plan.stages[index]);
        let (rule, learn) = (&plan.experiment.plasticity, stage.phase.learn);
        let State { next, cortex, nucleus, observed, .. } = &mut self.state;
        if next.time == 0 && spikes.steps() > 0 {
            let sites = [(Site::Cortex, cortex.lessons), (Site::Nucleus, nucleus.lessons)];
            let acting = sites.iter().filter(|(at, _)| !stage.phase.without_learning.contains(at));
            observed.begin_cycle(plan, index, acting.map(|site| site.1).max().unwrap_or(0));
        }
        for offset in 0..spikes.steps() {
            let step = Step::within(spikes, offset, next.time);
            let olive_fired = !step.of(Population::Olive).is_empty();
            cortex.observe(rule, learn, step.of(Population::Granule), olive_fired);
            nucleus.observe(&rule.nucleus, learn, &plan.shape, &step);
            observed.observe(plan, index, &step, acting_weights(cortex, stage));
            next.time += 1;
            next.step += 1;
        }
    }

    fn end_cycle(&mut self, index: usize) {
        let stage = &self.plan.stages[index];
        let State { next, cortex, nucleus, eye, observed } = &mut self.state;
        if let Some(settings) = &stage.phase.closed_loop {
            eye.follow(
                settings,
                &observed.this_cycle.rates_hz(self.plan, stage, Population::Nucleus),
            );
        }
        observed.stages[index].pair_sum += nucleus.take_pair_sum();
        observed.end_cycle(self.plan, index, cortex, nucleus);
        next.time = 0;
        next.cycle_of_visit += 1;
    }
}

fn acting_weights<'a>(cortex: &'a Cortex, stage: &Stage) -> &'a [f32] {
    let is_removed = stage.phase.without_learning.contains(&Site::Cortex);
    if is_removed { cortex.untrained_weights() } else { cortex.weights() }
}

#[cfg(test)]
mod tests;
