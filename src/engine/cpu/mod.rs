//! The CPU engine: one generic kernel for every instruction set, shared among threads.

mod bandwidth;
mod books;
mod cells;
mod crew;
mod dendrites;
mod events;
mod float;
mod follower;
mod golgi;
mod granule;
mod integer;
mod layer;
mod noise;
mod output;
mod rule;
mod state;
mod vector;

use std::ops::{ControlFlow, Range};

use rayon::ThreadPool;

use super::batch::{self, Feed};
use super::state::{OUTPUT_POPULATIONS, non_finite};
use super::{Engine, Field, OnSpikes, Spikes, Stretch, Tallies, Tallying, Watch};
use crate::circuit::{self, Constants, Network, Shape, Window};
use crate::error::Result;
use crate::machine::thread_pool;
pub(crate) use bandwidth::bandwidth;
use books::{Book, Report};
use crew::{Crew, Task};
use follower::{Arrival, Follower};
use layer::Layer;
use output::Output;
use rule::CellRule;
pub(crate) use vector::InstructionSet;
use vector::MOST_LANES;
pub(super) use vector::set_bits;

/// About 25 ms of work: long beside waking the threads, and with several spikes for each cache
/// line of the books.
const CELL_STEPS_PER_BATCH: usize = 100_000_000;
const MOST_BATCH_STEPS: usize = 500;
/// Bounds a batch's thresholds.
const MOST_MIX_STEPS: usize = 65_536;
/// The calling thread follows a stretch's last batch alone, so batches shrink to this.
const LAST_BATCH_STEPS: usize = 50;

/// With fewer cells than this each, threads spend more on meeting than they save.
const LEAST_CELLS_PER_THREAD: usize = 6400;

/// None of these changes the spikes.
#[derive(Debug, Clone, Copy)]
pub(crate) struct CpuSettings {
    pub instructions: InstructionSet,
    pub threads: usize,
    pub batch_steps: usize,
}

impl CpuSettings {
    pub fn tuned(shape: &Shape, most_threads: usize) -> Self {
        let cells = shape.granule_cells();
        Self {
            instructions: InstructionSet::detect(),
            threads: (cells / LEAST_CELLS_PER_THREAD).clamp(1, most_threads),
            batch_steps: (CELL_STEPS_PER_BATCH / cells).clamp(2, MOST_BATCH_STEPS),
        }
    }
}

pub(crate) fn open(network: &Network, seed: u64, settings: CpuSettings) -> Result<Box<dyn Engine>> {
    Ok(if network.arithmetic.is_integer() {
        Box::new(CpuEngine::<circuit::integer::CellType>::new(network, seed, settings)?)
    } else {
        Box::new(CpuEngine::<circuit::float::CellType>::new(network, seed, settings)?)
    })
}

struct CpuEngine<R> {
    settings: CpuSettings,
    shape: Shape,
    window: Window,
    /// By `Population as usize`.
    rules: [R; 6],
    feed: Feed,
    step: u64,
    layer: Layer<R>,
    /// One for each row of the grid.
    books: Vec<Task<Book>>,
    /// The last stretch's, and its bits unless it is of nothing.
    watch: (Watch, Option<Vec<u32>>),
    follower: Follower,
    /// The threads beside the caller's.
    pool: Option<ThreadPool>,
}

impl<R: CellRule> CpuEngine<R> {
    fn new(network: &Network, seed: u64, mut settings: CpuSettings) -> Result<Self> {
        let (CpuSettings { instructions, threads, .. }, shape) = (settings, network.shape);
        let most_steps = (MOST_MIX_STEPS / network.deal.mixes.len()).max(2);
        settings.batch_steps = settings.batch_steps.min(most_steps);
        let rules = R::unpack(network.arithmetic.cell_types(&network.constants));
        let layer = Layer::at_rest(network, &rules, instructions);
        Ok(Self {
            settings,
            shape,
            window: network.window,
            rules,
            feed: Feed::new(network, seed),
            step: 0,
            books: (0..shape.rows).map(|row| Task::new(Book::new(&shape, row))).collect(),
            watch: (Watch::Nothing, None),
            follower: Follower {
                instructions,
                arrival: None,
                reports: vec![Report::default(); shape.rows],
                golgi: layer.groups.iter().map(|group| group.lock().spikes.clone()).collect(),
                output: Output::at_rest(shape, &rules),
                spikes: Spikes::default(),
                unpaired: Vec::new(),
            },
            layer,
            pool: (threads > 1).then(|| thread_pool(threads - 1)).transpose()?,
        })
    }

    /// Runs a batch through the granular layer and the books, and meanwhile delivers the batch
    /// before.
    fn run_batch(
        &mut self,
        arrival: Arrival,
        is_last: bool,
        on_spikes: OnSpikes,
    ) -> Result<ControlFlow<()>> {
        let Self { layer, books, rules, follower, window, watch, .. } = self;
        let (batch, threads) = (&arrival.batch, self.settings.threads);
        let olive_spikes = follower.take_unpaired();
        // The olive spikes of the batch that is being delivered are paired with the next.
        let unpaired_from = follower.arrival.as_ref().unwrap_or(&arrival).batch.first_step;
        let tile_cells = MOST_LANES * self.shape.cells_per_cluster;
        let keep_book = |book: &mut Book| {
            book.pair(&olive_spikes, *window);
            book.forget_before(unpaired_from.saturating_sub(window.remembered_steps() as u64));
            let cells = book.cells.clone();
            book.open_page(batch.step_range(), |page| {
                for tile in &layer.tiles[cells.start / tile_cells..cells.end.div_ceil(tile_cells)] {
                    page.take_from(&tile.lock().spikes, cells.len());
                }
            });
            book.sum_up(arrival.is_tallied, watch.1.as_deref());
        };
        let crews = [layer.crew(threads, batch, is_last), Crew::new(threads, 1, [books.len(), 1])];
        let work = |thread: usize| {
            layer.work(&crews[0], thread, rules, batch);
            crews[1].join(thread, |_, row| keep_book(&mut books[row].lock()));
        };
        let mut deliver_then_help = || {
            let flow = follower.deliver(rules, on_spikes);
            work(0);
            flow
        };
        let flow = match &self.pool {
            None => deliver_then_help(),
            Some(pool) => pool.in_place_scope(|scope| {
                (1..threads).for_each(|thread| scope.spawn(move |_| work(thread)));
                deliver_then_help()
            }),
        }?;
        for (book, report) in books.iter().zip(&mut follower.reports) {
            std::mem::swap(&mut book.lock().report, report);
        }
        for (group, spikes) in layer.groups.iter().zip(&mut follower.golgi) {
            spikes.clear();
            std::mem::swap(&mut group.lock().spikes, spikes);
        }
        self.step += arrival.batch.steps as u64;
        follower.arrival = Some(arrival);
        Ok(flow)
    }

    /// Brings the pairs up to the last step.
    fn settle_pairs(&mut self) {
        let olive_spikes = self.follower.take_unpaired();
        self.books.iter().for_each(|book| book.lock().pair(&olive_spikes, self.window));
    }

    /// Traces are bounded and a NaN never spikes, so any fault of floats is still in a voltage.
    fn check_finite(&self, steps: Range<u64>) -> Result<()> {
        let mut output = OUTPUT_POPULATIONS.into_iter().zip(&self.follower.output.cells);
        let in_output =
            || output.find_map(|(population, cells)| Some((population, cells.first_non_finite()?)));
        match self.layer.first_non_finite().or_else(in_output) {
            None => Ok(()),
            Some((population, cell)) => Err(non_finite(population, cell, steps)),
        }
    }
}

impl<R: CellRule> Engine for CpuEngine<R> {
    fn backend(&self) -> &'static str {
        "cpu"
    }

    fn adapter(&self) -> String {
        let CpuSettings { instructions, threads, .. } = self.settings;
        format!("{}, {threads} thread{}", instructions.name(), if threads == 1 { "" } else { "s" })
    }

    fn step(&self) -> u64 {
        self.step
    }

    fn advance(&mut self, stretch: Stretch, on_spikes: OnSpikes) -> Result<()> {
        let Stretch { drives, watch, tallying, .. } = stretch;
        if self.watch.0 != *watch {
            let bits = (*watch != Watch::Nothing).then(|| watch.bits(self.shape.granule_cells()));
            self.watch = (watch.clone(), bits);
        }
        let (first_step, mut done) = (self.step, 0);
        while done < drives.steps() {
            let remaining = drives.steps() - done;
            let most =
                (remaining - remaining / 4).max(LAST_BATCH_STEPS).min(self.settings.batch_steps);
            let part = done..done + batch::next_length(self.step, remaining, most);
            done = part.end;
            let arrival = Arrival {
                batch: self.feed.batch(self.step, drives, part.clone()),
                zones: batch::zone_thresholds(drives, part),
                is_tallied: tallying != Tallying::Off,
            };
            if self.run_batch(arrival, done == drives.steps(), on_spikes)?.is_break() {
                break;
            }
        }
        let _ = self.follower.deliver(&self.rules, on_spikes)?;
        if R::CAN_DIVERGE { self.check_finite(first_step..self.step) } else { Ok(()) }
    }

    fn take_tallies(&mut self, take: &mut dyn FnMut(Tallies)) -> Result<()> {
        self.settle_pairs();
        let mut spikes = Vec::new();
        self.books.iter().for_each(|book| book.lock().take_tallies(&mut spikes, take));
        Ok(())
    }

    fn set_weights(&mut self, parallel: Option<&[f32]>, mossy: &[f32]) -> Result<()> {
        self.books.iter().for_each(|book| book.lock().set_weights(parallel));
        self.follower.output.set_mossy_weights(mossy);
        Ok(())
    }

    fn set_constants(&mut self, constants: &Constants) -> Result<()> {
        self.rules = R::unpack(self.feed.arithmetic.cell_types(constants));
        Ok(())
    }

    fn save(&mut self, field: Field, piece: Range<usize>) -> Result<Vec<u32>> {
        self.settle_pairs();
        Ok(self.save_piece(field, piece))
    }

    fn recent_spikes(&mut self) -> Result<Vec<Vec<u32>>> {
        Ok(self.remembered_spikes())
    }

    fn restart(&mut self, step: u64, recent: &[Vec<u32>]) -> Result<()> {
        self.settle_pairs();
        self.step = step;
        self.remember(recent);
        Ok(())
    }

    fn restore(&mut self, field: Field, first: usize, words: &[u32]) -> Result<()> {
        self.restore_piece(field, first, words);
        Ok(())
    }
}

#[cfg(test)]
mod tests;
