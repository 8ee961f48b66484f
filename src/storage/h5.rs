//! Small helpers that every HDF5 file of ours needs.

use std::path::Path;

use hdf5::types::VarLenUnicode;
use hdf5::{File, Location};

use crate::error::{FileContext, Result};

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

/// Opens a file of ours, unless its format is past `newest`.
pub(super) fn open(path: &Path, newest: u32) -> Result<File> {
    std::fs::metadata(path).reading(path)?;
    let file = File::open(path).reading(path)?;
    let format: u32 = file.attr("flocculus_format").and_then(|a| a.read_scalar()).reading(path)?;
    super::folder::refuse_newer(path, format, newest).map(|()| file)
}
