//! `flocculus sweep` on this machine. Signals, the network and Slurm are in `tests/python`.

use std::fs;
use std::path::Path;

use crate::support::Scratch;

const SWEEP: &str = "sweep istdp-pairing --vary pairing.offset_ms=1.5,6 --seeds 2 --out s";

fn text(scratch: &Scratch, name: &str) -> String {
    fs::read_to_string(scratch.path(name)).unwrap()
}

/// The rows of `s/sweep.csv`, the header first.
fn table(scratch: &Scratch) -> Vec<Vec<String>> {
    let mut reader = csv::ReaderBuilder::new();
    let mut reader = reader.has_headers(false).from_path(scratch.path("s/sweep.csv")).unwrap();
    reader.deserialize().map(Result::unwrap).collect()
}

fn column(scratch: &Scratch, name: &str) -> Vec<String> {
    let table = table(scratch);
    let at = table[0].iter().position(|header| header == name).unwrap();
    table[1..].iter().map(|row| row[at].clone()).collect()
}

#[test]
fn a_point_is_the_run_made_alone_and_a_row_of_the_table() {
    let scratch = Scratch::new();
    scratch.succeed(&format!("{SWEEP} --vary pairing.interval_ms=600,700 --seed 5"));
    scratch.succeed("run istdp-pairing --set pairing.offset_ms=6 --set pairing.interval_ms=600 --seed 6 --out a");
    assert_eq!(text(&scratch, "s/points/0006/scenario.json"), text(&scratch, "a/scenario.json"));
    let files = |name| fs::read_dir(scratch.path(name)).unwrap().count();
    assert_eq!(files("s/points/0006"), files("a"));

    let table = table(&scratch);
    assert_eq!(table.len(), 1 + 8);
    assert_eq!(table[0][..4], ["pairing.offset_ms", "pairing.interval_ms", "seed", "status"]);
    assert_eq!(table[6][..4], ["6", "600", "6", "done"]);
    let alone = scratch.json("a/summary.json");
    for (name, value) in alone["measures"].as_object().unwrap() {
        assert_eq!(column(&scratch, name)[5].parse().ok(), value.as_f64(), "{name}");
    }
}

#[test]
fn running_again_does_only_what_is_missing() {
    let scratch = Scratch::new();
    scratch.succeed(SWEEP);
    let before = ["s/sweep.csv", "s/points/0001/summary.json"].map(|name| text(&scratch, name));
    fs::remove_dir_all(scratch.path("s/points/0003")).unwrap();
    scratch.succeed("report s");
    assert_eq!(column(&scratch, "status"), ["done", "done", "pending", "done"]);
    assert!(scratch.succeed(&format!("{SWEEP} --dry-run")).stdout.contains("1 of 4 points to run"));

    scratch.succeed(&SWEEP.replace(",6", ",6.0"));
    assert_eq!(["s/sweep.csv", "s/points/0001/summary.json"].map(|n| text(&scratch, n)), before);
}

#[test]
fn a_failed_point_is_reported_and_does_not_stop_the_rest() {
    let scratch = Scratch::new();
    scratch.succeed(SWEEP);
    fs::remove_dir_all(scratch.path("s/points")).unwrap();
    scratch.write("s/points/0001", "a file in the folder's way");
    let outcome = scratch.run(&format!("{SWEEP} --jobs 1"));
    assert_eq!(outcome.status, 1);
    assert!(outcome.stdout.contains("point 0001 (pairing.offset_ms=1.5, seed=1): s/points/0001"));
    assert_eq!(column(&scratch, "status"), ["failed", "done", "done", "done"]);
    assert_eq!(column(&scratch, "change_per_pairing")[0], "");
    assert!(text(&scratch, "s/report.html").contains("3 of 4 points done, 1 failed."));

    fs::remove_file(scratch.path("s/points/0001")).unwrap();
    scratch.succeed(SWEEP);
    assert_eq!(column(&scratch, "status"), ["done"; 4]);
}

#[test]
fn a_finished_sweep_takes_more_seeds_and_values_and_keeps_its_points() {
    let scratch = Scratch::new();
    let larger = SWEEP.replace("=1.5,6", "=1.5,3,6").replace("--seeds 2", "--seeds 3");
    scratch.succeed(&larger);
    let mut planned = table(&scratch);
    fs::remove_dir_all(scratch.path("s")).unwrap();

    scratch.succeed(SWEEP);
    let summaries =
        || [1, 2, 3, 4].map(|n| text(&scratch, &format!("s/points/000{n}/summary.json")));
    let (rows, before, manifest) = (table(&scratch), summaries(), text(&scratch, "s/sweep.json"));
    scratch.refuse(&larger.replace(",3,", ",soon,"), &["offset_ms"]);
    scratch.refuse(&format!("{larger} --set pairing.interval_ms=110"), &["different sweep"]);
    assert_eq!(text(&scratch, "s/sweep.json"), manifest);

    assert!(scratch.succeed(&larger).stderr.contains("Already done: 4 of 9"));
    let mut grown = table(&scratch);
    assert!(summaries() == before && grown.starts_with(&rows));
    assert!(scratch.succeed("resume s").stderr.contains("Already done: 9 of 9"));
    assert_eq!(table(&scratch), grown);
    grown.sort();
    planned.sort();
    assert_eq!(grown, planned);
}

#[test]
fn a_different_sweep_is_refused() {
    let scratch = Scratch::new();
    scratch.write("mine.json", r#"{"extends": "istdp-pairing", "pairing": {"interval_ms": 100}}"#);
    let sweep = SWEEP.replace("istdp-pairing", "mine.json");
    scratch.succeed(&sweep);
    scratch.refuse(&sweep.replace(",6", ",7"), &["different sweep", "1.5,6"]);
    scratch.refuse(&sweep.replace("--seeds 2", "--seeds 1"), &["other seeds"]);
    scratch.refuse(
        &format!("{sweep} --set pairing.interval_ms=110"),
        &["pairing.interval_ms is 100.0, not 110.0"],
    );
    scratch.write("mine.json", r#"{"extends": "istdp-pairing", "pairing": {"interval_ms": 120}}"#);
    scratch.refuse(&sweep, &["pairing.interval_ms is 100.0, not 120.0"]);

    scratch.write("other/notes.txt", "");
    scratch.refuse(&SWEEP.replace("--out s", "--out other"), &["holds no sweep"]);
}

#[test]
fn bad_input_is_refused_before_any_point_starts() {
    let scratch = Scratch::new();
    let cases: [(&str, &[&str]); 11] = [
        ("--vary pairing.interval_ms=600,700,-3", &["point 0003", "pairing.interval_ms", "-3"]),
        ("--vary pairing.intervl_ms=1,2", &["did you mean `interval_ms`"]),
        ("--vary pairing.interval_ms", &["KEY=V1,V2"]),
        ("--vary pairing.interval_ms=1 --vary pairing.interval_ms=2", &["varied twice"]),
        ("--vary pairing.interval_ms=1,2 --set pairing.interval_ms=3", &["also fixed"]),
        ("--vary pairing.offset_ms=1,2 --vary pairing={}", &["put this --vary first"]),
        ("--vary seed=1,2 --seeds 2", &["--seeds varies it too"]),
        ("--vary pairing.interval_ms=1,2 --seeds 99999999999", &["10000 points"]),
        ("--seeds 2 --seed 18446744073709551615", &["lower --seed"]),
        ("--seeds 2 --partition gpu", &["--slurm"]),
        ("--seeds 2 --slurm -- --array=1-3", &["its own array"]),
    ];
    for (flags, phrases) in cases {
        scratch.refuse(&format!("sweep istdp-pairing --out s {flags}"), phrases);
    }
}

#[test]
fn a_dry_run_lists_the_points_and_writes_nothing() {
    let scratch = Scratch::new();
    let flags = "--vary 'network.grid=[8,8],[16,8]' --vary seed=4,9 --out s --dry-run";
    let listing = scratch.succeed(&format!("sweep okr {flags}")).stdout;
    assert!(listing.contains("0004  network.grid=[16,8]  seed=9"), "{listing}");
    assert!(listing.contains("4 of 4 points to run") && listing.contains("B of disk"), "{listing}");
    assert!(!scratch.path("s").exists());
}

#[test]
fn text_stays_text() {
    let scratch = Scratch::new();
    scratch.succeed(r#"sweep istdp-pairing --vary 'name==1+1,"a,\"b\"",<script>,../x,-2' --out s"#);
    assert_eq!(column(&scratch, "name"), ["'=1+1", "a,\"b\"", "<script>", "../x", "-2"]);
    assert_eq!(scratch.json("s/points/0001/summary.json")["name"], "=1+1");
    assert!(text(&scratch, "s/report.html").contains("<td>&lt;script&gt;</td>"));
}

#[test]
fn a_sweep_of_the_first_format_continues_and_a_newer_one_is_refused() {
    let scratch = Scratch::new();
    let fixture = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/sweep-v1");
    for name in ["sweep.json", "slurm/jobs.json"] {
        scratch.write(&format!("s/{name}"), fs::read(fixture.join(name)).unwrap());
    }
    scratch.succeed(SWEEP);
    assert_eq!(column(&scratch, "status"), ["done"; 4]);
    scratch.write("s/sweep.json", r#"{"format": 3}"#);
    scratch.refuse(SWEEP, &["sweep.json", "upgrade"]);
}
