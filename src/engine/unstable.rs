//! For `benches/kernels.rs` only. This is not part of the API, and may change in any release.

use std::ops::ControlFlow;

use super::bench::okr_cycle;
use super::cpu::{self, CpuSettings, InstructionSet};
use super::gpu::{GpuEngine, GpuSettings, KernelShape, adapters};
use super::{Engine, Stretch};
use crate::circuit::{ArithmeticChoice, Drive, Drives, Network, Parameters, Shape};
use crate::error::Result;

/// The names of this CPU's instruction sets, best first.
pub fn instruction_sets() -> Vec<&'static str> {
    InstructionSet::available().into_iter().map(InstructionSet::name).collect()
}

/// An engine under the OKR's input.
pub struct Kernel {
    engine: Box<dyn Engine>,
    shape: Shape,
    drive: Vec<Drive>,
}

impl Kernel {
    pub fn on_cpu(
        grid: [usize; 2],
        in_integers: bool,
        threads: usize,
        instructions: Option<&str>,
    ) -> Result<Self> {
        Self::new(grid, in_integers, |network| {
            let tuned = CpuSettings::tuned(&network.shape, threads);
            let named = InstructionSet::available()
                .into_iter()
                .find(|set| Some(set.name()) == instructions);
            let settings =
                CpuSettings { instructions: named.unwrap_or(tuned.instructions), ..tuned };
            cpu::open(network, 1, settings)
        })
    }

    pub fn on_gpu(grid: [usize; 2], in_integers: bool, hardware_shape: bool) -> Result<Self> {
        Self::new(grid, in_integers, |network| {
            let tuned = GpuSettings::tuned(adapters::find(None)?);
            let kernel = if hardware_shape { KernelShape::Hardware } else { KernelShape::Software };
            Ok(Box::new(GpuEngine::new(network, 1, GpuSettings { kernel, ..tuned }, &|| Ok(()))?))
        })
    }

    fn new(
        grid: [usize; 2],
        in_integers: bool,
        open: impl FnOnce(&Network) -> Result<Box<dyn Engine>>,
    ) -> Result<Self> {
        let arithmetic =
            if in_integers { ArithmeticChoice::Integer } else { ArithmeticChoice::Float };
        let parameters = Parameters { grid, arithmetic, ..Parameters::default() };
        let network =
            Network::on_its_own(&parameters).map_err(|fault| fault.within("the kernel"))?;
        Ok(Self { engine: open(&network)?, shape: network.shape, drive: okr_cycle() })
    }

    pub fn cells(&self) -> usize {
        self.shape.granule_cells()
    }

    pub fn advance(&mut self, steps: usize) -> Result<()> {
        let drives = Drives::alike(&self.shape, self.drive[..steps].iter().copied());
        self.engine.advance(Stretch::plain(&drives), &mut |_| Ok(ControlFlow::Continue(())))
    }
}
