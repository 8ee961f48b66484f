//! The scenario's phases, checked and laid end to end.

use std::ops::Range;

use super::perturbation::Light;
use super::phase::{Block, Entry, MOST_CYCLES, Phase, Site};
use super::task::Task;
use super::{Input, Kind};
use crate::circuit::integer::{Demand, Scales};
use crate::circuit::{Arithmetic, ArithmeticChoice, Constants, Network, Shape, split_mix};
use crate::engine::Size;
use crate::error::BadKey;
use crate::models::network::NetworkExperiment;
use crate::models::network::measures::Bins;
use crate::numerics::Maths;

const MOST_PHASES: usize = 200;
/// Every phase holds one cycle of its input in memory.
pub(super) const MOST_INPUT_MS: usize = 3_600_000;

/// A phase, ready to run.
#[derive(Debug)]
pub(crate) struct Stage {
    pub phase: Phase,
    /// Starts the names of its measures and tables.
    pub prefix: String,
    /// Whether it is the control of the next stage.
    pub is_control: bool,
    /// No lesion and no drug.
    pub is_intact: bool,
    /// Outside its perturbations.
    pub constants: Constants,
    /// Of the phase's own stimulus.
    pub input: Input,
    pub task: Task,
    /// The steps in which an eye-blink response is due.
    pub before_us: Option<Range<usize>>,
    /// The same for stages that drive the mossy fibres alike, whatever they teach.
    pub fingerprint: u64,
    pub bins: Bins,
    /// Over all its visits.
    pub cycles: u64,
}

impl Stage {
    /// The cycles, counted from 0 over all its visits, that its first measures average.
    pub fn first_window(&self) -> Range<u64> {
        0..self.phase.average_cycles.min(self.cycles)
    }

    pub fn last_window(&self) -> Range<u64> {
        self.cycles.saturating_sub(self.phase.average_cycles)..self.cycles
    }

    /// Whether it is a probe of the intact network, with these sites' learning set aside.
    pub fn is_probe_without(&self, sites: &[Site]) -> bool {
        let phase = &self.phase;
        !phase.learn && self.is_intact && phase.reset.is_empty() && phase.without_learning == sites
    }

    pub fn is_taught(&self) -> bool {
        let teaches = |kind: &Kind| {
            self.teaching_inputs(kind).any(Input::teaches) || kind.lights.iter().any(Light::teaches)
        };
        self.phase.learn
            && (self.task.kinds.iter().any(teaches) || self.phase.closed_loop.is_some())
    }

    /// The steps of input that it holds in memory.
    fn input_ms(&self) -> usize {
        (1 + self.task.inputs.len()) * self.input.period()
    }

    /// Takes in the channels that have stimuli of their own.
    fn note_channels(&mut self) {
        let places = self.task.kinds.iter().flat_map(|kind| &kind.channels);
        if places.clone().all(Option::is_none) {
            return;
        }
        let prints = Vec::from_iter(self.task.inputs.iter().map(Input::fingerprint));
        let prints = places.map(|place| place.map_or(0, |place| prints[place]));
        self.fingerprint = prints.fold(self.fingerprint, |all, print| split_mix(all ^ print));
        self.input.is_rest = false;
    }
}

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
    visits: Vec<u16>,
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

    /// `times` is how often the blocks around `entries` run them.
    fn add(&mut self, entries: &[Entry], parent: &str, times: u64) -> Result<(), BadKey> {
        for (index, entry) in entries.iter().enumerate() {
            let key = |name: &str| match name {
                "" => format!("{parent}.{index}"),
                name => format!("{parent}.{name}"),
            };
            match entry {
                Entry::Phase(phase) => {
                    let key = key(&phase.name);
                    self.add_phase(phase, &key, times).map_err(|fault| fault.under(&key))?
                }
                Entry::Block(block) => self.add_block(block, &key(&block.name), times)?,
            }
        }
        Ok(())
    }

    fn add_block(&mut self, block: &Block, key: &str, times: u64) -> Result<(), BadKey> {
        // Lays the entries down once, and returns the visits that repeat them.
        let mut add = |entries: &[Entry], part: &str, repeats: u64| {
            let start = self.visits.len();
            self.add(entries, &format!("{key}.{part}"), times.saturating_mul(repeats))?;
            let mut again = self.visits[start..].to_vec();
            again.retain(|&stage| !self.stages[usize::from(stage)].is_control);
            Ok::<_, BadKey>(again)
        };
        let body = add(&block.phases, "phases", block.repeat)?;
        if block.repeat > 1 {
            let gap = add(&block.between, "between", block.repeat - 1)?;
            self.visits.extend(&body);
            (2..block.repeat).for_each(|_| self.visits.extend(gap.iter().chain(&body)));
        }
        Ok(())
    }

    fn add_phase(&mut self, phase: &Phase, key: &str, times: u64) -> Result<(), BadKey> {
        if phase.learn && !phase.without_learning.is_empty() {
            let problem = "this is for probes; set `learn` to false, or use `reset`";
            return Err(BadKey::new("without_learning", problem));
        }
        let mut phase = phase.clone();
        if phase.name.is_empty() {
            phase.name = format!("phase_{}", self.stages.len() + 1);
        }
        if let Some(control) = phase.its_control() {
            self.add_stage(control, key, 1, true)?;
        }
        self.add_stage(phase, key, times, false)
    }

    fn add_stage(
        &mut self,
        phase: Phase,
        key: &str,
        times: u64,
        is_control: bool,
    ) -> Result<(), BadKey> {
        let network = &self.experiment.network;
        let input = phase
            .stimulus
            .input(&self.shape, self.maths())
            .map_err(|fault| fault.under("stimulus"))?;
        let bins = Bins::new(&input, &self.experiment.measures);
        if phase.closed_loop.is_some() && bins.fits.is_empty() {
            let problem = "the eye needs a moving stimulus to follow; use a sine, a sum of sines \
                           or a waveform, with mossy_peak_hz above 0";
            return Err(BadKey::new("closed_loop", problem));
        }
        if phase.closed_loop.is_some() && self.shape.zones > 1 {
            let problem = "this eye follows a single zone; keep one in network.zones, or use the \
                           stimulus `vor`";
            return Err(BadKey::new("closed_loop", problem));
        }
        let lesion = phase.lesion(network)?;
        let task = Task::new(&phase, &input, &lesion, network)?;
        let constants = Constants::new(network, &lesion);
        let rates = if task.inputs.is_empty() { "stimulus" } else { "channels" };
        let keys = |cause| [cause, rates].map(|part| format!("{key}.{part}"));
        let highest = input.highest_input(&task.inputs, &self.shape);
        let demands_before = self.demands.len();
        self.demands.push(Demand { keys: keys("scale"), lesion, input: highest });
        for spell in task.kinds.iter().flat_map(|kind| &kind.spells) {
            if self.demands[demands_before..].iter().all(|known| known.lesion != spell.lesion) {
                let lesion = spell.lesion.clone();
                self.demands.push(Demand { keys: keys("perturb"), lesion, input: highest });
            }
        }
        let is_perturbed = self.demands.len() > demands_before + 1;
        let mut stage = Stage {
            prefix: snake_case(&phase.name),
            is_control,
            is_intact: constants == Constants::intact(network) && !is_perturbed,
            constants,
            fingerprint: input.fingerprint(),
            before_us: task.before_us(&input),
            input,
            task,
            bins,
            cycles: phase.cycles.saturating_mul(times),
            phase,
        };
        stage.note_channels();
        self.check_room_for(&stage)?;
        self.visits.push(self.stages.len() as u16);
        self.stages.push(stage);
        Ok(())
    }

    fn check_room_for(&self, stage: &Stage) -> Result<(), BadKey> {
        let input_ms: usize = self.stages.iter().chain([stage]).map(Stage::input_ms).sum();
        let (key, problem) = if self.stages.iter().any(|other| other.prefix == stage.prefix) {
            let name = &stage.prefix;
            (
                "name",
                format!("two phases would share the name `{name}`; rename one, or use a block"),
            )
        } else if self.stages.len() == MOST_PHASES {
            ("name", format!("at most {MOST_PHASES} phases are allowed; repeat them in a block"))
        } else if self.cycles().saturating_add(stage.cycles) > MOST_CYCLES {
            ("cycles", format!("a run may have at most {MOST_CYCLES} cycles, with all repeats"))
        } else if input_ms > MOST_INPUT_MS {
            (
                "stimulus",
                format!("the periods of all stimuli may add up to at most {MOST_INPUT_MS} ms"),
            )
        } else {
            return Ok(());
        };
        Err(BadKey::new(key, problem))
    }
}

fn snake_case(name: &str) -> String {
    let plain = |c: char| if c.is_alphanumeric() { c } else { '_' };
    name.to_lowercase().chars().take(60).map(plain).collect()
}
