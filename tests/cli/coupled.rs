//! The network joined to the other models: each gives what it gives alone, and none acts back.

use std::collections::BTreeMap;

use serde_json::{Value, json};

use crate::support::Scratch;

const SMALL: &str = "--threads 1 --set network.grid=[6,10] --set network.cells_per_cluster=7";

fn run(scratch: &Scratch, out: &str, backend: &str, scenario: &Value) -> BTreeMap<String, f64> {
    scratch.write("mine.json", scenario.to_string());
    scratch.succeed(&format!("run mine.json --out {out} --force --backend {backend} {SMALL}"));
    flocculus::Summary::read(&scratch.path(out)).unwrap().measures
}

fn column(scratch: &Scratch, run: &str, path: &str) -> Vec<f64> {
    let file = hdf5::File::open(scratch.path(&format!("{run}/results.h5"))).unwrap();
    file.dataset(&format!("tables/{path}")).unwrap().read_raw().unwrap()
}

fn times(scratch: &Scratch, run: &str, population: &str) -> Vec<f64> {
    let file = hdf5::File::open(scratch.path(run).join("spikes.h5")).unwrap();
    file.dataset(&format!("spikes/{population}/timestamps")).unwrap().read_raw().unwrap()
}

/// Four trials of training at an ISI of 300 ms, between two probes of six.
fn conditioning() -> Value {
    let probe = |name| {
        let stimulus = json!({ "kind": "eyeblink", "us": false });
        json!({ "name": name, "cycles": 6, "learn": false, "stimulus": stimulus })
    };
    let train = json!({ "kind": "eyeblink", "isi_ms": 300 });
    json!({
        "plasticity": { "ltd": 0.5 },
        "phases": [probe("before"), { "name": "train", "cycles": 4, "stimulus": train }, probe("after")],
    })
}

fn with(mut scenario: Value, key: &str, value: Value) -> Value {
    scenario[key] = value;
    scenario
}

#[test]
fn istdp_changes_each_weight_as_the_model_alone_does_on_the_recorded_trains() {
    let scratch = Scratch::new();
    for (backend, form) in
        [("cpu", "online_exact"), ("gpu", "online_exact"), ("cpu", "online_traces")]
    {
        let istdp = json!({ "form": form, "kernel": { "sigma1_ms": 20, "imbalance": 0.01 } });
        let scenario = json!({
            "plasticity": { "nucleus": { "rule": "istdp", "rate": 1e-4, "istdp": istdp } },
            "phases": [{ "cycles": 4, "stimulus": { "kind": "sine", "period_ms": 701 } }],
            "record": { "mossy": { "cells": "all" } },
        });
        run(&scratch, "net", backend, &scenario);
        // The sum over all pairs at once shares only the kernel with the online form.
        let alone = if form == "online_exact" { "spike" } else { form };
        scratch.measures(&format!(
            "istdp-trains --set trains.file=net/spikes.h5 --set trains.vestibular.population=mossy \
             --set form={alone} --set kernel.sigma1_ms=20 --set kernel.imbalance=0.01 \
             --set traces.step_ms=1 --set weight.learning_rate_s=1e-4"
        ));
        let coupled = column(&scratch, "net", "nucleus_weights/weight");
        let alone = column(&scratch, "out", "synapses/final_weight");
        assert_eq!((coupled.len(), alone.len()), (100, 100));
        assert!(coupled.iter().any(|weight| (weight - 1.0).abs() > 0.01));
        for (coupled, alone) in coupled.iter().zip(alone) {
            assert!((coupled - alone).abs() < 1e-12, "{backend} {form}: {coupled} for {alone}");
        }
    }
}

#[test]
fn the_transfer_is_the_weights_change_and_follows_the_kernel() {
    let scenario = json!({
        "plasticity": { "ltd": 0.05, "nucleus": { "rule": "istdp", "rate": 1e-5 } },
        "phases": [{ "cycles": 120, "stimulus": { "kind": "sine", "period_ms": 1000 } }],
    });
    let found = run(&Scratch::new(), "net", "cpu", &scenario);
    let change = found["last_mean_nucleus_weight"] - 1.0;
    assert!((found["transfer_per_min"] - change / 2.0).abs() < 1e-12);
    assert!((found["kernel_response"] - 0.908).abs() < 1e-3, "{found:?}");
    // The abrupt start costs D about 350, once.
    let start = 1e-5 * 350.0 / 2.0;
    let ratio = (found["transfer_per_min"] + start) / found["predicted_transfer_per_min"];
    assert!((ratio - 1.0).abs() < 0.1, "{ratio}");
}

#[test]
fn recall_is_what_the_rebound_model_alone_finds_in_the_spike_file() {
    let scratch = Scratch::new();
    let scenario = with(conditioning(), "rebound", json!({ "cell": { "g_t": 0.55 } }));
    let coupled = run(&scratch, "net", "cpu", &scenario);
    let alone = |first_trial: usize| {
        let onsets = Vec::from_iter((first_trial..first_trial + 6).map(|trial| 2000 * trial + 500));
        scratch.measures(&format!(
            "rebound-recorded --set input.kind=file --set input.path=net/spikes.h5 \
             --set 'input.cs_onsets_ms={onsets:?}' --set input.span_ms=[0,32000] \
             --set isi_ms=300 --set cell.g_t=0.55"
        ))
    };
    let (before, after) = (alone(0), alone(10));
    assert!(before["probability"] < after["probability"], "{before:?} {after:?}");
    assert_eq!(coupled["train_untrained_rebound_probability"], before["probability"]);
    assert_eq!(coupled["train_rebound_probability"], after["probability"]);
    assert_eq!(coupled["train_rebound_time_ms"], after["calcium_spike_time_ms"]);
}

#[test]
fn the_two_pauses_are_those_of_the_mglur_cell_alone_and_of_the_spike_file() {
    let scratch = Scratch::new();
    let mut scenario = with(conditioning(), "mglur", json!({ "trial_s": 1.5 }));
    scenario["phases"][1]["cycles"] = 20.into();
    let coupled = run(&scratch, "net", "cpu", &scenario);
    scratch.measures(
        "mglur-isi-curve --set isi_curve.isis_s=[0.3] --set isi_curve.reference_isi_s=0.3 \
         --set pairings=20 --set cs_s=1 --set trial_s=1.5",
    );
    for (measure, alone, scale) in [
        ("time_ms", "pause_time_s", 1000.0),
        ("depth_mv", "depth_mv", 1.0),
        ("width_ms", "pause_width_s", 1000.0),
    ] {
        let alone = column(&scratch, "out", &format!("isi_curve/{alone}"))[0];
        assert_eq!(coupled[&format!("train_mglur_pause_{measure}")], scale * alone);
    }

    // The network's pause, worked out again from the spikes of the two probes.
    let times_ms = times(&scratch, "net", "purkinje");
    let rate_hz = |first_trial: f64, at_ms: f64| {
        let in_probe = |t: &&f64| (first_trial..first_trial + 6.0).contains(&(**t / 2000.0));
        let near = times_ms.iter().filter(in_probe).filter(|&t| (t % 2000.0 - at_ms).abs() <= 25.0);
        near.count() as f64 / (3.0 * 6.0 * 0.051)
    };
    let fall_hz =
        |since_cs_ms: f64| rate_hz(0.0, 500.0 + since_cs_ms) - rate_hz(26.0, 500.0 + since_cs_ms);
    let depth_hz = coupled["train_network_pause_depth_hz"];
    assert!((fall_hz(coupled["train_network_pause_time_ms"]) - depth_hz).abs() < 1e-9);
    assert!((0..1000).all(|time_ms| fall_hz(time_ms.into()) < depth_hz + 1e-9));
}

#[test]
fn listeners_and_a_rule_that_does_not_learn_leave_the_network_as_it_was() {
    let scratch = Scratch::new();
    let plain = run(&scratch, "plain", "cpu", &conditioning());
    let mut scenario = with(with(conditioning(), "rebound", json!({})), "mglur", json!({}));
    scenario["plasticity"]["nucleus"] = json!({ "rule": "istdp", "rate": 0 });
    let joined = run(&scratch, "joined", "cpu", &scenario);
    assert!(plain.iter().all(|(name, value)| joined[name] == *value));
    for population in ["granule", "purkinje", "nucleus", "olive"] {
        let [plain, joined] = ["plain", "joined"].map(|run| times(&scratch, run, population));
        assert!(!plain.is_empty() && plain == joined, "{population}");
    }
}

#[test]
fn the_shares_are_the_last_probes_gains_and_only_a_plastic_nucleus_has_one() {
    let scratch = Scratch::new();
    let consolidation = |rule: &str| {
        scratch.measures(&format!(
            "okr-consolidation --backend cpu {SMALL} --set plasticity.nucleus.rule={rule} \
             --set plasticity.nucleus.rate=0.003 --set plasticity.ltd=0.03 \
             --set phases.sessions.repeat=2 --set phases.train.cycles=10 --set phases.gap.cycles=5 \
             --set phases.rest.cycles=30 --set phases.retention.repeat=1 \
             --set network.arithmetic=float"
        ))
    };
    assert!(consolidation("none")["retained_nuclear_share"].abs() < 0.15);
    let found = consolidation("purkinje");
    let (whole, nuclear) = (found["test_gain"], found["test_without_cortex_gain"]);
    assert!(nuclear > 1.3, "{nuclear}");
    assert!((found["retained_gain"] - whole).abs() < 1e-9);
    assert!((found["retained_nuclear_share"] - (nuclear - 1.0)).abs() < 1e-9);
    assert!((found["retained_cortical_share"] - (whole - nuclear)).abs() < 1e-9);
    assert!((found["trained_gain"] - found["probe_gain"]).abs() < 1e-9);
    // Probes start after 40, 75 and 125 cycles of 2 s: the gap comes between the sessions alone.
    assert_eq!(column(&scratch, "out", "shares/time_min"), [40.0, 75.0, 125.0].map(|n| n / 30.0));
}

#[test]
fn a_sweep_draws_the_shares_of_each_setting() {
    let scratch = Scratch::new();
    let short = [
        "baseline",
        "train",
        "probe",
        "probe_without_cortex",
        "gap",
        "rest",
        "test",
        "test_without_cortex",
    ]
    .map(|phase| format!("--set phases.{phase}.cycles=1"));
    scratch.succeed(&format!(
        "sweep okr-consolidation --out rules --backend cpu {SMALL} {} --seeds 2 \
         --vary plasticity.nucleus.rule=purkinje,hebbian",
        short.join(" ")
    ));
    let page = std::fs::read_to_string(scratch.path("rules/report.html")).unwrap();
    for text in ["Where the memory resides", "nucleus.rule=hebbian", "nuclear_share_sd"] {
        assert!(page.contains(text), "{text}");
    }
}

#[test]
fn faulty_couplings_are_refused_by_their_key() {
    let scratch = Scratch::new();
    for (arguments, phrases) in [
        ("okr --set rebound={}", &["rebound", "eyeblink"][..]),
        ("eyeblink --set rebound.cell.g_tt=1", &["rebound.cell.g_tt", "g_t"]),
        ("eyeblink --set rebound.step_ms=1", &["rebound.step_ms", "too large"]),
        ("eyeblink-recall --set phases.isi_50.stimulus.cs_onset_ms=0", &["isi_50", "200"]),
        ("timing-theories --set mglur.trial_s=0.5", &["mglur.trial_s", "0.75"]),
        ("timing-theories --set mglur.step_s=0.01", &["mglur.step_s"]),
        ("timing-theories --set phases.isi_50.cycles=200000", &["mglur", "100000"]),
        (
            "okr-istdp --set plasticity.nucleus.istdp.kernel.sigma1_ms=400",
            &["istdp.kernel.sigma1_ms"],
        ),
        ("okr-istdp --set plasticity.nucleus.istdp.kernel.sigma2_ms=9000", &["sigma2_ms", "limit"]),
    ] {
        scratch.refuse(&format!("run {arguments}"), phrases);
    }
}
