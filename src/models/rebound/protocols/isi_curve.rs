//! The amplitude and the chance of a calcium spike against the ISI (Figs 4A and 5).

use rayon::prelude::*;

use super::{
    ISI, Input, ReboundExperiment, Sample, TIME, VOLTAGE, checked, linear_nonlinear, maybe,
    probability, titled, trace_table,
};
use crate::error::Result;
use crate::experiment::Context;
use crate::experiment::Tally;
use crate::models::rebound::Neuron;
use crate::numerics::{ascending, bisect};
use crate::results::{Colour, Figure, Layer, Measure, Panel, Results, Style, Table};
use crate::text::{number_in_name, readable_number};

/// The search for the shortest ISI narrows the gap between two of the list this many times.
const HALVINGS: usize = 16;
const MOST_TRACES: usize = 10;
const TRACE_POINTS: usize = 400;

struct Point {
    isi_ms: f64,
    amplitude_mv: f64,
    amplitude_sd_mv: f64,
    probability: f64,
    /// Of the first trial.
    trace: Vec<Sample>,
}

pub(super) fn run(experiment: &ReboundExperiment, context: &Context) -> Result<Results> {
    let neuron = checked(Neuron::new(&experiment.parameters))?;
    let isis_ms = ascending(&experiment.isis_ms);
    let point = |isi_ms: f64, tally: &Tally| -> Result<Point> {
        let key = experiment.key(&experiment.parameters, isi_ms);
        let mut responses = experiment.respond(&neuron, &key, TRACE_POINTS, context, tally)?;
        Ok(Point {
            isi_ms,
            amplitude_mv: experiment.mean_amplitude_mv(&responses),
            amplitude_sd_mv: experiment.amplitude_mv(&responses).deviation().unwrap_or(0.0),
            probability: probability(&responses),
            trace: responses.swap_remove(0).trace,
        })
    };
    let tally = Tally::new(context, isis_ms.len() * experiment.trial_count(), "trial");
    let points: Vec<Point> =
        isis_ms.par_iter().map(|&isi_ms| point(isi_ms, &tally)).collect::<Result<_>>()?;

    let rise = crossing(&points, 0.5, |point| point.probability);
    let shortest_ms = match (rise, &experiment.input) {
        (Some((below, above, _)), Input::Mean) => {
            let tally = Tally::new(context, HALVINGS, "search step");
            let precision_ms = 1.5 * (above - below) / f64::from(1 << HALVINGS);
            Some(bisect(below, above, precision_ms, |isi| {
                Ok(point(isi, &tally)?.probability > 0.0)
            })?)
        }
        _ => rise.map(|(_, _, between)| between),
    };
    let largest_mv = points.iter().map(|point| point.amplitude_mv).fold(f64::MIN, f64::max);
    let half_ms =
        crossing(&points, largest_mv / 2.0, |point| point.amplitude_mv).map(|found| found.2);
    let headline = match (shortest_ms.map(readable_number), half_ms.map(readable_number)) {
        (Some(isi), _) => {
            format!("A calcium spike is more likely than not from an ISI of {isi} ms.")
        }
        (None, Some(isi)) => format!(
            "The rebound grows to {} mV, and is half that at an ISI of {isi} ms.",
            readable_number(largest_mv)
        ),
        (None, None) => format!("The rebound is at most {} mV.", readable_number(largest_mv)),
    };
    let no_rise = "no listed ISI falls short of it while a longer one reaches it";
    let mut measures = vec![
        Measure::new("largest_amplitude_mv", largest_mv, "mV", "Largest amplitude").key(),
        maybe("half_amplitude_isi_ms", half_ms, "ms", "ISI at half that amplitude", no_rise),
        maybe(
            "shortest_spiking_isi_ms",
            shortest_ms,
            "ms",
            "Shortest ISI with even odds of a calcium spike",
            no_rise,
        ),
    ];
    measures[if shortest_ms.is_some() { 2 } else { 1 }].key = true;
    measures.extend(points.iter().flat_map(point_measures));
    let mut tables = vec![table(&points, largest_mv, experiment.trial_count())];
    let filter = linear_nonlinear::Model::new(experiment).ok();
    tables.extend(filter.as_ref().map(|model| model.curve(&isis_ms)));
    let curves = figure(&points, experiment.trial_count() > 1, filter.is_some());
    let figures = vec![curves, traces(&points, &mut tables)];
    Ok(Results { headline, measures, tables, figures })
}

/// The two ISIs between which `value` first rises to `level`, and the ISI interpolated there.
fn crossing(points: &[Point], level: f64, value: fn(&Point) -> f64) -> Option<(f64, f64, f64)> {
    let [below, above] =
        points.array_windows().find(|[a, b]| value(a) < level && value(b) >= level)?;
    let share = (level - value(below)) / (value(above) - value(below));
    Some((below.isi_ms, above.isi_ms, below.isi_ms + share * (above.isi_ms - below.isi_ms)))
}

fn point_measures(point: &Point) -> [Measure; 2] {
    let (isi, at) = (number_in_name(point.isi_ms), format!("at ISI {} ms", point.isi_ms));
    [
        Measure::new(
            format!("amplitude_isi_{isi}_mv"),
            point.amplitude_mv,
            "mV",
            format!("Amplitude {at}"),
        ),
        Measure::new(
            format!("probability_isi_{isi}"),
            point.probability,
            "",
            format!("Chance of a calcium spike {at}"),
        ),
    ]
}

fn table(points: &[Point], largest_mv: f64, trials: usize) -> Table {
    let column = |part: fn(&Point) -> f64| points.iter().map(part);
    let errors = column(|point| point.probability).map(|p| (p * (1.0 - p) / trials as f64).sqrt());
    Table::new("isi_curve", "The response after training at each ISI")
        .with("isi_ms", "ms", column(|point| point.isi_ms))
        .with("amplitude_mv", "mV", column(|point| point.amplitude_mv))
        .with("amplitude_sd_mv", "mV", column(|point| point.amplitude_sd_mv))
        .with("relative_amplitude", "", points.iter().map(|point| point.amplitude_mv / largest_mv))
        .with("probability", "", column(|point| point.probability))
        .with("probability_se", "", errors)
}

fn traces(points: &[Point], tables: &mut Vec<Table>) -> Figure {
    let drawn = Vec::from_iter(points.iter().step_by(points.len().div_ceil(MOST_TRACES)));
    let mut panel = Panel::new(TIME, VOLTAGE);
    for (rank, point) in drawn.iter().enumerate() {
        let name = format!("trace_isi_{}", number_in_name(point.isi_ms));
        let line = Layer::new(Style::Line, &name, "time_ms", "voltage_mv")
            .labelled(format!("ISI {} ms", point.isi_ms))
            .coloured(Colour::Ramp(rank as f64 / (drawn.len() - 1).max(1) as f64));
        panel.layers.push(line);
        tables.push(trace_table(&name, "The cell in the first trial", &point.trace));
    }
    let caption = "The voltage in the first trial after training at some of the ISIs.";
    Figure::new("traces", titled("The voltage at each ISI", "Fig. 4A"), caption).panel(panel)
}

fn figure(points: &[Point], is_random: bool, has_filter: bool) -> Figure {
    let curve = |column, spread| {
        let layer = Layer::new(Style::LineAndPoints, "isi_curve", "isi_ms", column);
        if is_random { layer.spread(spread) } else { layer }
    };
    let cell = if points.iter().any(|point| point.probability > 0.0) {
        curve("probability", "probability_se").labelled("chance of a calcium spike")
    } else {
        Layer { spread: None, ..curve("relative_amplitude", "") }
            .labelled("amplitude over its largest")
    };
    let mut response = Panel::new(ISI, "Response").layer(cell);
    if has_filter {
        let filter = Layer::new(Style::Dashed, linear_nonlinear::CURVE, "isi_ms", "response");
        response =
            response.layer(filter.labelled("linear-nonlinear model").coloured(Colour::Neutral));
    }
    let mut caption = String::from("The highest voltage above rest after training at each ISI.");
    if is_random {
        caption += " The amplitude has its standard deviation, and the chance its standard error.";
    }
    Figure::new("isi_curve", titled("Recall against the ISI", "Fig. 5"), caption)
        .panel(Panel::new(ISI, "Amplitude (mV)").layer(curve("amplitude_mv", "amplitude_sd_mv")))
        .panel(response)
        .per_row(2)
}
