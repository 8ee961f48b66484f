//! What the protocol `trials` draws.

use super::{ReboundExperiment, TIME, VOLTAGE, titled};
use crate::results::{Axis, Figure, Layer, Panel, Style};

#[derive(Clone, Copy)]
pub(super) struct Shown {
    pub trials: usize,
    /// False for a recording that is not cut into trials.
    pub has_cs: bool,
}

pub(super) fn all(experiment: &ReboundExperiment, shown: Shown) -> Vec<Figure> {
    let in_time = |y: Axis| {
        if shown.has_cs {
            experiment.with_stimuli(Panel::new(TIME, y))
        } else {
            Panel::new("Time (ms)", y)
        }
    };
    let mut figures = vec![first_trial(experiment, &in_time)];
    if shown.trials > 1 {
        figures.push(rasters(experiment, &in_time));
    }
    figures
}

fn first_trial(experiment: &ReboundExperiment, in_time: &dyn Fn(Axis) -> Panel) -> Figure {
    let cell = &experiment.parameters.cell;
    let line = |column| Layer::new(Style::Line, "trace", "time_ms", column);
    let rate = Layer::new(Style::Line, "purkinje_rate", "time_ms", "rate_hz");
    let mut caption = String::from(
        "The Purkinje rate, the cell's voltage and the gates of its rebound channels. The rate is \
         the mean over all trials, and the other curves are the first trial's.",
    );
    let injection = cell.injection;
    if injection.current != 0.0 {
        caption += &format!(
            " A current of {} µA/cm² is injected from {} to {} ms.",
            injection.current,
            injection.from_ms,
            injection.from_ms + injection.duration_ms
        );
    }
    let mut figure = Figure::new("trial", "The key and the lock", caption)
        .panel(in_time("Purkinje rate (Hz)".into()).layer(rate));
    figure = if cell.compartments == 2 {
        figure
            .panel(in_time("Soma (mV)".into()).layer(line("soma_mv")))
            .panel(in_time("Dendrite (mV)".into()).layer(line("voltage_mv")))
    } else {
        figure.panel(in_time(VOLTAGE.into()).layer(line("voltage_mv")))
    };
    let mut gates = in_time(Axis::between("Gate", 0.0, 1.0));
    if cell.conductances.g_h > 0.0 {
        gates = gates.layer(line("h_activation").labelled("h activation q"));
    }
    if cell.conductances.g_t > 0.0 || cell.conductances.g_h == 0.0 {
        gates = gates
            .layer(line("t_availability").labelled("T availability l"))
            .layer(line("t_activation").labelled("T activation n"));
    }
    figure.panel(gates)
}

fn rasters(experiment: &ReboundExperiment, in_time: &dyn Fn(Axis) -> Panel) -> Figure {
    let window = experiment.window(experiment.isi_ms, experiment.settle_ms);
    let whole_trial =
        |panel| Panel { x: Axis::between(TIME, window.start_ms, window.end_ms), ..panel };
    let raster = |table, title| {
        let ticks = Layer::new(Style::Raster, table, "time_ms", "trial");
        whole_trial(in_time("Trial".into()).titled(title).layer(ticks))
    };
    let caption = "Spikes in up to 100 trials. A rate is the mean over all trials.";
    let figure = Figure::new("spikes", titled("Trial by trial", "Fig. 5"), caption)
        .panel(raster("calcium_spikes", "Calcium spikes"));
    if experiment.parameters.cell.compartments == 1 {
        return figure;
    }
    let histogram = Layer::new(Style::Bars, "soma_rate", "time_ms", "rate_hz");
    figure
        .panel(raster("soma_spikes", "Somatic spikes"))
        .panel(whole_trial(in_time("Somatic rate (Hz)".into()).layer(histogram)))
}
