//! Where things lie in the device's buffers. `shaders/layer.wgsl` reads them by the same rules.

use bytemuck::{Pod, Zeroable};

use crate::circuit::{PairNoise, Population, Shape, Wiring};
use crate::engine::batch::Pass;
use crate::engine::cpu::set_bits;
use crate::engine::memory::SHRINK;
use crate::engine::spikes::{Spikes, Train};
use crate::error::{Error, Result};

/// Clusters in a tile of `shaders/granule.wgsl`.
pub(super) const LANES: usize = 8;

/// The default alignment of a binding's offset.
pub(super) const PAIR_BYTES: usize = 256;

#[repr(C)]
#[derive(Debug, Clone, Copy, Pod, Zeroable)]
pub(super) struct Pair {
    pub noise: PairNoise,
    pub records: [u32; 2],
    padding: [u8; PAIR_BYTES - size_of::<PairNoise>() - 8],
}

#[repr(C)]
#[derive(Debug, Clone, Copy, Pod, Zeroable)]
pub(super) struct Cell {
    pub traces: [f32; 3],
    pub voltage: f32,
    pub ahp: f32,
    pub voltage_ahead: f32,
    pub padding: [f32; 2],
}

pub(super) fn tiles(shape: &Shape) -> usize {
    shape.clusters().div_ceil(LANES)
}

/// A granule cell: AMPA, NMDA, V and h.
pub(super) type Texel = [f32; 4];

/// Where the granule cells lie in their textures, as `texel` in `shaders/granule.wgsl` has it.
#[derive(Debug, Clone, Copy)]
pub(super) struct Texels {
    pub shape: Shape,
    pub slices: usize,
}

impl Texels {
    const BLOCKS_ACROSS: usize = 256;
    pub const WIDTH: usize = Self::BLOCKS_ACROSS * LANES;

    pub fn height(&self) -> usize {
        let lines = tiles(&self.shape) * self.shape.cells_per_cluster;
        lines.div_ceil(Self::BLOCKS_ACROSS).next_multiple_of(self.slices)
    }

    /// Each cell's index in the texture, in the order of the cells' numbers.
    pub fn places(self) -> impl Iterator<Item = usize> {
        let (cells, slices) = (self.shape.cells_per_cluster, self.slices);
        (0..self.shape.clusters()).flat_map(move |cluster| {
            (cluster / LANES * cells..).take(cells).map(move |line| {
                let block = line / slices;
                let x = block % Self::BLOCKS_ACROSS * LANES + cluster % LANES;
                let y = block / Self::BLOCKS_ACROSS * slices + line % slices;
                y * Self::WIDTH + x
            })
        })
    }
}

pub(super) fn mail_words(shape: &Shape) -> usize {
    3 * shape.clusters() + 4 * shape.rows
}

pub(super) fn links(wiring: &Wiring) -> Vec<u32> {
    let Wiring { axons, dendrites } = wiring;
    let first_axon = (axons.starts.len() + dendrites.starts.len()) as u32;
    let first_dendrite = first_axon + axons.clusters.len() as u32;
    let mut words: Vec<u32> = axons.starts.iter().map(|start| first_axon + start).collect();
    words.extend(dendrites.starts.iter().map(|start| first_dendrite + start));
    words.extend(axons.clusters.iter().chain(&dendrites.clusters));
    words
}

/// Refuses a network that would pass wgpu's default limits.
pub(crate) fn check_limits(shape: &Shape, links: f64) -> Result<()> {
    let limits = wgpu::Limits::default();
    let binding = limits.max_storage_buffer_binding_size as usize;
    let most_clusters = limits.max_compute_workgroups_per_dimension as usize * LANES;
    let most_cells = Texels::WIDTH * limits.max_texture_dimension_2d as usize;
    // The number of links is drawn, so it gets room to spare.
    let most_links = binding / size_of::<u32>() * 9 / 10;
    for (needed, most, what) in [
        (shape.clusters(), most_clusters, "clusters"),
        (tiles(shape) * LANES * shape.cells_per_cluster, most_cells, "granule cells"),
        (links as usize, most_links, "links of Golgi cells"),
    ] {
        if needed > most {
            return Err(Error::BadInput(format!(
                "network.grid: this gives {needed} {what}, and the GPU engine holds at most {most}; \
                 {SHRINK}, or use --backend cpu"
            )));
        }
    }
    Ok(())
}

/// The spike buffer: a header, and then for each step a bit for each cell and nucleus fibre.
#[derive(Debug, Clone, Copy)]
pub(super) struct Records {
    /// Where each population starts in a step's record, then the fibres, then the record's end.
    /// All are even, so that the host can scan 64 bits at a time.
    pub first_words: [u32; 8],
}

const HEADER_WORDS: usize = 2;

impl Records {
    pub fn new(shape: &Shape) -> Self {
        let mut first_words = [0; 8];
        let sizes =
            Population::ALL.map(|each| shape.cells(each)).into_iter().chain([shape.nucleus_fibres]);
        for (index, bits) in sizes.enumerate() {
            first_words[index + 1] = first_words[index] + 2 * bits.div_ceil(64) as u32;
        }
        Self { first_words }
    }

    fn first_word(&self, step: usize) -> usize {
        HEADER_WORDS + step * self.first_words[7] as usize
    }

    pub fn bytes(&self, steps: usize) -> u64 {
        4 * self.first_word(steps) as u64
    }

    pub fn pair(&self, pass: &Pass) -> Pair {
        let records =
            pass.offsets.map(|offset| offset.map_or(0, |step| self.first_word(step) as u32));
        Pair { noise: pass.noise, records, ..Pair::zeroed() }
    }

    /// Fails with the first cell whose voltage is not finite.
    pub fn decode(&self, bytes: &[u8], spikes: &mut Spikes) -> Result<(), (Population, usize)> {
        let (header, records) = bytes.split_at(4 * HEADER_WORDS);
        let fault = !bytemuck::pod_read_unaligned::<u32>(&header[..4]) as usize;
        if let Some(&population) = Population::ALL.get(fault >> 28) {
            return Err((population, fault % (1 << 28)));
        }
        for record in records.chunks_exact(4 * self.first_words[7] as usize) {
            let trains = spikes.cells.iter_mut().chain([&mut spikes.mossy]);
            for (train, words) in trains.zip(self.first_words.windows(2)) {
                append_step(train, &record[4 * words[0] as usize..4 * words[1] as usize]);
            }
        }
        Ok(())
    }
}

fn append_step(train: &mut Train, bits: &[u8]) {
    for (block, words) in bits.as_chunks::<8>().0.chunks(64).enumerate() {
        // Which words are empty cannot be predicted, so find that out without branching.
        let occupied =
            words.iter().rev().fold(0, |mask, word| mask << 1 | u64::from(*word != [0; 8]));
        for word in set_bits(occupied) {
            let first = 64 * (64 * block + word);
            train
                .ids
                .extend(set_bits(u64::from_le_bytes(words[word])).map(|bit| (first + bit) as u32));
        }
    }
    train.end_step();
}
