//! The sweep that the user asks for, and the scenario of each of its points.

use std::path::PathBuf;

use super::grid::{self, Grid, Point};
use super::vary::{Setting, Varied};
use crate::catalogue::Scenario;
use crate::error::{BadKey, Error, Result};
use crate::text::shell_word;

#[derive(Debug, Clone)]
pub(crate) struct Request {
    /// A file, or a built-in scenario's name.
    pub scenario: PathBuf,
    /// `KEY=VALUE`, for every point.
    pub set: Vec<String>,
    /// `KEY=V1,V2,...`.
    pub vary: Vec<String>,
    /// How many, counted up from the scenario's own.
    pub seeds: Option<usize>,
}

impl Request {
    pub(super) fn grid(&self) -> Result<Grid> {
        let mut vary = self.varied_keys().map_err(|fault| fault.within("--vary"))?;
        grid::check_size(&vary, self.seeds.unwrap_or(1))?;
        let seeds = match vary.iter().position(|varied| varied.key == "seed") {
            Some(at) => self.listed_seeds(&vary.remove(at).values),
            None => self.counted_seeds(&vary),
        }?;
        Ok(Grid { vary, seeds, places: Vec::new() })
    }

    fn varied_keys(&self) -> Result<Vec<Varied>, BadKey> {
        let mut vary: Vec<Varied> = Vec::new();
        for argument in &self.vary {
            let varied = Varied::parse(argument)?;
            let mut fixed = self.set.iter().filter_map(|assignment| assignment.split_once('='));
            let problem = if fixed.any(|(key, _)| key.trim() == varied.key) {
                "it is also fixed by --set or --seed; remove one of the two"
            } else if vary.iter().any(|earlier| earlier.key == varied.key) {
                "it is varied twice; give all its values in one --vary"
            } else if vary.iter().any(|earlier| is_within(&earlier.key, &varied.key)) {
                "it would overwrite a part of it that is varied earlier; put this --vary first"
            } else {
                vary.push(varied);
                continue;
            };
            return Err(BadKey::new(varied.key, problem));
        }
        Ok(vary)
    }

    fn listed_seeds(&self, values: &[Setting]) -> Result<Vec<u64>> {
        let refuse = |problem: String| BadKey::new("seed", problem).within("--vary");
        if self.seeds.is_some() {
            return Err(refuse("--seeds varies it too; remove one of the two".into()));
        }
        let seed = |Setting(text): &Setting| {
            let problem = || format!("{text} is not allowed; give a whole number at least 0");
            serde_json::from_str(text).map_err(|_| refuse(problem()))
        };
        values.iter().map(seed).collect()
    }

    fn counted_seeds(&self, vary: &[Varied]) -> Result<Vec<u64>> {
        // The scenario need not be valid without the varied keys.
        let firsts = vary.iter().map(|varied| format!("{}={}", varied.key, varied.values[0].0));
        let first = self.load_with(firsts.collect())?.header.seed;
        let seeds = (0..self.seeds.unwrap_or(1) as u64).map(|offset| first.checked_add(offset));
        seeds.collect::<Option<_>>().ok_or_else(|| {
            Error::BadInput(format!("--seeds: too few seeds follow {first}; give a lower --seed"))
        })
    }

    pub(super) fn load(&self, grid: &Grid, point: Point) -> Result<Scenario> {
        self.load_with(grid.assignments(point)).map_err(|error| blame(grid, point, error))
    }

    fn load_with(&self, assignments: Vec<String>) -> Result<Scenario> {
        let overrides: Vec<&str> = self.set.iter().chain(&assignments).map(|a| &**a).collect();
        Scenario::load(&self.scenario, &overrides).map_err(|error| match error {
            Error::BadInput(problem) if !self.vary.is_empty() => {
                Error::BadInput(problem.replacen(" with --set:", " with --set or --vary:", 1))
            }
            other => other,
        })
    }

    pub(super) fn command(&self) -> String {
        let mut words = vec![shell_word(&self.scenario.to_string_lossy())];
        words.extend(self.set.iter().map(|text| format!("--set {}", shell_word(text))));
        words.extend(self.vary.iter().map(|text| format!("--vary {}", shell_word(text))));
        words.extend(self.seeds.map(|count| format!("--seeds {count}")));
        format!("flocculus sweep {}", words.join(" "))
    }
}

fn is_within(part: &str, whole: &str) -> bool {
    part.strip_prefix(whole).is_some_and(|rest| rest.starts_with('.'))
}

/// Says which point the bad input belongs to.
pub(super) fn blame(grid: &Grid, point: Point, error: Error) -> Error {
    match error {
        Error::BadInput(problem) => Error::BadInput(format!("{}: {problem}", grid.describe(point))),
        other => other,
    }
}
