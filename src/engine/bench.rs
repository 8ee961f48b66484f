//! Times an engine alone, without plasticity or recording.

use std::f64::consts::TAU;
use std::ops::ControlFlow;
use std::time::{Duration, Instant};

use serde::Serialize;

use super::cpu::{self, CpuSettings};
use super::gpu::adapters::Adapter;
use super::gpu::{self, GpuEngine, GpuSettings};
use super::{Engine, Stretch, Traffic};
use crate::circuit::{Drive, Drives, Network, Parameters};
use crate::error::Result;

/// Four numbers of 16 bits are read and written once in two steps.
const BYTES_PER_CELL_STEP: f64 = 8.0;
const CYCLE_STEPS: usize = 2000;

#[derive(Debug, Clone, Copy)]
pub(crate) enum Device<'a> {
    Cpu { threads: usize },
    Gpu(&'a Adapter),
}

#[derive(Debug, Clone, Serialize)]
pub(crate) struct Measurement {
    pub backend: &'static str,
    pub adapter: String,
    pub grid: [usize; 2],
    pub granule_cells: usize,
    pub us_per_step: f64,
    pub times_real_time: f64,
    pub bandwidth_gb_per_s: f64,
    /// Above 1 when the network fits in a cache.
    pub bandwidth_share: f64,
    #[serde(flatten)]
    pub traffic: Option<TrafficPerStep>,
}

#[derive(Debug, Clone, Copy, Serialize)]
pub(crate) struct TrafficPerStep {
    pub dispatches_per_step: f64,
    pub host_waits_per_step: f64,
    pub bytes_read_per_step: f64,
}

impl Device<'_> {
    /// Bytes read and written in a second.
    pub fn bandwidth(self) -> Result<f64> {
        match self {
            Self::Cpu { threads } => Ok(cpu::bandwidth(threads)),
            Self::Gpu(adapter) => gpu::bandwidth(adapter),
        }
    }

    pub fn measure(
        self,
        parameters: &Parameters,
        duration: Duration,
        bandwidth: f64,
    ) -> Result<Measurement> {
        let network = Network::on_its_own(parameters).map_err(|fault| fault.within("bench"))?;
        let mut engine = match self {
            Self::Cpu { threads } => {
                cpu::open(&network, 1, CpuSettings::tuned(&network.shape, threads))?
            }
            Self::Gpu(adapter) => {
                Box::new(GpuEngine::new(&network, 1, GpuSettings::tuned(adapter), &|| Ok(()))?)
            }
        };
        let cycle = Drives::alike(&network.shape, okr_cycle());
        // Compiles the shaders and lets the first burst of spikes pass.
        seconds_per_step(&mut *engine, &cycle, duration / 3)?;
        let (first_step, before) = (engine.step(), engine.traffic());
        let step_s = seconds_per_step(&mut *engine, &cycle, duration)?;
        let steps = (engine.step() - first_step) as f64;
        let per_step = |(before, after): (Traffic, Traffic)| TrafficPerStep {
            dispatches_per_step: (after.dispatches - before.dispatches) / steps,
            host_waits_per_step: (after.host_waits - before.host_waits) as f64 / steps,
            bytes_read_per_step: (after.bytes_read - before.bytes_read) as f64 / steps,
        };
        let granule_cells = network.shape.granule_cells();
        Ok(Measurement {
            backend: engine.backend(),
            adapter: engine.adapter(),
            grid: parameters.grid,
            granule_cells,
            us_per_step: step_s * 1e6,
            times_real_time: 1e-3 / step_s,
            bandwidth_gb_per_s: bandwidth / 1e9,
            bandwidth_share: BYTES_PER_CELL_STEP * granule_cells as f64 / step_s / bandwidth,
            traffic: before.zip(engine.traffic()).map(per_step),
        })
    }
}

pub(super) fn okr_cycle() -> Vec<Drive> {
    let drive = |step: usize| {
        // A large network gets through only part of a cycle, so start where the rate is average.
        let level = (1.0 + (TAU * step as f64 / CYCLE_STEPS as f64).sin()) / 2.0;
        let (stimulus_hz, olive_hz) = (30.0 * level, 3.0 * level);
        Drive {
            stimulus_hz,
            stimulus_fibres: 1,
            background_hz: 5.0,
            nucleus_hz: stimulus_hz,
            olive_hz,
        }
    };
    (0..CYCLE_STEPS).map(drive).collect()
}

/// Runs cycles for about `duration`.
fn seconds_per_step(engine: &mut dyn Engine, cycle: &Drives, duration: Duration) -> Result<f64> {
    let (started, first_step) = (Instant::now(), engine.step());
    let time_is_up = || started.elapsed() > duration;
    loop {
        engine.advance(Stretch::plain(cycle), &mut |_| {
            Ok(if time_is_up() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) })
        })?;
        if time_is_up() {
            return Ok(started.elapsed().as_secs_f64() / (engine.step() - first_step) as f64);
        }
    }
}
