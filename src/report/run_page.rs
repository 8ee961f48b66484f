//! The report of one run. It shows only what the run's folder stores, so it can be rebuilt.

use std::path::Path;

use serde_json::Value;

use super::Page;
use crate::error::{Error, FileContext, Result};
use crate::results::{Measure, Results};
use crate::storage::summary::{Status, Summary};
use crate::storage::{folder, results_file};
use crate::text::{read_text, readable_number, shell_word};

const SCENARIO_LIMIT_MB: u64 = 256;

/// Writes `report.html` again from the files of a finished run.
pub(crate) fn rebuild(run_folder: &Path) -> Result<()> {
    if !run_folder.join(folder::SUMMARY).exists() {
        let problem = format!("no {} here; name the folder of a run", folder::SUMMARY);
        return Err(Error::bad_file(run_folder, problem));
    }
    let summary = Summary::read(run_folder)?;
    if summary.status != Status::Done {
        let name = shell_word(&run_folder.to_string_lossy());
        let problem = format!("the run has not finished; finish it with: flocculus resume {name}");
        return Err(Error::bad_file(run_folder, problem));
    }
    write_run(run_folder, &summary, &results_file::read(&run_folder.join(folder::RESULTS))?)
}

/// Writes `report.html` beside the run's `scenario.json`.
pub(crate) fn write_run(run_folder: &Path, summary: &Summary, results: &Results) -> Result<()> {
    // Not loaded as a scenario: the files that it names may be gone.
    let path = run_folder.join(folder::SCENARIO);
    let text = read_text(&path, SCENARIO_LIMIT_MB)?;
    let scenario: Value = serde_json::from_str(&text).reading(&path)?;
    let stated = |key: &str| scenario[key].as_str().unwrap_or_default();

    let key_measures = Vec::from_iter(results.measures.iter().filter(|measure| measure.key));
    let rows = Vec::from_iter(results.measures.iter().map(|measure| (row(measure), false)));
    let mut page = Page::new(&summary.name);
    page.headline(&results.headline)
        .notes(&summary.notes)
        .key_measures(&key_measures)
        .figures(&results.figures, &results.tables)
        .heading("Measures")
        .table(&["Measure", "Value", "Meaning"], &rows)
        .heading("This run")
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
    page.write(&run_folder.join(folder::REPORT))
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
