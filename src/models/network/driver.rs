//! Runs an experiment on an engine, from its start or its checkpoint to its end or a stop.

use std::ops::ControlFlow;
use std::time::{Duration, Instant};

use super::checkpoint::{self, Checkpoint, History};
use super::protocol::Plan;
use super::recording::Recorder;
use super::simulation::Simulation;
use super::{NetworkExperiment, coupled, outcome, start_from};
use crate::circuit::Network;
use crate::engine::{self, Engine};
use crate::error::Result;
use crate::experiment::Context;
use crate::results::Results;
use crate::storage::folder;
use crate::storage::summary::Spell;

pub(super) fn run(plan: &Plan, context: &Context) -> Result<Results> {
    let mut driver = Driver::start(plan, context)?;
    let outcome = driver.run_to_end();
    let Driver { simulation, engine, recorder, .. } = driver;
    drop(engine);
    // However the run ended, its spikes so far should be readable.
    let closed = recorder.close();
    outcome.and(closed)?;
    let findings = coupled::findings(simulation.outcome(), context)?;
    Ok(outcome::led_by(findings, simulation.into_results()))
}

struct Driver<'a> {
    context: &'a Context<'a>,
    simulation: Simulation<'a>,
    engine: Box<dyn Engine>,
    recorder: Recorder,
    history: History,
    interval: Duration,
}

impl<'a> Driver<'a> {
    fn start(plan: &'a Plan, context: &'a Context) -> Result<Self> {
        let (experiment, out) = (&plan.experiment, context.folder);
        let own = Checkpoint::of_run_in(out)?;
        let selection = context.options.selection();
        let mut engine = engine::open(&Network::new(&experiment.network), context.seed, selection)?;
        log::info!("running on the {} engine: {}", engine.backend(), engine.adapter());
        let simulation = take_up(plan, own.as_ref(), &mut *engine, context)?;
        simulation.apply_to(&mut *engine)?;

        let bookmark = own.as_ref().map(Checkpoint::bookmark).transpose()?;
        let recorder = Recorder::open(plan, &out.join(folder::SPIKES), bookmark)?;
        let history = own.map_or_else(|| History::starting_in(out), |own| Ok(own.history))?;
        let interval = Duration::from_secs_f64(experiment.checkpoint.interval_s);
        let mut driver = Self { context, simulation, engine, recorder, history, interval };
        driver.note_engine();
        Ok(driver)
    }

    fn note_engine(&mut self) {
        let spell =
            Spell::new(self.simulation.steps_done(), self.engine.backend(), self.engine.adapter());
        let engines = &mut self.history.engines;
        if !self.simulation.is_finished() {
            engines.pop_if(|last| last.from_ms == spell.from_ms);
            if engines.last().is_none_or(|last| !last.computes_like(&spell)) {
                engines.push(spell);
            }
        }
        self.context.update_summary(|summary| {
            summary.backend = self.engine.backend().into();
            summary.adapter = self.engine.adapter();
            summary.engines.clone_from(engines);
        });
    }

    fn run_to_end(&mut self) -> Result<()> {
        let context = self.context;
        context.publish_summary()?;
        let mut since = Instant::now();
        let startup_s = (since - context.started).as_secs_f64();
        context.update_summary(|summary| summary.timing.startup_s = Some(startup_s));
        loop {
            self.run_until(Instant::now() + self.interval)?;
            let now = Instant::now();
            self.add_loop_time(now - since);
            since = now;
            self.save()?;
            if self.simulation.is_finished() {
                return Ok(());
            }
            context.keep_going()?;
            context.publish_summary()?;
        }
    }

    /// Runs to the end, to a signal or to the deadline, but for one batch at least.
    fn run_until(&mut self, deadline: Instant) -> Result<()> {
        let Self { context, simulation, engine, recorder, .. } = self;
        // The engine's clock goes on from the `start_from` run's.
        let first_step = engine.step() - simulation.steps_done();
        let mut is_due = context.keep_going().is_err();
        while !is_due && !simulation.is_finished() {
            context.progress(&simulation.progress());
            simulation.advance(&mut **engine, &mut |spikes, cycle| {
                recorder.record(spikes, cycle, spikes.first_step - first_step)?;
                is_due = context.keep_going().is_err() || Instant::now() >= deadline;
                Ok(if is_due { ControlFlow::Break(()) } else { ControlFlow::Continue(()) })
            })?;
        }
        Ok(())
    }

    fn add_loop_time(&mut self, time: Duration) {
        self.history.loop_s += time.as_secs_f64();
        let steps = self.simulation.steps_done();
        let us_per_step = (steps > 0).then(|| 1e6 * self.history.loop_s / steps as f64);
        self.context.update_summary(|summary| summary.timing.us_per_step = us_per_step);
    }

    fn save(&mut self) -> Result<()> {
        let started = Instant::now();
        let (spikes, state) = (self.recorder.bookmark()?, self.simulation.state());
        checkpoint::write(self.context.folder, &self.history, state, &spikes, &mut *self.engine)?;
        let took_s = started.elapsed().as_secs_f64();
        self.context.update_summary(|summary| {
            *summary.timing.checkpoints_s.get_or_insert_default() += took_s;
        });
        Ok(())
    }
}

/// Brings the host and the engine to the run's own checkpoint, or else to its start.
fn take_up<'a>(
    plan: &'a Plan,
    own: Option<&Checkpoint>,
    engine: &mut dyn Engine,
    context: &Context,
) -> Result<Simulation<'a>> {
    if let Some(own) = own {
        own.restore(engine, &plan.shape)?;
        let simulation = Simulation::resume(plan, own.state()?);
        let progress = simulation.progress();
        log::info!("continuing after {} {} of {}", progress.unit, progress.done, progress.total);
        return Ok(simulation);
    }
    let NetworkExperiment { start_from, network, .. } = &plan.experiment;
    let Some(source) = start_from else { return Ok(Simulation::new(plan)) };
    let source = start_from::open(source, network, context.folder)?;
    start_from::warn_of_changes(&source, network);
    source.restore(engine, &plan.shape)?;
    Ok(Simulation::taking_over(plan, source.state()?))
}
