//! What clusters do to a process: limits, allotments, old folder names and Slurm's refusals.

use std::ffi::OsStr;
use std::fs;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::PermissionsExt;
use std::process::Command;

use serde_json::json;

use crate::support::{Outcome, Scratch};

const TINY: &str = "okr --set network.grid=[4,4] --set phases.train.cycles=2 \
    --set phases.train.stimulus.period_ms=200";

#[track_caller]
fn assert_says(outcome: &Outcome, status: i32, phrases: &[&str]) {
    assert_eq!(outcome.status, status, "{}", outcome.stderr);
    assert!(phrases.iter().all(|phrase| outcome.stderr.contains(phrase)), "{}", outcome.stderr);
}

#[test]
fn a_network_past_a_ulimit_is_refused_with_that_limit() {
    let scratch = Scratch::new();
    for flag in ["-v", "-d"] {
        let run = |arguments: &str| {
            let script = format!("ulimit {flag} 500000; exec \"$0\" run {arguments} --backend cpu");
            let mut shell = Command::new("sh");
            shell.args(["-c", &script, env!("CARGO_BIN_EXE_flocculus")]);
            Outcome::of(shell.current_dir(scratch.path("")))
        };
        let large = "okr --set network.grid=[256,256] --set network.cells_per_cluster=400 --out no";
        assert_says(&run(large), 2, &["GB of memory", &format!("ulimit {flag}")]);
        assert!(!scratch.path("no").exists());
        assert_says(&run(&format!("{TINY} --threads 1")), 0, &[]);
    }
}

#[test]
fn a_job_that_holds_a_gpu_without_a_driver_is_warned() {
    let scratch = Scratch::new();
    let mut run = scratch.command(&format!("run {TINY} --out out"));
    run.envs([("SLURM_JOB_ID", "7"), ("SLURM_JOB_GPUS", "1"), ("CUDA_VISIBLE_DEVICES", "0")]);
    run.envs([("VK_ICD_FILENAMES", "none.json"), ("VK_DRIVER_FILES", "none.json")]);
    assert_says(&Outcome::of(&mut run), 0, &["warning", "SLURM_JOB_GPUS", "Vulkan driver"]);
    let devices = Outcome::of(scratch.command("devices").env("CUDA_VISIBLE_DEVICES", ""));
    assert!(devices.stdout.contains("CPU engine: CUDA_VISIBLE_DEVICES"), "{}", devices.stdout);
}

#[test]
fn auto_stays_auto_on_a_machine_without_the_gpu() {
    let scratch = Scratch::new();
    let sweep = format!("sweep {TINY} --seeds 2 --out s");
    scratch.succeed(&sweep);
    // As left on another machine: by `run`, and by a sweep that noted its own choice of adapter.
    for (point, adapter) in [("0001", None), ("0002", Some("5"))] {
        let name = format!("s/points/{point}/summary.json");
        let mut summary = scratch.json(&name);
        summary["status"] = json!("stopped");
        summary["backend"] = json!("gpu");
        summary["requested"] = json!({ "backend": "auto", "adapter": adapter });
        scratch.write(&name, summary.to_string());
        fs::remove_file(scratch.path(&format!("s/points/{point}/checkpoint.h5"))).unwrap();
    }
    for command in ["resume s/points/0001", &sweep] {
        assert_says(&Outcome::of(scratch.command(command).env("CUDA_VISIBLE_DEVICES", "")), 0, &[]);
    }
    for point in ["0001", "0002"] {
        let summary = scratch.json(&format!("s/points/{point}/summary.json"));
        assert_eq!(summary["requested"], json!({ "backend": "auto" }));
        assert_eq!(summary["backend"], "cpu");
    }
}

#[test]
fn in_a_folder_with_a_latin_1_name_things_work_or_name_the_cause() {
    let scratch = Scratch::new();
    let folder = scratch.path("").join(OsStr::from_bytes(b"donn\xe9es"));
    fs::create_dir(&folder).unwrap();
    let inside = |arguments: &str| Outcome::of(scratch.command(arguments).current_dir(&folder));
    assert_says(&inside(&format!("run {TINY} --out a")), 0, &[]);
    assert_says(&inside("export a --nwb a.nwb --circuit circuit"), 0, &[]);
    assert_says(&inside(&format!("run {TINY} --set start_from=a")), 2, &["not UTF-8", "rename"]);

    let naming =
        |arguments: &str, name| Outcome::of(scratch.command(arguments).arg(folder.join(name)));
    assert_says(&naming(&format!("run {TINY} --out"), "b"), 0, &[]);
    std::os::unix::fs::symlink(&folder, scratch.path("link")).unwrap();
    assert_says(&naming("compare link/a", "b"), 0, &[]);
    scratch.succeed(&format!("run {TINY} --set start_from=link/a"));
}

fn submit_to_stand_ins(scratch: &Scratch, flags: &str) -> Outcome {
    submit_sweep(scratch, "istdp-pairing --seeds 6", flags)
}

/// A site with limits takes an accounting database, so these scripts stand in for its commands.
fn submit_sweep(scratch: &Scratch, sweep: &str, flags: &str) -> Outcome {
    let scontrol = r#"case $1 in --clusters=east) echo "MaxArraySize = 4" ;;
        --clusters=west) echo "MaxArraySize = 3" ;; *) echo "MaxArraySize = 1001" ;; esac"#;
    let sbatch = r#"echo "$*" >> submitted
        case $* in *--array=0-[0-3]\ *) echo 42 ;;
        *) echo "sbatch: error: QOSMaxSubmitJobPerUserLimit" >&2; exit 1 ;; esac"#;
    for (name, script) in [("bin/scontrol", scontrol), ("bin/sbatch", sbatch), ("bin/squeue", "")] {
        // A shell writes it, since a file that this process has open for writing cannot be run.
        let mut write = Command::new("sh");
        write.args(["-c", r#"mkdir -p bin; printf '#!/bin/sh\n%s\n' "$1" > "$0""#, name, script]);
        assert!(write.current_dir(scratch.path("")).status().unwrap().success());
        fs::set_permissions(scratch.path(name), fs::Permissions::from_mode(0o755)).unwrap();
    }
    let mut sweep = scratch.command(&format!("sweep {sweep} --out s --slurm {flags}"));
    Outcome::of(sweep.env_clear().env("PATH", scratch.path("bin")))
}

#[test]
fn a_limit_on_submitted_jobs_names_the_flag_that_meets_it() {
    let scratch = Scratch::new();
    assert_says(&submit_to_stand_ins(&scratch, ""), 2, &["QOSMaxSubmit", "6 tasks", "--tasks N"]);
    fs::remove_file(scratch.path("submitted")).unwrap();
    assert_says(&submit_to_stand_ins(&scratch, "--tasks 2 -- --gres=gpu:1"), 0, &[]);
    assert_eq!(
        scratch.json("s/slurm/jobs.json")["arrays"][0]["tasks"],
        json!([[1, 3, 5], [2, 4, 6]])
    );
    assert_eq!(fs::read_to_string(scratch.path("submitted")).unwrap().lines().count(), 1);
}

#[test]
fn each_task_gets_points_that_can_run_together() {
    let scratch = Scratch::new();
    let flags = "--seeds 3 --vary network.cells_per_cluster=5,6 --backend gpu --together 2";
    assert_says(&submit_sweep(&scratch, &format!("{TINY} {flags}"), ""), 0, &[]);
    let tasks = &scratch.json("s/slurm/jobs.json")["arrays"][0]["tasks"];
    assert_eq!(*tasks, json!([[1, 2], [3], [4, 5], [6]]));

    let script = fs::read_to_string(scratch.path("s/slurm/points.sh")).unwrap();
    assert!(script.contains("--together=2"), "{script}");
    let mut task = Command::new("sh");
    task.args(["-c", &script]).env("SLURM_ARRAY_TASK_ID", "2");
    assert_says(&Outcome::of(&mut task), 0, &[]);
    for point in ["0004", "0005"] {
        let summary = scratch.json(&format!("s/points/{point}/summary.json"));
        assert_eq!([&summary["status"], &summary["backend"]], ["done", "gpu"]);
    }
}

#[test]
fn the_array_fits_the_clusters_that_it_is_sent_to() {
    for (flags, tasks) in [("-- --clusters=east", "tasks: 4"), ("-- -M east,west", "tasks: 3")] {
        let outcome = submit_to_stand_ins(&Scratch::new(), flags);
        assert!(outcome.stdout.contains(tasks), "{}{}", outcome.stdout, outcome.stderr);
    }
}
