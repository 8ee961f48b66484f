//! The weights at the run's end, and those of the cells that fire at each moment.

use super::{Tables, in_panels, keep};
use crate::circuit::Shape;
use crate::models::network::measures::{Bins, WEIGHT_LEVELS};
use crate::models::network::outcome::Run;
use crate::results::{Axis, Figure, Layer, Mark, Panel, Style, Table};

const BINS: usize = 50;
/// A larger grid is averaged over blocks of clusters.
const MAP_SIDE: usize = 64;

/// None if nothing has been learned.
pub(super) fn at_end(
    run: Run,
    parallel: &[f32],
    nucleus: &[f64],
    tables: &mut Tables,
) -> Option<Figure> {
    let mut panels = Vec::new();
    // Several zones have a figure of their own.
    if run.plan.shape.zones == 1 && parallel.iter().any(|&weight| weight != 1.0) {
        panels.extend([
            distribution(run, "weight_distribution", parallel, tables),
            map(&run.plan.shape, parallel, tables),
        ]);
    }
    if nucleus.iter().any(|&weight| weight != 1.0) {
        let table = Table::new("nucleus_weights_by_fibre", "The table `nucleus_weights`, numbered")
            .with("fibre", "", (0..nucleus.len()).map(|fibre| fibre as f64))
            .with("weight", "", nucleus.iter().copied());
        let points = Layer::new(Style::Points, &keep(tables, table), "fibre", "weight");
        panels.push(Panel::new("Mossy fibre of the nucleus", "Weight").layer(points));
    }
    let figure =
        Figure::new("weights", "Weights", "At the end of the run. Every weight starts at 1.");
    (!panels.is_empty()).then(|| in_panels(figure.per_row(2), panels))
}

/// None if every cell that fired still has its first weight, or nearly.
pub(super) fn over_cycle(run: Run, tables: &mut Tables) -> Option<Figure> {
    let view = run.last();
    let spikes = &view.record.granules.by_weight;
    let highest = f64::from(run.plan.experiment.plasticity.highest_weight());
    let first_level = (WEIGHT_LEVELS / highest as usize).min(WEIGHT_LEVELS - 1);
    let mut levels = spikes.iter().flat_map(|slot| slot.iter().enumerate());
    levels.find(|&(level, &count)| level != first_level && count > 0)?;
    let shares = spikes.iter().flat_map(|slot| {
        slot.map(|count| 100.0 * f64::from(count) / f64::from(slot.iter().sum::<u32>()))
    });
    let slot_ms = view.stage.input.period() as f64 / spikes.len() as f64;
    let places = 0..spikes.len() * WEIGHT_LEVELS;
    let centre = |bin: usize| bin as f64 + 0.5;
    let table = Table::new("weights_over_cycle", format!("Firing cells in {}", view.title()))
        .with("time_ms", "ms", places.clone().map(|at| centre(at / WEIGHT_LEVELS) * slot_ms))
        .with(
            "weight",
            "",
            places.map(|at| highest * centre(at % WEIGHT_LEVELS) / WEIGHT_LEVELS as f64),
        )
        .with("spikes_percent", "%", shares);
    let style =
        Style::Heatmap { value: "spikes_percent".into(), label: "Share of spikes (%)".into() };
    let map = Layer::new(style, &keep(tables, table), "time_ms", "weight");
    let mut panel =
        view.over_cycle(Axis::between("Parallel-fibre weight", 0.0, highest)).layer(map);
    panel.marks.retain(|mark| matches!(mark, Mark::Vertical { .. }));
    let zone = match &run.plan.experiment.network.zone_names()[..] {
        [first, _, ..] => format!(" in the zone {first}"),
        _ => String::new(),
    };
    let caption = format!(
        "The distribution of weights{zone} among the granule cells that fire at each moment of {} {}.",
        run.plan.cycle_word(),
        view.window.span.end
    );
    let title = view.titled_after("The weights of the firing cells", "Fig. 3D");
    Some(Figure::new("weights_over_cycle", title, caption).panel(panel))
}

pub fn distribution(run: Run, name: &str, weights: &[f32], tables: &mut Tables) -> Panel {
    let highest = run.plan.experiment.plasticity.highest_weight();
    let mut counts = [0_u64; BINS];
    weights
        .iter()
        .for_each(|weight| counts[((weight / highest * BINS as f32) as usize).min(BINS - 1)] += 1);
    let table = Table::new(name, "The final parallel-fibre weights, binned")
        .with(
            "weight",
            "",
            (0..BINS).map(|bin| f64::from(highest) * (bin as f64 + 0.5) / BINS as f64),
        )
        .with(
            "cells_percent",
            "%",
            counts.map(|count| 100.0 * count as f64 / weights.len() as f64),
        );
    Panel::new(Axis::between("Parallel-fibre weight", 0.0, highest.into()), "Granule cells (%)")
        .layer(Layer::new(Style::Bars, &keep(tables, table), "weight", "cells_percent"))
}

fn map(shape: &Shape, weights: &[f32], tables: &mut Tables) -> Panel {
    let [rows, columns] = [shape.rows, shape.columns].map(|size| Bins::even(MAP_SIDE, size));
    let blocks = || (0..rows.len()).flat_map(|x| (0..columns.len()).map(move |y| (x, y)));
    let mean = |(x, y)| {
        let (block_rows, block_columns) = (rows.steps(x), columns.steps(y));
        let cells = block_columns.len() * shape.cells_per_cluster;
        let start = |row| (row * shape.columns + block_columns.start) * shape.cells_per_cluster;
        let block = block_rows.clone().flat_map(|row| &weights[start(row)..][..cells]);
        block.copied().map(f64::from).sum::<f64>() / (block_rows.len() * cells) as f64
    };
    let place =
        |block: usize, blocks: &Bins, size: usize| (block * size) as f64 / blocks.len() as f64;
    let table = Table::new("weight_map", "The mean final weight at each site of the grid")
        .with("row", "", blocks().map(|(x, _)| place(x, &rows, shape.rows)))
        .with("column", "", blocks().map(|(_, y)| place(y, &columns, shape.columns)))
        .with("mean_weight", "", blocks().map(mean));
    let style = Style::Heatmap { value: "mean_weight".into(), label: "Mean weight".into() };
    Panel::new("Column of the grid", "Row of the grid").layer(Layer::new(
        style,
        &keep(tables, table),
        "column",
        "row",
    ))
}
