//! What goes in, and what the Purkinje cells and the nucleus make of it, over one cycle.

use super::{Tables, from_zero, in_panels, keep};
use crate::circuit::Population;
use crate::models::network::measures::{Bins, RASTERS};
use crate::models::network::outcome::numbers::{capitalised, mean};
use crate::models::network::outcome::{Run, View};
use crate::results::{Axis, Colour, Figure, Layer, Panel, Style, Table};

const MOST_POINTS: usize = 2000;

pub(super) fn before_and_after(run: Run, tables: &mut Tables) -> Figure {
    let mut views = vec![("first", run.first()), ("last", run.last())];
    if let Some(untrained) = run.last().untrained_trials() {
        keep(tables, histogram(run.first(), "first"));
        for population in RASTERS {
            raster(run.first(), "first", population, tables);
        }
        views[0] = ("untrained", untrained);
    }
    if views[0].1.window.span == run.last().window.span || !run.has_learned() {
        views.remove(0);
    }
    let mut panels = Vec::new();
    for population in RASTERS {
        let label = format!("{} rate (Hz)", capitalised(population.name()));
        let y = from_zero(&label, views.iter().flat_map(|(_, view)| view.rates_hz(population)));
        for &(which, view) in &views {
            panels.push(raster(view, which, population, tables));
        }
        for &(which, view) in &views {
            let table = keep(tables, histogram(view, which));
            let column = |ending| format!("{}_{ending}_hz", population.name());
            let bars = Layer::new(Style::Bars, &table, "time_ms", &column("rate"))
                .coloured(run.last().colour());
            let fit = Layer::new(Style::Line, &table, "time_ms", &column("fit"))
                .coloured(Colour::Neutral);
            let fit = (!view.stage.bins.fits.is_empty()).then_some(fit);
            panels.push(fit.into_iter().fold(view.over_cycle(y.clone()).layer(bars), Panel::layer));
        }
    }
    let title = match views[..] {
        [("untrained", _), _] => "Responses before and after training",
        [_, _] => "The first and the last responses",
        _ => "Responses",
    };
    let mut caption = "Rasters of one Purkinje cell and of the nucleus cell, each above its \
                       population's mean rate."
        .to_owned();
    if !run.last().stage.bins.fits.is_empty() {
        caption += " The line is the fitted sine.";
    }
    in_panels(Figure::new("responses", title, caption).per_row(views.len()), panels)
}

fn raster(view: View, which: &str, population: Population, tables: &mut Tables) -> Panel {
    let name = population.name();
    let spikes = view.window.raster(population);
    let description = format!("Spikes of {name} cell 0 in {}", view.title());
    let table = Table::new(format!("{which}_{name}_raster"), description)
        .with("time_ms", "ms", spikes.iter().map(|&(time, _)| time.into()))
        .with("row", "", spikes.iter().map(|&(_, row)| f64::from(row + 1)));
    let rows = spikes.last().map_or(1, |(_, row)| row + 1);
    let y = Axis::between(&capitalised(view.run.plan.cycle_word()), 0.5, f64::from(rows) + 0.5);
    let ticks =
        Layer::new(Style::Raster, &keep(tables, table), "time_ms", "row").coloured(Colour::Neutral);
    let when = match which {
        "untrained" => format!("untrained, {}", view.cycles_in_words()),
        _ => view.title(),
    };
    view.over_cycle(y).titled(format!("{}: {when}", capitalised(name))).layer(ticks)
}

/// The fitted responses at the start of the main phase, at two points on the way and at its end.
pub(super) fn through_training(run: Run, tables: &mut Tables) -> Option<Figure> {
    let last = run.last();
    let [early, late] = last.record.details.waypoints(last.stage)?;
    let windows =
        [("first", &last.record.first), ("early", early), ("late", late), ("last", last.window)];
    if windows.iter().any(|(_, window)| window.histogram.cycles == 0) {
        return None;
    }
    let views = windows.map(|(which, window)| (which, View { window, ..last }));
    let mut caption = String::from("Points are mean rates, and lines the sines fitted to them.");
    let panels = RASTERS.map(|population| {
        let name = population.name();
        let label = format!("{} rate (Hz)", capitalised(name));
        let y = from_zero(&label, views.iter().flat_map(|(_, view)| view.rates_hz(population)));
        let mut panel = last.over_cycle(y);
        for (rank, &(which, view)) in (0..).zip(&views) {
            let table = keep(tables, histogram(view, which));
            let layer = |style, ending| {
                Layer::new(style, &table, "time_ms", &format!("{name}_{ending}_hz"))
                    .coloured(Colour::Ramp(1.0 - f64::from(rank) / 3.0))
            };
            let line = layer(Style::Line, "fit").labelled(view.cycles_in_words());
            panel.layers.extend([layer(Style::Points, "rate"), line]);
        }
        if let [Ok(from), .., Ok(to)] = views.map(|(_, view)| view.wave(population, 0)) {
            let (name, from, to) = (capitalised(name), from.amplitude(), to.amplitude());
            caption += &format!(" {name} modulation goes from {from:.1} to {to:.1} Hz.");
        }
        panel
    });
    let title = last.titled_after("Responses through training", "Figs 3A and 3B");
    Some(in_panels(Figure::new("through_training", title, caption).per_row(2), panels))
}

/// Every population's rate in each bin, with the fits.
pub(super) fn histogram(view: View, which: &str) -> Table {
    let bins = &view.stage.bins;
    let period = view.stage.input.period() as f64;
    let name = format!("{which}_response_{}", view.stage.prefix);
    let mut table = Table::new(name, format!("Mean rates in {}", view.title()))
        .with("time_ms", "ms", bins.centres_ms())
        .with("cycle_percent", "%", bins.centres_ms().map(|time| 100.0 * time / period));
    for population in Population::ALL {
        let (name, rates) = (population.name(), view.rates_hz(population));
        table = table.with(format!("{name}_rate_hz"), "Hz", rates.iter().copied());
        if RASTERS.contains(&population) && !bins.fits.is_empty() {
            let waves: Vec<_> = bins.fits.iter().map(|fit| (fit, fit.of(&rates))).collect();
            let level = view.mean_hz(population);
            let fitted = |time| {
                level + waves.iter().map(|(fit, wave)| fit.value_at(*wave, time)).sum::<f64>()
            };
            table = table.with(format!("{name}_fit_hz"), "Hz", bins.centres_ms().map(fitted));
        }
    }
    table
}

pub(super) fn stimulus(run: Run, tables: &mut Tables) -> Option<Figure> {
    let view = Some(run.last())
        .filter(|view| !view.stage.input.is_rest && view.stage.task.inputs.is_empty())?;
    let input = &view.stage.input;
    let steps = Bins::even(MOST_POINTS, input.period());
    let table =
        Table::new("stimulus", format!("Input rates in the phase {}", view.stage.phase.name))
            .with("time_ms", "ms", (0..steps.len()).map(|bin| steps.steps(bin).start as f64))
            .with("mossy_hz", "Hz", steps.means(&input.mossy_hz))
            .with("climbing_hz", "Hz", steps.means(&input.climbing_hz));
    let table = keep(tables, table);
    let line = |column| Layer::new(Style::Line, &table, "time_ms", column);
    let mut panels = vec![view.over_cycle("Mossy-fibre rate (Hz)").layer(line("mossy_hz"))];
    if view.stage.phase.closed_loop.is_none() && input.eyeblink.is_none() {
        panels.push(view.over_cycle("Rate of the olive's input (Hz)").layer(line("climbing_hz")));
    }
    panels.extend(run.ends().filter_map(|view| eye_and_target(view, tables)).take(3));
    let caption = format!("One {} of the phase {}.", run.plan.cycle_word(), view.label());
    let figure = Figure::new("stimulus", "Stimulus", caption).per_row(panels.len().min(2));
    Some(in_panels(figure, panels))
}

fn eye_and_target(view: View, tables: &mut Tables) -> Option<Panel> {
    let target = view.stage.phase.closed_loop.as_ref()?.target_velocity(view.stage);
    let (unit, rates) = (view.untrained(0).ok()?.amplitude(), view.rates_hz(Population::Nucleus));
    let level = mean(&rates);
    let description = format!("Eye and target velocity in {}", view.title());
    let table = Table::new(format!("eye_{}", view.stage.prefix), description)
        .with("time_ms", "ms", view.stage.bins.centres_ms())
        .with("eye", "", rates.iter().map(|rate| (rate - level) / unit))
        .with("target", "", target);
    let table = keep(tables, table);
    let curve = |style, column| Layer::new(style, &table, "time_ms", column).labelled(column);
    let panel = view.over_cycle("Velocity (untrained amplitude = 1)").titled(view.title());
    Some(
        panel
            .layer(curve(Style::Line, "eye").coloured(view.colour()))
            .layer(curve(Style::Dashed, "target").coloured(Colour::Neutral)),
    )
}
