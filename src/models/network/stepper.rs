//! The network without phases: the caller gives the rates, and says when the weights change.
//! `stepping` is its public face, and has checked the input.

use std::ops::ControlFlow;
use std::path::Path;

use super::plasticity::{Cortex, LONGEST_TALLY_MS, Nucleus, NucleusTask, Plasticity};
use super::simulation::{Simulation, Step};
use super::{Plan, start_from};
use crate::circuit::integer::{Demand, Scales};
use crate::circuit::{Arithmetic, Drive, Drives, Network, Parameters, Shape, ZoneDrive};
use crate::engine::{self, Engine, Spikes, Stretch, Tallying, Watch, copy_state};
use crate::error::{Error, Result};
use crate::experiment::RunOptions;

pub(crate) struct Stepper {
    pub engine: Box<dyn Engine>,
    pub shape: Shape,
    pub channels: Vec<String>,
    pub zones: Vec<String>,
    /// The granule cells whose own spikes are handed back.
    pub watch: Watch,
    rule: Plasticity,
    /// For each zone. `None` is the background rate.
    nucleus_channels: Vec<Option<usize>>,
    cortex: Cortex,
    nucleus: Nucleus,
    /// Has the main phase's stimulus fibres and background rate.
    drive: Drive,
    /// Steps since the weights last learned, or forgot what they had counted.
    tally_ms: usize,
    /// Kept while the integers have room only for the scenario's rates.
    blueprint: Option<Box<Blueprint>>,
}

/// All that it takes to build the engine again.
struct Blueprint {
    network: Network,
    seed: u64,
    options: RunOptions,
    parameters: Parameters,
    demands: Vec<Demand>,
    demands_integers: bool,
}

impl Stepper {
    pub fn new(plan: &Plan, seed: u64, options: &RunOptions) -> Result<Self> {
        plan.warn_of_fallback();
        if plan.experiment.plasticity.nucleus.measures_balance() {
            return Err(Error::BadInput(
                "plasticity.nucleus.balance: stepping runs no probe to measure it; set it to \
                 `stated`, and give `balance_hz`"
                    .into(),
            ));
        }
        let (experiment, parameters) = (&plan.experiment, &plan.experiment.network);
        let stage = &plan.stages[plan.main_stage()];
        let network = Network { constants: stage.constants, ..plan.draw_network() };
        let mut engine = engine::open(&network, seed, options.selection(), &|| Ok(()))?;
        let simulation = match &experiment.start_from {
            None => Simulation::new(plan),
            Some(source) => {
                let source = start_from::open(source, parameters, Path::new(""))?;
                start_from::warn_of_changes(&source, parameters);
                source.restore(&mut *engine, plan)?;
                Simulation::taking_over(plan, source.state(&plan.shape)?)
            }
        };
        let (cortex, nucleus) = simulation.into_synapses();
        let has_limit = plan.arithmetic.most_input() < plan.shape.granule_fibres as f64;
        let blueprint = has_limit.then(|| {
            let (options, parameters, demands) =
                (options.clone(), parameters.clone(), plan.demands.clone());
            Box::new(Blueprint {
                network,
                seed,
                options,
                parameters,
                demands,
                demands_integers: plan.demands_integers,
            })
        });
        let (rule, drive) = (experiment.plasticity.clone(), stage.input.drive(0, 0));
        let mut stepper = Self {
            engine,
            shape: plan.shape,
            channels: parameters.channel_names().into_iter().map(Into::into).collect(),
            zones: parameters.zone_names().into_iter().map(Into::into).collect(),
            watch: Watch::All,
            nucleus_channels: parameters.nucleus_channels(),
            rule,
            cortex,
            nucleus,
            drive,
            tally_ms: 0,
            blueprint,
        };
        stepper.apply_weights().map(|()| stepper)
    }

    /// Takes `ms` steps, or fewer if `tap` breaks. The rates are functions of the step, and of the
    /// channel or the zone.
    pub fn advance(
        &mut self,
        ms: usize,
        mossy_hz: impl Fn(usize, usize) -> f64,
        climbing_hz: impl Fn(usize, usize) -> f64,
        mut tap: impl FnMut(&Spikes) -> ControlFlow<()>,
    ) -> Result<()> {
        let Drive { stimulus_fibres, background_hz, .. } = self.drive;
        let drives = &mut Drives::new(&self.shape);
        for time in 0..ms {
            let channel_hz = |channel| mossy_hz(time, channel);
            let zone = |zone: usize| ZoneDrive {
                nucleus_hz: self.nucleus_channels[zone].map_or(background_hz, channel_hz),
                olive_hz: climbing_hz(time, zone),
                is_olive_silenced: false,
            };
            drives.push(stimulus_fibres, background_hz, channel_hz, zone);
        }
        self.make_room_for(drives)?;
        let Self { engine, shape, watch, rule, nucleus, tally_ms, .. } = self;
        let stretch = Stretch { watch, tallying: Tallying::On, ..Stretch::plain(drives) };
        engine.advance(stretch, &mut |spikes| {
            for offset in 0..spikes.steps() {
                let step = Step::within(spikes, offset, *tally_ms);
                let is_counted = *tally_ms < LONGEST_TALLY_MS;
                let task = if is_counted { NucleusTask::Learn(None) } else { NucleusTask::Nothing };
                nucleus.observe(&rule.nucleus, task, shape, &step);
                *tally_ms = tally_ms.saturating_add(1);
            }
            Ok(tap(spikes))
        })
    }

    /// Moves the state to wider scales, or to floats, if these rates could overflow it.
    fn make_room_for(&mut self, drives: &Drives) -> Result<()> {
        let Some(old) = &mut self.blueprint else { return Ok(()) };
        let input = drives.highest_input(&self.shape);
        if input <= old.network.arithmetic.most_input() {
            return Ok(());
        }
        let fit = |input| {
            let rates =
                Demand { keys: ["mossy_hz".into(), "mossy_hz".into()], input, ..Demand::default() };
            Scales::fit(&old.parameters, &[&old.demands[..], &[rates]].concat())
        };
        // With room to spare, so that rising rates seldom come here.
        let arithmetic = match fit(2.0 * input).or_else(|_| fit(input)) {
            Ok(scales) => Arithmetic::Integer(Box::new(scales)),
            Err(fault) if old.demands_integers => {
                return Err(Error::BadInput(format!(
                    "{fault}; lower the rates, or set network.arithmetic to auto or float"
                )));
            }
            Err(fault) => {
                log::warn!("{fault}; going on in floats, whose spikes differ between devices");
                Arithmetic::Float
            }
        };
        let network = Network { arithmetic, ..old.network.clone() };
        let mut engine = engine::open(&network, old.seed, old.options.selection(), &|| Ok(()))?;
        copy_state(
            &self.shape,
            (&mut *self.engine, &old.network.arithmetic),
            (&mut *engine, &network.arithmetic),
        )?;
        (self.engine, old.network) = (engine, network);
        self.apply_weights()
    }

    pub fn learn(&mut self) -> Result<()> {
        if self.tally_ms > LONGEST_TALLY_MS {
            return Err(Error::BadInput(format!(
                "learn: {} ms have passed since the last `learn` or `forget`, and it can take in \
                 at most {LONGEST_TALLY_MS}; call `forget` now, and one of the two more often",
                self.tally_ms
            )));
        }
        self.cortex.commit(&self.rule, &self.shape, self.tally_ms, &mut *self.engine)?;
        self.nucleus.commit(&self.rule.nucleus);
        self.tally_ms = 0;
        self.apply_weights()
    }

    pub fn forget(&mut self) {
        // A device that fails here fails the next call too.
        let _ = self.engine.take_tallies(&mut |_| {});
        self.nucleus.forget_tally();
        self.tally_ms = 0;
    }

    pub fn highest_weight(&self) -> f32 {
        self.rule.highest_weight()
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
        self.engine.set_weights(Some(self.cortex.weights()), &mossy)
    }
}
