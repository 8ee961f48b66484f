//! Single granule cells: the order in which they fire, and how that repeats.

use super::{Tables, keep};
use crate::models::network::measures::Cells;
use crate::models::network::outcome::numbers::capitalised;
use crate::models::network::outcome::{Run, View};
use crate::results::{Axis, Colour, Figure, Layer, Style, Table};

const RASTER_CELLS: usize = 5;
const RASTER_PHASES: usize = 4;

/// The cells in the order of their peaks. The order comes from other cycles than the picture, since
/// sorting noise by its own peaks would also draw a diagonal.
pub(super) fn sequence(run: Run, tables: &mut Tables) -> Option<Figure> {
    let view = run.code_reference()?;
    let cells = Some(&view.record.details.cells).filter(|cells| cells.cycles() > 1)?;
    let (all, slots) = (0..cells.followed(), cells.slots());
    let totals = all.clone().map(|place| cells.profile(place, &[0, 1]));
    let common = totals.fold(vec![0.0; slots], |sum, own| {
        Vec::from_iter(sum.iter().zip(own).map(|(sum, own)| sum + own))
    });
    let common = smoothed(&common);
    let mut active = Vec::from_iter(all);
    let spikes = |place| cells.profile(place, &[1]).iter().sum::<f64>() as u64;
    active.sort_by_cached_key(|&place| std::cmp::Reverse(spikes(place)));
    active.truncate(active.len().div_ceil(3));
    let mut order = Vec::from_iter(active.into_iter().filter_map(|place| {
        Some((peak(&excess(&smoothed(&cells.profile(place, &[1])), &common))?, place))
    }));
    order.sort_unstable();
    let rows = order.iter().flat_map(|&(_, place)| {
        let own = smoothed(&cells.profile(place, &[0]));
        let highest = own.iter().copied().fold(f64::MIN_POSITIVE, f64::max);
        own.into_iter().map(move |spikes| spikes / highest)
    });
    let slot_ms = view.stage.input.period() as f64 / slots as f64;
    let places = || 0..order.len() * slots;
    let table = Table::new("granule_sequence", format!("Sorted granule cells in {}", view.title()))
        .with("time_ms", "ms", places().map(|at| ((at % slots) as f64 + 0.5) * slot_ms))
        .with("rank", "", places().map(|at| (at / slots + 1) as f64))
        .with("relative_rate", "", rows);
    let style =
        Style::Heatmap { value: "relative_rate".into(), label: "Rate over its peak".into() };
    let y = Axis::between("Granule cell, sorted", 0.5, order.len() as f64 + 0.5);
    let mut panel =
        view.over_cycle(y).layer(Layer::new(style, &keep(tables, table), "time_ms", "rank"));
    panel.marks.clear();
    let caption = format!(
        "The {} most active of the sampled granule cells in {}. They are sorted by when each most \
         exceeds its share of the common activity in the odd {word}s, and drawn from the even \
         {word}s, so a diagonal appears only if a sequence repeats.",
        order.len(),
        view.cycles_in_words(),
        word = run.plan.cycle_word(),
    );
    let figure = Figure::new("granule_sequence", "The order in which granule cells fire", caption);
    (!order.is_empty()).then(|| figure.panel(panel))
}

/// A row for each of a few cells, and a column for each phase with `granular_code`.
pub(super) fn rasters(run: Run, tables: &mut Tables) -> Option<Figure> {
    let has_cells =
        |view: &View| view.record.code.is_some() && view.record.details.cells.cycles() > 1;
    let mut views = Vec::from_iter(run.ends().filter(has_cells).take(RASTER_PHASES));
    let reference = *views.first()?;
    let chosen = spread_over_cycle(&reference.record.details.cells);
    views.sort_by_key(|view| view.stage.input.period());
    let caption = format!(
        "Each row is one granule cell, and each line of ticks one {}. The cells are active ones \
         whose peaks lie far apart in the phase {}. Every panel spans a whole cycle, so a pattern \
         that stretches with the period looks the same across a row.",
        run.plan.cycle_word(),
        reference.label(),
    );
    let number = if views.len() > 1 { "Figs 2B and 5" } else { "Fig. 2B" };
    let title = reference.titled_after("Single granule cells", number);
    let mut figure = Figure::new("granule_cells", title, caption).per_row(views.len());
    for (&place, view) in chosen.iter().flat_map(|place| views.iter().map(move |v| (place, v))) {
        let cells = &view.record.details.cells;
        let (id, spikes) = (cells.id(place), || cells.raster(place));
        let name = format!("granule_{id}_{}", view.stage.prefix);
        let table = Table::new(name, format!("Spikes of granule cell {id} in {}", view.title()))
            .with("time_ms", "ms", spikes().map(|(_, time)| time.into()))
            .with("row", "", spikes().map(|(cycle, _)| cycle.into()));
        let rows = f64::from(spikes().last().map_or(1, |(cycle, _)| cycle));
        let y = Axis::between(&capitalised(run.plan.cycle_word()), 0.5, rows + 0.5);
        let ticks = Layer::new(Style::Raster, &keep(tables, table), "time_ms", "row");
        let panel = view.over_cycle(y).titled(format!("Cell {id}, {}", view.label()));
        figure.panels.push(panel.layer(ticks.coloured(Colour::Neutral)));
    }
    (!chosen.is_empty()).then_some(figure)
}

/// Of the more active half of the cells that have a raster, a few from earliest to latest.
fn spread_over_cycle(cells: &Cells) -> Vec<usize> {
    let profile = |place| smoothed(&cells.profile(place, &[0, 1]));
    let mut active = Vec::from_iter(cells.kept().filter(|&place| peak(&profile(place)).is_some()));
    active.sort_by_key(|&place| std::cmp::Reverse(cells.raster(place).count()));
    active.truncate((active.len() / 2).max(RASTER_CELLS));
    active.sort_by_key(|&place| peak(&profile(place)));
    let count = active.len().min(RASTER_CELLS);
    (0..count).map(|n| active[n * (active.len() - 1) / (count - 1).max(1)]).collect()
}

/// Over five slots, round the cycle.
fn smoothed(profile: &[f64]) -> Vec<f64> {
    let slots = profile.len();
    let around = |slot: usize| {
        let weights = [1.0, 2.0, 3.0, 2.0, 1.0].into_iter().enumerate();
        weights.map(|(n, weight)| weight * profile[(slot + 2 * slots + n - 2) % slots]).sum()
    };
    (0..slots).map(around).collect()
}

/// What is left of a profile once a share of the common one, with as many spikes, is taken out.
fn excess(own: &[f64], common: &[f64]) -> Vec<f64> {
    let share = own.iter().sum::<f64>() / common.iter().sum::<f64>();
    own.iter().zip(common).map(|(own, common)| own - share * common).collect()
}

/// The slot of the highest value, if that is above 0.
fn peak(profile: &[f64]) -> Option<usize> {
    let positive = (0..profile.len()).filter(|&slot| profile[slot] > 0.0);
    positive.max_by(|&a, &b| profile[a].total_cmp(&profile[b]))
}
