//! A train of vestibular stimuli during patterns of hyperpolarisation and release.

mod figures;

use rayon::prelude::*;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Protocol, refuse_repeats};
use crate::error::{BadKey, Result};
use crate::experiment::Context;
use crate::experiment::Tally;
use crate::models::istdp::course::{Course, Span};
use crate::models::istdp::drawing::weight_measures;
use crate::models::istdp::rule::{Form, Rule};
use crate::models::istdp::spikes::{Inputs, sampled};
use crate::results::{Measure, Results};
use crate::text::{name_in_words, readable_number, suggest};

/// Names the measures of `sequence`.
const SEQUENCE: &str = "sequence";

/// A vestibular train during each of several patterns of Purkinje input. Both are firing rates,
/// sampled on `rate_grid` whatever the form.
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
pub(in crate::models::istdp) struct PauseRebound {
    /// Of each pattern.
    #[schemars(range(min = 1, max = 1_000_000))]
    presentations: u32,
    /// From one presentation to the next.
    #[schemars(range(max = 1e6), extend("exclusiveMinimum" = 0))]
    interval_ms: f64,
    /// Rate of the vestibular train.
    #[schemars(range(min = 0, max = 1e4))]
    train_hz: f64,
    /// Its length, from the presentation's start.
    #[schemars(extend("exclusiveMinimum" = 0))]
    train_ms: f64,
    /// The Purkinje rate above tonic firing that a level of 1 stands for.
    #[schemars(range(min = 0, max = 1e4))]
    level_hz: f64,
    /// Each runs on a fresh synapse.
    #[schemars(length(min = 1, max = 16))]
    patterns: Vec<Pattern>,
    /// Names of patterns to run one after another on one more synapse.
    #[schemars(length(max = 16))]
    sequence: Vec<String>,
}

#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
struct Pattern {
    /// Begins the names of its measures: small letters, digits and `_`.
    name: String,
    /// Where they overlap, their levels add.
    #[serde(default)]
    #[schemars(length(max = 100))]
    pulses: Vec<Pulse>,
}

#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
struct Pulse {
    /// Its start within the presentation.
    #[schemars(range(min = 0))]
    from_ms: f64,
    /// Its end.
    to_ms: f64,
    /// Positive hyperpolarises, as more Purkinje firing would; negative depolarises.
    #[schemars(range(min = -1000, max = 1000))]
    level: f64,
}

impl Default for PauseRebound {
    fn default() -> Self {
        let pattern = |name: &str, pulses: &[(f64, f64, f64)]| Pattern {
            name: name.into(),
            pulses: Vec::from_iter(pulses.iter().map(|&(from_ms, to_ms, level)| Pulse {
                from_ms,
                to_ms,
                level,
            })),
        };
        let pause = (0.0, 250.0, 1.0);
        Self {
            presentations: 30,
            interval_ms: 5000.0,
            train_hz: 130.0,
            train_ms: 550.0,
            level_hz: 40.0,
            patterns: vec![
                pattern("pr0", &[pause]),
                pattern("pr1", &[pause, (250.0, 500.0, -1.0)]),
                pattern("pr2", &[pause, (250.0, 375.0, -2.0)]),
                pattern("pr3", &[(0.0, 250.0, -1.0)]),
                pattern("train_alone", &[]),
            ],
            sequence: Vec::new(),
        }
    }
}

impl Pattern {
    fn level_at(&self, time_ms: f64) -> f64 {
        let on = self.pulses.iter().filter(|pulse| (pulse.from_ms..pulse.to_ms).contains(&time_ms));
        on.fold(0.0, |level, pulse| level + pulse.level)
    }

    fn check(&self, interval_ms: f64, rule: &Rule) -> Result<(), BadKey> {
        let key = format!("pause_rebound.patterns.{}", self.name);
        let plain = |c: char| c.is_ascii_lowercase() || c.is_ascii_digit() || c == '_';
        if !(1..=40).contains(&self.name.len())
            || !self.name.chars().all(plain)
            || self.name == SEQUENCE
        {
            let cure = "give 1 to 40 small letters, digits or `_`, other than `sequence`";
            return Err(BadKey::new(key + ".name", cure));
        }
        for (index, &Pulse { from_ms, to_ms, .. }) in self.pulses.iter().enumerate() {
            if to_ms <= from_ms || to_ms > interval_ms {
                let problem = format!(
                    "{to_ms} is not allowed; give more than from_ms, {from_ms}, and at most \
                     pause_rebound.interval_ms, {interval_ms}"
                );
                return Err(BadKey::new(format!("{key}.pulses.{index}.to_ms"), problem));
            }
            rule.step_within(to_ms - from_ms, "the length of a pulse")?;
        }
        Ok(())
    }
}

impl Protocol for PauseRebound {
    fn usual_form(&self) -> Form {
        Form::Rate
    }

    fn check(&self, rule: &Rule) -> Result<(), BadKey> {
        rule.check_step()?;
        rule.step_within(self.train_ms, "pause_rebound.train_ms")?;
        if self.train_ms > self.interval_ms {
            let problem = format!("give at least train_ms, {}", self.train_ms);
            return Err(BadKey::new("pause_rebound.interval_ms", problem));
        }
        self.patterns.iter().try_for_each(|pattern| pattern.check(self.interval_ms, rule))?;
        refuse_repeats("pause_rebound.patterns", self.patterns.iter().map(|p| p.name.clone()))?;
        if let Some(name) = self.sequence.iter().find(|name| self.place_of(name).is_none()) {
            let hint = suggest(name, self.patterns.iter().map(|pattern| pattern.name.as_str()));
            let problem = format!("there is no pattern `{name}`; {hint}");
            return Err(BadKey::new("pause_rebound.sequence", problem));
        }
        let duration_ms = self.span(self.sequence.len().max(1)).to_ms;
        let steps = duration_ms / rule.step_ms;
        let load = rule.load(steps * self.train_ms / self.interval_ms, steps, duration_ms);
        rule.check_load("pause_rebound.presentations", load, self.patterns.len() + 1)
    }

    fn run(&self, rule: &Rule, context: &Context) -> Result<Results> {
        let tally = self.span(self.patterns.len() + self.sequence.len()).tally(1, context);
        let alone = self.patterns.par_iter().map(|pattern| self.learn(rule, &[pattern], &tally));
        let courses: Vec<Course> = alone.collect::<Result<_>>()?;

        let mut results = Results::default();
        let mut endings = Vec::new();
        for (Pattern { name, .. }, course) in self.patterns.iter().zip(&courses) {
            let each = course.pair_sum() / f64::from(self.presentations);
            let [sum, change, percent, mut weight] =
                weight_measures(&format!("{name}_"), rule, course);
            let label = name_in_words(name);
            weight.label = format!("Weight after {label}");
            let each_name = format!("{name}_change_per_presentation");
            let each = Measure::new(each_name, each, "1/s", "D per presentation");
            results.measures.extend([weight.key(), each, percent, sum, change]);
            endings.push(format!("{} after {label}", readable_number(course.weight())));
        }
        results.headline =
            format!("From {}, the weight ends at {}.", rule.weight.initial, endings.join(", "));
        self.add_courses(&mut results, rule, &courses);
        self.add_patterns(&mut results);
        self.add_slices(&mut results, rule, &courses);
        if !self.sequence.is_empty() {
            let places = self.sequence.iter().filter_map(|name| self.place_of(name));
            let in_turn: Vec<_> = places.map(|place| &self.patterns[place]).collect();
            let course = self.learn(rule, &in_turn, &tally)?;
            let [sum, change, percent, mut weight] = weight_measures("sequence_", rule, &course);
            weight.label = format!("Weight after {}", self.sequence_title());
            results.measures.extend([weight.key(), percent, sum, change]);
            self.add_sequence(&mut results, rule, course);
        }
        Ok(results)
    }
}

impl PauseRebound {
    fn place_of(&self, name: &str) -> Option<usize> {
        self.patterns.iter().position(|pattern| pattern.name == name)
    }

    fn sequence_title(&self) -> String {
        Vec::from_iter(self.sequence.iter().map(|name| name_in_words(name))).join(", then ")
    }

    fn span(&self, patterns: usize) -> Span {
        Span::lasting(patterns as f64 * f64::from(self.presentations) * self.interval_ms)
    }

    fn learn(&self, rule: &Rule, in_turn: &[&Pattern], tally: &Tally) -> Result<Course> {
        let (span, each_ms) = (self.span(in_turn.len()), self.span(1).to_ms);
        let vestibular_hz = |time_ms: f64| {
            if time_ms % self.interval_ms < self.train_ms { self.train_hz } else { 0.0 }
        };
        let purkinje_hz = |time_ms: f64| {
            let pattern = in_turn[((time_ms / each_ms) as usize).min(in_turn.len() - 1)];
            self.level_hz * pattern.level_at(time_ms % self.interval_ms)
        };
        let inputs = Inputs {
            vestibular: sampled(vestibular_hz, span.to_ms, rule.step_ms),
            purkinje: sampled(purkinje_hz, span.to_ms, rule.step_ms),
        };
        rule.learn(inputs, span, tally)
    }
}
