//! The buffers and the two pipelines, and how a batch is encoded with them.

use wgpu::{BindGroup, Buffer, BufferBindingType, BufferUsages, CommandEncoder, ComputePipeline};

use super::device::Device;
use super::layout::{self, Cell, PAIR_BYTES, Records};
use crate::engine::weights::MOSSY_UNIT;
use crate::network::{Constants, Network, Shape};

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

const BETWEEN_INVOCATIONS: usize = 64;

/// How granule cells are shared among invocations. The spikes are the same either way.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum KernelShape {
    /// 32 invocations for each cluster, which sum their spikes in workgroup memory.
    Hardware,
    /// One invocation for each cluster, since each costs a software adapter dearly.
    Software,
}

pub(super) fn pipeline_constants(shape: &Shape, kernel: KernelShape) -> [(&'static str, f64); 10] {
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
        ("SLICES", if kernel == KernelShape::Hardware { 32.0 } else { 1.0 }),
    ]
}

/// Named as in the shaders.
pub(super) struct Buffers {
    pub cell_types: Buffer,
    pub pairs: Buffer,
    first_words: Buffer,
    pub weights: Buffer,
    links: Buffer,
    pub cells: Buffer,
    pub mail: Buffer,
    pub spikes: Buffer,
    pub synapses: Buffer,
    pub voltage_and_ahp: Buffer,
}

impl Buffers {
    pub fn new(device: &Device, network: &Network, records: &Records, most_steps: usize) -> Self {
        let shape = &network.shape;
        let uniform =
            |label, bytes: usize| device.buffer(label, bytes as u64, BufferUsages::UNIFORM);
        let storage = |label, bytes: usize| {
            device.buffer(label, bytes as u64, BufferUsages::STORAGE | BufferUsages::COPY_SRC)
        };
        let links = layout::links(&network.wiring);
        let buffers = Self {
            cell_types: uniform("cell types", size_of::<Constants>()),
            // A half pass at either end, and a renewal of the look ahead.
            pairs: storage("pairs", PAIR_BYTES * (most_steps / 2 + 2)),
            first_words: uniform("first words", size_of_val(&records.first_words)),
            weights: storage("weights", 4 * (shape.granule_cells() + shape.nucleus_fibres)),
            links: storage("links", 4 * links.len()),
            cells: storage(
                "cells",
                size_of::<Cell>() * (shape.clusters() + 2 * shape.purkinje_cells() + 2),
            ),
            mail: storage("mail", 4 * layout::mail_words(shape)),
            spikes: storage("spikes", records.bytes(most_steps) as usize),
            synapses: storage("synapses", 8 * (layout::places(shape) + shape.clusters())),
            voltage_and_ahp: storage("V and h", 8 * layout::places(shape)),
        };
        device.write(&buffers.first_words, &records.first_words);
        device.write(&buffers.links, &links);
        buffers
    }

    fn in_binding_order(&self) -> [(&Buffer, BufferBindingType); 10] {
        let [read, write] = [true, false].map(|read_only| BufferBindingType::Storage { read_only });
        [
            (&self.cell_types, BufferBindingType::Uniform),
            (&self.pairs, read),
            (&self.first_words, BufferBindingType::Uniform),
            (&self.weights, read),
            (&self.links, read),
            (&self.cells, write),
            (&self.mail, write),
            (&self.spikes, write),
            (&self.synapses, write),
            (&self.voltage_and_ahp, write),
        ]
    }

    /// A dispatch finds its pair by a dynamic offset, since push constants are an optional feature.
    fn bind(&self, device: &wgpu::Device) -> (wgpu::BindGroupLayout, BindGroup) {
        let (mut slots, mut entries) = (Vec::new(), Vec::new());
        for (binding, (buffer, ty)) in (0..).zip(self.in_binding_order()) {
            let size = wgpu::BufferSize::new(PAIR_BYTES as u64).filter(|_| *buffer == self.pairs);
            let ty = wgpu::BindingType::Buffer {
                ty,
                has_dynamic_offset: size.is_some(),
                min_binding_size: None,
            };
            slots.push(wgpu::BindGroupLayoutEntry {
                binding,
                visibility: wgpu::ShaderStages::COMPUTE,
                ty,
                count: None,
            });
            let resource =
                wgpu::BindingResource::Buffer(wgpu::BufferBinding { buffer, offset: 0, size });
            entries.push(wgpu::BindGroupEntry { binding, resource });
        }
        let layout = device.create_bind_group_layout(&wgpu::BindGroupLayoutDescriptor {
            label: None,
            entries: &slots,
        });
        let group = device.create_bind_group(&wgpu::BindGroupDescriptor {
            label: None,
            layout: &layout,
            entries: &entries,
        });
        (layout, group)
    }
}

pub(super) fn module(device: &Device, source: &str) -> wgpu::ShaderModule {
    let source = wgpu::ShaderSource::Wgsl(source.into());
    device.handle.create_shader_module(wgpu::ShaderModuleDescriptor { label: None, source })
}

pub(super) struct Kernels {
    bindings: BindGroup,
    /// Each with its number of workgroups.
    granule: (ComputePipeline, u32),
    between: (ComputePipeline, u32),
}

impl Kernels {
    pub fn new(
        device: &Device,
        source: &str,
        shape: &Shape,
        kernel: KernelShape,
        buffers: &Buffers,
    ) -> Self {
        let module = module(device, source);
        let (bindings_layout, bindings) = buffers.bind(&device.handle);
        let layout = device.handle.create_pipeline_layout(&wgpu::PipelineLayoutDescriptor {
            bind_group_layouts: &[Some(&bindings_layout)],
            ..Default::default()
        });
        let constants = &pipeline_constants(shape, kernel);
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
            granule: (pipeline("granule_pass"), layout::tiles(shape) as u32),
            between: (
                pipeline("between_passes"),
                1 + shape.clusters().div_ceil(BETWEEN_INVOCATIONS) as u32,
            ),
        }
    }

    /// Encodes the pairs in the order of their buffer, and returns the number of dispatches.
    pub fn encode(&self, encoder: &mut CommandEncoder, pairs: &[layout::Pair]) -> u64 {
        let mut compute = encoder.begin_compute_pass(&Default::default());
        let mut dispatches = 0;
        for (index, pair) in pairs.iter().enumerate() {
            compute.set_bind_group(0, &self.bindings, &[(index * PAIR_BYTES) as u32]);
            let granule = (pair.records != [0; 2]).then_some(&self.granule);
            for (pipeline, workgroups) in granule.into_iter().chain([&self.between]) {
                compute.set_pipeline(pipeline);
                compute.dispatch_workgroups(*workgroups, 1, 1);
                dispatches += 1;
            }
        }
        dispatches
    }
}
