//! For `benches/kernels.rs` only. This is not part of the API, and may change in any release.

use std::ops::ControlFlow;

use super::Engine;
use super::bench::okr_cycle;
use super::cpu::{CpuEngine, CpuSettings, InstructionSet};
use super::gpu::{GpuEngine, GpuSettings, KernelShape, adapters};
use crate::circuit::{Drive, Network, Parameters};
use crate::error::Result;

/// The names of this CPU's instruction sets, best first.
pub fn instruction_sets() -> Vec<&'static str> {
    InstructionSet::available().into_iter().map(InstructionSet::name).collect()
}

/// An engine under the OKR's input.
pub struct Kernel {
    engine: Box<dyn Engine>,
    cells: usize,
    drive: Vec<Drive>,
}

impl Kernel {
    pub fn on_cpu(grid: [usize; 2], threads: usize, instructions: Option<&str>) -> Result<Self> {
        Self::new(grid, |network| {
            let tuned = CpuSettings::tuned(&network.shape, threads);
            let named = InstructionSet::available()
                .into_iter()
                .find(|set| Some(set.name()) == instructions);
            let settings =
                CpuSettings { instructions: named.unwrap_or(tuned.instructions), ..tuned };
            Ok(Box::new(CpuEngine::new(network, 1, settings)?))
        })
    }

    pub fn on_gpu(grid: [usize; 2], hardware_shape: bool) -> Result<Self> {
        Self::new(grid, |network| {
            let tuned = GpuSettings::tuned(&network.shape, adapters::find(None)?);
            let kernel = if hardware_shape { KernelShape::Hardware } else { KernelShape::Software };
            Ok(Box::new(GpuEngine::new(network, 1, GpuSettings { kernel, ..tuned })?))
        })
    }

    fn new(
        grid: [usize; 2],
        open: impl FnOnce(&Network) -> Result<Box<dyn Engine>>,
    ) -> Result<Self> {
        let network = Network::new(&Parameters { grid, ..Parameters::default() });
        Ok(Self {
            engine: open(&network)?,
            cells: network.shape.granule_cells(),
            drive: okr_cycle(),
        })
    }

    pub fn cells(&self) -> usize {
        self.cells
    }

    pub fn advance(&mut self, steps: usize) -> Result<()> {
        self.engine.advance(&self.drive[..steps], &mut |_| Ok(ControlFlow::Continue(())))
    }
}
