//! Phases in sequence for the small models, written as the network's are.

use std::borrow::Cow;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::error::BadKey;
use crate::text::name_in_words;

/// More could not be told apart in a figure.
const MOST_PHASES: usize = 24;
const MOST_VISITS: usize = 100_000;

/// What a model's own phase must tell.
pub(crate) trait Phase {
    fn name(&self) -> &str;
    fn cycles(&self) -> u64;
}

#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
#[serde(untagged)]
pub(crate) enum Entry<P> {
    Phase(P),
    Block(Block<P>),
}

/// Phases that repeat together.
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
pub(crate) struct Block<P> {
    /// Finds the block in `--set phases.NAME.repeat=5`.
    #[serde(default)]
    name: String,
    /// How many times the block runs.
    #[schemars(range(min = 1, max = MOST_VISITS))]
    repeat: usize,
    /// Phases, or further blocks.
    #[schemars(length(min = 1))]
    phases: Vec<Entry<P>>,
    /// Phases that run between one repeat and the next.
    #[serde(default = "Vec::<Entry<P>>::new")]
    between: Vec<Entry<P>>,
}

/// A phase with its place in the scenario.
#[derive(Debug)]
pub(crate) struct Stage<'a, P> {
    pub phase: &'a P,
    /// Leads to its keys.
    pub key: String,
    /// Starts the names of its measures and tables.
    pub prefix: String,
    /// Its name, for people to read.
    pub label: String,
}

#[derive(Debug)]
pub(crate) struct Sequence<'a, P> {
    pub stages: Vec<Stage<'a, P>>,
    /// The stages in the order in which they run. Those in a block come up many times.
    pub visits: Vec<usize>,
}

impl<'a, P: Phase> Sequence<'a, P> {
    pub fn of(entries: &'a [Entry<P>]) -> Result<Self, BadKey> {
        let mut sequence = Self { stages: Vec::new(), visits: Vec::new() };
        sequence.visits = sequence.add(entries, "phases")?;
        Ok(sequence)
    }

    /// A stage's cycles over all its visits.
    pub fn cycles_of(&self, index: usize) -> u64 {
        let visits = self.visits.iter().filter(|&&visit| visit == index).count();
        self.stages[index].phase.cycles().saturating_mul(visits as u64)
    }

    /// Returns the entries' visits.
    fn add(&mut self, entries: &'a [Entry<P>], parent: &str) -> Result<Vec<usize>, BadKey> {
        let mut visits = Vec::new();
        for (index, entry) in entries.iter().enumerate() {
            let key = |name: &str| match name {
                "" => format!("{parent}.{index}"),
                name => format!("{parent}.{name}"),
            };
            let block = match entry {
                Entry::Phase(phase) => {
                    visits.push(self.add_stage(phase, key(phase.name()))?);
                    continue;
                }
                Entry::Block(block) => block,
            };
            let key = key(&block.name);
            let body = self.add(&block.phases, &format!("{key}.phases"))?;
            let between = if block.repeat > 1 { &block.between[..] } else { &[] };
            let gap = self.add(between, &format!("{key}.between"))?;
            let more = (body.len() + gap.len()).saturating_mul(block.repeat) - gap.len();
            if more.saturating_add(visits.len()) > MOST_VISITS {
                let problem = format!("phases may come up {MOST_VISITS} times in all; give fewer");
                return Err(BadKey::new(format!("{key}.repeat"), problem));
            }
            visits.extend(body.iter().chain(&gap).cycle().take(more));
        }
        Ok(visits)
    }

    fn add_stage(&mut self, phase: &'a P, key: String) -> Result<usize, BadKey> {
        let name = match phase.name() {
            "" => Cow::from(format!("phase_{}", self.stages.len() + 1)),
            name => name.into(),
        };
        let plain = |c: char| if c.is_alphanumeric() { c } else { '_' };
        let prefix = String::from_iter(name.to_lowercase().chars().take(60).map(plain));
        // One name's measures must not be taken for another's.
        let is_taken = |other: &Stage<P>| {
            other.prefix == prefix
                || other.prefix == format!("{prefix}_first")
                || prefix == format!("{}_first", other.prefix)
        };
        let problem = if self.stages.iter().any(is_taken) {
            format!("two phases would share the name `{prefix}`; rename one, or use a block")
        } else if self.stages.len() == MOST_PHASES {
            format!("at most {MOST_PHASES} phases are allowed; repeat them in a block")
        } else {
            self.stages.push(Stage { phase, key, prefix, label: name_in_words(&name) });
            return Ok(self.stages.len() - 1);
        };
        Err(BadKey::new(format!("{key}.name"), problem))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    impl Phase for String {
        fn name(&self) -> &str {
            self
        }

        fn cycles(&self) -> u64 {
            10
        }
    }

    fn entries(text: &str) -> Vec<Entry<String>> {
        serde_json::from_str(text).unwrap()
    }

    #[test]
    fn a_block_repeats_with_its_gap_only_between() {
        let entries = entries(r#"["a", {"repeat": 3, "phases": ["b"], "between": ["c"]}, "d"]"#);
        let sequence = Sequence::of(&entries).unwrap();
        assert_eq!(sequence.visits, [0, 1, 2, 1, 2, 1, 3]);
        assert_eq!(sequence.cycles_of(1), 30);
    }

    #[test]
    fn a_shared_name_and_endless_repeats_are_refused() {
        for (text, key) in [
            (r#"["a b", "A_b"]"#, "phases.A_b.name"),
            (
                r#"[{"repeat": 999, "phases": [{"repeat": 999, "phases": ["a"]}]}]"#,
                "phases.0.repeat",
            ),
        ] {
            assert_eq!(Sequence::of(&entries(text)).unwrap_err().key, key);
        }
    }
}
