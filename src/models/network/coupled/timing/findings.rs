//! The time, depth and width of both theories' pauses, side by side.

use super::{Answer, Answers, MS_PER_S};
use crate::models::network::coupled::lesson::{ISI, Lesson, MOST_DRAWN, TIME, in_words};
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

impl Answer {
    /// NaN if there is no pause.
    fn features(&self) -> [f64; 3] {
        self.pause.map_or([f64::NAN; 3], |pause| {
            [MS_PER_S * pause.time_s, self.rest - pause.lowest, MS_PER_S * pause.width_s]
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
            by_isi =
                by_isi.with(name, unit, answers.iter().map(|of| of[at][1].features()[feature]));
        }
    }
    let mut tables = vec![by_isi];
    let figures = vec![against_isi(), traces(lessons, answers, &mut tables)];
    let measures = lessons.iter().zip(answers).flat_map(|(lesson, of)| measures(lesson, of));
    Results { headline: headline(lessons, answers), measures: measures.collect(), tables, figures }
}

fn headline(lessons: &[Lesson], answers: &[Answers]) -> String {
    let [network, mglur] = [0, 1].map(|theory| {
        let word = |of: &Answers| match of[theory][1].pause {
            Some(pause) => format!("{:.0}", MS_PER_S * pause.time_s),
            None => "none".into(),
        };
        in_words(answers.iter().take(MOST_DRAWN).map(word))
    });
    format!(
        "Trained at ISIs of {} ms, the granular network's pause is deepest at {network} ms, and \
         the mGluR cell's at {mglur} ms.",
        in_words(lessons.iter().take(MOST_DRAWN).map(|lesson| lesson.isi_ms.to_string())),
    )
}

fn measures(lesson: &Lesson, answers: &Answers) -> Vec<Measure> {
    let mut measures = Vec::new();
    for (theory, sides) in THEORIES.iter().zip(answers) {
        for (answer, side, note) in [(&sides[1], "", ""), (&sides[0], "untrained_", ", untrained")]
        {
            for ((name, unit, label), value) in theory.features().into_iter().zip(answer.features())
            {
                let value = answer.pause.map(|_| value).ok_or_else(|| "there is no dip".into());
                let measure =
                    lesson.measure(&format!("{side}{name}"), value, unit, &(label + note));
                measures.push(Measure { key: side.is_empty() && name.contains("time"), ..measure });
            }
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
    let caption = "A pause is the deepest dip after the CS's onset. Its depth is below the level \
                   before the CS, and its width is taken at half its prominence.";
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
        let mut line = |name: &str, answer: &Answer| {
            let (trace, name) = (answer.trace.thinned(), format!("pause_{}_{name}", theory.name));
            let layer = Layer::new(Style::Line, &name, "time_ms", "value");
            let table = Table::new(name, format!("{} of the {}", theory.quantity, theory.label))
                .with("time_ms", "ms", trace.times_s().map(|time_s| MS_PER_S * time_s));
            tables.push(table.with("value", theory.unit, trace.values));
            layer
        };
        let untrained = line("untrained", &answers[0][at][0]);
        panel.layers.push(untrained.labelled("untrained").coloured(Colour::Neutral));
        for (rank, (lesson, of)) in lessons.iter().zip(answers).take(MOST_DRAWN).enumerate() {
            let trained = line(&format!("after_{}", lesson.taught.stage.prefix), &of[at][1]);
            let colour = Colour::Ramp(rank as f64 / lessons.len().min(MOST_DRAWN) as f64);
            panel
                .layers
                .push(trained.labelled(format!("ISI {} ms", lesson.isi_ms)).coloured(colour));
        }
        figure.panels.push(panel);
    }
    figure.averaged_in_sweeps()
}
