//! `flocculus compare`.

use std::fs;

use serde_json::json;

use crate::support::Scratch;

const RUN: &str = "run okr --backend cpu --set network.grid=[4,4] --set phases.train.cycles=2 \
    --set phases.train.stimulus.period_ms=300";

fn two_runs() -> Scratch {
    let scratch = Scratch::new();
    scratch.succeed(&format!("{RUN} --out a"));
    scratch.succeed(&format!("{RUN} --out b"));
    scratch
}

/// The lines that say what differs.
#[track_caller]
fn differences(scratch: &Scratch, runs: &str) -> Vec<String> {
    let outcome = scratch.run(&format!("compare {runs}"));
    assert_eq!(outcome.status, 1, "{}{}", outcome.stdout, outcome.stderr);
    let lines = outcome.stdout.lines().filter_map(|line| line.split_once("DIFFERENT"));
    lines.map(|(part, detail)| format!("{}: {}", part.trim(), detail.trim())).collect()
}

/// Changes the values of a dataset, and returns them as they were.
fn edit(scratch: &Scratch, file: &str, name: &str, change: impl FnOnce(&mut Vec<f64>)) -> Vec<f64> {
    let mut options = hdf5::File::with_options();
    let file = options.with_fapl(|it| it.file_locking(false)).open_rw(scratch.path(file)).unwrap();
    let before = file.dataset(name).unwrap().read_raw::<f64>().unwrap();
    let mut values = before.clone();
    change(&mut values);
    file.unlink(name).unwrap();
    file.new_dataset_builder().with_data(&values).create(name).unwrap();
    before
}

fn edit_summary(scratch: &Scratch, run: &str, key: &str, value: serde_json::Value) {
    let name = format!("{run}/summary.json");
    let mut summary = scratch.json(&name);
    summary[key] = value;
    summary.as_object_mut().unwrap().retain(|_, value| !value.is_null());
    scratch.write(&name, summary.to_string());
}

#[test]
fn one_spike_one_weight_or_one_measure_is_found_where_it_is() {
    let scratch = two_runs();
    assert!(scratch.succeed("compare a b").stdout.ends_with("The runs are equal.\n"));

    let weights = edit(&scratch, "b/results.h5", "tables/weights/weight", |all| all[1234] = 0.25);
    let weight =
        format!("weights: first in weights/weight, row 1234: {:?} in A, 0.25 in B", weights[1234]);
    assert_eq!(differences(&scratch, "a b"), [&*weight]);

    // The later difference is in the population that is read first.
    let lose = |population: &str, row: usize| {
        ["timestamps", "node_ids"].map(|column| {
            let name = format!("spikes/{population}/{column}");
            let before = edit(&scratch, "a/spikes.h5", &name, |all| drop(all.drain(row..=row)));
            before[row]
        })
    };
    let ([late_ms, _], [ms, cell]) = (lose("basket", 9), lose("purkinje", 1));
    assert!(ms < late_ms);
    let spike = format!("recorded spikes: first at {ms} ms: purkinje cell {cell} fires only in B");
    assert_eq!(differences(&scratch, "a b"), [spike, weight]);

    let mut measures = scratch.json("b/summary.json")["measures"].clone();
    measures["first_granule_rate_hz"] = json!(0.5);
    edit_summary(&scratch, "b", "measures", measures);
    let measure = differences(&scratch, "b a").pop().unwrap();
    assert!(measure.starts_with("measures: 1 of"), "{measure}");
    assert!(measure.contains("first first_granule_rate_hz: 0.5 in A"), "{measure}");
}

#[test]
fn a_run_that_goes_on_for_longer_differs() {
    let scratch = two_runs();
    scratch.succeed(&format!("{RUN} --set phases.train.cycles=3 --out longer"));
    let found = differences(&scratch, "a longer").join("\n");
    assert!(
        found.contains("fires only in B") && found.contains("2 rows in A, 3 rows in B"),
        "{found}"
    );
}

#[test]
fn checksums_count_where_both_runs_have_them() {
    let scratch = two_runs();
    edit_summary(&scratch, "a", "spike_checksum", json!("00000000000000aa"));
    edit_summary(&scratch, "b", "spike_checksum", json!(null));
    assert!(scratch.succeed("compare a b").stdout.contains("not compared"));
    fs::remove_file(scratch.path("a/spikes.h5")).unwrap();
    scratch.refuse("compare a b", &["spikes.h5"]);

    edit_summary(&scratch, "b", "spike_checksum", json!("00000000000000aa"));
    assert!(scratch.succeed("compare a b").stdout.contains("A has no spikes.h5"));
    edit_summary(&scratch, "b", "spike_checksum", json!("00000000000000bb"));
    edit_summary(&scratch, "a", "arithmetic", json!("integer"));
    edit_summary(&scratch, "b", "arithmetic", json!("float"));
    let checksums = "spike checksum: 00000000000000aa in A, 00000000000000bb in B";
    assert_eq!(differences(&scratch, "a b"), ["arithmetic: integer in A, float in B", checksums]);
}

#[test]
fn other_models_compare_and_what_is_no_finished_run_is_refused() {
    let scratch = two_runs();
    scratch.succeed("run istdp-pairing --out host");
    scratch.succeed("compare host host");
    assert_eq!(differences(&scratch, "a host"), ["model: network in A, istdp in B"]);
    scratch.refuse("compare a nowhere", &["nowhere", "folder of a run"]);
    edit_summary(&scratch, "b", "status", json!("stopped"));
    scratch.refuse("compare a b", &["flocculus resume b"]);
}
