//! Independent Poisson trains whose rates follow one sine.

use std::f64::consts::TAU;
use std::iter;

use rand::RngExt;
use rand_distr::Exp1;
use rayon::prelude::*;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::Protocol;
use crate::error::{BadKey, Result};
use crate::experiment::Context;
use crate::models::istdp::course::{Course, Span};
use crate::models::istdp::drawing::{add_courses, add_trains, weight_measures};
use crate::models::istdp::kernel::MS_PER_S;
use crate::models::istdp::rule::{Form, Rule};
use crate::models::istdp::spikes::{Inputs, Spike, Train, sampled};
use crate::numerics::stream;
use crate::results::{Measure, Results, Table};
use crate::text::readable_number;

const COMPARED_S: f64 = 50.0;

/// Poisson trains at the rates μ + κ·sin(2πft), clipped at 0. The rate form takes these rates
/// themselves, and so has no noise.
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
pub(in crate::models::istdp) struct Poisson {
    /// Tonic rate μ.
    #[schemars(range(min = 0, max = 1e4))]
    pub mean_hz: f64,
    /// Modulation κ.
    #[schemars(range(min = 0, max = 1e4))]
    pub amplitude_hz: f64,
    /// The Purkinje train's own μ; null for the same.
    #[schemars(range(min = 0, max = 1e4))]
    pub purkinje_mean_hz: Option<f64>,
    /// The Purkinje train's own κ; null for the same.
    #[schemars(range(min = 0, max = 1e4))]
    pub purkinje_amplitude_hz: Option<f64>,
    /// Frequency f of the modulation.
    #[schemars(range(min = 1e-3, max = 1e4))]
    pub frequency_hz: f64,
    /// Phase φ by which the Purkinje rate leads.
    #[schemars(range(min = -360, max = 360))]
    pub phase_deg: f64,
    /// Length T of a run.
    #[schemars(range(min = 1e-3, max = 1e9))]
    pub duration_s: f64,
    /// Independent runs.
    #[schemars(range(min = 1, max = 10_000))]
    pub runs: usize,
}

impl Default for Poisson {
    fn default() -> Self {
        Self {
            mean_hz: 30.0,
            amplitude_hz: 20.0,
            purkinje_mean_hz: None,
            purkinje_amplitude_hz: None,
            frequency_hz: 3.0,
            phase_deg: 0.0,
            duration_s: 50.0,
            runs: 20,
        }
    }
}

#[derive(Clone, Copy)]
struct Sine {
    mean_hz: f64,
    amplitude_hz: f64,
    frequency_hz: f64,
    phase: f64,
}

impl Sine {
    fn at(self, time_ms: f64) -> f64 {
        let angle = TAU * self.frequency_hz * time_ms / MS_PER_S + self.phase;
        (self.mean_hz + self.amplitude_hz * angle.sin()).max(0.0)
    }

    fn peak_hz(self) -> f64 {
        self.mean_hz + self.amplitude_hz
    }

    /// Draws at the peak rate and keeps each spike in proportion to the rate at its time.
    fn spikes(self, duration_ms: f64, seed: u64, train: u64) -> Train<'static> {
        let (mut random, mut time_ms) = (stream(seed, train), 0.0);
        Box::new(iter::from_fn(move || {
            while time_ms < duration_ms && self.peak_hz() > 0.0 {
                time_ms += random.sample::<f64, _>(Exp1) * MS_PER_S / self.peak_hz();
                let kept = random.random::<f64>() * self.peak_hz() < self.at(time_ms);
                if kept && time_ms < duration_ms {
                    return Some(Spike::at(time_ms));
                }
            }
            None
        }))
    }
}

impl Poisson {
    fn rates(&self) -> [Sine; 2] {
        let Self { mean_hz, amplitude_hz, frequency_hz, .. } = *self;
        let purkinje = Sine {
            mean_hz: self.purkinje_mean_hz.unwrap_or(mean_hz),
            amplitude_hz: self.purkinje_amplitude_hz.unwrap_or(amplitude_hz),
            frequency_hz,
            phase: self.phase_deg.to_radians(),
        };
        [Sine { mean_hz, amplitude_hz, frequency_hz, phase: 0.0 }, purkinje]
    }

    pub(super) fn span(&self) -> Span {
        Span::lasting(self.duration_s * MS_PER_S)
    }

    pub(super) fn inputs(&self, rule: &Rule, seed: u64, run: usize) -> Inputs<'static> {
        let duration_ms = self.span().to_ms;
        let train = |input: usize| {
            let rate = self.rates()[input];
            match rule.form {
                Form::Rate => sampled(move |ms| rate.at(ms), duration_ms, rule.step_ms),
                _ => rate.spikes(duration_ms, seed, (2 * run + input) as u64),
            }
        };
        Inputs { vestibular: train(0), purkinje: train(1) }
    }

    /// `block` is blamed for too much work.
    pub(super) fn check_as(&self, block: &str, rule: &Rule, runs: usize) -> Result<(), BadKey> {
        let duration_ms = self.span().to_ms;
        let [vestibular, purkinje] = if rule.form == Form::Rate {
            rule.step_within(100.0 / self.frequency_hz, "a tenth of the modulation's period")?;
            [duration_ms / rule.step_ms; 2]
        } else {
            self.rates().map(|rate| rate.mean_hz.max(rate.peak_hz() / 2.0) * self.duration_s)
        };
        let load = rule.load(vestibular, purkinje, duration_ms);
        rule.check_load(&format!("{block}.duration_s"), load, runs)
    }

    /// D/T of a long run.
    pub(super) fn predicted_drift(&self, rule: &Rule) -> Result<f64, String> {
        let [x, y] = self.rates();
        if x.amplitude_hz > x.mean_hz || y.amplitude_hz > y.mean_hz {
            return Err("the formula does not hold for a rate that is clipped at 0".into());
        }
        let response = rule.response(self.frequency_hz) * y.phase.cos()
            - rule.kernel.quadrature_response(self.frequency_hz) * y.phase.sin();
        Ok(rule.area() * x.mean_hz * y.mean_hz - x.amplitude_hz * y.amplitude_hz * response / 2.0)
    }

    /// Compares the exact online form with the spike form, which must hold what it is given.
    fn online_difference(&self, rule: &Rule, context: &Context) -> Result<Measure> {
        let start = Self { duration_s: self.duration_s.min(COMPARED_S), ..*self };
        let tally = start.span().tally(2, context);
        let [online, offline] = [*rule, Rule { form: Form::Spike, ..*rule }]
            .map(|rule| rule.learn(start.inputs(&rule, context.seed, 0), start.span(), &tally));
        let difference = match (online?.pair_sum(), offline?.pair_sum()) {
            (_, 0.0) => Err("the sum over all pairs is 0".into()),
            (online, offline) => Ok((online / offline - 1.0).abs()),
        };
        let label = format!("Relative difference from the spike form over {} s", start.duration_s);
        Ok(Measure::or_missing("online_difference", difference, "", label))
    }

    /// The rate form's runs would all be the same.
    fn distinct_runs(&self, rule: &Rule) -> usize {
        if rule.form == Form::Rate { 1 } else { self.runs }
    }
}

impl Protocol for Poisson {
    fn check(&self, rule: &Rule) -> Result<(), BadKey> {
        self.check_as("poisson", rule, self.distinct_runs(rule))
    }

    fn run(&self, rule: &Rule, context: &Context) -> Result<Results> {
        let (span, runs) = (self.span(), self.distinct_runs(rule));
        let tally = span.tally(runs, context);
        let learn = |run| rule.learn(self.inputs(rule, context.seed, run), span, &tally);
        let courses: Vec<Course> = (0..runs).into_par_iter().map(learn).collect::<Result<_>>()?;

        let mean = Course::mean_of(&courses);
        let drifts: Vec<f64> = courses.iter().map(|run| run.pair_sum() / self.duration_s).collect();
        let drift = mean.pair_sum() / self.duration_s;
        let squares: f64 = drifts.iter().map(|each| (each - drift).powi(2)).sum();
        let spread = match runs {
            1 => Err("there is only one run".into()),
            _ => Ok((squares / (runs - 1) as f64).sqrt()),
        };
        let predicted = self.predicted_drift(rule);
        let mut results = Results {
            headline: format!(
                "In {} s the weight goes from {} to {}, with D drifting by {} a second.",
                self.duration_s,
                rule.weight.initial,
                readable_number(mean.weight()),
                readable_number(drift)
            ),
            measures: vec![
                Measure::new("drift", drift, "1/s²", "D/T, mean of the runs").key(),
                Measure::or_missing("drift_sd", spread, "1/s²", "SD of one run's D/T").key(),
                Measure::or_missing("predicted_drift", predicted, "1/s²", "D/T in theory").key(),
            ],
            tables: vec![Table::new("runs", "Each run's D/T").with("drift", "1/s²", drifts)],
            figures: Vec::new(),
        };
        results.measures.extend(weight_measures("", rule, &mean));
        add_courses(&mut results, rule, span, &courses);
        if rule.form == Form::OnlineExact {
            results.measures.push(self.online_difference(rule, context)?);
        }
        if rule.form != Form::Rate {
            add_trains(&mut results, rule, self.inputs(rule, context.seed, 0));
        }
        Ok(results)
    }
}
