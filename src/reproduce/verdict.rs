//! Compares what the runs measured with what was expected.

use super::checks::{Check, exact};
use super::jobs::Ended;
use super::plan::Plan;

pub(crate) const COLUMNS: [&str; 6] =
    ["Quantity", "Paper", "Reference", "Ours", "Tolerance", "Verdict"];

/// One model's table.
#[derive(Debug, Default)]
pub(crate) struct Verdicts {
    pub model: &'static str,
    pub rows: Vec<Row>,
    /// What the marks such as "[1]" in the rows stand for.
    pub notes: Vec<String>,
}

#[derive(Debug)]
pub(crate) struct Row {
    pub cells: [String; COLUMNS.len()],
    pub is_miss: bool,
    /// The paper's own claim does not reproduce.
    departs: bool,
}

pub(super) fn judge(plan: &Plan, ended: &[Ended]) -> Vec<Verdicts> {
    let of_models = plan.checks.chunk_by(|a, b| a.model == b.model).map(|checks| {
        let mut verdicts = Verdicts { model: checks[0].model, ..Verdicts::default() };
        for planned in checks {
            let values = planned.jobs.iter().map(|&job| {
                let found = measure(&ended[job], &planned.check.measure);
                found.map_err(|why| format!("No value from {}: {why}", plan.jobs[job].folder))
            });
            let sum: Result<f64, String> = values.sum();
            verdicts.add(&planned.check, sum.map(|sum| sum / planned.jobs.len() as f64));
        }
        verdicts
    });
    of_models.collect()
}

fn measure(ended: &Ended, name: &str) -> Result<f64, String> {
    let (_, results) = ended.as_ref().map_err(|error| format!("the run failed: {error}"))?;
    let measure = results.measure(name).ok_or_else(|| format!("it has no measure `{name}`"))?;
    measure.value.clone().map_err(|reason| format!("`{name}` is missing: {reason}"))
}

impl Verdicts {
    fn add(&mut self, check: &Check, ours: Result<f64, String>) {
        let is_miss = !ours.as_ref().is_ok_and(|value| check.accepts(*value));
        let ours = match ours {
            Ok(value) => check.shown(value),
            Err(reason) => format!("none {}", self.note(reason)),
        };
        let departs = !check.departure.is_empty();
        let mut verdict = String::from(if is_miss { "MISS" } else { "pass" });
        if departs {
            let note =
                self.note(format!("The paper's claim does not reproduce. {}", check.departure));
            verdict += &format!(", unlike the paper {note}");
        }
        let reference = check.reference.map(exact).unwrap_or_default();
        let (quantity, paper) = (check.quantity.clone(), check.paper.clone());
        let cells = [quantity, paper, reference, ours, check.bounds(), verdict];
        self.rows.push(Row { cells, is_miss, departs });
    }

    /// Adds a note, unless it is there already, and returns its mark.
    fn note(&mut self, text: String) -> String {
        let known = self.notes.iter().position(|note| note.ends_with(&text));
        let mark = format!("[{}]", known.unwrap_or(self.notes.len()) + 1);
        if known.is_none() {
            self.notes.push(format!("{mark} {text}"));
        }
        mark
    }
}

/// Counts over all the models.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Tally {
    pub checks: usize,
    pub misses: usize,
    pub departures: usize,
}

impl Tally {
    pub fn of(verdicts: &[Verdicts]) -> Self {
        let rows = || verdicts.iter().flat_map(|verdicts| &verdicts.rows);
        Self {
            checks: rows().count(),
            misses: rows().filter(|row| row.is_miss).count(),
            departures: rows().filter(|row| row.departs).count(),
        }
    }

    pub fn headline(self) -> String {
        let Self { checks, misses, departures } = self;
        let outcome = match misses {
            0 => format!("All {checks} checks pass."),
            1 => format!("1 of {checks} checks misses."),
            _ => format!("{misses} of {checks} checks miss."),
        };
        match departures {
            0 => outcome,
            _ => {
                format!("{outcome} In {departures} of them, the paper's claim does not reproduce.")
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::error::Error;
    use crate::results::{Measure, Results};
    use crate::storage::summary::Summary;

    /// The verdict on a mean of two seeds that should be 2 ± 0.1.
    fn judged(first: Ended, second: Ended) -> Verdicts {
        let checks = r#"{"format": 1, "runs": {"r": {"scenario": "okr", "seeds": 2}},
            "checks": [{"quantity": "Gain", "run": "r", "measure": "gain", "paper": "3",
                        "reference": 2, "tolerance": 0.1, "departure": "It is 2."}]}"#;
        let mut plan = Plan::default();
        plan.add("network", checks, false).unwrap();
        judge(&plan, &[first, second]).remove(0)
    }

    fn measuring(name: &str, value: f64) -> Ended {
        let summary = Summary::starting("okr", "network", Default::default());
        let measures = vec![Measure::new(name, value, "", "")];
        Ok((summary, Results { measures, ..Results::default() }))
    }

    #[test]
    fn the_mean_over_seeds_is_judged() {
        let passed = judged(measuring("gain", 1.0), measuring("gain", 3.1));
        let expected = ["Gain", "3", "2", "2.05", "±0.1", "pass, unlike the paper [1]"];
        assert_eq!(passed.rows[0].cells, expected);
        assert_eq!(passed.notes, ["[1] The paper's claim does not reproduce. It is 2."]);
        let missed = judged(measuring("gain", 2.0), measuring("gain", 2.3));
        assert!(missed.rows[0].cells[5].starts_with("MISS"));
        assert_eq!(Tally::of(&[passed, missed]).misses, 1);
    }

    #[test]
    fn a_seed_without_a_value_is_a_miss() {
        let cases = [
            (measuring("gain", f64::NAN), "`gain` is missing"),
            (measuring("other", 2.0), "no measure `gain`"),
            (Err(Error::Failed("disk full".into())), "the run failed: disk full"),
        ];
        for (second, reason) in cases {
            let verdicts = judged(measuring("gain", 2.0), second);
            assert!(verdicts.rows[0].is_miss);
            assert!(verdicts.notes[0].contains("r-seed-2") && verdicts.notes[0].contains(reason));
        }
    }
}
