//! The report of one run. It shows only what the run's folder stores, so it can be rebuilt.

use std::path::Path;

use serde_json::Value;

use super::Page;
use crate::error::{FileContext, Result};
use crate::results::{Measure, Results};
use crate::storage::folder;
use crate::storage::summary::{Status, Summary};
use crate::text::{read_text, readable_number};

const SCENARIO_LIMIT_MB: u64 = 256;

/// Writes `report.html` beside the run's `scenario.json`.
pub(crate) fn write_run(run_folder: &Path, summary: &Summary, results: &Results) -> Result<()> {
    run_page(run_folder, summary, results)?.write(&run_folder.join(folder::REPORT))
}

pub(crate) fn run_page<'a>(
    run_folder: &Path,
    summary: &Summary,
    results: &'a Results,
) -> Result<Page<'a>> {
    // Not loaded as a scenario: the files that it names may be gone.
    let path = run_folder.join(folder::SCENARIO);
    let text = read_text(&path, SCENARIO_LIMIT_MB)?;
    let scenario: Value = serde_json::from_str(&text).reading(&path)?;
    let stated = |key: &str| scenario[key].as_str().unwrap_or_default();

    let key_measures = Vec::from_iter(results.measures.iter().filter(|measure| measure.key));
    let rows = Vec::from_iter(results.measures.iter().map(|measure| (row(measure), false)));
    let mut page = Page::new(&summary.name);
    add_standing(&mut page, summary);
    page.headline(&results.headline)
        .notes(&summary.notes)
        .key_measures(&key_measures)
        .figures(&results.figures, &results.tables);
    if !rows.is_empty() {
        page.heading("Measures").table(&["Measure", "Value", "Meaning"], &rows);
    }
    page.heading("This run")
        .facts(&[
            ("Scenario", &summary.name),
            ("Description", stated("description")),
            ("Model", &summary.model),
            ("Seed", &scenario["seed"].to_string()),
            ("Citation", stated("citation")),
            ("Version", &format!("Flocculus {}", summary.version)),
            ("Device", &format!("{}: {}", summary.backend, summary.adapter)),
        ])
        .listing("scenario.json, with every value filled in", &text)
        .paragraph("To repeat the run, give this command in its folder:")
        .command(&repeat_command(&summary.backend));
    Ok(page)
}

fn add_standing(page: &mut Page, summary: &Summary) {
    let state = match summary.status {
        Status::Done => return,
        Status::Running => {
            page.standing("Running", &summary.progress.clone().unwrap_or_default(), true);
            return;
        }
        Status::Stopped => "Stopped",
        Status::Failed => "Failed",
    };
    match &summary.progress {
        Some(standing) => page.standing(state, standing, false),
        None => page.paragraph(&format!("{state}.")),
    };
    page.paragraph(summary.error.as_deref().unwrap_or_default())
        .paragraph("To finish the run, give this command in its folder:")
        .command("flocculus resume .");
}

fn row(measure: &Measure) -> Vec<String> {
    let (value, meaning) = match &measure.value {
        // The space does not break.
        Ok(value) => {
            (format!("{}\u{a0}{}", readable_number(*value), measure.unit), measure.label.clone())
        }
        Err(reason) => ("missing".into(), format!("{} (missing: {reason})", measure.label)),
    };
    vec![measure.name.clone(), value, meaning]
}

fn repeat_command(backend: &str) -> String {
    let command = format!("flocculus run {}", folder::SCENARIO);
    match backend {
        "cpu" | "gpu" => format!("{command} --backend {backend}"),
        _ => command,
    }
}
