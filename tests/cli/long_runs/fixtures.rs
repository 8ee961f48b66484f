//! Folders that earlier versions wrote must open for ever. `scripts/make-fixtures` made them.

use std::path::Path;

use super::*;

/// A scratch folder with copies of `finished` and `stopped`, two runs of one scenario.
fn of_format(format: u32) -> Scratch {
    let scratch = Scratch::new();
    let root =
        Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("tests/fixtures/format-{format}"));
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

#[track_caller]
fn assert_is_the_finished_run(scratch: &Scratch, folder: &str) {
    let [found, expected] =
        [folder, "finished"].map(|folder| datasets(scratch, &format!("{folder}/spikes.h5")));
    assert!(found == expected, "the spikes of {folder} differ");
    assert_eq!(mean_weight(scratch, folder), mean_weight(scratch, "finished"));
}

#[test]
fn a_stopped_run_of_each_format_goes_on_to_the_spikes_of_the_finished_one() {
    for (format, backend) in [(1, "cpu"), (2, "cpu"), (2, "gpu")] {
        let scratch = of_format(format);
        assert_eq!(scratch.json("stopped/summary.json")["status"], "stopped");
        let before = datasets(&scratch, "stopped/spikes.h5");
        scratch.succeed(&format!("resume stopped --backend {backend}"));
        let (after, times) =
            (datasets(&scratch, "stopped/spikes.h5"), "/spikes/purkinje/timestamps");
        assert!((1..after[times].len()).contains(&before[times].len()));
        assert_is_the_finished_run(&scratch, "stopped");
        let [found, expected] =
            ["stopped", "finished"].map(|run| scratch.json(&format!("{run}/summary.json")));
        assert_eq!(found["spike_checksum"], expected["spike_checksum"]);
    }
}

#[test]
fn a_finished_run_of_each_format_opens_repeats_and_is_a_source() {
    for scratch in [1, 2].map(of_format) {
        assert!(scratch.succeed("resume finished").stdout.contains("already finished"));
        scratch.succeed("report finished");
        scratch.succeed("run finished/scenario.json --backend cpu --out again");
        assert_is_the_finished_run(&scratch, "again");
        for arithmetic in ["integer", "float"] {
            let keys = format!("--set start_from=finished --set network.arithmetic={arithmetic}");
            scratch.succeed(&format!(
                "run finished/scenario.json --backend cpu {keys} --out {arithmetic}"
            ));
            assert!(mean_weight(&scratch, arithmetic) < mean_weight(&scratch, "finished"));
        }
    }
}

#[test]
fn a_run_of_each_format_has_a_report_while_stopped_and_is_extended_when_finished() {
    for scratch in [1, 2].map(of_format) {
        scratch.succeed("report stopped");
        let page = fs::read_to_string(scratch.path("stopped/report.html")).unwrap();
        assert!(page.contains("Stopped") && page.contains("flocculus resume ."));
        scratch.refuse("extend stopped --by 3", &["flocculus resume"]);

        let cycles =
            scratch.json("finished/scenario.json")["phases"][0]["cycles"].as_u64().unwrap();
        let longer = format!("--set phases.train.cycles={}", cycles + 3);
        scratch
            .succeed(&format!("run finished/scenario.json --backend cpu {longer} --out planned"));
        scratch.succeed("extend finished --by 3");
        assert_is_the_finished_run(&scratch, "planned");
    }
}

/// As `scripts/make-fixtures` has the run, but for one key, as if `okr` had changed since.
const SWEEP: &str = "okr --set 'network.grid=[4,4]' --set 'network.cells_per_cluster=5' \
    --set 'phases.train.cycles=12' --set 'phases.train.stimulus.period_ms=1500' \
    --set 'plasticity.nucleus.rule=purkinje' --set 'record.granule.cycles=all' \
    --vary 'name=okr,later'";

/// A sweep `s` of the first version, whose first point is the stopped run and whose second is to come.
fn stopped_sweep() -> Scratch {
    let scratch = of_format(1);
    let manifest = json!({
        "format": 1, "version": "0.1.0", "name": "okr", "model": "network",
        "command": format!("flocculus sweep {SWEEP}"),
        "vary": [{ "key": "name", "values": ["okr", "later"] }], "seeds": [1],
    });
    scratch.write("s/sweep.json", manifest.to_string());
    let mut scenario = scratch.json("stopped/scenario.json");
    for (point, name) in [("0001", "okr"), ("0002", "later")] {
        scenario["name"] = name.into();
        scratch.write(&format!("s/scenarios/{point}.json"), scenario.to_string());
    }
    fs::create_dir(scratch.path("s/points")).unwrap();
    fs::rename(scratch.path("stopped"), scratch.path("s/points/0001")).unwrap();
    scratch
}

#[test]
fn a_stopped_sweep_of_the_first_version_goes_on_in_floats_to_the_same_spikes() {
    let same = format!("sweep {SWEEP} --out s");
    // Other words are compared by what they mean.
    let reworded = format!("{same} --set checkpoint.interval_s=0.001");
    for again in [&same, &reworded, "resume s"] {
        let scratch = stopped_sweep();
        scratch.refuse(&format!("{reworded} --set format=2"), &["format is 1, not 2"]);
        scratch.succeed(&format!("{again} --backend cpu"));
        for point in ["s/points/0001", "s/points/0002"] {
            assert_eq!(scratch.json(&format!("{point}/summary.json"))["arithmetic"], "float");
            let spikes = datasets(&scratch, &format!("{point}/spikes.h5"));
            assert!(spikes == datasets(&scratch, "finished/spikes.h5"), "{again}: {point}");
        }
    }
}
