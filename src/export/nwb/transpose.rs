//! Turns spikes from the order of time into the order of cells, in bounded memory.
//!
//! Each block of spikes is sorted by cell and put in a scratch file. The blocks follow each other
//! in time, so a cell's train is its stretch of the first block, then of the second, and so on.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::ops::Range;
use std::path::Path;

use crate::error::{FileContext, Result};
use crate::storage::spike_reader::Spike;
use crate::storage::stream::Sink;

pub(super) const BLOCK_SPIKES: usize = 1 << 20;
/// What a block reads at once, however many blocks share the memory of one.
const LEAST_WINDOW_SPIKES: usize = 256;

/// A spike's cell in the high half, and its time since its block's first in the low half.
type Key = u64;

pub(super) struct Sorter<'a> {
    scratch: File,
    sink: Sink<'a>,
    block_spikes: usize,
    keys: Vec<Key>,
    first_ms: u64,
    blocks: Vec<Block>,
}

struct Block {
    first_ms: u64,
    /// Places of its keys in the scratch file.
    unread: Range<u64>,
    /// The keys that were read and not yet taken, the next one last.
    window: Vec<Key>,
}

impl<'a> Sorter<'a> {
    pub fn new(scratch: &Path, block_spikes: usize, sink: Sink<'a>) -> Result<Self> {
        let file = File::options().read(true).write(true).create(true).truncate(true).open(scratch);
        let scratch = file.writing(sink.path)?;
        Ok(Self { scratch, sink, block_spikes, keys: Vec::new(), first_ms: 0, blocks: Vec::new() })
    }

    /// Times must not fall.
    pub fn push(&mut self, spike: Spike) -> Result<()> {
        if self.keys.len() == self.block_spikes || spike.ms - self.first_ms > u32::MAX.into() {
            self.end_block()?;
            self.first_ms = spike.ms;
        }
        self.keys.push(Key::from(spike.cell) << 32 | (spike.ms - self.first_ms));
        Ok(())
    }

    pub fn finish(mut self) -> Result<Sorted<'a>> {
        self.end_block()?;
        let Self { scratch, sink, block_spikes, blocks, .. } = self;
        let window_spikes = (block_spikes / blocks.len()).max(LEAST_WINDOW_SPIKES);
        let mut sorted = Sorted { scratch, sink, window_spikes, blocks, next: BinaryHeap::new() };
        for index in 0..sorted.blocks.len() {
            if let Some(key) = sorted.peek(index)? {
                sorted.next.push(Reverse((cell_of(key), index)));
            }
        }
        Ok(sorted)
    }

    fn end_block(&mut self) -> Result<()> {
        self.keys.sort_unstable();
        let bytes = bytemuck::cast_slice(&self.keys);
        self.scratch.write_all(bytes).writing(self.sink.path)?;
        (self.sink.on_write)(bytes.len() as u64)?;
        let start = self.blocks.last().map_or(0, |block| block.unread.end);
        let unread = start..start + self.keys.len() as u64;
        self.blocks.push(Block { first_ms: self.first_ms, unread, window: Vec::new() });
        self.keys.clear();
        Ok(())
    }
}

pub(super) struct Sorted<'a> {
    scratch: File,
    sink: Sink<'a>,
    window_spikes: usize,
    blocks: Vec<Block>,
    /// The next cell of each block that has one, and the block's index.
    next: BinaryHeap<Reverse<(u32, usize)>>,
}

impl Sorted<'_> {
    /// The lowest cell whose spikes have not been taken.
    pub fn next_cell(&self) -> Option<u32> {
        self.next.peek().map(|&Reverse((cell, _))| cell)
    }

    /// Shows `each` the times of `cell` in order, if it is the next cell.
    pub fn take(&mut self, cell: u32, mut each: impl FnMut(u64) -> Result<()>) -> Result<()> {
        while let Some(&Reverse((_, index))) = self.next.peek().filter(|next| next.0.0 == cell) {
            self.next.pop();
            while let Some(key) = self.peek(index)? {
                if cell_of(key) != cell {
                    self.next.push(Reverse((cell_of(key), index)));
                    break;
                }
                let block = &mut self.blocks[index];
                block.window.pop();
                each(block.first_ms + u64::from(key as u32))?;
            }
        }
        Ok(())
    }

    fn peek(&mut self, index: usize) -> Result<Option<Key>> {
        let block = &mut self.blocks[index];
        if block.window.is_empty() {
            block.read(&self.scratch, self.window_spikes).writing(self.sink.path)?;
        }
        Ok(block.window.last().copied())
    }
}

impl Block {
    fn read(&mut self, mut scratch: &File, most: usize) -> io::Result<()> {
        let count = (self.unread.end - self.unread.start).min(most as u64);
        self.window.resize(count as usize, 0);
        scratch.seek(SeekFrom::Start(self.unread.start * size_of::<Key>() as u64))?;
        scratch.read_exact(bytemuck::cast_slice_mut(&mut self.window))?;
        self.window.reverse();
        self.unread.start += count;
        Ok(())
    }
}

fn cell_of(key: Key) -> u32 {
    (key >> 32) as u32
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};

    use super::*;

    #[test]
    fn any_block_size_gives_the_order_of_a_plain_sort() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("scratch");
        let sink = Sink { path: &path, on_write: &|_| Ok(()) };
        let cells = [0, 1, 2, 7, 2_000_000_000];
        let mut random = rand_pcg::Pcg64::seed_from_u64(1);
        // Cell 2 is silent, and two of the gaps are too long for 32 bits.
        let mut ms = 0;
        let spikes = Vec::from_iter((0..3000).map(|index| {
            ms += if index % 1700 == 0 { 1 << 32 } else { random.random_range(0..3) };
            Spike { ms, cell: cells[[0, 1, 1, 1, 3, 4][random.random_range(0..6)]] }
        }));
        let mut expected = spikes.clone();
        expected.sort_by_key(|spike| spike.cell);

        for block_spikes in [1, 7, 1000, BLOCK_SPIKES] {
            let mut sorter = Sorter::new(&path, block_spikes, sink).unwrap();
            spikes.iter().try_for_each(|&spike| sorter.push(spike)).unwrap();
            let (mut sorted, mut found) = (sorter.finish().unwrap(), Vec::new());
            for cell in cells {
                let keep = |ms| {
                    found.push(Spike { ms, cell });
                    Ok(())
                };
                sorted.take(cell, keep).unwrap();
            }
            assert_eq!(sorted.next_cell(), None);
            assert!(found == expected, "blocks of {block_spikes}");
        }
    }
}
