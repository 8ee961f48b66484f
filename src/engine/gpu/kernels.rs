//! The pipelines, their shapes, and how a batch is encoded with them.

use wgpu::{BindGroup, BindGroupLayout, CommandEncoder, ComputePipeline};

use super::buffers::{Buffers, FOLLOW_BINDINGS, LAYER_BINDINGS};
use super::device::Device;
use super::layout::{LANES, Layout};
use crate::circuit::Population::Purkinje;

/// The files make one module; WGSL does not mind their order.
macro_rules! shaders {
    ($($name:literal),*) => {
        concat!($(include_str!(concat!("../../../shaders/", $name, ".wgsl"))),*)
    };
}

const COMMON: &str = shaders!("memory", "noise", "cells", "granule", "golgi", "tally", "output");
const FLOAT: &str = shaders!("float/membrane", "float/granule");
const INTEGER: &str = shaders!("integer/membrane", "integer/granule");

pub(super) fn source(is_integer: bool) -> String {
    [COMMON, if is_integer { INTEGER } else { FLOAT }].concat()
}

/// As in `shaders/tally.wgsl`.
const STEPS_ABREAST: usize = 32;

/// How cells are shared among invocations. The spikes are the same either way.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum KernelShape {
    /// 32 invocations for each cluster.
    Hardware,
    /// One invocation for each cluster, since each costs a software adapter dearly.
    Software,
}

impl KernelShape {
    /// Invocations that share a cluster.
    pub(super) fn slices(self) -> usize {
        if self == Self::Hardware { 32 } else { 1 }
    }
}

pub(super) fn pipeline_constants(layout: &Layout) -> Vec<(&'static str, f64)> {
    let shape = &layout.shape;
    let common = [
        ("ROWS", shape.rows),
        ("COLUMNS", shape.columns),
        ("CELLS_PER_CLUSTER", shape.cells_per_cluster),
        ("GRANULE_FIBRES", shape.granule_fibres),
        ("NUCLEUS_FIBRES", shape.nucleus_fibres),
        ("PARALLEL_FIBRE_REACH", shape.parallel_fibre_reach),
        ("BASKETS_PER_PURKINJE", shape.baskets_per_purkinje),
        ("ZONES", shape.zones),
        ("PARALLEL_WEIGHT_BITS", shape.parallel_weight_bits() as usize),
        ("SEATS", layout.seats),
        ("SLAB_CELLS", layout.slab_cells()),
        ("RING_STEPS", layout.ring_steps()),
        ("LINK_WORDS", layout.link_words()),
        ("MAIL_WORDS", layout.mail_words()),
        ("RECORD_WORDS", layout.record_words()),
        ("SLICES", layout.kernel.slices()),
        ("TEXEL_ROWS", layout.texel_rows()),
    ];
    let doublings =
        layout.room.is_integer.then_some(("MOST_DOUBLINGS", layout.room.doublings as usize));
    common.into_iter().chain(doublings).map(|(name, value)| (name, value as f64)).collect()
}

pub(super) struct Kernels {
    layout: Layout,
    /// For each slab.
    layer_groups: Vec<BindGroup>,
    follow_groups: Vec<BindGroup>,
    granule: ComputePipeline,
    golgi: ComputePipeline,
    weigh: ComputePipeline,
    collect: ComputePipeline,
    baskets: ComputePipeline,
    purkinje: ComputePipeline,
    nuclei: ComputePipeline,
    pair_up: ComputePipeline,
}

impl Kernels {
    pub fn new(device: &Device, source: &str, layout: &Layout, buffers: &Buffers) -> Self {
        let (module, constants) = (device.module(source), &pipeline_constants(layout));
        let (layer, layer_groups) = buffers.bind(&device.handle, &LAYER_BINDINGS);
        let (follow, follow_groups) = buffers.bind(&device.handle, &FOLLOW_BINDINGS);
        let pipeline = |bindings: &BindGroupLayout, entry_point| {
            let layout = device.handle.create_pipeline_layout(&wgpu::PipelineLayoutDescriptor {
                bind_group_layouts: &[Some(bindings)],
                ..Default::default()
            });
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
            layout: *layout,
            layer_groups,
            follow_groups,
            granule: pipeline(&layer, "granule_pass"),
            golgi: pipeline(&layer, "golgi_pass"),
            weigh: pipeline(&follow, "weigh"),
            collect: pipeline(&follow, "collect"),
            baskets: pipeline(&follow, "baskets"),
            purkinje: pipeline(&follow, "purkinje_cells"),
            nuclei: pipeline(&follow, "nuclei_and_olives"),
            pair_up: pipeline(&follow, "pair_up"),
        }
    }

    /// For so many orders, of which the longest has so many passes. Returns the dispatches.
    pub fn encode_layer(&self, encoder: &mut CommandEncoder, orders: usize, passes: usize) -> u64 {
        let mut pass = Pass::new(encoder, &self.layer_groups, orders);
        let golgi = [self.layout.shape.clusters().div_ceil(64), 1];
        pass.once(&self.golgi, golgi);
        for _ in 0..passes {
            pass.on_each_slab(&self.granule, [self.layout.slab_clusters() / LANES, 1]);
            pass.once(&self.golgi, golgi);
        }
        pass.dispatches
    }

    /// The same for what follows the layer, given the most steps and paired steps.
    pub fn encode_follow(
        &self,
        encoder: &mut CommandEncoder,
        orders: usize,
        steps: usize,
        paired_steps: usize,
    ) -> u64 {
        let mut pass = Pass::new(encoder, &self.follow_groups, orders);
        let (shape, words) = (&self.layout.shape, self.layout.slab_words().div_ceil(64));
        let inputs = ((shape.zones + 1) * shape.purkinje_cells()).max(shape.mossy_fibres());
        pass.on_each_slab(&self.weigh, [words, steps.div_ceil(STEPS_ABREAST)]);
        pass.once(&self.collect, [inputs.div_ceil(64), steps]);
        pass.once(&self.baskets, [shape.purkinje_cells().div_ceil(32), 1]);
        pass.once(&self.purkinje, [shape.cells(Purkinje).div_ceil(32), 1]);
        pass.once(&self.nuclei, [1, 1]);
        if paired_steps > 0 {
            pass.on_each_slab(&self.pair_up, [words, paired_steps.div_ceil(STEPS_ABREAST)]);
        }
        pass.dispatches
    }
}

/// Every dispatch has a layer of workgroups for each order.
struct Pass<'a> {
    compute: wgpu::ComputePass<'a>,
    groups: &'a [BindGroup],
    orders: u32,
    dispatches: u64,
}

impl<'a> Pass<'a> {
    fn new(encoder: &'a mut CommandEncoder, groups: &'a [BindGroup], orders: usize) -> Self {
        let mut compute = encoder.begin_compute_pass(&Default::default());
        compute.set_bind_group(0, &groups[0], &[]);
        Self { compute, groups, orders: orders as u32, dispatches: 0 }
    }

    fn once(&mut self, pipeline: &ComputePipeline, [x, y]: [usize; 2]) {
        self.compute.set_pipeline(pipeline);
        self.compute.dispatch_workgroups(x as u32, y as u32, self.orders);
        self.dispatches += 1;
    }

    fn on_each_slab(&mut self, pipeline: &ComputePipeline, workgroups: [usize; 2]) {
        for group in self.groups {
            if self.groups.len() > 1 {
                self.compute.set_bind_group(0, group, &[]);
            }
            self.once(pipeline, workgroups);
        }
    }
}
