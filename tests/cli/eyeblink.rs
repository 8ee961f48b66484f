//! Eye-blink conditioning of the network at any timing, and what its report says of it.

use serde_json::{Value, json};

use crate::support::Scratch;

/// The summary of 20 trials of training, with untrained trials to compare them with.
fn trained(scratch: &Scratch, ltd: f64, mut stimulus: Value) -> Value {
    stimulus["kind"] = "eyeblink".into();
    let phase = json!({ "name": "train", "cycles": 20, "control": true, "stimulus": stimulus });
    let network = json!({ "grid": [8, 10], "cells_per_cluster": 7 });
    let scenario = json!({ "network": network, "plasticity": { "ltd": ltd }, "phases": [phase] });
    scratch.write("mine.json", scenario.to_string());
    scratch.succeed("run mine.json --out out --force --backend cpu --threads 1");
    scratch.json("out/summary.json")
}

#[test]
fn the_report_claims_a_response_only_if_one_was_learned() {
    let scratch = Scratch::new();
    for (ltd, is_learned) in [(0.1, true), (0.0, false)] {
        let summary = trained(&scratch, ltd, json!({}));
        let page = std::fs::read_to_string(scratch.path("out/report.html")).unwrap();
        assert_eq!(page.contains("in a dip"), is_learned);
        assert_eq!(page.contains("no learned response"), !is_learned);
        assert_eq!(summary["measures"]["response_depth_hz"].as_f64().unwrap() > 20.0, is_learned);
    }
}

#[test]
fn the_pause_of_a_brief_cs_is_sought_beyond_it() {
    let stimulus = json!({ "cs_duration_ms": 20, "isi_ms": 300 });
    let measures = &trained(&Scratch::new(), 0.03, stimulus)["measures"];
    assert!(measures["pause_time_ms"].as_f64().unwrap() > 20.0, "{measures}");
    assert!(measures["pause_rate_hz"].as_f64() < measures["rate_before_cs_hz"].as_f64());
}

#[test]
fn a_backward_us_fires_the_olive_before_the_cs_and_changes_weights() {
    let scratch = Scratch::new();
    let summary = trained(&scratch, 0.03, json!({ "isi_ms": -200 }));
    assert!(summary["measures"]["last_min_weight"].as_f64().unwrap() < 0.95);
    let file = hdf5::File::open(scratch.path("out/results.h5")).unwrap();
    let times: Vec<f64> = file.dataset("tables/olive_raster/time_ms").unwrap().read_raw().unwrap();
    assert!(times.len() > 5 && times.iter().all(|t| (300.0..330.0).contains(t)), "{times:?}");

    let too_early = "run eyeblink --set phases.train.stimulus.isi_ms=-501";
    scratch.refuse(too_early, &["train.stimulus.isi_ms", "cs_onset_ms to 501"]);
}
