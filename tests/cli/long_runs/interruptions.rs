//! However a run is cut short, `resume` gives the findings of an unbroken one.

use std::io::read_to_string;
use std::process::Command;

use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;

use super::*;
use crate::support::{Outcome, send};

/// Kills at moments from start-up to the end of a run of this length, with the early ones denser.
struct Killer {
    random: Pcg64,
    run_length: Duration,
}

impl Killer {
    fn after_unbroken_run(scratch: &Scratch, seed: u64) -> (Self, Findings) {
        let started = Instant::now();
        scratch.succeed(&format!("{RUN} --out unbroken"));
        let killer = Self { random: Pcg64::seed_from_u64(seed), run_length: started.elapsed() };
        (killer, Findings::of(scratch, "unbroken"))
    }

    fn kill(&mut self, scratch: &Scratch, arguments: &str) {
        let _killed_when_dropped = Process::start(scratch, arguments);
        sleep(self.run_length.mul_f64(self.random.random::<f64>().powi(3)));
    }
}

impl Process {
    /// The exit status and standard error.
    pub(super) fn stop(mut self, signal: &str) -> (Option<i32>, String) {
        send(signal, &self.0);
        let stderr = read_to_string(self.0.stderr.take().unwrap()).unwrap();
        (self.0.wait().unwrap().code(), stderr)
    }
}

#[test]
fn kills_while_running_and_while_resuming_lose_nothing() {
    let scratch = scratch();
    let (mut killer, unbroken) = Killer::after_unbroken_run(&scratch, 1);
    for trial in 0..15 {
        let folder = format!("killed-{trial}");
        killer.kill(&scratch, &format!("{RUN} --out {folder}"));
        for _ in 0..3 {
            killer.kill(&scratch, &format!("resume {folder} --threads 1"));
        }
        let outcome = scratch.run(&format!("resume {folder} --threads 2"));
        if outcome.stderr.contains("no run has started") {
            scratch.succeed(&format!("{RUN} --out {folder}"));
        }
        unbroken.assert_same_in(&scratch, &folder);
    }
}

#[test]
fn a_killed_extension_leaves_the_short_run_or_one_that_resumes_to_the_long() {
    let scratch = scratch();
    let (mut killer, long) = Killer::after_unbroken_run(&scratch, 3);
    killer.run_length /= 4;
    let short = Findings::of_run(&scratch, "--set phases.test.cycles=3", "short");
    for trial in 0..12 {
        let folder = format!("extended-{trial}");
        for (name, bytes) in files(&scratch, "short") {
            scratch.write(&format!("{folder}/{name}"), bytes);
        }
        let extend = format!("extend {folder} --set phases.test.cycles=10 --threads 1");
        killer.kill(&scratch, &extend);
        scratch.succeed(&format!("resume {folder}"));
        if scratch.json(&format!("{folder}/scenario.json"))["phases"][1]["cycles"] == 3 {
            short.assert_same_in(&scratch, &folder);
            scratch.succeed(&extend);
        }
        long.assert_same_in(&scratch, &folder);
    }
}

#[test]
fn a_stopped_run_has_the_same_report_from_its_results_so_far_and_from_its_checkpoint() {
    let scratch = scratch();
    let flags = "--set phases.train.cycles=100000 --set checkpoint.interval_s=1 --out out";
    Process::start_until_checkpoint(&scratch, &format!("{RUN} {flags}"), "out").stop("TERM");
    let page = || fs::read_to_string(scratch.path("out/report.html")).unwrap();
    let written = page();
    assert!(written.contains("Stopped") && written.contains("Learning curve"));
    for name in ["report.html", "so-far.h5"] {
        fs::remove_file(scratch.path("out").join(name)).unwrap();
        scratch.succeed("report out");
        assert!(page() == written, "without {name}");
    }
}

#[test]
fn a_kill_during_force_leaves_the_old_run_or_the_new() {
    let scratch = scratch();
    let (mut killer, new) = Killer::after_unbroken_run(&scratch, 2);
    killer.run_length /= 4;
    let old = Findings::of_run(&scratch, "--seed 9 --set phases.train.cycles=2", "old");
    for trial in 0..12 {
        let folder = format!("forced-{trial}");
        for (name, bytes) in files(&scratch, "old") {
            scratch.write(&format!("{folder}/{name}"), bytes);
        }
        killer.kill(&scratch, &format!("{RUN} --out {folder} --force"));
        scratch.succeed(&format!("resume {folder} --threads 1"));
        let is_old = scratch.json(&format!("{folder}/scenario.json"))["seed"] == 9;
        if is_old { &old } else { &new }.assert_same_in(&scratch, &folder);
    }
}

#[test]
fn a_set_up_that_was_cut_short_is_completed() {
    let scratch = scratch();
    let new = Findings::of_run(&scratch, "--set phases.train.cycles=2", "new");
    Findings::of_run(&scratch, "--set phases.train.cycles=3", "run");
    // A folder in a file's place stops the clearing half way.
    let obstacle = scratch.path("run/results.h5");
    fs::remove_file(&obstacle).and_then(|()| fs::create_dir(&obstacle)).unwrap();
    let outcome = scratch.run(&format!("{RUN} --set phases.train.cycles=2 --out run --force"));
    assert!(outcome.stderr.contains("flocculus resume run"), "{}", outcome.stderr);
    fs::remove_dir(obstacle).unwrap();
    scratch.succeed("resume run");
    new.assert_same_in(&scratch, "run");
}

#[test]
fn a_signal_leaves_readable_files_and_the_command_to_continue() {
    let scratch = scratch();
    let longer = "--set phases.train.cycles=300";
    let unbroken = Findings::of_run(&scratch, longer, "unbroken");
    for (signal, status) in [("INT", 130), ("TERM", 143)] {
        let arguments = format!("{RUN} {longer} --out {signal}");
        let process = Process::start_until_checkpoint(&scratch, &arguments, signal);
        let (code, stderr) = process.stop(signal);
        assert_eq!(code, Some(status), "{stderr}");
        assert!(stderr.contains(&format!("flocculus resume {signal}\n")), "{stderr}");
        assert_eq!(scratch.json(&format!("{signal}/summary.json"))["status"], "stopped");
        let so_far = datasets(&scratch, &format!("{signal}/spikes.h5"));
        assert!(!so_far["/spikes/purkinje/timestamps"].is_empty());
        for (name, values) in so_far {
            assert!(unbroken.datasets[&name].starts_with(&values), "{name}");
        }
        scratch.succeed(&format!("resume {signal}"));
        unbroken.assert_same_in(&scratch, signal);
    }
}

#[test]
fn a_file_size_limit_gives_a_clear_error_and_a_folder_that_resumes() {
    let scratch = scratch();
    let unbroken = Findings::of_run(&scratch, "", "unbroken");
    let blocks = fs::metadata(scratch.path("unbroken/spikes.h5")).unwrap().len() / 512;
    for limit in [40, 80, 160, blocks / 2, blocks - 2] {
        let folder = format!("limit-{limit}");
        for arguments in [format!("{RUN} --out {folder}"), format!("resume {folder}")] {
            let script = format!("ulimit -f {limit}; exec \"$0\" {arguments}");
            let mut shell = Command::new("sh");
            shell.args(["-c", &script, env!("CARGO_BIN_EXE_flocculus")]);
            let outcome = Outcome::of(shell.current_dir(scratch.path("")));
            assert_eq!(outcome.status, 1, "{script}: {}", outcome.stderr);
            for phrase in ["cannot write", ".h5: File too large", "flocculus resume"] {
                assert!(outcome.stderr.contains(phrase), "{script}: {}", outcome.stderr);
            }
        }
        scratch.succeed(&format!("resume {folder} --threads 1"));
        unbroken.assert_same_in(&scratch, &folder);
    }
}

#[test]
fn a_file_size_limit_anywhere_in_the_copy_of_a_state_leaves_a_run_that_extends() {
    let scratch = scratch();
    let flags = "--set phases.train.cycles=2 --set record.granule.cells=100";
    let long = Findings::of_run(&scratch, &format!("{flags} --set phases.test.cycles=12"), "long");
    Findings::of_run(&scratch, flags, "out");
    let (before, extend) = (files(&scratch, "out"), "extend out --by 2 --threads 1");
    let blocks = before["checkpoint.h5"].len() / 512;
    for limit in (1..10).map(|share| share * blocks / 30) {
        let script = format!("ulimit -f {limit}; exec \"$0\" {extend}");
        let mut shell = Command::new("sh");
        shell.args(["-c", &script, env!("CARGO_BIN_EXE_flocculus")]);
        let outcome = Outcome::of(shell.current_dir(scratch.path("")));
        assert!(
            outcome.status == 1 && outcome.stderr.contains("File too large"),
            "{}",
            outcome.stderr
        );
        assert!(files(&scratch, "out") == before);
    }
    scratch.succeed(extend);
    long.assert_same_in(&scratch, "out");
}

#[test]
fn a_run_moves_between_engines_and_then_keeps_the_last() {
    let scratch = scratch();
    let long = format!("{RUN} --set phases.train.cycles=100000 --out run");
    Process::start_until_checkpoint(&scratch, &long, "run").stop("TERM");
    let mut spikes = datasets(&scratch, "run/spikes.h5");
    for (flags, engines) in [
        ("--backend gpu", ["cpu", "gpu"].as_slice()),
        ("", &["cpu", "gpu"]),
        ("--backend cpu", &["cpu", "gpu", "cpu"]),
    ] {
        let checkpoint = || fs::read(scratch.path("run/checkpoint.h5")).unwrap();
        let before = checkpoint();
        let mut process = Process::start(&scratch, &format!("resume run {flags}"));
        while checkpoint() == before && process.0.try_wait().unwrap().is_none() {
            sleep(Duration::from_millis(10));
        }
        let (code, stderr) = process.stop("TERM");
        assert_eq!(code, Some(143), "{stderr}");

        let summary = scratch.json("run/summary.json");
        let used = summary["engines"].as_array().unwrap().iter().map(|spell| &spell["backend"]);
        assert!(used.eq(engines), "{summary}");
        assert_eq!(summary["backend"], *engines.last().unwrap());
        let earlier = std::mem::replace(&mut spikes, datasets(&scratch, "run/spikes.h5"));
        assert!(earlier.iter().all(|(name, values)| spikes[name].starts_with(values)));
    }
}
