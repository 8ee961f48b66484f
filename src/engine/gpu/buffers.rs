//! The device's memory, and how it is bound to the shaders.

use std::ops::Range;

use wgpu::{
    BindGroup, BindGroupLayout, BindingResource, BindingType, Buffer, BufferBindingType,
    BufferUsages, CommandEncoder, StorageTextureAccess, Texture, TextureUsages, TextureView,
};

use super::device::{Device, Parcel};
use super::layout::{CELL_WORDS, Layout, MOST_SEATS, PLANE_WIDTH};
use crate::circuit::{float, integer};

const TEXEL_FORMAT: wgpu::TextureFormat = wgpu::TextureFormat::R32Uint;

/// The bindings that the granular layer's kernels use, and those of the kernels that follow. The
/// host pays for each at every dispatch.
pub(super) const LAYER_BINDINGS: [u32; 9] = [0, 1, 2, 3, 4, 5, 6, 7, 8];
pub(super) const FOLLOW_BINDINGS: [u32; 9] = [0, 1, 2, 3, 4, 5, 6, 9, 10];

/// A buffer with a stretch for each seat. Places are words of that stretch.
pub(super) struct Seated {
    buffer: Buffer,
    pub words: usize,
}

impl Seated {
    fn bytes(&self, seat: usize, words: Range<usize>) -> Range<u64> {
        let byte = |word: usize| 4 * (seat * self.words + word) as u64;
        byte(words.start)..byte(words.end)
    }

    /// Takes effect before the next submission.
    pub fn write(&self, device: &Device, seat: usize, first: usize, words: &[u32]) {
        device.write(&self.buffer, self.bytes(seat, first..first).start, words);
    }

    pub fn clear(&self, encoder: &mut CommandEncoder, seat: usize, words: Range<usize>) {
        let bytes = self.bytes(seat, words);
        encoder.clear_buffer(&self.buffer, bytes.start, Some(bytes.end - bytes.start));
    }

    pub fn send(
        &self,
        device: &Device,
        encoder: &mut CommandEncoder,
        seat: usize,
        words: Range<usize>,
    ) -> Parcel {
        device.pack(encoder, &self.buffer, self.bytes(seat, words))
    }
}

/// Named as in the shaders.
pub(super) struct Buffers {
    pub cell_types: Seated,
    pub orders: Buffer,
    pub links: Seated,
    pub cells: Seated,
    pub mail: Seated,
    pub records: Seated,
    pub slabs: Vec<Slab>,
}

pub(super) struct Slab {
    first_cluster: Buffer,
    pub marks: Seated,
    pub weights: Seated,
    pub tallies: Seated,
    pub granule_cells: Texture,
}

impl Buffers {
    pub fn new(device: &Device, layout: &Layout) -> Self {
        let storage = |label, words: usize| {
            let usage = BufferUsages::STORAGE | BufferUsages::COPY_SRC;
            Seated { buffer: device.buffer(label, 4 * (layout.seats * words) as u64, usage), words }
        };
        let slab = |slab: usize| {
            let first_cluster = device.buffer("slab", 16, BufferUsages::UNIFORM);
            device.write(&first_cluster, 0, &[(slab * layout.slab_clusters()) as u32]);
            Slab {
                first_cluster,
                marks: storage("marks", layout.mark_words()),
                weights: storage("weights", layout.weight_words()),
                tallies: storage("tallies", layout.tally_words()),
                granule_cells: granule_texture(device, layout),
            }
        };
        let type_bytes = match layout.room.is_integer {
            true => size_of::<[integer::CellType; 6]>(),
            false => size_of::<[float::CellType; 6]>(),
        };
        let cell_types =
            device.buffer("cell types", (MOST_SEATS * type_bytes) as u64, BufferUsages::UNIFORM);
        Self {
            cell_types: Seated { buffer: cell_types, words: type_bytes / 4 },
            orders: storage("orders", layout.order_words()).buffer,
            links: storage("links", layout.link_words()),
            cells: storage("cells", layout.cells() * CELL_WORDS),
            mail: storage("mail", layout.mail_words()),
            records: storage("records", layout.record_words()),
            slabs: (0..layout.slabs()).map(slab).collect(),
        }
    }

    /// A group of these bindings for each slab.
    pub fn bind(
        &self,
        device: &wgpu::Device,
        bindings: &[u32],
    ) -> (BindGroupLayout, Vec<BindGroup>) {
        let view = |slab: &Slab| slab.granule_cells.create_view(&Default::default());
        let views = Vec::from_iter(self.slabs.iter().map(view));
        let chosen = |slab: usize| {
            let all = (0..).zip(self.in_binding_order(&self.slabs[slab], &views[slab]));
            all.filter(|(binding, _)| bindings.contains(binding))
        };
        let visibility = wgpu::ShaderStages::COMPUTE;
        let entries = &Vec::from_iter(chosen(0).map(|(binding, (ty, _))| {
            wgpu::BindGroupLayoutEntry { binding, visibility, ty, count: None }
        }));
        let layout = device
            .create_bind_group_layout(&wgpu::BindGroupLayoutDescriptor { label: None, entries });
        let group = |slab| {
            let entry = |(binding, (_, resource))| wgpu::BindGroupEntry { binding, resource };
            let entries = &Vec::from_iter(chosen(slab).map(entry));
            device.create_bind_group(&wgpu::BindGroupDescriptor {
                label: None,
                layout: &layout,
                entries,
            })
        };
        let groups = (0..self.slabs.len()).map(group).collect();
        (layout, groups)
    }

    fn in_binding_order<'a>(
        &'a self,
        slab: &'a Slab,
        view: &'a TextureView,
    ) -> [(BindingType, BindingResource<'a>); 11] {
        let [read, write] = [true, false].map(|read_only| BufferBindingType::Storage { read_only });
        let buffer = |buffer: &'a Buffer, ty| {
            let ty = BindingType::Buffer { ty, has_dynamic_offset: false, min_binding_size: None };
            (ty, buffer.as_entire_binding())
        };
        // Direct3D 12 gets a barrier between two passes only for a texture that is read and written.
        let texture = BindingType::StorageTexture {
            access: StorageTextureAccess::ReadWrite,
            format: TEXEL_FORMAT,
            view_dimension: wgpu::TextureViewDimension::D2,
        };
        [
            buffer(&self.cell_types.buffer, BufferBindingType::Uniform),
            buffer(&slab.first_cluster, BufferBindingType::Uniform),
            buffer(&self.orders, read),
            buffer(&self.cells.buffer, write),
            buffer(&self.mail.buffer, write),
            buffer(&self.records.buffer, write),
            buffer(&slab.marks.buffer, write),
            buffer(&self.links.buffer, read),
            (texture, BindingResource::TextureView(view)),
            buffer(&slab.weights.buffer, read),
            buffer(&slab.tallies.buffer, write),
        ]
    }
}

fn granule_texture(device: &Device, layout: &Layout) -> Texture {
    device.handle.create_texture(&wgpu::TextureDescriptor {
        label: Some("granule cells"),
        size: wgpu::Extent3d {
            width: (layout.planes() * PLANE_WIDTH) as u32,
            height: (layout.seats * layout.texel_rows()) as u32,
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
