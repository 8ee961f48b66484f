//! The kernel and its frequency response, with no spikes.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Protocol, refuse_repeats};
use crate::error::{BadKey, Result};
use crate::experiment::Context;
use crate::models::istdp::drawing::{RESPONSE_AXIS, in_name, logarithmic};
use crate::models::istdp::kernel::Kernel;
use crate::models::istdp::rule::{Form, Rule};
use crate::numerics::{bisect, evenly};
use crate::results::{Axis, Colour, Figure, Layer, Measure, Panel, Results, Style, Table};
use crate::text::readable_number;

/// Wider than the band of any kernel that the bounds allow.
const SEARCHED_HZ: (f64, f64) = (1e-6, 1e9);

/// The kernel K against lag and its frequency response G, beside the paper's two kernels.
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
pub(in crate::models::istdp) struct KernelShape {
    /// G is reported at these frequencies.
    #[schemars(length(max = 100), inner(range(min = 1e-3, max = 1e4)))]
    frequencies_hz: Vec<f64>,
    /// The dip's half-width and the band of G are taken at this share of their extremes.
    #[schemars(range(min = 0.01, max = 0.99))]
    edge_share: f64,
}

impl Default for KernelShape {
    fn default() -> Self {
        Self { frequencies_hz: vec![0.3, 3.0, 10.0], edge_share: 0.2 }
    }
}

impl Protocol for KernelShape {
    fn check(&self, _rule: &Rule) -> Result<(), BadKey> {
        let names = self.frequencies_hz.iter().map(f64::to_string);
        refuse_repeats("kernel_shape.frequencies_hz", names)
    }

    fn run(&self, rule: &Rule, _context: &Context) -> Result<Results> {
        let peak = peak_frequency(rule);
        let edge = |outside_hz: f64| self.band_edge(rule, peak.clone()?, outside_hz);
        let (low, high) = (edge(0.0), edge(SEARCHED_HZ.1));
        let headline = match (&low, &peak, &high) {
            (Ok(low), Ok(peak), Ok(high)) => {
                let [low, peak, high] = [*low, *peak, *high].map(readable_number);
                format!("The rule learns from {low} to {high} Hz, and fastest at {peak} Hz.")
            }
            _ => "This kernel's frequency response has no band with two edges.".into(),
        };
        let half_width = self.half_width_ms(rule);
        let mut measures = vec![
            Measure::new("kernel_at_zero", rule.kernel_at(0.0), "1/s", "K at zero lag").key(),
            Measure::new("kernel_area", rule.area(), "", "Area of K within the cut-off"),
            Measure::or_missing("half_width_ms", half_width, "ms", "Half-width of the dip").key(),
            Measure::or_missing("peak_frequency_hz", peak, "Hz", "Peak of G").key(),
            Measure::or_missing("band_low_hz", low, "Hz", "Lower edge of the band").key(),
            Measure::or_missing("band_high_hz", high, "Hz", "Upper edge of the band").key(),
        ];
        measures.extend(self.frequencies_hz.iter().map(|&hz| {
            let name = format!("response_at_{}_hz", in_name(hz));
            Measure::new(name, rule.response(hz), "", format!("G at {hz} Hz"))
        }));
        let (tables, figure) = draw(rule);
        Ok(Results { headline, measures, tables, figures: vec![figure] })
    }
}

impl KernelShape {
    fn half_width_ms(&self, rule: &Rule) -> Result<f64, String> {
        let side = rule.kernel.shape.side().unwrap_or(1.0);
        let level = self.edge_share * rule.kernel_at(side * f64::MIN_POSITIVE);
        if level >= 0.0 {
            return Err("the kernel has no dip".into());
        }
        Ok(edge(0.0, 10.0 * rule.widths_ms()[0], |lag| rule.kernel_at(side * lag) > level))
    }

    fn band_edge(&self, rule: &Rule, peak_hz: f64, outside_hz: f64) -> Result<f64, String> {
        let is_outside = |hz| rule.response(hz) < self.edge_share * rule.response(peak_hz);
        if !is_outside(outside_hz) {
            return Err("G stays above the edge's level".into());
        }
        Ok(edge(peak_hz, outside_hz, is_outside))
    }
}

fn peak_frequency(rule: &Rule) -> Result<f64, String> {
    let grid: Vec<f64> = logarithmic(SEARCHED_HZ.0, SEARCHED_HZ.1, 1000).collect();
    let around = grid.windows(3).max_by(|a, b| rule.response(a[1]).total_cmp(&rule.response(b[1])));
    match around {
        Some(&[below, best, above])
            if rule.response(best) > rule.response(0.0).max(0.0) + 1e-12 =>
        {
            Ok(edge(below, above, |hz| rule.response(hz * 1.0001) < rule.response(hz / 1.0001)))
        }
        _ => Err("G has no positive peak above 0 Hz".into()),
    }
}

fn edge(false_at: f64, true_at: f64, holds: impl Fn(f64) -> bool) -> f64 {
    bisect(false_at, true_at, 0.0, |x| Ok(holds(x))).expect("the condition cannot fail")
}

fn draw(rule: &Rule) -> (Vec<Table>, Figure) {
    let published = |kernel| Rule { form: Form::Spike, kernel, ..*rule };
    let curves = [
        ("this", "This kernel", Style::Line, *rule),
        ("slice", "Slice kernel", Style::Dashed, published(Kernel::SLICE)),
        ("vor", "VOR kernel", Style::Dashed, published(Kernel::VOR)),
    ];
    let is_same = |other: Rule| rule.form != Form::OnlineTraces && rule.kernel == other.kernel;
    let [narrow, wide] = rule.widths_ms();
    // Cubic spacing gives the narrow dip its share of the points.
    let lags = evenly(-1.0, 1.0, 401).map(|x| (2.5 * wide).max(500.0) * x.powi(3));
    let hz = logarithmic((17.5 / wide).min(0.05), (580.0 / narrow).max(50.0), 300);
    let mut kernels = Table::new("kernel", "K against lag").with("lag_ms", "ms", lags.clone());
    let mut responses =
        Table::new("response", "G against frequency").with("frequency_hz", "Hz", hz.clone());
    let mut left = Panel::new("Purkinje time − vestibular time (ms)", "Kernel K (1/s)");
    let mut right = Panel::new(Axis::log("Frequency (Hz)"), RESPONSE_AXIS);
    for (index, (column, label, style, rule)) in curves.into_iter().enumerate() {
        kernels = kernels.with(column, "1/s", lags.clone().map(|lag| rule.kernel_at(lag)));
        responses = responses.with(column, "", hz.clone().map(|hz| rule.response(hz)));
        let layer = |table, x| {
            let layer = Layer::new(style.clone(), table, x, column);
            layer.labelled(label).coloured(Colour::Palette(index))
        };
        if index > 0 && is_same(rule) {
            continue;
        }
        left = left.layer(layer("kernel", "lag_ms"));
        right = right.layer(layer("response", "frequency_hz"));
    }
    let caption = "K is the change that one pair of spikes makes, and is negative for depression. G is \
                   how strongly inputs that are modulated in phase depress the synapse.";
    let figure = Figure::new("kernel", "The kernel and its frequency response", caption);
    (vec![kernels, responses], figure.panel(left).panel(right).per_row(2))
}
