//! The eye's gain against the frequency at which it is tested, beside that of monkeys.

use crate::models::network::measures::Zones;
use crate::models::network::outcome::figures::{MOST_CURVES, Tables, keep};
use crate::models::network::outcome::{Run, View};
use crate::results::{Axis, Colour, Figure, Layer, Panel, Style, Table};

/// Ramachandran & Lisberger (2005), as tabulated in the repository hpay/VOR-model-Payne.
const MONKEY_HZ: [f64; 5] = [0.5, 2.0, 5.0, 10.0, 20.0];
const MONKEY_GAINS: [(&str, &str, [f64; 5]); 3] = [
    ("normal", "normal", [0.96, 0.95, 0.92, 0.96, 0.94]),
    ("gain_up", "after gain-up", [1.66, 1.65, 1.59, 1.56, 1.18]),
    ("gain_down", "after gain-down", [0.43, 0.45, 0.51, 0.60, 0.80]),
];

/// A curve for each phase that is taught, through the probes that follow it.
pub(super) fn figure(run: Run, kept: &Zones, tables: &mut Tables) -> Option<Figure> {
    let views = Vec::from_iter(run.ends().filter(|view| view.vor().is_some()));
    let lessons = views.chunk_by(|_, next| !next.stage.phase.learn).filter_map(|lesson| {
        let probes = lesson[1..].iter().filter(|view| view.stage.is_probe_without(&[]));
        let points =
            by_frequency(probes.chain(&lesson[..1]), |view| Some(view.eye(kept).amplitude()));
        (lesson[0].stage.is_taught() && points.len() > 1).then_some((lesson[0], points))
    });
    let lessons = Vec::from_iter(lessons.take(MOST_CURVES));
    lessons.first()?;

    let mut curve = |name: String, points: &[(f64, f64)]| {
        let table = Table::new(name, "The eye's gain")
            .with("frequency_hz", "Hz", points.iter().map(|point| point.0))
            .with("eye_gain", "", points.iter().map(|point| point.1));
        Layer::new(Style::LineAndPoints, &keep(tables, table), "frequency_hz", "eye_gain")
    };
    let untrained =
        by_frequency(views.iter(), |view| Some(view.untrained_eye(kept).ok()?.amplitude()));
    let highest =
        lessons.iter().flat_map(|lesson| &lesson.1).map(|point| point.1).fold(1.66, f64::max);
    let axes = Panel::new(Axis::log("Frequency (Hz)"), Axis::between("Gain", 0.0, 1.1 * highest));
    let mut model = axes.clone().titled("The model");
    if !untrained.is_empty() {
        let layer = curve("eye_gain_by_frequency_untrained".into(), &untrained);
        model.layers.push(layer.labelled("untrained").coloured(Colour::Neutral));
    }
    for (rank, (view, points)) in lessons.iter().enumerate() {
        let layer = curve(format!("eye_gain_by_frequency_after_{}", view.stage.prefix), points);
        let label = format!("trained to {}", view.vor()?.target_gain);
        model.layers.push(layer.labelled(label).coloured(Colour::nth(rank, lessons.len())));
    }
    let mut monkeys = axes.titled("Monkeys");
    let colours = [Colour::Neutral, Colour::Palette(0), Colour::Palette(1)];
    for ((name, label, gains), colour) in MONKEY_GAINS.into_iter().zip(colours) {
        let points = Vec::from_iter(MONKEY_HZ.into_iter().zip(gains));
        let layer = curve(format!("monkey_gain_{name}"), &points);
        monkeys.layers.push(layer.labelled(label).coloured(colour));
    }
    let caption = "The model learns at one frequency and is tested with its weights frozen. The \
                   monkeys (Ramachandran & Lisberger 2005) wore lenses through their own natural \
                   movements, and have a brainstem pathway that makes up for the eye's lag, which \
                   the model lacks. They are shown for comparison, not as a check.";
    let figure = Figure::new("eye_frequency", "Gain against frequency", caption);
    Some(figure.per_row(2).panel(model).panel(monkeys))
}

/// By rising frequency, with the first view of each.
fn by_frequency<'a>(
    views: impl Iterator<Item = &'a View<'a>>,
    gain: impl Fn(View<'a>) -> Option<f64>,
) -> Vec<(f64, f64)> {
    let mut points = Vec::from_iter(views.filter_map(|&view| Some((view.head_hz(), gain(view)?))));
    points.sort_by(|a, b| a.0.total_cmp(&b.0));
    points.dedup_by_key(|point| point.0);
    points
}
