//! `spikes.h5`: a SONATA spike report that grows as the run goes.

use std::fs;
use std::io;
use std::iter::repeat_n;
use std::path::{Path, PathBuf};
use std::thread::{self, JoinHandle};

use hdf5::filters::ScaleOffset;
use hdf5::{Dataset, File, Group, H5Type};
use serde::{Deserialize, Serialize};

use super::h5::{self, H5Context};
use super::rewind::{Ledger, Mark};
use super::scale_offset::{self, Element, pack};
use crate::error::{Error, FileContext, Result};

pub(super) const FORMAT: u32 = 1;
/// A stop must not have to wait for much more than this to reach the disk.
const SYNC_EVERY_BYTES: usize = 32 << 20;

#[derive(H5Type, Clone, Copy)]
#[repr(u8)]
#[expect(dead_code, reason = "libsonata wants the whole enumeration")]
enum Sorting {
    #[hdf5(rename = "none")]
    None = 0,
    #[hdf5(rename = "by_id")]
    ById = 1,
    #[hdf5(rename = "by_time")]
    ByTime = 2,
}

/// Only whole chunks go into the file before it is closed, so that no chunk is written twice.
pub(crate) struct SpikeFile {
    populations: Vec<Population>,
    store: Store,
}

/// What a checkpoint keeps, to continue the file from that moment.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Bookmark {
    file: Mark,
    unwritten: Vec<(String, Unwritten)>,
}

impl Bookmark {
    /// Refuses a file that cannot be continued from here.
    pub fn check(&self, path: &Path) -> Result<()> {
        self.accept(path, open_raw(path)).map(drop)
    }

    /// Makes `copy` a whole file of the spikes up to here. The one at `path` may go on growing.
    pub fn copy(self, path: &Path, copy: &Path) -> Result<()> {
        let source = self.accept(path, fs::File::open(path))?;
        fs::File::create(copy).and_then(|to| self.file.copy_chunks(&source, &to)).writing(copy)?;
        SpikeFile::reopen(copy, self)?.close()
    }

    fn accept(&self, path: &Path, opened: io::Result<fs::File>) -> Result<fs::File> {
        let problem = match opened {
            Ok(raw) if self.file.belongs_to(&raw) => return Ok(raw),
            Ok(_) => "it lacks spikes from before the checkpoint".into(),
            Err(cause) => cause.to_string(),
        };
        let cure = "put the run's own file back, or remove checkpoint.h5 to start again";
        Err(Error::bad_file(path, format!("{problem}; {cure}")))
    }
}

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
struct Unwritten {
    ids: Vec<u32>,
    /// Each step that has spikes, and how many.
    steps: Vec<(u64, usize)>,
}

struct Population {
    name: String,
    node_ids: Dataset,
    timestamps: Dataset,
    chunk_length: usize,
    unwritten: Unwritten,
}

struct Store {
    path: PathBuf,
    file: File,
    /// The same file, as bytes.
    raw: fs::File,
    ledger: Ledger,
    unsynced_bytes: usize,
    syncing: Option<JoinHandle<io::Result<()>>>,
}

impl SpikeFile {
    /// `populations` gives each name and roughly how many spikes it will have.
    pub fn create(path: &Path, populations: &[(&str, u64)]) -> Result<Self> {
        let file = h5::builder().create(path).writing_h5(path)?;
        h5::set_format(&file, FORMAT).writing_h5(path)?;
        h5::set_sonata_version(&file).writing_h5(path)?;
        let mut opened = Vec::new();
        for &(name, expected_spikes) in populations {
            // Long chunks need more bits for a time, and the last is padded; short ones need index.
            let chunk_length = (expected_spikes / 64).clamp(1 << 10, 1 << 16) as usize;
            let group = file.create_group(&format!("spikes/{name}"));
            group.and_then(|group| lay_out(&group, chunk_length)).writing_h5(path)?;
            opened.push(Population::open(&file, name, Unwritten::default()).writing_h5(path)?);
        }
        file.flush().writing_h5(path)?;
        let raw = open_raw(path).writing(path)?;
        Ok(Self { populations: opened, store: Store::new(path, file, raw, Ledger::default()) })
    }

    /// Drops whatever came after `bookmark`, and mends what a kill or a full disk has broken.
    pub fn reopen(path: &Path, bookmark: Bookmark) -> Result<Self> {
        let raw = bookmark.accept(path, open_raw(path))?;
        let ledger = bookmark.file.rewind(&raw).writing(path)?;
        let file = h5::builder().open_rw(path).writing_h5(path)?;
        let populations = bookmark.unwritten.into_iter();
        let populations = populations.map(|(name, rest)| Population::open(&file, &name, rest));
        let populations = populations.collect::<hdf5::Result<_>>().writing_h5(path)?;
        Ok(Self { populations, store: Store::new(path, file, raw, ledger) })
    }

    /// Adds one step's spikes to the population of this index. Steps come in ascending order.
    pub fn append(&mut self, population: usize, step: u64, mut ids: &[u32]) -> Result<()> {
        let population = &mut self.populations[population];
        while !ids.is_empty() {
            let Unwritten { ids: held, steps } = &mut population.unwritten;
            let (now, later) = ids.split_at(ids.len().min(population.chunk_length - held.len()));
            held.extend_from_slice(now);
            steps.push((step, now.len()));
            if held.len() == population.chunk_length {
                population.write_chunk(&mut self.store)?;
            }
            ids = later;
        }
        Ok(())
    }

    /// Syncs the file, so that the bookmark never points past what the disk holds.
    pub fn bookmark(&mut self) -> Result<Bookmark> {
        let store = &mut self.store;
        store.sync()?;
        let unwritten = self.populations.iter().map(|p| (p.name.clone(), p.unwritten.clone()));
        let file = store.ledger.mark(&store.raw).writing(&store.path)?;
        Ok(Bookmark { file, unwritten: unwritten.collect() })
    }

    pub fn close(mut self) -> Result<()> {
        for mut population in self.populations {
            if !population.unwritten.ids.is_empty() {
                population.write_chunk(&mut self.store)?;
            }
        }
        self.store.sync()?;
        self.store.file.close().writing_h5(&self.store.path)
    }
}

fn open_raw(path: &Path) -> io::Result<fs::File> {
    fs::File::options().read(true).write(true).open(path)
}

fn lay_out(group: &Group, chunk_length: usize) -> hdf5::Result<()> {
    group.new_attr::<Sorting>().create("sorting")?.write_scalar(&Sorting::ByTime)?;
    let packed = |filter| group.new_dataset_builder().chunk(chunk_length).scale_offset(filter);
    packed(ScaleOffset::Integer(0)).empty::<u64>().shape(0..).create("node_ids")?;
    let times = packed(ScaleOffset::FloatDScale(0)).empty::<f64>().shape(0..);
    h5::set_text(&*times.create("timestamps")?, "units", "ms")
}

impl Population {
    fn open(file: &File, name: &str, unwritten: Unwritten) -> hdf5::Result<Self> {
        let node_ids = file.dataset(&format!("spikes/{name}/node_ids"))?;
        let timestamps = file.dataset(&format!("spikes/{name}/timestamps"))?;
        let chunk_length = node_ids.chunk().ok_or("node_ids has no chunks")?[0];
        Ok(Self { name: name.into(), node_ids, timestamps, chunk_length, unwritten })
    }

    fn write_chunk(&mut self, store: &mut Store) -> Result<()> {
        let Unwritten { ids, steps } = &self.unwritten;
        let (written, length) = (self.node_ids.size(), self.chunk_length);
        let times = steps.iter().flat_map(|&(step, count)| repeat_n(step, count));
        let columns = [
            (&self.node_ids, pack(Element::Unsigned, length, ids.iter().map(|&id| id.into()))),
            (&self.timestamps, pack(Element::Float, length, times)),
        ];
        let extend =
            |(dataset, chunk): &(&Dataset, Vec<u8>)| store.extend(dataset, ids.len(), chunk);
        columns.iter().try_for_each(extend).inspect_err(|_| {
            // Room without a chunk would read as spikes of cell 0 at time 0.
            columns.iter().for_each(|(dataset, _)| drop(dataset.resize(written)));
        })?;
        self.unwritten.ids.clear();
        self.unwritten.steps.clear();
        Ok(())
    }
}

impl Store {
    fn new(path: &Path, file: File, raw: fs::File, ledger: Ledger) -> Self {
        Self { path: path.into(), file, raw, ledger, unsynced_bytes: 0, syncing: None }
    }

    fn extend(&mut self, dataset: &Dataset, values: usize, chunk: &[u8]) -> Result<()> {
        let first = dataset.size();
        dataset.resize(first + values).writing_h5(&self.path)?;
        let size_before = self.file.size();
        scale_offset::write_chunk(dataset, first as u64, chunk).writing_h5(&self.path)?;
        self.ledger.note_chunk(&self.raw, size_before..self.file.size(), chunk);
        self.unsynced_bytes += chunk.len();
        if self.unsynced_bytes >= SYNC_EVERY_BYTES {
            self.start_sync().writing(&self.path)?;
        }
        Ok(())
    }

    fn start_sync(&mut self) -> io::Result<()> {
        self.await_sync()?;
        let raw = self.raw.try_clone()?;
        self.syncing = Some(thread::Builder::new().spawn(move || raw.sync_data())?);
        Ok(())
    }

    fn await_sync(&mut self) -> io::Result<()> {
        self.unsynced_bytes = 0;
        self.syncing.take().map_or(Ok(()), |sync| sync.join().expect("syncing does not panic"))
    }

    fn sync(&mut self) -> Result<()> {
        self.file.flush().writing_h5(&self.path)?;
        self.await_sync().and_then(|()| self.raw.sync_data()).writing(&self.path)
    }
}

#[cfg(test)]
mod tests;
