//! Plans drawn at random and cut short anywhere, in case a run keeps something that depends on
//! what comes later.

use proptest::prelude::*;
use proptest::sample::{Index, select, subsequence};
use proptest::test_runner::RngSeed;

use super::*;

fn stimuli() -> [Value; 4] {
    [
        json!({ "kind": "rest", "period_ms": 100 }),
        json!({ "kind": "sine", "period_ms": 101, "climbing_peak_hz": 40 }),
        json!({ "kind": "sine", "period_ms": 120, "stimulus_fibres": 2 }),
        json!({ "kind": "eyeblink", "period_ms": 200, "cs_onset_ms": 20, "cs_duration_ms": 120, "isi_ms": [90, 110] }),
    ]
}

fn joined(parts: impl IntoIterator<Item = Value>) -> Value {
    Value::from_iter(parts.into_iter().flat_map(|part| part.as_object().unwrap().clone()))
}

fn any_phase() -> impl Strategy<Value = Value> {
    let learning = select(vec![
        json!({}),
        json!({ "freeze": ["nucleus"] }),
        json!({ "reset": ["cortex"] }),
        json!({ "learn": false }),
        json!({ "learn": false, "without_learning": ["cortex"] }),
    ]);
    let extras = vec![
        json!({ "control": true }),
        json!({ "granular_code": true }),
        json!({ "block": ["basket_to_purkinje"] }),
        json!({ "perturb": [{ "target": "purkinje", "silence": true, "to_ms": 30 }] }),
        json!({ "trials": [{ "name": "a" }, { "name": "b", "us": false }], "trial_order": "random" }),
    ];
    (select(stimuli().to_vec()), 1..12_u64, 1..5_u64, learning, subsequence(extras, 0..=2))
        .prop_map(|(stimulus, cycles, window, learning, extras)| {
            let keys = json!({ "stimulus": stimulus, "cycles": cycles, "average_cycles": window });
            joined([keys, learning].into_iter().chain(extras))
        })
}

fn any_entry() -> impl Strategy<Value = Value> {
    let phases = |count| prop::collection::vec(any_phase(), count);
    let block = (1..5_u64, phases(1..3), phases(0..2)).prop_map(
        |(repeat, phases, between)| json!({ "repeat": repeat, "phases": phases, "between": between }),
    );
    prop_oneof![2 => any_phase(), 1 => block]
}

fn any_settings() -> impl Strategy<Value = Value> {
    let nucleus = select(vec![
        json!({ "rule": "purkinje", "balance": "measured" }),
        json!({ "rule": "hebbian", "balance": "measured" }),
        json!({ "rule": "istdp" }),
    ]);
    let names = json!([{ "name": "a" }, { "name": "b" }]);
    let network = select(vec![
        json!({}),
        json!({ "arithmetic": "float" }),
        json!({ "channels": names, "zones": names }),
    ]);
    (nucleus, network).prop_map(|(nucleus, network)| {
        json!({ "network": network, "plasticity": { "recovery": "20 s", "nucleus": nucleus } })
    })
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 12,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        max_shrink_iters: 30,
        ..ProptestConfig::default()
    })]

    #[test]
    fn any_plan_is_its_start_extended(
        settings in any_settings(),
        entries in prop::collection::vec(any_entry(), 2..5),
        cut in any::<(Index, Index)>(),
    ) {
        let probes = stimuli().map(|stimulus| json!({ "stimulus": stimulus, "cycles": 3, "learn": false }));
        let long = [&probes[..], &entries].concat();
        let last = probes.len() - 1 + cut.0.index(entries.len());
        let key = if long[last]["repeat"].is_null() { "cycles" } else { "repeat" };
        let length = long[last][key].as_u64().unwrap();
        let mut short = long[..=last].to_vec();
        short[last][key] = (1 + cut.1.index(length as usize)).into();

        let added = json!(long[last + 1..]);
        let flags = format!("--add '{added}' --set phases.{last}.{key}={length} --force");
        let [short, long] = [short, long].map(|phases| with(settings.clone(), "phases", phases.into()));
        assert_extends(short, &[&flags], long);
    }
}
