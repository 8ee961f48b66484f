//! Follows the sum over pairs and the weight through a run, in constant memory.

use super::kernel::MS_PER_S;
use super::rule::Rule;
use crate::error::{Error, Result};
use crate::experiment::Context;
use crate::experiment::Tally;

const SAMPLES: usize = 301;
const SPIKES_BETWEEN_REPORTS: u64 = 1024;

/// The stretch of time that a run covers.
#[derive(Debug, Clone, Copy)]
pub(super) struct Span {
    pub from_ms: f64,
    pub to_ms: f64,
}

impl Span {
    pub fn lasting(duration_ms: f64) -> Self {
        Self { from_ms: 0.0, to_ms: duration_ms }
    }

    /// The times of a course's samples.
    pub fn times_s(self) -> impl Iterator<Item = f64> {
        (0..SAMPLES).map(move |sample| self.time_ms(sample) / MS_PER_S)
    }

    fn time_ms(self, sample: usize) -> f64 {
        self.from_ms + (self.to_ms - self.from_ms) * sample as f64 / (SAMPLES - 1) as f64
    }

    /// Those begun from its start until `time_ms`.
    fn seconds_until(self, time_ms: f64) -> usize {
        ((time_ms.min(self.to_ms) - self.from_ms) / MS_PER_S).ceil() as usize
    }

    /// Counts the progress of this many runs.
    pub fn tally<'a>(self, runs: usize, context: &'a Context<'a>) -> Tally<'a> {
        Tally::new(context, runs * self.seconds_until(self.to_ms), "simulated second")
    }
}

/// Sampled at the span's times.
#[derive(Debug, Clone, Default)]
pub(super) struct Course {
    /// D in 1/s.
    pub pair_sums: Vec<f64>,
    pub weights: Vec<f64>,
}

impl Course {
    pub fn pair_sum(&self) -> f64 {
        self.pair_sums[SAMPLES - 1]
    }

    pub fn weight(&self) -> f64 {
        self.weights[SAMPLES - 1]
    }

    pub fn mean_of(courses: &[Self]) -> Self {
        let mean = |series: fn(&Self) -> &[f64]| {
            let sum = |sample| courses.iter().map(|course| series(course)[sample]).sum::<f64>();
            (0..SAMPLES).map(|sample| sum(sample) / courses.len() as f64).collect()
        };
        Self {
            pair_sums: mean(|course| &course.pair_sums),
            weights: mean(|course| &course.weights),
        }
    }
}

pub(super) struct Recorder<'a> {
    rule: &'a Rule,
    span: Span,
    tally: &'a Tally<'a>,
    course: Course,
    pair_sum: f64,
    pub weight: f64,
    spikes: u64,
    reported_s: usize,
}

impl<'a> Recorder<'a> {
    pub fn new(rule: &'a Rule, span: Span, tally: &'a Tally<'a>) -> Self {
        let (course, weight) = (Course::default(), rule.weight.initial);
        Self { rule, span, tally, course, pair_sum: 0.0, weight, spikes: 0, reported_s: 0 }
    }

    /// Changes D. The times never fall.
    pub fn credit(&mut self, time_ms: f64, change: f64) -> Result<()> {
        // The last sample waits for the end, so that it holds every change.
        while self.sampled() < SAMPLES - 1 && self.span.time_ms(self.sampled()) <= time_ms {
            self.sample();
        }
        self.pair_sum += change;
        self.weight = self.rule.moved(self.weight, change);
        self.spikes += 1;
        if self.spikes.is_multiple_of(SPIKES_BETWEEN_REPORTS) {
            self.report(time_ms)
        } else {
            Ok(())
        }
    }

    pub fn finish(mut self) -> Result<Course> {
        while self.sampled() < SAMPLES {
            self.sample();
        }
        self.report(self.span.to_ms).map(|()| self.course)
    }

    fn sampled(&self) -> usize {
        self.course.weights.len()
    }

    fn sample(&mut self) {
        self.course.pair_sums.push(self.pair_sum);
        self.course.weights.push(self.weight);
    }

    fn report(&mut self, time_ms: f64) -> Result<()> {
        if !self.weight.is_finite() {
            return Err(runaway(time_ms));
        }
        let done_s = self.span.seconds_until(time_ms);
        self.tally.add(done_s - std::mem::replace(&mut self.reported_s, done_s))
    }
}

pub(super) fn runaway(time_ms: f64) -> Error {
    Error::BadInput(format!(
        "weight.learning_rate_s: the weight has run away by {:.0} s; lower it, or shorten the run",
        time_ms / MS_PER_S
    ))
}
