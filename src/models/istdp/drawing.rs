//! Tables, figures and measures that several protocols share.

use super::course::{Course, Span};
use super::kernel::MS_PER_S;
use super::pairs::neighbours;
use super::rule::Rule;
use super::spikes::{Inputs, Spike};
use crate::numerics::evenly;
use crate::results::{Axis, Colour, Figure, Layer, Mark, Measure, Panel, Results, Style, Table};
use crate::text::readable_number;

pub(super) const PAIR_SUM_AXIS: &str = "Sum over pairs D (1/s)";
pub(super) const RESPONSE_AXIS: &str = "Frequency response G";

const RASTER_SPIKES: usize = 150;
const HISTOGRAM_SPIKES: usize = 10_000;
const HISTOGRAM_BINS: usize = 81;
const MOST_RUNS_DRAWN: usize = 10;

/// A number as part of a measure's name: `minus_0p1`.
pub(super) fn in_name(number: f64) -> String {
    (number + 0.0).to_string().replace('-', "minus_").replace('.', "p")
}

pub(super) fn logarithmic(from: f64, to: f64, count: usize) -> impl Iterator<Item = f64> + Clone {
    evenly(from.ln(), to.ln(), count).map(f64::exp)
}

pub(super) fn percent_change(rule: &Rule, weight: f64) -> Result<f64, String> {
    match rule.weight.initial {
        0.0 => Err("the weight starts at 0".into()),
        initial => Ok(100.0 * (weight - initial) / initial),
    }
}

/// Where a run left the weight. `prefix` begins each name.
pub(super) fn weight_measures(prefix: &str, rule: &Rule, course: &Course) -> [Measure; 4] {
    let name = |name: &str| format!("{prefix}{name}");
    let weight = course.weight();
    [
        Measure::new(name("pair_sum"), course.pair_sum(), "1/s", "Sum of K over all pairs, D"),
        Measure::new(name("weight_change"), weight - rule.weight.initial, "", "Change of weight"),
        Measure::or_missing(
            name("change_percent"),
            percent_change(rule, weight),
            "%",
            "Change of weight",
        ),
        Measure::new(name("final_weight"), weight, "", "Weight at the end"),
    ]
}

/// Axes for the weight against time, with whichever of its bounds the run came near.
pub(super) fn weight_panel<'a>(
    rule: &Rule,
    courses: impl IntoIterator<Item = &'a Course>,
) -> Panel {
    let panel = Panel::new("Time (s)", "Weight w");
    let weights = courses.into_iter().flat_map(|course| course.weights.iter().copied());
    let lowest = weights.fold(f64::INFINITY, f64::min);
    match rule.floor() {
        Some(y) if lowest <= y.midpoint(rule.weight.initial) => {
            panel.mark(Mark::Horizontal { y, label: "floor".into() })
        }
        _ if rule.weight.saturating => {
            panel.mark(Mark::Horizontal { y: 1.0, label: "ceiling".into() })
        }
        _ => panel,
    }
}

/// Adds D and w against time: their mean, over the first few courses if there are several.
pub(super) fn add_courses(results: &mut Results, rule: &Rule, span: Span, courses: &[Course]) {
    let mean = Course::mean_of(courses);
    let mut table = Table::new("course", "The sum over pairs and the weight against time")
        .with("time_s", "s", span.times_s())
        .with("pair_sum", "1/s", mean.pair_sums.clone())
        .with("weight", "", mean.weights.clone());
    let line = |column: &str| Layer::new(Style::Line, "course", "time_s", column);
    let mut sums = Panel::new("Time (s)", PAIR_SUM_AXIS);
    let mut caption = "Negative D is depression.".to_owned();
    if courses.len() > 1 {
        for (index, course) in courses.iter().take(MOST_RUNS_DRAWN).enumerate() {
            let column = format!("pair_sum_{}", index + 1);
            sums = sums.layer(line(&column).coloured(Colour::Palette(0)));
            table = table.with(column, "1/s", course.pair_sums.clone());
        }
        caption += &format!(
            " The dark line is the mean of {}; up to {MOST_RUNS_DRAWN} are drawn singly.",
            courses.len()
        );
    }
    results.tables.push(table);
    results.figures.push(
        Figure::new("course", "The change against time", caption)
            .panel(sums.layer(line("pair_sum").coloured(Colour::Neutral)))
            .panel(weight_panel(rule, [&mean]).layer(line("weight").coloured(Colour::Neutral)))
            .per_row(2),
    );
}

/// Adds the trains' first spikes and the histogram of their lags.
pub(super) fn add_trains(results: &mut Results, rule: &Rule, inputs: Inputs) {
    let reach_ms = 2.0 * rule.widths_ms()[1];
    let vestibular: Vec<Spike> = inputs.vestibular.take(HISTOGRAM_SPIKES).collect();
    let last_ms = vestibular.last().map_or(f64::INFINITY, |spike| spike.time_ms + reach_ms);
    let mut index = 0;
    let wanted = |spike: &Spike| {
        index += 1;
        spike.time_ms <= last_ms || index <= RASTER_SPIKES
    };
    let purkinje: Vec<Spike> =
        inputs.purkinje.take_while(wanted).take(100 * HISTOGRAM_SPIKES).collect();

    let names = vec!["Vestibular".into(), "Purkinje".into()];
    let rows = Axis { range: Some((-0.5, 1.5)), categories: names, .."".into() };
    let mut raster = Panel::new("Time (s)", rows);
    let trains = [("vestibular_spikes", &vestibular), ("purkinje_spikes", &purkinje)];
    let ends = trains.iter().filter_map(|(_, train)| train.get(RASTER_SPIKES));
    let end_ms = ends.fold(f64::INFINITY, |end, spike| spike.time_ms.min(end));
    for (row, (name, train)) in trains.into_iter().enumerate() {
        let shown = &train[..train.partition_point(|spike| spike.time_ms < end_ms)];
        raster = raster.layer(Layer::new(Style::Raster, name, "time_s", "row"));
        results.tables.push(
            Table::new(name, "The train's first spikes")
                .with("time_s", "s", shown.iter().map(|spike| spike.time_ms / MS_PER_S))
                .with("row", "", shown.iter().map(|_| row as f64)),
        );
    }
    let histogram = lag_histogram(&vestibular, &purkinje, reach_ms);
    let pairs = &histogram.columns[1].values;
    let (mean, at_zero) = (pairs.iter().sum::<f64>() / pairs.len() as f64, pairs[pairs.len() / 2]);
    let lags = Panel::new("Purkinje time − vestibular time (ms)", "Pairs")
        .mark(Mark::Horizontal { y: mean, label: "mean; K = 0".into() })
        .layer(
            Layer::new(Style::Bars, "lags", "lag_ms", "pairs")
                .labelled("pairs")
                .coloured(Colour::Palette(5)),
        )
        .layer(
            Layer::new(Style::Line, "lags_kernel", "lag_ms", "drawn")
                .labelled("kernel K, rescaled")
                .coloured(Colour::Neutral),
        );
    let caption = format!(
        "The first spikes of both inputs, and the lags of the pairs of up to {HISTOGRAM_SPIKES} \
         vestibular spikes. D is the sum of the pairs, each weighted by the kernel that is drawn \
         over them. The bin at zero lag has {at_zero} pairs, and the mean bin {}.",
        readable_number(mean)
    );
    results.tables.extend([kernel_over(rule, mean, reach_ms), histogram]);
    let title = "The two inputs and their lags (Menzies et al., Fig. 9D)";
    results.figures.push(Figure::new("trains", title, caption).panel(raster).panel(lags));
}

/// The kernel, scaled to lie over a histogram whose mean is `level`.
fn kernel_over(rule: &Rule, level: f64, reach_ms: f64) -> Table {
    // Cubic spacing gives the narrow dip its share of the points.
    let lags = evenly(-1.0, 1.0, 401).map(|x| reach_ms * x.powi(3));
    let kernel = lags.clone().map(|lag| rule.kernel_at(lag));
    let largest = kernel.clone().map(f64::abs).fold(f64::MIN_POSITIVE, f64::max);
    Table::new("lags_kernel", "The kernel, and the same as it is drawn over the lags")
        .with("lag_ms", "ms", lags)
        .with("kernel", "1/s", kernel.clone())
        .with("drawn", "", kernel.map(|value| level * (1.0 + 0.9 * value / largest)))
}

fn lag_histogram(vestibular: &[Spike], purkinje: &[Spike], reach_ms: f64) -> Table {
    let width = 2.0 * reach_ms / (HISTOGRAM_BINS - 1) as f64;
    let edge = reach_ms + width / 2.0;
    let mut pairs = [0.0; HISTOGRAM_BINS];
    for (spike, mut near) in neighbours(vestibular, purkinje, edge) {
        // By search, so that dense trains cost no more than sparse ones.
        for (bin, count) in pairs.iter_mut().enumerate() {
            let end_ms = spike.time_ms - edge + (bin + 1) as f64 * width;
            let inside = near.partition_point(|other| other.time_ms < end_ms);
            *count += inside as f64;
            near = &near[inside..];
        }
    }
    Table::new("lags", "Pairs of spikes by lag")
        .with("lag_ms", "ms", evenly(-reach_ms, reach_ms, HISTOGRAM_BINS))
        .with("pairs", "", pairs)
}
