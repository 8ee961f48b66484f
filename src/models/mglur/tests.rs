//! The mechanism's resting state, convergence and invariants.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::block::Block;
use super::cell::{integrate, resting_state};
use super::equations::{CALCIUM, CONDUCTANCE, VOLTAGE};
use super::sites::Sites;
use super::*;
use crate::numerics::KeepGoing;

const NEVER_STOP: KeepGoing = &|| Ok(());

fn pairing(isi_s: f64) -> Trial {
    Trial { glutamate_um: 10.0, cs_s: isi_s + 0.1, us_s: Some(isi_s), length_s: 1.5 }
}

fn trained(parameters: &Parameters, isi_s: f64) -> Response {
    let cell = Cell::new(parameters, NEVER_STOP).unwrap();
    cell.train_and_probe(&pairing(isi_s), 5, NEVER_STOP, NEVER_STOP).unwrap()
}

fn few_sites(step_s: f64) -> Parameters {
    let sites = Sites::Listed(vec![21.0, 9.2, 5.8, 4.7, 3.15, 1.73]);
    Parameters { sites, step_s, ..Parameters::default() }
}

#[test]
fn rest_is_the_independently_computed_steady_state() {
    let rest = resting_state(&Parameters::default(), NEVER_STOP).unwrap();
    let expected = [
        0.0, 0.0, 0.0, 0.00106044, 0.00106044, 6.91084e-5, 0.0733809, 0.0145701, 0.0651703,
        -50.0356, 4.61304e-5, 0.0,
    ];
    for (found, expected) in rest.into_iter().zip(expected) {
        assert!((found - expected).abs() <= 5e-6 * f64::abs(expected), "{found} for {expected}");
    }
}

#[test]
fn halving_the_step_changes_little_and_ever_less() {
    // The second ISI falls between the steps.
    for isi_s in [0.5, 0.4503] {
        let [coarse, usual, fine] = [0.002, 0.001, 0.0005].map(|s| trained(&few_sites(s), isi_s));
        let gap = |coarse: &Response, fine: &Response| {
            let fine = fine.potential_mv.values.iter().step_by(2);
            let gaps = coarse.potential_mv.values.iter().zip(fine).map(|(a, b)| (a - b).abs());
            gaps.fold(0.0, f64::max)
        };
        assert!(usual.potential_mv.lowest().value < -52.0);
        assert!(gap(&usual, &fine) < 1e-3, "{}", gap(&usual, &fine));
        assert!(gap(&coarse, &usual) > 8.0 * gap(&usual, &fine));
        for (a, b) in usual.calcium_peaks.iter().zip(&fine.calcium_peaks) {
            assert!((a.time_s - b.time_s).abs() < 0.001 && (a.value - b.value).abs() < 0.001);
        }
    }
}

#[test]
fn the_step_is_divided_where_learning_is_very_fast() {
    let lowest = |step_s| {
        let mut parameters = few_sites(step_s);
        parameters.cascade.k23 = 50_000.0;
        trained(&parameters, 0.5).potential_mv.lowest().value
    };
    assert!((lowest(0.001) - lowest(0.0002)).abs() < 0.05);
}

#[test]
fn the_printed_store_calcium_leaves_no_low_rest() {
    let mut parameters = Parameters::default();
    parameters.cascade.ca_er_um = 1000.0;
    let rest = resting_state(&parameters, NEVER_STOP).unwrap();
    assert!((rest[CALCIUM] - 2.23).abs() < 0.01, "{}", rest[CALCIUM]);
}

#[test]
fn a_site_learns_the_same_alone_as_among_others() {
    let parameters = Parameters::default();
    let mut all = Cell::new(&parameters, NEVER_STOP).unwrap();
    let mut alone = all.with_sites(&[parameters.sites.bmax_um()[11]]);
    for cell in [&mut all, &mut alone] {
        cell.present(&pairing(0.5), NEVER_STOP).unwrap();
    }
    assert!(alone.g_per_s()[0] > 1.0);
    assert_eq!(all.g_per_s()[11], alone.g_per_s()[0]);
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 24,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn concentrations_stay_between_zero_and_their_totals(
        bmax in 0.0..400.0,
        glutamate_um in 0.0..30.0,
        isi_s in 0.0..1.0,
        g in 0.0..600.0,
        (ca_er_um, k2, k3, k23) in (50.0..1000.0, 0.0..200.0, 0.0..5.0, 0.0..200.0),
    ) {
        let cascade = Cascade { ca_er_um, k2, k3, k23, ..Cascade::default() };
        let parameters = Parameters { cascade, glutamate_um, ..Parameters::default() };
        let mut start = resting_state(&parameters, NEVER_STOP).unwrap();
        start[CONDUCTANCE] = g;
        let trial = Trial { glutamate_um, ..pairing(isi_s) };
        let totals = [bmax, bmax, 1.0, 1.0, 1.0, 6.0, 1.0, 1.0, ca_er_um, 85.0, 2.0, 600.0];
        let mut block = Block::new(&[bmax], &start);
        integrate(&parameters, &mut block, &trial, NEVER_STOP, |_, block| {
            let mut state = block.state(0);
            state[VOLTAGE] += 85.0;
            for (value, total) in state.into_iter().zip(totals) {
                assert!((0.0..=total + 1e-9).contains(&value), "{state:?}");
            }
            assert!(state[0] + state[1] <= bmax + 1e-9 && state[6] + state[7] <= 1.0);
        })
        .unwrap();
    }
}
