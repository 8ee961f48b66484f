//! Small helpers that every HDF5 file of ours needs.

use std::path::Path;

use hdf5::file::MetadataCacheConfig;
use hdf5::types::VarLenUnicode;
use hdf5::{File, Location};

use super::h5_builder::Builder;
use crate::error::{FileContext, Result};

/// HDF5 holds several times as much in memory as this cache counts.
const METADATA_CACHE_BYTES: usize = 128 << 10;

/// Settings for every file of ours.
pub(super) fn builder() -> Builder {
    let cache = MetadataCacheConfig {
        initial_size: METADATA_CACHE_BYTES,
        min_size: METADATA_CACHE_BYTES,
        max_size: METADATA_CACHE_BYTES,
        ..MetadataCacheConfig::default()
    };
    let mut builder = Builder(File::with_options());
    let access = builder.fapl().mdc_config(&cache);
    // HDF5 2 would take a later layout; a run should be the same whichever library wrote it.
    access.libver_earliest();
    // The folder has its own lock, and some cluster file systems refuse HDF5's.
    access.file_locking(false);
    // Buffered data would be written when a dataset is dropped, where a failure goes unseen.
    access.sieve_buf_size(0).chunk_cache(0, 0, 1.0);
    // With no room set aside, each new piece lands at the file's end.
    access.meta_block_size(0).small_data_block_size(0);
    builder
}

/// Closing alone reports no failure while any part of the file is still open.
pub(super) fn close(file: File) -> hdf5::Result<()> {
    file.flush()?;
    file.close()
}

/// [`FileContext::writing`] for HDF5, which buries the system's reason in a page of detail.
pub(super) trait H5Context<T> {
    fn writing_h5(self, path: &Path) -> Result<T>;
}

impl<T> H5Context<T> for hdf5::Result<T> {
    fn writing_h5(self, path: &Path) -> Result<T> {
        self.map_err(|error| system_reason(&error).unwrap_or_else(|| error.to_string()))
            .writing(path)
    }
}

fn system_reason(error: &hdf5::Error) -> Option<String> {
    error.stack()?.iter().find_map(|frame| {
        let (_, rest) = frame.desc().split_once("error message = '")?;
        Some(rest.split_once('\'')?.0.into())
    })
}

pub(super) fn set_text(location: &Location, name: &str, text: &str) -> hdf5::Result<()> {
    // HDF5 ends a string at NUL.
    let text: VarLenUnicode = text.replace('\0', " ").parse().map_err(|_| "not a string")?;
    location.new_attr::<VarLenUnicode>().create(name)?.write_scalar(&text)
}

pub(super) fn text(location: &Location, name: &str) -> hdf5::Result<String> {
    Ok(location.attr(name)?.read_scalar::<VarLenUnicode>()?.as_str().into())
}

/// Stamps a file with its format's version and ours.
pub(super) fn set_format(file: &File, format: u32) -> hdf5::Result<()> {
    file.new_attr::<u32>().create("flocculus_format")?.write_scalar(&format)?;
    set_text(file, "flocculus_version", env!("CARGO_PKG_VERSION"))
}

/// What marks a file as SONATA.
pub(super) fn set_sonata_version(file: &File) -> hdf5::Result<()> {
    const MAGIC: u32 = 0x0A7A;
    const VERSION: [u32; 2] = [0, 1];
    file.new_attr::<u32>().create("magic")?.write_scalar(&MAGIC)?;
    file.new_attr_builder().with_data(&VERSION).create("version").map(drop)
}

pub(super) fn format(file: &File) -> hdf5::Result<u32> {
    file.attr("flocculus_format")?.read_scalar()
}

/// Opens a file of ours, unless its format is past `newest`.
pub(super) fn open(path: &Path, newest: u32) -> Result<File> {
    std::fs::metadata(path).reading(path)?;
    let file = builder().open(path).reading(path)?;
    super::folder::refuse_newer(path, format(&file).reading(path)?, newest).map(|()| file)
}
