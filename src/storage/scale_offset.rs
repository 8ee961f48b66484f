//! Packs chunks as HDF5's scale-offset filter does, many times faster.
//!
//! It is the only compression that the libsonata wheel can read. A chunk is a header with its
//! least value, then each value's excess over that in as few bits as the largest needs.

use hdf5::Dataset;

const HEADER_BYTES: usize = 21;

/// What the dataset holds. Both are 8 bytes wide.
#[derive(Debug, Clone, Copy)]
pub(super) enum Element {
    Unsigned,
    /// Whole numbers, with a decimal scale of 0.
    Float,
}

/// A chunk of `length` values that starts with `values`.
pub(super) fn pack(
    element: Element,
    length: usize,
    values: impl Iterator<Item = u64> + Clone,
) -> Vec<u8> {
    let (least, most) = values.clone().fold((u64::MAX, 0), |(a, b), v| (a.min(v), b.max(v)));
    // The code of all ones stands for the dataset's fill value, so it must stay free.
    let bits = u64::BITS - (most - least + 1).leading_zeros();
    let size = HEADER_BYTES + length * bits as usize / 8 + 1;
    let mut chunk = vec![0; size + 8];
    chunk[..4].copy_from_slice(&bits.to_le_bytes());
    chunk[4] = 8;
    chunk[5..13].copy_from_slice(&match element {
        Element::Unsigned => least.to_le_bytes(),
        Element::Float => (least as f64).to_le_bytes(),
    });

    // Highest bit first. Up to 7 bits wait in `recent`, which leaves 57 for a value.
    let (mut at, mut recent, mut waiting) = (HEADER_BYTES, 0_u64, 0);
    values.for_each(|value| {
        recent = recent << bits | (value - least);
        waiting += bits;
        chunk[at..at + 8].copy_from_slice(&(recent << (u64::BITS - waiting)).to_be_bytes());
        at += waiting as usize / 8;
        waiting %= 8;
    });
    chunk.truncate(size);
    chunk
}

/// Stores a packed chunk, whose first value has the index `first`, past the dataset's filter.
pub(super) fn write_chunk(dataset: &Dataset, first: u64, chunk: &[u8]) -> hdf5::Result<()> {
    assert_eq!(dataset.ndim(), 1);
    hdf5::sync::sync(|| {
        // SAFETY: the dataset is open and has one dimension, so HDF5 reads one offset from `first`
        // and `chunk.len()` bytes from `chunk`, and keeps neither. `sync` holds the library's lock.
        #[expect(unsafe_code, reason = "the hdf5 crate does not wrap this call")]
        let status = unsafe {
            let (list, bytes) = (hdf5_sys::h5p::H5P_DEFAULT, chunk.as_ptr().cast());
            hdf5_sys::h5d::H5Dwrite_chunk(dataset.id(), list, 0, &first, chunk.len(), bytes)
        };
        if status < 0 { Err(hdf5::Error::query()?) } else { Ok(()) }
    })
}
