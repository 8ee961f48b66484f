//! The mGluR timing model from the command line.

use crate::support::Scratch;

#[test]
fn one_site_gives_its_calcium_spike() {
    let scratch = Scratch::new();
    scratch.succeed("run mglur-site --set site.bmax_um=0.97 --set glutamate_um=10 --out a");
    let measures = &scratch.json("a/summary.json")["measures"];
    assert!((measures["calcium_latency_s"].as_f64().unwrap() - 0.945).abs() < 0.005);
    assert!(measures["calcium_peak_um"].as_f64().unwrap() > 1.0);
}

#[test]
fn learning_does_not_depend_on_the_thread_count() {
    let scratch = Scratch::new();
    let [one, three] = [1, 3].map(|threads| {
        scratch.succeed(&format!(
            "run mglur-two-isis --set pairings=2 --set probes=1 --threads {threads} --out {threads}"
        ));
        scratch.json(&format!("{threads}/summary.json"))["measures"].take()
    });
    assert!(one["largest_g_per_s"].as_f64().unwrap() > 1.0);
    assert_eq!(one, three);
}

#[test]
fn phases_give_what_the_protocol_does_and_a_probe_keeps_what_was_learned() {
    let scratch = Scratch::new();
    let cell = "--set sites=[12,5.8,4.7,3.15]";
    let plain =
        scratch.measures(&format!("mglur-extinction {cell} --set pairings=4 --set probes=3"));
    let alone = r#""stimulus": {"kind": "eyeblink", "us": false}"#;
    let phases = format!(
        r#"{{"model": "mglur", "phases": [
            {{"repeat": 2, "phases": [{{"name": "train", "cycles": 2}}],
             "between": [{{"name": "probe", "cycles": 2, "learn": false, {alone}}}]}},
            {{"name": "extinguish", "cycles": 3, {alone}}},
            {{"name": "again", "cycles": 1, "reset": ["cortex"]}}]}}"#
    );
    scratch.write("mine.json", phases);
    let phased = scratch.measures(&format!("mine.json {cell}"));
    assert!(plain["depth_mv"] > 1.0);
    assert_eq!(phased["extinguish_depth_mv"], plain["depth_mv"]);
    assert_eq!(phased["probe_first_depth_mv"], phased["probe_depth_mv"]);
    assert_eq!(phased["again_depth_mv"], plain["first_pairing_depth_mv"]);
    let late = "run mine.json --set phases.train.stimulus.isi_ms=3000";
    scratch.refuse(late, &["train.stimulus.isi_ms", "trial_s"]);
}

#[test]
fn a_backward_us_teaches_only_through_resting_pkc_and_resting_cgmp_needs_no_us() {
    let scratch = Scratch::new();
    let g = |flags: &str| {
        let run = format!("mglur-acquisition --set sites=[5.8] --set pairings=1 {flags}");
        scratch.measures(&run)["largest_g_per_s"]
    };
    // k23 · gmax · resting PKC · (τ1 − τ2), with a CS that carries no glutamate.
    let at_rest = 2.0 * 600.0 * 6.910_84e-5 * 0.02;
    assert!((g("--set isi_s=-0.3337 --set glutamate_um=0") / at_rest - 1.0).abs() < 0.01);
    assert!(g("--set isi_s=-1 --set cs_s=0.6") < 0.01);
    assert!(g("--set isi_s=-1 --set cs_s=0.6 --set cascade.cgmp_rest=0.02") > 1.0);
}

#[test]
fn without_glutamate_the_pause_is_missing_with_a_reason() {
    let scratch = Scratch::new();
    scratch.succeed("run mglur-trace --set glutamate_um=0 --set pairings=1 --out a");
    let summary = scratch.json("a/summary.json");
    assert!(summary["missing_measures"]["pause_time_s"].as_str().unwrap().contains("no dip"));
}

#[test]
fn bad_input_names_the_key_and_the_bound() {
    let scratch = Scratch::new();
    for (arguments, phrases) in [
        ("site --set step_s=0.005", ["step_s", "below 0.003279"]),
        ("site --set glutamate_um=100", ["glutamate_um", "below 0.0003988"]),
        ("site --set glutamate_um=-1", ["glutamate_um", "at least 0"]),
        ("site --set site.g_per_s=-1", ["site.g_per_s", "at least 0"]),
        ("site --set site.g_per_s=3990", ["site.g_per_s", "below 0.0005"]),
        ("site --set cascade.cgmp_rise_s=0.03", ["cascade.cgmp_rise_s", "0.025"]),
        ("site --set cascade.na_cyt_um=80000", ["cascade.exchanger_half_um", "more than"]),
        ("spectrum --set sites=[1,-2]", ["sites.1", "at least 0"]),
        ("spectrum --set sites=[]", ["sites", "at least 1"]),
        ("acquisition --set isi_s=3", ["isi_s", "less than trial_s, 3"]),
        ("acquisition --set trial_s=900", ["trial_s", "at most 333.33"]),
    ] {
        scratch.refuse(&format!("run mglur-{arguments}"), &phrases);
    }
}

#[test]
fn a_cascade_that_runs_away_ends_in_an_error() {
    let outcome = Scratch::new().run("run mglur-site --set cascade.ca_er_um=1e7");
    assert_eq!(outcome.status, 2);
    assert!(outcome.stderr.contains("step_s: the cascade ran out of range"), "{}", outcome.stderr);
}
