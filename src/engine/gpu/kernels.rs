//! The two pipelines, their shapes, and how a batch is encoded with them.

use wgpu::{BindGroup, CommandEncoder, ComputePipeline};

use super::buffers::Buffers;
use super::device::Device;
use super::layout::{self, PAIR_BYTES};
use crate::circuit::{Links, Network};
use crate::engine::weights::MOSSY_UNIT;

/// The files make one module; WGSL does not mind their order.
pub(super) const SOURCE: &str = concat!(
    include_str!("../../../shaders/constants.wgsl"),
    include_str!("../../../shaders/noise.wgsl"),
    include_str!("../../../shaders/membrane.wgsl"),
    include_str!("../../../shaders/layer.wgsl"),
    include_str!("../../../shaders/granule.wgsl"),
    include_str!("../../../shaders/golgi.wgsl"),
    include_str!("../../../shaders/output.wgsl"),
);

/// Lavapipe silently ends an invocation's loops after 65,535 iterations in all.
const MOST_ITERATIONS: usize = 60_000;

/// How cells are shared among invocations. The spikes are the same either way.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum KernelShape {
    /// 32 invocations for each cluster, which sum their spikes in workgroup memory.
    Hardware,
    /// One invocation for each cluster, since each costs a software adapter dearly.
    Software,
}

impl KernelShape {
    /// Invocations that share a cluster.
    pub(super) fn slices(self) -> usize {
        if self == Self::Hardware { 32 } else { 1 }
    }

    fn between_invocations(self) -> usize {
        if self == Self::Hardware { 64 } else { 16 }
    }

    /// A software adapter steps through both sides of every branch, so each workgroup of Golgi
    /// cells also pays for the output cells. It gets few, large ones.
    fn golgi_per_workgroup(self, network: &Network) -> usize {
        let longest = |links: &Links| {
            links.starts.windows(2).map(|ends| (ends[1] - ends[0]) as usize).max().unwrap_or(0)
        };
        let iterations =
            longest(&network.wiring.dendrites) + 2 * longest(&network.wiring.axons) + 8;
        let per_invocation =
            if self == Self::Hardware { 1 } else { (MOST_ITERATIONS / iterations).min(16) };
        per_invocation * self.between_invocations()
    }
}

pub(super) fn pipeline_constants(
    network: &Network,
    kernel: KernelShape,
) -> [(&'static str, f64); 12] {
    let shape = &network.shape;
    [
        ("ROWS", shape.rows as f64),
        ("COLUMNS", shape.columns as f64),
        ("CELLS_PER_CLUSTER", shape.cells_per_cluster as f64),
        ("GRANULE_FIBRES", shape.granule_fibres as f64),
        ("NUCLEUS_FIBRES", shape.nucleus_fibres as f64),
        ("PARALLEL_FIBRE_REACH", shape.parallel_fibre_reach as f64),
        ("BASKETS_PER_PURKINJE", shape.baskets_per_purkinje as f64),
        ("PARALLEL_WEIGHT_UNIT", shape.parallel_weight_unit().into()),
        ("MOSSY_WEIGHT_UNIT", MOSSY_UNIT.into()),
        ("SLICES", kernel.slices() as f64),
        ("BETWEEN_INVOCATIONS", kernel.between_invocations() as f64),
        ("GOLGI_PER_WORKGROUP", kernel.golgi_per_workgroup(network) as f64),
    ]
}

pub(super) fn module(device: &Device, source: &str) -> wgpu::ShaderModule {
    let source = wgpu::ShaderSource::Wgsl(source.into());
    device.handle.create_shader_module(wgpu::ShaderModuleDescriptor { label: None, source })
}

pub(super) struct Kernels {
    bindings: [BindGroup; 2],
    /// Each with its number of workgroups.
    granule: (ComputePipeline, u32),
    between: (ComputePipeline, u32),
}

impl Kernels {
    pub fn new(
        device: &Device,
        source: &str,
        network: &Network,
        kernel: KernelShape,
        buffers: &Buffers,
    ) -> Self {
        let module = module(device, source);
        let (bindings_layout, bindings) = buffers.bind(&device.handle);
        let layout = device.handle.create_pipeline_layout(&wgpu::PipelineLayoutDescriptor {
            bind_group_layouts: &[Some(&bindings_layout)],
            ..Default::default()
        });
        let constants = &pipeline_constants(network, kernel);
        let pipeline = |entry_point| {
            device.handle.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
                label: Some(entry_point),
                layout: Some(&layout),
                module: &module,
                entry_point: Some(entry_point),
                compilation_options: wgpu::PipelineCompilationOptions {
                    constants,
                    ..Default::default()
                },
                cache: None,
            })
        };
        Self {
            bindings,
            granule: (pipeline("granule_pass"), layout::tiles(&network.shape) as u32),
            between: (
                pipeline("between_passes"),
                1 + network.shape.clusters().div_ceil(kernel.golgi_per_workgroup(network)) as u32,
            ),
        }
    }

    /// Encodes the pairs in the order of their buffer, and returns the number of dispatches.
    /// `current` follows the granule cells from texture to texture.
    pub fn encode(
        &self,
        encoder: &mut CommandEncoder,
        pairs: &[layout::Pair],
        current: &mut usize,
    ) -> u64 {
        let mut compute = encoder.begin_compute_pass(&Default::default());
        let mut dispatches = 0;
        for (index, pair) in pairs.iter().enumerate() {
            compute.set_bind_group(0, &self.bindings[*current], &[(index * PAIR_BYTES) as u32]);
            let granule = (pair.records != [0; 2]).then_some(&self.granule);
            *current ^= usize::from(granule.is_some());
            for (pipeline, workgroups) in granule.into_iter().chain([&self.between]) {
                compute.set_pipeline(pipeline);
                compute.dispatch_workgroups(*workgroups, 1, 1);
                dispatches += 1;
            }
        }
        dispatches
    }
}
