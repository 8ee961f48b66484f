//! The olive's spikes, which do the teaching.

use super::{Tables, from_zero, keep};
use crate::circuit::Population;
use crate::models::network::measures::olive_stride;
use crate::models::network::outcome::Run;
use crate::models::network::outcome::numbers::{capitalised, mean};
use crate::results::{Axis, Colour, Figure, Layer, Mark, Panel, Style, Table};

/// Bars of the olive's rate over the run.
const BARS: usize = 40;
/// Outside the palette, whose colours stand for phases.
const COLOUR: Colour = Colour::Ramp(0.0);

pub(super) fn spikes(run: Run, tables: &mut Tables) -> Option<Figure> {
    let (plan, cycles, word) = (run.plan, &run.observed.cycles, run.plan.cycle_word());
    let details = || run.observed.stages.iter().map(|record| &record.details);
    let mut spikes =
        Vec::from_iter(details().flat_map(|details| details.olive.spikes.iter().copied()));
    if spikes.is_empty() {
        return None;
    }
    spikes.sort_unstable();
    let raster = Table::new("olive_raster", "The olive's spikes")
        .with("time_ms", "ms", spikes.iter().map(|&(_, time)| time.into()))
        .with("cycle", "", spikes.iter().map(|&(cycle, _)| f64::from(cycle + 1)));
    let size = cycles.len().div_ceil(BARS);
    let rates = Vec::from_iter(cycles.iter().map(|cycle| cycle.rate_hz(plan, Population::Olive)));
    let rates = Vec::from_iter(rates.chunks(size).map(mean));
    let y = from_zero("Olive rate (Hz)", rates.iter().copied());
    let course = Table::new("olive_rate", format!("The olive's rate over runs of {size} cycles"))
        .with("cycle", "", (0..rates.len()).map(|bar| (bar as f64 + 0.5) * size as f64 + 0.5))
        .with("olive_rate_hz", "Hz", rates);

    let rows = Axis::between(&capitalised(word), 0.5, cycles.len() as f64 + 0.5);
    let mut left = run.last().over_cycle(rows.clone());
    let longest = plan.stages.iter().map(|stage| stage.input.period()).max()?;
    left.x.range = Some((0.0, longest as f64));
    // The spikes themselves show each phase's US.
    let is_shared = |mark: &Mark| run.ends().all(|view| view.over_cycle("").marks.contains(mark));
    left.marks.retain(|mark| matches!(mark, Mark::Span { .. }) && is_shared(mark));
    let ticks = Layer::new(Style::Points, &keep(tables, raster), "time_ms", "cycle");
    let bars = Layer::new(Style::Bars, &keep(tables, course), "cycle", "olive_rate_hz");

    let mut caption = format!(
        "Each dot is a spike of the olive. In a phase that learns, it weakens the parallel fibres \
         that fired in the {} ms {}.",
        plan.experiment.plasticity.window_ms,
        match plan.experiment.plasticity.lag_ms {
            0 => "before it".into(),
            lag => format!("up to {lag} ms before it"),
        }
    );
    if let stride @ 2.. = olive_stride(cycles.len()) {
        caption += &format!(" One {word} in {stride} has dots.");
    }
    if details().any(|details| details.olive.is_cut) {
        caption += " The dots of a phase stop where its sample is full.";
    }
    let figure = Figure::new("olive", "The olive's spikes", caption)
        .panel(left.layer(ticks.coloured(COLOUR)))
        .panel(Panel::new(rows, y).layer(bars.coloured(COLOUR)));
    Some(figure.per_row(2))
}
