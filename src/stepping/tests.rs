//! Stepping against plain runs, through the files that those write.

use std::f64::consts::TAU;
use std::path::Path;

use super::*;
use crate::engine::Backend;
use crate::error::Error;
use crate::storage::{folder, results_file, sonata_reader};

/// Odd, so that every other cycle starts within a pair of steps.
const PERIOD_MS: usize = 151;
const CYCLES: usize = 3;
const CELLS: [Population; 6] = *Population::ALL.first_chunk().unwrap();

fn scenario(more: &[&str]) -> Scenario {
    let small = [
        "network.grid=[6,10]",
        "network.cells_per_cluster=7",
        "plasticity={\"ltp\": 0.01, \"ltd\": 0.05, \"nucleus\": {\"rule\": \"purkinje\"}}",
        "phases.train.cycles=3",
        "phases.train.stimulus={\"period_ms\": 151, \"climbing_peak_hz\": 200}",
        "phases.train.stimulus.stimulus_fibres=2",
        "phases.train.scale.basket_to_purkinje=0.5",
        "record.granule={\"cells\": \"all\", \"cycles\": \"all\"}",
        "seed=5",
    ];
    Scenario::load("okr", &[&small, more].concat()).unwrap()
}

fn on(backend: Backend) -> RunOptions {
    RunOptions { backend, ..RunOptions::default() }
}

fn network(more: &[&str]) -> Network {
    Network::new(&scenario(more), &on(Backend::Cpu)).unwrap()
}

/// Each population's spikes, and the weights at both sites.
type Outcome = ([Vec<Spike>; 6], [Vec<f64>; 2]);

fn plain(scenario: &Scenario, backend: Backend, out: &Path) -> Outcome {
    crate::run::run(scenario, out, &on(backend)).unwrap();
    let spikes = CELLS.map(|population| {
        let path = out.join(folder::SPIKES);
        let read = sonata_reader::read_population(&path, Some(population.name())).unwrap();
        let spike = |(&id, &time)| Spike { time_ms: time as u64, id: id as u32 };
        read.node_ids.iter().zip(&read.times_ms).map(spike).collect()
    });
    let results = results_file::read(&out.join(folder::RESULTS)).unwrap();
    let weights = |name| results.table(name).unwrap().columns[0].values.clone();
    (spikes, ["weights", "nucleus_weights"].map(weights))
}

/// The scenario's sine, in calls of `call_ms`.
fn stepped(network: &mut Network, call_ms: usize, end_cycle: fn(&mut Network)) -> Outcome {
    let level = |time| (1.0 - (TAU * time as f64 / PERIOD_MS as f64).cos()) / 2.0;
    let [mossy, climbing] =
        [30.0, 200.0].map(|peak| Vec::from_iter((0..PERIOD_MS).map(|time| peak * level(time))));
    let mut trains = <[Vec<Spike>; 6]>::default();
    for _ in 0..CYCLES {
        for (mossy, climbing) in mossy.chunks(call_ms).zip(climbing.chunks(call_ms)) {
            let spikes = network.advance(mossy.len(), mossy, climbing).unwrap();
            trains.iter_mut().zip(CELLS).for_each(|(train, of)| train.extend(spikes.of(of)));
        }
        end_cycle(network);
    }
    let parallel = network.weights().iter().map(|&weight| weight.into()).collect();
    (trains, [parallel, network.nucleus_weights().into()])
}

fn learn(network: &mut Network) {
    network.learn().unwrap();
}

#[test]
fn any_cut_into_calls_gives_the_spikes_and_weights_of_a_plain_run() {
    for backend in [Backend::Cpu, Backend::Gpu] {
        let (scenario, scratch) = (scenario(&[]), tempfile::tempdir().unwrap());
        let expected = plain(&scenario, backend, scratch.path());
        assert!(expected.0.iter().all(|train| !train.is_empty()));
        assert!(expected.1.iter().all(|site| site.iter().any(|&weight| weight != 1.0)));
        for call_ms in [1, 7, 10, PERIOD_MS] {
            let mut network = Network::new(&scenario, &on(backend)).unwrap();
            let same = stepped(&mut network, call_ms, learn) == expected;
            assert!(same, "{call_ms} ms a call on {backend:?}");
        }
    }
}

#[test]
fn a_network_starts_from_a_trained_run() {
    let scratch = tempfile::tempdir().unwrap();
    let [first, second] = ["first", "second"].map(|name| scratch.path().join(name));
    plain(&scenario(&[]), Backend::Cpu, &first);
    let source = format!("start_from={}", first.display());
    let expected = plain(&scenario(&[&source]), Backend::Cpu, &second);
    assert!(stepped(&mut network(&[&source]), 10, learn) == expected);
}

#[test]
fn forgetting_makes_a_probe() {
    let scratch = tempfile::tempdir().unwrap();
    let expected = plain(&scenario(&["phases.train.learn=false"]), Backend::Cpu, scratch.path());
    let probed = stepped(&mut network(&[]), 10, |network| {
        network.forget();
        learn(network);
    });
    assert!(probed == expected);
}

#[test]
fn weights_that_are_set_act_at_once() {
    for backend in [Backend::Cpu, Backend::Gpu] {
        let fired = |parallel: f32, mossy: f64| {
            let mut network = Network::new(&scenario(&[]), &on(backend)).unwrap();
            network.set_weights(&[parallel; 420]).unwrap();
            network.set_nucleus_weights(&vec![mossy; network.cells(Population::Mossy)]).unwrap();
            assert_eq!((network.weights()[419], network.nucleus_weights()[0]), (parallel, mossy));
            let spikes = network.advance(200, 30.0, 0.0).unwrap();
            [Population::Purkinje, Population::Nucleus].map(|each| spikes.count(each))
        };
        let [purkinje, nucleus] = fired(1.0, 1.0);
        assert!(fired(0.0, 1.0)[0] < purkinje);
        let strengthened = fired(1.0, 5.0);
        assert!(strengthened[0] == purkinje && strengthened[1] > nucleus, "{strengthened:?}");
    }
}

#[test]
fn mossy_fibres_fire_at_the_given_rate() {
    let mut network = network(&[]);
    let spikes = network.advance(3, &[0.0, 1000.0, 0.0], 0.0).unwrap();
    let all = (0..network.cells(Population::Mossy) as u32).map(|id| Spike { time_ms: 1, id });
    assert_eq!(spikes.of("mossy".parse().unwrap()), Vec::from_iter(all));
    assert_eq!(network.advance(0, 30.0, &[]).unwrap().count(Population::Granule), 0);
}

#[test]
fn bad_input_is_refused_and_changes_nothing() {
    let mut network = network(&[]);
    let other_model = Scenario::load("two-site-acquisition", &[]).unwrap();
    let refusals = [
        (network.advance(10, f64::NAN, 0.0).err(), "mossy_hz: NaN is not allowed"),
        (network.advance(10, 1000.5, 0.0).err(), "from 0 to 1000"),
        (network.advance(2, 0.0, &[1.0, -1.0]).err(), "climbing_hz[1]: -1.0"),
        (network.advance(10, &[1.0], 0.0).err(), "its length is 1; give 10"),
        (network.advance(usize::MAX, 0.0, 0.0).err(), "at most 60000 ms"),
        (input::check_duration(1001, 10_000_000).err(), "at most 1000 ms"),
        (network.set_weights(&[0.5; 419]).err(), "give 420"),
        (network.set_weights(&[1.5; 420]).err(), "weights[0]: 1.5"),
        (network.set_nucleus_weights(&[f64::INFINITY; 100]).err(), "from 0 to 60"),
        ("purkinge".parse::<Population>().err(), "did you mean `purkinje`"),
        (Network::new(&other_model, &on(Backend::Cpu)).err(), "`two-site` cannot be stepped"),
    ];
    for (error, phrase) in refusals {
        assert!(
            matches!(&error, Some(Error::BadInput(text)) if text.contains(phrase)),
            "{error:?}"
        );
    }
    assert!(stepped(&mut network, 10, learn) == stepped(&mut self::network(&[]), 10, learn));
}

#[test]
fn learning_refuses_more_than_it_can_count() {
    let mut network = network(&["network.cells_per_cluster=1", "network.grid=[2,2]"]);
    network.advance(60_000, 30.0, 3.0).unwrap();
    learn(&mut network);
    network.advance(60_000, 30.0, 3.0).unwrap();
    network.advance(1, 30.0, 3.0).unwrap();
    assert!(network.learn().unwrap_err().to_string().contains("60001 ms have passed"));
    network.forget();
    learn(&mut network);
}

#[test]
fn after_a_fork_a_network_works_or_names_spawn() {
    let scenario = Scenario::load("okr", &["network.grid=[16,16]"]).unwrap();
    for (backend, threads, works) in
        [(Backend::Cpu, 1, true), (Backend::Cpu, 2, false), (Backend::Gpu, 1, false)]
    {
        let options = RunOptions { threads: std::num::NonZeroUsize::new(threads), ..on(backend) };
        let mut network = Network::new(&scenario, &options).unwrap();
        let weights = network.weights().to_vec();
        network.stepper.pretend_fork();
        let advanced = network.advance(2, 30.0, 0.0).map(drop);
        for outcome in [advanced, network.learn(), network.set_weights(&weights)] {
            assert_eq!(outcome.is_ok(), works, "{backend:?}, {threads}");
            assert!(outcome.err().is_none_or(|error| error.to_string().contains("`spawn`")));
        }
    }
}

#[test]
fn rates_beyond_the_scenarios_widen_the_integers_or_leave_them() {
    // Spikes in 300 ms of the highest rate, after 100 ms of a usual one.
    let granule_spikes = |weight: f64, arithmetic: &str| {
        let keys = [
            format!("network.weights.mossy_to_granule={weight}"),
            format!("network.arithmetic={arithmetic}"),
        ];
        let keys = [
            &*keys[0],
            &keys[1],
            "phases.train.stimulus.stimulus_fibres=4",
            "network.cells.granule.threshold_mv=-10",
        ];
        let mut network = Network::new(&scenario(&keys), &on(Backend::Cpu)).unwrap();
        network.advance(100, 10.0, 0.0).unwrap();
        let spikes = network.advance(300, 1000.0, 0.0);
        assert_eq!(network.time_ms(), if spikes.is_ok() { 400 } else { 100 });
        spikes.map(|spikes| spikes.count(Population::Granule) as f64)
    };
    for (weight, arithmetic) in [(10.0, "integer"), (40.0, "auto")] {
        let [found, expected] =
            [arithmetic, "float"].map(|each| granule_spikes(weight, each).unwrap());
        assert!((found / expected - 1.0).abs() < 0.03, "{weight}: {found} for {expected}");
    }
    let refusal = granule_spikes(40.0, "integer").unwrap_err().to_string();
    assert!(refusal.contains("lower the rates"), "{refusal}");
}
