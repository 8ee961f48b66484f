//! Reads a run's own `spikes.h5` a block at a time.

use std::fmt::Display;
use std::path::{Path, PathBuf};

use hdf5::{Dataset, File};

use super::{h5, spike_file};
use crate::error::{Error, Result};

/// Reads end where chunks do, so that none is unpacked twice.
const LEAST_BLOCK_SPIKES: usize = 1 << 16;
const MOST_BLOCK_SPIKES: usize = 1 << 22;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Spike {
    pub ms: u64,
    pub cell: u32,
}

pub(crate) struct SpikeReader {
    file: File,
    path: PathBuf,
}

impl SpikeReader {
    pub fn open(path: &Path) -> Result<Self> {
        Ok(Self { file: h5::open(path, spike_file::FORMAT)?, path: path.into() })
    }

    pub fn populations(&self) -> Result<Vec<String>> {
        let names = self.file.group("spikes").and_then(|spikes| spikes.member_names());
        names.map_err(|cause| self.damaged(cause))
    }

    /// In the order of time.
    pub fn spikes(&self, population: &str) -> Result<Spikes<'_>> {
        let dataset = |name| {
            let name = format!("spikes/{population}/{name}");
            self.file.dataset(&name).map_err(|_| self.damaged(format!("it lacks /{name}")))
        };
        let (times, ids) = (dataset("timestamps")?, dataset("node_ids")?);
        if times.shape() != ids.shape() || times.ndim() != 1 {
            return Err(self.damaged(format!("{population} has not one id for each time")));
        }
        let chunk = times.chunk().map_or(1, |shape| shape[0]);
        Ok(Spikes {
            reader: self,
            total: times.size(),
            block_length: LEAST_BLOCK_SPIKES.next_multiple_of(chunk).min(MOST_BLOCK_SPIKES),
            times,
            ids,
            read: 0,
            latest_ms: 0,
            block: Vec::new().into_iter(),
        })
    }

    pub fn damaged(&self, problem: impl Display) -> Error {
        let cure = "put the run's own file back, or make the run again";
        Error::bad_file(&self.path, format!("the file is damaged ({problem}); {cure}"))
    }
}

/// One population's spikes. After an error the rest mean nothing.
pub(crate) struct Spikes<'a> {
    pub total: usize,
    reader: &'a SpikeReader,
    times: Dataset,
    ids: Dataset,
    block_length: usize,
    read: usize,
    latest_ms: u64,
    block: std::vec::IntoIter<Spike>,
}

impl Spikes<'_> {
    fn read_block(&mut self) -> hdf5::Result<Vec<Spike>> {
        let rows = self.read..self.total.min(self.read + self.block_length);
        self.read = rows.end;
        let times = self.times.read_slice_1d::<f64, _>(rows.clone())?;
        let ids = self.ids.read_slice_1d::<u64, _>(rows.clone())?;
        let mut block = Vec::with_capacity(rows.len());
        for ((row, &time), &id) in rows.zip(&times).zip(&ids) {
            let ms = time as u64;
            if ms as f64 != time || ms < self.latest_ms {
                Err(format!(
                    "{} has the time {time} out of turn, in row {row}",
                    self.times.name()
                ))?;
            }
            self.latest_ms = ms;
            block.push(Spike { ms, cell: id.try_into().unwrap_or(u32::MAX) });
        }
        Ok(block)
    }
}

impl Iterator for Spikes<'_> {
    type Item = Result<Spike>;

    fn next(&mut self) -> Option<Result<Spike>> {
        if self.block.len() == 0 && self.read < self.total {
            match self.read_block() {
                Ok(block) => self.block = block.into_iter(),
                Err(cause) => return Some(Err(self.reader.damaged(cause))),
            }
        }
        self.block.next().map(Ok)
    }
}
