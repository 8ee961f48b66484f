//! The responses to each kind of trial.

use super::zones::{MOST_DRAWN, prefix, zone_in_words};
use super::{MOST_POINTS, add_measures};
use crate::models::network::measures::{TaskCycle, ZONED, Zones};
use crate::models::network::outcome::figures::{Tables, from_zero, in_panels, keep};
use crate::models::network::outcome::numbers::{capitalised, mean};
use crate::models::network::outcome::{Run, View};
use crate::results::{Colour, Figure, Layer, Measure, Panel, Results, Style, Table};

/// A learning curve averages so many trials of a kind, at least.
const SMOOTHED_TRIALS: usize = 5;

pub(super) fn add(run: Run, kept: &Zones, results: &mut Results) {
    let zones = 0..run.plan.shape.zones;
    add_measures(run, results, |view, prefix| match view.stage.task.has_kinds() {
        true => view
            .described(prefix, zones.clone().flat_map(|zone| measures(view, kept, zone)).collect()),
        false => Vec::new(),
    });
    let main = run.last();
    if !main.stage.task.has_kinds() {
        return;
    }
    if results.headline.is_empty() {
        results.headline = headline(main, kept);
    }
    let tables = &mut results.tables;
    results.figures.extend([responses(main, kept, tables), learning(main, kept, tables)]);
}

/// The Purkinje rate where a US is due, or else in the whole trial.
fn response_hz(view: View, zone: usize, cycles: &[&TaskCycle]) -> f64 {
    let Some(steps) = &view.stage.before_us else { return view.zone_hz(zone, 0, cycles) };
    let spikes = cycles.iter().map(|cycle| f64::from(cycle.zones[zone].purkinje_spikes_before_us));
    let cell_steps = view.run.plan.shape.purkinje_cells() * steps.len();
    1000.0 * mean(&Vec::from_iter(spikes)) / cell_steps as f64
}

fn response_in_words(view: View) -> String {
    match &view.stage.before_us {
        Some(steps) => format!("in the {} ms before the US is due", steps.len()),
        None => "over the whole trial".into(),
    }
}

/// The window's cycles of each kind.
fn by_kind<'a>(view: View<'a>, kept: &'a Zones) -> Vec<Vec<&'a TaskCycle>> {
    let mut kinds = vec![Vec::new(); view.stage.task.kinds.len()];
    view.window_cycles(kept).into_iter().for_each(|cycle| kinds[cycle.kind].push(cycle));
    kinds
}

fn measures(view: View, kept: &Zones, zone: usize) -> Vec<Measure> {
    let (zone_prefix, whose) = (prefix(view.run, zone), zone_in_words(view.run, zone));
    let (mut measures, mut responses) = (Vec::new(), [Vec::new(), Vec::new()]);
    for (kind, cycles) in view.stage.task.kinds.iter().zip(by_kind(view, kept)) {
        let measure = |ending: &str, value, label: &str| {
            let name = format!("{zone_prefix}trial_{}_{ending}", kind.name.to_lowercase());
            let none = "no trial of this kind is among the last; raise average_cycles";
            let value = if cycles.is_empty() { Err(none.into()) } else { Ok(value) };
            Measure::or_missing(name, value, "Hz", format!("{label}{whose}, trials {}", kind.name))
        };
        for (of, name) in ZONED.map(|population| population.name()).into_iter().enumerate() {
            let (rate, label) = (view.zone_hz(zone, of, &cycles), capitalised(name) + " rate");
            let key = of == 0 && zone == 0 && view.stage.before_us.is_none();
            measures.push(Measure { key, ..measure(&format!("{name}_rate_hz"), rate, &label) });
        }
        if view.stage.before_us.is_some() {
            let rate = response_hz(view, zone, &cycles);
            let label = format!("Purkinje rate {}", response_in_words(view));
            measures.push(Measure { key: zone == 0, ..measure("before_us_hz", rate, &label) });
            responses[usize::from(view.stage.has_us(kind, zone))].push(rate);
        }
    }
    if view.stage.before_us.is_some() {
        let difference =
            Some(mean(&responses[0]) - mean(&responses[1])).filter(|hz| hz.is_finite());
        let difference = difference.ok_or("it takes trials with a US and trials without".into());
        let label = format!("That rate{whose} without a US, less that with one");
        let name = format!("{zone_prefix}discrimination_hz");
        measures
            .push(Measure { key: zone == 0, ..Measure::or_missing(name, difference, "Hz", label) });
    }
    measures
}

fn headline(view: View, kept: &Zones) -> String {
    let kinds = view.stage.task.kinds.iter().zip(by_kind(view, kept));
    let rates = kinds.filter(|(_, cycles)| !cycles.is_empty()).take(6).map(|(kind, cycles)| {
        let us = if view.stage.has_us(kind, 0) { " (with the US)" } else { "" };
        format!("{:.0} Hz for {}{us}", response_hz(view, 0, &cycles), kind.name)
    });
    format!(
        "In {} the Purkinje rate{} {} is {}.",
        view.cycles_in_words(),
        zone_in_words(view.run, 0),
        response_in_words(view),
        Vec::from_iter(rates).join(", ")
    )
}

fn responses(last: View, kept: &Zones, tables: &mut Tables) -> Figure {
    let (plan, stage, kinds) = (last.run.plan, last.stage, &last.stage.task.kinds);
    let first = View { window: &last.record.first, ..last };
    let sides = [("first", first, &kept.first[last.index]), ("last", last, &kept.last[last.index])];
    let mut panels = Vec::new();
    for zone in 0..plan.shape.zones.min(MOST_DRAWN) {
        let rates = sides.map(|(_, _, profiles)| {
            Vec::from_iter(profiles.iter().map(|profile| profile.rates_hz(plan, stage, zone, 0)))
        });
        let y = from_zero("Purkinje rate (Hz)", rates.iter().flatten().flatten().copied());
        for ((which, view, _), rates) in sides.into_iter().zip(rates) {
            let name = format!("{}{which}_trials", prefix(last.run, zone));
            let mut table = Table::new(&name, format!("The Purkinje rate in {}", view.title()))
                .with("time_ms", "ms", stage.bins.centres_ms());
            let mut panel =
                view.over_cycle(y.clone()).titled(view.title() + &zone_in_words(last.run, zone));
            for (rank, (kind, rates)) in kinds.iter().zip(rates).enumerate() {
                let column = format!("{}_hz", kind.name);
                let line = Layer::new(Style::Line, &name, "time_ms", &column);
                panel
                    .layers
                    .push(line.labelled(&kind.name).coloured(Colour::nth(rank, kinds.len())));
                table = table.with(column, "Hz", rates);
            }
            keep(tables, table);
            panels.push(panel);
        }
    }
    let caption = "The Purkinje cells' mean rate in each kind of trial, at the phase's start and at \
                   its end.";
    in_panels(Figure::new("trials", "Responses to each kind of trial", caption).per_row(2), panels)
}

pub(super) fn learning(view: View, kept: &Zones, tables: &mut Tables) -> Figure {
    let (kinds, zones) = (&view.stage.task.kinds, view.run.plan.shape.zones);
    let size = SMOOTHED_TRIALS.max(kept.cycles.len().div_ceil(MOST_POINTS));
    let panels = (0..zones.min(MOST_DRAWN)).map(|zone| {
        let title = format!("{}{}", view.label(), zone_in_words(view.run, zone));
        let mut panel = Panel::new("Trial", "Purkinje rate (Hz)").titled(title);
        for (rank, kind) in kinds.iter().enumerate() {
            let (indices, cycles): (Vec<_>, Vec<_>) =
                view.task_cycles(kept).filter(|(_, cycle)| cycle.kind == rank).unzip();
            let name = format!("{}learning_of_trial_{}", prefix(view.run, zone), kind.name);
            let table = Table::new(name, format!("The Purkinje rate {}", response_in_words(view)))
                .with("cycle", "", indices.chunks(size).map(|at| at[at.len() - 1] as f64 + 1.0))
                .with(
                    "rate_hz",
                    "Hz",
                    cycles.chunks(size).map(|some| response_hz(view, zone, some)),
                );
            let line = Layer::new(Style::LineAndPoints, &keep(tables, table), "cycle", "rate_hz");
            panel.layers.push(line.labelled(&kind.name).coloured(Colour::nth(rank, kinds.len())));
        }
        panel
    });
    let caption = format!(
        "The Purkinje rate {}. A point averages {size} trials of its kind.",
        response_in_words(view)
    );
    let figure = Figure::new("trials_learning", "Learning in each kind of trial", caption);
    in_panels(figure.per_row(zones.min(2)), panels)
}
