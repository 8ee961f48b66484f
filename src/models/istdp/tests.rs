use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::kernel::{Kernel, Traces};
use super::online::OnlineRule;
use super::pairs::{neighbours, sum_of_pairs};
use super::spikes::Spike;

const SYNAPSES: usize = 3;

/// A spike of a synapse, or with `None` of the Purkinje train.
type Event = (Option<usize>, Spike);

/// On a coarse grid, so that spikes coincide and lags fall on the cut-off.
fn events() -> impl Strategy<Value = Vec<Event>> {
    vec((prop::option::of(0..SYNAPSES), -100..100, 0.1..1.0), 0..80).prop_map(|mut drawn| {
        drawn.sort_by_key(|&(_, step, _)| step);
        let spike = |step: i32, size| Spike { time_ms: 25.0 * f64::from(step), size };
        drawn.into_iter().map(|(source, step, size)| (source, spike(step, size))).collect()
    })
}

fn train(events: &[Event], source: Option<usize>) -> Vec<Spike> {
    events.iter().filter(|event| event.0 == source).map(|event| event.1).collect()
}

fn feed(rule: &mut OnlineRule, events: &[Event]) -> [f64; SYNAPSES] {
    let mut sums = [0.0; SYNAPSES];
    for &(source, spike) in events {
        match source {
            Some(synapse) => sums[synapse] += rule.vestibular_spike(synapse, spike),
            None => rule.purkinje_spike(spike, |synapse, change| sums[synapse] += change),
        }
    }
    sums
}

fn every_pair(events: &[Event], synapse: usize, kernel: impl Fn(f64) -> f64) -> f64 {
    let purkinje = train(events, None);
    let mut sum = 0.0;
    for x in train(events, Some(synapse)) {
        for y in &purkinje {
            sum += x.size * y.size * kernel(y.time_ms - x.time_ms);
        }
    }
    sum
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

    #[test]
    fn the_exact_online_and_spike_forms_equal_the_sum_over_all_pairs(
        events in events(),
        sigma1_ms in 1.0..100.0,
        imbalance in -0.2..0.2,
        cutoff in 1..6_u8,
    ) {
        let kernel = Kernel { sigma1_ms, imbalance, cutoff_sigmas: cutoff.into(), ..Kernel::SLICE };
        let normal = |lag_s: f64, sigma_s: f64| {
            (-(lag_s / sigma_s).powi(2) / 2.0).exp() / (sigma_s * std::f64::consts::TAU.sqrt())
        };
        let printed = |lag_ms: f64| match lag_ms.abs() <= 350.0 * f64::from(cutoff) {
            true => {
                (1.0 + imbalance) * normal(lag_ms / 1e3, 0.35) - normal(lag_ms / 1e3, sigma1_ms / 1e3)
            }
            false => 0.0,
        };
        let online = feed(&mut OnlineRule::exact(kernel, SYNAPSES), &events);
        for (synapse, online) in online.into_iter().enumerate() {
            let (x, y) = (train(&events, Some(synapse)), train(&events, None));
            let windows = neighbours(&x, &y, kernel.reach_ms());
            let offline: f64 = windows.map(|(x, near)| sum_of_pairs(x, near, kernel.curve())).sum();
            let expected = every_pair(&events, synapse, printed);
            prop_assert!((online - expected).abs() < 1e-9 && (offline - expected).abs() < 1e-9);
        }
    }

    #[test]
    fn the_traces_equal_the_sum_of_their_kernel(events in events(), imbalance in -0.2..0.2) {
        let printed = |lag_ms: f64| {
            let lobe = |theta_s: f64| (-lag_ms.abs() / 1e3 / theta_s).exp() / (2.0 * theta_s);
            (1.0 + imbalance) * lobe(0.25) - lobe(0.014)
        };
        let sums = feed(&mut OnlineRule::traces(Traces::default(), imbalance, SYNAPSES), &events);
        for (synapse, sum) in sums.into_iter().enumerate() {
            prop_assert!((sum - every_pair(&events, synapse, printed)).abs() < 1e-9);
        }
    }

    #[test]
    fn a_saved_rule_goes_on_exactly(events in events(), exact: bool) {
        let mut rule = match exact {
            true => OnlineRule::exact(Kernel::SLICE, SYNAPSES),
            false => OnlineRule::traces(Traces::default(), 0.0, SYNAPSES),
        };
        let (before, after) = events.split_at(events.len() / 2);
        feed(&mut rule, before);
        let mut restored = serde_json::from_str(&serde_json::to_string(&rule).unwrap()).unwrap();
        prop_assert_eq!(feed(&mut restored, after), feed(&mut rule, after));
    }
}

#[test]
fn the_exact_form_forgets_even_while_the_other_input_is_silent() {
    let saved_bytes = |source, spikes: u32| {
        let times = (0..spikes).map(|index| 1e6 + 10.0 * f64::from(index));
        let events: Vec<Event> = times.map(|time_ms| (source, Spike::at(time_ms))).collect();
        let mut rule = OnlineRule::exact(Kernel::SLICE, SYNAPSES);
        feed(&mut rule, &events);
        serde_json::to_string(&rule).unwrap().len()
    };
    for source in [None, Some(0)] {
        assert_eq!(saved_bytes(source, 1000), saved_bytes(source, 10_000));
    }
}

#[test]
fn traces_on_a_grid_have_no_area() {
    let mut events: Vec<Event> =
        (0..4001).map(|step| (None, Spike::at(4.0 * f64::from(step)))).collect();
    events.insert(2000, (Some(0), Spike::at(8000.0)));
    let area = |step_ms| {
        let traces = Traces { step_ms, ..Traces::default() };
        feed(&mut OnlineRule::traces(traces, 0.0, SYNAPSES), &events)[0] * 0.004
    };
    assert!(area(Some(4.0)).abs() < 1e-12);
    assert!(area(None) < -0.005);
}

#[test]
fn a_cut_at_two_widths_loses_the_gaussians_tails() {
    assert!((Kernel { cutoff_sigmas: 2.0, ..Kernel::SLICE }.area() + 0.045_500_264).abs() < 1e-8);
}
