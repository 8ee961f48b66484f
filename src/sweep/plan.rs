//! Checks every point, and the folder, before anything is written.

use std::fs;
use std::path::Path;

use serde_json::Value;

use super::folder::{Manifest, SweepFolder, holds_sweep, refuse_if_foreign};
use super::grid::{Grid, Point};
use super::request::{Request, blame};
use crate::catalogue::Scenario;
use crate::error::{Error, FileContext, Result};
use crate::experiment::Needs;
use crate::experiment::{RunOptions, Watcher};
use crate::run::holds_run;
use crate::scenario::{self, builtin};
use crate::storage::folder::SCENARIO;
use crate::storage::kept_input;
use crate::storage::lock::FolderLock;

/// A sweep whose every point is valid.
pub(crate) struct Plan {
    /// `None` if the points are just as the folder has them.
    request: Option<Request>,
    folder: SweepFolder,
    /// What the folder held of the sweep, if it had begun.
    stored_grid: Option<Grid>,
    pub points: Vec<PlannedPoint>,
}

pub(crate) struct PlannedPoint {
    pub point: Point,
    pub is_done: bool,
    pub disk_bytes: u64,
    pub needs: Needs,
}

impl Plan {
    /// With `machine`, also refuses a point that this machine cannot run with those options.
    pub fn new(mut request: Request, out: &Path, machine: Option<&RunOptions>) -> Result<Self> {
        let grid = request.grid()?;
        refuse_if_foreign(out)?;
        let (folder, stored_grid) = if holds_sweep(out) {
            let mut folder = SweepFolder::open(out)?;
            let stored = folder.grid().clone();
            let grid = stored.grown_to(grid).map_err(|how| different(&folder, how))?;
            if grid.size() > stored.size() {
                folder.manifest.grow(grid, request.command());
            }
            (folder, Some(stored))
        } else {
            let first = request.load(&grid, Point(1))?;
            (SweepFolder::planned(out, Manifest::new(&first, grid, request.command())), None)
        };
        let grows = stored_grid.as_ref().is_some_and(|stored| stored != folder.grid());
        let manifest = &folder.manifest;
        let is_builtin = request.scenario.to_str().is_some_and(|it| builtin::names().contains(&it));
        // The user has changed nothing, though the program's own scenario may differ by now.
        let is_as_stored = manifest.is_of_another_version()
            && is_builtin
            && !grows
            && manifest.command == request.command();
        if manifest.scenario_format < scenario::FORMAT {
            request.set.insert(0, format!("format={}", manifest.scenario_format));
        }
        let check = |point| {
            if is_as_stored && folder.scenario_of(point).exists() {
                return PlannedPoint::stored(&folder, point, machine);
            }
            let scenario = request.load(folder.grid(), point)?;
            compare_scenarios(&folder, point, &scenario)?;
            PlannedPoint::new(&folder, point, scenario, machine)
        };
        let points = folder.grid().points().map(check).collect::<Result<_>>()?;
        Ok(Self { request: Some(request), folder, stored_grid, points })
    }

    /// Of a sweep as its folder has it.
    pub(super) fn stored(folder: SweepFolder, machine: &RunOptions) -> Result<Self> {
        if let Some(point) = folder.grid().points().find(|&at| !folder.scenario_of(at).exists()) {
            let problem = format!(
                "the scenario of point {point} was never stored; give the sweep's command again, \
                 with --out and this folder: {}",
                folder.manifest.command
            );
            return Err(Error::bad_file(folder.path(), problem));
        }
        let check = |point| PlannedPoint::stored(&folder, point, Some(machine));
        let points = folder.grid().points().map(check).collect::<Result<_>>()?;
        Ok(Self { request: None, stored_grid: Some(folder.grid().clone()), folder, points })
    }

    pub fn grid(&self) -> &Grid {
        self.folder.grid()
    }

    /// Locks the folder, and stores there what is needed to run any point.
    pub(super) fn claim(&self, watcher: Watcher) -> Result<(&SweepFolder, FolderLock)> {
        let (folder, out) = (&self.folder, self.folder.path());
        fs::create_dir_all(out).writing(out)?;
        let lock = FolderLock::take(out)?;
        refuse_if_foreign(out)?;
        let now = holds_sweep(out).then(|| SweepFolder::open(out)).transpose()?;
        if now.as_ref().map(SweepFolder::grid) != self.stored_grid.as_ref() {
            return Err(Error::bad_file(out, "another sweep has just begun here; try again"));
        }
        if self.stored_grid.as_ref() != Some(self.grid()) {
            folder.write_manifest()?;
        }
        let Some(request) = &self.request else { return Ok((folder, lock)) };
        for point in self.grid().points().filter(|&point| !folder.scenario_of(point).exists()) {
            watcher.keep_going()?;
            folder.keep_scenario(point, &request.load(self.grid(), point)?)?;
        }
        Ok((folder, lock))
    }
}

impl PlannedPoint {
    fn stored(folder: &SweepFolder, point: Point, machine: Option<&RunOptions>) -> Result<Self> {
        Self::new(folder, point, Scenario::load(folder.scenario_of(point), &[])?, machine)
    }

    fn new(
        folder: &SweepFolder,
        point: Point,
        scenario: Scenario,
        machine: Option<&RunOptions>,
    ) -> Result<Self> {
        let (experiment, is_done) = (scenario.experiment, folder.is_done(point));
        if let Some(options) = machine.filter(|_| !is_done) {
            experiment.check_machine(options).map_err(|e| blame(folder.grid(), point, e))?;
        }
        let point_out = folder.of_point(point);
        if !holds_run(&point_out) {
            experiment.check_source(&point_out).map_err(|e| blame(folder.grid(), point, e))?;
        }
        Ok(Self { point, is_done, disk_bytes: experiment.disk_bytes(), needs: experiment.needs() })
    }
}

/// The stored scenarios are loaded, not compared as text, so that a key added by a later version
/// of Flocculus is no difference.
fn compare_scenarios(folder: &SweepFolder, point: Point, asked: &Scenario) -> Result<()> {
    let kept = folder.scenario_of(point);
    let kept = kept.exists().then(|| Scenario::load(kept, &[])).transpose()?;
    // A damaged run is that point's failure, and no reason to refuse the others.
    let of_run = folder.of_point(point).join(SCENARIO);
    let of_run = of_run.exists().then(|| Scenario::load(of_run, &[]).ok()).flatten();
    for stored in kept.iter().chain(&of_run) {
        let (mut stored, asked) = (contents(stored)?, contents(asked)?);
        if folder.manifest.is_of_another_version() {
            // The built-in scenarios that it extends may have been reworded.
            ["description", "citation"]
                .into_iter()
                .for_each(|key| stored[key] = asked[key].clone());
        }
        if let Some(difference) = difference(&stored, &asked, "") {
            return Err(different(folder, &format!("in point {point}, {difference}")));
        }
    }
    Ok(())
}

/// The scenario with a checksum in place of each input file's path.
fn contents(scenario: &Scenario) -> Result<Value> {
    let json = scenario.to_stored_json(|input| {
        let checksum = kept_input::checksum(input)?;
        Ok(format!("a file with the checksum {checksum:08x}"))
    })?;
    Ok(serde_json::from_str(&json).expect("it was written as JSON"))
}

/// The first value that differs, in words.
fn difference(stored: &Value, asked: &Value, key: &str) -> Option<String> {
    let within = |name: &str, stored: &Value, asked: &Value| {
        difference(stored, asked, format!("{key}.{name}").trim_start_matches('.'))
    };
    match (stored, asked) {
        (Value::Object(stored_keys), Value::Object(asked_keys)) => {
            let mut names = stored_keys.keys().chain(asked_keys.keys());
            names.find_map(|name| within(name, &stored[name], &asked[name]))
        }
        (Value::Array(stored), Value::Array(asked)) if stored.len() == asked.len() => {
            (0..stored.len()).find_map(|at| within(&at.to_string(), &stored[at], &asked[at]))
        }
        _ => (stored != asked)
            .then(|| format!("{key} is {:.60}, not {:.60}", stored.to_string(), asked.to_string())),
    }
}

fn different(folder: &SweepFolder, how: &str) -> Error {
    let problem = format!(
        "this folder holds a different sweep: {how}. Choose another folder with --out, or finish \
         the sweep here as it is with `flocculus resume`. It can take more seeds and values. Its \
         command is: {}",
        folder.manifest.command
    );
    Error::bad_file(folder.path(), problem)
}
