//! Datasets that are written a chunk at a time, so that their size costs no memory.

use std::path::Path;

use hdf5::filters::ScaleOffset;
use hdf5::types::VarLenUnicode;
use hdf5::{Dataset, DatasetBuilder, Group, H5Type};

use super::h5::H5Context;
use crate::error::Result;

/// Short enough that reading one cell's values unpacks few of its neighbours'.
const CHUNK_ROWS: usize = 1 << 14;

/// Where a file is going, and who follows its growth.
#[derive(Clone, Copy)]
pub(crate) struct Sink<'a> {
    /// The name for messages, which is not the draft's.
    pub path: &'a Path,
    /// Hears of each chunk's unpacked bytes, and may stop the writing.
    pub on_write: &'a dyn Fn(u64) -> Result<()>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Packing {
    Plain,
    Gzip,
    /// For integers. It is the only packing that the libsonata wheel reads.
    ScaleOffset,
}

impl Packing {
    /// HDF5 may have been built without zlib.
    pub fn gzip_if_available() -> Self {
        if hdf5::filters::deflate_available() { Self::Gzip } else { Self::Plain }
    }

    fn apply(self, builder: DatasetBuilder) -> DatasetBuilder {
        match self {
            Self::Plain => builder,
            Self::Gzip => builder.shuffle().deflate(1),
            Self::ScaleOffset => builder.scale_offset(ScaleOffset::Integer(0)),
        }
    }
}

/// One row of a dataset: a number, a text, or a pair of numbers.
pub(crate) trait Row: Sized {
    type Element: H5Type;
    /// The dataset's dimensions after the first.
    const SHAPE: &[usize] = &[];

    fn write(rows: &[Self], dataset: &Dataset, first: usize) -> hdf5::Result<()>;
}

macro_rules! rows_of_one_value {
    ($($value:ty),*) => {$(
        impl Row for $value {
            type Element = Self;

            fn write(rows: &[Self], dataset: &Dataset, first: usize) -> hdf5::Result<()> {
                dataset.write_slice(rows, first..first + rows.len())
            }
        }
    )*};
}

rows_of_one_value!(bool, u32, u64, i64, f32, f64);

impl<T: H5Type> Row for [T; 2] {
    type Element = T;
    const SHAPE: &[usize] = &[2];

    fn write(rows: &[Self], dataset: &Dataset, first: usize) -> hdf5::Result<()> {
        dataset.write_slice(ndarray::aview2(rows), (first..first + rows.len(), ..))
    }
}

impl Row for &str {
    type Element = VarLenUnicode;

    fn write(rows: &[Self], dataset: &Dataset, first: usize) -> hdf5::Result<()> {
        let texts: Vec<_> = rows.iter().map(|text| unicode(text)).collect();
        dataset.write_slice(&texts, first..first + rows.len())
    }
}

pub(super) fn unicode(text: &str) -> VarLenUnicode {
    // HDF5 ends a string at NUL.
    text.replace('\0', " ").parse().expect("the text has no NUL")
}

/// A dataset that awaits a known number of rows.
pub(crate) struct Stream<'a, T> {
    pub(super) dataset: Dataset,
    sink: Sink<'a>,
    held: Vec<T>,
    written: usize,
}

impl<'a, T: Row> Stream<'a, T> {
    pub(super) fn create(
        parent: &Group,
        name: &str,
        rows: u64,
        packing: Packing,
        sink: Sink<'a>,
    ) -> Result<Self> {
        let rows = rows as usize;
        let shape = |rows| [&[rows], T::SHAPE].concat();
        let mut builder = parent.new_dataset_builder();
        // Filters would see only the addresses of texts.
        let is_text = T::Element::type_descriptor() == VarLenUnicode::type_descriptor();
        if rows > 0 && packing != Packing::Plain && !is_text {
            builder = packing.apply(builder.chunk(shape(rows.min(CHUNK_ROWS))));
        }
        let dataset = builder.empty::<T::Element>().shape(shape(rows)).create(name);
        Ok(Self { dataset: dataset.writing_h5(sink.path)?, sink, held: Vec::new(), written: 0 })
    }

    pub fn push(&mut self, row: T) -> Result<()> {
        self.held.push(row);
        if self.held.len() == CHUNK_ROWS { self.write_held() } else { Ok(()) }
    }

    /// Adds the last rows, and finishes.
    pub fn fill(mut self, rows: impl IntoIterator<Item = T>) -> Result<()> {
        rows.into_iter().try_for_each(|row| self.push(row))?;
        self.finish()
    }

    pub fn finish(mut self) -> Result<()> {
        if !self.held.is_empty() {
            self.write_held()?;
        }
        assert_eq!(self.written, self.dataset.shape()[0], "{} lacks rows", self.dataset.name());
        Ok(())
    }

    fn write_held(&mut self) -> Result<()> {
        T::write(&self.held, &self.dataset, self.written).writing_h5(self.sink.path)?;
        self.written += self.held.len();
        let bytes = size_of_val(self.held.as_slice()) as u64;
        self.held.clear();
        (self.sink.on_write)(bytes)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::storage::h5;

    #[test]
    fn rows_come_back_under_every_packing_and_across_chunks() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("streams.h5");
        let file = h5::builder().create(&path).unwrap();
        let sink = Sink { path: &path, on_write: &|_| Ok(()) };
        let packings = [Packing::Plain, Packing::gzip_if_available(), Packing::ScaleOffset];
        for (index, packing) in packings.into_iter().enumerate() {
            for count in [0, 1, CHUNK_ROWS as u64, CHUNK_ROWS as u64 + 1] {
                let name = format!("{index} {count}");
                let rows = Vec::from_iter((0..count).map(|row| [row, (1 << 40) + row % 7]));
                let stream = Stream::create(&file, &name, count, packing, sink).unwrap();
                stream.fill(rows.iter().copied()).unwrap();
                let found: Vec<u64> = file.dataset(&name).unwrap().read_raw().unwrap();
                assert_eq!(found, rows.as_flattened(), "{packing:?}");
            }
        }
    }
}
