//! What the iSTDP rule moves into the nucleus at each frequency, beside the kernel's response.

use super::numbers::mean;
use super::{Run, View};
use crate::circuit::Population;
use crate::models::network::measures::{Cycle, Wave};
use crate::models::network::plasticity::Istdp;
use crate::models::network::protocol::Site;
use crate::numerics::evenly;
use crate::results::{Axis, Colour, Figure, Layer, Mark, Measure, Panel, Results, Style, Table};
use crate::text::readable_number;

const S_PER_MIN: f64 = 60.0;
/// A smaller divisor would be noise.
const LEAST_MODULATION_HZ: f64 = 0.25;

/// A phase that learns from one sine.
struct Point<'a> {
    view: View<'a>,
    frequency_hz: f64,
    /// κx: the mossy fibres' modulation.
    mossy_hz: f64,
    /// κy·cos φ: the Purkinje cells' modulation in phase with that, over the whole phase.
    purkinje_hz: f64,
    /// What tonic firing adds to D/T: the kernel's area times μx·μy.
    tonic_drift: f64,
    /// D/T, as the rule found it.
    drift: f64,
    /// G(f).
    kernel_response: f64,
}

impl<'a> Point<'a> {
    fn of(view: View<'a>, rule: &Istdp) -> Option<Self> {
        let (stage, plan) = (view.stage, view.run.plan);
        let ([fit], true) = (&stage.bins.fits[..], stage.phase.learn) else { return None };
        // The prediction is for nuclei that carry the phase's own stimulus.
        if !stage.task.is_plain {
            return None;
        }
        let own = || view.run.observed.cycles.iter().filter(|cycle| cycle.stage == view.index);
        let rate_hz = |cycle: &Cycle| cycle.rate_hz(plan, Population::Purkinje);
        let tonic = mean(&stage.input.mossy_hz) * mean(&Vec::from_iter(own().map(rate_hz)));
        let duration_s = stage.cycles as f64 * stage.input.period() as f64 / 1000.0;
        Some(Self {
            view,
            frequency_hz: fit.frequency_hz,
            mossy_hz: fit.of(&stage.bins.means(&stage.input.mossy_hz)).amplitude(),
            purkinje_hz: Wave::mean(&Vec::from_iter(own().map(|cycle| cycle.purkinje))).in_phase,
            tonic_drift: rule.area() * tonic,
            drift: view.record.pair_sum / duration_s,
            kernel_response: rule.response(fit.frequency_hz),
        })
    }

    /// D/T = ε·μx·μy − ½·κx·κy·G(f)·cos φ
    fn predicted_drift(&self) -> f64 {
        self.tonic_drift - 0.5 * self.mossy_hz * self.purkinje_hz * self.kernel_response
    }

    /// The same equation, solved for G.
    fn measured_response(&self) -> Result<f64, String> {
        if self.purkinje_hz.abs() < LEAST_MODULATION_HZ {
            return Err(format!(
                "the Purkinje cells' modulation is under {LEAST_MODULATION_HZ} Hz"
            ));
        }
        Ok(-2.0 * (self.drift - self.tonic_drift) / (self.mossy_hz * self.purkinje_hz))
    }

    /// From the probe that follows, if it sets the cortex's learning aside.
    fn nuclear_share(&self) -> Option<f64> {
        let probe = self.view.next().filter(|next| {
            next.stage.is_probe_without(&[Site::Cortex])
                && next.stage.fingerprint == self.view.stage.fingerprint
        })?;
        Some(probe.gain(0).ok()? - 1.0)
    }

    fn measures(&self, prefix: &str, per_min: f64) -> [Measure; 4] {
        let measure = |name: &str, value, unit, label: &str| {
            let label = format!("{label} at {} Hz", readable_number(self.frequency_hz));
            Measure::or_missing(format!("{prefix}{name}"), value, unit, label)
        };
        let predicted = Ok(per_min * self.predicted_drift());
        [
            measure(
                "transfer_per_min",
                Ok(per_min * self.drift),
                "/min",
                "Change of the mossy weight",
            )
            .key(),
            measure("predicted_transfer_per_min", predicted, "/min", "That change, from the rates"),
            measure(
                "measured_response",
                self.measured_response(),
                "",
                "G, from the network's spikes",
            ),
            measure("kernel_response", Ok(self.kernel_response), "", "G of the kernel"),
        ]
    }
}

pub(super) fn of(run: Run) -> Option<Results> {
    let keys = &run.plan.experiment.plasticity.nucleus;
    let (rule, per_min) = (keys.istdp()?, keys.rate * S_PER_MIN);
    let mut points = Vec::from_iter(run.ends().filter_map(|view| Point::of(view, rule)));
    points.sort_by(|a, b| a.frequency_hz.total_cmp(&b.frequency_hz));
    let best = points.iter().max_by(|a, b| a.drift.total_cmp(&b.drift))?;
    let headline = format!(
        "iSTDP changes the nucleus's mossy weights by {} a minute at {} Hz{}; the rates and the \
         kernel predict {}.",
        readable_number(per_min * best.drift),
        readable_number(best.frequency_hz),
        if points.len() > 1 { ", the highest of the frequencies tried" } else { "" },
        readable_number(per_min * best.predicted_drift()),
    );
    let measures = match &points[..] {
        [only] => only.measures("", per_min).map(Measure::key).into(),
        all => all
            .iter()
            .flat_map(|p| p.measures(&format!("{}_", p.view.stage.prefix), per_min))
            .collect(),
    };
    let has_probes = points.iter().any(|point| point.nuclear_share().is_some());
    let tables = vec![table(&points, per_min), kernel_curve(rule, &points)];
    Some(Results { headline, measures, tables, figures: vec![figure(points.len(), has_probes)] })
}

fn table(points: &[Point], per_min: f64) -> Table {
    let column = |value: fn(&Point) -> f64| points.iter().map(value);
    Table::new("transfer", "A row for each phase that learns from a sine")
        .with("frequency_hz", "Hz", column(|point| point.frequency_hz))
        .with("transfer_per_min", "/min", points.iter().map(|point| per_min * point.drift))
        .with("predicted_per_min", "/min", points.iter().map(|p| per_min * p.predicted_drift()))
        .with("measured_response", "", column(|p| p.measured_response().unwrap_or(f64::NAN)))
        .with("purkinje_antiphase_hz", "Hz", column(|point| -point.purkinje_hz))
        .with("nuclear_share", "", column(|point| point.nuclear_share().unwrap_or(f64::NAN)))
}

fn kernel_curve(rule: &Istdp, points: &[Point]) -> Table {
    let lowest_hz = points[0].frequency_hz.min(0.1);
    let highest_hz = points[points.len() - 1].frequency_hz.max(50.0);
    let frequencies_hz = evenly(lowest_hz.ln(), highest_hz.ln(), 100).map(f64::exp);
    Table::new("kernel_response", "The kernel's frequency response, G")
        .with("frequency_hz", "Hz", frequencies_hz.clone())
        .with("response", "", frequencies_hz.map(|hz| rule.response(hz)))
}

fn figure(frequencies: usize, has_probes: bool) -> Figure {
    let predicted = if frequencies > 1 { Style::Dashed } else { Style::Points };
    let layer = |style, column| Layer::new(style, "transfer", "frequency_hz", column);
    let against_frequency = |y: &str| {
        Panel::new(Axis::log("Frequency (Hz)"), y)
            .mark(Mark::Horizontal { y: 0.0, label: String::new() })
    };
    let theory = |layer: Layer, label| layer.labelled(label).coloured(Colour::Neutral);
    let found =
        |column| layer(Style::Points, column).labelled("network").coloured(Colour::Palette(0));
    let kernel = Layer::new(Style::Dashed, "kernel_response", "frequency_hz", "response");
    let caption = "The predicted transfer is the kernel's response G times the mossy and the \
                   Purkinje modulation. The network's G is its transfer with those two divided \
                   out. Transfer is counted before the weights' bounds act.";
    let mut figure = Figure::new("transfer", "Transfer against frequency", caption)
        .panel(
            against_frequency("Change of the mossy weight (/min)")
                .layer(theory(layer(predicted, "predicted_per_min"), "predicted"))
                .layer(found("transfer_per_min")),
        )
        .panel(
            against_frequency("Response G")
                .layer(theory(kernel, "kernel"))
                .layer(found("measured_response")),
        );
    let causes = [
        ("Purkinje modulation in antiphase (Hz)", "purkinje_antiphase_hz"),
        ("Gain that the nucleus holds", "nuclear_share"),
    ];
    for (label, column) in causes.into_iter().take(1 + usize::from(has_probes)) {
        figure.panels.push(against_frequency(label).layer(layer(Style::LineAndPoints, column)));
    }
    figure.per_row(2).averaged_in_sweeps()
}
