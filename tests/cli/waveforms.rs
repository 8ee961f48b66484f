//! Stimuli from users' files.

use std::f64::consts::TAU;
use std::fs;

use serde_json::{Value, json};

use crate::support::Scratch;

const CLEAN: &str = "time_ms,velocity\n0,-1.5\n250,0.5\n500,2.5\n750,0.5\n1000,-1.5\n";

fn write_scenario(scratch: &Scratch, stimulus: Value) {
    let network = json!({ "grid": [4, 4], "cells_per_cluster": 10 });
    let phases = json!([{ "name": "train", "cycles": 3, "stimulus": stimulus }]);
    scratch.write("mine.json", json!({ "network": network, "phases": phases }).to_string());
}

fn write_waveform(scratch: &Scratch, contents: impl AsRef<[u8]>, mut keys: Value) {
    scratch.write("head.csv", contents);
    (keys["kind"], keys["file"]) = ("waveform".into(), "head.csv".into());
    write_scenario(scratch, keys);
}

fn measures(scratch: &Scratch, scenario: &str) -> Value {
    scratch.succeed(&format!("run {scenario} --out out --force --backend cpu --threads 1"));
    scratch.json("out/summary.json")["measures"].take()
}

fn measures_of(contents: impl AsRef<[u8]>, keys: Value) -> Value {
    let scratch = Scratch::new();
    write_waveform(&scratch, contents, keys);
    measures(&scratch, "mine.json")
}

#[test]
fn every_saved_form_gives_the_clean_files_result() {
    let clean = measures_of(CLEAN, json!({}));
    assert!(clean["last_nucleus_modulation_hz"].as_f64().unwrap() > 10.0);
    let utf16 = format!("\u{feff}{}", CLEAN.replace('\n', "\r\n"));
    let forms: [(Vec<u8>, Value); 9] = [
        ("v,Time [s]\n-1.5,0\n2.5,0.5\n-1.5,1".into(), json!({})),
        ("t,rate\n0,0\n500,30\n1000,0".into(), json!({ "values": "hz" })),
        (format!("Mouse 3, dark\n\n{}", CLEAN.replace('\n', "\n\n")).into(), json!({})),
        (CLEAN.replace(',', ";").replace('.', ",").into(), json!({})),
        (utf16.encode_utf16().flat_map(u16::to_le_bytes).collect(), json!({})),
        ("t,v\n0,-1.5\n125,-0.5\n500,2.5\n562.5,2\n1000,-1.5".into(), json!({})),
        ("time (s),v\n7.1,-1.5\n7.6,2.5\n8.1,-1.5".into(), json!({})),
        ("0,-1.5\n0.5,2.5\n1,-1.5".into(), json!({ "time_unit": "s" })),
        (
            "x,v,t\n9,-1.5,0\n8,2.5,500\n9,-1.5,1000".into(),
            json!({ "time_column": "t", "mossy_column": 2 }),
        ),
    ];
    for (contents, keys) in forms {
        let text = String::from_utf8_lossy(&contents).into_owned();
        assert_eq!(measures_of(contents, keys), clean, "{text}");
    }
}

#[test]
fn a_sampled_sine_gives_the_sines_spikes() {
    let scratch = Scratch::new();
    write_scenario(
        &scratch,
        json!({ "kind": "sine", "period_ms": 1000, "climbing_phase_deg": 270 }),
    );
    let sine = measures(&scratch, "mine.json");
    let row = |time: u32| format!("{time},{}\n", -(TAU * f64::from(time) / 1000.0).cos());
    let keys = json!({ "period_ms": 1000, "climbing_inverted": true, "climbing_delay_ms": 250 });
    let sampled = measures_of((0..1000).map(row).collect::<String>(), keys);
    for name in ["granule_spikes", "olive_spikes", "last_mean_weight"] {
        assert_eq!(sampled[name], sine[name], "{name}");
    }
}

#[test]
fn the_run_folder_repeats_the_run_without_the_original() {
    let scratch = Scratch::new();
    write_waveform(&scratch, CLEAN, json!({}));
    let first = measures(&scratch, "mine.json");
    fs::remove_file(scratch.path("head.csv")).unwrap();
    fs::rename(scratch.path("out"), scratch.path("moved")).unwrap();
    assert_eq!(measures(&scratch, "moved/scenario.json"), first);
}

#[test]
fn faults_name_the_line() {
    let cases = [
        ("t,v\n0,1\n100,NaN\n200,1", json!({}), "line 3"),
        ("t,v\n0,1\n100,\n200,2", json!({}), "line 3: a gap"),
        ("t,v\n0,1\n100,2\n200,", json!({}), "line 4: a gap"),
        ("t,v\n0,1\n10,2\n20,3\n\n900,1", json!({}), "line 6: a gap of 880 ms"),
        ("t,v\n0,1\n10,2\n20,3", json!({ "period_ms": 500 }), "line 4: a gap"),
        ("t,v\n0,1\n200,2\n100,1", json!({}), "line 4: time stands still or runs backwards"),
        ("t,v\n0,1\n0.5,2\n1,1", json!({}), "line 3: these times may be seconds"),
        ("t,a,b\n0,1,1\n100,2,2", json!({}), "`mossy_column`"),
        ("t,v\n0,1\n100,1", json!({}), "never changes"),
        ("t,v\n0,1\n100,-2", json!({ "values": "hz" }), "line 3: -2 is no rate"),
        ("t (s),v\n0,1\n2000,2", json!({}), "line 3: the times span 2000000 ms"),
        ("t,v\n0,1", json!({}), "two rows"),
    ];
    let scratch = Scratch::new();
    for (contents, keys, phrase) in cases {
        write_waveform(&scratch, contents, keys);
        let phrases = ["phases.train.stimulus.file", "head.csv", phrase];
        scratch.refuse("run mine.json --out out", &phrases);
    }
}
