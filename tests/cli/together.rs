//! Networks that share a GPU's dispatches and memory.

use std::fs;

use crate::support::{Outcome, Scratch};

/// Eight points of two shapes, which differ in wiring, window and length.
const SWEEP: &str = "sweep okr --set network.cells_per_cluster=9 --set phases.train.cycles=2 \
    --vary network.grid=[4,6],[6,4] --vary phases.train.stimulus.period_ms=151,420 \
    --vary plasticity.window_ms=20,150 --seed 3";
const SMALL: &str = "okr --set network.grid=[4,4] --set phases.train.cycles=1 \
    --set phases.train.stimulus.period_ms=100";

#[test]
fn points_together_have_the_spikes_of_the_cpu_and_outlive_a_failed_neighbour() {
    let scratch = Scratch::new();
    scratch.succeed(&format!("{SWEEP} --backend cpu --out alone"));
    scratch.write("s/sweep.json", fs::read(scratch.path("alone/sweep.json")).unwrap());
    scratch.write("s/points/0003", "a file in the folder's way");
    let outcome = scratch.run(&format!("{SWEEP} --backend gpu --together 3 --out s"));
    assert!(outcome.stdout.contains("7 of 8 points done, 1 failed"), "{}", outcome.stderr);

    fs::remove_file(scratch.path("s/points/0003")).unwrap();
    scratch.succeed("resume s --together 64");
    for point in 1..=8 {
        let [found, expected] = ["s", "alone"]
            .map(|out| scratch.json(&format!("{out}/points/000{point}/summary.json")));
        assert_eq!(found["backend"], "gpu");
        assert!(expected["spike_checksum"].is_string());
        assert_eq!(found["spike_checksum"], expected["spike_checksum"], "point {point}");
    }
    let table = |out: &str| fs::read(scratch.path(out).join("sweep.csv")).unwrap();
    assert_eq!(table("s"), table("alone"));
}

#[test]
fn together_is_refused_past_its_limits_and_says_when_it_does_nothing() {
    let scratch = Scratch::new();
    let sweep = format!("sweep {SMALL} --seeds 2 --out s --backend cpu --together");
    for seats in ["0", "65", "all"] {
        scratch.refuse(&format!("{sweep} {seats}"), &["--together", "1 to 64"]);
    }
    assert!(scratch.succeed(&format!("{sweep} 2")).stderr.contains("--together has no effect"));
}

#[test]
fn what_the_devices_memory_cannot_hold_is_refused_before_it_starts() {
    let scratch = Scratch::new();
    let with = |gigabytes: &str, arguments: &str| {
        Outcome::of(scratch.command(arguments).env("FLOCCULUS_GPU_MEMORY_GB", gigabytes))
    };
    for (gigabytes, arguments, phrase) in [
        ("0.001", "run okr --backend gpu --out no", "of the GPU's memory"),
        ("0.001", "sweep okr --seeds 2 --backend gpu --out no", "of the GPU's memory"),
        ("0.1", "bench --grid 32x32 --backend gpu --together 64", "lower --together"),
        ("7,5", "run okr --backend gpu --out no", "number of gigabytes"),
    ] {
        let outcome = with(gigabytes, arguments);
        assert!(outcome.status == 2 && outcome.stderr.contains(phrase), "{}", outcome.stderr);
        assert!(!scratch.path("no").exists());
    }
    assert_eq!(with("0.1", &format!("run {SMALL} --backend gpu --out yes")).status, 0);
}

#[test]
fn bench_measures_both_engines_and_networks_that_share_their_dispatches() {
    let printed = Scratch::new().succeed("bench --grid 2x2 --seconds 0.05 --json").json();
    let [cpu, gpu] = &printed["measurements"].as_array().unwrap()[..] else { panic!("{printed}") };
    assert_eq!([&cpu["backend"], &gpu["backend"]], ["cpu", "gpu"]);
    assert_eq!(cpu["granule_cells"], 400);
    assert!(gpu["host_us_per_step"].is_number() && cpu["host_us_per_step"].is_null());

    let together = printed["together"].as_array().unwrap();
    assert_eq!(Vec::from_iter(together.iter().map(|row| &row["networks"])), [1, 4, 16]);
    let dispatches = |row: usize| together[row]["dispatches_per_step"].as_f64().unwrap();
    assert!((1.0..1.5).contains(&dispatches(0)) && dispatches(2) < 0.5, "{printed:#}");
}
