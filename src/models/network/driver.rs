//! Runs an experiment on an engine, from its start or its checkpoint to its end or a stop.

use std::ops::ControlFlow;
use std::time::{Duration, Instant};

use cpu_time::ThreadTime;
use indicatif::DecimalBytes;

use super::checkpoint::{self, Checkpoint, History};
use super::protocol::Plan;
use super::recording::Recorder;
use super::simulation::Simulation;
use super::{NetworkExperiment, coupled, outcome, start_from};
use crate::engine::{self, Backend, Engine, Selection, Watch};
use crate::error::{Error, Result};
use crate::experiment::{Context, Experiment};
use crate::numerics::KeepGoing;
use crate::results::Results;
use crate::storage::folder;
use crate::storage::summary::Spell;
use crate::text::time_in_words;

/// A shorter run needs no word of what it will take.
const LONG_RUN: Duration = Duration::from_secs(60);

pub(super) fn run(plan: &Plan, context: &Context) -> Result<Results> {
    plan.warn_of_fallback();
    let keep_going = || context.keep_going();
    let mut selection = context.options.selection();
    let mut failed_at = None;
    loop {
        let mut driver = Driver::start(plan, context, selection, &keep_going)?;
        let outcome = driver.run_to_end();
        let Driver { simulation, engine, recorder, .. } = driver;
        let device_failed = engine.has_lost_its_device();
        drop(engine);
        // However the run ended, its spikes so far should be readable.
        let closed = recorder.close();
        match outcome {
            // A device gets another try for as long as each takes the run further.
            Err(Error::Failed(cause)) if device_failed && closed.is_ok() => {
                let steps = Some(simulation.steps_done());
                if std::mem::replace(&mut failed_at, steps) >= steps {
                    return Err(Error::Failed(format!(
                        "{cause}, on a second try too; check its driver and cooling"
                    )));
                }
                context.keep_going()?;
                log::warn!("{cause}; trying it again from the last good state");
                // In floats, the CPU engine would give other spikes.
                if !plan.arithmetic.is_integer() {
                    selection.backend = Backend::Gpu;
                }
            }
            outcome => {
                outcome.and(closed)?;
                let findings = coupled::findings(simulation.outcome(), context)?;
                return Ok(outcome::led_by(findings, simulation.into_results()));
            }
        }
    }
}

/// Runs a plan from rest, and keeps nothing else of it.
pub(crate) fn spike_checksum(plan: &Plan, seed: u64, selection: Selection) -> Result<String> {
    let mut engine = engine::open(&plan.draw_network(), seed, selection, &|| Ok(()))?;
    let mut simulation = Simulation::new(plan).seeded(seed);
    simulation.apply_to(&mut *engine)?;
    while !simulation.is_finished() {
        simulation
            .advance(&mut *engine, Watch::Nothing, true, &mut |_| Ok(ControlFlow::Continue(())))?;
    }
    Ok(simulation.state().spike_checksum().unwrap_or_default())
}

struct Driver<'a> {
    plan: &'a Plan,
    context: &'a Context<'a>,
    simulation: Simulation<'a>,
    engine: Box<dyn Engine + 'a>,
    recorder: Recorder,
    history: History,
    interval: Duration,
    /// This thread's CPU time in the step loop, and the steps that it was for.
    host_time: (Duration, u64),
    has_announced: bool,
}

impl<'a> Driver<'a> {
    fn start(
        plan: &'a Plan,
        context: &'a Context,
        selection: Selection,
        keep_going: KeepGoing<'a>,
    ) -> Result<Self> {
        let (experiment, out) = (&plan.experiment, context.folder);
        let own = Checkpoint::of_run_in(out)?;
        let mut engine = engine::open(&plan.draw_network(), context.seed, selection, keep_going)?;
        log::info!("running on the {} engine: {}", engine.backend(), engine.adapter());
        let simulation = take_up(plan, own.as_ref(), &mut *engine, context)?.seeded(context.seed);
        simulation.apply_to(&mut *engine)?;

        let bookmark = own.as_ref().map(Checkpoint::bookmark).transpose()?;
        let recorder = Recorder::open(plan, &out.join(folder::SPIKES), bookmark)?;
        let history = own.map_or_else(|| History::starting_in(out), |own| Ok(own.history))?;
        let interval = Duration::from_secs_f64(experiment.checkpoint.interval_s);
        let mut driver = Self {
            plan,
            context,
            simulation,
            engine,
            recorder,
            history,
            interval,
            host_time: Default::default(),
            has_announced: false,
        };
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
            summary.arithmetic = Some(self.plan.arithmetic.name().into());
            summary.engines.clone_from(engines);
        });
    }

    fn run_to_end(&mut self) -> Result<()> {
        let context = self.context;
        context.publish_summary()?;
        let mut since = Instant::now();
        let startup_s = (since - context.started).as_secs_f64();
        context.update_summary(|summary| summary.timing.startup_s = Some(startup_s));
        let mut save_at = since + self.interval;
        loop {
            let (host_before, steps_before) = (ThreadTime::now(), self.simulation.steps_done());
            self.run_until(save_at.min(context.next_showing()))?;
            self.host_time.0 += host_before.elapsed();
            self.host_time.1 += self.simulation.steps_done() - steps_before;
            let now = Instant::now();
            self.add_loop_time(now - since);
            since = now;
            let (is_finished, goes_on) = (self.simulation.is_finished(), context.keep_going());
            self.history.is_branch = self.simulation.stands_at(self.plan.branching_cycle());
            if is_finished || goes_on.is_err() || now >= save_at || self.history.is_branch {
                self.save()?;
                save_at = Instant::now() + self.interval;
                context.publish_summary()?;
            }
            if is_finished {
                return Ok(());
            }
            if goes_on.is_err() || now >= context.next_showing() {
                context.progress(&self.simulation.progress());
                context.show(Some(&|| self.simulation.results_so_far()));
                goes_on?;
                self.announce();
            }
        }
    }

    /// Runs to the end, to a signal, to the deadline or to the branching cycle. Only a signal keeps
    /// it from taking a batch.
    fn run_until(&mut self, deadline: Instant) -> Result<()> {
        let Self { plan, context, simulation, engine, recorder, .. } = self;
        // The engine's clock goes on from the `start_from` run's.
        let first_step = engine.step() - simulation.steps_done();
        let (mut is_due, branch) = (context.keep_going().is_err(), plan.branching_cycle());
        let mut pauses = is_due;
        while (!pauses || engine.is_ahead()) && !simulation.is_finished() {
            context.progress(&simulation.progress());
            let cycle = simulation.cycle();
            let goes_on = !is_due && cycle != branch;
            simulation.advance(&mut **engine, recorder.watch(cycle), goes_on, &mut |spikes| {
                recorder.record(spikes, cycle, spikes.first_step - first_step)?;
                is_due = context.keep_going().is_err() || Instant::now() >= deadline;
                Ok(if is_due { ControlFlow::Break(()) } else { ControlFlow::Continue(()) })
            })?;
            pauses = is_due || simulation.stands_at(branch);
        }
        Ok(())
    }

    /// Says what a long run will take, as soon as its pace is known.
    fn announce(&mut self) {
        let Some(left) = self.context.time_left().filter(|_| !self.has_announced) else { return };
        self.has_announced = true;
        if left > LONG_RUN {
            log::info!(
                "{} to simulate, which takes about {} at this pace and {} of disk; watch it in {}",
                time_in_words((self.plan.steps() - self.simulation.steps_done()) as f64),
                time_in_words(left.as_millis() as f64),
                DecimalBytes(self.plan.disk_bytes()),
                self.context.folder.join(folder::REPORT).display(),
            );
        }
    }

    fn add_loop_time(&mut self, time: Duration) {
        self.history.loop_s += time.as_secs_f64();
        let steps = self.simulation.steps_done();
        let us_per_step = (steps > 0).then(|| 1e6 * self.history.loop_s / steps as f64);
        let (host_time, host_steps) = self.host_time;
        let has_host_time = self.engine.backend() == "gpu" && host_steps > 0;
        self.context.update_summary(|summary| {
            summary.timing.us_per_step = us_per_step;
            summary.timing.host_us_per_step =
                has_host_time.then(|| 1e6 * host_time.as_secs_f64() / host_steps as f64);
        });
    }

    fn save(&mut self) -> Result<()> {
        let started = Instant::now();
        let (spikes, state) = (self.recorder.bookmark()?, self.simulation.state());
        checkpoint::write(
            self.context.folder,
            self.plan,
            &self.history,
            state,
            &spikes,
            &mut *self.engine,
        )?;
        let took_s = started.elapsed().as_secs_f64();
        self.context.update_summary(|summary| {
            summary.spike_checksum = state.spike_checksum();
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
        own.restore(engine, plan)?;
        let simulation = Simulation::resume(plan, own.state(&plan.shape)?);
        let progress = simulation.progress();
        log::info!("continuing after {} {} of {}", progress.unit, progress.done, progress.total);
        return Ok(simulation);
    }
    let NetworkExperiment { start_from, network, .. } = &plan.experiment;
    let Some(source) = start_from else { return Ok(Simulation::new(plan)) };
    let source = start_from::open(source, network, context.folder)?;
    start_from::warn_of_changes(&source, network);
    source.restore(engine, plan)?;
    Ok(Simulation::taking_over(plan, source.state(&plan.shape)?))
}
