//! Each zone's rates, weights and olive spikes.

use super::{MOST_POINTS, add_measures};
use crate::models::network::measures::{
    LEAST_MODULATION_HZ, NOT_MODULATED, TaskCycle, Wave, ZONED, ZoneCycle, Zones, olive_stride,
};
use crate::models::network::outcome::figures::{Tables, in_panels, keep, weights};
use crate::models::network::outcome::numbers::{capitalised, mean};
use crate::models::network::outcome::{Run, View};
use crate::results::{Axis, Colour, Figure, Layer, Measure, Panel, Results, Style, Table};

/// More zones than this are measured, but have no panels of their own.
pub(super) const MOST_DRAWN: usize = 12;
/// The olive's rate is drawn over so many stretches of the run.
const OLIVE_POINTS: usize = 40;
const MOST_IN_HEADLINE: usize = 6;

/// Starts the names of a zone's measures and tables, if there are several zones.
pub(super) fn prefix(run: Run, zone: usize) -> String {
    name_among_several(run, zone)
        .map(|name| format!("zone_{}_", name.to_lowercase()))
        .unwrap_or_default()
}

pub(super) fn zone_in_words(run: Run, zone: usize) -> String {
    name_among_several(run, zone).map(|name| format!(" in zone {name}")).unwrap_or_default()
}

fn name_among_several<'a>(run: Run<'a>, zone: usize) -> Option<&'a str> {
    let zones = &run.plan.experiment.network.zones;
    (zones.len() > 1).then(|| &*zones[zone].name)
}

impl View<'_> {
    /// The mean rate of a zone's cell of `ZONED[of]` in some cycles of this stage.
    pub(super) fn zone_hz(&self, zone: usize, of: usize, cycles: &[&TaskCycle]) -> f64 {
        let shape = &self.run.plan.shape;
        let spikes = cycles.iter().map(|cycle| f64::from(cycle.zones[zone].spikes[of]));
        let cell_steps = shape.cells(ZONED[of]) / shape.zones * self.stage.input.period();
        1000.0 * mean(&Vec::from_iter(spikes)) / cell_steps as f64
    }
}

pub(super) fn add(run: Run, kept: &Zones, parallel_weights: &[f32], results: &mut Results) {
    if run.plan.shape.zones > 1 {
        add_measures(run, results, |view, prefix| view.described(prefix, measures(view, kept)));
        if results.headline.is_empty() {
            results.headline = headline(run.last(), kept).unwrap_or_default();
        }
    }
    let tables = &mut results.tables;
    tables.push(cycles(run, kept));
    results.figures.extend([course(run, kept, tables), each(run, kept, parallel_weights, tables)]);
}

fn nucleus_wave(zone: usize, cycles: &[&TaskCycle]) -> Wave {
    Wave::mean(&Vec::from_iter(cycles.iter().map(|cycle| cycle.zones[zone].nucleus)))
}

/// Each zone's.
fn gains(view: View, kept: &Zones) -> Vec<Result<f64, String>> {
    let (cycles, baseline) = (view.window_cycles(kept), view.baseline(kept));
    let gain = |zone| {
        view.stage.bins.fits.first().ok_or(NOT_MODULATED)?;
        let untrained =
            nucleus_wave(zone, &baseline.as_ref().map_err(String::clone)?.1).amplitude();
        if untrained < LEAST_MODULATION_HZ {
            return Err("its untrained nucleus has no modulation".into());
        }
        Ok(nucleus_wave(zone, &cycles).amplitude() / untrained)
    };
    (0..view.run.plan.shape.zones).map(gain).collect()
}

fn measures(view: View, kept: &Zones) -> Vec<Measure> {
    let (cycles, is_modulated) = (view.window_cycles(kept), !view.stage.bins.fits.is_empty());
    let mut measures = Vec::new();
    for (zone, gain) in gains(view, kept).into_iter().enumerate() {
        let (prefix, whose) = (prefix(view.run, zone), zone_in_words(view.run, zone));
        let mut add = |name: &str, value, unit, label: &str| {
            let key = name == if is_modulated { "gain" } else { "purkinje_rate_hz" };
            let measure = Measure::or_missing(
                format!("{prefix}{name}"),
                value,
                unit,
                format!("{label}{whose}"),
            );
            measures.push(Measure { key: key && zone < MOST_IN_HEADLINE, ..measure });
        };
        for (of, name) in ZONED.map(|population| population.name()).into_iter().enumerate() {
            let (rate, label) = (view.zone_hz(zone, of, &cycles), capitalised(name) + " rate");
            add(&format!("{name}_rate_hz"), Ok(rate), "Hz", &label);
        }
        if is_modulated {
            let wave = nucleus_wave(zone, &cycles);
            add("gain", gain, "", "Gain");
            add("nucleus_modulation_hz", Ok(wave.amplitude()), "Hz", "Nucleus modulation");
            add("nucleus_phase_deg", Ok(wave.lag_deg()), "deg", "Nucleus lag behind the stimulus");
        }
        let end = &kept.cycles[view.window.span.end - 1].zones[zone];
        add("mean_weight", Ok(end.mean_weight), "", "Mean parallel-fibre weight");
        add("mean_nucleus_weight", Ok(end.mean_nucleus_weight), "", "Mean mossy weight");
    }
    measures
}

fn headline(view: View, kept: &Zones) -> Option<String> {
    let in_words = |(zone, gain): (usize, Result<f64, String>)| {
        Some(format!("{:.2}{}", gain.ok()?, zone_in_words(view.run, zone)))
    };
    let gains = gains(view, kept).into_iter().enumerate().filter_map(in_words);
    let gains = Vec::from_iter(gains.take(MOST_IN_HEADLINE));
    gains.first()?;
    Some(format!("In {} the gain is {}.", view.cycles_in_words(), gains.join(", ")))
}

/// A rate of `ZONED[of]` in each of the run's cycles.
fn rates_hz(run: Run, kept: &Zones, zone: usize, of: usize) -> Vec<f64> {
    let cycles = run.observed.cycles.iter().zip(&kept.cycles);
    cycles.map(|(cycle, own)| run.end_of(cycle.stage).zone_hz(zone, of, &[own])).collect()
}

pub(super) fn cycles(run: Run, kept: &Zones) -> Table {
    let all = || kept.cycles.iter();
    let about = "A row for each cycle, with the place of its kind in its phase's `trials`, from 0";
    let mut table = Table::new("task_cycles", about)
        .with("cycle", "", (1..=kept.cycles.len()).map(|cycle| cycle as f64))
        .with("trial_kind", "", all().map(|cycle| cycle.kind as f64));
    for zone in 0..run.plan.shape.zones {
        let prefix = prefix(run, zone);
        for (of, population) in ZONED.into_iter().enumerate() {
            let name = format!("{prefix}{}_rate_hz", population.name());
            table = table.with(name, "Hz", rates_hz(run, kept, zone, of));
        }
        let column = |value: fn(&ZoneCycle) -> f64| all().map(move |c| value(&c.zones[zone]));
        table = table.with(format!("{prefix}mean_weight"), "", column(|own| own.mean_weight)).with(
            format!("{prefix}mean_nucleus_weight"),
            "",
            column(|own| own.mean_nucleus_weight),
        );
    }
    table
}

pub(super) fn course(run: Run, kept: &Zones, tables: &mut Tables) -> Figure {
    let (names, count) = (run.plan.experiment.network.zone_names(), kept.cycles.len());
    let mut panel = |name: &str, y: &str, unit, points, values: &dyn Fn(usize) -> Vec<f64>| {
        let size = count.div_ceil(points);
        let ends = (1..=count.div_ceil(size)).map(|chunk| (chunk * size).min(count) as f64);
        let mut table =
            Table::new(name, format!("{y}, over runs of {size} cycles")).with("cycle", "", ends);
        let mut panel = Panel::new(&*capitalised(run.plan.cycle_word()), y);
        for (zone, &label) in names.iter().enumerate() {
            let column = format!("zone_{label}");
            let style = if count > 1 { Style::Line } else { Style::Points };
            let label = if (2..=MOST_DRAWN).contains(&names.len()) { label } else { "" };
            let line = Layer::new(style, name, "cycle", &column).labelled(label);
            panel.layers.push(line.coloured(Colour::nth(zone, names.len())));
            table = table.with(column, unit, values(zone).chunks(size).map(mean));
        }
        keep(tables, table);
        panel
    };
    let weights = |zone: usize| kept.cycles.iter().map(|c| c.zones[zone].mean_weight).collect();
    let olive = |zone| rates_hz(run, kept, zone, 2);
    let caption =
        "Each zone's mean parallel-fibre weight, and the rate of the olive that teaches it.";
    Figure::new("zones_course", "The zones over the run", caption)
        .per_row(2)
        .panel(panel("zones_weight", "Mean weight", "", MOST_POINTS, &weights))
        .panel(panel("zones_olive_rate", "Olive rate (Hz)", "Hz", OLIVE_POINTS, &olive))
}

fn each(run: Run, kept: &Zones, parallel_weights: &[f32], tables: &mut Tables) -> Figure {
    let (plan, word) = (run.plan, run.plan.cycle_word());
    let names = plan.experiment.network.zone_names();
    let longest = plan.stages.iter().map(|stage| stage.input.period()).fold(1, usize::max);
    let x = Axis::between(&format!("Time in the {word} (ms)"), 0.0, longest as f64);
    let rows = Axis::between(&capitalised(word), 0.5, kept.cycles.len() as f64 + 0.5);
    let mut panels = Vec::new();
    let zones = parallel_weights
        .chunks(plan.shape.granule_cells())
        .zip(kept.olive.iter().map(|raster| &raster.spikes));
    for (zone, (weights, spikes)) in zones.enumerate().take(MOST_DRAWN) {
        let (name, colour) = (names[zone], Colour::nth(zone, names.len()));
        let mut bars = weights::distribution(run, &format!("zone_{name}_weights"), weights, tables);
        bars.layers.iter_mut().for_each(|layer| layer.colour = colour);
        let raster = Table::new(format!("zone_{name}_olive_raster"), "The olive's spikes")
            .with("time_ms", "ms", spikes.iter().map(|&(_, time)| time.into()))
            .with("cycle", "", spikes.iter().map(|&(cycle, _)| f64::from(cycle + 1)));
        let dots = Layer::new(Style::Points, &keep(tables, raster), "time_ms", "cycle");
        let dots = Panel::new(x.clone(), rows.clone()).layer(dots.coloured(colour));
        panels.extend([
            bars.titled(format!("{name}: weights")),
            dots.titled(format!("{name}: olive")),
        ]);
    }
    let mut caption = String::from(
        "The parallel-fibre weights at the end of the run, which all start at 1, and a dot for each \
         spike of the olive, as far as its sample has room.",
    );
    if let stride @ 2.. = olive_stride(kept.cycles.len()) {
        caption += &format!(" One {word} in {stride} has dots.");
    }
    if names.len() > MOST_DRAWN {
        caption += &format!(" The first {MOST_DRAWN} zones are drawn.");
    }
    let figure = Figure::new("zones", "Each zone's weights and olive spikes", caption);
    in_panels(figure.per_row(2), panels)
}
