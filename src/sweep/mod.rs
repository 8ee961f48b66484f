//! Runs a scenario at every combination of some values, here or through Slurm.
//!
//! A `Request` becomes a `Plan` once every point is found valid. The plan is stored in the sweep's
//! folder, and from then on the folder alone says what is left to do.

mod averages;
mod collect;
mod figures;
mod folder;
mod grid;
mod live;
mod page;
mod plan;
mod request;
pub(crate) mod slurm;
mod spread;
mod vary;

use std::path::Path;

use crate::error::{Error, Result};
use crate::experiment::{RunOptions, Watcher};
use crate::run::{Crowding, Jobs};
pub(crate) use crate::storage::folder::TABLE;
use crate::storage::lock::is_in_use;
use crate::storage::summary::Standing;
pub(crate) use collect::{Collected, State};
use folder::SweepFolder;
pub(crate) use folder::holds_sweep;
use grid::Point;
pub(crate) use plan::Plan;
pub(crate) use request::Request;

/// Runs the missing points on this machine, then collects. Neither a failed point nor a signal is
/// an error here: the result says how each point stands.
pub(crate) fn run(
    plan: &Plan,
    options: &RunOptions,
    crowding: Crowding,
    watcher: Watcher,
) -> Result<Collected> {
    let (folder, _lock) = plan.claim(watcher)?;
    slurm::refuse_if_queued(folder)?;
    let missing = plan.points.iter().filter(|planned| !folder.is_done(planned.point));
    let missing: Vec<_> = missing.map(|it| folder.job(it.point, it.needs, options)).collect();
    if missing.len() < plan.points.len() {
        let done = plan.points.len() - missing.len();
        log::info!("Already done: {done} of {} points.", plan.points.len());
    }
    let (total, name) = (plan.points.len(), &|point| Point(point).to_string());
    let jobs = Jobs { waiting: missing, total, unit: "points", name, crowding };
    let work = |point, options: &RunOptions, watcher: Watcher| {
        let outcome = folder.finish(Point(point), options, watcher);
        if let Err(error @ (Error::Failed(_) | Error::BadInput(_))) = &outcome {
            log::warn!("{} failed: {error}", folder.grid().describe(Point(point)));
        }
        outcome
    };
    live::showing(folder, watcher, |watcher| jobs.run(options, watcher, &work))?;
    write_results(folder, false)
}

/// The plan of the sweep in a folder, and the options with its own backend where they name none.
pub(crate) fn take_up(path: &Path, options: &RunOptions) -> Result<(Plan, RunOptions)> {
    let folder = SweepFolder::open(path)?;
    let options = folder.keeping_wishes(options);
    Ok((Plan::stored(folder, &options)?, options))
}

/// Writes `sweep.csv` and `report.html` from the points as they stand.
pub(crate) fn collect(path: &Path) -> Result<Collected> {
    let folder = SweepFolder::open(path)?;
    write_results(&folder, is_in_use(path) || slurm::is_queued(&folder))
}

/// The points as they stand. Writes nothing.
pub(crate) fn survey(path: &Path) -> Result<Collected> {
    SweepFolder::open(path).map(|folder| Collected::from(&folder))
}

fn write_results(folder: &SweepFolder, goes_on: bool) -> Result<Collected> {
    let _turn = folder.collectors_turn();
    let collected = Collected::from(folder);
    collected.write_csv(&folder.path().join(TABLE))?;
    let standing = Standing { share: collected.share(), ..Standing::default() };
    page::write(folder, &collected, Some(&standing).filter(|it| goes_on && it.share < 1.0))?;
    Ok(collected)
}
