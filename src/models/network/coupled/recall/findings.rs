//! The chance of a rebound against the ISI, and what the cell did in each lesson.

use super::Heard;
use crate::models::network::coupled::lesson::{
    ISI, Lesson, MOST_DRAWN, SIDES, TIME, span_in_words, training_in_words,
};
use crate::models::rebound::{Moments, Sample, probability};
use crate::results::{Axis, Colour, Figure, Layer, Measure, Panel, Results, Style, Table};

const BY_ISI: &str = "rebound_by_isi";

/// Before training, and after.
type Sides = [Option<Heard>; 2];

pub(super) fn of(lessons: &[Lesson], heard: &[Sides]) -> Results {
    let each = || lessons.iter().zip(heard);
    let chances = [0, 1].map(|side| heard.iter().map(move |sides| chance(&sides[side])));
    let percent = |side: usize| {
        let known = chances[side].clone().filter_map(|chance| Some(100.0 * chance.ok()?));
        span_in_words(known, "%").unwrap_or_else(|| "an unknown share".into())
    };
    let mut headline = format!(
        "{}, the network sets off a rebound in {} of trials; untrained, in {}.",
        training_in_words(lessons),
        percent(1),
        percent(0),
    );
    if let Some(times) = span_in_words(heard.iter().filter_map(|s| time_ms(&s[1]).ok()), "ms") {
        headline += &format!(" After training it comes {times} after the CS's onset.");
    }
    let [untrained, trained] = chances.map(|side| side.map(|chance| chance.unwrap_or(f64::NAN)));
    let table = Table::new(BY_ISI, "The rebound cell's answer to each phase of training")
        .with("isi_ms", "ms", lessons.iter().map(|lesson| lesson.isi_ms))
        .with("untrained", "", untrained)
        .with("trained", "", trained)
        .with("rebound_time_ms", "ms", heard.iter().map(|s| time_ms(&s[1]).unwrap_or(f64::NAN)));
    let mut results = Results {
        headline,
        measures: each().flat_map(|(lesson, sides)| measures(lesson, sides)).collect(),
        tables: vec![table],
        figures: vec![against_isi()],
    };
    for (lesson, sides) in each().take(MOST_DRAWN) {
        let figure = traces(lesson, sides, &mut results.tables);
        results.figures.push(figure);
    }
    results
}

fn chance(heard: &Option<Heard>) -> Result<f64, String> {
    let heard = heard.as_ref().ok_or("no Purkinje cell fired before the CS")?;
    Ok(probability(&heard.responses))
}

fn time_ms(heard: &Option<Heard>) -> Result<f64, String> {
    let responses = heard.iter().flat_map(|heard| &heard.responses);
    let times_ms = Moments::of(responses.filter_map(|response| response.response_ms));
    times_ms.mean().ok_or_else(|| "no calcium spike came in the response window".into())
}

fn measures(lesson: &Lesson, [before, after]: &Sides) -> [Measure; 3] {
    [
        lesson.measure("rebound_probability", chance(after), "", "Chance of a rebound").key(),
        lesson.measure("untrained_rebound_probability", chance(before), "", "The same, untrained"),
        lesson.measure("rebound_time_ms", time_ms(after), "ms", "Time of the calcium spike"),
    ]
}

fn against_isi() -> Figure {
    let curve = |column| Layer::new(Style::LineAndPoints, BY_ISI, "isi_ms", column);
    let chances = SIDES.iter().fold(
        Panel::new(ISI, Axis::between("Chance of a rebound", -0.05, 1.05)),
        |panel, &(side, colour)| panel.layer(curve(side).labelled(side).coloured(colour)),
    );
    let us = Layer::new(Style::Dashed, BY_ISI, "isi_ms", "isi_ms").coloured(Colour::Neutral);
    let times = Panel::new(ISI, TIME)
        .layer(curve("rebound_time_ms").labelled("calcium spike").coloured(SIDES[1].1))
        .layer(us.labelled("US due"));
    let caption = "The share of trials in which the network's Purkinje spikes draw a calcium spike \
                   from the rebound cell, and the mean time of that spike after training.";
    let figure = Figure::new("recall", "Recall against the ISI", caption);
    figure.panel(chances).panel(times).per_row(2).averaged_in_sweeps()
}

fn traces(lesson: &Lesson, sides: &Sides, tables: &mut Vec<Table>) -> Figure {
    let axes = [
        "Voltage (mV)".into(),
        "Purkinje rate (Hz)".into(),
        Axis::between("T availability", 0.0, 1.0),
    ];
    // The rate's bins stop short of the trial's ends, and the three panels must line up.
    let trace = sides.iter().flatten().map(|heard| &heard.responses[0].trace).next();
    let ends = trace.and_then(|trace| trace.first().zip(trace.last()));
    let x = Axis { range: ends.map(|(first, last)| (first.time_ms, last.time_ms)), ..TIME.into() };
    let mut panels = axes.map(|y| lesson.with_us(Panel::new(x.clone(), y)));
    for (heard, (side, colour)) in sides.iter().zip(SIDES) {
        let Some(Heard { responses, rates_hz }) = heard else { continue };
        let column = |part: fn(&Sample) -> f64| responses[0].trace.iter().map(part);
        let name = |what| format!("rebound_{side}_{what}_{}", lesson.taught.stage.prefix);
        let cell = Table::new(name("cell"), "The rebound cell in the first trial")
            .with("time_ms", "ms", column(|sample| sample.time_ms))
            .with("voltage_mv", "mV", column(|sample| sample.voltage_mv))
            .with("t_availability", "", column(|sample| sample.t_availability));
        let input = Table::new(name("input"), "The Purkinje rate over all the trials")
            .with("time_ms", "ms", rates_hz.iter().map(|bin| bin.0))
            .with("rate_hz", "Hz", rates_hz.iter().map(|bin| bin.1));
        let lines = [(&cell, "voltage_mv"), (&input, "rate_hz"), (&cell, "t_availability")];
        for (panel, (table, column)) in panels.iter_mut().zip(lines) {
            let line = Layer::new(Style::Line, &table.name, "time_ms", column);
            panel.layers.push(line.labelled(side).coloured(colour));
        }
        tables.extend([cell, input]);
    }
    let caption = "The cell's voltage, the Purkinje rate that inhibits it, and the share of its T \
                   channels that can open. The rate is the mean over the trials; the other \
                   curves are the first trial's.";
    let title = format!("The rebound cell: {}", lesson.title());
    panels.into_iter().fold(Figure::new(lesson.name("rebound"), title, caption), Figure::panel)
}
