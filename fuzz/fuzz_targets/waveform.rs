//! Text and .npy files of waveforms. The input's length chooses the keys.

#![no_main]

use flocculus::unstable::read_waveform;
use flocculus_fuzz::{file, is_hdf5};

const KEYS: [&str; 3] =
    ["{}", r#"{ "sample_rate_hz": 60 }"#, r#"{ "time_column": 2, "time_unit": "us" }"#];

libfuzzer_sys::fuzz_target!(|contents: &[u8]| {
    if !is_hdf5(contents) {
        let (path, choice) = (file("waveform", contents), contents.len());
        let period_ms = (choice % 2 == 0).then_some(50);
        if let Ok(cycle) = read_waveform(&path, KEYS[choice % KEYS.len()], period_ms) {
            assert!(!cycle.is_empty() && period_ms.is_none_or(|steps| steps == cycle.len()));
        }
    }
});
