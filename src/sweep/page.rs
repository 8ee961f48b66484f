//! The sweep's `report.html`.

use std::collections::BTreeSet;

use super::averages;
use super::collect::{Collected, Row, State};
use super::figures::Drawing;
use super::folder::{Manifest, SweepFolder};
use crate::error::Result;
use crate::report::Page;
use crate::results::Measure;
use crate::storage::folder::{REPORT, TABLE};
use crate::storage::summary::Standing;
use crate::text::{readable_number, time_in_words};

/// Measures are drawn, the key ones first, up to this many or until their tables hold so many numbers.
const MOST_MEASURES: usize = 100;
const MOST_NUMBERS: usize = 60_000;

/// With a `standing`, the page loads itself again.
pub(super) fn write(
    folder: &SweepFolder,
    sweep: &Collected,
    standing: Option<&Standing>,
) -> Result<()> {
    let (manifest, averaged) = (&folder.manifest, averages::of(folder, sweep));
    let has_values = |m: &&Measure| sweep.rows.iter().any(|row| row.values.contains_key(&m.name));
    let (mut defined, undefined): (Vec<_>, Vec<_>) = sweep.measures.iter().partition(has_values);
    defined.sort_by_key(|measure| !measure.key);
    let (mut drawings, mut numbers) = (Vec::new(), 0);
    for measure in defined.iter().take(MOST_MEASURES) {
        if numbers > MOST_NUMBERS {
            break;
        }
        let (figure, tables) = Drawing::of(sweep, measure);
        numbers += tables.iter().flat_map(|t| &t.columns).map(|c| c.values.len()).sum::<usize>();
        drawings.push(([figure], tables));
    }

    let mut page = Page::new(&format!("Sweep of {}", manifest.name));
    if let Some(standing) = standing {
        page.standing("Running", standing, true);
    }
    page.headline(&sweep.headline());
    add_failures(&mut page, sweep);
    add_unfinished(&mut page, sweep);
    page.figures(&averaged.figures, &averaged.tables);
    for (figure, tables) in &drawings {
        page.figures(figure, tables);
    }
    page.paragraph(&listed(
        &format!("Only in {TABLE}, for lack of room"),
        &defined[drawings.len()..],
    ))
    .paragraph(&listed("Undefined at every finished point", &undefined));
    add_points(&mut page, sweep);
    add_origin(&mut page, manifest, sweep);
    page.write(&folder.path().join(REPORT))
}

fn listed(what: &str, measures: &[&Measure]) -> String {
    let names: Vec<&str> = measures.iter().map(|measure| &*measure.name).collect();
    if names.is_empty() { String::new() } else { format!("{what}: {}.", names.join(", ")) }
}

fn add_failures(page: &mut Page, sweep: &Collected) {
    let failure = |row: &Row| match &row.state {
        State::Failed(reason) => Some((vec![sweep.grid.describe(row.point), reason.clone()], true)),
        _ => None,
    };
    let failures: Vec<_> = sweep.rows.iter().filter_map(failure).collect();
    if !failures.is_empty() {
        page.table(&["Failed", "Reason"], &failures);
    }
}

fn add_unfinished(page: &mut Page, sweep: &Collected) {
    let (mut lines, mut links) = (Vec::new(), Vec::new());
    for row in sweep.rows.iter().filter(|row| matches!(row.state, State::Running | State::Stopped))
    {
        let Some(Standing { share, text, left_s }) = &row.standing else { continue };
        let left = left_s.filter(|_| row.state == State::Running);
        let left = left.map_or(row.state.word().into(), |s| time_in_words(1000.0 * s.max(1.0)));
        let done = format!("{:.0} %: {text}", (100.0 * share).floor());
        lines.push((vec![sweep.grid.describe(row.point), done, left], false));
        links.push((
            format!("Point {} so far", row.point),
            format!("points/{}/{REPORT}", row.point),
        ));
    }
    if !lines.is_empty() {
        let links = Vec::from_iter(links.iter().map(|(text, path)| (&**text, path.clone())));
        page.table(&["Under way", "Done", "Time left"], &lines).links(&links);
    }
}

fn add_points(page: &mut Page, sweep: &Collected) {
    let key_names = || sweep.measures.iter().filter(|m| m.key).map(|measure| &*measure.name);
    let header = ["point"].into_iter().chain(sweep.leading_names()).chain(key_names());
    let line = |row: &Row| {
        let value = |name| row.values.get(name).copied().map(readable_number).unwrap_or_default();
        let cells = [row.point.to_string()].into_iter().chain(sweep.leading_cells(row));
        (cells.chain(key_names().map(value)).collect(), matches!(row.state, State::Failed(_)))
    };
    page.heading("Points")
        .paragraph(&format!("Each has its own report in points/. {TABLE} has every measure."))
        .table(&Vec::from_iter(header), &Vec::from_iter(sweep.rows.iter().map(line)));
}

fn add_origin(page: &mut Page, manifest: &Manifest, sweep: &Collected) {
    let makers: BTreeSet<&str> = sweep.rows.iter().map(|row| &*row.made_by).collect();
    let makers = Vec::from_iter(makers.into_iter().filter(|maker| !maker.is_empty()));
    page.heading("This sweep")
        .facts(&[
            ("Scenario", &manifest.name),
            ("Model", &manifest.model),
            ("Backend", &makers.join(", ")),
        ])
        .paragraph("To repeat the sweep:")
        .command(&format!("{} --out repeat", manifest.command));
}
