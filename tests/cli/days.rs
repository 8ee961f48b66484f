//! Lengths in time, recovery by the clock, the measured balance, and the reference model.

use serde_json::{Value, json};

use crate::support::Scratch;

const TINY: &str =
    "--backend cpu --threads 1 --set network.grid=[4,4] --set network.cells_per_cluster=8";

fn column(scratch: &Scratch, table: &str, name: &str) -> Vec<f64> {
    let file = hdf5::File::with_options()
        .with_fapl(|access| access.file_locking(false))
        .open(scratch.path("out/results.h5"));
    file.unwrap().dataset(&format!("tables/{table}/{name}")).unwrap().read_raw().unwrap()
}

fn rest(name: &str, key: &str, time: &str) -> Value {
    json!({ "name": name, key: time, "stimulus": { "kind": "rest" } })
}

fn probe(name: &str, time: &str, stimulus: &str) -> Value {
    json!({ "name": name, "duration": time, "learn": false, "stimulus": { "kind": stimulus } })
}

#[test]
fn times_become_whole_cycles_and_until_fills_each_repeat() {
    let scratch = Scratch::new();
    let train =
        json!({ "name": "train", "duration": "5.5 s", "control": true, "average_cycles": 1 });
    let day = [train, rest("none", "duration", "0 h"), rest("night", "until", "10 s")];
    let phases = json!([{ "repeat": 2, "phases": day }, rest("long", "duration", "0.05 h")]);
    scratch.write("mine.json", json!({ "phases": phases }).to_string());
    let phases_run = |flags: &str| {
        scratch.measures(&format!("mine.json {TINY} {flags}"));
        column(&scratch, "cycles", "phase").iter().map(f64::to_string).collect::<String>()
    };
    assert_eq!(phases_run(""), "12223322233444");
    assert_eq!(column(&scratch, "cycles", "start_ms")[11..], [22e3, 82e3, 142e3]);
    let spikes = hdf5::File::open(scratch.path("out/spikes.h5")).unwrap();
    let times: Vec<f64> = spikes.dataset("spikes/purkinje/timestamps").unwrap().read_raw().unwrap();
    assert!((81e3..82e3).contains(times.last().unwrap()), "a minute of the last phase is recorded");
    drop(spikes);
    assert_eq!(
        phases_run("--set phases.train.cycles=1 --set phases.long.duration=2s"),
        "123333233334"
    );

    for (setting, phrase) in [
        ("train.duration=1,5h", "phases.train.duration: `1,5h` is not a length of time"),
        ("train.duration=5", "give text"),
        ("train.duration=10ms", "less than a cycle of 2000 ms"),
        ("train.duration=1min", "night.until: the phases before it take 60 seconds"),
        ("long.duration=9999999weeks", "long.duration: a run may have at most"),
    ] {
        scratch.refuse(&format!("run mine.json --set phases.{setting}"), &[phrase]);
    }
    scratch.refuse("run okr --set plasticity.recovery=0s", &["plasticity.recovery", "above 0"]);
    scratch.refuse("run okr --set phases.train.duration=0s", &["none of them lasts"]);
}

#[test]
fn weights_recover_by_the_clock_unless_they_are_frozen() {
    let scratch = Scratch::new();
    let mut frozen = rest("frozen", "duration", "10 s");
    frozen["freeze"] = json!(["cortex", "nucleus"]);
    // A cycle of 90 s is committed in two unequal parts.
    let silent = json!({ "kind": "rest", "background_hz": 0, "period_ms": 90_000 });
    let phases =
        json!([{ "name": "train" }, frozen, { "name": "rest", "cycles": 1, "stimulus": silent }]);
    let plasticity = json!({ "ltp": 0, "recovery": "1 min", "nucleus": { "rule": "purkinje" } });
    scratch.write("mine.json", json!({ "phases": phases, "plasticity": plasticity }).to_string());
    let found = scratch.measures(&format!("mine.json {TINY}"));
    let gap = |phase: &str| 1.0 - found[&format!("{phase}_mean_weight")];
    assert!(gap("train") > 0.01 && gap("frozen") == gap("train"));
    assert_eq!(found["frozen_mean_nucleus_weight"], found["train_mean_nucleus_weight"]);
    assert!((gap("rest") / gap("train") - (-1.5_f64).exp()).abs() < 1e-5, "{}", gap("rest"));
}

#[test]
fn a_measured_balance_keeps_the_untrained_nucleus_level_under_each_input() {
    let scratch = Scratch::new();
    let sine = json!({ "name": "sine", "duration": "2 min" });
    let probes = [probe("resting", "2 min", "rest"), probe("moving", "2 min", "sine")];
    let phases = json!([probes[0], probes[1], rest("rest", "duration", "6 min"), sine]);
    let plasticity = json!({ "ltd": 0, "nucleus": { "rule": "purkinje", "rate": 0.001 } });
    scratch.write("mine.json", json!({ "phases": phases, "plasticity": plasticity }).to_string());
    let drifts = |flags: &str| {
        let found = scratch.measures(&format!("mine.json {TINY} {flags}"));
        let [rested, moved] =
            ["rest", "sine"].map(|of| found[&format!("{of}_mean_nucleus_weight")]);
        (found, [rested - 1.0, moved - rested].map(f64::abs))
    };
    // Each phase has 1800 spikes a fibre, so a balance that is 1 % off moves v by 0.018.
    let (found, measured) = drifts("--set plasticity.nucleus.balance=measured");
    assert!(measured.iter().all(|&drift| drift < 0.018), "{measured:?}");
    assert!((found["resting_balance_hz"] / found["resting_purkinje_rate_hz"] - 1.0).abs() < 1e-3);
    assert_ne!(found["resting_balance_hz"], found["moving_balance_hz"]);
    let off = format!(
        "--set plasticity.nucleus.balance_hz.purkinje={}",
        1.05 * found["resting_balance_hz"]
    );
    assert!(drifts(&off).1[0] > 0.05);

    let unprobed =
        "--set plasticity.nucleus.balance=measured --set phases.sine.stimulus.period_ms=500";
    scratch.refuse(&format!("run mine.json {unprobed}"), &["phases.sine.stimulus", "`control`"]);
}

#[test]
fn the_report_sets_the_reference_model_beside_the_probes() {
    let scratch = Scratch::new();
    let phases = ["resting", "untrained", "after", "later", "morning", "rest", "night"];
    let probes = phases[1..5].iter().map(|name| format!("{name}_without_cortex"));
    let short = phases.map(String::from).into_iter().chain(probes);
    let short = String::from_iter(short.map(|name| format!(" --set phases.{name}.duration=4s")));
    let found = scratch.measures(&format!(
        "okr-days {TINY} {short} --set phases.train.duration=1min --set phases.days.repeat=1"
    ));
    assert!((found["reference_trained_gain"] - 1.015).abs() < 1e-9);
    assert_eq!(column(&scratch, "shares", "gain").len(), 7);
    let page = std::fs::read_to_string(scratch.path("out/report.html")).unwrap();
    assert!(page.contains("reference model") && page.contains("Dots are the network"));
}
