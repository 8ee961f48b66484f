//! The rebound model from the command line.

use serde_json::Value;

use crate::support::Scratch;

fn measures(scratch: &Scratch, arguments: &str) -> Value {
    scratch.succeed(&format!("run rebound-{arguments} --force --out run"));
    scratch.json("run/summary.json")["measures"].take()
}

#[test]
fn a_trial_gives_its_amplitude_and_peak_time() {
    let found = measures(
        &Scratch::new(),
        "trial --set isi_ms=200 --set cell.g_t=0.5 --set purkinje.peak_hz=100 \
         --set purkinje.pause_hz=20",
    );
    assert!((found["amplitude_mv"].as_f64().unwrap() - 37.2).abs() < 0.4);
    assert!((found["peak_time_ms"].as_f64().unwrap() - 174.8).abs() < 1.0);
}

#[test]
fn noisy_trials_depend_on_the_seed_and_not_on_the_threads() {
    let scratch = Scratch::new();
    let [one, three, reseeded] = ["--threads 1", "--threads 3", "--seed 2"]
        .map(|flag| measures(&scratch, &format!("model-3 --set trials=20 {flag}")));
    assert_eq!(one, three);
    assert_ne!(one["amplitude_mv"], reseeded["amplitude_mv"]);
}

#[test]
fn the_landmarks_of_the_plasticity_map_are_single_trials() {
    let scratch = Scratch::new();
    let map = measures(&scratch, "plasticity --set plasticity.peaks_hz=[60]");
    let no_ltp = measures(&scratch, "trial --set purkinje.peak_hz=40");
    let no_ltd = measures(&scratch, "trial --set purkinje.pause_hz=40");
    assert_eq!(map["amplitude_without_ltp_mv"], no_ltp["amplitude_mv"]);
    assert_eq!(map["amplitude_without_ltd_mv"], no_ltd["amplitude_mv"]);
}

#[test]
fn a_full_pause_in_a_csv_file_opens_the_lock() {
    let scratch = Scratch::new();
    let times = (0..2000).rev().filter(|time| !(600..700).contains(time));
    scratch.write("a.csv", times.map(|time| format!("{time}\n")).collect::<String>());
    let file = "recorded --set input.kind=file --set input.path=a.csv";
    let found = measures(&scratch, &format!("{file} --set input.cs_onsets_ms=[500,1500]"));
    assert_eq!((&found["trials"], &found["probability"]), (&2.0.into(), &0.5.into()));
    assert!((100.0..200.0).contains(&found["calcium_spike_time_ms"].as_f64().unwrap()));
    assert_eq!(measures(&scratch, file)["calcium_spikes"], 1.0);

    for (setting, phrases) in [
        ("baseline_ms=[610,690]", ["input.baseline_ms", "above 0"]),
        ("cs_onsets_ms=[50,5000]", ["input.cs_onsets_ms", "from 0 to 1999 ms"]),
        ("cs_period_ms=500", ["input.cs_period_ms", "input.cs_onsets_ms"]),
        ("span_ms=[0,1e12]", ["input.span_ms", "limit"]),
        ("path=absent.h5", ["input.path", "absent.h5"]),
    ] {
        scratch.refuse(&format!("run rebound-{file} --set input.{setting}"), &phrases);
    }
}

#[test]
fn bad_input_names_the_key_and_the_bound() {
    let scratch = Scratch::new();
    for (arguments, phrases) in [
        ("trial --set cell.g_t=-0.1", ["cell.g_t", "at least 0"]),
        ("trial --set cell.g_t=20", ["cell.g_t", "less than 19.0"]),
        ("vor --set cell.g_h=3.2", ["cell.g_h", "less than 3.18"]),
        ("model-3 --set cell.soma.g_na=400", ["cell.soma.g_na", "less than"]),
        ("trial --set step_ms=0.5", ["step_ms", "below 0.21"]),
        ("model-3 --set step_ms=0.1", ["step_ms", "sodium"]),
        ("trial --set step_ms=0.0001", ["step_ms", "limit"]),
        ("trial --set purkinje.pause_hz=-1", ["purkinje.pause_hz", "at least 0"]),
        ("recorded --set input.baselines_hz=[0]", ["input.baselines_hz", "more than 0"]),
        ("phase-plane --set cell.g_hva=0.1", ["cell.g_hva", "phase_plane.g_hva"]),
        (
            "linear-nonlinear --set purkinje.peak_hz=40 --set purkinje.pause_hz=40",
            ["purkinje.peak_hz", "baseline"],
        ),
    ] {
        scratch.refuse(&format!("run rebound-{arguments}"), &phrases);
    }
}

#[test]
fn an_injected_current_follows_ohms_law_and_can_prevent_the_spike() {
    let scratch = Scratch::new();
    let passive = "rebound-trial --set cell.g_t=0 --set purkinje.weight=0 --set mossy.weight=0";
    let charged = scratch.measures(&format!("{passive} --set cell.injection.current=0.5"));
    assert!((charged["amplitude_mv"] - 0.5 / charged["leak_conductance"]).abs() < 1e-3);
    let spikes = |name| scratch.measures(&format!("{name} --set input.kind=mean"))["probability"];
    assert_eq!(["rebound-model-2", "rebound-injection"].map(spikes), [1.0, 0.0]);
    let plane = "run rebound-phase-plane --set cell.injection.current=1";
    scratch.refuse(plane, &["cell.injection.current", "trials"]);
}
