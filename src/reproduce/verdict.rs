//! Compares what the runs measured with the reference implementation, and with the paper.

use super::checks::exact;
use super::jobs::Ended;
use super::paper::Agreement;
use super::plan::{Plan, Planned, Section};

pub(crate) const COLUMNS: [&str; 7] = [
    "Quantity",
    "Paper",
    "Reference",
    "Ours",
    "Tolerance",
    "Agrees with reference",
    "Agrees with paper",
];

/// One model's table.
#[derive(Debug, Default)]
pub(crate) struct Verdicts {
    pub model: &'static str,
    /// From the printed paper.
    pub departures: Vec<String>,
    pub rows: Vec<Row>,
    /// What the marks such as "(1)" in the rows stand for.
    pub notes: Vec<String>,
    /// The quantities that `--quick` left out.
    pub skipped: Vec<String>,
}

#[derive(Debug)]
pub(crate) struct Row {
    pub cells: [String; COLUMNS.len()],
    outcome: Outcome,
    with_paper: Agreement,
}

/// The first verdict.
#[derive(Debug, Clone, Copy, PartialEq)]
enum Outcome {
    Pass,
    /// It has a bound, but no reference value.
    WithinBound,
    /// It has neither.
    Unchecked,
    Miss,
}

impl Row {
    pub fn is_miss(&self) -> bool {
        self.outcome == Outcome::Miss
    }
}

pub(super) fn judge(plan: &Plan, ended: &[Ended]) -> Vec<Verdicts> {
    let mean = |name: &str, jobs: &[usize]| {
        let values = jobs.iter().map(|&job| {
            let found = measure(&ended[job], name);
            found.map_err(|why| format!("No value from {}: {why}", plan.jobs[job].folder))
        });
        Ok(values.sum::<Result<f64, String>>()? / jobs.len() as f64)
    };
    let of_model = |section: &Section| {
        let mut verdicts = Verdicts {
            model: section.model,
            departures: section.departures.clone(),
            skipped: section.skipped.clone(),
            ..Verdicts::default()
        };
        for planned in &section.checks {
            let terms = planned.check.terms().zip(&planned.jobs);
            let terms: Result<Vec<f64>, String> =
                terms.map(|((_, name), jobs)| mean(name, jobs)).collect();
            verdicts.add(planned, terms.and_then(|terms| planned.check.value(&terms)));
        }
        verdicts
    };
    plan.sections.iter().map(of_model).collect()
}

fn measure(ended: &Ended, name: &str) -> Result<f64, String> {
    let (_, results) = ended.as_ref().map_err(|error| format!("the run failed: {error}"))?;
    let measure = results.measure(name).ok_or_else(|| format!("it has no measure `{name}`"))?;
    measure.value.clone().map_err(|reason| format!("`{name}` is missing: {reason}"))
}

impl Verdicts {
    fn add(&mut self, Planned { check, jobs }: &Planned, ours: Result<f64, String>) {
        let (outcome, verdict) = match ours {
            Ok(value) if !check.accepts(value) => (Outcome::Miss, "MISS"),
            Ok(_) if check.reference.is_some() => (Outcome::Pass, "pass"),
            Ok(_) if check.bounds().is_empty() => (Outcome::Unchecked, "no reference"),
            Ok(_) => (Outcome::WithinBound, "no reference; in bounds"),
            Err(_) => (Outcome::Miss, "MISS"),
        };
        let with_paper = match (check.claim(), &ours) {
            (None, _) => Agreement::NotStated,
            (Some(claim), Ok(value)) => claim.judge(*value, outcome == Outcome::Pass),
            (Some(_), Err(_)) => Agreement::NotJudged,
        };
        let ours = match (ours, jobs[0].len()) {
            (Ok(value), 1) => check.shown(value),
            (Ok(value), seeds) => format!("{}, mean of {seeds} seeds", check.shown(value)),
            (Err(reason), _) => format!("none {}", self.note(&reason)),
        };
        let departs = matches!(with_paper, Agreement::InPart | Agreement::No);
        let notes = departs.then_some(&check.departure).into_iter().chain([&check.note]);
        let marks =
            notes.filter(|note| !note.is_empty()).map(|note| format!(" {}", self.note(note)));
        let agreement = format!("{}{}", with_paper.words(), String::from_iter(marks));
        let reference = check.reference.map_or_else(|| "none".into(), exact);
        let (quantity, paper) = (check.quantity.clone(), check.paper());
        let cells = [quantity, paper, reference, ours, check.bounds(), verdict.into(), agreement];
        self.rows.push(Row { cells, outcome, with_paper });
    }

    /// Adds a note, unless it is there already, and returns its mark.
    fn note(&mut self, text: &str) -> String {
        let known = self.notes.iter().position(|note| note.ends_with(text));
        let mark = format!("({})", known.unwrap_or(self.notes.len()) + 1);
        if known.is_none() {
            self.notes.push(format!("{mark} {text}"));
        }
        mark
    }

    /// What comes before the table.
    pub fn preface(&self) -> String {
        format!("Departures from the printed paper: {}", self.departures.join(" "))
    }

    /// Introduces the list of skipped rows, if there are any.
    pub fn skipped_in_words(&self) -> Option<String> {
        let (skipped, all) = (self.skipped.len(), self.skipped.len() + self.rows.len());
        (skipped > 0)
            .then(|| format!("--quick skipped {skipped} of the {all} rows of {}:", self.model))
    }
}

/// Counts over all the models.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Tally {
    /// The rows that can miss.
    pub checks: usize,
    pub misses: usize,
    within_bound: usize,
    unchecked: usize,
    skipped: usize,
    pub with_paper: [(Agreement, usize); Agreement::ALL.len()],
}

impl Tally {
    pub fn of(verdicts: &[Verdicts]) -> Self {
        let rows = || verdicts.iter().flat_map(|verdicts| &verdicts.rows);
        let count = |outcome| rows().filter(|row| row.outcome == outcome).count();
        Self {
            checks: rows().count() - count(Outcome::Unchecked),
            misses: count(Outcome::Miss),
            within_bound: count(Outcome::WithinBound),
            unchecked: count(Outcome::Unchecked),
            skipped: verdicts.iter().map(|verdicts| verdicts.skipped.len()).sum(),
            with_paper: Agreement::ALL
                .map(|kind| (kind, rows().filter(|row| row.with_paper == kind).count())),
        }
    }

    pub fn headline(self) -> String {
        let Self { checks, misses, .. } = self;
        let outcome = match misses {
            0 => format!("all {checks} checks pass"),
            1 => format!("1 of {checks} checks misses"),
            _ => format!("{misses} of {checks} checks miss"),
        };
        let caveats = [
            (self.within_bound, "Checks with a bound but no reference value"),
            (self.unchecked, "Further rows with neither"),
            (self.skipped, "Rows that --quick skipped"),
        ];
        let caveats = caveats.iter().filter(|caveat| caveat.0 > 0);
        let caveats = String::from_iter(caveats.map(|(count, what)| format!(" {what}: {count}.")));
        let kinds = self.with_paper.iter().filter(|kind| kind.1 > 0);
        let kinds = Vec::from_iter(kinds.map(|(kind, count)| format!("{count} {}", kind.words())));
        format!(
            "Against the reference implementation, {outcome}.{caveats} Agreement with the paper: {}.",
            kinds.join(", ")
        )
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
        plan.add("network", checks, false, None).unwrap();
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
        let expected = ["Gain", "3", "2", "2.05, mean of 2 seeds", "±0.1", "pass", "no (1)"];
        assert_eq!(passed.rows[0].cells, expected);
        assert_eq!(passed.notes, ["(1) It is 2."]);
        let missed = judged(measuring("gain", 3.0), measuring("gain", 3.1));
        assert_eq!(missed.rows[0].cells[5..], ["MISS", "yes"]);
        assert!(missed.notes.is_empty());
        assert_eq!(Tally::of(&[passed, missed]).misses, 1);
    }

    #[test]
    fn a_row_without_a_reference_never_claims_to_agree_with_one() {
        let checks = r#"{"format": 1,
            "runs": {"a": {"scenario": "okr"}, "b": {"scenario": "okr", "set": ["seed=2"]}},
            "checks": [
                {"quantity": "", "run": "a", "measure": "gain", "minus": "b/gain", "above": 0},
                {"quantity": "", "run": "a", "measure": "gain", "over": "b/gain", "paper": "1.5"},
                {"quantity": "", "run": "b", "measure": "gain", "minus": "a/gain", "above": 0}
            ]}"#;
        let mut plan = Plan::default();
        plan.add("network", &checks.replace(r#""""#, r#""q""#), false, None).unwrap();
        let verdicts = judge(&plan, &[measuring("gain", 3.0), measuring("gain", 2.0)]);
        let cells = Vec::from_iter(verdicts[0].rows.iter().map(|row| row.cells[2..].join("|")));
        let expected = [
            "none|1|> 0|no reference; in bounds|not stated there",
            "none|1.5||no reference|yes",
            "none|-1|> 0|MISS|not stated there",
        ];
        assert_eq!(cells, expected);
        assert!(Tally::of(&verdicts).headline().contains("1 of 2 checks misses"));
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
            assert!(verdicts.rows[0].is_miss());
            assert!(verdicts.notes[0].contains("r-seed-2") && verdicts.notes[0].contains(reason));
        }
    }
}
