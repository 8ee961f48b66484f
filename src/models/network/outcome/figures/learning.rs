//! The course of the run, cycle by cycle.

use super::{MOST_CURVES, Tables, in_panels, keep};
use crate::circuit::Population;
use crate::models::network::measures::{Cycle, Wave};
use crate::models::network::outcome::numbers::{capitalised, mean};
use crate::models::network::outcome::{Run, View};
use crate::results::{Axis, Colour, Figure, Layer, Mark, Panel, Style, Table};

const MOST_POINTS: usize = 1500;
/// A line of fewer points shows them too.
const FEW_POINTS: usize = 30;

pub(crate) fn curves(run: Run, tables: &mut Tables) -> Option<Figure> {
    if run.observed.cycles.len() < 2 {
        return None;
    }
    let cycles = run.observed.cycles.len() as f64;
    let x = Axis::between(&capitalised(run.plan.cycle_word()), 0.0, 1.01 * cycles);
    let mut gain =
        Panel::new(x.clone(), "Gain").mark(Mark::Horizontal { y: 1.0, label: "untrained".into() });
    let mut pause = Panel::new(x.clone(), "Lowest Purkinje rate (Hz)");
    for view in run.ends() {
        if view.stage.input.eyeblink.is_some() {
            let rate = |cycles: &[&Cycle]| {
                mean(&cycles.iter().filter_map(|c| c.pause_hz.map(f64::from)).collect::<Vec<_>>())
            };
            pause = pause.layer(curve(view, ("pause_rate_hz", "Hz"), 1, &rate, tables));
        } else if let Ok(untrained) = view.untrained(0) {
            let ratio = |cycles: &[&Cycle]| {
                let waves: Vec<Wave> = cycles.iter().map(|cycle| cycle.nucleus).collect();
                Wave::mean(&waves).amplitude() / untrained.amplitude()
            };
            let window = view.stage.last_window().count();
            gain = gain.layer(curve(view, ("gain", ""), window, &ratio, tables));
        }
        if let Some(settings) = &view.stage.phase.closed_loop {
            gain = gain
                .mark(Mark::Horizontal { y: settings.target_gain.abs(), label: "target".into() });
        }
    }
    if let Some(y) = run.paper_gain() {
        gain = gain.mark(Mark::Horizontal { y, label: format!("paper: {y}") });
    }
    let mut panels: Vec<_> = [gain, pause].into_iter().filter(|p| !p.layers.is_empty()).collect();
    let caption = match panels.is_empty() {
        true => "Mean rates and weights as the run goes.",
        false if run.last().stage.input.eyeblink.is_some() => {
            "The Purkinje cells' lowest rate in each trial, with mean rates and weights. A probe is \
             one point."
        }
        false => {
            "Gain is the nucleus's modulation over that of the untrained network. A line is a \
             running average over a phase's latest cycles, and a probe is one point. Gaps are \
             where the gain was not measured."
        }
    };
    panels.extend(rates_and_weights(run, &x, tables));
    Some(in_panels(
        Figure::new("learning", run.last().titled_after("Learning curve", "Fig. 3C"), caption),
        panels,
    ))
}

/// A running average over a phase that learns, or a point for each visit of a probe.
fn curve(
    view: View,
    (column, unit): (&str, &str),
    window: usize,
    value: &dyn Fn(&[&Cycle]) -> f64,
    tables: &mut Tables,
) -> Layer {
    let all = &view.run.observed.cycles;
    let (numbers, own): (Vec<usize>, Vec<&Cycle>) =
        (1..).zip(all).filter(|(_, cycle)| cycle.stage == view.index).unzip();
    let phase = &view.stage.phase;
    let stride = all.len().div_ceil(MOST_POINTS);
    let (window, stride) = match phase.learn {
        true => (window.max(stride).min(own.len()), stride),
        false => (
            phase.average_cycles.min(phase.cycles) as usize,
            stride.next_multiple_of(phase.cycles as usize),
        ),
    };

    let mut ends: Vec<usize> = (window..=own.len()).rev().step_by(stride).collect();
    ends.reverse();
    // A line breaks where another phase came between, and no average reaches across.
    let is_unbroken = |from: usize, to: usize| numbers[to] - numbers[from] == to - from;
    ends.retain(|&end| window as u64 > phase.cycles || is_unbroken(end - window, end - 1));
    let pieces = Vec::from_iter(ends.chunk_by(|a, b| is_unbroken(a - 1, b - 1) || !phase.learn));
    let rows = |of: &dyn Fn(usize) -> f64| {
        let pieces = pieces.iter().map(|piece| Vec::from_iter(piece.iter().map(|&end| of(end))));
        Vec::from_iter(pieces).join(&f64::NAN)
    };
    let description = format!("{column} in the phase {}, over {window} cycles", phase.name);
    let table = Table::new(format!("learning_{}", view.stage.prefix), description)
        .with("cycle", "", rows(&|end| numbers[end - 1] as f64))
        .with(column, unit, rows(&|end| value(&own[end - window..end])));
    let style = match ends.len() {
        _ if !phase.learn => Style::Points,
        ..FEW_POINTS => Style::LineAndPoints,
        _ => Style::Line,
    };
    let is_named = (2..=MOST_CURVES).contains(&view.run.stimulated().count());
    Layer::new(style, &keep(tables, table), "cycle", column)
        .labelled(if is_named { view.label() } else { String::new() })
        .coloured(view.colour())
}

fn rates_and_weights(run: Run, x: &Axis, tables: &mut Tables) -> Vec<Panel> {
    let all = &run.observed.cycles;
    let size = all.len().div_ceil(MOST_POINTS);
    let averaged = |value: &dyn Fn(&Cycle) -> f64| -> Vec<f64> {
        all.chunks(size).map(|chunk| mean(&chunk.iter().map(value).collect::<Vec<_>>())).collect()
    };
    let rate = |population| averaged(&|cycle| cycle.rate_hz(run.plan, population));
    let ends = (1..=all.len().div_ceil(size)).map(|chunk| (chunk * size).min(all.len()) as f64);
    let table = Table::new("course", format!("The table `cycles`, averaged over runs of {size}"))
        .with("cycle", "", ends)
        .with("purkinje_rate_hz", "Hz", rate(Population::Purkinje))
        .with("nucleus_rate_hz", "Hz", rate(Population::Nucleus))
        .with("mean_weight", "", averaged(&|cycle| cycle.mean_weight))
        .with("mean_nucleus_weight", "", averaged(&|cycle| cycle.mean_nucleus_weight));
    let table = keep(tables, table);
    // Colours stand for phases.
    let line = |column, label, style| {
        Layer::new(style, &table, "cycle", column).labelled(label).coloured(Colour::Neutral)
    };
    let mut rates = Panel::new(x.clone(), "Mean rate (Hz)")
        .layer(line("purkinje_rate_hz", "Purkinje cells", Style::Line))
        .layer(line("nucleus_rate_hz", "nucleus", Style::Dashed));
    let stages = run.plan.stages.iter().zip(&run.observed.stages);
    let controls = stages.filter(|(stage, record)| stage.is_control && record.cycles_done > 0);
    rates.marks.extend(controls.map(|(_, record)| {
        let span = &record.last.span;
        Mark::Span {
            from: span.start as f64 + 0.5,
            to: span.end as f64 + 0.5,
            label: "control".into(),
        }
    }));
    let mut weights = Panel::new(x.clone(), "Mean weight").layer(line(
        "mean_weight",
        "parallel fibres",
        Style::Line,
    ));
    if run.plan.experiment.plasticity.nucleus.is_on() {
        weights = weights.layer(line(
            "mean_nucleus_weight",
            "mossy fibres of the nucleus",
            Style::Dashed,
        ));
    }
    let learns = run.ends().any(|view| view.stage.phase.learn);
    [rates].into_iter().chain(learns.then_some(weights)).collect()
}
