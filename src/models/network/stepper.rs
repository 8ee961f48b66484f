//! The network without phases: the caller gives the rates, and says when the weights change.
//! `stepping` is its public face, and has checked the input.

use std::ops::ControlFlow;
use std::path::Path;

use super::plasticity::{Cortex, LONGEST_TALLY_MS, Nucleus, Plasticity};
use super::simulation::{Simulation, Step};
use super::{Plan, start_from};
use crate::circuit::{Drive, Network, Population, Shape};
use crate::engine::{self, Engine, Selection, Spikes};
use crate::error::{Error, Result};

pub(crate) struct Stepper {
    pub engine: Box<dyn Engine>,
    pub shape: Shape,
    rule: Plasticity,
    cortex: Cortex,
    nucleus: Nucleus,
    /// Has the main phase's stimulus fibres and background rate.
    drive: Drive,
    /// Steps since the weights last learned, or forgot what they had counted.
    tally_ms: usize,
}

impl Stepper {
    pub fn new(plan: &Plan, seed: u64, selection: Selection) -> Result<Self> {
        let (experiment, network) = (&plan.experiment, &plan.experiment.network);
        let mut engine = engine::open(&Network::new(network), seed, selection)?;
        let simulation = match &experiment.start_from {
            None => Simulation::new(plan),
            Some(source) => {
                let source = start_from::open(source, network, Path::new(""))?;
                start_from::warn_of_changes(&source, network);
                source.restore(&mut *engine, &plan.shape)?;
                Simulation::taking_over(plan, source.state()?)
            }
        };
        let (cortex, nucleus) = simulation.into_synapses();
        let stage = &plan.stages[plan.main_stage()];
        engine.set_constants(&stage.constants)?;
        let (rule, drive) = (experiment.plasticity.clone(), stage.input.drive(0, 0));
        let mut stepper =
            Self { engine, shape: plan.shape, rule, cortex, nucleus, drive, tally_ms: 0 };
        stepper.apply_weights().map(|()| stepper)
    }

    /// Takes a step for each pair of a mossy and a climbing rate, or fewer if `tap` breaks.
    pub fn advance(
        &mut self,
        rates_hz: impl Iterator<Item = (f64, f64)>,
        mut tap: impl FnMut(&Spikes) -> ControlFlow<()>,
    ) -> Result<()> {
        let Self { engine, shape, rule, cortex, nucleus, drive, tally_ms } = self;
        let at = |(mossy_hz, olive_hz)| Drive {
            stimulus_hz: mossy_hz,
            nucleus_hz: mossy_hz,
            olive_hz,
            ..*drive
        };
        engine.advance(&Vec::from_iter(rates_hz.map(at)), &mut |spikes| {
            for offset in 0..spikes.steps() {
                let step = Step::within(spikes, offset, *tally_ms);
                let counts = *tally_ms < LONGEST_TALLY_MS;
                let olive_fired = !step.of(Population::Olive).is_empty();
                cortex.observe(rule, counts, step.of(Population::Granule), olive_fired);
                nucleus.observe(&rule.nucleus, counts, shape, &step);
                *tally_ms = tally_ms.saturating_add(1);
            }
            Ok(tap(spikes))
        })
    }

    pub fn learn(&mut self) -> Result<()> {
        if self.tally_ms > LONGEST_TALLY_MS {
            return Err(Error::BadInput(format!(
                "learn: {} ms have passed since the last `learn` or `forget`, and it can take in \
                 at most {LONGEST_TALLY_MS}; call `forget` now, and one of the two more often",
                self.tally_ms
            )));
        }
        self.cortex.commit(&self.rule);
        self.nucleus.commit(&self.rule.nucleus);
        self.tally_ms = 0;
        self.apply_weights()
    }

    pub fn forget(&mut self) {
        self.cortex.forget_tally();
        self.nucleus.forget_tally();
        self.tally_ms = 0;
    }

    pub fn weights(&self) -> &[f32] {
        self.cortex.weights()
    }

    pub fn set_weights(&mut self, weights: &[f32]) -> Result<()> {
        self.cortex.set_weights(weights);
        self.apply_weights()
    }

    pub fn nucleus_weights(&self) -> &[f64] {
        &self.nucleus.weights
    }

    pub fn set_nucleus_weights(&mut self, weights: &[f64]) -> Result<()> {
        self.nucleus.weights.copy_from_slice(weights);
        self.apply_weights()
    }

    fn apply_weights(&mut self) -> Result<()> {
        let mossy = Vec::from_iter(self.nucleus.weights.iter().map(|&weight| weight as f32));
        self.engine.set_weights(self.cortex.weights(), &mossy)
    }
}
