//! The scenario's `record` keys, and the choice of spikes that go to `spikes.h5`.

use std::path::Path;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::protocol::Plan;
use crate::circuit::Population;
use crate::engine::{Spikes, Watch};
use crate::error::Result;
use crate::numerics::GOLDEN_RATIO_OF_2_32;
use crate::storage::spike_file::{Bookmark, SpikeFile};
use crate::text::MINUTE_MS;

/// What a spike takes on disk, at most.
const BYTES_PER_SPIKE: u64 = 4;

/// Whose spikes go into `spikes.h5`. The measures always count every spike.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
pub(crate) struct Record {
    granule: Sample,
    golgi: Sample,
    purkinje: Sample,
    basket: Sample,
    nucleus: Sample,
    olive: Sample,
    /// The nucleus's mossy fibres. Unless some are asked for, the file has no such population.
    mossy: Sample,
}

/// A population of the file.
#[derive(Clone, Copy)]
enum Source {
    Cells(Population),
    Mossy,
}

impl Source {
    fn name(self) -> &'static str {
        match self {
            Self::Cells(population) => population.name(),
            Self::Mossy => "mossy",
        }
    }

    fn size(self, plan: &Plan) -> usize {
        match self {
            Self::Cells(population) => plan.shape.cells(population),
            Self::Mossy => plan.shape.mossy_fibres(),
        }
    }

    fn usual_rate_hz(self) -> f64 {
        match self {
            Self::Cells(Population::Granule) => 5.0,
            Self::Cells(Population::Golgi | Population::Olive) => 2.0,
            Self::Cells(Population::Purkinje | Population::Basket | Population::Nucleus) => 70.0,
            Self::Mossy => 15.0,
        }
    }

    fn at(self, spikes: &Spikes, offset: usize) -> &[u32] {
        match self {
            Self::Cells(population) => spikes.at(population, offset),
            Self::Mossy => spikes.mossy_at(offset),
        }
    }
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
struct Sample {
    /// How many cells, spread evenly over the population, or "all".
    cells: Cells,
    /// A list of cycles, counted from 1 through all phases, or "all", or "first_and_last". Cycles
    /// past the run's end are skipped. "auto" is all, but for a phase with a `duration` or `until`
    /// only the cycles that start in the first minute of each visit.
    cycles: Cycles,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
enum Cells {
    All,
    #[serde(untagged)]
    Count(#[schemars(range(max = u32::MAX))] u32),
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
enum Cycles {
    Auto,
    All,
    FirstAndLast,
    #[serde(untagged)]
    Listed(#[schemars(inner(range(min = 1, max = u32::MAX)))] Vec<u64>),
}

impl Default for Record {
    fn default() -> Self {
        let everything = || Sample { cells: Cells::All, cycles: Cycles::Auto };
        Self {
            granule: Sample { cells: Cells::Count(1000), cycles: Cycles::FirstAndLast },
            golgi: Sample { cells: Cells::Count(100), cycles: Cycles::Auto },
            purkinje: everything(),
            basket: everything(),
            nucleus: everything(),
            olive: everything(),
            mossy: Sample { cells: Cells::Count(0), cycles: Cycles::Auto },
        }
    }
}

impl Record {
    /// Roughly, at the published rates.
    pub(super) fn disk_bytes(&self, plan: &Plan) -> u64 {
        let spikes = self.sources().map(|(source, sample)| sample.expected_spikes(source, plan));
        spikes.fold(0, u64::saturating_add).saturating_mul(BYTES_PER_SPIKE)
    }

    pub(super) fn populations(&self) -> impl Iterator<Item = &'static str> {
        self.sources().map(|(source, _)| source.name())
    }

    /// The cells of the file's population `name`, and its cycles unless those are all.
    pub(super) fn kept(&self, name: &str, plan: &Plan) -> Option<(Vec<u32>, Option<Vec<u64>>)> {
        let (source, sample) = self.sources().find(|(source, _)| source.name() == name)?;
        let size = source.size(plan);
        let cells = spread(sample.cells.among(size), size).map(|cell| cell as u32);
        Some((cells.collect(), sample.cycles.sorted(plan)))
    }

    /// Whether two plans record the same of their first `cycles`.
    pub(super) fn keeps_the_same(&self, plans: [&Plan; 2], cycles: u64) -> bool {
        self.sources().filter(|(_, sample)| sample.cells != Cells::Count(0)).all(|(_, sample)| {
            let [a, b] = plans.map(|plan| {
                let mut kept = sample.cycles.sorted(plan)?;
                kept.retain(|&cycle| cycle <= cycles);
                (kept.len() < cycles as usize).then_some(kept)
            });
            a == b
        })
    }

    /// In the file's order.
    fn sources(&self) -> impl Iterator<Item = (Source, &Sample)> {
        let cells = Population::ALL.map(|each| (Source::Cells(each), self.of(each)));
        let has_mossy = self.mossy.cells != Cells::Count(0);
        cells.into_iter().chain(has_mossy.then_some((Source::Mossy, &self.mossy)))
    }

    fn of(&self, population: Population) -> &Sample {
        match population {
            Population::Granule => &self.granule,
            Population::Golgi => &self.golgi,
            Population::Purkinje => &self.purkinje,
            Population::Basket => &self.basket,
            Population::Nucleus => &self.nucleus,
            Population::Olive => &self.olive,
        }
    }
}

impl Sample {
    fn expected_spikes(&self, source: Source, plan: &Plan) -> u64 {
        let cells = self.cells.among(source.size(plan));
        let steps = self.cycles.sorted(plan).map_or(plan.steps(), |kept| {
            let up_to = |cycle: usize| kept.partition_point(|&number| number <= cycle as u64);
            let of_visits = plan.visits().map(|(index, cycles)| {
                (up_to(cycles.end) - up_to(cycles.start)) as u64
                    * plan.stages[index].input.period() as u64
            });
            of_visits.sum()
        });
        (cells as f64 * source.usual_rate_hz() * steps as f64 / 1000.0) as u64
    }
}

impl Cells {
    fn among(self, population: usize) -> usize {
        match self {
            Self::All => population,
            Self::Count(count) => population.min(count as usize),
        }
    }
}

impl Cycles {
    /// `None` stands for all.
    fn sorted(&self, plan: &Plan) -> Option<Vec<u64>> {
        let mut cycles = match self {
            Self::Auto if plan.stages.iter().any(|stage| stage.phase.is_timed()) => {
                Vec::from_iter(plan.visits().flat_map(|(index, cycles)| {
                    let stage = &plan.stages[index];
                    let in_a_minute = (MINUTE_MS as usize).div_ceil(stage.input.period());
                    let kept = if stage.phase.is_timed() { in_a_minute } else { usize::MAX };
                    cycles.take(kept).map(|cycle| cycle as u64 + 1)
                }))
            }
            Self::Auto | Self::All => return None,
            Self::FirstAndLast => vec![1, plan.cycles()],
            Self::Listed(cycles) => cycles.clone(),
        };
        cycles.retain(|&cycle| cycle <= plan.cycles());
        cycles.sort_unstable();
        cycles.dedup();
        Some(cycles)
    }
}

/// One cell from each of `count` equal stretches of the population. Its place in the stretch moves
/// by the golden ratio, since a fixed stride could keep to one column of the grid.
fn spread(count: usize, population: usize) -> impl Iterator<Item = usize> {
    let (count, population) = (count as u64, population as u64);
    (0..count).map(move |index| {
        let (start, end) = (index * population / count, (index + 1) * population / count);
        let fraction = index * u64::from(GOLDEN_RATIO_OF_2_32) % (1 << 32);
        (start + ((fraction * (end - start)) >> 32)) as usize
    })
}

/// Which of a population's spikes are kept.
struct Sieve {
    /// A bit for each cell; `None` keeps all.
    cells: Option<Vec<u64>>,
    cycles: Option<Vec<u64>>,
}

impl Sieve {
    fn new(sample: &Sample, population: usize, plan: &Plan) -> Self {
        let count = sample.cells.among(population);
        let cells = (count < population).then(|| {
            let mut bits = vec![0; population.div_ceil(64)];
            spread(count, population).for_each(|cell| bits[cell / 64] |= 1 << (cell % 64));
            bits
        });
        Self {
            cells,
            cycles: if count == 0 { Some(Vec::new()) } else { sample.cycles.sorted(plan) },
        }
    }

    fn is_open_in(&self, cycle: u64) -> bool {
        self.cycles.as_ref().is_none_or(|cycles| cycles.binary_search(&cycle).is_ok())
    }

    /// Leaves the ids that pass in `kept`, in ascending order.
    fn sift(&self, ids: &[u32], kept: &mut Vec<u32>) {
        kept.clear();
        match &self.cells {
            None => kept.extend_from_slice(ids),
            Some(bits) => {
                kept.extend(ids.iter().filter(|&&id| bits[id as usize / 64] >> (id % 64) & 1 == 1));
            }
        }
        kept.sort_unstable();
    }
}

pub(super) struct Recorder {
    sieves: Vec<(Source, Sieve)>,
    granule_cells: Watch,
    file: SpikeFile,
    kept: Vec<u32>,
}

impl Recorder {
    /// Starts the file at `path`, or continues it from `bookmark`.
    pub fn open(plan: &Plan, path: &Path, bookmark: Option<Bookmark>) -> Result<Self> {
        let record = &plan.experiment.record;
        let sizes =
            record.sources().map(|(of, sample)| (of.name(), sample.expected_spikes(of, plan)));
        let file = match bookmark {
            Some(bookmark) => SpikeFile::reopen(path, bookmark)?,
            None => SpikeFile::create(path, &Vec::from_iter(sizes))?,
        };
        let sieves =
            record.sources().map(|(of, sample)| (of, Sieve::new(sample, of.size(plan), plan)));
        let all = plan.shape.granule_cells();
        let granule_cells = match record.granule.cells.among(all) {
            count if count == all => Watch::All,
            count => Watch::of(spread(count, all).map(|cell| cell as u32)),
        };
        Ok(Self { sieves: sieves.collect(), granule_cells, file, kept: Vec::new() })
    }

    /// The granule cells whose own spikes are kept in this cycle.
    pub fn watch(&self, cycle: u64) -> Watch {
        let (_, granule) = &self.sieves[Population::Granule as usize];
        if granule.is_open_in(cycle) { self.granule_cells.clone() } else { Watch::Nothing }
    }

    /// Records a batch that lies within `cycle` and starts `first_ms` into the run.
    pub fn record(&mut self, spikes: &Spikes, cycle: u64, first_ms: u64) -> Result<()> {
        let sieves = self.sieves.iter().enumerate();
        for (index, (source, sieve)) in sieves.filter(|(_, (_, sieve))| sieve.is_open_in(cycle)) {
            for offset in 0..spikes.steps() {
                sieve.sift(source.at(spikes, offset), &mut self.kept);
                self.file.append(index, first_ms + offset as u64, &self.kept)?;
            }
        }
        Ok(())
    }

    pub fn bookmark(&mut self) -> Result<Bookmark> {
        self.file.bookmark()
    }

    pub fn close(self) -> Result<()> {
        self.file.close()
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    #[test]
    fn a_sample_has_as_many_different_cells_as_asked() {
        for (count, population) in [(0, 5), (1, 1), (7, 8), (1000, 102_400), (99, 2_000_000_000)] {
            let cells: BTreeSet<usize> = spread(count, population).collect();
            assert_eq!(cells.len(), count);
            assert!(cells.iter().all(|&cell| cell < population));
        }
    }

    #[test]
    fn a_sample_covers_the_rows_and_columns_of_the_grid() {
        let distinct = |axis: fn(usize) -> usize| BTreeSet::from_iter(spread(32, 1024).map(axis));
        assert_eq!(distinct(|cell| cell / 32).len(), 32);
        assert!(distinct(|cell| cell % 32).len() > 24);
    }
}
