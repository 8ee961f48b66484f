//! What a run's folder shows of it, whether it has finished or not.

use std::fs;
use std::path::Path;

use crate::catalogue::Scenario;
use crate::error::{Error, FileContext, Result};
use crate::report;
use crate::results::Results;
use crate::storage::lock::is_in_use;
use crate::storage::summary::{Status, Summary};
use crate::storage::{folder, results_file};

/// Those of an unfinished run are the results so far. Writes nothing.
pub(crate) fn stored_results(out: &Path) -> Result<(Summary, Results)> {
    let summary = Summary::read(out)?;
    results_in(out, summary.status).map(|results| (summary, results))
}

fn results_in(out: &Path, status: Status) -> Result<Results> {
    if status == Status::Done {
        return results_file::read(&out.join(folder::RESULTS));
    }
    match results_file::read_so_far(out) {
        Some(results) => Ok(results),
        None => Scenario::load(out.join(folder::SCENARIO), &[])?.experiment.results_so_far(out),
    }
}

/// Writes `report.html` again, unless a run under way is keeping it up to date.
pub(crate) fn rebuild_report(out: &Path) -> Result<()> {
    if !out.join(folder::SUMMARY).exists() {
        let problem = format!("no {} here; name the folder of a run", folder::SUMMARY);
        return Err(Error::bad_file(out, problem));
    }
    // The lock first: a run that ends between the two looks must not pass for a killed one.
    let (path, is_in_use) = (out.join(folder::REPORT), is_in_use(out));
    let mut summary = Summary::read(out)?;
    if summary.status == Status::Running && is_in_use && path.exists() {
        return Ok(());
    }
    let results = results_in(out, summary.status)?;
    if summary.status == Status::Running && !is_in_use {
        summary.status = Status::Stopped;
        summary.error = Some("It was killed, or is running on another machine.".into());
    }
    if summary.status != Status::Running {
        return report::write_run(out, &summary, &results);
    }
    let html = report::run_page(out, &summary, &results)?.into_html();
    // The run has a draft of its own, and whatever it has written is newer.
    let draft = path.with_added_extension(std::process::id().to_string());
    fs::write(&draft, html).writing(&path)?;
    if fs::hard_link(&draft, &path).is_err() && !path.exists() {
        fs::rename(&draft, &path).writing(&path)?;
    }
    folder::remove(&draft)
}
