//! A sweep's folder: what it is a sweep of, and how far each point has come.

use std::fs;
use std::io::ErrorKind;
use std::panic::{self, AssertUnwindSafe};
use std::path::{Path, PathBuf};

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::grid::{self, Grid, Point};
use crate::catalogue::Scenario;
use crate::error::{Error, FileContext, Result};
use crate::experiment::{Needs, RunOptions, Watcher};
use crate::run::{self, Job};
use crate::scenario;
use crate::scenario::schema::to_value;
use crate::storage::folder::{self, LOCK, SUMMARY};
use crate::storage::kept_input;
use crate::storage::summary::Summary;
use crate::text::read_text;

const MANIFEST: &str = "sweep.json";
/// Each point's scenario as it was when the sweep began, whatever becomes of the user's files.
const SCENARIOS: &str = "scenarios";
const POINTS: &str = "points";
/// A point may fail before its run has a summary to say so in.
const FAILURES: &str = "failures";

/// A sweep has the first format until its points are out of order.
const FORMAT: u32 = 2;
const LIMIT_MB: u64 = 64;

/// `sweep.json`.
#[derive(Debug, Serialize, Deserialize)]
pub(super) struct Manifest {
    format: u32,
    /// Of the Flocculus that began the sweep.
    pub version: String,
    /// The newest that this Flocculus knew, and so that of a scenario which names none.
    #[serde(default = "first_format")]
    pub scenario_format: u32,
    pub name: String,
    pub model: String,
    /// The command that asks for all its points, without the flags that say where it runs.
    pub command: String,
    #[serde(flatten)]
    pub grid: Grid,
}

impl Manifest {
    pub fn new(first: &Scenario, grid: Grid, command: String) -> Self {
        let (name, model) = (first.name().into(), first.model.form.name.into());
        let version = env!("CARGO_PKG_VERSION").into();
        Self { format: 1, version, scenario_format: scenario::FORMAT, name, model, command, grid }
    }

    pub fn grow(&mut self, grid: Grid, command: String) {
        self.format = if grid.places.is_empty() { 1 } else { FORMAT };
        (self.grid, self.command) = (grid, command);
    }

    /// Then the built-in scenarios may have changed since.
    pub fn is_of_another_version(&self) -> bool {
        self.version != env!("CARGO_PKG_VERSION") || self.scenario_format != scenario::FORMAT
    }
}

fn first_format() -> u32 {
    1
}

#[derive(Debug)]
pub(super) struct SweepFolder {
    path: PathBuf,
    pub manifest: Manifest,
}

pub(crate) fn holds_sweep(path: &Path) -> bool {
    path.join(MANIFEST).exists()
}

/// Refuses a folder that holds anything but a sweep, or the traces of one killed as it began.
pub(super) fn refuse_if_foreign(path: &Path) -> Result<()> {
    let draft = folder::draft_of(MANIFEST.as_ref());
    let is_foreign = |entry: fs::DirEntry| entry.file_name() != LOCK && entry.file_name() != draft;
    match fs::read_dir(path).map(|entries| entries.flatten().any(is_foreign)) {
        Ok(true) if !holds_sweep(path) => Err(Error::bad_file(
            path,
            "the folder is not empty and holds no sweep; choose another with --out",
        )),
        Err(cause) if cause.kind() != ErrorKind::NotFound => {
            Err(Error::bad_file(path, format!("{cause}; name a folder with --out")))
        }
        _ => Ok(()),
    }
}

impl SweepFolder {
    /// Writes nothing.
    pub fn planned(path: &Path, manifest: Manifest) -> Self {
        Self { path: path.into(), manifest }
    }

    pub fn open(path: &Path) -> Result<Self> {
        let file = path.join(MANIFEST);
        let manifest: Manifest = read_versioned(&file, FORMAT)?;
        grid::check_size(&manifest.grid.vary, manifest.grid.seeds.len()).reading(&file)?;
        if !manifest.grid.is_whole() {
            return Err(Error::bad_file(
                &file,
                "places: it is damaged; put the sweep's own file back",
            ));
        }
        Ok(Self::planned(path, manifest))
    }

    pub fn write_manifest(&self) -> Result<()> {
        write_json(&self.path.join(MANIFEST), &self.manifest)
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// The same from every working directory.
    pub fn resolved(&self) -> Result<PathBuf> {
        self.path.canonicalize().reading(&self.path)
    }

    pub fn grid(&self) -> &Grid {
        &self.manifest.grid
    }

    pub fn of_point(&self, point: Point) -> PathBuf {
        self.path.join(POINTS).join(point.to_string())
    }

    pub fn scenario_of(&self, point: Point) -> PathBuf {
        self.path.join(SCENARIOS).join(format!("{point}.json"))
    }

    pub fn keep_scenario(&self, point: Point, scenario: &Scenario) -> Result<()> {
        let scenarios = self.path.join(SCENARIOS);
        fs::create_dir_all(&scenarios).writing(&scenarios)?;
        let stored = scenario.to_stored_json(|input| kept_input::keep(&scenarios, input))?;
        folder::write(&self.scenario_of(point), stored)
    }

    pub fn is_done(&self, point: Point) -> bool {
        run::is_finished(&self.of_point(point))
    }

    pub fn job(&self, point: Point, needs: Needs, options: &RunOptions) -> Job {
        let stays_on_cpu = run::stays_on_cpu(&self.of_point(point), options);
        Job { number: point.0, needs, stays_on_cpu }
    }

    /// Where the options name no backend, the one that was last asked for, and its adapter if this
    /// machine has it.
    pub fn keeping_wishes(&self, options: &RunOptions) -> RunOptions {
        let runs = self.grid().points().map(|point| self.of_point(point));
        let written = |run: &PathBuf| fs::metadata(run.join(SUMMARY)).ok()?.modified().ok();
        let Some(Ok(latest)) = runs.max_by_key(written).map(|run| Summary::read(&run)) else {
            return options.clone();
        };
        let kept = run::keeping_wishes(options, &latest);
        match kept.selection().demanded_adapter() {
            Ok(_) => kept,
            Err(_) => RunOptions { adapter: options.adapter.clone(), ..kept },
        }
    }

    /// Starts the point's run or continues it, and notes why if it fails.
    pub fn finish(&self, point: Point, options: &RunOptions, watcher: Watcher) -> Result<()> {
        let out = self.of_point(point);
        let attempt = AssertUnwindSafe(|| {
            folder::remove(&self.failure_file(point))?;
            if run::holds_run(&out) {
                return run::resume_point(&out, options, watcher);
            }
            let scenario = Scenario::load(self.scenario_of(point), &[])?;
            let options = RunOptions { force: true, ..options.clone() };
            run::run_watched(&scenario, &out, &options, watcher)
        });
        let crashed = |_| Err(Error::Failed("the run crashed, which is a bug in Flocculus".into()));
        match panic::catch_unwind(attempt).unwrap_or_else(crashed) {
            Ok(_) => Ok(()),
            Err(stopped @ Error::Stopped(_)) => Err(stopped),
            Err(error) => Err(self.note_failure(point, error)),
        }
    }

    pub fn note_failure(&self, point: Point, error: Error) -> Error {
        // On a full disk the note is lost, and the point counts as unfinished.
        let _ = fs::create_dir_all(self.path.join(FAILURES));
        let _ = folder::write(&self.failure_file(point), format!("{error}\n"));
        error
    }

    /// Why the point's last attempt failed, if it did.
    pub fn failure(&self, point: Point) -> Option<String> {
        read_text(&self.failure_file(point), LIMIT_MB).ok().map(|text| text.trim_end().into())
    }

    fn failure_file(&self, point: Point) -> PathBuf {
        self.path.join(FAILURES).join(format!("{point}.txt"))
    }

    /// Waits for any other process that is writing the table and the report. The sweep's own lock
    /// will not do, since a report can be had while the sweep runs.
    pub fn collectors_turn(&self) -> Option<fs::File> {
        let path = self.path.join(SCENARIOS).join(LOCK);
        let file = fs::File::options().append(true).read(true).create(true).open(path).ok()?;
        file.lock().ok().map(|()| file)
    }
}

pub(super) fn write_json(path: &Path, contents: &impl Serialize) -> Result<()> {
    folder::write(path, format!("{:#}\n", to_value(contents)))
}

pub(super) fn read_versioned<T: DeserializeOwned>(path: &Path, newest: u32) -> Result<T> {
    #[derive(Deserialize)]
    struct Versioned {
        format: u32,
    }
    let text = read_text(path, LIMIT_MB)?;
    let Versioned { format } = serde_json::from_str(&text).reading(path)?;
    folder::refuse_newer(path, format, newest)?;
    serde_json::from_str(&text).reading(path)
}
