//! Folders that earlier versions wrote must open for ever. `scripts/make-fixtures` made them.

use std::path::Path;

use super::*;

/// A scratch folder with copies of `finished` and `stopped`, two runs of one scenario.
fn first_version() -> Scratch {
    let scratch = Scratch::new();
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/format-1");
    for folder in ["finished", "stopped"] {
        for entry in fs::read_dir(root.join(folder)).unwrap().map(Result::unwrap) {
            let name = format!("{folder}/{}", entry.file_name().display());
            scratch.write(&name, fs::read(entry.path()).unwrap());
        }
    }
    scratch
}

fn mean_weight(scratch: &Scratch, folder: &str) -> f64 {
    scratch.json(&format!("{folder}/summary.json"))["measures"]["last_mean_weight"]
        .as_f64()
        .unwrap()
}

/// Another version may round differently, so it need not give the very same spikes.
#[track_caller]
fn assert_learned_as_the_finished_run(scratch: &Scratch, folder: &str) {
    let [found, expected] = [folder, "finished"].map(|folder| 1.0 - mean_weight(scratch, folder));
    assert!((found / expected - 1.0).abs() < 0.25, "{found} against {expected}");
}

#[test]
fn a_stopped_run_of_the_first_version_resumes() {
    let scratch = first_version();
    assert_eq!(scratch.json("stopped/summary.json")["status"], "stopped");
    let before = datasets(&scratch, "stopped/spikes.h5");
    scratch.succeed("resume stopped");
    let after = datasets(&scratch, "stopped/spikes.h5");
    assert!(before.iter().all(|(name, values)| after[name].starts_with(values)));
    let times = "/spikes/purkinje/timestamps";
    assert!((1..after[times].len()).contains(&before[times].len()));
    assert_learned_as_the_finished_run(&scratch, "stopped");
}

#[test]
fn a_finished_run_of_the_first_version_opens_repeats_and_is_a_source() {
    let scratch = first_version();
    assert!(scratch.succeed("resume finished").stdout.contains("already finished"));
    scratch.succeed("report finished");
    scratch.succeed("run finished/scenario.json --backend cpu --out again");
    assert_learned_as_the_finished_run(&scratch, "again");
    scratch.succeed("run finished/scenario.json --backend cpu --set start_from=finished --out on");
    assert!(mean_weight(&scratch, "on") < mean_weight(&scratch, "finished"));
}
