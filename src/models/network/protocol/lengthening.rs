//! How a longer plan goes on from a shorter one.

use super::{Plan, Stage};
use crate::circuit::Arithmetic::{Float, Integer};
use crate::error::BadKey;
use crate::experiment::Extension;

impl Plan {
    /// The cycle, from 0, up to which a run keeps the same as it would if its last phase went on.
    pub fn branching_cycle(&self) -> u64 {
        let last = self.visits.last().map_or(0, |&index| index.into());
        let stage = &self.stages[last];
        self.cycles() - stage.phase.cycles.min(stage.cycles - stage.tail_start())
    }

    /// What the finished run of the `shorter` plan has to do, to become this one's. Refuses a plan
    /// that does not start with all of it.
    pub fn extension_of(&self, shorter: &Self) -> Result<Extension, BadKey> {
        self.check_start(shorter)?;
        let differs = |(old, new): (&Stage, &Stage)| {
            old.is_control != new.is_control || old.is_control && old.cycles != new.cycles
        };
        if shorter.stages.iter().zip(&self.stages).any(differs) {
            return Ok(Extension::Differs("the phase's control becomes longer too".into()));
        }
        match (&shorter.arithmetic, &self.arithmetic) {
            (Float, Float) => {}
            (Integer(old), Integer(new)) if old.rounds_like(new) => {}
            (Integer(_), Integer(_)) => {
                return Ok(Extension::Differs(
                    "the new phases need other units for the integers".into(),
                ));
            }
            _ => return Ok(Extension::Differs("the arithmetic changes".into())),
        }
        if self.has_tasks() != shorter.has_tasks() {
            return Ok(Extension::Repeats("kinds of trials need measures that it did not keep"));
        }
        let branch = shorter.branching_cycle();
        if !self.experiment.record.keeps_the_same([shorter, self], branch) {
            return Ok(Extension::Repeats("a phase in cycles and one in time record other cycles"));
        }
        let mut done = vec![0; self.stages.len()];
        for (index, cycles) in shorter.visits() {
            done[index] += branch.min(cycles.end as u64).saturating_sub(cycles.start as u64);
        }
        let is_before_its_tail = |index: usize| done[index] <= self.stages[index].tail_start();
        Ok(match self.grown_since(shorter).all(is_before_its_tail) {
            true => Extension::GoesOn,
            false => Extension::Repeats("a phase's last `average_cycles` now start earlier on"),
        })
    }

    /// The `shorter` plan's stages that have more cycles in this one.
    pub fn grown_since(&self, shorter: &Self) -> impl Iterator<Item = usize> {
        let pairs = shorter.stages.iter().zip(&self.stages).enumerate();
        pairs.filter(|(_, (old, new))| new.cycles > old.cycles).map(|(index, _)| index)
    }

    fn check_start(&self, shorter: &Self) -> Result<(), BadKey> {
        let (mut old_visits, mut new_visits) = (shorter.written().peekable(), self.written());
        // Once for each stage, since a block may come up a million times.
        let mut is_compared = vec![false; shorter.stages.len()];
        while let Some((index, old)) = old_visits.next() {
            let (name, is_last) = (&old.phase.name, old_visits.peek().is_none());
            let new = new_visits.next().map(|(_, new)| new).filter(|new| new.prefix == old.prefix);
            let problem = match new {
                None => "it would no longer come where it did",
                Some(_) if std::mem::replace(&mut is_compared[index], true) => continue,
                Some(new) if new.phase.but_for_length() != old.phase.but_for_length() => {
                    "its keys would change"
                }
                Some(new) if new.phase.cycles < old.phase.cycles => "it would be shorter",
                Some(new) if new.phase.cycles > old.phase.cycles && !is_last => {
                    "it would be longer, and other cycles have come after it"
                }
                Some(_) => continue,
            };
            let cure = "lengthen the last phase, repeat the last block more often, or add phases";
            return Err(BadKey::new("phases", format!("`{name}` has run, and {problem}; {cure}")));
        }
        let problem = "the run is that long already, to the nearest cycle; ask for more";
        if self.cycles() > shorter.cycles() { Ok(()) } else { Err(BadKey::new("phases", problem)) }
    }

    /// The visits of the phases that the user wrote.
    fn written(&self) -> impl Iterator<Item = (usize, &Stage)> {
        let stages = self.visits().map(|(index, _)| (index, &self.stages[index]));
        stages.filter(|(_, stage)| !stage.is_control)
    }

    /// Whether zones or kinds of trials are measured apart.
    pub fn has_tasks(&self) -> bool {
        self.shape.zones > 1 || self.stages.iter().any(|stage| stage.task.has_kinds())
    }
}
