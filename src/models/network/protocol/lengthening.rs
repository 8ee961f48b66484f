//! How a longer plan goes on from a shorter one.

use super::{Plan, Stage};
use crate::circuit::Arithmetic;
use crate::error::BadKey;

/// What a finished run has to do, to become the run of a longer plan.
#[derive(Debug, PartialEq)]
pub(crate) enum Lengthening {
    /// Go on from its branching cycle, and forget the last cycles of these stages.
    GoesOn(Vec<usize>),
    /// Take the same steps again, since the longer plan keeps other things of them.
    Repeats(&'static str),
    /// Start again, with other spikes.
    Differs(&'static str),
}

impl Plan {
    /// The cycle, from 0, up to which a run keeps the same as it would if its last phase went on.
    pub fn branching_cycle(&self) -> u64 {
        let last = self.visits.last().map_or(0, |&index| index.into());
        let stage = &self.stages[last];
        self.cycles() - stage.phase.cycles.min(stage.cycles - stage.tail_start())
    }

    /// Refuses a plan that does not start with all of the `shorter` one.
    pub fn lengthening_of(&self, shorter: &Self) -> Result<Lengthening, BadKey> {
        self.check_start(shorter)?;
        let differs = |(old, new): (&Stage, &Stage)| {
            old.is_control != new.is_control || old.is_control && old.cycles != new.cycles
        };
        if shorter.stages.iter().zip(&self.stages).any(differs) {
            return Ok(Lengthening::Differs("the phase's control becomes longer too"));
        }
        if let (Arithmetic::Integer(old), Arithmetic::Integer(new)) =
            (&shorter.arithmetic, &self.arithmetic)
            && !old.rounds_like(new)
        {
            return Ok(Lengthening::Differs("the new phases need other units for the integers"));
        }
        if self.has_tasks() != shorter.has_tasks() {
            return Ok(Lengthening::Repeats("kinds of trials need measures that it did not keep"));
        }
        let (branch, mut done) = (shorter.branching_cycle() as usize, vec![0; self.stages.len()]);
        for (index, cycles) in shorter.visits() {
            done[index] += cycles.end.min(branch).saturating_sub(cycles.start) as u64;
        }
        let has_grown = |&index: &usize| self.stages[index].cycles > shorter.stages[index].cycles;
        let grown = Vec::from_iter((0..shorter.stages.len()).filter(has_grown));
        Ok(match grown.iter().all(|&index| done[index] <= self.stages[index].tail_start()) {
            true => Lengthening::GoesOn(grown),
            false => Lengthening::Repeats("a phase's last `average_cycles` now start earlier on"),
        })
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
        match self.cycles() > shorter.cycles() {
            true => Ok(()),
            false => Err(BadKey::new("phases", "the run is that long already; ask for more")),
        }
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
