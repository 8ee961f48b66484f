//! Loading scenarios: `extends`, `--set`, saved forms and faults.

use crate::support::Scratch;

#[test]
fn layers_apply_in_order_over_the_defaults() {
    let scratch = Scratch::new();
    scratch.write("lab/base.json", r#"{"extends": "okr", "seed": 5, "network": {"grid": [8, 8]}}"#);
    scratch.write("lab/mine.json", r#"{"extends": "base.json", "network": {"wiring_seed": 4}}"#);
    let shown = scratch.succeed("show lab/mine.json --set network.grid.1=1e1 --seed 9").json();
    assert_eq!(shown["name"], "mine");
    assert_eq!(shown["seed"], 9);
    assert_eq!(shown["network"]["grid"], serde_json::json!([8, 10]));
    assert_eq!(shown["network"]["wiring_seed"], 4);
    assert_eq!(shown["network"]["cells"]["golgi"]["threshold_mv"], -52.0);
}

#[test]
fn a_key_can_be_set_inside_a_default_that_the_file_leaves_out() {
    let scratch = Scratch::new();
    scratch.write("bare.json", r#"{"phases": [{"name": "probe"}]}"#);
    let shown = scratch.succeed("show bare.json --set phases.probe.stimulus.period_ms=500").json();
    assert_eq!(shown["phases"][0]["stimulus"]["kind"], "sine");
    assert_eq!(shown["phases"][0]["stimulus"]["period_ms"], 500);
}

#[test]
fn every_shown_scenario_loads_as_itself() {
    let scratch = Scratch::new();
    for line in scratch.succeed("list").stdout.lines() {
        let name = line.split(' ').next().unwrap();
        let shown = scratch.succeed(&format!("show {name}")).stdout;
        scratch.write("copy.json", &shown);
        assert_eq!(scratch.succeed("show copy.json").stdout, shown, "{name}");
    }
}

#[test]
fn a_file_saved_on_windows_reads_as_the_clean_one() {
    let scratch = Scratch::new();
    let clean = "{\n\"extends\": \"okr\",\n\"name\": \"µ\"\n}\n";
    scratch.write("clean.json", clean);
    let saved = format!("\u{feff}{}", clean.replace('\n', "\r\n"));
    scratch
        .write("saved.json", saved.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>());
    assert_eq!(
        scratch.succeed("show saved.json").stdout,
        scratch.succeed("show clean.json").stdout
    );
}

#[test]
fn faults_name_the_file_the_key_and_the_cure() {
    let cases: [(&str, &[&str]); 11] = [
        (r#"{"netwrok": {}}"#, &["netwrok", "did you mean `network`"]),
        (r#"{"network": {"cells_per_cluster": "many"}}"#, &["network.cells_per_cluster", "whole"]),
        (r#"{"network": {"cells_per_cluster": 0}}"#, &["network.cells_per_cluster", "at least 1"]),
        (r#"{"network": {"grid": [32]}}"#, &["network.grid", "length 2"]),
        (r#"{"network": {"grid": [4096, 4096], "cells_per_cluster": 200}}"#, &["network.grid"]),
        (r#"{"network": {"weights": {"input_to_olive": NaN}}}"#, &["input_to_olive", "no NaN"]),
        (r#"{"network": {"weights": {"input_to_olive": -1}}}"#, &["input_to_olive", "at least 0"]),
        (r#"{"network": {"weights": {"input_to_olive": 1e99}}}"#, &["input_to_olive", "too large"]),
        (r#"{"seed": 1, "seed": 2}"#, &["`seed` is given twice"]),
        (r#"{"format": 99}"#, &["format", "upgrade"]),
        (r#"{"model": "netwrk"}"#, &["model", "did you mean `network`"]),
    ];
    let scratch = Scratch::new();
    for (text, phrases) in cases {
        scratch.write("bad.json", text);
        scratch.refuse("run bad.json --out out", &[&["bad.json"], phrases].concat());
    }
}

#[test]
fn a_parents_fault_is_blamed_on_the_parent() {
    let scratch = Scratch::new();
    scratch.write("parent.json", r#"{"seed": -1}"#);
    scratch.write("child.json", r#"{"extends": "parent.json"}"#);
    scratch.refuse("run child.json", &["parent.json: seed"]);
}

#[test]
fn an_extends_loop_is_refused() {
    let scratch = Scratch::new();
    scratch.write("a.json", r#"{"extends": "b.json"}"#);
    scratch.write("b.json", r#"{"extends": "./a.json"}"#);
    scratch.refuse("run a.json", &["extends", "loop", "a.json -> b.json"]);
}

#[test]
fn faulty_overrides_and_names_are_refused() {
    let scratch = Scratch::new();
    scratch.refuse("run okr --set seed", &["KEY=VALUE"]);
    scratch.refuse("run okr --set network.weights.input_to_olive=NaN", &["--set", "a number"]);
    scratch.refuse("run okr --set seed.x=1", &["seed.x"]);
    scratch.refuse("run orkk", &["`orkk` is neither a file nor a built-in"]);
}
