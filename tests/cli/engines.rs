//! Choosing an engine, and the commands about devices.

use serde_json::Value;

use crate::support::{Outcome, Scratch};

const TINY: &str = "--set network.grid=[6,10] --set network.cells_per_cluster=37 \
    --set phases.train.cycles=3 --set phases.train.stimulus.period_ms=333";

fn on_both_engines(keys: &str) -> [Value; 2] {
    let scratch = Scratch::new();
    ["cpu", "gpu"].map(|backend| {
        let outcome = scratch
            .succeed(&format!("run okr {TINY} {keys} --backend {backend} --out out-{backend}"));
        assert!(outcome.stderr.contains(&format!("the {backend} engine")), "{}", outcome.stderr);
        assert!(!outcome.stderr.contains("error"), "{}", outcome.stderr);
        let summary = scratch.json(&format!("out-{backend}/summary.json"));
        assert_eq!(summary["backend"], backend);
        summary
    })
}

#[test]
fn in_floats_an_odd_network_runs_on_both_engines_at_like_rates() {
    let rates = on_both_engines("--set network.arithmetic=float")
        .map(|summary| summary["measures"]["first_granule_rate_hz"].as_f64().unwrap());
    assert!(rates[0] > 1.0 && (rates[1] / rates[0] - 1.0).abs() < 0.1, "{rates:?}");
}

#[test]
fn in_integers_both_engines_give_the_same_spikes_and_measures() {
    let keys = "--set phases.train.closed_loop={} --set phases.train.granular_code=true \
        --set plasticity.nucleus.rule=istdp";
    let [cpu, gpu] = on_both_engines(keys);
    assert!(cpu["arithmetic"] == "integer" && cpu["spike_checksum"].is_string());
    assert_eq!(
        [&cpu["spike_checksum"], &cpu["measures"]],
        [&gpu["spike_checksum"], &gpu["measures"]]
    );
}

#[test]
fn a_short_okr_has_its_pinned_checksum_whatever_is_recorded() {
    let scratch = Scratch::new();
    scratch.succeed(
        "run okr --set phases.train.cycles=2 --set record.granule.cells=7 --backend cpu --out out",
    );
    assert_eq!(scratch.json("out/summary.json")["spike_checksum"], "3edd6a659e3df7cb");
}

#[test]
fn auto_takes_floats_and_names_the_key_where_integer_refuses() {
    let (scratch, key) = (Scratch::new(), "network.synapses.mossy_to_granule.tau_ms");
    let run = format!("run okr {TINY} --set {key}=[1.2,9000]");
    scratch.refuse(&format!("{run} --set network.arithmetic=integer"), &[key, "auto or float"]);
    let said = scratch.succeed(&format!("{run} --out out")).stderr;
    assert!(said.contains(key) && said.contains("running in floats"), "{said}");
    assert_eq!(scratch.json("out/summary.json")["arithmetic"], "float");
    assert_eq!(scratch.json("out/scenario.json")["network"]["arithmetic"], "float");
}

#[test]
fn format_1_runs_in_floats_unless_it_sets_the_key() {
    let scratch = Scratch::new();
    for (keys, expected) in [
        (r#""format": 1"#, "float"),
        (r#""format": 1, "network": { "arithmetic": "auto" }"#, "auto"),
        (r#""seed": 1"#, "auto"),
    ] {
        scratch.write("parent.json", format!(r#"{{ "extends": "okr", {keys} }}"#));
        scratch.write("child.json", r#"{ "extends": "parent.json" }"#);
        assert_eq!(
            scratch.succeed("show child.json").json()["network"]["arithmetic"],
            expected,
            "{keys}"
        );
    }
}

#[test]
fn start_from_takes_a_run_of_either_arithmetic() {
    let scratch = Scratch::new();
    let mut weights = Vec::new();
    for (number, arithmetic) in ["integer", "float", "integer"].into_iter().enumerate() {
        let source = number
            .checked_sub(1)
            .map_or(String::new(), |last| format!("--set start_from=run{last}"));
        let keys = format!(
            "--set network.arithmetic={arithmetic} --set phases.train.stimulus.climbing_peak_hz=30"
        );
        scratch.succeed(&format!("run okr {TINY} {keys} {source} --out run{number}"));
        let summary = scratch.json(&format!("run{number}/summary.json"));
        weights.push(summary["measures"]["last_mean_weight"].as_f64().unwrap());
    }
    assert!(weights.is_sorted_by(|a, b| a > b), "{weights:?}");
}

#[test]
fn without_an_adapter_gpu_says_how_to_get_one_and_auto_takes_the_cpu() {
    let scratch = Scratch::new();
    let run = |flags: &str| {
        let mut command = scratch.command(&format!("run okr {TINY} --out out {flags}"));
        Outcome::of(
            command.env("VK_ICD_FILENAMES", "none.json").env("VK_DRIVER_FILES", "none.json"),
        )
    };
    let refused = run("--backend gpu");
    assert!(
        refused.status == 2 && refused.stderr.contains("mesa-vulkan-drivers"),
        "{}",
        refused.stderr
    );
    assert!(!scratch.path("out").exists());
    assert_eq!(run("").status, 0);
    assert_eq!(scratch.json("out/summary.json")["backend"], "cpu");
}

#[test]
fn what_the_machine_cannot_run_is_refused_before_anything_is_written() {
    let scratch = Scratch::new();
    scratch.refuse("run okr --adapter no-such-gpu", &["--adapter", "choose from 0"]);
    scratch.refuse("run okr --adapter 0 --backend cpu", &["--adapter", "--backend"]);
    let clusters = "--set network.grid=[4096,2048] --set network.cells_per_cluster=1";
    scratch.refuse(&format!("run okr --backend gpu {clusters}"), &["network.grid", "buffers of"]);
    let terabytes = "--set network.grid=[4096,4096] --set network.wiring.golgi_axon={\\\"reach\\\":16,\\\"probability\\\":1}";
    scratch.refuse(&format!("run okr {terabytes}"), &["network.grid", "GB of memory"]);
}

#[test]
fn devices_lists_the_cpu_and_an_adapter() {
    let listing = Scratch::new().succeed("devices").stdout;
    assert!(listing.starts_with("cpu") && listing.contains("\ngpu 0"), "{listing}");
}

#[test]
fn verify_passes_on_the_published_network() {
    assert!(Scratch::new().succeed("verify").stdout.contains("agrees with the CPU engine"));
}
