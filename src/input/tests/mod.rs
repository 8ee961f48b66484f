mod arrays;
mod round_trips;
mod text;
mod waveforms;

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;

use serde_json::Value;

use super::spikes::{Input, Role, Source, SpikeFile, Spikes};

type Trains = BTreeMap<u64, Vec<f64>>;

fn read_path(path: &Path, keys: Value, shares_file: bool) -> Result<Spikes, String> {
    let source: Source = serde_json::from_value(keys).unwrap();
    let role = Role { key: "input", input: Input::Purkinje, shares_file, common_units: None };
    let spikes = SpikeFile::open(path, &source).and_then(|file| file.read(&source, &role));
    spikes.map_err(|fault| fault.to_string())
}

fn with_file<T>(contents: impl AsRef<[u8]>, read: impl FnOnce(&Path) -> T) -> T {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("given");
    fs::write(&path, contents).unwrap();
    read(&path)
}

/// As the Purkinje input, from a file of its own.
fn read(contents: impl AsRef<[u8]>, keys: Value) -> Result<Spikes, String> {
    with_file(contents, |path| read_path(path, keys, false))
}

/// From a file that holds the vestibular input too.
fn read_shared(contents: &str, keys: Value) -> Result<Spikes, String> {
    with_file(contents, |path| read_path(path, keys, true))
}

fn npy(kind: &str, shape: &str, is_fortran: bool, bytes: impl IntoIterator<Item = u8>) -> Vec<u8> {
    let order = if is_fortran { "True" } else { "False" };
    let header = format!("{{'descr': {kind}, 'fortran_order': {order}, 'shape': {shape}, }}\n");
    let lead = [&b"\x93NUMPY\x01\x00"[..], &(header.len() as u16).to_le_bytes(), header.as_bytes()];
    lead.concat().into_iter().chain(bytes).collect()
}

fn floats(shape: &str, values: &[f64]) -> Vec<u8> {
    npy("'<f8'", shape, false, values.iter().flat_map(|value| value.to_le_bytes()))
}

/// A column, as Kilosort writes them.
fn integers(values: &[u64]) -> Vec<u8> {
    let shape = format!("({}, 1)", values.len());
    npy("'<u8'", &shape, true, values.iter().flat_map(|value| value.to_le_bytes()))
}

fn phy_folder(samples: &[u64], clusters: &[u64], settings: &str) -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("spike_times.npy"), integers(samples)).unwrap();
    fs::write(folder.path().join("spike_clusters.npy"), integers(clusters)).unwrap();
    fs::write(folder.path().join("params.py"), settings).unwrap();
    folder
}

#[track_caller]
fn assert_refused<T>(outcome: Result<T, String>, phrase: &str) {
    let fault = outcome.err().unwrap_or_else(|| panic!("read, but should say: {phrase}"));
    assert!(fault.contains(phrase), "no `{phrase}` in: {fault}");
}
