//! The device's memory, and how it is bound to the shaders.

use wgpu::{
    BindGroup, BindGroupLayout, BindingResource, BindingType, Buffer, BufferBindingType,
    BufferUsages, StorageTextureAccess, Texture, TextureUsages, TextureView,
};

use super::device::Device;
use super::layout::{self, Cell, PAIR_BYTES, Records, Texels};
use crate::circuit::{Constants, Network};

const TEXEL_FORMAT: wgpu::TextureFormat = wgpu::TextureFormat::Rgba32Float;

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
    pub inhibition: Buffer,
    /// A pass reads the `current` one and writes the other.
    pub granule: [Texture; 2],
    pub current: usize,
    pub texels: Texels,
}

impl Buffers {
    pub fn new(
        device: &Device,
        network: &Network,
        records: &Records,
        slices: usize,
        most_steps: usize,
    ) -> Self {
        let shape = network.shape;
        let uniform =
            |label, bytes: usize| device.buffer(label, bytes as u64, BufferUsages::UNIFORM);
        let storage = |label, bytes: usize| {
            device.buffer(label, bytes as u64, BufferUsages::STORAGE | BufferUsages::COPY_SRC)
        };
        let (links, texels) = (layout::links(&network.wiring), Texels { shape, slices });
        let buffers = Self {
            cell_types: uniform("cell types", size_of::<Constants>()),
            // With room for a half pass at either end, or a renewal of the look ahead.
            pairs: storage("pairs", PAIR_BYTES * (most_steps / 2 + 2)),
            first_words: uniform("first words", size_of_val(&records.first_words)),
            weights: storage("weights", 4 * (shape.granule_cells() + shape.nucleus_fibres)),
            links: storage("links", 4 * links.len()),
            cells: storage(
                "cells",
                size_of::<Cell>() * (shape.clusters() + 2 * shape.purkinje_cells() + 2),
            ),
            mail: storage("mail", 4 * layout::mail_words(&shape)),
            spikes: storage("spikes", records.bytes(most_steps) as usize),
            inhibition: storage("inhibition", 8 * shape.clusters()),
            granule: [(); 2].map(|()| granule_texture(device, &texels)),
            current: 0,
            texels,
        };
        device.write(&buffers.first_words, &records.first_words);
        device.write(&buffers.links, &links);
        buffers
    }

    /// A group for each value of `current`.
    pub fn bind(&self, device: &wgpu::Device) -> (BindGroupLayout, [BindGroup; 2]) {
        let views = self.granule.each_ref().map(|texture| texture.create_view(&Default::default()));
        let slots = (0..).zip(self.in_binding_order(&views, 0)).map(|(binding, (ty, _))| {
            wgpu::BindGroupLayoutEntry {
                binding,
                visibility: wgpu::ShaderStages::COMPUTE,
                ty,
                count: None,
            }
        });
        let entries = &Vec::from_iter(slots);
        let layout = device
            .create_bind_group_layout(&wgpu::BindGroupLayoutDescriptor { label: None, entries });
        let groups = [0, 1].map(|current| {
            let resources = (0..).zip(self.in_binding_order(&views, current));
            let entries = &Vec::from_iter(
                resources
                    .map(|(binding, (_, resource))| wgpu::BindGroupEntry { binding, resource }),
            );
            device.create_bind_group(&wgpu::BindGroupDescriptor {
                label: None,
                layout: &layout,
                entries,
            })
        });
        (layout, groups)
    }

    fn in_binding_order<'a>(
        &'a self,
        views: &'a [TextureView; 2],
        current: usize,
    ) -> [(BindingType, BindingResource<'a>); 11] {
        let [read, write] = [true, false].map(|read_only| BufferBindingType::Storage { read_only });
        let buffer = |buffer: &'a Buffer, ty| {
            // A dispatch finds its pair by a dynamic offset, since push constants are optional.
            let size = wgpu::BufferSize::new(PAIR_BYTES as u64).filter(|_| *buffer == self.pairs);
            (
                BindingType::Buffer {
                    ty,
                    has_dynamic_offset: size.is_some(),
                    min_binding_size: None,
                },
                BindingResource::Buffer(wgpu::BufferBinding { buffer, offset: 0, size }),
            )
        };
        let texture = |index: usize, access| {
            let view_dimension = wgpu::TextureViewDimension::D2;
            (
                BindingType::StorageTexture { access, format: TEXEL_FORMAT, view_dimension },
                BindingResource::TextureView(&views[index]),
            )
        };
        [
            buffer(&self.cell_types, BufferBindingType::Uniform),
            buffer(&self.pairs, read),
            buffer(&self.first_words, BufferBindingType::Uniform),
            buffer(&self.weights, read),
            buffer(&self.links, read),
            buffer(&self.cells, write),
            buffer(&self.mail, write),
            buffer(&self.spikes, write),
            buffer(&self.inhibition, write),
            texture(current, StorageTextureAccess::ReadOnly),
            texture(1 - current, StorageTextureAccess::WriteOnly),
        ]
    }
}

fn granule_texture(device: &Device, texels: &Texels) -> Texture {
    device.handle.create_texture(&wgpu::TextureDescriptor {
        label: Some("granule cells"),
        size: wgpu::Extent3d {
            width: Texels::WIDTH as u32,
            height: texels.height() as u32,
            depth_or_array_layers: 1,
        },
        mip_level_count: 1,
        sample_count: 1,
        dimension: wgpu::TextureDimension::D2,
        format: TEXEL_FORMAT,
        usage: TextureUsages::STORAGE_BINDING | TextureUsages::COPY_SRC | TextureUsages::COPY_DST,
        view_formats: &[],
        texture_binding_view_dimension: None,
    })
}
