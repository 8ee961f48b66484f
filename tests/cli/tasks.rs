//! Channels, zones, kinds of trials, perturbations and the VOR, checked against the spikes.

use std::f64::consts::TAU;

use serde_json::{Value, json};

use crate::support::Scratch;

const SMALL: &str = "--set network.grid=[6,10] --set network.cells_per_cluster=7 --threads 1";

/// Runs on the CPU into `out`, and gives the summary.
fn run(scratch: &Scratch, scenario: &Value) -> Value {
    scratch.write("mine.json", scenario.to_string());
    scratch.succeed(&format!("run mine.json {SMALL} --backend cpu --out out --force"));
    scratch.json("out/summary.json")
}

/// The time and the cell of each spike.
fn spikes(scratch: &Scratch, population: &str) -> Vec<(usize, usize)> {
    let file = hdf5::File::open(scratch.path("out/spikes.h5")).unwrap();
    let read = |name| -> Vec<f64> {
        file.dataset(&format!("spikes/{population}/{name}")).unwrap().read_raw().unwrap()
    };
    let pairs = read("timestamps").into_iter().zip(read("node_ids"));
    pairs.map(|(time, cell)| (time as usize, cell as usize)).collect()
}

fn column(scratch: &Scratch, path: &str) -> Vec<f64> {
    let file = hdf5::File::open(scratch.path("out/results.h5")).unwrap();
    file.dataset(&format!("tables/{path}")).unwrap().read_raw().unwrap()
}

fn measure(summary: &Value, name: &str) -> f64 {
    summary["measures"][name].as_f64().expect(name)
}

/// Two zones and two channels, with random trials and perturbations of every kind.
fn busy_task() -> Value {
    let blink = json!({
        "kind": "eyeblink", "period_ms": 301, "cs_onset_ms": 50, "cs_duration_ms": 200, "isi_ms": 150
    });
    let rest = json!({ "kind": "rest" });
    json!({
        "network": {
            "channels": [{ "name": "tone", "share": 0.7 }, { "name": "light" }],
            "zones": [{ "name": "lid" }, { "name": "paw", "nucleus_channel": "light" }],
        },
        "plasticity": { "rule": "balanced", "nucleus": { "rule": "istdp" } },
        "record": { "mossy": { "cells": "all" } },
        "phases": [{
            "name": "train", "cycles": 12, "stimulus": blink, "trial_order": "random",
            "channels": { "light": { "kind": "rest", "background_hz": 0 } },
            "teaching": { "paw": rest },
            "perturb": [{ "target": "purkinje", "from_ms": 11, "to_ms": 40, "silence": true }],
            "trials": [
                { "name": "paired" },
                { "name": "lit", "us": false, "perturb": [
                    { "target": "climbing_fibres", "zone": "paw", "from_ms": 250, "to_ms": 255, "rate_hz": 1000 },
                    { "target": "nucleus", "from_ms": 60, "to_ms": 101, "current_pa": -3000 },
                ] },
            ],
        }],
    })
}

#[test]
fn each_zone_channel_kind_and_light_acts_where_and_when_it_is_told() {
    let scratch = Scratch::new();
    run(&scratch, &busy_task());
    let kinds = column(&scratch, "task_cycles/trial_kind");
    assert!(kinds.contains(&0.0) && kinds.contains(&1.0) && kinds.windows(2).any(|k| k[0] == k[1]));
    let in_trials = |population| {
        let spikes = spikes(&scratch, population).into_iter();
        Vec::from_iter(spikes.map(|(time, cell)| (kinds[time / 301] as usize, time % 301, cell)))
    };
    let olive = in_trials("olive");
    for zone in 0..2 {
        assert!(olive.iter().any(|spike| spike.2 == zone));
    }
    for spike in olive {
        assert!(matches!(spike, (0, 200..240, 0) | (1, 250..300, 1)), "{spike:?}");
    }
    let purkinje = in_trials("purkinje");
    assert!(purkinje.iter().all(|spike| !(11..40).contains(&spike.1)));
    assert!(purkinje.iter().any(|spike| spike.1 == 40));
    let nucleus = in_trials("nucleus");
    let fires = |kind| nucleus.iter().any(|spike| spike.0 == kind && (62..101).contains(&spike.1));
    assert!(fires(0) && !fires(1));
    assert!(in_trials("mossy").iter().all(|spike| spike.2 < 100));
    let learned = column(&scratch, "nucleus_weights/weight");
    assert!(learned[..100].iter().any(|&v| v != 1.0) && learned[100..] == [1.0; 100]);

    let mut reseeded = busy_task();
    reseeded["seed"] = 77.into();
    run(&scratch, &reseeded);
    assert_ne!(column(&scratch, "task_cycles/trial_kind"), kinds);
}

#[test]
fn tasks_give_the_same_spikes_on_both_engines_and_however_they_are_cut() {
    let scratch = Scratch::new();
    let keys = json!({ "kind": "vor", "period_ms": 333, "resting_hz": 20, "slip_hz": 30 });
    let vor = json!({
        "extends": "vor",
        "phases": [{ "cycles": 4, "control": true, "average_cycles": 2, "stimulus": keys }],
    });
    for scenario in [busy_task(), vor] {
        let whole = run(&scratch, &scenario);
        assert_eq!(whole["arithmetic"], "integer");
        for flags in ["--backend gpu", "--backend cpu --set checkpoint.interval_s=0.002"] {
            scratch.succeed(&format!("run mine.json {SMALL} {flags} --out out --force"));
            let other = scratch.json("out/summary.json");
            for key in ["spike_checksum", "measures"] {
                assert_eq!(other[key], whole[key], "{flags}");
            }
        }
    }
}

#[test]
fn the_eye_follows_the_nuclei_and_its_slip_reaches_the_olives_after_the_delay() {
    let (scratch, period) = (Scratch::new(), 450);
    let keys = json!({
        "kind": "vor", "period_ms": period, "target_gain": 3, "resting_hz": 200, "slip_hz": 1000
    });
    let summary = run(
        &scratch,
        &json!({ "extends": "vor", "phases": [{ "learn": false, "stimulus": keys }] }),
    );
    let mut push = vec![0.0; 10 * period];
    spikes(&scratch, "nucleus").iter().for_each(|&(time, zone)| push[time] += [1.0, -1.0][zone]);
    let (decay, angle) = ((-1.0_f64 / 20.0).exp(), |time| TAU * time as f64 / period as f64);
    let eye = Vec::from_iter(push.iter().scan(0.0, |eye, push| {
        *eye = decay * *eye + (1.0 - decay) * 1000.0 * push / 42.0;
        Some(*eye)
    }));
    let part = |wave: fn(f64) -> f64| {
        let products = eye.iter().enumerate().map(|(time, eye)| -eye * wave(angle(time)));
        2.0 * products.sum::<f64>() / eye.len() as f64
    };
    let (cos, sin) = (part(f64::cos), part(f64::sin));
    assert!((measure(&summary, "eye_gain") - cos.hypot(sin)).abs() < 1e-9);
    assert!((measure(&summary, "eye_lag_deg") - sin.atan2(cos).to_degrees()).abs() < 1e-6);

    // An olive's input is silent wherever the slip of 100 ms before was against it.
    let olive = spikes(&scratch, "olive");
    assert!(olive.len() > 100);
    for (time, zone) in olive.into_iter().filter(|&(time, _)| time >= 140) {
        let slip = |time: usize| [1.0, -1.0][zone] * (-3.0 * angle(time).cos() - eye[time]);
        assert!((time - 140..=time - 100).any(|then| slip(then) > -0.2), "{time}, {zone}");
    }
}

#[test]
fn each_zones_nucleus_learns_from_its_own_olive() {
    let scratch = Scratch::new();
    let summary = run(
        &scratch,
        &json!({
            "network": { "zones": [{ "name": "deaf" }, { "name": "taught" }] },
            "plasticity": { "nucleus": { "rule": "climbing_fibre" } },
            "phases": [{
                "cycles": 3, "stimulus": { "kind": "sine", "climbing_peak_hz": 30 },
                "perturb": [{ "target": "climbing_fibres", "zone": "deaf", "silence": true }],
            }],
        }),
    );
    let of = |zone, name| measure(&summary, &format!("zone_{zone}_{name}"));
    assert_eq!([of("deaf", "olive_rate_hz"), of("deaf", "mean_weight")], [0.0, 1.0]);
    assert!(of("taught", "mean_weight") < 1.0);
    assert!(of("deaf", "mean_nucleus_weight") < 1.0 && of("taught", "mean_nucleus_weight") > 1.0);

    let again = format!("run mine.json {SMALL} --set start_from=out --out next");
    let channels = r#"--set 'network.channels=[{"name":"a"},{"name":"b"}]'"#;
    scratch.refuse(&format!("{again} {channels}"), &["network.channels", "same shares"]);
    scratch.succeed(&format!("{again} --set phases.0.learn=false"));
    let next = scratch.json("next/summary.json");
    assert_eq!(measure(&next, "zone_taught_mean_weight"), of("taught", "mean_weight"));
}

#[test]
fn a_faulty_task_is_refused_with_its_key_and_cure() {
    let scratch = Scratch::new();
    let light = |keys| format!(r#"phases.train.perturb=[{{"target":{keys}}}]"#);
    let cases: [(String, [&str; 2]); 13] = [
        ("network.channels.0.name=left".into(), ["network.channels.2.name", "twice"]),
        ("network.zones.0.name=a/b".into(), ["network.zones.0.name", "underscores"]),
        ("network.zones.pull.nucleus_channel=lfet".into(), ["pull.nucleus_channel", "`left`"]),
        ("network.channels.0.share=1".into(), ["network.channels", "leaves nothing"]),
        (
            r#"network.channels=[{"name":"left","share":0.5},{"name":"right","share":0.4}]"#.into(),
            ["0.9", "add up to 1"],
        ),
        ("network.zones=[]".into(), ["train.stimulus.kind", "two zones"]),
        (r#"phases.train.teaching={"puhs":{"kind":"rest"}}"#.into(), ["teaching.puhs", "`push`"]),
        (
            r#"phases.train.channels={"left":{"kind":"sine","period_ms":9}}"#.into(),
            ["channels.left.period_ms", "2000"],
        ),
        (light(r#""golgi","rate_hz":3"#), ["perturb.0.target", "current_pa"]),
        (light(r#""olive","zone":"push","silence":true"#), ["perturb.0.zone", "climbing_fibres"]),
        (light(r#""olive","to_ms":2001,"silence":true"#), ["perturb.0.to_ms", "2000"]),
        ("phases.train.closed_loop={}".into(), ["closed_loop", "single zone"]),
        ("rebound={}".into(), ["rebound", "single zone"]),
    ];
    for (setting, phrases) in cases {
        scratch.refuse(&format!("run vor --set '{setting}'"), &phrases);
    }
}
