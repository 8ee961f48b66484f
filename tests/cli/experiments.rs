//! Experiments on the network: phases, stimuli and measures, on small grids.

use serde_json::{Value, json};

use crate::support::Scratch;

const SMALL: &str =
    "--backend cpu --threads 1 --set network.grid=[6,10] --set network.cells_per_cluster=7";

/// The summary of a run of these keys.
fn summary_of(scratch: &Scratch, scenario: Value) -> Value {
    scratch.write("mine.json", scenario.to_string());
    scratch.succeed(&format!("run mine.json --out out --force {SMALL}"));
    scratch.json("out/summary.json")
}

fn run_phases(phases: Value) -> Value {
    summary_of(&Scratch::new(), json!({ "phases": phases }))
}

#[track_caller]
fn measure(summary: &Value, name: &str) -> f64 {
    summary["measures"][name].as_f64().unwrap_or_else(|| panic!("no {name} in {summary:#}"))
}

#[track_caller]
fn assert_missing(summary: &Value, name: &str, reason: &str) {
    assert!(summary["measures"][name].is_null());
    let given = summary["missing_measures"][name].as_str().unwrap_or_default();
    assert!(given.contains(reason), "{name}: {given}");
}

#[test]
fn every_built_in_network_scenario_runs() {
    let scratch = Scratch::new();
    for line in scratch.succeed("list").stdout.lines() {
        let mut scenario =
            scratch.succeed(&format!("show {}", line.split(' ').next().unwrap())).json();
        if scenario["model"] == "network" {
            shorten(&mut scenario["phases"]);
            let summary = summary_of(&scratch, scenario);
            assert!(measure(&summary, "last_purkinje_rate_hz") > 0.0, "{line}");
            assert!(!summary["headline"].as_str().unwrap().contains("NaN"), "{line}");
        }
    }
}

fn shorten(phases: &mut Value) {
    for entry in phases.as_array_mut().unwrap() {
        if entry["phases"].is_array() {
            entry["repeat"] = 2.into();
            shorten(&mut entry["between"]);
            shorten(&mut entry["phases"]);
        } else {
            entry["cycles"] = 2.into();
        }
    }
}

#[test]
fn teaching_in_phase_raises_the_gain_most() {
    let gains = [0.0, 90.0, 180.0].map(|phase_deg| {
        let stimulus = json!({ "kind": "sine", "climbing_phase_deg": phase_deg });
        let phases = json!([{ "cycles": 40, "control": true, "stimulus": stimulus }]);
        let scenario = json!({ "plasticity": { "ltd": 0.03 }, "phases": phases });
        let summary = summary_of(&Scratch::new(), scenario);
        let lag = measure(&summary, "first_olive_phase_deg");
        assert!((lag - phase_deg).abs() < 45.0, "{phase_deg}: {lag}");
        measure(&summary, "gain")
    });
    assert!(gains[0] > 1.15 && gains[0] > gains[2] + 0.15, "{gains:?}");
}

#[test]
fn in_closed_loop_the_gain_moves_towards_its_target() {
    let gain = |target: f64| {
        let phases = json!([{ "cycles": 40, "closed_loop": { "target_gain": target } }]);
        let scenario = json!({ "plasticity": { "ltd": 0.02 }, "phases": phases });
        measure(&summary_of(&Scratch::new(), scenario), "gain")
    };
    let (up, down) = (gain(1.5), gain(0.5));
    assert!(up > 1.1 && down < 0.95, "{up}, {down}");
}

#[test]
fn manipulations_last_for_their_phase_alone() {
    let summary = run_phases(json!([
        { "name": "before", "cycles": 3, "learn": false },
        { "name": "Block", "cycles": 3, "learn": false, "block": ["basket_to_purkinje"] },
        { "name": "half", "cycles": 3, "learn": false, "scale": { "basket_to_purkinje": 0.5 } },
        { "name": "lesion", "cycles": 3, "learn": false, "silence": ["purkinje"] },
        { "name": "last", "cycles": 3, "learn": false },
    ]));
    let rate = |phase: &str| measure(&summary, &format!("{phase}_purkinje_rate_hz"));
    assert!(rate("block") > rate("half") + 10.0 && rate("half") > rate("before") + 10.0);
    assert_eq!(rate("lesion"), 0.0);
    assert_missing(&summary, "lesion_purkinje_phase_deg", "no purkinje cell fired");
    assert!((rate("phase_last") - rate("before")).abs() < 5.0);
    assert_eq!(measure(&summary, "phase_last_mean_weight"), 1.0);
}

#[test]
fn a_block_runs_as_its_phases_written_out() {
    let phase = |name: &str, kind: &str| json!({ "name": name, "cycles": 2, "stimulus": { "kind": kind, "period_ms": 501 } });
    let inner = json!({ "repeat": 2, "phases": [phase("a", "sine")] });
    let blocks = run_phases(json!([{ "repeat": 2, "phases": [inner, phase("b", "rest")] }]));
    let kinds = ["sine", "sine", "rest", "sine", "sine", "rest"];
    let written = run_phases(kinds.iter().map(|kind| phase("", kind)).collect());
    assert_eq!(measure(&blocks, "b_mean_weight"), measure(&written, "phase_6_mean_weight"));
    assert_eq!(measure(&blocks, "nucleus_spikes"), measure(&written, "nucleus_spikes"));
}

#[test]
fn each_sine_of_a_sum_has_its_own_gain() {
    let components = json!([{ "frequency_hz": 0.333 }, { "frequency_hz": 1, "amplitude": 2 }]);
    let stimulus = json!({ "kind": "sum_of_sines", "period_ms": 3000, "components": components });
    let summary = run_phases(json!([{ "control": true, "learn": false, "stimulus": stimulus }]));
    assert_eq!(measure(&summary, "gain"), measure(&summary, "gain_at_1_hz"));
    assert!((measure(&summary, "gain_at_0_3333_hz") - 1.0).abs() < 0.3);
    // Two thirds of the swing that a single sine gives.
    assert!((measure(&summary, "last_nucleus_modulation_hz") - 14.0).abs() < 3.0);
}

#[test]
fn an_undefined_gain_is_missing_with_its_reason() {
    let sine = |key: &str, value: u32| json!({ "kind": "sine", key: value });
    let phases = json!([
        { "name": "mute", "cycles": 1, "stimulus": sine("period_ms", 900), "silence": ["nucleus"], "learn": false },
        { "name": "train", "cycles": 3, "stimulus": sine("climbing_peak_hz", 30) },
        { "name": "flat", "cycles": 1, "stimulus": sine("mossy_peak_hz", 0) },
        { "name": "novel", "cycles": 1, "stimulus": sine("period_ms", 700) },
    ]);
    let scenario = json!({ "network": { "arithmetic": "float" }, "phases": phases });
    let summary = summary_of(&Scratch::new(), scenario);
    assert_missing(&summary, "mute_gain", "untrained nucleus has no modulation");
    assert_missing(&summary, "flat_gain", "no sinusoidal modulation");
    assert_missing(&summary, "novel_gain", "`control`");
    assert_eq!(measure(&summary, "train_gain"), 1.0);
}

#[test]
fn the_shortest_cycles_on_the_smallest_network_give_a_report() {
    let scratch = Scratch::new();
    for (period, cycles) in [(1, 1), (2, 30), (3, 2), (7, 12), (201, 1)] {
        let phase =
            |stimulus| json!({ "cycles": cycles, "granular_code": true, "stimulus": stimulus });
        let blink = json!({ "kind": "eyeblink", "period_ms": period, "cs_onset_ms": 0, "cs_duration_ms": 1, "isi_ms": 0 });
        let [sine, rest] =
            ["sine", "rest"].map(|kind| json!({ "kind": kind, "period_ms": period }));
        for phases in [[&sine, &rest, &blink], [&blink, &rest, &sine]] {
            let network = json!({ "grid": [2, 2], "cells_per_cluster": 1 });
            let scenario = json!({ "network": network, "phases": phases.map(phase) });
            scratch.write("tiny.json", scenario.to_string());
            let outcome = scratch.succeed("run tiny.json --out out --force --backend cpu");
            assert!(!outcome.stdout.contains("NaN") && scratch.path("out/report.html").exists());
        }
    }
}

#[test]
fn faulty_phases_are_refused_by_key() {
    let stimulus = |keys: Value| json!({ "name": "a", "stimulus": keys });
    let endless = json!({ "repeat": 10_000_000, "phases": [{ "name": "a" }] });
    let cases: [(Value, &[&str]); 12] = [
        (json!({ "name": "a", "cycles": 0 }), &["phases.a.cycles", "at least 1"]),
        (
            json!({ "name": "a", "block": ["basket_to_purkinge"] }),
            &["phases.a.block", "did you mean `basket_to_purkinje`"],
        ),
        (
            json!({ "name": "a", "scale": { "input_to_olive": 1e300 } }),
            &["phases.a.scale", "too large"],
        ),
        (
            json!({ "name": "a", "without_learning": ["cortex"] }),
            &["phases.a.without_learning", "`learn`"],
        ),
        (
            json!({ "repeat": 2, "phases": [{ "name": "a b" }, { "name": "A-b" }] }),
            &["`a_b`", "rename"],
        ),
        (json!({ "repeat": 10_000_000, "phases": [endless] }), &["a.cycles", "at most 10000000"]),
        (json!({ "closed_loop": {}, "stimulus": { "kind": "rest" } }), &["phases.0.closed_loop"]),
        (
            stimulus(json!({ "kind": "sine", "period_ms": 0 })),
            &["a.stimulus.period_ms", "at least 1"],
        ),
        (stimulus(json!({ "kind": "sine", "mossy_peak_hz": -1 })), &["a.stimulus.mossy_peak_hz"]),
        (
            stimulus(json!({ "kind": "eyeblink", "isi_ms": 1500 })),
            &["a.stimulus.isi_ms", "period_ms"],
        ),
        (
            stimulus(json!({ "kind": "eyeblink", "period_ms": 1000 })),
            &["a.stimulus.cs_duration_ms"],
        ),
        (
            stimulus(json!({ "kind": "sum_of_sines", "period_ms": 1000 })),
            &["components.0.frequency_hz", "multiple of 1 Hz"],
        ),
    ];
    let scratch = Scratch::new();
    for (entry, phrases) in cases {
        scratch.write("bad.json", json!({ "phases": [entry] }).to_string());
        scratch.refuse("run bad.json --out out", &[&["bad.json"], phrases].concat());
    }
}
