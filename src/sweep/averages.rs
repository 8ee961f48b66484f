//! The points' own figures for each setting, as the mean and the spread over the seeds.

use super::collect::{Collected, Row, State};
use super::folder::SweepFolder;
use super::spread::Spread;
use crate::results::{Figure, Layer, Mark, Panel, Results, Style, Table};
use crate::storage::{folder, results_file};

/// More settings than this would make the page too long.
const MOST_SETTINGS: usize = 16;

/// Only figures and tables. Empty unless the model has figures that can be averaged.
pub(super) fn of(folder: &SweepFolder, sweep: &Collected) -> Results {
    let rows = sweep.rows_by_place();
    let settings = rows.chunks(sweep.grid.seeds.len());
    if settings.len() > MOST_SETTINGS {
        return Results::default();
    }
    let read =
        |row: &Row| results_file::read(&folder.of_point(row.point).join(folder::RESULTS)).ok();
    let runs = |rows: &[&Row]| {
        let done = rows.iter().copied().filter(|row| row.state == State::Done).filter_map(read);
        Vec::from_iter(done.map(averaged_part).take_while(|run| !run.figures.is_empty()))
    };
    let title = |rows: &[&Row]| {
        let keys = sweep.grid.settings(rows[0].point).map(|(key, value)| {
            let short = key.rmatch_indices('.').nth(1).map_or(key, |(dot, _)| &key[dot + 1..]);
            format!("{short}={}", value.label())
        });
        Vec::from_iter(keys).join(", ")
    };
    side_by_side(settings.map(|rows| (title(rows), runs(rows))))
}

fn averaged_part(Results { mut figures, mut tables, .. }: Results) -> Results {
    figures.retain(|figure| figure.is_averaged);
    let layers = || figures.iter().flat_map(|f| &f.panels).flat_map(|panel| &panel.layers);
    tables.retain(|table| layers().any(|layer| layer.table == table.name));
    Results { figures, tables, ..Results::default() }
}

/// Takes each setting's title and runs.
fn side_by_side(settings: impl Iterator<Item = (String, Vec<Results>)>) -> Results {
    let mut all = Results::default();
    for (setting, (title, runs)) in settings.enumerate() {
        let Some(first) = runs.first() else { continue };
        let own = |table: &str| format!("setting_{}_{table}", setting + 1);
        all.tables.extend(first.tables.iter().map(|t| mean_table(own(&t.name), t, &runs)));
        for mut figure in first.figures.iter().cloned() {
            for panel in &mut figure.panels {
                let titles = [&*title, &panel.title].into_iter().filter(|text| !text.is_empty());
                panel.title = Vec::from_iter(titles).join(": ");
                for layer in &mut panel.layers {
                    let has_spread = runs.len() > 1 && layer.style != Style::Dashed;
                    layer.spread = has_spread.then(|| format!("{}_sd", layer.y));
                    layer.table = own(&layer.table);
                }
            }
            match all.figures.iter_mut().find(|known| known.name == figure.name) {
                Some(known) => {
                    known.panels.extend(figure.panels);
                    known.panels_per_row = known.panels_per_row.max(2);
                }
                None => {
                    figure.caption += " Mean and standard deviation over the finished seeds.";
                    all.figures.push(figure);
                }
            }
        }
    }
    all.figures.iter_mut().for_each(|figure| share_ranges(figure, &all.tables));
    all
}

/// A row that a seed leaves undefined is the mean of the other seeds.
fn mean_table(name: String, first: &Table, runs: &[Results]) -> Table {
    first.columns.iter().fold(Table::new(name, ""), |table, column| {
        let alike = || runs.iter().filter_map(|run| run.table(&first.name)?.column(&column.name));
        let spreads = Vec::from_iter((0..column.values.len()).map(|row| {
            let values = alike().filter_map(|own| own.values.get(row).copied());
            Spread::of(&Vec::from_iter(values.filter(|value| !value.is_nan())))
        }));
        table.with(&column.name, &column.unit, spreads.iter().map(|spread| spread.mean)).with(
            format!("{}_sd", column.name),
            &column.unit,
            spreads.iter().map(|s| s.sd),
        )
    })
}

/// Panels that show one quantity get one scale.
fn share_ranges(figure: &mut Figure, tables: &[Table]) {
    let drawn = figure.panels.clone();
    for panel in figure.panels.iter_mut().filter(|p| p.y.range.is_none() && !p.y.log) {
        let alike = Vec::from_iter(drawn.iter().filter(|other| other.y == panel.y));
        let heights = || alike.iter().flat_map(|other| heights(other, tables));
        let (low, high) = (heights().fold(f64::NAN, f64::min), heights().fold(f64::NAN, f64::max));
        let margin = 0.05 * (high - low);
        panel.y.range = (alike.len() > 1 && high > low).then_some((low - margin, high + margin));
    }
}

/// Of everything that the panel draws.
fn heights(panel: &Panel, tables: &[Table]) -> Vec<f64> {
    let values = |layer: &Layer, column: &str| {
        let table = tables.iter().find(|table| table.name == layer.table);
        table.and_then(|table| table.column(column)).map(|c| c.values.clone()).unwrap_or_default()
    };
    let mut heights = Vec::from_iter(panel.marks.iter().filter_map(|mark| match mark {
        Mark::Horizontal { y, .. } => Some(*y),
        _ => None,
    }));
    for layer in &panel.layers {
        let pairs =
            values(layer, &layer.y).into_iter().zip(values(layer, &format!("{}_sd", layer.y)));
        heights.extend(pairs.flat_map(|(mean, sd)| [mean, mean - sd, mean + sd]));
    }
    heights
}

#[cfg(test)]
mod tests {
    use super::*;

    fn run(values: [f64; 2]) -> Results {
        let figure = |name| {
            let line = Layer::new(Style::Line, name, "x", "y");
            Figure::new(name, "", "").panel(Panel::new("x", "y").layer(line))
        };
        let table = |name| Table::new(name, "").with("x", "", [0.0, 1.0]).with("y", "", values);
        averaged_part(Results {
            tables: vec![table("raster"), table("curve")],
            figures: vec![figure("raster"), figure("curve").averaged_in_sweeps()],
            ..Results::default()
        })
    }

    #[test]
    fn each_setting_gets_a_panel_of_its_seeds_mean_on_a_shared_scale() {
        let seeds = vec![run([1.0, f64::NAN]), run([2.0, 7.0]), run([3.0, 9.0])];
        let settings = [("a=1", seeds), ("a=2", Vec::new()), ("a=3", vec![run([0.0, 21.0])])];
        let all = side_by_side(settings.into_iter().map(|(title, runs)| (title.into(), runs)));

        let ([figure], [first, _]) = (&all.figures[..], &all.tables[..]) else { panic!("{all:?}") };
        assert_eq!(first.column("y").unwrap().values, [2.0, 8.0]);
        assert_eq!(first.column("y_sd").unwrap().values, [1.0, 2_f64.sqrt()]);
        assert_eq!(Vec::from_iter(figure.panels.iter().map(|p| &*p.title)), ["a=1", "a=3"]);
        assert!(figure.panels.iter().all(|panel| panel.y.range == Some((-1.05, 22.05))));
    }
}
