//! The CPU engine: one generic kernel for every instruction set, shared among threads.

mod bandwidth;
mod crew;
mod golgi;
mod granule;
mod layer;
mod membrane;
mod noise;
mod output;
mod state;
mod vector;

use std::ops::ControlFlow;

use fearless_simd::dispatch;
use rayon::ThreadPool;

use super::batch::{self, Pass};
use super::state::{OUTPUT_POPULATIONS, non_finite};
use super::{Engine, Field, OnSpikes, Spikes};
use crate::circuit::Population::{Golgi, Granule};
use crate::circuit::{Constants, Drive, Network, Noise, Shape};
use crate::error::Result;
use crate::machine::thread_pool;
pub(crate) use bandwidth::bandwidth;
use layer::{Layer, Log};
use output::Output;
pub(crate) use vector::InstructionSet;
pub(super) use vector::set_bits;

/// About 10 ms of work: long beside waking the threads, with spikes that still fit in the cache.
const CELL_STEPS_PER_BATCH: usize = 25_600_000;
const MOST_BATCH_STEPS: usize = 1000;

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

pub(crate) struct CpuEngine {
    settings: CpuSettings,
    shape: Shape,
    constants: Constants,
    noise: Noise,
    step: u64,
    layer: Layer,
    follower: Follower,
    /// The threads beside the caller's.
    pool: Option<ThreadPool>,
    /// One for each thread.
    logs: Vec<Log>,
}

/// The calling thread's work on one batch while the other threads start the next.
struct Follower {
    instructions: InstructionSet,
    first_step: u64,
    passes: Vec<Pass>,
    logs: Vec<Log>,
    output: Output,
    spikes: Spikes,
}

impl Follower {
    fn deliver(&mut self, constants: &Constants, on_spikes: OnSpikes) -> Result<ControlFlow<()>> {
        let passes = std::mem::take(&mut self.passes);
        if passes.is_empty() {
            return Ok(ControlFlow::Continue(()));
        }
        self.spikes.restart(self.first_step);
        for offset in passes.iter().flat_map(|pass| pass.offsets).flatten() {
            for log in &self.logs {
                self.spikes.cells[Granule as usize].ids.extend(&log.granule[offset]);
                self.spikes.cells[Golgi as usize].ids.extend(&log.golgi[offset]);
            }
            self.spikes.cells[Granule as usize].end_step();
            self.spikes.cells[Golgi as usize].end_step();
        }
        dispatch!(self.instructions.0, simd => self.output.advance(simd, constants, &passes, &mut self.spikes));
        on_spikes(&self.spikes)
    }
}

impl CpuEngine {
    pub fn new(network: &Network, seed: u64, settings: CpuSettings) -> Result<Self> {
        let CpuSettings { instructions, threads, .. } = settings;
        let logs = || (0..threads).map(|_| Log::default()).collect();
        Ok(Self {
            settings,
            shape: network.shape,
            constants: network.constants,
            noise: Noise::new(seed, network.shape.granule_fibres),
            step: 0,
            layer: Layer::at_rest(network, instructions),
            follower: Follower {
                instructions,
                first_step: 0,
                passes: Vec::new(),
                logs: logs(),
                output: Output::at_rest(network.shape, &network.constants),
                spikes: Spikes::default(),
            },
            pool: (threads > 1).then(|| thread_pool(threads - 1)).transpose()?,
            logs: logs(),
        })
    }

    /// Runs a batch through the granular layer, and meanwhile delivers the batch before.
    fn run_batch(
        &mut self,
        drive: &[Drive],
        is_last: bool,
        on_spikes: OnSpikes,
    ) -> Result<ControlFlow<()>> {
        let Self { layer, constants, follower, .. } = self;
        let passes = batch::passes(&self.noise, self.step, drive);
        let crew = layer.crew(self.settings.threads, &passes);
        let work = |thread: usize, log: &mut Log| {
            log.restart(drive.len());
            layer.work(&crew, thread, constants, &passes, is_last, log);
        };
        let (own_log, other_logs) = self.logs.split_at_mut(1);
        let mut deliver_then_help = || {
            let flow = follower.deliver(constants, on_spikes);
            work(0, &mut own_log[0]);
            flow
        };
        let flow = match &self.pool {
            None => deliver_then_help(),
            Some(pool) => pool.in_place_scope(|scope| {
                for (thread, log) in (1..).zip(other_logs) {
                    scope.spawn(move |_| work(thread, log));
                }
                deliver_then_help()
            }),
        }?;
        std::mem::swap(&mut self.logs, &mut follower.logs);
        (follower.first_step, follower.passes) = (self.step, passes);
        self.step += drive.len() as u64;
        Ok(flow)
    }
}

impl Engine for CpuEngine {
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

    fn advance(&mut self, mut drive: &[Drive], on_spikes: OnSpikes) -> Result<()> {
        let first_step = self.step;
        let mut tiles_are_sound = false;
        while !drive.is_empty() {
            let (batch, rest) = drive.split_at(batch::next_length(
                self.step,
                drive.len(),
                self.settings.batch_steps,
            ));
            let flow = self.run_batch(batch, rest.is_empty(), on_spikes)?;
            tiles_are_sound = rest.is_empty() && self.follower.logs.iter().all(|log| log.is_sound);
            drive = if flow.is_break() { &[] } else { rest };
        }
        let _ = self.follower.deliver(&self.constants, on_spikes)?;

        // Traces are bounded and a NaN never spikes, so any fault is still in a voltage.
        let mut output = OUTPUT_POPULATIONS.into_iter().zip(&self.follower.output.cells);
        let in_output =
            || output.find_map(|(population, cells)| Some((population, cells.first_non_finite()?)));
        match self.layer.first_non_finite(tiles_are_sound).or_else(in_output) {
            None => Ok(()),
            Some((population, cell)) => Err(non_finite(population, cell, first_step..self.step)),
        }
    }

    fn set_weights(&mut self, parallel: &[f32], mossy: &[f32]) -> Result<()> {
        self.follower.output.set_weights(parallel, mossy);
        Ok(())
    }

    fn set_constants(&mut self, constants: &Constants) -> Result<()> {
        self.constants = *constants;
        Ok(())
    }

    fn save(&mut self, field: Field) -> Result<Vec<f32>> {
        Ok(self.save_field(field))
    }

    fn restore(
        &mut self,
        step: u64,
        read: &mut dyn FnMut(Field) -> Result<Vec<f32>>,
    ) -> Result<()> {
        self.step = step;
        for field in Field::ALL {
            self.restore_field(field, field.checked(read(field)?, &self.shape)?);
        }
        Ok(())
    }
}
