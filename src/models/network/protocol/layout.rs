//! Turns phases and blocks into a plan's stages and visits.

use super::phase::{Block, Entry, MOST_CYCLES, Phase, Site};
use super::task::Task;
use super::{Input, Plan, Stage};
use crate::circuit::Constants;
use crate::circuit::integer::Demand;
use crate::error::BadKey;
use crate::models::network::measures::Bins;

const MOST_PHASES: usize = 200;
/// Every phase holds one cycle of its input in memory.
pub(super) const MOST_INPUT_MS: usize = 3_600_000;

impl Plan {
    /// `times` is how often the blocks around `entries` run them.
    pub(super) fn add(
        &mut self,
        entries: &[Entry],
        parent: &str,
        times: u64,
    ) -> Result<(), BadKey> {
        let first_visit = self.visits.len();
        for (index, entry) in entries.iter().enumerate() {
            let key = |name: &str| match name {
                "" => format!("{parent}.{index}"),
                name => format!("{parent}.{name}"),
            };
            match entry {
                Entry::Phase(phase) => {
                    let key = key(&phase.name);
                    let added = self.add_phase(phase, &key, times, first_visit);
                    added.map_err(|fault| fault.under(&key))?
                }
                Entry::Block(block) => self.add_block(block, &key(&block.name), times)?,
            }
        }
        Ok(())
    }

    /// Controls do not count, since a block's later repeats have none.
    fn ms_since(&self, visit: usize) -> u64 {
        let stages = self.visits[visit..].iter().map(|&index| &self.stages[usize::from(index)]);
        stages.filter(|stage| !stage.is_control).map(Stage::visit_ms).sum()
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

    /// `first_visit` starts the list that holds it.
    fn add_phase(
        &mut self,
        phase: &Phase,
        key: &str,
        times: u64,
        first_visit: usize,
    ) -> Result<(), BadKey> {
        if phase.learn && !phase.without_learning.is_empty() {
            let problem = "this is for probes; set `learn` to false, or use `reset`";
            return Err(BadKey::new("without_learning", problem));
        }
        let mut phase = phase.clone();
        if phase.name.is_empty() {
            phase.name = format!("phase_{}", self.stages.len() + 1);
        }
        let input = self.input_of(&phase)?;
        phase.cycles = phase.cycles_from(|| self.ms_since(first_visit), input.period() as u64)?;
        if phase.cycles == 0 {
            return Ok(());
        }
        if let Some(control) = phase.its_control() {
            self.add_stage(control, self.input_of(&phase)?, key, 1, true)?;
        }
        self.add_stage(phase, input, key, times, false)
    }

    fn input_of(&self, phase: &Phase) -> Result<Input, BadKey> {
        phase.stimulus.input(&self.shape, self.maths()).map_err(|fault| fault.under("stimulus"))
    }

    /// The first probe that shows the `next` stage's input to the untrained network. It measures
    /// whether or not a later phase learns, since the run may be extended by one that does.
    fn balance_probe_for(&self, next: &Stage) -> Result<Option<usize>, BadKey> {
        if !self.experiment.plasticity.nucleus.measures_balance() {
            return Ok(None);
        }
        let mut has_learned = self.experiment.start_from.is_some();
        let probe = self.stages.iter().chain([next]).position(|stage| {
            has_learned |= stage.phase.learn;
            let aside = &stage.phase.without_learning;
            let is_untrained =
                !has_learned || aside.contains(&Site::Cortex) && aside.contains(&Site::Nucleus);
            is_untrained && stage.is_intact && stage.fingerprint == next.fingerprint
        });
        if probe.is_some() || !next.phase.learns_at(Site::Nucleus) {
            return Ok(probe);
        }
        let problem = "plasticity.nucleus.balance is `measured`, and no probe has shown this input \
                       to the untrained network; start the run with one, or give this phase `control`";
        Err(BadKey::new("stimulus", problem))
    }

    fn add_stage(
        &mut self,
        phase: Phase,
        input: Input,
        key: &str,
        times: u64,
        is_control: bool,
    ) -> Result<(), BadKey> {
        let network = &self.experiment.network;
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
            balance_from: None,
            phase,
        };
        stage.note_channels();
        self.check_room_for(&stage)?;
        stage.balance_from = self.balance_probe_for(&stage)?;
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
            let problem = format!("a run may have at most {MOST_CYCLES} cycles, with all repeats");
            (stage.phase.length_key(), problem)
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
