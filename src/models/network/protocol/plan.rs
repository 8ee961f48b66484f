//! The scenario's phases, checked and laid end to end.

use std::ops::Range;

use super::Stage;
use crate::circuit::integer::{Demand, Scales};
use crate::circuit::{Arithmetic, ArithmeticChoice, Network, Shape};
use crate::engine::Size;
use crate::error::BadKey;
use crate::models::network::NetworkExperiment;
use crate::numerics::Maths;

#[derive(Debug)]
pub(crate) struct Plan {
    /// With the arithmetic that was chosen.
    pub experiment: NetworkExperiment,
    pub shape: Shape,
    pub arithmetic: Arithmetic,
    /// Why `auto` took floats.
    pub fallback: Option<BadKey>,
    /// Whether the scenario insists on integers.
    pub demands_integers: bool,
    /// What the stages ask of integers.
    pub demands: Vec<Demand>,
    pub stages: Vec<Stage>,
    /// The stages in the order in which they run. Those in a block come up many times.
    pub(super) visits: Vec<u16>,
}

impl Plan {
    pub fn new(experiment: NetworkExperiment) -> Result<Self, BadKey> {
        let choice = experiment.network.arithmetic;
        if choice == ArithmeticChoice::Float {
            return Self::laid_out(experiment, ArithmeticChoice::Float);
        }
        let plan = Self::laid_out(experiment, ArithmeticChoice::Integer)?;
        let demands_integers = choice == ArithmeticChoice::Integer;
        match Scales::fit(&plan.experiment.network, &plan.demands) {
            Ok(scales) => Ok(Self {
                arithmetic: Arithmetic::Integer(Box::new(scales)),
                demands_integers,
                ..plan
            }),
            Err(BadKey { key, problem }) if demands_integers => Err(BadKey::new(
                key,
                format!("{problem}; change it, or set network.arithmetic to auto or float"),
            )),
            Err(fault) => Ok(Self {
                fallback: Some(fault),
                ..Self::laid_out(plan.experiment, ArithmeticChoice::Float)?
            }),
        }
    }

    /// With the stages' input as it is in this arithmetic, but with no scales yet.
    fn laid_out(
        mut experiment: NetworkExperiment,
        choice: ArithmeticChoice,
    ) -> Result<Self, BadKey> {
        experiment.network.arithmetic = choice;
        let phases = experiment.phases.clone();
        let mut plan = Self {
            shape: experiment.network.shape(),
            experiment,
            arithmetic: Arithmetic::Float,
            fallback: None,
            demands_integers: false,
            demands: Vec::new(),
            stages: Vec::new(),
            visits: Vec::new(),
        };
        plan.add(&phases, "phases", 1)?;
        if plan.stages.is_empty() {
            return Err(BadKey::new("phases", "none of them lasts any time; lengthen one"));
        }
        Ok(plan)
    }

    /// For whatever the host feeds back into the spikes.
    pub fn maths(&self) -> Maths {
        let is_float = self.experiment.network.arithmetic == ArithmeticChoice::Float;
        if is_float { Maths::System } else { Maths::Portable }
    }

    /// Says why, if `auto` took floats.
    pub fn warn_of_fallback(&self) {
        if let Some(fault) = &self.fallback {
            log::warn!("{fault}; running in floats, whose spikes differ between devices");
        }
    }

    pub fn size(&self) -> Size {
        let NetworkExperiment { network, plasticity, .. } = &self.experiment;
        Size::expected(network, self.arithmetic.is_integer(), plasticity.window())
    }

    pub fn draw_network(&self) -> Network {
        let NetworkExperiment { network, plasticity, .. } = &self.experiment;
        let stimulus_fibres =
            self.stages.iter().map(|stage| stage.input.stimulus_fibres).fold(0, usize::max);
        Network::new(network, self.arithmetic.clone(), plasticity.window(), stimulus_fibres)
    }

    /// The index of the stage that runs as visit number `visit`, if the run goes that far.
    pub fn stage_of(&self, visit: usize) -> Option<usize> {
        self.visits.get(visit).map(|&stage| stage.into())
    }

    /// The index of each stage as it comes up, with the run's cycles that the visit takes.
    pub fn visits(&self) -> impl Iterator<Item = (usize, Range<usize>)> {
        self.visits.iter().scan(0, |cycle, &index| {
            let start = *cycle;
            *cycle += self.stages[usize::from(index)].phase.cycles as usize;
            Some((index.into(), start..*cycle))
        })
    }

    pub fn cycles(&self) -> u64 {
        self.stages.iter().map(|stage| stage.cycles).sum()
    }

    pub fn steps(&self) -> u64 {
        self.stages.iter().map(|stage| stage.cycles * stage.input.period() as u64).sum()
    }

    /// What the user calls a cycle.
    pub fn cycle_word(&self) -> &'static str {
        let main = &self.stages[self.main_stage()];
        if main.input.eyeblink.is_some() || main.task.has_kinds() { "trial" } else { "cycle" }
    }

    /// The stage that the run's own measures describe: the last one that is taught, short of any
    /// fresh start. Failing that, the first with a stimulus.
    pub fn main_stage(&self) -> usize {
        let mut taught = None;
        for (index, stage) in self.stages.iter().enumerate() {
            if taught.is_some() && !stage.phase.reset.is_empty() {
                break;
            }
            taught = stage.is_taught().then_some(index).or(taught);
        }
        let stimulated = || self.stages.iter().position(|s| !s.input.is_rest && !s.is_control);
        taught.or_else(stimulated).unwrap_or(self.stages.len() - 1)
    }
}
