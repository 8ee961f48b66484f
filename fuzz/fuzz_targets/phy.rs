//! A Phy folder: its files in turn, with a form feed after each.

#![no_main]

use flocculus_fuzz::{check_spikes, file, folder, is_hdf5};

const FILES: [&str; 4] =
    ["params.py", "cluster_group.tsv", "spike_times.npy", "spike_clusters.npy"];

libfuzzer_sys::fuzz_target!(|contents: &[u8]| {
    let mut parts = contents.splitn(FILES.len(), |&byte| byte == b'\x0c');
    for name in FILES {
        file(name, parts.next().filter(|part| !is_hdf5(part)).unwrap_or_default());
    }
    check_spikes(folder(), "{}", false);
    check_spikes(folder(), r#"{ "population": "good", "cells": [2] }"#, true);
});
