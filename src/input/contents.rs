//! Tells a file's format from its first bytes, whatever its name, and reads it once.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use crate::error::{Error, FileContext, Result};
use crate::storage::foreign::{Foreign, HDF5_SIGNATURE};
use crate::storage::npy_reader::{self, Array, Cut, NPY_SIGNATURE};
use crate::text::read_text_from;

/// What people give us that we do not read, and what to do about it.
const UNREAD: [(&[u8], &str); 7] = [
    (b"PK\x03\x04", "a zip archive, such as .xlsx or .npz; save the table as CSV or as one .npy"),
    (b"\xd0\xcf\x11\xe0", "an Excel workbook; save the sheet as CSV"),
    (b"\x1f\x8b", "compressed with gzip; unpack it"),
    (b"MATLAB 5", "a MATLAB file; save the matrix as text, with writematrix"),
    (b"MATLAB 7", "a MATLAB file; save the matrix as text, with writematrix"),
    (b"\x80\x04", "a Python pickle; save the array with numpy.save"),
    (b"\x80\x05", "a Python pickle; save the array with numpy.save"),
];

pub(super) enum Contents {
    Text(String),
    Array(Array),
    Hdf5(Foreign),
}

impl Contents {
    pub fn read(path: &Path, text_limit_mb: u64, cut: Cut) -> Result<Self> {
        let refuse = |problem: String| Error::bad_file(path, problem);
        let mut file = File::open(path).reading(path)?;
        // A pipe states no length.
        let length = Some(file.metadata().reading(path)?).filter(|m| m.is_file()).map(|m| m.len());
        let mut start = Vec::new();
        file.by_ref().take(8).read_to_end(&mut start).reading(path)?;
        let whole = start.as_slice().chain(file);
        if start == HDF5_SIGNATURE {
            Foreign::open(path).map(Self::Hdf5)
        } else if start.starts_with(NPY_SIGNATURE) {
            npy_reader::read(whole, length, cut).map(Self::Array).map_err(refuse)
        } else if let Some((_, what)) = UNREAD.iter().find(|(mark, _)| start.starts_with(mark)) {
            Err(refuse(format!("this is {what}")))
        } else {
            read_text_from(whole, length.unwrap_or(0), path, text_limit_mb).map(Self::Text)
        }
    }
}
