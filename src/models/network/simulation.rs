//! An experiment as a state machine. It can stop after any batch of steps and go on from its
//! [`State`] and the engine's exactly as if it had not.

mod state;
mod step;

use std::ops::{ControlFlow, Range};

use super::measures::Observations;
use super::outcome::{self, Run};
use super::plasticity::{Cortex, LONGEST_TALLY_MS, Nucleus, NucleusTask};
use super::protocol::{Eye, Plan, Reflex, Site, Stage, Trial};
use crate::circuit::{Constants, Drives, Population};
use crate::engine::{Engine, Spikes, Stretch, Tallying, Watch};
use crate::error::Result;
use crate::experiment::Progress;
use crate::results::Results;
pub(super) use state::State;
pub(super) use step::Step;

/// Sees each batch of spikes. After a `Break` the batch under way still arrives.
pub(super) type Tap<'a> = &'a mut dyn FnMut(&Spikes) -> Result<ControlFlow<()>>;

pub(super) struct Simulation<'a> {
    plan: &'a Plan,
    state: State,
    /// Of the order of random trials.
    seed: u64,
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
        let (next, eye, reflex) = Default::default();
        let spike_checksum = Some(0);
        Self::resume(plan, State { next, cortex, nucleus, eye, reflex, observed, spike_checksum })
    }

    /// Goes on from a state of the same plan.
    pub fn resume(plan: &'a Plan, mut state: State) -> Self {
        state.nucleus.adopt(&plan.experiment.plasticity.nucleus, &plan.shape, plan.maths());
        // Growing by steps would leave holes in the heap.
        let cycles = &mut state.observed.cycles;
        cycles.reserve_exact((plan.cycles() as usize).saturating_sub(cycles.len()));
        Self { plan, state, seed: 0 }
    }

    pub fn seeded(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// At the start of the plan, with what another run has learned and with its untrained
    /// responses as divisors of the gain. The two networks must have the same shape.
    pub fn taking_over(plan: &'a Plan, source: State) -> Self {
        let State { cortex, mut nucleus, observed, .. } = source;
        nucleus.forget_tally();
        nucleus.balances = Default::default();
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
            done: self.state.cycles_done(),
            total: self.plan.cycles(),
            unit: self.plan.cycle_word(),
            note: gain.map(|gain| format!("gain {gain:.2}")).unwrap_or_default(),
            simulated_s: Some(self.steps_done() as f64 / 1000.0),
            planned_s: Some(self.plan.steps() as f64 / 1000.0),
        }
    }

    /// Gives the engine the weights and constants of the next step. Call it once on an engine
    /// that was just opened or restored.
    pub fn apply_to(&self, engine: &mut dyn Engine) -> Result<()> {
        let Some((index, stage)) = self.stage() else { return Ok(()) };
        engine.set_constants(self.trial(index, 0).constants_at(self.state.next.time))?;
        self.apply_weights(stage, engine)
    }

    /// The cycle under way, counted from 1 over the whole run.
    pub fn cycle(&self) -> u64 {
        self.state.cycles_done() + 1
    }

    /// Whether so many cycles are done, and no step of the next.
    pub fn stands_at(&self, cycle: u64) -> bool {
        self.state.cycles_done() == cycle && self.state.next.time == 0
    }

    /// Runs to the end of the stretch, or until `tap` breaks. `tap` gets the spikes of the `watched`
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
        let (period, trial) = (stage.input.period(), self.trial(index, 0));
        let times = trial.stretch_from(self.state.next.time);
        let (end, constants) = (times.end, trial.constants_at(times.start));
        let commits = stage.phase.learn && (end == period || end.is_multiple_of(LONGEST_TALLY_MS));
        let upcoming = goes_on.then(|| self.upcoming(index, end, constants)).flatten();
        let (start, drives) = (times.start, &self.drives(index, times));
        let stretch = Stretch {
            drives,
            watch: &watched.and(self.state.observed.watch(self.plan, index)),
            tallying: match (commits, stage.phase.learns_at(Site::Cortex)) {
                (true, true) => Tallying::Closing,
                (false, true) => Tallying::On,
                (_, false) => Tallying::Off,
            },
            upcoming: upcoming.as_ref(),
        };
        engine.advance(stretch, &mut |spikes| {
            self.observe(index, spikes, (start, drives));
            tap(spikes)
        })?;
        if self.state.next.time < end {
            return Ok(());
        }
        if commits {
            let rule = &self.plan.experiment.plasticity;
            if stage.phase.learns_at(Site::Cortex) {
                let elapsed_ms = (end - 1) % LONGEST_TALLY_MS + 1;
                self.state.cortex.commit(rule, &self.plan.shape, elapsed_ms, engine)?;
            }
            if stage.phase.learns_at(Site::Nucleus) {
                self.state.nucleus.commit(&rule.nucleus);
            }
        }
        if end == period {
            self.end_cycle(index);
        }
        if self.state.next.cycle_of_visit == stage.phase.cycles {
            self.state.next.cycle_of_visit = 0;
            self.state.next.visit += 1;
            self.begin_visit();
            return self.apply_to(engine);
        }
        let next_constants = self.trial(index, 0).constants_at(self.state.next.time);
        if next_constants != constants {
            engine.set_constants(next_constants)?;
        }
        if commits { self.apply_weights(stage, engine) } else { Ok(()) }
    }

    /// Learns from the tallies so far, as the end of a cycle does.
    pub fn commit_now(&mut self, engine: &mut dyn Engine) -> Result<()> {
        let (rule, elapsed_ms) = (&self.plan.experiment.plasticity, self.state.next.time);
        self.state.cortex.commit(rule, &self.plan.shape, elapsed_ms, engine)?;
        self.apply_to(engine)
    }

    pub fn outcome(&self) -> Run<'_> {
        let State { observed, nucleus, .. } = &self.state;
        Run { plan: self.plan, observed, balances: &nucleus.balances }
    }

    pub fn results_so_far(&self) -> Results {
        let (parallel, nucleus) = self.state.weights();
        outcome::so_far(self.outcome(), parallel, nucleus)
    }

    /// Of a finished run.
    pub fn into_results(self) -> Results {
        let State { cortex, nucleus, observed, .. } = self.state;
        let run = Run { plan: self.plan, observed: &observed, balances: &nucleus.balances };
        outcome::results(run, &cortex.into_weights(), &nucleus.weights)
    }

    pub fn into_synapses(self) -> (Cortex, Nucleus) {
        (self.state.cortex, self.state.nucleus)
    }

    fn stage(&self) -> Option<(usize, &'a Stage)> {
        let index = self.plan.stage_of(self.state.next.visit)?;
        Some((index, &self.plan.stages[index]))
    }

    /// The stage's next cycle or the one under way, or a `later` one.
    fn trial(&self, index: usize, later: u64) -> Trial<'a> {
        self.plan.trial(self.seed, index, self.state.observed.stages[index].cycles_done + later)
    }

    fn begin_visit(&mut self) {
        let Some((_, stage)) = self.stage() else { return };
        self.state.eye = Eye::default();
        if stage.input.turning.is_none() {
            self.state.reflex = Reflex::default();
        }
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
        let (State { eye, reflex, observed, .. }, stage) = (&self.state, &self.plan.stages[index]);
        let teaching_hz = stage.phase.closed_loop.as_ref().map(|settings| {
            let untrained = observed.untrained_response(self.plan, index, 0);
            eye.teaching_hz(
                settings,
                stage,
                untrained.ok().map(|wave| wave.amplitude_by(stage.input.maths)),
            )
        });
        let start = times.start;
        self.trial(index, 0).drives(times, |time, zone| match &stage.input.turning {
            Some(turning) => reflex.teaching_hz(&turning.keys, time - start, zone),
            None => teaching_hz.as_ref().map(|rates| rates[stage.bins.of(time)]),
        })
    }

    /// The granule cells' input in the stretch after the one that ends at `end`, if there is one
    /// with the same `constants`. No loop is closed through them, so it is known already.
    fn upcoming(&self, index: usize, end: usize, constants: &Constants) -> Option<Drives> {
        let (next, stage) = (&self.state.next, &self.plan.stages[index]);
        let ends_cycle = end == stage.input.period();
        let ends_visit = ends_cycle && next.cycle_of_visit + 1 == stage.phase.cycles;
        let later_index = self.plan.stage_of(next.visit + usize::from(ends_visit))?;
        let trial = self.trial(later_index, u64::from(ends_cycle && later_index == index));
        let times = trial.stretch_from(if ends_cycle { 0 } else { end });
        (trial.constants_at(times.start) == constants).then(|| trial.drives(times, |_, _| None))
    }

    /// `drives` are those of the stretch, which began at the time `start`.
    fn observe(&mut self, index: usize, spikes: &Spikes, (start, drives): (usize, &Drives)) {
        let (plan, stage) = (self.plan, &self.plan.stages[index]);
        let (rule, learn) = (&plan.experiment.plasticity, stage.phase.learns_at(Site::Nucleus));
        // By a later visit the network may have learned.
        let is_first_visit = self.state.observed.stages[index].cycles_done < stage.phase.cycles;
        let measures_balance = stage.balance_from == Some(index) && is_first_visit;
        let kind = self.trial(index, 0).kind;
        let State { next, cortex, nucleus, reflex, observed, spike_checksum, .. } = &mut self.state;
        *spike_checksum = spike_checksum.map(|before| spikes.checksum_after(before));
        if next.time == 0 && spikes.steps() > 0 {
            let sites = [(Site::Cortex, cortex.lessons), (Site::Nucleus, nucleus.lessons)];
            let acting = sites.iter().filter(|(at, _)| !stage.phase.without_learning.contains(at));
            observed.begin_cycle(plan, index, kind, acting.map(|site| site.1).max().unwrap_or(0));
        }
        for offset in 0..spikes.steps() {
            let mut step = Step::within(spikes, offset, next.time);
            if let Some(turning) = &stage.input.turning {
                reflex.follow(turning, step.time, step.of(Population::Nucleus));
                step.eye_velocity = reflex.velocity;
            }
            let task = match (learn, measures_balance) {
                (true, _) => NucleusTask::Learn(stage.balance_from),
                (false, true) => NucleusTask::Measure(index, drives.zones(step.time - start)),
                (false, false) => NucleusTask::Nothing,
            };
            nucleus.observe(&rule.nucleus, task, &plan.shape, &step);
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

/// `None` if they all act as 1.
fn acting_weights<'a>(cortex: &'a Cortex, stage: &Stage) -> Option<&'a [f32]> {
    (!stage.phase.without_learning.contains(&Site::Cortex)).then(|| cortex.weights())
}

#[cfg(test)]
mod tests;
