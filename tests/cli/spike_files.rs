//! What both models do with a user's spikes, beyond reading them.

use std::fs;

use serde_json::json;

use crate::support::Scratch;

const REBOUND: &str = "rebound-recorded --set input.kind=file";
const SMALL_RUN: &str = "run okr --backend cpu --threads 1 --out run --set network.grid=[4,4] \
                         --set network.cells_per_cluster=5 --set phases.train.cycles=1";

/// Two cells, with 21 spikes from 100 to 1100 ms between them.
fn nest_file(time_column: &str, per_ms: u32) -> String {
    let rows = (0..21).map(|n| format!("{}\t{}\n", 7 + n % 2, (100 + 50 * n) * per_ms));
    format!("# NEST\nsender\t{time_column}\n{}", String::from_iter(rows))
}

#[test]
fn the_terminal_and_the_report_say_what_was_read() {
    let scratch = Scratch::new();
    scratch.write("<b>.dat", nest_file("time_ms", 1));
    let command =
        format!("run {REBOUND} --set input.file=<b>.dat --set input.cells=[7,8,9] --out out");
    let told = scratch.succeed(&command).stderr;
    let report = fs::read_to_string(scratch.path("out/report.html")).unwrap();
    for phrase in
        ["3 cells, 21 spikes over 1 s, mean rate 7 Hz a cell, times in ms", "(9) are not in"]
    {
        assert_eq!(told.matches(phrase).count(), 1, "{told}");
        assert!(report.contains(phrase), "{phrase}");
    }
    assert!(report.contains("from &lt;b&gt;.dat"));

    fs::remove_file(scratch.path("<b>.dat")).unwrap();
    scratch.succeed("run out/scenario.json --out again");
    assert_eq!(
        scratch.json("again/summary.json")["inputs"],
        scratch.json("out/summary.json")["inputs"]
    );
}

#[test]
fn the_recorded_rate_is_a_cells() {
    let scratch = Scratch::new();
    scratch.write("s.dat", nest_file("time_ms", 1));
    let found =
        scratch.measures(&format!("{REBOUND} --set input.path=s.dat --set input.column=time_ms"));
    // The last spike ends the recording.
    assert_eq!(found["recorded_baseline_hz"], 10.0);
}

#[test]
fn a_common_rate_serves_only_the_file_that_counts_steps() {
    let scratch = Scratch::new();
    scratch.write("v.csv", "time_ms\n310\n720\n");
    scratch.write("ms.dat", nest_file("time_ms", 1));
    scratch.write("steps.dat", nest_file("time_step", 10));
    let command = "istdp-trains --set trains.vestibular.file=v.csv --set trains.purkinje.file";
    scratch.refuse(&format!("run {command}=steps.dat"), &["steps.dat", "trains.sample_rate_hz"]);
    let expected = scratch.measures(&format!("{command}=ms.dat"));
    for key in ["trains", "trains.purkinje"] {
        let found =
            scratch.measures(&format!("{command}=steps.dat --set {key}.sample_rate_hz=1e4"));
        assert_eq!(found, expected);
    }
}

#[test]
fn an_unfinished_run_is_refused_or_flagged() {
    let scratch = Scratch::new();
    scratch.succeed(SMALL_RUN);
    let set_status = |status| {
        let mut summary = scratch.json("run/summary.json");
        summary["status"] = json!(status);
        scratch.write("run/summary.json", summary.to_string());
    };
    for path in ["run", "run/spikes.h5"] {
        let command = format!("run {REBOUND} --set input.path={path} --force --out out");
        set_status("running");
        scratch.refuse(&command, &["unfinished", "flocculus resume"]);
        set_status("stopped");
        assert!(scratch.succeed(&command).stderr.contains("unfinished"));
        set_status("done");
        assert!(!scratch.succeed(&command).stderr.contains("unfinished"));
    }
}

/// A pipe gives its contents only once.
#[cfg(unix)]
#[test]
fn a_file_is_read_once() {
    use std::io::Write;
    use std::process::Stdio;

    let scratch = Scratch::new();
    let fed = |arguments: &str, contents: &str| {
        let mut command = scratch.command(&format!("run {arguments} --out out --force"));
        let child = command.stdin(Stdio::piped()).stdout(Stdio::null()).stderr(Stdio::null());
        let mut child = child.spawn().unwrap();
        child.stdin.take().unwrap().write_all(contents.as_bytes()).unwrap();
        assert!(child.wait().unwrap().success(), "{arguments}");
        scratch.json("out/summary.json")
    };
    let both = "istdp-trains --set trains.file=/dev/stdin --set trains.vestibular.cells=[7] \
                --set trains.purkinje.cells=[8]";
    let one = format!("{REBOUND} --set input.path=/dev/stdin");
    for (arguments, measure) in [(both, "purkinje_spikes"), (&one, "recorded_baseline_hz")] {
        assert_eq!(fed(arguments, &nest_file("time_ms", 1))["measures"][measure], 10.0);
    }
    let phase = json!({ "cycles": 1, "stimulus": { "kind": "waveform", "file": "/dev/stdin" } });
    let network = json!({ "grid": [4, 4], "cells_per_cluster": 5 });
    scratch
        .write("twice.json", json!({ "network": network, "phases": [phase, phase] }).to_string());
    let summary = fed("twice.json --backend cpu --threads 1", "t,v\n0,0\n50,1\n100,0\n");
    assert_eq!(summary["inputs"].as_array().unwrap().len(), 1);
}
