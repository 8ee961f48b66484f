//! Between a seat's buffers and the fields of the saved state.

use std::ops::Range;

use super::GpuEngine;
use super::buffers::Seated;
use super::hall::Hall;
use super::layout::{self, CELL_WORDS, PLANE_WIDTH};
use super::records::append_bits;
use crate::circuit::{Network, Population, Quantity};
use crate::engine::Field;
use crate::error::Result;

/// Where V, h and the traces lie in a `Cell` of `shaders/cells.wgsl`.
pub(super) const CELL_PARTS: [usize; 5] = [3, 4, 0, 1, 2];

/// Where a field lies in a granule cell's words, as `load_granule` has it.
#[derive(Clone, Copy)]
struct Part {
    plane: usize,
    shift: u32,
    /// The bits of the word that it does not take.
    spare: u32,
}

impl Part {
    fn of(field: Field, is_integer: bool) -> Self {
        let (float_plane, plane, shift) = match field {
            Field::GranuleAmpa => (0, 0, 0),
            Field::GranuleNmda => (1, 0, 16),
            Field::GranuleAhp => (3, 1, 0),
            _ => (2, 1, 16),
        };
        if is_integer {
            Self { plane, shift, spare: 16 }
        } else {
            Self { plane: float_plane, shift: 0, spare: 0 }
        }
    }

    /// A half keeps its sign.
    fn read(self, word: u32) -> u32 {
        ((word >> self.shift << self.spare) as i32 >> self.spare) as u32
    }

    fn written(self, word: u32, value: u32) -> u32 {
        let mask = u32::MAX >> self.spare;
        word & !(mask << self.shift) | (value & mask) << self.shift
    }
}

impl GpuEngine<'_> {
    fn read(&self, buffer: &Seated, words: Range<usize>) -> Result<Vec<u32>> {
        let device = &self.hall.device;
        device.fetch(self.keep_going, |encoder| buffer.send(device, encoder, self.seat, words))
    }

    fn corner(&self, slab: usize, plane: usize, row: usize) -> wgpu::TexelCopyTextureInfo<'_> {
        let (x, y) = (plane * PLANE_WIDTH, self.seat * self.hall.layout.texel_rows() + row);
        let origin = wgpu::Origin3d { x: x as u32, y: y as u32, z: 0 };
        wgpu::TexelCopyTextureInfo {
            origin,
            ..self.hall.buffers.slabs[slab].granule_cells.as_image_copy()
        }
    }

    fn read_texels(&self, slab: usize, plane: usize, rows: &Range<usize>) -> Result<Vec<u32>> {
        let (device, corner) = (&self.hall.device, self.corner(slab, plane, rows.start));
        device.fetch(self.keep_going, |encoder| {
            device.pack_texels(encoder, corner, PLANE_WIDTH, rows.len())
        })
    }

    /// Each slab that has some of these cells, with their places in it.
    fn slabs_of(&self, cells: Range<usize>) -> impl Iterator<Item = (usize, Range<usize>)> + use<> {
        let size = self.hall.layout.slab_cells();
        (cells.start / size..cells.end.div_ceil(size)).map(move |slab| {
            let within = |cell: usize| cell.saturating_sub(slab * size).min(size);
            (slab, within(cells.start)..within(cells.end))
        })
    }

    fn first_tally(&self, field: Field) -> usize {
        if let Field::Pairs(zone) = field { (1 + zone) * self.hall.layout.slab_cells() } else { 0 }
    }

    /// Where a cluster's fast and slow trace, and the Golgi spikes that act next, start in the mail.
    fn inhibition_mail(&self) -> [usize; 3] {
        [2, 3, (self.step % 2) as usize].map(|part| part * self.hall.layout.shape.clusters())
    }

    fn cell_words(&self, field: Field) -> Range<usize> {
        let golgi = CELL_WORDS * self.hall.layout.shape.clusters();
        if field == Field::Golgi { 0..golgi } else { golgi..self.hall.buffers.cells.words }
    }

    pub(super) fn save_piece(&self, field: Field, piece: Range<usize>) -> Result<Vec<u32>> {
        let Hall { layout, buffers, .. } = &*self.hall;
        let mut words = Vec::with_capacity(piece.len());
        match field {
            Field::ClusterInhibition => {
                let mail = self.read(&buffers.mail, 0..layout.sums(0).start)?;
                for cluster in 0..layout.shape.clusters() {
                    words.extend(self.inhibition_mail().map(|first| mail[first + cluster]));
                }
            }
            Field::Golgi | Field::Output => {
                let cells = self.read(&buffers.cells, self.cell_words(field))?;
                cells
                    .chunks(CELL_WORDS)
                    .for_each(|cell| words.extend(CELL_PARTS.map(|at| cell[at])));
            }
            Field::GranuleSpikes | Field::Pairs(_) => {
                let first = self.first_tally(field);
                for (slab, cells) in self.slabs_of(piece) {
                    words.extend(self.read(
                        &buffers.slabs[slab].tallies,
                        first + cells.start..first + cells.end,
                    )?);
                }
            }
            _ => {
                let part = Part::of(field, layout.room.is_integer);
                for (slab, cells) in self.slabs_of(piece) {
                    let (rows, places) = layout.texels(cells);
                    let texels = self.read_texels(slab, part.plane, &rows)?;
                    words.extend(places.map(|place| part.read(texels[place])));
                }
            }
        }
        Ok(words)
    }

    pub(super) fn restore_piece(
        &self,
        field: Field,
        first: usize,
        mut words: &[u32],
    ) -> Result<()> {
        let Hall { device, layout, buffers, .. } = &*self.hall;
        let piece = first..first + words.len();
        match field {
            Field::ClusterInhibition => {
                let mut mail = vec![0; layout.sums(0).start];
                for (cluster, parts) in words.chunks(3).enumerate() {
                    for (first, &word) in self.inhibition_mail().into_iter().zip(parts) {
                        mail[first + cluster] = word;
                    }
                }
                buffers.mail.write(device, self.seat, 0, &mail);
            }
            Field::Golgi | Field::Output => {
                let mut cells = vec![0; self.cell_words(field).len()];
                for (cell, parts) in
                    cells.chunks_mut(CELL_WORDS).zip(words.chunks(CELL_PARTS.len()))
                {
                    CELL_PARTS.into_iter().zip(parts).for_each(|(at, &word)| cell[at] = word);
                }
                buffers.cells.write(device, self.seat, self.cell_words(field).start, &cells);
            }
            Field::GranuleSpikes | Field::Pairs(_) => {
                for (slab, cells) in self.slabs_of(piece) {
                    let own = words.split_off(..cells.len()).unwrap_or_default();
                    buffers.slabs[slab].tallies.write(
                        device,
                        self.seat,
                        self.first_tally(field) + cells.start,
                        own,
                    );
                }
            }
            _ => {
                let (part, values) = (Part::of(field, layout.room.is_integer), &mut words.iter());
                for (slab, cells) in self.slabs_of(piece) {
                    let (rows, places) = layout.texels(cells);
                    let mut texels = self.read_texels(slab, part.plane, &rows)?;
                    for (place, &value) in places.zip(&mut *values) {
                        texels[place] = part.written(texels[place], value);
                    }
                    device.write_texels(
                        self.corner(slab, part.plane, rows.start),
                        PLANE_WIDTH,
                        &texels,
                    );
                }
            }
        }
        device.check()
    }

    /// The slot of the earliest of so many steps before the next.
    fn slot_back(&self, steps: usize) -> usize {
        let layout = &self.hall.layout;
        (layout.slot_of(self.step) + layout.ring_steps() - steps) % layout.ring_steps()
    }

    pub(super) fn remembered_spikes(&self) -> Result<Vec<Vec<u32>>> {
        let Hall { layout, buffers, .. } = &*self.hall;
        let mut recent = vec![Vec::new(); self.window.remembered_steps()];
        for (number, slab) in buffers.slabs.iter().enumerate() {
            let parts = layout.marks_from(self.slot_back(recent.len()), recent.len());
            let steps = &mut recent.iter_mut();
            for words in parts {
                for (marks, cells) in
                    self.read(&slab.marks, words)?.chunks(layout.slab_words()).zip(&mut *steps)
                {
                    let start = cells.len();
                    append_bits(cells, marks);
                    cells[start..]
                        .iter_mut()
                        .for_each(|cell| *cell += layout.cells_of(number).start as u32);
                }
            }
        }
        Ok(recent)
    }

    pub(super) fn remember(&self, recent: &[Vec<u32>]) -> Result<()> {
        let Hall { device, layout, buffers, .. } = &*self.hall;
        let mut encoder = device.encoder();
        buffers
            .slabs
            .iter()
            .for_each(|slab| slab.marks.clear(&mut encoder, self.seat, 0..slab.marks.words));
        device.submit(encoder, Vec::new());
        let kept = self.window.remembered_steps().min(self.step.try_into().unwrap_or(usize::MAX));
        for (back, cells) in
            (1..=kept).zip(recent.iter().rev()).filter(|(_, cells)| !cells.is_empty())
        {
            let mut marks = vec![0; layout.slabs() * layout.slab_words()];
            cells.iter().for_each(|&cell| marks[cell as usize / 32] |= 1 << (cell % 32));
            for (slab, marks) in buffers.slabs.iter().zip(marks.chunks(layout.slab_words())) {
                slab.marks.write(
                    device,
                    self.seat,
                    self.slot_back(back) * layout.slab_words(),
                    marks,
                );
            }
        }
        device.check()
    }

    /// For each word of cells, those that are watched and how many are before it.
    pub(super) fn write_watch(&self) {
        let Hall { device, layout, buffers, .. } = &*self.hall;
        let (mut words, mut before) = (Vec::new(), 0);
        for bits in self.watch.bits(layout.shape.granule_cells()) {
            words.extend([bits, before]);
            before += bits.count_ones();
        }
        for (slab, words) in buffers.slabs.iter().zip(words.chunks(2 * layout.slab_words())) {
            slab.weights.write(device, self.seat, layout.shape.zones * layout.slab_cells(), words);
        }
    }

    /// Also clears what the seat's last network left.
    pub(super) fn put_at_rest(&self, network: &Network) -> Result<()> {
        let Hall { device, layout, buffers, .. } = &*self.hall;
        let mut encoder = device.encoder();
        buffers.mail.clear(&mut encoder, self.seat, 0..layout.sums(0).start);
        buffers
            .slabs
            .iter()
            .for_each(|slab| slab.tallies.clear(&mut encoder, self.seat, 0..slab.tallies.words));
        device.submit(encoder, Vec::new());
        self.remember(&[])?;
        buffers.links.write(device, self.seat, 0, &layout::links(network));

        let rest = |population| {
            let codec = network.arithmetic.codec(population, Quantity::Voltage, 0);
            codec.encode(network.constants.of(population).rest)
        };
        let cells = |&population: &Population| {
            [rest(population), 0, 0, 0, 0].repeat(layout.shape.cells(population))
        };
        self.restore_piece(Field::Golgi, 0, &cells(&Population::Golgi))?;
        self.restore_piece(
            Field::Output,
            0,
            &Vec::from_iter(Population::ALL[2..].iter().flat_map(cells)),
        )?;
        let voltage = Part::of(Field::GranuleVoltage, layout.room.is_integer);
        for slab in 0..layout.slabs() {
            for plane in 0..layout.planes() {
                let word = if plane == voltage.plane {
                    voltage.written(0, rest(Population::Granule))
                } else {
                    0
                };
                let texels = vec![word; PLANE_WIDTH * layout.texel_rows()];
                device.write_texels(self.corner(slab, plane, 0), PLANE_WIDTH, &texels);
            }
            if layout.slabs() > 1 {
                device.settle(self.keep_going)?;
            }
        }
        device.check()
    }
}
