//! Times an engine alone, without plasticity or recording.

use std::f64::consts::TAU;
use std::ops::ControlFlow;
use std::time::{Duration, Instant};

use serde::Serialize;

use super::Engine;
use super::cpu::{self, CpuEngine, CpuSettings};
use super::gpu::adapters::Adapter;
use super::gpu::{self, GpuEngine, GpuSettings, Traffic};
use crate::circuit::{Drive, Network, Parameters};
use crate::error::Result;

/// Four floats are read and written once in two steps.
const BYTES_PER_CELL_STEP: f64 = 16.0;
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
        let network = Network::new(parameters);
        let measure = |engine: &mut dyn Engine| -> Result<Measurement> {
            let step_s = seconds_per_step(engine, duration)?;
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
                traffic: None,
            })
        };
        match self {
            Self::Cpu { threads } => {
                let mut engine =
                    CpuEngine::new(&network, 1, CpuSettings::tuned(&network.shape, threads))?;
                warm_up(&mut engine, duration)?;
                measure(&mut engine)
            }
            Self::Gpu(adapter) => {
                let mut engine =
                    GpuEngine::new(&network, 1, GpuSettings::tuned(&network.shape, adapter))?;
                warm_up(&mut engine, duration)?;
                let first_step = engine.step();
                engine.traffic = Traffic::default();
                let measurement = measure(&mut engine)?;
                let per_step = |count: u64| count as f64 / (engine.step() - first_step) as f64;
                let traffic = TrafficPerStep {
                    dispatches_per_step: per_step(engine.traffic.dispatches),
                    host_waits_per_step: per_step(engine.traffic.host_waits),
                    bytes_read_per_step: per_step(engine.traffic.bytes_read),
                };
                Ok(Measurement { traffic: Some(traffic), ..measurement })
            }
        }
    }
}

/// Compiles the shaders and lets the first burst of spikes pass.
fn warm_up(engine: &mut dyn Engine, duration: Duration) -> Result<()> {
    seconds_per_step(engine, duration / 3).map(drop)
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
fn seconds_per_step(engine: &mut dyn Engine, duration: Duration) -> Result<f64> {
    let cycle = okr_cycle();
    let (started, first_step) = (Instant::now(), engine.step());
    let time_is_up = || started.elapsed() > duration;
    loop {
        engine.advance(&cycle, &mut |_| {
            Ok(if time_is_up() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) })
        })?;
        if time_is_up() {
            return Ok(started.elapsed().as_secs_f64() / (engine.step() - first_step) as f64);
        }
    }
}
