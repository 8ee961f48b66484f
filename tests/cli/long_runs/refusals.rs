//! What `resume` and `run` leave alone.

use super::*;

const ENDLESS: &str = "--set phases.train.cycles=100000 --out run";

fn stopped_run() -> Scratch {
    let scratch = scratch();
    Process::start_until_checkpoint(&scratch, &format!("{RUN} {ENDLESS}"), "run").stop("TERM");
    scratch
}

#[track_caller]
fn assert_refused_untouched(scratch: &Scratch, phrases: &[&str]) {
    let before = files(scratch, "run");
    scratch.refuse("resume run", phrases);
    assert!(files(scratch, "run") == before);
}

#[test]
fn a_finished_run_is_left_as_it_is() {
    let scratch = scratch();
    scratch.succeed(&format!("{RUN} --out run"));
    let before = files(&scratch, "run");
    assert!(scratch.succeed("resume run").stdout.contains("already finished"));
    assert!(files(&scratch, "run") == before);
}

#[test]
fn a_folder_without_a_run_is_refused() {
    let scratch = scratch();
    scratch.write("notes/todo.txt", "");
    for folder in ["notes", "nowhere", "small.json"] {
        scratch.refuse(&format!("resume {folder}"), &[folder, "no run has started"]);
    }
}

#[test]
fn a_second_process_is_refused_until_the_first_dies() {
    let scratch = scratch();
    let first = Process::start_until_checkpoint(&scratch, &format!("{RUN} {ENDLESS}"), "run");
    scratch.refuse("resume run", &["run", "another process"]);
    scratch.refuse(&format!("{RUN} --out run --force"), &["run", "another process"]);
    drop(first);
    scratch.succeed(&format!("{RUN} --out run --force"));
}

#[test]
fn force_replaces_only_a_runs_own_files() {
    let scratch = stopped_run();
    let own = ["run/notes.txt", "run/notes.txt.part", "run/inputs/mine.csv", "run/old/spikes.h5"];
    own.iter().for_each(|name| scratch.write(name, "mine"));
    scratch.succeed(&format!("{RUN} --out run --force"));
    assert!(own.iter().all(|name| fs::read(scratch.path(name)).unwrap() == b"mine"));
}

#[test]
fn a_damaged_checkpoint_is_refused_by_name() {
    let scratch = stopped_run();
    let mut bytes = fs::read(scratch.path("run/checkpoint.h5")).unwrap();
    let middle = bytes.len() / 2;
    bytes[middle] ^= 1;
    for bytes in [&bytes, &bytes[..middle], &[]] {
        scratch.write("run/checkpoint.h5", bytes);
        assert_refused_untouched(&scratch, &["checkpoint.h5", "damaged"]);
    }
}

#[test]
fn a_checkpoint_from_a_newer_version_is_refused_by_name() {
    let scratch = stopped_run();
    let mut options = hdf5::File::with_options();
    options.fapl().file_locking(false);
    let file = options.open_rw(scratch.path("run/checkpoint.h5")).unwrap();
    file.attr("flocculus_format").unwrap().write_scalar(&99).unwrap();
    file.close().unwrap();
    assert_refused_untouched(&scratch, &["checkpoint.h5", "format 99 is newer"]);
}

#[test]
fn an_edited_scenario_is_refused_by_key() {
    let scratch = stopped_run();
    let mut scenario = scratch.json("run/scenario.json");
    scenario["plasticity"]["ltd"] = json!(0.25);
    scratch.write("run/scenario.json", scenario.to_string());
    assert_refused_untouched(&scratch, &["scenario.json", "plasticity.ltd", "0.25", "0.005"]);
}

#[test]
fn a_missing_spike_file_is_refused_by_name() {
    let scratch = stopped_run();
    fs::remove_file(scratch.path("run/spikes.h5")).unwrap();
    assert_refused_untouched(&scratch, &["spikes.h5", "remove checkpoint.h5"]);
}
