//! The GPU engine: two dispatches for two steps, hundreds of steps in a submission, and the spikes
//! of one batch read while the next runs. Only this module names wgpu.

pub(crate) mod adapters;
mod bandwidth;
mod buffers;
mod device;
mod kernels;
mod layout;
mod state;
#[cfg(test)]
mod tests;

use std::ops::{ControlFlow, Range};
use std::time::{Duration, Instant};

use bytemuck::Zeroable;

use super::batch::{self, ODD};
use super::state::non_finite;
use super::weights::{fixed_mossy, fixed_parallel};
use super::{Engine, Field, OnSpikes, Spikes};
use crate::circuit::{Constants, Drive, Network, Noise, Shape};
use crate::error::Result;
use adapters::Adapter;
pub(crate) use bandwidth::bandwidth;
use buffers::Buffers;
use device::{Device, Download};
pub(crate) use kernels::KernelShape;
use kernels::Kernels;
pub(super) use layout::check_limits;
use layout::{Pair, Records};
#[cfg(test)]
pub(crate) use tests::lose_device_after;

/// Windows resets a device whose submission takes two seconds.
const BATCH_TIME: Duration = Duration::from_millis(250);
/// Before the device's speed is known: safe even on a software adapter.
const FIRST_BATCH_CELL_STEPS: usize = 20_000_000;
const MOST_BATCH_STEPS: usize = 500;
const MOST_BATCH_BYTES: u64 = 32 << 20;

/// Neither the kernel's shape nor the batches change the spikes.
#[derive(Debug, Clone, Copy)]
pub(crate) struct GpuSettings<'a> {
    pub adapter: &'a Adapter,
    pub kernel: KernelShape,
    pub most_batch_steps: usize,
    pub shader: &'a str,
}

impl<'a> GpuSettings<'a> {
    pub fn tuned(shape: &Shape, adapter: &'a Adapter) -> Self {
        let fitting = (MOST_BATCH_BYTES / Records::new(shape).bytes(1)) as usize;
        Self {
            adapter,
            kernel: if adapter.is_software() {
                KernelShape::Software
            } else {
                KernelShape::Hardware
            },
            most_batch_steps: fitting.min(MOST_BATCH_STEPS),
            shader: kernels::SOURCE,
        }
    }
}

/// What the steps so far have asked of the device.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Traffic {
    pub dispatches: u64,
    pub host_waits: u64,
    pub bytes_read: u64,
}

pub(crate) struct GpuEngine {
    shape: Shape,
    constants: Constants,
    noise: Noise,
    step: u64,
    records: Records,
    device: Device,
    buffers: Buffers,
    kernels: Kernels,
    /// One is being filled while the other is read.
    staging: [wgpu::Buffer; 2],
    /// Whether the Golgi cells' next even step was worked out from other values than today's.
    look_ahead_is_stale: bool,
    pace: Pace,
    spikes: Spikes,
    pub traffic: Traffic,
}

/// Keeps batches near `BATCH_TIME`.
struct Pace {
    steps: usize,
    most_steps: usize,
    last_arrival: Instant,
}

impl Pace {
    fn note_arrival(&mut self, steps: u64, submitted: Instant) {
        let took = submitted.max(self.last_arrival).elapsed();
        self.last_arrival = Instant::now();
        let fitting = (steps as f64 * BATCH_TIME.div_duration_f64(took)) as usize;
        // A batch that finished while the host was busy looks instant, so grow with care.
        self.steps = fitting.clamp(2, 2 * self.steps.max(1)).min(self.most_steps);
    }
}

struct Batch {
    steps: Range<u64>,
    submitted: Instant,
    download: Download,
}

impl GpuEngine {
    pub fn new(network: &Network, seed: u64, settings: GpuSettings) -> Result<Self> {
        let (shape, most_steps) = (network.shape, settings.most_batch_steps);
        let device = Device::open(settings.adapter)?;
        let records = Records::new(&shape);
        let buffers =
            Buffers::new(&device, network, &records, settings.kernel.slices(), most_steps);
        device.write(&buffers.cell_types, &[network.constants]);
        let steps = (FIRST_BATCH_CELL_STEPS / shape.granule_cells()).max(2).min(most_steps);
        let mut engine = Self {
            shape,
            constants: network.constants,
            noise: Noise::new(seed, shape.granule_fibres),
            step: 0,
            records,
            kernels: Kernels::new(&device, settings.shader, network, settings.kernel, &buffers),
            staging: [(); 2].map(|()| device.staging(records.bytes(most_steps))),
            device,
            buffers,
            look_ahead_is_stale: true,
            pace: Pace { steps, most_steps, last_arrival: Instant::now() },
            spikes: Spikes::default(),
            traffic: Traffic::default(),
        };
        engine.put_at_rest()?;
        engine.set_weights(&vec![1.0; shape.granule_cells()], &vec![1.0; shape.nucleus_fibres])?;
        Ok(engine)
    }

    fn submit(&mut self, drive: &[Drive]) -> Batch {
        #[cfg(test)]
        tests::count_down_to_loss(&self.device);
        let bytes = self.records.bytes(drive.len());
        let mut encoder = self.device.encoder();
        encoder.clear_buffer(&self.buffers.spikes, 0, Some(bytes));
        let mut pairs = Vec::new();
        if std::mem::take(&mut self.look_ahead_is_stale) && self.step.is_multiple_of(2) {
            let side_bytes = 4 * self.shape.clusters() as u64;
            encoder.clear_buffer(&self.buffers.mail, ODD as u64 * side_bytes, Some(side_bytes));
            pairs.push(Pair::zeroed());
        }
        pairs.extend(
            batch::passes(&self.noise, self.step, drive).iter().map(|pass| self.records.pair(pass)),
        );
        self.device.write(&self.buffers.pairs, &pairs);
        self.traffic.dispatches +=
            self.kernels.encode(&mut encoder, &pairs, &mut self.buffers.current);
        self.traffic.bytes_read += bytes;

        self.staging.swap(0, 1);
        let submitted = Instant::now();
        let download = self.device.submit(encoder, &self.buffers.spikes, bytes, &self.staging[0]);
        let steps = self.step..self.step + drive.len() as u64;
        self.step = steps.end;
        Batch { steps, submitted, download }
    }

    fn deliver(&mut self, batch: Batch, on_spikes: OnSpikes) -> Result<ControlFlow<()>> {
        let Batch { steps, submitted, download } = batch;
        self.traffic.host_waits += 1;
        self.spikes.restart(steps.start);
        let decoded = self.device.receive(download, |bytes| {
            self.pace.note_arrival(steps.end - steps.start, submitted);
            self.records.decode(bytes, &mut self.spikes)
        })?;
        decoded.map_err(|(population, cell)| non_finite(population, cell, steps))?;
        on_spikes(&self.spikes)
    }
}

impl Engine for GpuEngine {
    fn backend(&self) -> &'static str {
        "gpu"
    }

    fn adapter(&self) -> String {
        self.device.name.clone()
    }

    fn step(&self) -> u64 {
        self.step
    }

    fn advance(&mut self, mut drive: &[Drive], on_spikes: OnSpikes) -> Result<()> {
        let mut running: Option<Batch> = None;
        while running.is_some() || !drive.is_empty() {
            let (next, rest) =
                drive.split_at(batch::next_length(self.step, drive.len(), self.pace.steps));
            drive = rest;
            let next = (!next.is_empty()).then(|| self.submit(next));
            if let Some(batch) = std::mem::replace(&mut running, next)
                && self.deliver(batch, on_spikes)?.is_break()
            {
                drive = &[];
            }
        }
        Ok(())
    }

    fn set_weights(&mut self, parallel: &[f32], mossy: &[f32]) -> Result<()> {
        let mut words = Vec::with_capacity(parallel.len() + mossy.len());
        words.extend(fixed_parallel(parallel, &self.shape));
        words.extend(fixed_mossy(mossy, &self.shape));
        self.device.write(&self.buffers.weights, &words);
        self.device.check()
    }

    fn set_constants(&mut self, constants: &Constants) -> Result<()> {
        if self.constants != *constants {
            self.constants = *constants;
            self.look_ahead_is_stale = true;
            self.device.write(&self.buffers.cell_types, &[*constants]);
        }
        self.device.check()
    }

    fn save(&mut self, field: Field) -> Result<Vec<f32>> {
        self.save_field(field)
    }

    fn restore(
        &mut self,
        step: u64,
        read: &mut dyn FnMut(Field) -> Result<Vec<f32>>,
    ) -> Result<()> {
        self.step = step;
        let shape = self.shape;
        self.restore_fields(|field| field.checked(read(field)?, &shape))
    }
}
