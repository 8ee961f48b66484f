//! What the protocol `conditioning` draws.

use super::conditioning::Stage;
use super::{POTENTIAL, TIME, Trial, with_stimuli};
use crate::results::{Colour, Figure, Layer, Mark, Panel, Style};

pub(super) fn all(stages: &[Stage], pairings: &[Trial], probe: &Trial) -> Vec<Figure> {
    let us_times: Vec<f64> = pairings.iter().filter_map(|trial| trial.us_s).collect();
    vec![potentials(stages, &us_times, probe), course(stages), conductances(stages, &us_times)]
}

fn with_us(panel: Panel, us_times: &[f64], label: &str) -> Panel {
    us_times.iter().fold(panel, |panel, &x| panel.mark(Mark::Vertical { x, label: label.into() }))
}

fn potentials(stages: &[Stage], us_times: &[f64], probe: &Trial) -> Figure {
    let caption = "The summed voltage of the sites. Pairing turns the slow depolarisation into a \
                   dip near the US, and the CS alone wears it away (Figs 11 and 14 of the paper).";
    let mut figure = Figure::new("potentials", "The potential, trial by trial", caption);
    for (stage, (title, us)) in stages.iter().zip([("CS and US", "US"), ("CS alone", "US due")]) {
        let mut panel = with_stimuli(Panel::new(TIME, POTENTIAL).titled(title), probe);
        for (index, (number, _)) in stage.examples.iter().enumerate() {
            let line =
                Layer::new(Style::Line, "potentials", "time_s", &stage.potential_column(*number))
                    .labelled(format!("{} {number}", stage.name))
                    .coloured(Colour::Ramp(index as f64 / stage.examples.len() as f64));
            panel = panel.layer(line);
        }
        figure = figure.panel(with_us(panel, us_times, us));
    }
    figure
}

fn course(stages: &[Stage]) -> Figure {
    let caption = "Depth is the baseline less the lowest potential. A trial without a dip has no \
                   time.";
    let figure = Figure::new("course", "The course of learning", caption).per_row(2);
    let panels = [("depth_mv", "Depth (mV)"), ("pause_time_s", "Time of the dip (s)")];
    panels.into_iter().fold(figure, |figure, (column, label)| {
        figure.panel(stages.iter().fold(Panel::new("Trial", label), |panel, stage| {
            let table = format!("{}s", stage.name);
            panel.layer(Layer::new(Style::LineAndPoints, &table, "trial", column).labelled(table))
        }))
    })
}

fn conductances(stages: &[Stage], us_times: &[f64]) -> Figure {
    let mut panel = Panel::new("Site's latency before training (s)", "K⁺ conductance g (1/s)");
    for stage in stages {
        let points = Layer::new(Style::Points, "sites", "latency_s", &stage.conductance_column());
        panel = panel.layer(points.labelled(format!("after the {}s", stage.name)));
    }
    let caption = "Only sites whose calcium is high when the US comes gain conductance. Sites \
                   that this CS does not make spike are left out.";
    Figure::new("conductances", "Where the memory lies", caption)
        .panel(with_us(panel, us_times, "US"))
}
