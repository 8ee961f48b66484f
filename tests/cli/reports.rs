//! `report`, `reproduce` and the scenario reference.

use std::collections::BTreeSet;
use std::fs;
use std::path::Path;

use crate::support::Scratch;

#[test]
fn a_report_is_rebuilt_the_same_wherever_the_folder_goes() {
    let scratch = Scratch::new();
    scratch.succeed("run mglur-site --out first");
    let written = fs::read_to_string(scratch.path("first/report.html")).unwrap();
    assert!(written.contains("<svg"));
    fs::remove_file(scratch.path("first/report.html")).unwrap();
    fs::rename(scratch.path("first"), scratch.path("moved")).unwrap();
    assert!(scratch.succeed("report moved").stdout.contains("report.html"));
    assert!(fs::read_to_string(scratch.path("moved/report.html")).unwrap() == written);
}

#[test]
fn a_folder_that_gives_no_report_is_refused_and_keeps_its_old_one() {
    let scratch = Scratch::new();
    scratch.refuse("report nowhere", &["nowhere", "folder of a run"]);
    scratch.succeed("run mglur-site --out out");
    scratch.write("out/report.html", "old");
    scratch.write("out/results.h5", "damaged");
    scratch.refuse("report out", &["results.h5"]);
    assert_eq!(fs::read_to_string(scratch.path("out/report.html")).unwrap(), "old");
}

#[test]
fn reproduce_overwrites_only_when_asked_and_fails_on_a_miss() {
    let scratch = Scratch::new();
    scratch.refuse("reproduce istpd", &["did you mean `istdp`"]);
    let passed = scratch.succeed("reproduce istdp --quick").stdout;
    for phrase in ["Paper", "Reference", "Ours", "Tolerance", "checks pass", "report.html"] {
        assert!(passed.contains(phrase), "{passed}");
    }
    let row = |start| passed.lines().find(|line| line.starts_with(start)).unwrap();
    assert!(row("PR-0: saturating weight").ends_with("fitted"));
    assert!(row("Pairing at Ts = 0 ms: change").contains("  no ("));
    assert!(passed.contains("--quick skipped") && passed.contains("  60 ± 40 Hz at 3 Hz"));
    scratch.refuse("reproduce istdp --quick --out runs/reproduce-istdp", &["not empty", "--force"]);

    // A file where a run's folder belongs fails that run and no other.
    let runs = fs::read_dir(scratch.path("runs/reproduce-istdp/istdp")).unwrap();
    let blocked = runs.map(|run| run.unwrap().path()).min().unwrap();
    fs::remove_dir_all(&blocked).unwrap();
    fs::write(&blocked, "mine").unwrap();
    let missed = scratch.run("reproduce istdp --quick --force");
    assert_eq!(missed.status, 1, "{}", missed.stderr);
    for phrase in ["MISS", "pass", "the run failed"] {
        assert!(missed.stdout.contains(phrase), "{}", missed.stdout);
    }
    let report = fs::read_to_string(scratch.path("runs/reproduce-istdp/report.html")).unwrap();
    assert!(report.contains("MISS"));
    assert_eq!(fs::read_to_string(blocked).unwrap(), "mine");
}

#[test]
fn the_reference_pages_are_current() {
    let scratch = Scratch::new();
    let listed = scratch.succeed("list").stdout;
    let models = BTreeSet::from_iter(listed.lines().filter_map(|l| l.split_whitespace().nth(1)));
    let pages = Path::new(env!("CARGO_MANIFEST_DIR")).join("docs/reference");
    for model in &models {
        let stored = fs::read_to_string(pages.join(format!("{model}.md"))).unwrap_or_default();
        let current = scratch.succeed(&format!("schema {model} --markdown")).stdout;
        assert!(stored.lines().eq(current.lines()), "{model}.md is stale; run scripts/reference");
    }
    assert_eq!(fs::read_dir(pages).unwrap().count(), models.len(), "a page has no model");
}
