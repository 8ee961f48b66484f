//! The phases compared with each other.

use super::responses::histogram;
use super::{MOST_CURVES, Tables, from_zero, in_panels, keep};
use crate::circuit::Population;
use crate::models::network::measures::RASTERS;
use crate::models::network::outcome::numbers::capitalised;
use crate::models::network::outcome::{Run, View};
use crate::results::{Axis, Colour, Figure, Layer, Panel, Style, Table};

pub(super) fn side_by_side(run: Run, tables: &mut Tables) -> Option<Figure> {
    let views: Vec<View> = run.stimulated().collect();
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
        panel = panel.layer(line.labelled(view.label()).coloured(view.colour()));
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
            "Lowest rate: time from CS onset (ms)",
            column(|v| Some(v.pause()?.0)),
        ),
        ("pause_rate_hz", "Hz", "Lowest Purkinje rate (Hz)", column(|v| Some(v.pause()?.1))),
    ];
    let names: Vec<String> = views.iter().map(|view| view.label()).collect();
    let mut table = Table::new("phases", format!("A row for each of: {}", names.join(", "))).with(
        "row",
        "",
        (0..views.len()).map(|row| row as f64),
    );
    let mut panels = Vec::new();
    for (name, unit, label, values) in columns {
        if values.iter().any(|value| value.is_finite()) {
            let is_negative = values.iter().any(|value| *value < 0.0);
            let y = if is_negative { label.into() } else { from_zero(label, values.clone()) };
            let bars = Layer::new(Style::Bars, "phases", "row", name).coloured(Colour::Neutral);
            panels.push(Panel::new(Axis::categories("Phase", names.clone()), y).layer(bars));
            table = table.with(name, unit, values);
        }
    }
    keep(tables, table);
    panels
}
