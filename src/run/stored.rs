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
    let results = match summary.status {
        Status::Done => results_file::read(&out.join(folder::RESULTS))?,
        _ => match results_file::read_so_far(out) {
            Some(results) => results,
            None => {
                Scenario::load(out.join(folder::SCENARIO), &[])?.experiment.results_so_far(out)?
            }
        },
    };
    Ok((summary, results))
}

/// Writes `report.html` again, unless a run under way is keeping it up to date.
pub(crate) fn rebuild_report(out: &Path) -> Result<()> {
    if !out.join(folder::SUMMARY).exists() {
        let problem = format!("no {} here; name the folder of a run", folder::SUMMARY);
        return Err(Error::bad_file(out, problem));
    }
    let path = out.join(folder::REPORT);
    if Summary::read(out)?.status == Status::Running && path.exists() && is_in_use(out) {
        return Ok(());
    }
    let (mut summary, results) = stored_results(out)?;
    if summary.status == Status::Running && !is_in_use(out) {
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
