//! Where things lie in the device's buffers. `shaders/memory.wgsl` reads them by the same rules.

use std::ops::Range;

use super::GpuSettings;
use super::kernels::KernelShape;
use super::{orders, records};
use crate::circuit::{Network, Population, Shape};
use crate::engine::memory::{SHRINK, Size};
use crate::error::{Error, Result};

/// Clusters in a tile of `shaders/granule.wgsl`.
pub(super) const LANES: usize = 8;
const BLOCKS_ACROSS: usize = 256;
pub(super) const PLANE_WIDTH: usize = BLOCKS_ACROSS * LANES;
/// As many as the uniform of the cell types has room for.
pub(crate) const MOST_SEATS: usize = 64;

/// A slab of so many tiles has whole words of marks.
const TILES_PER_WORD: usize = 32 / LANES;
const MOST_WORKGROUPS: usize = 65_535;
const MOST_CLUSTERS: usize = 64 * MOST_WORKGROUPS;
/// What one batch may take of each buffer, for each seat.
const MOST_BATCH_WORDS: usize = 16 << 20;
/// The words of `Cell` in `shaders/cells.wgsl`.
pub(super) const CELL_WORDS: usize = 8;

/// Lengths are in words, for one seat.
#[derive(Debug, Clone, Copy)]
pub(super) struct Layout {
    pub shape: Shape,
    /// The most that any seat may ask.
    pub room: Size,
    pub kernel: KernelShape,
    pub seats: usize,
    pub most_steps: usize,
    slab_tiles: usize,
}

impl Layout {
    /// Refuses a network that would pass the device's limits.
    pub fn new(size: Size, settings: &GpuSettings) -> Result<Self> {
        let (shape, seats, limits) = (size.shape, settings.seats, settings.adapter.limits());
        let binding = limits.max_storage_buffer_binding_size as usize / 4 / seats;
        let largest = settings.room.map_or(size, |others| size.holding(others));
        let room = if seats > 1 { with_room_for_others(largest) } else { size };
        let tiles = shape.clusters().div_ceil(LANES);
        let mut layout =
            Self { shape, room, kernel: settings.kernel, seats, most_steps: 2, slab_tiles: tiles };

        // A batch's stretches grow with its steps, and nothing else does.
        let longest = |of: &Self| of.record_words().max(of.mail_words()).max(of.order_words());
        let mut most_steps = settings.most_batch_steps;
        while most_steps > 2
            && longest(&Self { most_steps, ..layout }) > binding.min(MOST_BATCH_WORDS)
        {
            most_steps -= most_steps.div_ceil(16);
        }
        layout.most_steps = most_steps;
        let others = [layout.link_words(), layout.cells() * CELL_WORDS, longest(&layout)];
        if shape.clusters() <= MOST_CLUSTERS && others.iter().all(|&words| words <= binding) {
            for slabs in 1..=tiles.div_ceil(TILES_PER_WORD) {
                layout.slab_tiles = tiles.div_ceil(slabs).next_multiple_of(TILES_PER_WORD);
                let fits = layout.mark_words().max(layout.tally_words()) <= binding
                    && seats * layout.texel_rows() <= limits.max_texture_dimension_2d as usize
                    && layout.slab_tiles <= MOST_WORKGROUPS;
                let is_least = layout.slab_tiles == TILES_PER_WORD;
                if fits && (is_least || layout.slab_cells() <= settings.most_slab_cells) {
                    return Ok(layout);
                }
            }
        }
        let fewer = if seats > 1 { "lower --together, " } else { "" };
        Err(Error::BadInput(format!(
            "network.grid: {} clusters with {} links of Golgi cells are more than the buffers of \
             {} hold; {fewer}{SHRINK}, or use --backend cpu",
            shape.clusters(),
            size.links,
            settings.adapter.name(),
        )))
    }

    pub fn has_room_for(&self, size: &Size) -> bool {
        (self.shape, self.room.is_integer) == (size.shape, size.is_integer)
            && self.room.doublings >= size.doublings
            && self.room.remembered_steps >= size.remembered_steps
            && self.room.links >= size.links
    }

    /// All that the device holds, for all seats.
    pub fn device_bytes(&self) -> u64 {
        let texels = self.planes() * PLANE_WIDTH * self.texel_rows();
        let slab = texels + self.mark_words() + self.weight_words() + self.tally_words();
        let cells = self.link_words() + self.cells() * CELL_WORDS + self.mail_words();
        4 * (self.seats * (self.slabs() * slab + cells + self.record_words() + self.order_words()))
            as u64
    }

    /// What passes through the host's memory at once: tallies, weights, and a batch's records.
    pub fn staging_bytes(&self) -> u64 {
        let slab = self.weight_words() + self.tally_words();
        4 * (self.seats * (self.slabs() * slab + self.record_words())) as u64
    }

    pub fn slabs(&self) -> usize {
        self.shape.granule_cells().div_ceil(self.slab_cells())
    }

    pub fn slab_clusters(&self) -> usize {
        self.slab_tiles * LANES
    }

    pub fn slab_cells(&self) -> usize {
        self.slab_clusters() * self.shape.cells_per_cluster
    }

    /// The last slab may have fewer than it has room for.
    pub fn cells_of(&self, slab: usize) -> Range<usize> {
        slab * self.slab_cells()..self.shape.granule_cells().min((slab + 1) * self.slab_cells())
    }

    /// Of one step's marks.
    pub fn slab_words(&self) -> usize {
        self.slab_cells() / 32
    }

    pub fn ring_steps(&self) -> usize {
        self.room.remembered_steps + self.most_steps
    }

    pub fn slot_of(&self, step: u64) -> usize {
        (step % self.ring_steps() as u64) as usize
    }

    /// The marks of so many steps: up to the ring's end, and from its start.
    pub fn marks_from(
        &self,
        slot: usize,
        steps: usize,
    ) -> impl Iterator<Item = Range<usize>> + use<> {
        let (ring, words) = (self.ring_steps(), self.slab_words());
        let slots = [slot..ring.min(slot + steps), 0..(slot + steps).saturating_sub(ring)];
        slots
            .into_iter()
            .filter(|slots| !slots.is_empty())
            .map(move |slots| slots.start * words..slots.end * words)
    }

    pub fn mark_words(&self) -> usize {
        self.ring_steps() * self.slab_words()
    }

    pub fn weight_words(&self) -> usize {
        self.shape.zones * self.slab_cells() + 2 * self.slab_words()
    }

    pub fn tally_words(&self) -> usize {
        (1 + self.shape.zones) * self.slab_cells()
    }

    pub fn link_words(&self) -> usize {
        3 * self.shape.clusters() + 2 + self.room.links
    }

    /// All but the granule cells.
    pub fn cells(&self) -> usize {
        Population::ALL[1..].iter().map(|&each| self.shape.cells(each)).sum()
    }

    /// Where so many steps' sums lie in the mail.
    pub fn sums(&self, steps: usize) -> Range<usize> {
        let Shape { rows, zones, .. } = self.shape;
        let (first, each) =
            (6 * self.shape.clusters(), (zones + 1) * (rows + rows / 2) + 3 * zones);
        first..first + steps * each
    }

    pub fn mail_words(&self) -> usize {
        self.sums(self.most_steps).end
    }

    pub fn record_words(&self) -> usize {
        records::parts(&self.shape, self.most_steps, self.shape.granule_cells())[2].end
    }

    pub fn order_words(&self) -> usize {
        orders::most_words(&self.shape, self.most_steps)
    }

    /// Words of a granule cell.
    pub fn planes(&self) -> usize {
        if self.room.is_integer { 2 } else { 4 }
    }

    pub fn texel_rows(&self) -> usize {
        let lines = self.slab_tiles * self.shape.cells_per_cluster;
        lines.div_ceil(BLOCKS_ACROSS).next_multiple_of(self.kernel.slices())
    }

    /// The seat's rows of texels that hold these cells of a slab, and each cell's place among
    /// them. Twin of `texel` in `shaders/granule.wgsl`.
    pub fn texels(
        &self,
        cells: Range<usize>,
    ) -> (Range<usize>, impl Iterator<Item = usize> + use<>) {
        let (size, slices) = (self.shape.cells_per_cluster, self.kernel.slices());
        let lines = cells.start / (LANES * size) * size..cells.end.div_ceil(LANES * size) * size;
        let band = BLOCKS_ACROSS * slices;
        let rows = lines.start / band * slices..lines.end.div_ceil(band) * slices;
        let first_row = rows.start;
        let place = move |cell: usize| {
            let (cluster, row) = (cell / size, cell % size);
            let line = cluster / LANES * size + row;
            let x = line / slices % BLOCKS_ACROSS * LANES + cluster % LANES;
            (line / band * slices + line % slices - first_row) * PLANE_WIDTH + x
        };
        (rows, cells.map(place))
    }
}

/// Other networks of its shape have other constants and wiring.
fn with_room_for_others(size: Size) -> Size {
    Size {
        doublings: u32::MAX,
        remembered_steps: size.remembered_steps.next_multiple_of(64),
        links: size.links + size.links / 4 + 4096,
        ..size
    }
}

/// As `links` in `shaders/granule.wgsl`.
pub(super) fn links(network: &Network) -> Vec<u32> {
    let (axons, dendrites) = (&network.wiring.axons, &network.wiring.dendrites);
    let mut words = network.deal.clusters.clone();
    let first_axon = (words.len() + axons.starts.len() + dendrites.starts.len()) as u32;
    let first_dendrite = first_axon + axons.clusters.len() as u32;
    words.extend(axons.starts.iter().map(|start| first_axon + start));
    words.extend(dendrites.starts.iter().map(|start| first_dendrite + start));
    words.extend(axons.clusters.iter().chain(&dendrites.clusters));
    words
}
