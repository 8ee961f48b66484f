//! The granular layer over a cycle, and its code for time.

use super::{MOST_CURVES, Tables, from_zero, in_panels, keep};
use crate::models::network::measures::{Code, slots};
use crate::models::network::outcome::{Run, View};
use crate::results::{Axis, Colour, Figure, Layer, Panel, Style, Table};

const MATRIX_SIDE: usize = 100;

pub(super) fn activity(run: Run, tables: &mut Tables) -> Figure {
    let view = run.last();
    let (granules, slots) = (&view.record.granules, slots(view.stage.input.period()));
    let mut fired = Vec::from_iter(granules.raster.iter().map(|&(_, cell)| cell));
    fired.sort_unstable();
    fired.dedup();
    let row_of = |cell: &u32| fired.partition_point(|other| other <= cell);
    let raster = Table::new("granule_raster", "Spikes of evenly spaced granule cells in one cycle")
        .with("time_ms", "ms", granules.raster.iter().map(|&(time, _)| time.into()))
        .with("cell", "", granules.raster.iter().map(|&(_, cell)| cell.into()))
        .with("row", "", granules.raster.iter().map(|(_, cell)| row_of(cell) as f64));
    let cycles = view.window.histogram.cycles;
    let active = |slot| granules.active_percent(&run.plan.shape, &slots, cycles, &[slot]);
    let weight = |slot| granules.mean_weight(slot..slot + 1).unwrap_or(f64::NAN);
    let course = Table::new("granule_activity", format!("The granule cells in {}", view.title()))
        .with("time_ms", "ms", slots.centres_ms())
        .with("active_percent", "%", (0..slots.len()).map(active))
        .with("spiking_weight", "", (0..slots.len()).map(weight));
    let (raster, course) = (keep(tables, raster), keep(tables, course));

    let line = |column| Layer::new(Style::Line, &course, "time_ms", column);
    let cells = Axis::between("Sampled cell", 0.0, fired.len() as f64 + 1.0);
    let share = from_zero("Active in 10 ms (%)", (0..slots.len()).map(active));
    let mut panels = vec![
        view.over_cycle(cells)
            .layer(Layer::new(Style::Raster, &raster, "time_ms", "row").coloured(Colour::Neutral)),
        view.over_cycle(share).layer(line("active_percent")),
    ];
    let mut caption = format!(
        "A sample of the granule cells in {} {}, and the share of all of them that fire in {}.",
        run.plan.cycle_word(),
        view.window.span.end,
        view.cycles_in_words(),
    );
    if run.observed.cycles[view.window.span.end - 1].least_weight < 1.0 {
        let highest = f64::from(run.plan.experiment.plasticity.highest_weight());
        let y = Axis::between("Mean weight of firing cells", 0.0, 1.05 * highest);
        panels.push(view.over_cycle(y).layer(line("spiking_weight")));
        caption += " Below, the parallel-fibre weights of the cells that fire at each moment.";
        if run.plan.shape.zones > 1 {
            caption += " They are the first zone's.";
        }
    }
    in_panels(
        Figure::new("granules", view.titled_after("Granule activity", "Fig. 2A"), caption),
        panels,
    )
}

pub(super) fn code(run: Run, tables: &mut Tables) -> Option<Figure> {
    let reference = run.code_reference()?;
    let cosine = |label| Axis::between(label, 0.0, 1.0);
    let part = || Axis::between("Part of the cycle (%)", 0.0, 100.0);
    let mut panels = vec![
        matrix(reference, reference.record.code.as_ref()?, tables),
        Panel::new("Lag (ms)", cosine("Similarity S")).titled("Within a cycle"),
        Panel::new(part(), cosine("Reproducibility R")).titled("From cycle to cycle"),
        Panel::new(part(), cosine("Reproducibility R"))
            .titled(format!("Against the phase {}", reference.label())),
    ];
    let measured = run.ends().filter_map(|view| Some((view, view.record.code.as_ref()?)));
    for (count, (view, code)) in measured.enumerate() {
        let [similarity, reproducibility] = curves(view, code).map(|table| keep(tables, table));
        if count >= MOST_CURVES {
            continue;
        }
        let line = |table, x, y| {
            Layer::new(Style::Line, table, x, y).labelled(view.label()).coloured(view.colour())
        };
        panels[1].layers.push(line(&similarity, "lag_ms", "similarity"));
        panels[2].layers.push(line(&reproducibility, "cycle_percent", "reproducibility"));
        if view.index != reference.index {
            panels[3].layers.push(line(&reproducibility, "cycle_percent", "across_phases"));
        }
    }
    panels.retain(|panel| !panel.layers.is_empty());
    let caption = "Each value is the cosine between the granule clusters' activity at two moments. \
                   Cycles of different periods are stretched to one length.";
    let figure = Figure::new(
        "granular_code",
        reference.titled_after("Similarity and reproducibility", "Figs 2C, 2D and 4B"),
        caption,
    );
    Some(in_panels(figure.per_row(2), panels))
}

fn matrix(view: View, code: &Code, tables: &mut Tables) -> Panel {
    let side = || (0..code.slots()).step_by(code.slots().div_ceil(MATRIX_SIDE));
    let pairs = || side().flat_map(|a| side().map(move |b| (a, b)));
    let time = |slot: usize| slot as f64 * code.slot_ms();
    let table = Table::new("similarity_matrix", format!("Cosines within {}", view.title()))
        .with("time_ms", "ms", pairs().map(|(a, _)| time(a)))
        .with("other_time_ms", "ms", pairs().map(|(_, b)| time(b)))
        .with("cosine", "", pairs().map(|(a, b)| code.cosine(a, b)));
    let style = Style::Heatmap { value: "cosine".into(), label: "Similarity".into() };
    Panel::new("Time in the cycle (ms)", "Time in the cycle (ms)")
        .titled(view.title())
        .layer(Layer::new(style, &keep(tables, table), "time_ms", "other_time_ms"))
}

fn curves(view: View, code: &Code) -> [Table; 2] {
    let (prefix, slots) = (&view.stage.prefix, code.slots());
    let times = || (0..slots).map(|slot| slot as f64 * code.slot_ms());
    // Beyond half a cycle, S mirrors itself.
    let similarity =
        Table::new(format!("similarity_by_lag_{prefix}"), format!("S in {}", view.title()))
            .with("lag_ms", "ms", times().take(slots / 2 + 1))
            .with("similarity", "", code.similarity().into_iter().take(slots / 2 + 1));
    let mut reproducibility =
        Table::new(format!("reproducibility_{prefix}"), format!("R in {}", view.title()))
            .with("time_ms", "ms", times())
            .with("cycle_percent", "%", (0..slots).map(|slot| 100.0 * slot as f64 / slots as f64))
            .with("reproducibility", "", code.reproducibility());
    if let Some((_, across)) = view.reproducibility_across() {
        reproducibility = reproducibility.with("across_phases", "", across);
    }
    [similarity, reproducibility]
}
