//! A network is trained once and probed many ways.

use super::*;

const TRAIN: &str = "--set 'phases=[{\"name\": \"train\", \"cycles\": 4}]'";

#[test]
fn two_runs_end_to_end_equal_one_and_the_source_is_unchanged() {
    let scratch = scratch();
    let whole =
        Findings::of_run(&scratch, &format!("{TRAIN} --set phases.train.cycles=8"), "whole");
    let first = Findings::of_run(&scratch, TRAIN, "first");
    let before = files(&scratch, "first");
    let second = Findings::of_run(&scratch, &format!("{TRAIN} --set start_from=first"), "second");
    assert!(files(&scratch, "first") == before);

    let weights = "/tables/weights/weight";
    assert!(second.datasets[weights] == whole.datasets[weights]);
    assert!(second.datasets[weights] != first.datasets[weights]);
    let (ids, times) = ("/spikes/granule/node_ids", "/spikes/granule/timestamps");
    assert!([&first.datasets[ids][..], &second.datasets[ids]].concat() == whole.datasets[ids]);
    let on_one_clock =
        second.datasets[times].iter().map(|&t| (f64::from_bits(t) + 8000.0).to_bits());
    assert!(whole.datasets[times].ends_with(&Vec::from_iter(on_one_clock)));
}

#[test]
fn a_run_with_a_checkpoint_no_longer_needs_its_source() {
    let scratch = scratch();
    Findings::of_run(&scratch, TRAIN, "source");
    let unbroken = Findings::of_run(&scratch, "--set start_from=source", "unbroken");
    let arguments = format!("{RUN} --set start_from=source --out killed");
    drop(Process::start_until_checkpoint(&scratch, &arguments, "killed"));
    fs::remove_dir_all(scratch.path("source")).unwrap();
    scratch.succeed("resume killed");
    unbroken.assert_same_in(&scratch, "killed");
}

#[test]
fn another_structure_is_refused_by_key_and_other_constants_are_pointed_out() {
    let scratch = scratch();
    Findings::of_run(&scratch, TRAIN, "source");
    let probe =
        |set: &str| format!("{RUN} {TRAIN} --set start_from=source --set {set} --out probe");
    for (key, value) in [
        ("network.grid", "[10,6]"),
        ("network.cells_per_cluster", "36"),
        ("network.wiring_seed", "1"),
        ("network.wiring.nucleus_fibres", "99"),
    ] {
        scratch.refuse(&probe(&format!("{key}={value}")), &[key, value, "source"]);
    }
    let outcome = scratch.succeed(&probe("network.weights.golgi_to_granule=10"));
    assert!(outcome.stderr.contains("warning: network.weights.golgi_to_granule is 10"));
}

#[test]
fn a_source_must_be_another_folder_with_a_finished_run() {
    let scratch = scratch();
    let from = |source: &str, out: &str| format!("{RUN} --set start_from={source} --out {out}");
    scratch.refuse(&from("nowhere", "probe"), &["start_from", "nowhere holds no run"]);

    let endless = format!("{RUN} --set phases.train.cycles=100000 --out killed");
    drop(Process::start_until_checkpoint(&scratch, &endless, "killed"));
    scratch.refuse(&from("killed", "probe"), &["start_from", "flocculus resume"]);

    Findings::of_run(&scratch, TRAIN, "source");
    let before = files(&scratch, "source");
    scratch.refuse(&from("source", "./source/ --force"), &["start_from", "own folder"]);
    assert!(files(&scratch, "source") == before);

    scratch.write("source/checkpoint.h5", &before["checkpoint.h5"][..5000]);
    scratch.refuse(&from("source", "probe"), &["start_from", "checkpoint.h5", "damaged"]);
}
