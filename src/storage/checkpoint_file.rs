//! `checkpoint.h5`: named arrays and values under one checksum.
//!
//! The checksum stands in HDF5's user block and covers the rest of the file, so nothing is taken
//! from a damaged file, whichever byte is wrong.

use std::fs;
use std::io::{self, BufRead, BufReader, BufWriter, Read, Seek, SeekFrom, Write};
use std::ops::Range;
use std::path::{Path, PathBuf};

use hdf5::{Dataset, File, Group, H5Type};
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::folder;
use super::h5::{self, H5Context};
use crate::error::{Error, FileContext, Result};

const FORMAT: u32 = 2;
const USER_BLOCK_BYTES: usize = 512;
const CHUNK_BYTES: usize = 16 << 10;
const BUFFER_BYTES: usize = 16 * CHUNK_BYTES;

/// Replaces the checkpoint at `path` with what `fill` writes, or leaves it as it was.
pub(crate) fn write(path: &Path, fill: impl FnOnce(&Writer) -> Result<()>) -> Result<()> {
    folder::replace(path, |draft| {
        let mut builder = h5::builder();
        // These headers have checksums of their own, so the format's number is safe to read first.
        builder.fapl().libver_v18();
        builder.fcpl().userblock(USER_BLOCK_BYTES as u64);
        let writer = Writer { file: builder.create(draft).writing_h5(path)?, path };
        h5::set_format(&writer.file, FORMAT).writing_h5(path)?;
        fill(&writer)?;
        h5::close(writer.file).writing_h5(path)?;
        seal(draft).writing(path)
    })
}

pub(crate) struct Writer<'a> {
    file: File,
    path: &'a Path,
}

impl Writer<'_> {
    /// An array of this length, which `pieces` fill in order.
    pub fn array<T: H5Type>(
        &self,
        name: &str,
        length: usize,
        pieces: impl IntoIterator<Item = Result<impl AsRef<[T]>>>,
    ) -> Result<()> {
        let dataset =
            self.file.new_dataset::<T>().shape(length).create(name).writing_h5(self.path)?;
        let mut first = 0;
        for piece in pieces {
            let piece = piece?;
            let values = piece.as_ref();
            dataset.write_slice(values, first..first + values.len()).writing_h5(self.path)?;
            first += values.len();
        }
        Ok(())
    }

    /// Copies what `source` holds, under names that start with `prefix`. HDF5's own copy can crash
    /// on a full disk.
    pub fn copy(&self, source: &Reader, but_for: &[&str], prefix: &str) -> Result<()> {
        for name in source.file.member_names().reading(&source.path)? {
            let to = format!("{prefix}{name}");
            let kind = source.file.dataset(&name).and_then(|dataset| dataset.dtype());
            match kind {
                _ if but_for.contains(&&*name) => {}
                Ok(kind) if kind.is::<u8>() => self.copy_array::<u8>(source, &name, &to)?,
                Ok(kind) if kind.is::<u32>() => self.copy_array::<u32>(source, &name, &to)?,
                Ok(_) => self.copy_array::<f32>(source, &name, &to)?,
                Err(_) => {
                    let group = source.file.group(&name).reading(&source.path)?;
                    self.copy(&source.at(group), &[], &format!("{to}/"))?;
                }
            }
        }
        Ok(())
    }

    fn copy_array<T: H5Type>(&self, source: &Reader, name: &str, to: &str) -> Result<()> {
        let length = source.file.dataset(name).reading(&source.path)?.size();
        let piece =
            |first| source.piece::<T>(name, length, first..length.min(first + BUFFER_BYTES));
        self.array(to, length, (0..length).step_by(BUFFER_BYTES).map(piece))
    }

    /// Streams the value as MessagePack. Fields keep their names, so later versions can add more.
    pub fn value(&self, name: &str, value: &impl Serialize) -> Result<()> {
        let dataset = self.file.new_dataset::<u8>().chunk(CHUNK_BYTES).shape(0..).create(name);
        let appender = Appender { dataset: dataset.writing_h5(self.path)?, failure: None };
        let mut stream = BufWriter::with_capacity(BUFFER_BYTES, appender);
        let encoded = rmp_serde::encode::write_named(&mut stream, value);
        let flushed = stream.flush();
        // The encoder's own message would hide the disk's.
        stream.into_parts().0.failure.map_or(Ok(()), Err).writing_h5(self.path)?;
        encoded.writing(self.path).and(flushed.writing(self.path))
    }
}

struct Appender {
    dataset: Dataset,
    failure: Option<hdf5::Error>,
}

impl Write for Appender {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.failure.is_none() {
            let start = self.dataset.size();
            let grown = self.dataset.resize(start + bytes.len());
            self.failure = grown.and_then(|()| self.dataset.write_slice(bytes, start..)).err();
        }
        self.failure.as_ref().map_or(Ok(bytes.len()), |_| Err(io::ErrorKind::Other.into()))
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

pub(crate) struct Reader {
    file: Group,
    path: PathBuf,
    pub format: u32,
}

impl Reader {
    /// Refuses a damaged file with the advice `cure`, and one from a newer version.
    pub fn open(path: &Path, cure: &str) -> Result<Self> {
        let damaged = || Error::bad_file(path, format!("the checkpoint is damaged; {cure}"));
        let mut raw = fs::File::open(path).reading(path)?;
        let file = h5::builder().open(path).map_err(|_| damaged())?;
        let format = h5::format(&file).map_err(|_| damaged())?;
        folder::refuse_newer(path, format, FORMAT)?;
        let mut found = [0; USER_BLOCK_BYTES];
        raw.read_exact(&mut found).map_err(|_| damaged())?;
        if user_block(&raw).reading(path)? != found {
            return Err(damaged());
        }
        Ok(Self { file: file.as_group().reading(path)?, path: path.into(), format })
    }

    /// What was copied into this group.
    pub fn within(&self, group: &str) -> Option<Self> {
        self.file.group(group).ok().map(|group| self.at(group))
    }

    fn at(&self, file: Group) -> Self {
        Self { file, path: self.path.clone(), format: self.format }
    }

    /// Of an array of this length.
    pub fn piece<T: H5Type>(
        &self,
        name: &str,
        length: usize,
        piece: Range<usize>,
    ) -> Result<Vec<T>> {
        let dataset = self.file.dataset(name).reading(&self.path)?;
        if dataset.size() != length {
            let problem = format!("{name} has {} values in place of {length}", dataset.size());
            return Err(Error::bad_file(&self.path, problem));
        }
        Ok(dataset.read_slice_1d(piece).reading(&self.path)?.into_raw_vec_and_offset().0)
    }

    pub fn value<T: DeserializeOwned>(&self, name: &str) -> Result<T> {
        let bytes = self.file.dataset(name).and_then(|dataset| dataset.as_byte_reader());
        let stream = BufReader::with_capacity(BUFFER_BYTES, bytes.reading(&self.path)?);
        rmp_serde::from_read(stream).reading(&self.path)
    }
}

fn seal(path: &Path) -> io::Result<()> {
    let mut file = fs::File::options().read(true).write(true).open(path)?;
    let block = user_block(&file)?;
    file.rewind()?;
    file.write_all(&block)
}

/// What the user block of this file should hold.
fn user_block(mut file: &fs::File) -> io::Result<Vec<u8>> {
    file.seek(SeekFrom::Start(USER_BLOCK_BYTES as u64))?;
    let mut rest = BufReader::with_capacity(BUFFER_BYTES, file);
    let mut checksum = crc32fast::Hasher::new();
    while let bytes @ [_, ..] = rest.fill_buf()? {
        checksum.update(bytes);
        let length = bytes.len();
        rest.consume(length);
    }
    let mut block =
        format!("Flocculus checkpoint crc32 {:08x}\n", checksum.finalize()).into_bytes();
    block.resize(USER_BLOCK_BYTES, 0);
    Ok(block)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn write_sample(path: &Path, value: &[f64]) {
        write(path, |file| {
            file.array("engine/v", 2, [Ok([-58.0_f32]), Ok([1e-40])])
                .and(file.value("host", &value))
        })
        .unwrap();
    }

    #[test]
    fn arrays_and_values_come_back_bit_for_bit() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("checkpoint.h5");
        let value: Vec<f64> = (0..100_000).map(|index| f64::from(index - 1).sqrt()).collect();
        write_sample(&path, &value);
        let reader = Reader::open(&path, "").unwrap();
        assert_eq!(reader.piece::<f32>("engine/v", 2, 0..2).unwrap(), [-58.0, 1e-40]);
        let found: Vec<f64> = reader.value("host").unwrap();
        assert!(found.iter().map(|x| x.to_bits()).eq(value.iter().map(|x| x.to_bits())));
    }

    #[test]
    fn a_wrong_byte_anywhere_or_a_lost_end_is_refused() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("checkpoint.h5");
        write_sample(&path, &[1.0]);
        let good = fs::read(&path).unwrap();
        for at in (0..good.len()).step_by(37) {
            let mut flipped = good.clone();
            flipped[at] ^= 4;
            for bytes in [&flipped, &good[..at]] {
                fs::write(&path, bytes).unwrap();
                let refusal = Reader::open(&path, "").err().unwrap().to_string();
                assert!(refusal.contains("checkpoint.h5: the checkpoint is damaged"), "{refusal}");
            }
        }
    }

    #[test]
    fn a_write_that_fails_leaves_the_last_checkpoint() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("checkpoint.h5");
        write_sample(&path, &[1.0]);
        write(&path, |_| Err(Error::Failed("the device is lost".into()))).unwrap_err();
        assert_eq!(Reader::open(&path, "").unwrap().value::<Vec<f64>>("host").unwrap(), [1.0]);
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
    }
}
