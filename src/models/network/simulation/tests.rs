//! The state machine on a small network, against sums done the slow way from its spikes.

use std::f64::consts::TAU;

use serde_json::{Value, json};

use super::*;
use crate::engine::{self, Backend, Selection, copy_state};
use crate::models::network::NetworkExperiment;

/// For each step, each population's spikes.
type Trains = Vec<[Vec<u32>; 6]>;

fn experiment(phases: Value) -> NetworkExperiment {
    let mut experiment =
        NetworkExperiment { phases: serde_json::from_value(phases).unwrap(), ..Default::default() };
    (experiment.network.grid, experiment.network.cells_per_cluster) = ([6, 10], 7);
    (experiment.plasticity.ltp, experiment.plasticity.ltd) = (0.01, 0.05);
    experiment
}

fn with_plastic_nucleus(experiment: NetworkExperiment) -> NetworkExperiment {
    with_rule("purkinje", 0.05, experiment)
}

fn with_rule(rule: &str, rate: f64, experiment: NetworkExperiment) -> NetworkExperiment {
    with_nucleus([("rule", json!(rule)), ("rate", json!(rate))], experiment)
}

fn with_nucleus(keys: [(&str, Value); 2], mut experiment: NetworkExperiment) -> NetworkExperiment {
    let mut nucleus = serde_json::to_value(&experiment.plasticity.nucleus).unwrap();
    keys.into_iter().for_each(|(key, value)| nucleus[key] = value);
    experiment.plasticity.nucleus = serde_json::from_value(nucleus).unwrap();
    experiment
}

fn sine(period_ms: usize) -> Value {
    json!({ "kind": "sine", "period_ms": period_ms, "climbing_peak_hz": 30 })
}

fn open(plan: &Plan) -> Box<dyn Engine> {
    open_on(Backend::Cpu, plan)
}

fn open_on(backend: Backend, plan: &Plan) -> Box<dyn Engine> {
    let selection =
        Selection { backend, adapter: None, threads: 1, gpu_slot: 0, together: 1, room: None };
    engine::open(&plan.draw_network(), 1, selection, &|| Ok(())).unwrap()
}

fn finish(simulation: &mut Simulation, engine: &mut dyn Engine) -> Trains {
    let mut trains = Trains::new();
    simulation.apply_to(engine).unwrap();
    while !simulation.is_finished() {
        let mut tap = |spikes: &Spikes| {
            let sorted =
                |ids: &[u32]| Vec::from_iter(std::collections::BTreeSet::from_iter(ids.to_vec()));
            let step = |offset| Population::ALL.map(|of| sorted(spikes.at(of, offset)));
            trains.extend((0..spikes.steps()).map(step));
            Ok(ControlFlow::Continue(()))
        };
        simulation.advance(engine, Watch::All, true, &mut tap).unwrap();
    }
    trains
}

fn run(experiment: &NetworkExperiment) -> (Results, Trains) {
    let plan = Plan::new(experiment.clone()).unwrap();
    let mut simulation = Simulation::new(&plan);
    let trains = finish(&mut simulation, &mut *open(&plan));
    (simulation.into_results(), trains)
}

fn value(results: &Results, name: &str) -> f64 {
    results.measure(name).expect(name).value.clone().expect(name)
}

fn weights<'a>(results: &'a Results, table: &str) -> &'a [f64] {
    &results.table(table).unwrap().columns[0].values
}

#[test]
fn the_weights_are_those_that_the_spikes_call_for() {
    let (results, trains) = run(&experiment(json!([{ "cycles": 6, "stimulus": sine(333) }])));
    assert_weights_follow_from(&trains, &results);
}

fn assert_weights_follow_from(trains: &Trains, results: &Results) {
    let (mut expected, mut pairs) = (vec![1.0; 420], Vec::new());
    for (step, spikes) in trains.iter().enumerate() {
        for &cell in &spikes[Population::Granule as usize] {
            expected[cell as usize] += 0.01 * (1.0 - expected[cell as usize]);
        }
        if !spikes[Population::Olive as usize].is_empty() {
            let before = &trains[step.saturating_sub(50)..step];
            pairs.extend(before.iter().flat_map(|spikes| &spikes[Population::Granule as usize]));
        }
        if (step + 1) % 333 == 0 {
            pairs.drain(..).for_each(|cell: u32| expected[cell as usize] *= 0.95);
        }
    }
    assert!(expected.iter().any(|&weight| weight < 0.8));
    for (found, expected) in weights(results, "weights").iter().zip(expected) {
        assert!((found - expected).abs() < 1e-5, "{found} for {expected}");
    }
}

#[test]
fn the_gain_is_the_last_ten_cycles_over_the_first_ten() {
    let (results, trains) = run(&experiment(json!([{ "cycles": 25, "stimulus": sine(400) }])));
    let modulation = |steps: &[[Vec<u32>; 6]]| {
        let fired = (0..).zip(steps).filter(|(_, s)| !s[Population::Nucleus as usize].is_empty());
        let angles: Vec<f64> = fired.map(|(step, _)| TAU * f64::from(step / 20) / 20.0).collect();
        let sum = |part: fn(f64) -> f64| angles.iter().copied().map(part).sum::<f64>();
        2.0 * sum(f64::sin).hypot(sum(f64::cos)) / 4.0
    };
    let (first, last) = (modulation(&trains[..4000]), modulation(&trains[6000..]));
    assert!((value(&results, "first_nucleus_modulation_hz") - first).abs() < 1e-9);
    assert!((value(&results, "gain") - last / first).abs() < 1e-9);
}

#[test]
fn a_run_restored_after_every_batch_is_the_unbroken_run() {
    restore_after_every_batch("purkinje", 0.05);
    restore_after_every_batch("istdp", 1e-4);
}

fn restore_after_every_batch(rule: &str, rate: f64) {
    let experiment = with_rule(
        rule,
        rate,
        experiment(json!([
            { "name": "loop", "cycles": 2, "stimulus": sine(1501), "closed_loop": {} },
            { "repeat": 2, "phases": [
                { "name": "train", "cycles": 1, "stimulus": sine(1501), "granular_code": true },
                { "name": "probe", "cycles": 1, "stimulus": sine(1501), "learn": false,
                  "without_learning": ["cortex"], "block": ["basket_to_purkinje"] },
            ] },
        ])),
    );
    let plan = Plan::new(experiment.clone()).unwrap();
    let mut unbroken = Simulation::new(&plan);
    finish(&mut unbroken, &mut *open(&plan));

    let (mut broken, mut engine, mut stops_mid_cycle) = (Simulation::new(&plan), open(&plan), 0);
    while !broken.is_finished() {
        broken.apply_to(&mut *engine).unwrap();
        broken
            .advance(&mut *engine, Watch::Nothing, false, &mut |_| Ok(ControlFlow::Break(())))
            .unwrap();
        stops_mid_cycle += usize::from(broken.state.next.time > 0);
        let stored = serde_json::to_vec(broken.state()).unwrap();
        let mut state: State = serde_json::from_slice(&stored).unwrap();
        state.cortex.restore_weights(broken.state.cortex.into_weights());
        broken = Simulation::resume(&plan, state);
        let mut next = open(&plan);
        copy_state(&plan.shape, (&mut *engine, &plan.arithmetic), (&mut *next, &plan.arithmetic))
            .unwrap();
        engine = next;
    }
    assert!(stops_mid_cycle > 0);
    assert!(broken.state == unbroken.state);
}

#[test]
fn a_run_that_takes_over_learns_and_measures_as_the_whole_run_does() {
    let train = |cycles| json!([{ "cycles": cycles, "stimulus": sine(400) }]);
    let part = with_plastic_nucleus(experiment(train(12)));
    let plan = Plan::new(part.clone()).unwrap();
    let (mut first, mut engine) = (Simulation::new(&plan), open(&plan));
    finish(&mut first, &mut *engine);
    let mut second = Simulation::taking_over(&plan, first.state);
    finish(&mut second, &mut *engine);

    let (second, (whole, _)) =
        (second.into_results(), run(&with_plastic_nucleus(experiment(train(24)))));
    for table in ["weights", "nucleus_weights"] {
        assert_eq!(weights(&second, table), weights(&whole, table));
    }
    assert_eq!(value(&second, "gain"), value(&whole, "gain"));
}

#[test]
fn a_state_tells_whether_its_probes_measured_the_balance_that_a_plan_needs() {
    let plan = |balance: &str, phases: &[Value]| {
        let keys = [("rule", json!("purkinje")), ("balance", json!(balance))];
        Plan::new(with_nucleus(keys, experiment(phases.into()))).unwrap()
    };
    let phases = [false, true].map(|learn| json!({ "learn": learn, "stimulus": sine(100) }));
    let longer = plan("measured", &phases);
    for (balance, is_lacking) in [("measured", false), ("stated", true)] {
        let shorter = plan(balance, &phases[..1]);
        let mut simulation = Simulation::new(&shorter);
        assert!(!simulation.state.lacks_a_balance_of(&longer));
        finish(&mut simulation, &mut *open(&shorter));
        assert_eq!(simulation.state.lacks_a_balance_of(&longer), is_lacking);
    }
}

#[test]
fn a_probe_without_learning_acts_as_a_reset_but_keeps_the_weights() {
    let after_training = |probe: Value| {
        run(&with_plastic_nucleus(experiment(
            json!([{ "cycles": 5, "stimulus": sine(400) }, probe]),
        )))
    };
    let probe = |key: &str, sites: Value| json!({ "cycles": 2, "learn": false, key: sites });
    let (intact, intact_trains) = after_training(probe("reset", json!([])));
    for (site, table) in [("cortex", "weights"), ("nucleus", "nucleus_weights")] {
        let (aside, aside_trains) = after_training(probe("without_learning", json!([site])));
        let (reset, reset_trains) = after_training(probe("reset", json!([site])));
        let nucleus = |trains: &Trains| -> Vec<usize> {
            trains.iter().map(|spikes| spikes[Population::Nucleus as usize].len()).collect()
        };
        assert!(aside_trains == reset_trains, "{site}");
        assert!(nucleus(&aside_trains) != nucleus(&intact_trains), "{site}");
        assert_eq!(weights(&aside, table), weights(&intact, table));
        assert!(weights(&reset, table).iter().all(|&weight| weight == 1.0));
    }
}

#[test]
fn a_cycle_longer_than_a_tally_still_counts_as_one() {
    let (results, trains) = run(&experiment(json!([{ "cycles": 1, "stimulus": sine(60_001) }])));
    assert_eq!(trains.len(), 60_001);
    assert_eq!(results.table("cycles").unwrap().columns[0].values, [1.0]);
    assert!(value(&results, "last_mean_weight") < 0.9);
}

#[test]
fn what_lies_between_a_blocks_repeats_runs_one_time_fewer() {
    let block = |repeat| {
        let inner = json!({ "repeat": 2, "phases": [{ "name": "b", "control": true }] });
        experiment(json!([{ "repeat": repeat, "phases": [{ "name": "a" }], "between": [inner] }]))
    };
    for (repeat, expected) in [(1, "a"), (3, "a b_control b b a b b a")] {
        let experiment = block(repeat);
        let plan = Plan::new(experiment.clone()).unwrap();
        let names = plan.visits().map(|(index, _)| &*plan.stages[index].prefix);
        assert_eq!(Vec::from_iter(names).join(" "), expected);
        assert_eq!(plan.visits().last().unwrap().1.end as u64, plan.cycles());
    }
}

#[test]
fn isis_take_turns_and_cs_alone_trials_have_no_us() {
    let stimulus = json!({ "kind": "eyeblink", "isi_ms": [250, 750], "cs_alone_every": 2 });
    let experiment = experiment(json!([{ "stimulus": stimulus }]));
    let plan = Plan::new(experiment.clone()).unwrap();
    let us = |trial| (0..2000).find(|&time| plan.stages[0].input.drive(trial, time).olive_hz > 0.0);
    assert_eq!([0, 1, 2, 3, 4].map(us), [Some(750), None, Some(1250), None, Some(750)]);
}

#[test]
fn both_engines_tally_rightly_across_step_2_to_the_32() {
    const FIRST_STEP: u64 = (1 << 32) - 999;
    let plan = Plan::new(experiment(json!([{ "cycles": 6, "stimulus": sine(333) }]))).unwrap();
    let [on_cpu, on_gpu] = [Backend::Cpu, Backend::Gpu].map(|backend| {
        let (mut simulation, mut engine) = (Simulation::new(&plan), open_on(backend, &plan));
        engine.restart(FIRST_STEP, &[]).unwrap();
        simulation.state.next.step = FIRST_STEP;
        let trains = finish(&mut simulation, &mut *engine);
        assert_eq!([engine.step(), simulation.steps_done()], [FIRST_STEP + 1998; 2]);
        assert_weights_follow_from(&trains, &simulation.into_results());
        trains
    });
    assert!(on_cpu == on_gpu);
}
