//! The two-site model: its protocols, comparisons and bad input.

use crate::support::Scratch;

#[test]
fn acquisition_gives_the_response_and_its_parts_under_the_chosen_rule() {
    let measures = Scratch::new().measures(
        "two-site-acquisition --set rule=climbing_fibre --set trials=5000 --set us_drive=10",
    );
    assert!((measures["cortex_part"] - 0.081).abs() < 0.004);
    assert!((measures["nucleus_part"] - 0.056).abs() < 0.02);
    assert!(measures["response"] > measures["cortex_part"] + 0.04);
    assert_eq!(measures["response"], measures["climbing_fibre_response"]);
    assert!(measures["hebbian_nucleus_part"] < 0.0);
}

#[test]
fn every_protocol_is_the_same_on_any_thread_count_and_without_its_comparisons() {
    let short = "--set trials=20 --set extinction_trials=300 --set background_bins=300 \
                 --set spacing_bins=10";
    for protocol in ["acquisition", "extinction", "retention", "picture", "sites", "spaced"] {
        let with = |flags| Scratch::new().measures(&format!("two-site-{protocol} {short} {flags}"));
        let all = with("--threads 3");
        assert_eq!(all, with("--threads 1"));
        assert!(with("--set compare=none").iter().all(|(name, value)| all[name] == *value));
    }
}

#[test]
fn phases_give_what_the_protocol_does_and_can_freeze_and_reset() {
    let scratch = Scratch::new();
    let plain = scratch.measures("two-site-retention --set background_bins=900");
    scratch.write(
        "mine.json",
        r#"{"model": "two-site", "phases": [
            {"name": "train", "cycles": 200},
            {"repeat": 3, "phases": [{"name": "rest", "cycles": 300, "stimulus": {"kind": "rest"}}]},
            {"name": "frozen", "learn": false},
            {"name": "lesion", "learn": false, "reset": ["cortex"]}]}"#,
    );
    let phased = scratch.measures("mine.json");
    assert_eq!(phased["hebbian_rest_response"], plain["hebbian_response"]);
    assert_eq!(phased["frozen_response"], plain["response"]);
    assert_eq!(phased["lesion_response"], plain["nucleus_part"]);
    scratch.refuse("run mine.json --set phases.rest.cycles=1e12", &["phases", "too many"]);
}

#[test]
fn rates_inside_the_band_change_nothing() {
    let part = |band: &str| {
        let run = format!("two-site-acquisition --set trials=500 --set band.bins=10 {band}");
        Scratch::new().measures(&run)["nucleus_part"]
    };
    assert_eq!(part("--set band.low=0 --set band.high=1"), 0.0);
    assert!(part("--set band.low=0.5 --set band.high=0.7") > 0.003);
}

#[test]
fn a_site_that_is_not_plastic_keeps_its_weights() {
    let measures =
        Scratch::new().measures("two-site-acquisition --set compare=sites --set trials=200");
    assert_eq!(measures["cortex_only_nucleus_part"], 0.0);
    assert_eq!(measures["nucleus_only_cortex_part"], 0.0);
    assert!(measures["cortex_only_cortex_part"] > 0.07);
}

#[test]
fn a_loss_that_has_not_happened_is_missing_with_the_reason() {
    let scratch = Scratch::new();
    scratch.succeed("run two-site-retention --set background_bins=1 --out out");
    let summary = scratch.json("out/summary.json");
    assert_eq!(summary["missing_measures"]["bins_to_loss"], "the response stayed above 0");
}

#[test]
fn bad_values_are_refused_with_the_key_and_the_bound() {
    let cases: [(&str, &[&str]); 9] = [
        ("rule=hebian", &["rule", "did you mean `hebbian`"]),
        ("inputs.granule_cells=3000", &["inputs.granule_cells", "multiple", "2000"]),
        ("inputs.mean=1.5", &["inputs.mean", "at most 1"]),
        ("cortex.ltd_step=0.1", &["cortex.ltd_step", "at most 0"]),
        ("nucleus.ltp_step=50", &["nucleus.ltp_step", "at most 40"]),
        ("nucleus.initial_weight=41", &["nucleus.initial_weight", "40"]),
        ("cortex.max_weight=0", &["cortex.max_weight", "min_weight"]),
        ("window.to=6000", &["window.to", "5000"]),
        ("trials=1e12", &["trials", "at most"]),
    ];
    let scratch = Scratch::new();
    for (setting, phrases) in cases {
        scratch.refuse(&format!("run two-site-acquisition --set {setting}"), phrases);
    }
}
