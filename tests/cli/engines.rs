//! Choosing an engine, and the commands about devices.

use crate::support::{Outcome, Scratch};

const TINY: &str = "--set network.grid=[6,10] --set network.cells_per_cluster=37 \
    --set phases.train.cycles=3 --set phases.train.stimulus.period_ms=333";

#[test]
fn an_odd_network_runs_on_both_engines_at_like_rates() {
    let scratch = Scratch::new();
    let rates = ["cpu", "gpu"].map(|backend| {
        let outcome =
            scratch.succeed(&format!("run okr {TINY} --backend {backend} --out {backend}"));
        assert!(outcome.stderr.contains(&format!("the {backend} engine")), "{}", outcome.stderr);
        assert!(!outcome.stderr.contains("error"), "{}", outcome.stderr);
        let summary = scratch.json(&format!("{backend}/summary.json"));
        assert_eq!(summary["backend"], backend);
        summary["measures"]["first_granule_rate_hz"].as_f64().unwrap()
    });
    assert!(rates[0] > 1.0 && (rates[1] / rates[0] - 1.0).abs() < 0.1, "{rates:?}");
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
    scratch.refuse("run okr --backend gpu --set network.grid=[640,320]", &["network.grid", "GPU"]);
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

#[test]
fn bench_measures_both_engines() {
    let printed = Scratch::new().succeed("bench --grid 8x8 --seconds 0.05 --json").json();
    let [cpu, gpu] = &printed["measurements"].as_array().unwrap()[..] else { panic!("{printed}") };
    assert_eq!([&cpu["backend"], &gpu["backend"]], ["cpu", "gpu"]);
    assert_eq!(cpu["granule_cells"], 6400);
    assert_eq!(gpu["dispatches_per_step"], 1.0);
}
