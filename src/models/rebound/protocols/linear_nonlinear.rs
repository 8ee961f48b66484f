//! The lock as a linear filter and an exponential (Fig 8).

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{ISI, ReboundExperiment, TIME, checked, maybe, titled};
use crate::error::{BadKey, Result};
use crate::models::rebound::key::smooth_step;
use crate::numerics::{ascending, bisect, evenly};
use crate::results::{Figure, Layer, Measure, Panel, Results, Style, Table};
use crate::text::{number_in_name, readable_number};

/// The name of the table of the response against the ISI.
pub(super) const CURVE: &str = "linear_nonlinear";
const CURVE_POINTS: usize = 121;
/// Key and filter are smooth, so that sums at this step give the response within 0.001.
const STEP_MS: f64 = 0.25;
const EDGE_MS: f64 = 10.0;

/// The linear-nonlinear model, which the protocol `isi_curve` draws too.
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
pub(super) struct Settings {
    /// The output is exp(gain·x), where x is the filtered key.
    #[schemars(range(min = 0, max = 100))]
    gain: f64,
    /// Length of each of the filter's two lobes.
    #[schemars(range(min = 1, max = 100))]
    lobe_ms: f64,
    /// Height of the later, positive lobe. The earlier has −1.
    #[schemars(range(min = 0, max = 100))]
    late_lobe: f64,
    /// At this ISI the filtered key peaks at a size of 1, and the response is 1.
    #[schemars(range(min = -10_000, max = 10_000))]
    reference_isi_ms: f64,
}

impl Default for Settings {
    fn default() -> Self {
        Self { gain: 12.0, lobe_ms: 20.0, late_lobe: 2.0 / 3.0, reference_isi_ms: 200.0 }
    }
}

pub(super) struct Model<'a> {
    experiment: &'a ReboundExperiment,
    /// F at every step from 0.
    filter: Vec<f64>,
    /// Z.
    scale_hz_ms: f64,
    /// The highest x at the reference ISI.
    reference_peak: f64,
}

fn highest(values: impl IntoIterator<Item = f64>) -> f64 {
    values.into_iter().fold(0.0, f64::max)
}

fn times_ms(count: usize) -> impl Iterator<Item = f64> {
    (0..count).map(|step| step as f64 * STEP_MS)
}

impl<'a> Model<'a> {
    pub fn new(experiment: &'a ReboundExperiment) -> Result<Self, BadKey> {
        let Settings { lobe_ms, late_lobe, reference_isi_ms, .. } = experiment.linear_nonlinear;
        let edge = |t: f64, lobes: f64| smooth_step((t - lobes * lobe_ms) / EDGE_MS - 1.0);
        let filter = times_ms(((2.0 * lobe_ms + EDGE_MS) / STEP_MS) as usize + 1)
            .map(|t| edge(t, 1.0) - edge(t, 0.0) + late_lobe * (edge(t, 1.0) - edge(t, 2.0)));
        let unscaled =
            Self { experiment, filter: filter.collect(), scale_hz_ms: 1.0, reference_peak: 0.0 };
        let x = unscaled.filtered(reference_isi_ms);
        let scale_hz_ms = highest(x.iter().map(|x| x.abs()));
        if scale_hz_ms < 1e-6 {
            let problem = "the rate never leaves baseline at the reference ISI, so the filter has \
                           no scale; give a rate other than purkinje.baseline_hz";
            return Err(BadKey::new("purkinje.peak_hz", problem));
        }
        Ok(Self { scale_hz_ms, reference_peak: highest(x) / scale_hz_ms, ..unscaled })
    }

    /// x at every step from 0.
    fn filtered(&self, isi_ms: f64) -> Vec<f64> {
        let parameters = &self.experiment.parameters;
        let key = self.experiment.key(parameters, isi_ms);
        let steps = (key.end_ms() / STEP_MS) as usize + 1;
        let mut x = vec![0.0; steps + self.filter.len()];
        for (step, t) in times_ms(steps).enumerate() {
            let excess_hz = key.purkinje_hz(t) - parameters.purkinje.synapse.baseline_hz;
            let weight = excess_hz * STEP_MS / self.scale_hz_ms;
            x[step..].iter_mut().zip(&self.filter).for_each(|(x, filter)| *x += weight * filter);
        }
        x
    }

    /// M, over its highest at the reference ISI.
    fn output(&self, x: f64) -> f64 {
        (self.experiment.linear_nonlinear.gain * (x - self.reference_peak)).exp()
    }

    fn response(&self, isi_ms: f64) -> f64 {
        self.output(highest(self.filtered(isi_ms)))
    }

    /// The response over the range of these ISIs, which are in order.
    pub fn curve(&self, isis_ms: &[f64]) -> Table {
        let isis_ms = evenly(isis_ms[0], isis_ms[isis_ms.len() - 1], CURVE_POINTS);
        Table::new(CURVE, "The linear-nonlinear model's response")
            .with("isi_ms", "ms", isis_ms.clone())
            .with("response", "", isis_ms.map(|isi_ms| self.response(isi_ms)))
    }
}

pub(super) fn run(experiment: &ReboundExperiment) -> Result<Results> {
    let model = checked(Model::new(experiment))?;
    let isis_ms = ascending(&experiment.isis_ms);
    let is_high = |isi_ms: f64| model.response(isi_ms) >= 0.5;
    let rise = isis_ms.array_windows().find(|[a, b]| !is_high(*a) && is_high(*b));
    let half_ms =
        rise.map(|&[a, b]| bisect(a, b, 0.01, |isi_ms| Ok(is_high(isi_ms)))).transpose()?;
    let no_rise = "the response does not rise through 0.5 at the listed ISIs";
    let mut measures = vec![
        maybe("half_response_isi_ms", half_ms, "ms", "ISI at which the response is 0.5", no_rise)
            .key(),
        Measure::new("response", model.response(experiment.isi_ms), "", "Response at isi_ms").key(),
        Measure::new("filter_scale_hz_ms", model.scale_hz_ms, "Hz·ms", "The filter's scale, Z"),
    ];
    measures.extend(isis_ms.iter().map(|&isi_ms| {
        let name = format!("response_isi_{}", number_in_name(isi_ms));
        Measure::new(name, model.response(isi_ms), "", format!("Response at ISI {isi_ms} ms"))
    }));
    let headline = half_ms.map_or(
        "The filter's response has no threshold among the listed ISIs.".into(),
        |isi_ms| {
            format!(
                "The filter's response reaches half at an ISI of {} ms.",
                readable_number(isi_ms)
            )
        },
    );
    let x = model.filtered(experiment.isi_ms);
    let stride = x.len().div_ceil(1200);
    let trace = Table::new("trace", "The filtered key and the output at isi_ms")
        .with("time_ms", "ms", times_ms(x.len()).step_by(stride))
        .with("filtered", "", x.iter().step_by(stride).copied())
        .with("output", "", x.iter().step_by(stride).map(|&x| model.output(x)));
    let filter = Table::new("filter", "The linear filter")
        .with("lag_ms", "ms", times_ms(model.filter.len()))
        .with("weight", "", model.filter.iter().copied());
    let tables = vec![filter, trace, model.curve(&isis_ms)];
    Ok(Results { headline, measures, tables, figures: vec![figure(experiment)] })
}

fn figure(experiment: &ReboundExperiment) -> Figure {
    let line = |table, x, y| Layer::new(Style::Line, table, x, y);
    let in_time = |label, y| {
        experiment.with_stimuli(Panel::new(TIME, label).layer(line("trace", "time_ms", y)))
    };
    let caption = "The filter, the Purkinje rate after it and after the exponential, and the highest \
                   output against the ISI.";
    Figure::new(CURVE, titled("The linear-nonlinear lock", "Fig. 8"), caption)
        .panel(Panel::new("Lag (ms)", "Filter F").layer(line("filter", "lag_ms", "weight")))
        .panel(in_time("Filtered key x", "filtered"))
        .panel(in_time("Output", "output"))
        .panel(Panel::new(ISI, "Response").layer(line(CURVE, "isi_ms", "response")))
        .per_row(2)
}
