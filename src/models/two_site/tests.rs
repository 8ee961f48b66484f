use fearless_simd::{Level, dispatch};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::circuit::{Bin, Circuit};
use super::synapses::{Pattern, Synapses};
use super::*;
use crate::numerics::stream;

/// Its blocks do not fill their last vector.
fn small() -> TwoSiteExperiment {
    TwoSiteExperiment {
        inputs: Inputs { granule_cells: 150, mossy_fibres: 21, ..Inputs::default() },
        basket: Basket { inputs: 50, ..Basket::default() },
        ..TwoSiteExperiment::default()
    }
}

fn mixed_bins(count: usize) -> impl Iterator<Item = Bin> {
    [Bin::Paired, Bin::Background, Bin::Background, Bin::CsAlone].into_iter().cycle().take(count)
}

#[test]
fn every_instruction_set_gives_the_same_bits() {
    let setup = small();
    let run = |level| {
        let mut circuit = Circuit::new(&setup, 1, level);
        let activity: Vec<_> = mixed_bins(500).map(|bin| circuit.advance(bin)).collect();
        (activity, Vec::from_iter(circuit.cortex_weights().chain(circuit.nucleus_weights())))
    };
    for level in [Level::new(), Level::baseline()] {
        assert_eq!(run(level), run(Level::fallback()));
    }
}

#[test]
fn inputs_fire_independently_at_their_chances() {
    const BINS: u32 = 40_000;
    let chances = [0.0, 1.0, 0.5, 0.5, 0.01, 0.25, 0.9, 0.5, 0.3, 0.7, 0.5];
    // Powers of two, so that the drive tells which inputs fired.
    let weights: Vec<f64> = (0..11).map(|bit| f64::from(1 << bit)).collect();
    let mut synapses = Synapses::new([&[0.0; 11], &chances], &weights, &mut stream(1, 0));
    let (mut together, mut before) = ([[0_u32; 22]; 22], 0);
    for bin in 0..=BINS {
        let volley = dispatch!(Level::new(), simd => synapses.fire(simd, Pattern::Cs));
        let now = volley.drive as u32;
        assert_eq!(now.count_ones(), volley.spikes);
        let both_bins = now | std::mem::replace(&mut before, now) << 11;
        let fired = || (0..22).filter(|input| bin > 0 && both_bins >> input & 1 == 1);
        fired().for_each(|a| fired().for_each(|b| together[a][b] += 1));
    }
    for (a, counts) in together.into_iter().enumerate() {
        for (b, count) in counts.into_iter().enumerate() {
            let chance = chances[a % 11] * if a == b { 1.0 } else { chances[b % 11] };
            let sd = (chance * (1.0 - chance) / f64::from(BINS)).sqrt();
            assert!((f64::from(count) / f64::from(BINS) - chance).abs() <= 5.0 * sd, "{a} {b}");
        }
    }
}

#[test]
fn a_bin_follows_the_equations() {
    // Every input fires, and the US is sure to fire the climbing fibre.
    let mut setup =
        TwoSiteExperiment { us_drive: 100.0, rule: NucleusRule::ClimbingFibre, ..small() };
    setup.inputs = Inputs { mean: 1.0, sd: 0.0, ..setup.inputs };
    (setup.basket.weight, setup.cortex.initial_weight, setup.nucleus.initial_weight) =
        (7.0, 5.0, 6.5);
    let mut circuit = Circuit::new(&setup, 1, Level::new());
    let sigmoid = |x: f64| 1.0 / (1.0 + (-x).exp());
    let basket = sigmoid(7.0 - 7.2);
    let purkinje = |w: f64| sigmoid(w - basket - 5.3);
    let nucleus = |w: f64, v: f64| sigmoid(v - purkinje(w) - 6.0);

    let activity = circuit.advance(Bin::Paired).values();
    let probe = circuit.probe().values();
    let (w, v) = (5.0 - 0.199, 6.5 + 0.001);
    let untrained = nucleus(5.0, 6.5);
    let parts = [nucleus(w, v), nucleus(w, 6.5), nucleus(5.0, v)].map(|output| output - untrained);
    let expected = [&[basket, purkinje(5.0), untrained, 1.0][..], &parts, &[0.0, w, v]].concat();
    for (found, expected) in activity.into_iter().chain(probe).zip(expected) {
        assert!((found - expected).abs() < 1e-12, "{found} {expected}");
    }
}

#[test]
fn a_climbing_fibre_spike_pauses_the_purkinje_cell_only_within_background() {
    let mut setup = small();
    setup.thresholds.climbing_fibre = -100.0;
    let mut circuit = Circuit::new(&setup, 1, Level::new());
    let paused: Vec<_> = mixed_bins(6).map(|bin| circuit.advance(bin).purkinje == 0.0).collect();
    assert_eq!(paused, [false, false, true, false, false, false]);
}

#[test]
fn probing_leaves_the_run_alone() {
    let last = |probe_interval| {
        let window = Window { from: Some(0), to: None, probe_interval };
        let setup = TwoSiteExperiment { trials: 1000, window, ..small() };
        *Record::of(&setup, 1, &|_| Ok(())).unwrap().last()
    };
    assert_eq!(last(1), last(10));
}

#[test]
fn halving_the_steps_over_twice_the_trials_leaves_the_response() {
    let response = |halvings: i32| {
        let mut setup = TwoSiteExperiment { trials: 2000 << halvings, ..Default::default() };
        for site in [&mut setup.cortex, &mut setup.nucleus] {
            site.ltp_step /= 2_f64.powi(halvings);
            site.ltd_step /= 2_f64.powi(halvings);
        }
        Record::of(&setup, 1, &|_| Ok(())).unwrap().last().probe.response
    };
    assert!(response(0) > 0.1 && (response(0) - response(1)).abs() < 0.003);
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

    #[test]
    fn weights_and_chances_stay_in_range(
        seed: u64,
        rule in prop::sample::select(&NucleusRule::ALL[..]),
        (ltp_step, ltd_step) in (0.0..20.0, -20.0..0.0),
        (mean, sd) in (0.0..=1.0, 0.0..2.0),
        us_drive in 0.0..1000.0,
    ) {
        let site = Site { ltp_step, ltd_step, min_weight: 5.0, max_weight: 25.0, ..Site::CORTEX };
        let inputs = Inputs { mean, sd, ..small().inputs };
        let setup = TwoSiteExperiment { rule, us_drive, inputs, cortex: site, nucleus: site, ..small() };
        let mut circuit = Circuit::new(&setup, seed, Level::new());
        for bin in mixed_bins(60) {
            let chances = circuit.advance(bin).values();
            prop_assert!(chances.iter().all(|chance| (0.0..=1.0 + 1e-15).contains(chance)));
            let mut weights = circuit.cortex_weights().chain(circuit.nucleus_weights());
            prop_assert!(weights.all(|weight| (5.0..=25.0).contains(&weight)));
        }
    }
}
