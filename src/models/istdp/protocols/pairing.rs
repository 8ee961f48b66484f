//! A vestibular stimulus paired with a hyperpolarising pulse, over and over.

use rayon::prelude::*;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::Protocol;
use crate::error::{BadKey, Result};
use crate::experiment::Context;
use crate::experiment::Tally;
use crate::models::istdp::course::{Course, Span};
use crate::models::istdp::drawing::{add_courses, percent_change, weight_measures};
use crate::models::istdp::rule::Rule;
use crate::models::istdp::slices;
use crate::models::istdp::spikes::{Inputs, Spike, Train};
use crate::numerics::evenly;
use crate::results::{Colour, Figure, Layer, Mark, Measure, Panel, Results, Style, Table};
use crate::text::readable_number;

/// One vestibular stimulus near a hyperpolarising pulse, which counts as one Purkinje spike at
/// its end.
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
pub(in crate::models::istdp) struct Pairing {
    /// Time Ts of the stimulus from the pulse's onset.
    #[schemars(range(min = -1e6, max = 1e6))]
    offset_ms: f64,
    /// From one presentation to the next.
    #[schemars(range(min = 0.01, max = 1e6))]
    interval_ms: f64,
    /// How many there are.
    #[schemars(range(min = 1, max = 1_000_000_000))]
    presentations: u32,
    /// Length of the pulse.
    #[schemars(range(min = 0, max = 1e6))]
    pulse_ms: f64,
    /// The curve against Ts runs this far to either side of the pulse's end.
    #[schemars(range(max = 1e6), extend("exclusiveMinimum" = 0))]
    curve_span_ms: f64,
    /// Points on each side of that curve; 0 leaves it out.
    #[schemars(range(max = 1000))]
    curve_points: usize,
}

impl Default for Pairing {
    fn default() -> Self {
        Self {
            offset_ms: 20.0,
            interval_ms: 500.0,
            presentations: 1000,
            pulse_ms: 20.0,
            curve_span_ms: 200.0,
            curve_points: 100,
        }
    }
}

impl Protocol for Pairing {
    fn check(&self, rule: &Rule) -> Result<(), BadKey> {
        let count = f64::from(self.presentations);
        let load = rule.load(count, count, count * self.interval_ms);
        rule.check_load("pairing.presentations", load, 1 + self.curve_offsets_ms().len())
    }

    fn run(&self, rule: &Rule, context: &Context) -> Result<Results> {
        let offsets = self.curve_offsets_ms();
        let tally = self.span().tally(1 + offsets.len(), context);
        let course = self.learn(rule, self.offset_ms, &tally)?;
        let curve: Vec<Course> =
            offsets.par_iter().map(|&at| self.learn(rule, at, &tally)).collect::<Result<_>>()?;

        let [sum, change, percent, weight] = weight_measures("", rule, &course);
        let per_pairing = self.per_pairing(&course);
        let mut results = Results {
            headline: format!(
                "{} pairings at {} ms take the weight from {} to {}.",
                self.presentations,
                self.offset_ms,
                rule.weight.initial,
                readable_number(course.weight())
            ),
            measures: vec![
                Measure::new("change_per_pairing", per_pairing, "1/s", "D per pairing").key(),
                percent.key(),
                sum,
                change,
                weight,
            ],
            ..Results::default()
        };
        self.add_curve(&mut results, rule, &curve);
        add_courses(&mut results, rule, self.span(), &[course]);
        Ok(results)
    }
}

impl Pairing {
    fn span(&self) -> Span {
        let from_ms = self.offset_ms.min(0.0);
        Span { from_ms, to_ms: f64::from(self.presentations) * self.interval_ms }
    }

    fn curve_offsets_ms(&self) -> Vec<f64> {
        let count = if self.curve_points == 0 { 0 } else { 2 * self.curve_points + 1 };
        let (middle, half) = (self.pulse_ms, self.curve_span_ms);
        evenly(middle - half, middle + half, count).collect()
    }

    fn learn(&self, rule: &Rule, offset_ms: f64, tally: &Tally) -> Result<Course> {
        let every_interval = |first_ms: f64| -> Train {
            let spike = move |index| Spike::at(f64::from(index) * self.interval_ms + first_ms);
            Box::new((0..self.presentations).map(spike))
        };
        let inputs = Inputs {
            vestibular: every_interval(offset_ms),
            purkinje: every_interval(self.pulse_ms),
        };
        rule.learn(inputs, self.span(), tally)
    }

    fn per_pairing(&self, course: &Course) -> f64 {
        course.pair_sum() / f64::from(self.presentations)
    }

    fn add_curve(&self, results: &mut Results, rule: &Rule, curve: &[Course]) {
        let percent = |course: &Course| percent_change(rule, course.weight()).unwrap_or(f64::NAN);
        results.tables.push(
            Table::new("pairing_curve", "The change against the stimulus's time")
                .with("offset_ms", "ms", self.curve_offsets_ms())
                .with("change_per_pairing", "1/s", curve.iter().map(|c| self.per_pairing(c)))
                .with("change_percent", "%", curve.iter().map(percent)),
        );
        let model = Layer::new(Style::Line, "pairing_curve", "offset_ms", "change_percent");
        let panel = Panel::new("Stimulus time from the pulse's onset, Ts (ms)", "Change (%)")
            .mark(Mark::Span { from: 0.0, to: self.pulse_ms, label: "pulse".into() })
            .mark(Mark::Vertical { x: self.offset_ms, label: String::new() })
            .layer(model.labelled("Model").coloured(Colour::Palette(0)));
        let x = ("offset_ms", "ms");
        let panel = slices::draw(slices::PAIRING, x, |&ms| Some(ms), panel, &mut results.tables);
        let caption = "The dotted line is this run's timing. Slice data are the lasting change of \
                       the EPSC after 1000 pairings 0.5 s apart (mean ± SEM); results given only \
                       as not significant are drawn at 0. The default learning rate is fitted to \
                       the point at 20 ms. The model knows nothing of age or NMDA receptors.";
        results.figures.push(Figure::new("pairing", "Change against timing", caption).panel(panel));
    }
}
