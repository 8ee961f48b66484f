//! Copies of a scenario's inputs in a run's folder. An input is a file, or a folder's few files.

use std::fs::{self, File};
use std::io::{self, BufRead, BufReader};
use std::path::{Path, PathBuf};

use super::folder::{self, INPUTS};
use crate::error::{FileContext, Result};

/// A larger input is mostly raw data that we do not read, and stays where it lies.
pub(crate) const MOST_KEPT_MB: u64 = 2000;

pub(crate) const PHY_TIMES: &str = "spike_times.npy";
pub(crate) const PHY_SETTINGS: &str = "params.py";
/// In these two lists, the first that is there counts.
pub(crate) const PHY_CELLS: [&str; 2] = ["spike_clusters.npy", "spike_templates.npy"];
pub(crate) const PHY_LABELS: [&str; 3] =
    ["cluster_group.tsv", "cluster_groups.csv", "cluster_KSLabel.tsv"];

/// The first of these files that the folder has.
pub(crate) fn first_of(folder: &Path, names: &[&str]) -> Option<PathBuf> {
    names.iter().map(|name| folder.join(name)).find(|path| path.is_file())
}

/// The folder that an input stands for: itself, or the one around Phy's `spike_times.npy`.
pub(crate) fn folder_of(input: &Path) -> Option<&Path> {
    if input.is_dir() {
        return Some(input);
    }
    let is_phy = |around: &&Path| {
        first_of(around, &PHY_CELLS).or_else(|| first_of(around, &[PHY_SETTINGS])).is_some()
    };
    input.parent().filter(|_| input.ends_with(PHY_TIMES)).filter(is_phy)
}

/// The files that are read.
fn members(input: &Path) -> Vec<PathBuf> {
    let Some(around) = folder_of(input) else { return vec![input.into()] };
    let kinds: &[&[&str]] = if around.join(PHY_TIMES).exists() {
        &[&[PHY_TIMES], &PHY_CELLS, &[PHY_SETTINGS], &PHY_LABELS]
    } else {
        &[&[folder::SPIKES], &[folder::SUMMARY]]
    };
    kinds.iter().filter_map(|names| first_of(around, names)).collect()
}

/// What its copy takes. None if it is too large to be copied, or is a pipe.
pub(crate) fn bytes(input: &Path) -> Option<u64> {
    let files = members(input).into_iter().filter_map(|file| file.metadata().ok());
    let bytes: Option<u64> = files.map(|file| file.is_file().then_some(file.len())).sum();
    bytes.filter(|&bytes| bytes <= MOST_KEPT_MB * 1_000_000)
}

/// CRC-32 of its contents.
pub(crate) fn checksum(input: &Path) -> Result<u32> {
    let mut hasher = crc32fast::Hasher::new();
    let mut add = |path: &Path| -> io::Result<()> {
        let mut file = BufReader::with_capacity(1 << 20, File::open(path)?);
        while let block @ [_, ..] = file.fill_buf()? {
            hasher.update(block);
            let length = block.len();
            file.consume(length);
        }
        Ok(())
    };
    members(input).iter().try_for_each(|path| add(path).reading(path))?;
    Ok(hasher.finalize())
}

/// The path from a run's folder of an input's copy. The name carries the checksum, so that two
/// inputs of one name, or a user's file, are never overwritten.
pub(crate) fn name_of_copy(input: &Path) -> Result<String> {
    if bytes(input).is_none() {
        return Ok(input.to_string_lossy().into());
    }
    let prefix = format!("{:08x}-", checksum(input)?);
    let name = folder_of(input).unwrap_or(input).file_name().unwrap_or_default().to_string_lossy();
    Ok(format!("{INPUTS}/{prefix}{}", name.strip_prefix(&prefix).unwrap_or(&name)))
}

/// Copies an input into the folder and returns its path from there.
pub(crate) fn keep(run_folder: &Path, input: &Path) -> Result<String> {
    let (kept, around) = (name_of_copy(input)?, folder_of(input));
    let is_ours = Path::new(&kept).file_name() == around.unwrap_or(input).file_name();
    for source in members(input).into_iter().filter(|_| bytes(input).is_some()) {
        let mut copy = run_folder.join(&kept);
        copy.extend(around.and(source.file_name()));
        copy_file(&source, &copy, is_ours)?;
    }
    Ok(kept)
}

/// What the user called it, whether this is the input or its copy.
pub(crate) fn original_name(input: &Path) -> String {
    let name = input.file_name().unwrap_or(input.as_os_str()).to_string_lossy();
    let is_copy = |(checksum, _): &(&str, &str)| {
        checksum.len() == 8 && input.parent().is_some_and(|around| around.ends_with(INPUTS))
    };
    name.split_once('-').filter(is_copy).map_or(&*name, |(_, original)| original).into()
}

/// Our own copies never change, so the points of a sweep can share one.
fn copy_file(source: &Path, copy: &Path, is_ours: bool) -> Result<()> {
    copy.parent().map_or(Ok(()), fs::create_dir_all).writing(copy)?;
    if is_ours && fs::hard_link(source, copy).is_ok() {
        return Ok(());
    }
    let mut original = File::open(source).reading(source)?;
    folder::replace(copy, |draft| {
        File::create(draft).and_then(|mut to| io::copy(&mut original, &mut to)).writing(copy)?;
        Ok(())
    })
}
