//! HDF5 files that other programs wrote, in which nothing can be taken on trust.

use std::ops::Range;
use std::path::Path;

use hdf5::dataset::Layout;
use hdf5::filters::Filter;
use hdf5::types::{FixedAscii, FixedUnicode, VarLenAscii, VarLenUnicode};
use hdf5::{Container, Dataset, File, H5Type, Location};

use super::h5_builder::Builder;
use crate::error::{Error, FileContext, Result};

pub(crate) const HDF5_SIGNATURE: &[u8] = b"\x89HDF\r\n\x1a\n";

/// By their numbers in the HDF Group's register.
const COMPRESSIONS: [(i32, &str); 9] = [
    (1, "gzip"),
    (4, "SZIP"),
    (307, "bzip2"),
    (32001, "Blosc"),
    (32004, "LZ4"),
    (32008, "Bitshuffle"),
    (32013, "ZFP"),
    (32015, "Zstandard"),
    (32026, "Blosc2"),
];

pub(crate) struct Foreign(pub(super) File);

impl Foreign {
    pub fn open(path: &Path) -> Result<Self> {
        std::fs::metadata(path).reading(path)?;
        let mut builder = Builder(File::with_options());
        // Some cluster file systems have no locks.
        builder.fapl().file_locking(false);
        builder.open(path).map(Self).map_err(|cause| {
            let problem = format!("cannot be opened as HDF5 ({cause}); give a complete copy");
            Error::bad_file(path, problem)
        })
    }

    pub fn is_sonata(&self) -> bool {
        self.0.group("spikes").is_ok()
    }

    pub fn is_nwb(&self) -> bool {
        self.0.attr("nwb_version").is_ok() || self.0.group("units").is_ok()
    }
}

pub(super) fn length(list: &Dataset) -> hdf5::Result<usize> {
    match list.shape()[..] {
        [length] => Ok(length),
        _ => Err(format!("{} is not a list; give it one dimension", list.name()).into()),
    }
}

/// HDF5 would make up zeros for what was never written.
pub(super) fn refuse_unwritten(dataset: &Dataset) -> hdf5::Result<()> {
    let shape = dataset.shape();
    let claimed = shape.iter().fold(1, |count: usize, &side| count.saturating_mul(side));
    let is_whole = match (dataset.layout(), dataset.chunk()) {
        (_, Some(chunk)) => {
            let across = shape.iter().zip(chunk).map(|(side, part)| side.div_ceil(part.max(1)));
            let needed = across.fold(1, usize::saturating_mul);
            needed == 0 || dataset.num_chunks().is_none_or(|held| held >= needed)
        }
        (Layout::Contiguous, _) if dataset.dcpl()?.external().is_empty() => {
            dataset.storage_size() as usize / dataset.dtype()?.size().max(1) >= claimed
        }
        _ => true,
    };
    if is_whole {
        return Ok(());
    }
    Err(format!(
        "{} claims {claimed} values, more than the file holds; its writer did not finish, so \
         write it again",
        dataset.name()
    ))?
}

/// The caller has bounded its size.
pub(super) fn numbers<T: H5Type>(dataset: &Dataset) -> hdf5::Result<Vec<T>> {
    dataset.read_raw().map_err(|cause| unreadable(dataset, &cause))
}

pub(super) fn numbers_in(list: &Dataset, rows: Range<usize>) -> hdf5::Result<Vec<f64>> {
    let part = list.read_slice_1d(rows).map_err(|cause| unreadable(list, &cause))?;
    Ok(part.into_raw_vec_and_offset().0)
}

/// By way of signed numbers, since HDF5 would turn a negative id into 0.
pub(super) fn ids(list: &Dataset) -> hdf5::Result<Vec<u64>> {
    let ids: Result<_, _> = numbers::<i64>(list)?.into_iter().map(u64::try_from).collect();
    ids.map_err(|_| format!("{}: a value is negative; count from 0", list.name()).into())
}

fn unreadable(dataset: &Dataset, cause: &hdf5::Error) -> hdf5::Error {
    let place = dataset.name();
    let Some(id) = dataset.filters().iter().find(|f| !f.decode_enabled()).map(Filter::id) else {
        return format!("{place} cannot be read as numbers: {cause}").into();
    };
    let known = COMPRESSIONS.iter().find(|(known, _)| *known == id);
    let name = known.map_or_else(|| format!("HDF5's filter {id}"), |(_, name)| (*name).into());
    format!(
        "{place} is compressed with {name}, which cannot be read here; save it with gzip or with \
         no compression"
    )
    .into()
}

/// None if it holds anything but text.
pub(super) fn texts(container: &Container) -> Option<Vec<String>> {
    fn read<T: H5Type + AsRef<[u8]>>(container: &Container) -> Option<Vec<String>> {
        let plain = |text: &T| String::from_utf8_lossy(text.as_ref()).trim().into();
        Some(container.read_raw::<T>().ok()?.iter().map(plain).collect())
    }
    read::<VarLenUnicode>(container)
        .or_else(|| read::<VarLenAscii>(container))
        .or_else(|| read::<FixedAscii<128>>(container))
        .or_else(|| read::<FixedUnicode<128>>(container))
}

/// Empty if the attribute is there but is no text.
pub(super) fn text_attribute(location: &Location, name: &str) -> Option<String> {
    Some(texts(&*location.attr(name).ok()?).unwrap_or_default().concat())
}

pub(super) fn number_attribute(location: &Location, name: &str) -> Option<f64> {
    location.attr(name).ok()?.read_raw().ok()?.first().copied()
}
