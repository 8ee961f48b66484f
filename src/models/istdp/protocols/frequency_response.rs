//! The drift of long Poisson runs against the frequency of their modulation.

use rayon::prelude::*;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Poisson, Protocol, refuse_repeats};
use crate::error::{BadKey, Result};
use crate::experiment::Context;
use crate::models::istdp::drawing::{RESPONSE_AXIS, in_name, logarithmic};
use crate::models::istdp::rule::Rule;
use crate::results::{Axis, Colour, Figure, Layer, Measure, Panel, Results, Style, Table};
use crate::text::readable_number;

/// One long Poisson run for each drive at each frequency, with both inputs in phase.
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
pub(in crate::models::istdp) struct FrequencyResponse {
    /// Of the modulation.
    #[schemars(length(min = 1, max = 100), inner(range(min = 1e-3, max = 1e4)))]
    frequencies_hz: Vec<f64>,
    /// The rates of both inputs.
    #[schemars(length(min = 1, max = 8))]
    drives: Vec<Drive>,
    /// Length of each run.
    #[schemars(range(min = 1e-3, max = 1e9))]
    duration_s: f64,
}

#[derive(Debug, Clone, Copy, Serialize, Deserialize, JsonSchema)]
struct Drive {
    /// Tonic rate μ.
    #[schemars(range(min = 0, max = 1e4))]
    mean_hz: f64,
    /// Modulation κ.
    #[schemars(range(min = 1e-3, max = 1e4))]
    amplitude_hz: f64,
}

impl Drive {
    fn label(&self) -> String {
        format!("{} ± {} Hz", self.mean_hz, self.amplitude_hz)
    }

    fn name(&self) -> String {
        format!("{}_{}", in_name(self.mean_hz), in_name(self.amplitude_hz))
    }
}

impl Default for FrequencyResponse {
    fn default() -> Self {
        let drives = [(60.0, 40.0), (60.0, 20.0), (30.0, 20.0)];
        Self {
            frequencies_hz: vec![0.05, 0.1, 0.3, 0.5, 1.0, 3.0, 10.0, 20.0, 30.0, 50.0],
            drives: drives.map(|(mean_hz, amplitude_hz)| Drive { mean_hz, amplitude_hz }).into(),
            duration_s: 4000.0,
        }
    }
}

impl Protocol for FrequencyResponse {
    fn check(&self, rule: &Rule) -> Result<(), BadKey> {
        let frequencies = self.frequencies_hz.iter().map(f64::to_string);
        refuse_repeats("frequency_response.frequencies_hz", frequencies)?;
        refuse_repeats("frequency_response.drives", self.drives.iter().map(Drive::name))?;
        let points = self.points();
        points.iter().try_for_each(|point| point.check_as("frequency_response", rule, points.len()))
    }

    fn run(&self, rule: &Rule, context: &Context) -> Result<Results> {
        let points = self.points();
        let tally = points[0].span().tally(points.len(), context);
        let depression = |(index, point): (usize, &Poisson)| {
            let course =
                rule.learn(point.inputs(rule, context.seed, index), point.span(), &tally)?;
            Ok(-course.pair_sum() / self.duration_s)
        };
        let rates: Vec<f64> =
            points.par_iter().with_max_len(1).enumerate().map(depression).collect::<Result<_>>()?;
        let by_drive: Vec<&[f64]> = rates.chunks(self.frequencies_hz.len()).collect();

        let first = self.frequencies_hz.iter().zip(by_drive[0]);
        let (&best_hz, &best) = first.max_by(|a, b| a.1.total_cmp(b.1)).expect("there is a point");
        let mut results = Results {
            headline: format!(
                "At {}, depression is fastest at {best_hz} Hz, where D falls by {} a second.",
                self.drives[0].label(),
                readable_number(best)
            ),
            measures: vec![
                Measure::new("best_frequency_hz", best_hz, "Hz", "Fastest depression").key(),
                Measure::new("best_depression", best, "1/s²", "−D/T there").key(),
            ],
            ..Results::default()
        };
        for (drive, rates) in self.drives.iter().zip(&by_drive) {
            results.measures.extend(self.frequencies_hz.iter().zip(*rates).map(|(&hz, &rate)| {
                let name = format!("depression_{}_at_{}_hz", drive.name(), in_name(hz));
                Measure::new(name, rate, "1/s²", format!("−D/T of {} at {hz} Hz", drive.label()))
            }));
        }
        self.draw(&mut results, rule, &by_drive);
        Ok(results)
    }
}

impl FrequencyResponse {
    fn point(&self, drive: Drive, frequency_hz: f64) -> Poisson {
        let Drive { mean_hz, amplitude_hz } = drive;
        let duration_s = self.duration_s;
        Poisson { mean_hz, amplitude_hz, frequency_hz, duration_s, ..Poisson::default() }
    }

    fn points(&self) -> Vec<Poisson> {
        let of_drive = |&drive| self.frequencies_hz.iter().map(move |&hz| self.point(drive, hz));
        self.drives.iter().flat_map(of_drive).collect()
    }

    fn draw(&self, results: &mut Results, rule: &Rule, by_drive: &[&[f64]]) {
        let ends = self.frequencies_hz.iter();
        let (low, high) = ends.fold((0.05, 50.0), |(low, high), hz| (hz.min(low), hz.max(high)));
        let hz = logarithmic(low, high, 200);
        let mut theory = Table::new("theory", "G, and −D/T of each drive, in theory")
            .with("frequency_hz", "Hz", hz.clone())
            .with("response", "", hz.clone().map(|hz| rule.response(hz)));
        let mut simulated = Table::new("simulated", "−D/T of each drive, and that over κ²/2");
        simulated = simulated.with("frequency_hz", "Hz", self.frequencies_hz.clone());
        let layer = |style, table, column: &str| Layer::new(style, table, "frequency_hz", column);
        let mut raw = Panel::new(Axis::log("Frequency (Hz)"), "Depression −D/T (1/s²)");
        let mut scaled = Panel::new(Axis::log("Frequency (Hz)"), RESPONSE_AXIS).layer(
            layer(Style::Line, "theory", "response").labelled("G").coloured(Colour::Neutral),
        );
        for (index, (&drive, rates)) in self.drives.iter().zip(by_drive).enumerate() {
            let [rate, response] =
                ["depression", "response"].map(|of| format!("{of}_{}", drive.name()));
            let predicted = |hz| -self.point(drive, hz).predicted_drift(rule).unwrap_or(f64::NAN);
            let power = drive.amplitude_hz.powi(2) / 2.0;
            theory = theory.with(&rate, "1/s²", hz.clone().map(predicted));
            simulated = simulated.with(&rate, "1/s²", rates.to_vec());
            simulated = simulated.with(&response, "", rates.iter().map(|rate| rate / power));
            let colour = Colour::Palette(index);
            let points = |column| {
                layer(Style::Points, "simulated", column).labelled(drive.label()).coloured(colour)
            };
            raw = raw
                .layer(layer(Style::Line, "theory", &rate).coloured(colour))
                .layer(points(&rate));
            scaled = scaled.layer(points(&response));
        }
        let caption = "Points are simulated and lines are theory. On the right each drive's \
                       depression is divided by κ²/2, to compare it with the kernel's G.";
        let figure = Figure::new("frequency_response", "Learning against frequency", caption);
        results.tables.extend([theory, simulated]);
        results.figures.push(figure.panel(raw).panel(scaled).per_row(2));
    }
}
