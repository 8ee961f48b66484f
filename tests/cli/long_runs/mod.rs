//! Runs that are stopped, killed, starved of disk, and continued.

mod extensions;
mod fixtures;
#[cfg(unix)]
mod interruptions;
#[cfg(unix)]
mod refusals;
mod start_from;

use std::collections::BTreeMap;
use std::fs;
use std::process::{Child, Stdio};
use std::thread::sleep;
use std::time::{Duration, Instant};

use serde_json::{Value, json};

use crate::support::Scratch;

const RUN: &str = "run small.json --backend cpu --threads 1";
const FILES: [&str; 6] =
    ["checkpoint.h5", "report.html", "results.h5", "scenario.json", "spikes.h5", "summary.json"];

/// A scratch folder with `small.json`: a network that learns, records everything, and is nearly
/// always writing a checkpoint.
fn scratch() -> Scratch {
    let all = json!({ "cells": "all", "cycles": "all" });
    let stimulus = json!({ "kind": "sine", "period_ms": 501, "climbing_peak_hz": 10 });
    let scenario = json!({
        "network": { "grid": [6, 10], "cells_per_cluster": 37 },
        "phases": [
            { "name": "train", "cycles": 40, "learn": true, "stimulus": stimulus },
            { "name": "test", "cycles": 10, "learn": false, "stimulus": stimulus },
        ],
        "record": { "granule": all, "golgi": all },
        "checkpoint": { "interval_s": 0.01 },
    });
    let scratch = Scratch::new();
    scratch.write("small.json", scenario.to_string());
    scratch
}

/// A child that never outlives its test.
struct Process(Child);

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

impl Process {
    fn start(scratch: &Scratch, arguments: &str) -> Self {
        let mut command = scratch.command(arguments);
        Self(command.stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap())
    }

    /// Returns once the run in `folder` has written a checkpoint.
    fn start_until_checkpoint(scratch: &Scratch, arguments: &str, folder: &str) -> Self {
        let process = Self::start(scratch, arguments);
        let deadline = Instant::now() + Duration::from_secs(120);
        while !scratch.path(folder).join("checkpoint.h5").exists() {
            assert!(Instant::now() < deadline, "{arguments}: no checkpoint");
            sleep(Duration::from_millis(1));
        }
        process
    }
}

/// Every dataset of an HDF5 file, as the bits of doubles so that NaN equals itself.
fn datasets(scratch: &Scratch, file: &str) -> BTreeMap<String, Vec<u64>> {
    let file = hdf5::File::with_options()
        .with_fapl(|access| access.file_locking(false))
        .open(scratch.path(file))
        .unwrap();
    let mut groups = vec![file.as_group().unwrap()];
    let mut found = BTreeMap::new();
    while let Some(group) = groups.pop() {
        for dataset in group.datasets().unwrap() {
            let values = dataset.read_raw::<f64>().unwrap();
            found.insert(dataset.name(), values.into_iter().map(f64::to_bits).collect());
        }
        groups.extend(group.groups().unwrap());
    }
    found
}

/// The bytes of each file in a folder.
fn files(scratch: &Scratch, folder: &str) -> BTreeMap<String, Vec<u8>> {
    let entries = fs::read_dir(scratch.path(folder)).unwrap().map(Result::unwrap);
    entries.map(|e| (e.file_name().into_string().unwrap(), fs::read(e.path()).unwrap())).collect()
}

/// All that a finished run found.
struct Findings {
    datasets: BTreeMap<String, Vec<u64>>,
    measures: Value,
}

impl Findings {
    #[track_caller]
    fn of(scratch: &Scratch, folder: &str) -> Self {
        assert_eq!(Vec::from_iter(files(scratch, folder).into_keys()), FILES, "in {folder}");
        let summary = scratch.json(&format!("{folder}/summary.json"));
        assert_eq!(summary["status"], "done");
        let mut found = datasets(scratch, &format!("{folder}/spikes.h5"));
        assert!(!found["/spikes/granule/node_ids"].is_empty());
        found.extend(datasets(scratch, &format!("{folder}/results.h5")));
        Self { datasets: found, measures: summary["measures"].clone() }
    }

    fn of_run(scratch: &Scratch, flags: &str, folder: &str) -> Self {
        scratch.succeed(&format!("{RUN} {flags} --out {folder}"));
        Self::of(scratch, folder)
    }

    #[track_caller]
    fn assert_same_in(&self, scratch: &Scratch, folder: &str) {
        let other = Self::of(scratch, folder);
        assert!(self.datasets.keys().eq(other.datasets.keys()));
        for (name, values) in &self.datasets {
            assert!(*values == other.datasets[name], "{name} differs in {folder}");
        }
        assert_eq!(self.measures, other.measures);
    }
}
