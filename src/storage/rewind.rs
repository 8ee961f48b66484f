//! Takes a growing HDF5 file back to an earlier moment.
//!
//! HDF5 rewrites its indexes in place, so a kill or a full disk can leave a file that does not
//! open. It never touches a chunk once written, though. A copy of everything *between* the chunks,
//! about a thousandth of the file, is therefore enough to bring the earlier file back byte for
//! byte, whatever has happened to it since.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::ops::Range;

use serde::{Deserialize, Serialize};

/// Which parts of a file may still change.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(super) struct Ledger {
    /// Everything after the last chunk may change too.
    between_chunks: Vec<Range<u64>>,
    last_chunk: Range<u64>,
}

impl Ledger {
    /// Notes a chunk whose writing added the bytes `growth`, with any new index before or after
    /// it. A chunk that is not found is copied with the rest, which costs room but is never wrong.
    pub fn note_chunk(&mut self, file: &File, growth: Range<u64>, chunk: &[u8]) {
        let length = chunk.len() as u64;
        let found = [growth.start, growth.end.saturating_sub(length)]
            .into_iter()
            .filter(|&start| start >= self.last_chunk.end)
            .map(|start| start..start + length)
            .find(|place| read(file, place).is_ok_and(|bytes| bytes == chunk));
        if let Some(place) = found {
            if place.start > self.last_chunk.end {
                self.between_chunks.push(self.last_chunk.end..place.start);
            }
            self.last_chunk = place;
        }
    }

    /// HDF5 must have flushed the file.
    pub fn mark(&self, file: &File) -> io::Result<Mark> {
        let length = file.metadata()?.len();
        let mut copies = Vec::new();
        for range in self.changeable(length) {
            copies.extend(read(file, &range)?);
        }
        let last_chunk_crc = crc32fast::hash(&read(file, &self.last_chunk)?);
        Ok(Mark { ledger: self.clone(), length, copies, last_chunk_crc })
    }

    fn changeable(&self, length: u64) -> impl Iterator<Item = Range<u64>> {
        self.between_chunks.iter().cloned().chain(std::iter::once(self.last_chunk.end..length))
    }
}

/// A moment in a file's life.
#[derive(Debug, Serialize, Deserialize)]
pub(super) struct Mark {
    ledger: Ledger,
    length: u64,
    /// The changeable ranges, end to end.
    copies: Vec<u8>,
    last_chunk_crc: u32,
}

impl Mark {
    /// False if the file was cut short or exchanged for another.
    pub fn belongs_to(&self, file: &File) -> bool {
        read(file, &self.ledger.last_chunk)
            .is_ok_and(|chunk| crc32fast::hash(&chunk) == self.last_chunk_crc)
    }

    /// Copies all that `rewind` does not put back.
    pub fn copy_chunks(&self, mut from: &File, mut to: &File) -> io::Result<()> {
        from.rewind()?;
        io::copy(&mut from.take(self.ledger.last_chunk.end), &mut to).map(drop)
    }

    /// May itself be cut short and done again.
    pub fn rewind(self, mut file: &File) -> io::Result<Ledger> {
        file.set_len(self.length)?;
        let mut copies = self.copies.as_slice();
        for range in self.ledger.changeable(self.length) {
            let copy = copies.split_off(..(range.end - range.start) as usize);
            file.seek(SeekFrom::Start(range.start))?;
            file.write_all(copy.ok_or(io::ErrorKind::UnexpectedEof)?)?;
        }
        Ok(self.ledger)
    }
}

fn read(mut file: &File, range: &Range<u64>) -> io::Result<Vec<u8>> {
    let mut bytes = vec![0; range.end.saturating_sub(range.start) as usize];
    file.seek(SeekFrom::Start(range.start))?;
    file.read_exact(&mut bytes).map(|()| bytes)
}
