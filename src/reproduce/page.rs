//! The report of a reproduction: the verdicts, then the runs' figures.

use std::collections::BTreeSet;
use std::path::Path;

use super::Request;
use super::jobs::Ended;
use super::paper::METHOD;
use super::plan::Job;
use super::verdict::{COLUMNS, Tally, Verdicts};
use crate::error::Result;
use crate::report::Page;
use crate::results::Measure;
use crate::storage::folder;

pub(super) fn write(
    path: &Path,
    request: &Request,
    verdicts: &[Verdicts],
    runs: &[(&Job, &Ended)],
) -> Result<()> {
    let tally = Tally::of(verdicts);
    let count = |count: usize, label: String| Measure::new("", count as f64, "", label);
    let mut counts = vec![
        count(tally.checks - tally.misses, "Checks that pass".into()),
        count(tally.misses, "Checks that miss".into()),
    ];
    let kinds = tally.with_paper.into_iter().filter(|kind| kind.1 > 0);
    counts.extend(
        kinds.map(|(kind, rows)| count(rows, format!("Agrees with paper: {}", kind.words()))),
    );
    let mut page = Page::new(&format!("Reproducing {}", request.subject()));
    page.headline(&tally.headline()).key_measures(&Vec::from_iter(&counts)).paragraph(METHOD);
    for of_model in verdicts {
        let rows = Vec::from_iter(of_model.rows.iter().map(|r| (r.cells.to_vec(), r.is_miss())));
        page.heading(&format!("Checks of {}", of_model.model))
            .paragraph(&of_model.preface())
            .table(&COLUMNS, &rows);
        for note in &of_model.notes {
            page.paragraph(note);
        }
        if let Some(words) = of_model.skipped_in_words() {
            page.listing(&words, &of_model.skipped.join("\n"));
        }
    }
    for (job, ended) in runs.iter().filter(|(job, _)| job.is_shown) {
        let Ok((_, results)) = ended else { continue };
        let changes = job.set.iter().map(|change| format!(" --set {change}"));
        page.heading(&format!("{}{}", job.scenario.name(), String::from_iter(changes)))
            .paragraph(&results.headline)
            .figures(&results.figures, &results.tables);
    }
    add_origin(&mut page, request, runs);
    page.write(path)
}

fn add_origin(page: &mut Page, request: &Request, runs: &[(&Job, &Ended)]) {
    let finished = || runs.iter().filter_map(|(job, ended)| Some((job, &ended.as_ref().ok()?.0)));
    let links =
        finished().map(|(job, _)| (&*job.folder, format!("{}/{}", job.folder, folder::REPORT)));
    let citations = BTreeSet::from_iter(runs.iter().map(|(job, _)| &*job.scenario.header.citation));
    let devices =
        BTreeSet::from_iter(finished().map(|(_, s)| format!("{}: {}", s.backend, s.adapter)));
    let mut facts = Vec::from_iter(citations.into_iter().map(|citation| ("Citation", citation)));
    facts.push(("Version", concat!("Flocculus ", env!("CARGO_PKG_VERSION"))));
    facts.extend(devices.iter().map(|device| ("Device", &**device)));
    page.heading("This reproduction")
        .paragraph("Each run has a folder beside this page, with its own report:")
        .links(&Vec::from_iter(links))
        .facts(&facts)
        .paragraph("To repeat it:")
        .command(&request.command());
}
