//! Runs an experiment on an engine from start to end.

use std::ops::ControlFlow;
use std::time::Instant;

use super::NetworkExperiment;
use super::simulation::Simulation;
use crate::engine;
use crate::error::Result;
use crate::network::Network;
use crate::results::Results;
use crate::run::Context;

pub(super) fn run(experiment: &NetworkExperiment, context: &Context) -> Result<Results> {
    let plan = experiment.plan()?;
    let network = Network::new(&experiment.network);
    let mut engine = engine::open(&network, context.seed, context.options.selection())?;
    drop(network);
    log::info!("running on the {} engine: {}", engine.backend(), engine.adapter());
    let mut simulation = Simulation::new(&plan);
    simulation.apply_to(&mut *engine)?;
    context.update_summary(|summary| {
        summary.backend = engine.backend().into();
        summary.adapter = engine.adapter();
        summary.timing.startup_s = Some(context.started.elapsed().as_secs_f64());
    });

    let started = Instant::now();
    while !simulation.is_finished() {
        context.keep_going()?;
        context.progress(&simulation.progress());
        simulation.advance(&mut *engine, &mut |_, _| {
            Ok(context.keep_going().map_or(ControlFlow::Break(()), ControlFlow::Continue))
        })?;
    }
    let us_per_step = 1e6 * started.elapsed().as_secs_f64() / simulation.steps_done() as f64;
    context.update_summary(|summary| summary.timing.us_per_step = Some(us_per_step));
    drop(engine);
    Ok(simulation.into_results())
}
