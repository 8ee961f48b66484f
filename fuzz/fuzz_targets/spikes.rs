//! Text and .npy files of spikes. The input's length chooses the keys.

#![no_main]

use flocculus_fuzz::{check_spikes, file, is_hdf5};

const KEYS: [&str; 7] = [
    r#"{ "column": 2 }"#,
    r#"{ "cell_column": 1, "time_unit": "s" }"#,
    r#"{ "cells": [1, 2], "sample_rate_hz": 30000 }"#,
    r#"{ "column": "time", "cell_column": "cell" }"#,
    r#"{ "population": "pkj" }"#,
    r#"{ "layout": "train_per_row" }"#,
    r#"{ "layout": "train_per_column" }"#,
];

libfuzzer_sys::fuzz_target!(|contents: &[u8]| {
    if !is_hdf5(contents) {
        let (path, choice) = (file("spikes", contents), contents.len());
        check_spikes(&path, "{}", choice % 2 == 0);
        check_spikes(&path, KEYS[choice % KEYS.len()], choice % 3 == 0);
    }
});
