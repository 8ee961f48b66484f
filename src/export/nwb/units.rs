//! The recorded cells, with their spikes and the times in which they were watched.

use std::iter::repeat_n;
use std::path::Path;

use super::seconds;
use super::transpose::{self, Sorter};
use crate::circuit::{Parameters, Population};
use crate::error::Result;
use crate::models::network::stored::{Recorded, Timeline};
use crate::storage::nwb_file::{Lists, NwbFile, Table};
use crate::storage::spike_reader::SpikeReader;
use crate::storage::stream::Sink;

/// In the file, and in the scratch file.
const BYTES_PER_SPIKE: u64 = 8;
/// Its name, ids and indices.
const BYTES_PER_UNIT: u64 = 60;

pub(super) struct Units<'a> {
    file: &'a SpikeReader,
    network: &'a Parameters,
    groups: Vec<Group>,
}

struct Group {
    population: String,
    recorded: Recorded,
    spikes: u64,
}

impl<'a> Units<'a> {
    /// The cells come in the network's order, then any input fibres.
    pub fn of(timeline: &Timeline, network: &'a Parameters, file: &'a SpikeReader) -> Result<Self> {
        let mut names = Vec::from(Population::ALL.map(|each| String::from(each.name())));
        let mut others = file.populations()?;
        others.retain(|name| !names.contains(name));
        names.extend(others);
        let group = |population: String| {
            let unknown = || file.damaged(format!("the network has no population `{population}`"));
            let recorded = timeline.recorded(&population).ok_or_else(unknown)?;
            Ok(Group { spikes: file.spikes(&population)?.total as u64, population, recorded })
        };
        Ok(Self { file, network, groups: names.into_iter().map(group).collect::<Result<_>>()? })
    }

    /// At the fullest moment, when one population is in the scratch file too.
    pub fn disk_bytes(&self) -> u64 {
        let largest = self.groups.iter().map(|group| group.spikes).max().unwrap_or(0);
        let spikes = self.spikes().saturating_add(largest);
        BYTES_PER_SPIKE.saturating_mul(spikes).saturating_add(BYTES_PER_UNIT * self.count())
    }

    /// All that is written, for the progress display.
    pub fn work_bytes(&self) -> u64 {
        2 * BYTES_PER_SPIKE * self.spikes() + BYTES_PER_UNIT * self.count()
    }

    pub fn write(&self, nwb: &NwbFile, scratch: &Path, sink: Sink) -> Result<()> {
        if self.count() == 0 {
            log::warn!("the run recorded no cell, so the file has no units");
            return Ok(());
        }
        let mut table = nwb.units("Every recorded cell, the silent ones too.", self.count())?;
        let names =
            self.groups.iter().flat_map(|g| repeat_n(&*g.population, g.recorded.cells.len()));
        table.column("population", "The kind of cell.", names)?;
        let cells = self.groups.iter().flat_map(|group| group.recorded.cells.iter().copied());
        let about = "The cell's number in its population, from 0: its SONATA node id.";
        table.column("cell_id", about, cells)?;
        self.write_zones(&mut table)?;
        self.write_observations(&mut table)?;

        let mut times = table.spike_times("The step of each spike, in seconds.", self.spikes())?;
        let mut written = 0;
        for group in &self.groups {
            let sorter = Sorter::new(scratch, transpose::BLOCK_SPIKES, sink)?;
            self.write_spikes(group, sorter, &mut times, &mut written)?;
        }
        times.values.finish()?;
        times.ends.finish()?;
        table.finish()
    }

    fn count(&self) -> u64 {
        self.groups.iter().map(|group| group.recorded.cells.len() as u64).sum()
    }

    fn spikes(&self) -> u64 {
        self.groups.iter().map(|group| group.spikes).fold(0, u64::saturating_add)
    }

    fn write_zones(&self, table: &mut Table) -> Result<()> {
        let (shape, names) = (self.network.shape(), &self.network.zone_names());
        if shape.zones == 1 {
            return Ok(());
        }
        let zones = self.groups.iter().flat_map(|group| {
            let size = match &*group.population {
                "purkinje" => Some(shape.purkinje_cells()),
                "nucleus" | "olive" => Some(1),
                "mossy" => Some(shape.nucleus_fibres),
                _ => None,
            };
            let cells = group.recorded.cells.iter();
            cells.map(move |&cell| size.map_or("all", |size| names[cell as usize / size]))
        });
        table.column("zone", "The cell's microzone, or `all` if the zones share it.", zones)
    }

    fn write_observations(&self, table: &mut Table) -> Result<()> {
        let of_units =
            || self.groups.iter().flat_map(|g| repeat_n(&g.recorded.spans, g.recorded.cells.len()));
        let ends = || {
            of_units().scan(0, |end, spans| {
                *end += spans.len() as u64;
                Some(*end)
            })
        };
        let about = "When the cell was recorded, in seconds. It also fired at other times.";
        let lists = table.lists("obs_intervals", about, ends().last().unwrap_or(0))?;
        lists.values.fill(of_units().flatten().map(|span| [span.start, span.end].map(seconds)))?;
        lists.ends.fill(ends())
    }

    fn write_spikes(
        &self,
        Group { population, recorded, .. }: &Group,
        mut sorter: Sorter,
        times: &mut Lists<f64>,
        written: &mut u64,
    ) -> Result<()> {
        let stray = |what| {
            self.file
                .damaged(format!("scenario.json does not record its {population} spike {what}"))
        };
        let mut checked_ms = None;
        for spike in self.file.spikes(population)? {
            let spike = spike?;
            let is_new = checked_ms.replace(spike.ms) != Some(spike.ms);
            if is_new && !recorded.covers(&(spike.ms..spike.ms.saturating_add(1))) {
                return Err(stray(format!("at {} ms", spike.ms)));
            }
            sorter.push(spike)?;
        }
        let mut sorted = sorter.finish()?;
        for &cell in &recorded.cells {
            sorted.take(cell, |ms| {
                *written += 1;
                times.values.push(seconds(ms))
            })?;
            times.ends.push(*written)?;
        }
        sorted.next_cell().map_or(Ok(()), |cell| Err(stray(format!("of cell {cell}"))))
    }
}
