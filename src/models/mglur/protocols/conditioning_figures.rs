//! What the protocol `conditioning` and the phases draw.

use super::stage::Stage;
use super::{POTENTIAL, TIME};
use crate::results::{Axis, Colour, Figure, Layer, Mark, Panel, Style};

pub(super) fn all(title: &str, stages: &[Stage], trial_s: f64) -> Vec<Figure> {
    vec![potentials(title, stages, trial_s), course(stages), conductances(stages)]
}

fn with_us<'a>(mut panel: Panel, isis_s: impl IntoIterator<Item = &'a f64>, label: &str) -> Panel {
    for &x in isis_s {
        let mark = Mark::Vertical { x, label: label.into() };
        if !panel.marks.contains(&mark) {
            panel.marks.push(mark);
        }
    }
    panel
}

fn potentials(title: &str, stages: &[Stage], trial_s: f64) -> Figure {
    let caption = "The summed voltage of the sites in some of the trials. The cell has no noise, so \
                   each line is one trial.";
    let mut figure = Figure::new("potentials", title, caption);
    let traces = stages.iter().flat_map(|stage| &stage.examples);
    let y = Axis::holding(POTENTIAL, traces.flat_map(|(_, trace)| trace.values.iter().copied()));
    let earliest_s = stages.iter().flat_map(|stage| &stage.isis_s).copied().fold(0.0, f64::min);
    let x = Axis::between(TIME, 1.2 * earliest_s, trial_s);
    let mut latest_isis_s: &[f64] = &[];
    for stage in stages {
        let (kind, us) = match stage.isis_s[..] {
            [] => ("CS alone", "US due"),
            _ => ("CS and US", "US"),
        };
        if !stage.isis_s.is_empty() {
            latest_isis_s = &stage.isis_s;
        }
        let mut panel = Panel::new(x.clone(), y.clone())
            .titled(format!("{kind}: {}", stage.label))
            .mark(Mark::Span { from: 0.0, to: stage.cs_s.min(trial_s), label: "CS".into() });
        for (index, (number, _)) in stage.examples.iter().enumerate() {
            let line =
                Layer::new(Style::Line, "potentials", "time_s", &stage.potential_column(*number))
                    .labelled(format!("trial {number}"))
                    .coloured(Colour::Ramp(index as f64 / stage.examples.len() as f64));
            panel = panel.layer(line);
        }
        figure = figure.panel(with_us(panel, latest_isis_s, us));
    }
    figure
}

/// A layer of points for each stage.
fn each_stage(panel: Panel, stages: &[Stage], layer: impl Fn(&Stage) -> Layer) -> Panel {
    stages.iter().enumerate().fold(panel, |panel, (rank, stage)| {
        panel.layer(layer(stage).labelled(&stage.label).coloured(Colour::nth(rank, stages.len())))
    })
}

fn course(stages: &[Stage]) -> Figure {
    let caption = "Depth is the baseline less the lowest potential, and the time is that of the \
                   deepest dip. A trial without a dip has no time.";
    let figure = Figure::new("course", "The course of learning", caption).per_row(2);
    let panels = [("depth_mv", "Depth (mV)"), ("pause_time_s", "Time of the dip (s)")];
    panels.into_iter().fold(figure, |figure, (column, label)| {
        let points = |stage: &Stage| Layer::new(Style::Points, &stage.table, "trial", column);
        figure.panel(each_stage(Panel::new("Trial", label), stages, points))
    })
}

fn conductances(stages: &[Stage]) -> Figure {
    let panel = Panel::new("Site's latency before training (s)", "K⁺ conductance g (1/s)");
    let points = |stage: &Stage| {
        Layer::new(Style::Points, "sites", "latency_s", &stage.conductance_column())
    };
    let caption = "Each site's conductance at the end of each run of trials, against the time of its \
                   calcium spike. Sites that the longest CS does not make spike are left out.";
    let isis_s = stages.iter().flat_map(|stage| &stage.isis_s);
    Figure::new("conductances", "The sites' conductances", caption).panel(with_us(
        each_stage(panel, stages, points),
        isis_s,
        "US",
    ))
}
