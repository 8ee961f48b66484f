//! The phases compared with each other.

use super::responses::histogram;
use super::{MOST_CURVES, Tables, from_zero, in_panels, keep};
use crate::circuit::Population;
use crate::models::network::measures::RASTERS;
use crate::models::network::outcome::numbers::capitalised;
use crate::models::network::outcome::{Run, View};
use crate::results::{Axis, Figure, Layer, Mark, Panel, Style, Table};

/// From the probes that follow training, or else from the components of a sum of sines.
pub(super) fn against_frequency(run: Run, tables: &mut Tables) -> Option<Figure> {
    let main = run.has_learned().then(|| run.last())?;
    let is_plain_probe = |view: &View| {
        let phase = &view.stage.phase;
        let changes_weights = phase.learn || !phase.without_learning.is_empty();
        view.index >= main.index && view.stage.is_intact && !changes_weights
    };
    let probes = run.ends().filter(is_plain_probe).filter(|view| !view.is_own_baseline());
    let mut points: Vec<(f64, f64)> = probes.flat_map(gains).collect();
    let is_unprobed = |own: &(f64, f64)| points.iter().all(|point| point.0 != own.0);
    let unprobed: Vec<_> = gains(main).filter(is_unprobed).collect();
    points.extend(unprobed.into_iter().filter(|_| !main.is_own_baseline()));
    points.sort_by(|a, b| a.0.total_cmp(&b.0));
    points.last().filter(|highest| highest.0 > points[0].0)?;

    let table = Table::new("gain_by_frequency", "Gain against the untrained network")
        .with("frequency_hz", "Hz", points.iter().map(|point| point.0))
        .with("gain", "", points.iter().map(|point| point.1));
    let mut panel = Panel::new("Frequency (Hz)", "Gain")
        .layer(Layer::new(Style::LineAndPoints, &keep(tables, table), "frequency_hz", "gain"))
        .mark(Mark::Horizontal { y: 1.0, label: "untrained".into() });
    if let ([fit], true) = (&main.stage.bins.fits[..], main.stage.is_taught()) {
        panel = panel.mark(Mark::Vertical { x: fit.frequency_hz, label: "trained".into() });
    }
    let caption = "Each gain is against the untrained network under the same stimulus.";
    Some(Figure::new("frequency", "Gain against frequency", caption).panel(panel))
}

/// The frequency and the gain of each component that has one.
fn gains(view: View) -> impl Iterator<Item = (f64, f64)> {
    let fits = view.stage.bins.fits.iter().enumerate();
    fits.filter_map(move |(at, fit)| Some((fit.frequency_hz, view.gain(at).ok()?)))
}

pub(super) fn side_by_side(run: Run, tables: &mut Tables) -> Option<Figure> {
    let views: Vec<View> = run.ends().filter(|view| !view.stage.input.is_rest).collect();
    if views.len() < 2 {
        return None;
    }
    let names: Vec<String> =
        views.iter().map(|view| keep(tables, histogram(*view, "last"))).collect();
    let mut panels: Vec<Panel> =
        RASTERS.map(|population| overlay(&views, &names, population)).into();
    panels.extend(bars(&views, tables));
    let mut caption = format!("The last {}s of each phase.", run.plan.cycle_word());
    if views.len() > MOST_CURVES {
        caption += &format!(" Curves are drawn for the first {MOST_CURVES} phases.");
    }
    Some(in_panels(Figure::new("phases", "The phases compared", caption).per_row(2), panels))
}

fn overlay(views: &[View], tables: &[String], population: Population) -> Panel {
    let label = format!("{} rate (Hz)", capitalised(population.name()));
    let shown = || views.iter().zip(tables).take(MOST_CURVES);
    let y = from_zero(&label, shown().flat_map(|(view, _)| view.rates_hz(population)));
    let (mut panel, x) =
        match views.iter().all(|v| v.stage.input.period() == views[0].stage.input.period()) {
            true => (views[0].over_cycle(y), "time_ms"),
            false => {
                (Panel::new(Axis::between("Part of the cycle (%)", 0.0, 100.0), y), "cycle_percent")
            }
        };
    for (view, table) in shown() {
        let line = Layer::new(Style::Line, table, x, &format!("{}_rate_hz", population.name()));
        panel = panel.layer(line.labelled(&view.stage.phase.name).coloured(view.colour()));
        for mark in view.over_cycle("").marks {
            if x == "time_ms" && !panel.marks.contains(&mark) {
                panel.marks.push(mark);
            }
        }
    }
    panel
}

/// Two numbers for each phase: modulation and gain, or the pause's time and depth.
fn bars(views: &[View], tables: &mut Tables) -> Vec<Panel> {
    let column = |value: fn(&View) -> Option<f64>| -> Vec<f64> {
        views.iter().map(|view| value(view).unwrap_or(f64::NAN)).collect()
    };
    let columns = [
        (
            "nucleus_modulation_hz",
            "Hz",
            "Nucleus modulation (Hz)",
            column(|v| Some(v.wave(Population::Nucleus, 0).ok()?.amplitude())),
        ),
        ("gain", "", "Gain", column(|view| view.gain(0).ok())),
        (
            "pause_time_ms",
            "ms",
            "Time of the lowest rate in the CS (ms)",
            column(|v| Some(v.pause()?.0)),
        ),
        (
            "pause_rate_hz",
            "Hz",
            "Lowest Purkinje rate in the CS (Hz)",
            column(|v| Some(v.pause()?.1)),
        ),
    ];
    let names: Vec<String> = views.iter().map(|view| view.stage.phase.name.clone()).collect();
    let mut table = Table::new("phases", format!("A row for each of: {}", names.join(", "))).with(
        "row",
        "",
        (0..views.len()).map(|row| row as f64),
    );
    let mut panels = Vec::new();
    for (name, unit, label, values) in columns {
        if values.iter().any(|value| value.is_finite()) {
            let panel = Panel::new(
                Axis::categories("Phase", names.clone()),
                from_zero(label, values.clone()),
            );
            panels.push(panel.layer(Layer::new(Style::Bars, "phases", "row", name)));
            table = table.with(name, unit, values);
        }
    }
    keep(tables, table);
    panels
}
