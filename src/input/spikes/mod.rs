//! The one reader of users' spikes. Each form of file yields a [`Found`], and all that follows is
//! shared: the choice of cells, the doubts about units, and the line that says what was read.

mod account;
mod columns;
mod containers;
mod keys;
mod looks;
mod phy;
mod population;
mod rows;
mod table;

use std::cell::OnceCell;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use super::clock::{Clock, Stated};
use super::contents::Contents;
use crate::error::{Error, Result};
use crate::results::Notes;
use crate::storage::folder;
use crate::storage::foreign::Foreign;
use crate::storage::kept_input::{self, PHY_TIMES};
use crate::storage::npy_reader::Cut;
use crate::storage::summary::{Status, Summary};
use crate::text::{Sheet, Table, shell_word};
use keys::Layout;
pub(crate) use keys::{Input, Role, Source};
use phy::Phy;

const TEXT_LIMIT_MB: u64 = 1000;
/// Past this, a time in ms has no digits left for a lag.
pub(crate) const LATEST_MS: f64 = 1e13;

/// One input's spikes, in the file's order.
#[derive(Debug)]
pub(crate) struct Spikes {
    pub times_ms: Vec<f64>,
    /// Each spike's cell. None if the file does not tell cells apart.
    pub ids: Option<Vec<u64>>,
    /// Those that were chosen, or else those that fire. Ascending, and never empty.
    pub cells: Vec<u64>,
    pub notes: Notes,
}

impl Spikes {
    /// Of times that no file held.
    pub fn of_one_cell(times_ms: Vec<f64>) -> Self {
        Self { times_ms, ids: None, cells: vec![0], notes: Notes::default() }
    }

    pub fn by_cell(self) -> BTreeMap<u64, Vec<f64>> {
        let Some(ids) = self.ids else { return [(0, self.times_ms)].into() };
        let mut trains = BTreeMap::from_iter(self.cells.iter().map(|&id| (id, Vec::new())));
        for (id, time_ms) in ids.into_iter().zip(self.times_ms) {
            trains.entry(id).or_default().push(time_ms);
        }
        trains
    }
}

/// What a form of file yields for one input, before cells are chosen.
struct Found {
    times_ms: Vec<f64>,
    ids: Option<Vec<u64>>,
    /// The cells that the file lists, whether or not they fire.
    listed: Vec<u64>,
    clock: Clock,
    /// Where in the file, in words.
    place: String,
    warnings: Vec<String>,
}

impl Found {
    fn new(mut times: Vec<f64>, ids: Option<Vec<u64>>, clock: Clock, place: String) -> Self {
        times.iter_mut().for_each(|time| *time = clock.to_ms(*time));
        Self { times_ms: times, ids, listed: Vec::new(), clock, place, warnings: Vec::new() }
    }
}

/// All that the scenario says about one input.
struct Request<'a> {
    source: &'a Source,
    role: &'a Role<'a>,
    stated: Stated,
}

impl Request<'_> {
    /// Whether the file itself must show which spikes are this input's, and which the other's.
    fn needs_telling_apart(&self) -> bool {
        self.role.shares_file && self.source.cells.is_none() && self.source.population.is_none()
    }
}

/// An open file, from which several inputs may be taken.
pub(crate) struct SpikeFile {
    path: PathBuf,
    form: Form,
    warning: Option<String>,
}

enum Form {
    Text { text: String, table: OnceCell<Result<Table, String>> },
    Array { table: Table, is_integers: bool, layout: Option<Layout> },
    Sonata(Foreign),
    Nwb(Foreign),
    Phy(Phy),
}

impl SpikeFile {
    /// `path` is a file, or the folder of a run or of Phy. `source` says how a matrix is laid out.
    pub fn open(path: &Path, source: &Source) -> Result<Self> {
        let around = kept_input::folder_of(path);
        if let Some(around) = around.filter(|around| around.join(PHY_TIMES).exists()) {
            let form = Form::Phy(Phy::read(around)?);
            return Ok(Self { path: around.into(), form, warning: None });
        }
        let file = around.map_or_else(|| path.into(), |around| around.join(folder::SPIKES));
        let warning = check_run(&file)?;
        if around.is_some() && !file.exists() {
            let problem = "the folder has neither Phy's spike_times.npy nor a run's spikes.h5; \
                           name a file in it";
            return Err(Error::bad_file(path, problem));
        }
        let cut = match source.layout {
            Some(Layout::TrainPerRow) => Cut::Rows,
            Some(Layout::TrainPerColumn) => Cut::Columns,
            None => Cut::Lengthwise,
        };
        let form = match Contents::read(&file, TEXT_LIMIT_MB, cut)? {
            Contents::Text(text) => Form::Text { text, table: OnceCell::new() },
            Contents::Array(array) => {
                let table = Table::of_arrays(array.series.into_iter().map(without_padding));
                Form::Array { table, is_integers: array.is_integers, layout: source.layout }
            }
            Contents::Hdf5(file) if file.is_sonata() => Form::Sonata(file),
            Contents::Hdf5(file) if file.is_nwb() => Form::Nwb(file),
            Contents::Hdf5(_) => {
                let problem = "there is no group /spikes or /units; give a SONATA or an NWB file";
                return Err(Error::bad_file(path, problem));
            }
        };
        Ok(Self { path: path.into(), form, warning })
    }

    pub fn read(&self, source: &Source, role: &Role) -> Result<Spikes> {
        let stated = Stated::new(&format!("{}.", role.key), source.units, role.common_units);
        let request = Request { source, role, stated };
        let spikes = self.find(&request).and_then(|mut found| {
            found.warnings.extend(self.warning.clone());
            account::settle(found, &request, &kept_input::original_name(&self.path))
        });
        spikes.map_err(|problem| Error::bad_file(&self.path, problem))
    }

    fn find(&self, request: &Request) -> Result<Found, String> {
        if request.source.file.is_some() && request.source.path.is_some() {
            return Err("`file` and `path` are both set; set one of them to null".into());
        }
        match &self.form {
            Form::Text { text, table } => {
                if let Some(found) = rows::read_lists(text, request) {
                    return found;
                }
                let has_several = request.role.shares_file || request.source.needs_two_columns();
                let sheet = Sheet::of(text, if has_several { 2 } else { 1 })?;
                rows::read(&sheet, request).unwrap_or_else(|| {
                    table::read(table.get_or_init(|| sheet.table()).as_ref()?, request)
                })
            }
            Form::Array { layout, .. } if *layout != request.source.layout => {
                Err("one array has one `layout`; give both inputs the same".into())
            }
            Form::Array { table, is_integers, .. } => {
                let found = table::read(table, request)?;
                if *is_integers && found.clock == Clock::Presumed && !found.times_ms.is_empty() {
                    let Stated { unit_key, rate_key, .. } = &request.stated;
                    return Err(format!(
                        "the times are integers, which may count samples; set {rate_key}, or \
                         {unit_key} if they do not"
                    ));
                }
                Ok(found)
            }
            Form::Sonata(file) => containers::sonata(file, request),
            Form::Nwb(file) => containers::nwb(file, request),
            Form::Phy(phy) => phy.find(request),
        }
    }
}

/// NaN fills up the shorter trains of a matrix.
fn without_padding((name, mut values): (String, Vec<f64>)) -> (String, Vec<f64>) {
    values.truncate(values.iter().rposition(|value| !value.is_nan()).map_or(0, |last| last + 1));
    (name, values)
}

/// The spike file of a run that has not ended lacks spikes, and may look sound. Returns a warning.
fn check_run(file: &Path) -> Result<Option<String>> {
    let Some(run) = file.parent().filter(|_| file.ends_with(folder::SPIKES)) else {
        return Ok(None);
    };
    let cure = format!("finish it with: flocculus resume {}", shell_word(&run.to_string_lossy()));
    let fate = match Summary::read(run).map(|summary| summary.status) {
        // Another program's folder has no summary of ours.
        Ok(Status::Done) | Err(_) => return Ok(None),
        Ok(Status::Stopped) => {
            return Ok(Some(format!("its run was stopped, so it is unfinished; {cure}")));
        }
        Ok(Status::Failed) => "failed",
        Ok(Status::Running) => "was killed, or is still under way",
    };
    Err(Error::bad_file(file, format!("its run is unfinished: it {fate}; {cure}")))
}
