//! A batch's spikes as threads list them: a word for each, in no set order.

/// Of the cell's place in its tile, group or row. The rest hold the step's place in the batch.
const CELL_BITS: u32 = 20;

#[derive(Debug, Clone, Default)]
pub(super) struct Events {
    /// The number of the cell at place 0.
    pub first_cell: usize,
    words: Vec<u32>,
}

impl Events {
    pub fn from_cell(first_cell: usize) -> Self {
        Self { first_cell, words: Vec::new() }
    }

    pub fn clear(&mut self) {
        self.words.clear();
    }

    #[inline(always)]
    pub fn push(&mut self, offset: usize, place: usize) {
        self.words.push((offset << CELL_BITS | place) as u32);
    }

    /// Takes those of `other`'s that lie within so many `cells` of its own.
    pub fn take_from(&mut self, other: &Self, cells: usize) {
        let shift = other.first_cell.wrapping_sub(self.first_cell) as u32;
        let start = self.words.len();
        let is_ours = |word: u32| (word % (1 << CELL_BITS)).wrapping_add(shift) < cells as u32;
        self.words.extend(other.words.iter().map(|word| word.wrapping_add(shift)));
        if !other.words.iter().fold(true, |all, &word| all & is_ours(word)) {
            self.words.truncate(start);
            let ours = other.words.iter().filter(|&&word| is_ours(word));
            self.words.extend(ours.map(|word| word.wrapping_add(shift)));
        }
    }

    /// Each spike's offset and place.
    #[inline(always)]
    pub fn places(&self) -> impl Iterator<Item = (usize, usize)> + Clone {
        self.words
            .iter()
            .map(|&word| ((word >> CELL_BITS) as usize, word as usize % (1 << CELL_BITS)))
    }

    /// Each spike's offset and cell.
    pub fn cells(&self) -> impl Iterator<Item = (usize, u32)> + Clone {
        self.places().map(|(offset, place)| (offset, (self.first_cell + place) as u32))
    }
}
