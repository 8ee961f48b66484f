//! The time, depth and width of both theories' pauses, side by side.

use super::{Answers, MS_PER_S};
use crate::models::network::coupled::lesson::{
    ISI, Lesson, MOST_DRAWN, TIME, span_in_words, training_in_words,
};
use crate::numerics::Trace;
use crate::results::{Axis, Colour, Figure, Layer, Measure, Panel, Results, Style, Table};

const BY_ISI: &str = "pauses_by_isi";

struct Theory {
    name: &'static str,
    label: &'static str,
    /// Of what dips.
    quantity: &'static str,
    unit: &'static str,
}

/// In the order of `Answers`.
const THEORIES: [Theory; 2] = [
    Theory { name: "network", label: "granular network", quantity: "Purkinje rate", unit: "Hz" },
    Theory { name: "mglur", label: "mGluR cell", quantity: "Potential", unit: "mV" },
];

impl Theory {
    /// The name, unit and label of a pause's time, depth and width.
    fn features(&self) -> [(String, &str, String); 3] {
        [("time", "ms"), ("depth", self.unit), ("width", "ms")].map(|(feature, unit)| {
            let name = format!("{}_pause_{feature}_{}", self.name, unit.to_lowercase());
            (name, unit, format!("Pause of the {}: {feature}", self.label))
        })
    }
}

pub(super) fn of(lessons: &[Lesson], answers: &[Answers]) -> Results {
    let mut by_isi = Table::new(BY_ISI, "Each theory's pause after each phase of training").with(
        "isi_ms",
        "ms",
        lessons.iter().map(|lesson| lesson.isi_ms),
    );
    for (at, theory) in THEORIES.iter().enumerate() {
        for (feature, (name, unit, _)) in theory.features().into_iter().enumerate() {
            by_isi = by_isi.with(
                name,
                unit,
                answers.iter().map(|of| of[at].pause.map_or(f64::NAN, |pause| pause[feature])),
            );
        }
    }
    let mut tables = vec![by_isi];
    let figures = vec![against_isi(), traces(lessons, answers, &mut tables)];
    let measures = lessons.iter().zip(answers).flat_map(|(lesson, of)| measures(lesson, of));
    Results { headline: headline(lessons, answers), measures: measures.collect(), tables, figures }
}

fn headline(lessons: &[Lesson], answers: &[Answers]) -> String {
    let [network, mglur] = [0, 1].map(|theory| {
        let paused =
            lessons.iter().zip(answers).filter_map(|(l, of)| Some((l, of[theory].pause?[0])));
        let label = THEORIES[theory].label;
        let Some(times) = span_in_words(paused.clone().map(|(_, time_ms)| time_ms), "ms") else {
            return format!("the {label} makes no pause");
        };
        let errors = paused.clone().map(|(lesson, time_ms)| (time_ms - lesson.isi_ms).abs());
        let count = match paused.count() {
            all if all == lessons.len() => String::new(),
            some => format!(" after {some} of the {}", lessons.len()),
        };
        let error = errors.fold(0.0, f64::max);
        format!("the {label} pauses{count}, at {times} and at most {error:.0} ms from the US")
    });
    format!("{}, {network}; {mglur}.", training_in_words(lessons))
}

fn measures(lesson: &Lesson, answers: &Answers) -> Vec<Measure> {
    let mut measures = Vec::new();
    for (theory, answer) in THEORIES.iter().zip(answers) {
        for (feature, (name, unit, label)) in theory.features().into_iter().enumerate() {
            let value =
                answer.pause.map(|all| all[feature]).ok_or_else(|| "there is no dip".into());
            measures
                .push(Measure { key: feature == 0, ..lesson.measure(&name, value, unit, &label) });
        }
    }
    measures
}

fn against_isi() -> Figure {
    let curve = |theory: usize, feature: usize| {
        let column = &THEORIES[theory].features()[feature].0;
        Layer::new(Style::LineAndPoints, BY_ISI, "isi_ms", column)
            .labelled(THEORIES[theory].label)
            .coloured(Colour::Palette(theory))
    };
    let both = |y, feature| Panel::new(ISI, y).layer(curve(0, feature)).layer(curve(1, feature));
    let depth = |theory: usize| {
        Panel::new(ISI, &*format!("Depth ({})", THEORIES[theory].unit)).layer(curve(theory, 1))
    };
    let us = Layer::new(Style::Dashed, BY_ISI, "isi_ms", "isi_ms").coloured(Colour::Neutral);
    let caption = "The network's pause is the deepest fall of its rate below the untrained rate, and \
                   the cell's is the deepest dip below rest. Widths are at half prominence.";
    Figure::new("timing", "Two theories of timing", caption)
        .panel(both("Time of the pause (ms)", 0).layer(us.labelled("US due")))
        .panel(both("Width (ms)", 2))
        .panel(depth(0))
        .panel(depth(1))
        .per_row(2)
        .averaged_in_sweeps()
}

fn traces(lessons: &[Lesson], answers: &[Answers], tables: &mut Vec<Table>) -> Figure {
    let caption = "The answer to the CS after training at each ISI. The network's is the mean over \
                   its cells and trials, in a sliding window.";
    let mut figure = Figure::new("pauses", "The learned pauses", caption).per_row(2);
    let end_ms = lessons.iter().map(|lesson| lesson.trial_ms() - lesson.cs.start).max();
    for (at, theory) in THEORIES.iter().enumerate() {
        let x = Axis::between(TIME, 0.0, end_ms.unwrap_or(1) as f64);
        let mut panel =
            Panel::new(x, &*format!("{} ({})", theory.quantity, theory.unit)).titled(theory.label);
        let mut line = |name: &str, trace: &Trace| {
            let (trace, name) = (trace.thinned(), format!("pause_{}_{name}", theory.name));
            let layer = Layer::new(Style::Line, &name, "time_ms", "value");
            let table = Table::new(name, format!("{} of the {}", theory.quantity, theory.label))
                .with("time_ms", "ms", trace.times_s().map(|time_s| MS_PER_S * time_s));
            tables.push(table.with("value", theory.unit, trace.values));
            layer
        };
        let untrained = line("untrained", &answers[0][at].untrained);
        panel.layers.push(untrained.labelled("untrained").coloured(Colour::Neutral));
        for (rank, (lesson, of)) in lessons.iter().zip(answers).take(MOST_DRAWN).enumerate() {
            let trained = line(&format!("after_{}", lesson.taught.stage.prefix), &of[at].trained);
            let colour = Colour::Ramp(rank as f64 / lessons.len().min(MOST_DRAWN) as f64);
            panel
                .layers
                .push(trained.labelled(format!("ISI {} ms", lesson.isi_ms)).coloured(colour));
        }
        figure.panels.push(panel);
    }
    figure.averaged_in_sweeps()
}
