//! A model's `checks.json`: the values expected of it, and the runs that should give them.

use std::collections::BTreeMap;

use serde::Deserialize;

use super::paper::Claim;
use crate::catalogue::Scenario;
use crate::error::{Error, Result};
use crate::text::readable_number;

const FORMAT: u32 = 1;

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Checks {
    format: u32,
    /// The largest ways in which the model differs from the printed paper.
    #[serde(default)]
    pub departures: Vec<String>,
    pub runs: BTreeMap<String, Run>,
    pub checks: Vec<Check>,
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Run {
    pub scenario: String,
    #[serde(default)]
    pub set: Vec<String>,
    /// Measures are averaged over this many seeds, counted from the scenario's.
    seeds: Option<u64>,
}

/// One measure of one run, with the bounds that it must keep.
#[derive(Debug, Clone, Default, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub(super) struct Check {
    pub quantity: String,
    pub run: String,
    pub measure: String,
    /// A second measure to subtract, or to divide by: `MEASURE`, or `RUN/MEASURE`.
    minus: Option<String>,
    over: Option<String>,
    /// What the paper says.
    paper: String,
    /// The same in a form that can be judged, unless `paper` is a plain number.
    claim: Option<Claim>,
    /// From the reference implementation.
    pub reference: Option<f64>,
    tolerance: Option<f64>,
    relative: Option<f64>,
    below: Option<f64>,
    above: Option<f64>,
    pub quick: bool,
    /// How the paper's claim fails. It is shown only if it does.
    pub departure: String,
    /// What a reader must know to weigh the row.
    pub note: String,
}

impl Checks {
    pub fn parse(model: &str, text: &str) -> Result<Self> {
        let fault = |problem| Error::Failed(format!("checks.json of {model}: {problem}"));
        let file: Self = serde_json::from_str(text).map_err(|cause| fault(cause.to_string()))?;
        if file.format != FORMAT {
            return Err(fault(format!("the format must be {FORMAT}")));
        }
        for check in &file.checks {
            let problem = match file.runs.get(&check.run) {
                None => "names no run of the file",
                Some(Run { seeds: Some(0), .. }) => "has a run with no seeds",
                _ if check.quantity.is_empty() || check.measure.is_empty() => "is incomplete",
                _ if check.reference.is_none() && check.tolerance.or(check.relative).is_some() => {
                    "has a tolerance but no reference"
                }
                _ if check.reference.is_some() && check.bounds().is_empty() => {
                    "has no tolerance or bound"
                }
                _ if check.minus.is_some() && check.over.is_some() => "has both `minus` and `over`",
                _ if check.terms().any(|(run, _)| !file.runs.contains_key(run)) => {
                    "is compared with no run of the file"
                }
                _ if check.paper.is_empty() != check.claim().is_none() => {
                    "needs both the paper's words and a claim, or neither"
                }
                _ if check.reference.is_none() && matches!(check.claim, Some(Claim::Read(_))) => {
                    "has a reading of a reference value, but no such value"
                }
                _ => continue,
            };
            return Err(fault(format!("the check `{}` {problem}", check.quantity)));
        }
        Ok(file)
    }
}

impl Run {
    /// One for each seed.
    pub fn scenarios(&self) -> Result<Vec<Scenario>> {
        let load = |seed: Option<String>| {
            let overrides = Vec::from_iter(self.set.iter().chain(&seed).map(String::as_str));
            Scenario::load(&self.scenario, &overrides)
        };
        let first = load(None)?.header.seed;
        (0..self.seeds.unwrap_or(1)).map(|n| load(Some(format!("seed={}", first + n)))).collect()
    }
}

impl Check {
    /// The run and the measure of each term, of which there are one or two.
    pub fn terms(&self) -> impl Iterator<Item = (&str, &str)> {
        let second = self.minus.as_ref().or(self.over.as_ref());
        let second = second.map(|term| term.split_once('/').unwrap_or((&self.run, term)));
        [(&*self.run, &*self.measure)].into_iter().chain(second)
    }

    /// From the values of its terms.
    pub fn value(&self, terms: &[f64]) -> Result<f64, String> {
        let value = match *terms {
            [first, second] if self.over.is_some() => first / second,
            [first, second] => first - second,
            _ => terms[0],
        };
        if value.is_finite() { Ok(value) } else { Err("The divisor is 0.".into()) }
    }

    pub fn claim(&self) -> Option<Claim> {
        self.claim.or(self.paper.parse().ok().map(Claim::Number))
    }

    pub fn paper(&self) -> String {
        self.claim().map_or_else(String::new, |claim| claim.beside(&self.paper))
    }

    /// The most by which a value may differ from the reference.
    fn allowance(&self) -> Option<f64> {
        let relative = self.relative.zip(self.reference).map(|(share, of)| share * of.abs());
        self.tolerance.into_iter().chain(relative).reduce(f64::min)
    }

    pub fn accepts(&self, value: f64) -> bool {
        // Lets 0.4 pass as 0.3 ± 0.1, which binary rounding would not.
        const ROUNDING: f64 = 1.0 + 1e-12;
        let near = |(reference, most): (f64, f64)| (value - reference).abs() <= most * ROUNDING;
        self.reference.zip(self.allowance()).is_none_or(near)
            && self.below.is_none_or(|bound| value < bound)
            && self.above.is_none_or(|bound| value > bound)
    }

    /// The tolerance, in words.
    pub fn bounds(&self) -> String {
        let bounds = [
            self.tolerance.map(|most| format!("±{}", exact(most))),
            self.relative.map(|share| format!("±{} %", readable_number(100.0 * share))),
            self.above.map(|bound| format!("> {}", exact(bound))),
            self.below.map(|bound| format!("< {}", exact(bound))),
        ];
        Vec::from_iter(bounds.into_iter().flatten()).join(", ")
    }

    /// The value, with enough digits to compare it with the tolerance.
    pub fn shown(&self, value: f64) -> String {
        let Some(allowance) = self.allowance().filter(|most| *most > 0.0) else {
            return readable_number(value);
        };
        if allowance < 1e-3 * value.abs() {
            format!("{value:.*}", (-allowance.log10()).ceil().max(0.0) as usize + 1)
        } else {
            readable_number(value)
        }
    }
}

/// A number as the file gives it.
pub(super) fn exact(value: f64) -> String {
    if value == 0.0 || value.abs() >= 1e-4 { value.to_string() } else { format!("{value:e}") }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::catalogue::MODELS;
    use crate::text::file_stem;

    #[test]
    fn every_models_file_parses_and_its_runs_load() {
        for model in MODELS {
            let file = Checks::parse(model.form.name, model.checks).unwrap();
            let mut folders = std::collections::BTreeSet::new();
            for (name, run) in &file.runs {
                let mut terms = file.checks.iter().flat_map(Check::terms);
                assert!(terms.any(|(run, _)| run == name), "{name} is unused");
                assert!(folders.insert(file_stem(name, "").to_lowercase()), "{name} clashes");
                assert_eq!(run.scenarios().unwrap()[0].model.form.name, model.form.name, "{name}");
            }
        }
    }

    fn parse(check: &str) -> Result<Check> {
        let text = format!(
            r#"{{"format": 1, "runs": {{"r": {{"scenario": "okr"}}}},
                "checks": [{{"quantity": "q", "measure": "m", {check}}}]}}"#
        );
        Checks::parse("model", &text).map(|mut file| file.checks.remove(0))
    }

    #[test]
    fn each_kind_of_bound_accepts_and_refuses() {
        let cases = [
            (r#""reference": 0.3, "tolerance": 0.1"#, "±0.1", [0.2, 0.4], [0.19, 0.41]),
            (r#""reference": -50, "relative": 0.03"#, "±3 %", [-51.5, -48.5], [-51.6, -48.4]),
            (r#""reference": 0.01, "below": 0.05"#, "< 0.05", [-9.0, 0.04], [0.05, f64::NAN]),
            (r#""above": 9.9"#, "> 9.9", [9.91, 99.0], [9.9, 0.0]),
        ];
        for (keys, words, accepted, refused) in cases {
            let check = parse(&format!(r#""run": "r", {keys}"#)).unwrap();
            assert_eq!(check.bounds(), words);
            assert_eq!(accepted.map(|value| check.accepts(value)), [true; 2], "{keys}");
            assert_eq!(refused.map(|value| check.accepts(value)), [false; 2], "{keys}");
        }
    }

    #[test]
    fn a_check_that_could_not_fail_or_run_is_refused() {
        for keys in [
            r#""reference": 1"#,
            r#""tolerance": 1"#,
            r#""above": 1, "tolerence": 1"#,
            r#""above": 1, "minus": "other/m""#,
            r#""above": 1, "paper": "rises""#,
            r#""paper": "rises", "claim": "yes""#,
        ] {
            assert!(parse(&format!(r#""run": "r", {keys}"#)).is_err(), "{keys}");
        }
        assert!(parse(r#""run": "other", "above": 1"#).is_err());
    }

    #[test]
    fn a_value_is_shown_as_finely_as_its_tolerance() {
        let check = parse(r#""run": "r", "reference": -48.455, "tolerance": 0.002"#).unwrap();
        assert_eq!(check.shown(-48.455_12), "-48.4551");
    }
}
