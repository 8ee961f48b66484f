//! Times the simulation of a plan, which writes nothing.

use std::ops::ControlFlow;
use std::time::Instant;

use cpu_time::ThreadTime;

use super::protocol::Plan;
use super::simulation::Simulation;
use crate::engine::{self, Engine, Selection, Traffic, Watch};
use crate::error::Result;

pub(crate) struct Stopwatch<'a> {
    simulation: Simulation<'a>,
    pub engine: Box<dyn Engine>,
}

/// What some work took.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Lap {
    pub steps: u64,
    /// Those that ended.
    pub cycles: u64,
    pub wall_s: f64,
    /// CPU time of the calling thread.
    pub host_s: f64,
    /// All 0 on the CPU engine.
    pub traffic: Traffic,
}

impl<'a> Stopwatch<'a> {
    pub fn new(plan: &'a Plan, seed: u64, selection: Selection) -> Result<Self> {
        let mut engine = engine::open(&plan.draw_network(), seed, selection, &|| Ok(()))?;
        let simulation = Simulation::new(plan);
        simulation.apply_to(&mut *engine)?;
        Ok(Self { simulation, engine })
    }

    /// The engine is left at work on the next, as in a run.
    pub fn run_cycles(&mut self, cycles: u64) -> Result<Lap> {
        self.lap(|simulation, engine| {
            let end = simulation.cycle() + cycles;
            while simulation.cycle() < end && !simulation.is_finished() {
                let go_on = &mut |_: &_| Ok(ControlFlow::Continue(()));
                simulation.advance(engine, Watch::Nothing, true, go_on)?;
            }
            Ok(())
        })
    }

    /// For one batch at least.
    pub fn run_until(&mut self, is_due: &dyn Fn() -> bool) -> Result<Lap> {
        self.lap(|simulation, engine| {
            let mut stops = false;
            while (!stops || engine.is_ahead()) && !simulation.is_finished() {
                simulation.advance(engine, Watch::Nothing, !stops, &mut |_| {
                    stops = is_due();
                    Ok(if stops { ControlFlow::Break(()) } else { ControlFlow::Continue(()) })
                })?;
            }
            Ok(())
        })
    }

    /// Commits the weights out of turn.
    pub fn commit(&mut self) -> Result<Lap> {
        self.lap(|simulation, engine| simulation.commit_now(engine))
    }

    fn lap(
        &mut self,
        work: impl FnOnce(&mut Simulation, &mut dyn Engine) -> Result<()>,
    ) -> Result<Lap> {
        let Self { simulation, engine } = self;
        let (steps, cycle) = (simulation.steps_done(), simulation.cycle());
        let before = engine.traffic().unwrap_or_default();
        let (wall, host) = (Instant::now(), ThreadTime::now());
        work(simulation, &mut **engine)?;
        let after = engine.traffic().unwrap_or_default();
        Ok(Lap {
            steps: simulation.steps_done() - steps,
            cycles: simulation.cycle() - cycle,
            wall_s: wall.elapsed().as_secs_f64(),
            host_s: host.elapsed().as_secs_f64(),
            traffic: Traffic {
                dispatches: after.dispatches - before.dispatches,
                host_waits: after.host_waits - before.host_waits,
                bytes_read: after.bytes_read - before.bytes_read,
                idle_starts: after.idle_starts - before.idle_starts,
            },
        })
    }
}
