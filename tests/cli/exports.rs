//! What an export may read and replace. `tests/python` reads its files with the real libraries.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use flocculus::{ExportOptions, export_circuit, export_nwb};
use serde_json::json;

use crate::support::Scratch;

const TARGETS: [&str; 2] = ["--nwb out.nwb", "--circuit out"];

/// A scratch folder with a small finished run in `run`.
fn scratch() -> Scratch {
    let scenario = json!({
        "network": { "grid": [4, 4], "cells_per_cluster": 5 },
        "phases": [{ "name": "train", "cycles": 2, "stimulus": { "kind": "sine", "period_ms": 200 } }],
    });
    let scratch = Scratch::new();
    scratch.write("small.json", scenario.to_string());
    scratch.succeed("run small.json --backend cpu --threads 1 --out run");
    scratch
}

/// Every file and folder under `folder`, hidden ones too.
fn contents(folder: &Path) -> BTreeMap<PathBuf, Vec<u8>> {
    let mut found = BTreeMap::new();
    for entry in fs::read_dir(folder).unwrap() {
        let path = entry.unwrap().path();
        if path.is_dir() {
            found.extend(contents(&path));
        }
        found.insert(path.clone(), fs::read(path).unwrap_or_default());
    }
    found
}

#[track_caller]
fn refuse(scratch: &Scratch, arguments: &str, phrase: &str) {
    let before = contents(&scratch.path(""));
    scratch.refuse(&format!("export {arguments}"), &[phrase]);
    assert!(contents(&scratch.path("")) == before, "{arguments} changed something");
}

#[test]
fn only_force_replaces_an_export_and_it_spares_the_users_files() {
    let scratch = scratch();
    let run = contents(&scratch.path("run"));
    scratch.succeed("export run --nwb new/deep/out.nwb --circuit out");
    scratch.write("out.nwb", "old");
    scratch.write("out/nodes.h5", "old");
    scratch.write("out/notes.txt", "mine");
    refuse(&scratch, "run --nwb out.nwb --circuit fresh", "--force");
    refuse(&scratch, "run --nwb fresh.nwb --circuit out", "--force");

    scratch.succeed("export run --nwb out.nwb --circuit out --force");
    for name in ["out.nwb", "out/nodes.h5", "new/deep/out.nwb"] {
        assert!(fs::read(scratch.path(name)).unwrap().starts_with(b"\x89HDF"), "{name}");
    }
    assert_eq!(fs::read(scratch.path("out/notes.txt")).unwrap(), b"mine");
    assert_eq!(contents(&scratch.path("out")).len(), 7);
    assert!(contents(&scratch.path("run")) == run);
}

#[test]
fn an_export_may_go_into_an_empty_folder_or_beside_the_runs_files() {
    let scratch = scratch();
    fs::create_dir(scratch.path("empty")).unwrap();
    scratch.succeed("export run --circuit empty --nwb empty/run.nwb");
    assert_eq!(contents(&scratch.path("empty")).len(), 7);
    let (run, options) = (scratch.path("run"), ExportOptions::default());
    export_nwb(&run, &run.join("run.nwb"), &options).unwrap();
    export_circuit(&run, &run.join("circuit"), &options).unwrap();
    assert!(run.join("run.nwb").is_file() && run.join("circuit/edges.h5").is_file());
    assert_eq!(export_nwb(&run, &run.join("run.nwb"), &options).unwrap_err().exit_status(), 2);
}

#[test]
fn force_never_takes_a_run_or_a_foreign_folder() {
    let scratch = scratch();
    scratch.succeed("run small.json --backend cpu --threads 1 --out other");
    scratch.write("thesis/circuit_config.json", r#"{ "networks": {} }"#);
    for (target, phrase) in [
        ("--circuit run", "belongs to a run"),
        ("--circuit thesis/../other/", "belongs to a run"),
        ("--circuit run/inputs", "belongs to a run"),
        ("--nwb run/spikes.h5", "belongs to a run"),
        ("--nwb other/./summary.json", "belongs to a run"),
        ("--nwb run/inputs/head.csv", "belongs to a run"),
        ("--circuit .", "holds no exported circuit"),
        ("--circuit thesis", "holds no exported circuit"),
        ("--circuit small.json", "not a folder"),
        ("--nwb thesis", "not a plain file"),
        ("--nwb new/", "names a folder"),
        ("--nwb small.json/out.nwb", "choose another name"),
        ("", "--nwb <FILE>|--circuit <DIR2>"),
    ] {
        refuse(&scratch, &format!("run {target} --force"), phrase);
    }
}

#[test]
fn a_folder_that_is_no_settled_run_of_the_network_is_refused_with_the_cure() {
    let scratch = scratch();
    scratch.succeed("sweep small.json --seeds 1 --backend cpu --out sweep");
    scratch.succeed("run two-site-acquisition --set trials=5 --out two-site");
    let refuse_both = |folder: &str, phrase| {
        TARGETS.iter().for_each(|target| refuse(&scratch, &format!("{folder} {target}"), phrase));
    };
    refuse_both("nowhere", "name the folder of a run");
    refuse_both("small.json", "name the folder of a run");
    refuse_both("sweep", "one of the runs in sweep/points");
    refuse_both("two-site", "this one is of `two-site`");

    let mut summary = scratch.json("run/summary.json");
    for (status, phrase) in [("failed", "failed; finish"), ("running", "flocculus resume run")] {
        summary["status"] = status.into();
        scratch.write("run/summary.json", summary.to_string());
        refuse_both("run", phrase);
    }
    let lock = fs::File::create(scratch.path("run/.flocculus-lock")).unwrap();
    lock.lock().unwrap();
    refuse_both("run", "another process is using this folder");
}

#[test]
fn damaged_or_edited_files_are_named() {
    let scratch = scratch();
    scratch.succeed("run small.json --backend cpu --threads 1 --set network.grid.0=8 --out other");
    for (name, target) in [("spikes.h5", TARGETS[0]), ("results.h5", TARGETS[1])] {
        let own = fs::read(scratch.path(&format!("run/{name}"))).unwrap();
        let foreign = fs::read(scratch.path(&format!("other/{name}"))).unwrap();
        for wrong in [&own[..own.len() / 2], &foreign, &[]] {
            scratch.write(&format!("run/{name}"), wrong);
            refuse(&scratch, &format!("run {target}"), name);
        }
        scratch.write(&format!("run/{name}"), own);
    }
    let mut scenario = scratch.json("run/scenario.json");
    scenario["network"]["wiring_seed"] = 5.into();
    scratch.write("run/scenario.json", scenario.to_string());
    refuse(&scratch, "run --circuit out", "network.wiring_seed: 5 differs");

    fs::remove_file(scratch.path("other/checkpoint.h5")).unwrap();
    scratch.succeed("export other --nwb out.nwb --circuit out");
}

#[cfg(unix)]
mod unix {
    use std::os::unix::fs::symlink;
    use std::process::{Child, Command, Stdio};
    use std::thread::sleep;
    use std::time::Duration;

    use super::*;
    use crate::support::{Outcome, send};

    #[test]
    fn links_do_not_lead_force_to_a_runs_files() {
        let scratch = scratch();
        symlink("run/results.h5", scratch.path("link.nwb")).unwrap();
        symlink("run", scratch.path("alias")).unwrap();
        fs::rename(scratch.path("run/spikes.h5"), scratch.path("moved.h5")).unwrap();
        symlink("../moved.h5", scratch.path("run/spikes.h5")).unwrap();
        for target in ["--nwb link.nwb", "--nwb moved.h5", "--nwb run/spikes.h5", "--circuit alias"]
        {
            refuse(&scratch, &format!("run {target} --force"), "belongs to a run");
        }
    }

    #[test]
    fn a_full_disk_leaves_everything_as_it_was() {
        let scratch = scratch();
        for has_old_targets in [false, true] {
            if has_old_targets {
                scratch.succeed("export run --nwb out.nwb --circuit out");
            }
            let before = contents(&scratch.path(""));
            for (blocks, target) in [1, 20, 100].into_iter().flat_map(|n| TARGETS.map(|t| (n, t))) {
                let script = format!("ulimit -f {blocks}; exec \"$0\" export run {target} --force");
                let mut shell = Command::new("sh");
                shell.args(["-c", &script, env!("CARGO_BIN_EXE_flocculus")]);
                let outcome = Outcome::of(shell.current_dir(scratch.path("")));
                assert_eq!(outcome.status, 1, "{script}: {}", outcome.stderr);
                assert!(outcome.stderr.contains("cannot write out"), "{}", outcome.stderr);
                assert!(contents(&scratch.path("")) == before, "{script}");
            }
        }
    }

    /// Returns once the export of 30 million edges has begun its draft.
    fn start_long_export(scratch: &Scratch) -> Child {
        let mut command = scratch.command("export dense --circuit out --force");
        let mut child = command.stderr(Stdio::null()).spawn().unwrap();
        let is_draft = |entry: fs::DirEntry| entry.path().join("work/export").exists();
        while !fs::read_dir(scratch.path("out")).unwrap().flatten().any(is_draft) {
            assert_eq!(child.try_wait().unwrap(), None, "the export ended early");
            sleep(Duration::from_millis(5));
        }
        child
    }

    #[test]
    fn an_interrupted_export_keeps_the_old_one() {
        let scratch = scratch();
        scratch.succeed(
            "run small.json --backend cpu --threads 1 --out dense --set network.cells_per_cluster=500 \
             --set network.wiring.golgi_axon='{\"reach\": 15, \"probability\": 1}'",
        );
        scratch.succeed("export run --circuit out");
        let old = contents(&scratch.path("out"));

        let mut child = start_long_export(&scratch);
        // Held still, or it might finish before the second has started.
        send("STOP", &child);
        let second = scratch.run("export run --circuit out --force");
        send("INT", &child);
        send("CONT", &child);
        assert_eq!(child.wait().unwrap().code(), Some(130));
        assert!(second.stderr.contains("another export is writing this"), "{}", second.stderr);
        assert!(contents(&scratch.path("out")) == old);

        let mut child = start_long_export(&scratch);
        child.kill().and_then(|()| child.wait()).unwrap();
        assert!(old.iter().all(|(path, bytes)| fs::read(path).unwrap() == *bytes));
        scratch.succeed("export run --circuit out --force");
        assert!(contents(&scratch.path("out")).keys().eq(old.keys()), "the draft is cleared");
    }
}
