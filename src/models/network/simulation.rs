//! An experiment as a state machine. It can stop after any batch of steps and go on from its
//! [`State`] and the engine's exactly as if it had not.

use std::ops::{ControlFlow, Range};

use serde::{Deserialize, Serialize};

use super::measures::Observations;
use super::outcome::{self, Run};
use super::plasticity::{Cortex, LONGEST_TALLY_MS, Nucleus};
use super::protocol::{Eye, Plan, Site, Stage};
use crate::circuit::{Drive, Drives, Population};
use crate::engine::{Engine, Spikes, Stretch, Tallying, Watch};
use crate::error::Result;
use crate::experiment::Progress;
use crate::results::Results;

/// Sees each batch of spikes. After a `Break` the batch under way still arrives.
pub(super) type Tap<'a> = &'a mut dyn FnMut(&Spikes) -> Result<ControlFlow<()>>;

/// The spikes of one step.
#[derive(Default)]
pub(super) struct Step<'a> {
    /// Within the cycle.
    pub time: usize,
    /// By `Population as usize`, in no set order. Of the granule cells, only the watched ones.
    pub cells: [&'a [u32]; 6],
    /// Of the nucleus's fibres.
    pub mossy: &'a [u32],
    /// As `Spikes` has them.
    pub granule_count: usize,
    pub granule_weight: u64,
}

impl<'a> Step<'a> {
    pub fn within(spikes: &'a Spikes, offset: usize, time: usize) -> Self {
        Self {
            time,
            cells: Population::ALL.map(|population| spikes.at(population, offset)),
            mossy: spikes.mossy_at(offset),
            granule_count: spikes.granule_count(offset),
            granule_weight: spikes.granule_weight(offset),
        }
    }

    pub fn of(&self, population: Population) -> &[u32] {
        self.cells[population as usize]
    }

    /// By `Population as usize`, watched or not.
    pub fn counts(&self) -> [usize; 6] {
        let mut counts = self.cells.map(<[u32]>::len);
        counts[Population::Granule as usize] = self.granule_count;
        counts
    }
}

/// Everything that the host holds of a run.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(super) struct State {
    next: Position,
    pub cortex: Cortex,
    nucleus: Nucleus,
    eye: Eye,
    observed: Observations,
    /// Of all spikes so far. A checkpoint of format 1 has none.
    #[serde(default)]
    spike_checksum: Option<u64>,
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

    pub fn spike_checksum(&self) -> Option<String> {
        self.spike_checksum.map(|checksum| format!("{checksum:016x}"))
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

/// What the host needs beside the engine.
pub(super) fn host_bytes(plan: &Plan) -> u64 {
    (size_of::<f32>() * plan.shape.zones * plan.shape.granule_cells()) as u64
        + Observations::bytes(plan)
}

impl<'a> Simulation<'a> {
    /// At the start of the plan, untrained.
    pub fn new(plan: &'a Plan) -> Self {
        let nucleus = Nucleus::new(plan.shape.mossy_fibres());
        Self::starting(plan, Cortex::new(&plan.shape), nucleus, Observations::new(plan))
    }

    fn starting(plan: &'a Plan, cortex: Cortex, nucleus: Nucleus, observed: Observations) -> Self {
        let (next, eye) = (Position::default(), Eye::default());
        Self::resume(plan, State { next, cortex, nucleus, eye, observed, spike_checksum: Some(0) })
    }

    /// Goes on from a state of the same plan.
    pub fn resume(plan: &'a Plan, mut state: State) -> Self {
        state.nucleus.adopt(&plan.experiment.plasticity.nucleus, plan.maths());
        Self { plan, state }
    }

    /// At the start of the plan, with what another run has learned and with its untrained
    /// responses as divisors of the gain. The two networks must have the same shape.
    pub fn taking_over(plan: &'a Plan, source: State) -> Self {
        let State { cortex, mut nucleus, observed, .. } = source;
        nucleus.forget_tally();
        let observed = Observations::new(plan).inheriting(observed);
        let mut simulation = Self::starting(plan, cortex, nucleus, observed);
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

    /// The cycle under way, counted from 1 over the whole run.
    pub fn cycle(&self) -> u64 {
        self.state.observed.cycles.len() as u64 + 1
    }

    /// Runs to the end of the cycle, or until `tap` breaks. `tap` gets the spikes of the `watched`
    /// granule cells, and perhaps others. If it `goes_on`, the engine may be left ahead. After an
    /// error the state is not valid.
    pub fn advance(
        &mut self,
        engine: &mut dyn Engine,
        watched: Watch,
        goes_on: bool,
        tap: Tap,
    ) -> Result<()> {
        let Some((index, stage)) = self.stage() else { return Ok(()) };
        let (period, times) = (stage.input.period(), stretch_from(stage, self.state.next.time));
        let end = times.end;
        let upcoming = goes_on.then(|| self.upcoming(index, end)).flatten();
        let stretch = Stretch {
            drives: &self.drives(index, times),
            watch: &watched.and(self.state.observed.watch(self.plan, index)),
            tallying: if stage.phase.learn { Tallying::Closing } else { Tallying::Off },
            upcoming: upcoming.as_ref(),
        };
        engine.advance(stretch, &mut |spikes| {
            self.observe(index, spikes);
            tap(spikes)
        })?;
        if self.state.next.time < end {
            return Ok(());
        }
        if stage.phase.learn {
            let rule = &self.plan.experiment.plasticity;
            self.state.cortex.commit(rule, &self.plan.shape, engine)?;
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

    /// Learns from the tallies so far, as the end of a cycle does.
    pub fn commit_now(&mut self, engine: &mut dyn Engine) -> Result<()> {
        self.state.cortex.commit(&self.plan.experiment.plasticity, &self.plan.shape, engine)?;
        self.apply_to(engine)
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

    /// For these times of the cycle under way.
    fn drives(&self, index: usize, times: Range<usize>) -> Drives {
        let (State { eye, observed, .. }, stage) = (&self.state, &self.plan.stages[index]);
        let teaching_hz = stage.phase.closed_loop.as_ref().map(|settings| {
            let untrained = observed.untrained_response(self.plan, index, 0);
            eye.teaching_hz(
                settings,
                stage,
                untrained.ok().map(|wave| wave.amplitude_by(stage.input.maths)),
            )
        });
        let drive = |time| {
            let open = stage.input.drive(observed.stages[index].cycles_done, time);
            let closed = |rates: &Vec<f64>| Drive { olive_hz: rates[stage.bins.of(time)], ..open };
            teaching_hz.as_ref().map_or(open, closed)
        };
        Drives::alike(&self.plan.shape, times.map(drive))
    }

    /// The granule cells' input in the stretch after the one that ends at `end`, if there is one
    /// with the same constants. No loop is closed through them, so it is known already.
    fn upcoming(&self, index: usize, end: usize) -> Option<Drives> {
        let (State { next, observed, .. }, stage) = (&self.state, &self.plan.stages[index]);
        let ends_cycle = end == stage.input.period();
        let ends_visit = ends_cycle && next.cycle_of_visit + 1 == stage.phase.cycles;
        let later_index = self.plan.stage_of(next.visit + usize::from(ends_visit))?;
        let later = &self.plan.stages[later_index];
        let trial = observed.stages[later_index].cycles_done
            + u64::from(ends_cycle && later_index == index);
        let drives = stretch_from(later, if ends_cycle { 0 } else { end })
            .map(|time| later.input.drive(trial, time));
        (later.constants == stage.constants).then(|| Drives::alike(&self.plan.shape, drives))
    }

    fn observe(&mut self, index: usize, spikes: &Spikes) {
        let (plan, stage) = (self.plan, &self.plan.stages[index]);
        let (rule, learn) = (&plan.experiment.plasticity, stage.phase.learn);
        let State { next, cortex, nucleus, observed, spike_checksum, .. } = &mut self.state;
        *spike_checksum = spike_checksum.map(|before| spikes.checksum_after(before));
        if next.time == 0 && spikes.steps() > 0 {
            let sites = [(Site::Cortex, cortex.lessons), (Site::Nucleus, nucleus.lessons)];
            let acting = sites.iter().filter(|(at, _)| !stage.phase.without_learning.contains(at));
            observed.begin_cycle(plan, index, acting.map(|site| site.1).max().unwrap_or(0));
        }
        for offset in 0..spikes.steps() {
            let step = Step::within(spikes, offset, next.time);
            nucleus.observe(&rule.nucleus, learn, &plan.shape, &step);
            observed.observe(plan, index, &step, acting_weights(cortex, stage));
            next.time += 1;
            next.step += 1;
        }
    }

    fn end_cycle(&mut self, index: usize) {
        let stage = &self.plan.stages[index];
        let State { next, cortex, nucleus, eye, observed, .. } = &mut self.state;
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

/// The times that the engine takes in one call.
fn stretch_from(stage: &Stage, time: usize) -> Range<usize> {
    time..(time + 1).next_multiple_of(LONGEST_TALLY_MS).min(stage.input.period())
}

/// `None` if they all act as 1.
fn acting_weights<'a>(cortex: &'a Cortex, stage: &Stage) -> Option<&'a [f32]> {
    (!stage.phase.without_learning.contains(&Site::Cortex)).then(|| cortex.weights())
}

#[cfg(test)]
mod tests;
