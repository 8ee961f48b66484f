//! Over the whole range of constants and rates, integers either keep to their stated error or are
//! refused with the key that is responsible.

use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;
use serde_json::Value;

use super::equations::errors;
use super::*;
use crate::circuit::Constants;
use crate::error::BadKey;

const CASES: u64 = 400;
/// The manual's: a share of the span of V, and mV. For granule cells, and for the others.
const STATED_ERRORS: [[f64; 2]; 2] = [[0.05, 5.0], [0.0025, 1.0]];

fn tiny() -> Parameters {
    Parameters { grid: [4, 3], cells_per_cluster: 3, ..Parameters::default() }
}

/// The JSON pointer of each constant.
fn constants(keys: &Value, pointer: &str) -> Vec<String> {
    let inner =
        |name: &dyn std::fmt::Display, value| constants(value, &format!("{pointer}/{name}"));
    match keys {
        Value::Object(keys) => keys.iter().flat_map(|(name, value)| inner(name, value)).collect(),
        Value::Array(items) => {
            items.iter().enumerate().flat_map(|(at, item)| inner(&at, item)).collect()
        }
        _ if keys.is_f64() && !pointer.starts_with("/wiring") => vec![pointer.into()],
        _ => Vec::new(),
    }
}

fn changed(parameters: &Parameters, changes: &[(&str, &dyn Fn(f64) -> f64)]) -> Parameters {
    let mut keys = serde_json::to_value(parameters).unwrap();
    for (pointer, change) in changes {
        let value = keys.pointer_mut(pointer).unwrap();
        *value = change(value.as_f64().unwrap()).into();
    }
    serde_json::from_value(keys).unwrap()
}

/// Bursts at `peak_hz` with silence between, and then a long silence for slow traces to fade in.
fn bursts(peak_hz: f64, stimulus_fibres: usize, steps: usize) -> Vec<Drive> {
    let drive = |step: usize| {
        let rate_hz = if step < steps / 2 && step % 200 < 170 { peak_hz } else { 0.0 };
        let olive_hz = if step % 97 < 5 { 1000.0 } else { 0.0 };
        Drive {
            stimulus_hz: rate_hz,
            stimulus_fibres,
            background_hz: rate_hz / 8.0,
            nucleus_hz: rate_hz,
            olive_hz,
        }
    };
    (0..steps).map(drive).collect()
}

/// Panics if the integers are taken and pass their stated error.
fn try_integers(parameters: &Parameters, drive: &[Drive]) -> Result<(), BadKey> {
    let shape = parameters.shape();
    let input = Drives::alike(&shape, drive.iter().copied()).highest_input(&shape);
    let demand = Demand { keys: ["lesion".into(), "rates".into()], input, ..Demand::default() };
    let arithmetic = Arithmetic::Integer(Box::new(Scales::fit(parameters, &[demand])?));
    let network = &Network::new(parameters, arithmetic, Window::PUBLISHED, 0);
    let found =
        errors(parameters, network, &mut *cpu(network, 1, |settings| settings.threads = 1), drive);
    for (population, (error_mv, _)) in Population::ALL.into_iter().zip(found) {
        let cell = *Constants::intact(parameters).of(population);
        let reached = [
            0.0,
            -1.0,
            cell.rest,
            cell.inhibitory_reversal,
            cell.ahp_reversal,
            cell.drive / cell.leak,
        ];
        let span_mv =
            reached.into_iter().fold(0.0, f64::max) - reached.into_iter().fold(0.0, f64::min);
        let [share, mv] = STATED_ERRORS[usize::from(population != Population::Granule)];
        assert!(
            error_mv <= mv.min(share * span_mv),
            "{population:?} is off by {error_mv} mV of {span_mv}"
        );
    }
    Ok(())
}

#[test]
fn random_constants_and_rates_keep_to_the_stated_error_or_name_their_key() {
    let all = constants(&serde_json::to_value(tiny()).unwrap(), "");
    let of_layer = Vec::from_iter(all.iter().filter(|key| key.contains("granule")).cloned());
    let mut refused = 0;
    for seed in 0..CASES {
        let mut random = Pcg64::seed_from_u64(seed);
        let (mut parameters, mut keys) = (tiny(), vec!["rates".to_owned()]);
        for _ in 0..random.random_range(1..=4) {
            let pointer =
                [&all, &of_layer].choose(&mut random).unwrap().choose(&mut random).unwrap();
            let decades = *[1.0, 1.0, 3.0, 9.0].choose(&mut random).unwrap();
            let exponent: f64 = random.random_range(-decades..decades);
            let change = |value: f64| match pointer {
                _ if pointer.ends_with("_mv") => (value + 100.0 * exponent).clamp(-1000.0, 1000.0),
                _ if pointer.ends_with("_pa") => value + exponent * 10_f64.powf(exponent.abs()),
                _ if pointer.contains("tau_ms") => (value * 10_f64.powf(exponent)).max(0.001),
                _ => value * 10_f64.powf(exponent),
            };
            parameters = changed(&parameters, &[(pointer, &change)]);
            keys.push(format!("network{}", pointer.replace('/', ".")));
        }
        let peak_hz = *[0.01, 1.0, 30.0, 200.0, 1000.0].choose(&mut random).unwrap();
        println!("seed {seed}: {keys:?} at {peak_hz} Hz");
        if let Err(fault) =
            try_integers(&parameters, &bursts(peak_hz, random.random_range(1..=4), 600))
        {
            assert!(keys.iter().any(|key| key.starts_with(&fault.key)), "{fault}");
            refused += 1;
        }
    }
    assert!((CASES / 10..CASES * 6 / 10).contains(&refused), "{refused} were refused");
}

#[test]
fn any_weight_ten_times_as_large_or_as_small_stays_on_integers() {
    for (name, _) in tiny().weights.named() {
        for factor in [0.0, 0.1, 10.0] {
            let change: &[(&str, &dyn Fn(f64) -> f64)] =
                &[(&format!("/weights/{name}"), &|weight| weight * factor)];
            try_integers(&changed(&tiny(), change), &bursts(30.0, 1, 600)).unwrap();
            // Under the eye-blink's rates too, and up to a mouse's size.
            for grid in [[32, 32], [720, 700]] {
                let demand = Demand { input: 0.8, ..Demand::default() };
                Scales::fit(
                    &changed(&Parameters { grid, ..Parameters::default() }, change),
                    &[demand],
                )
                .unwrap();
            }
        }
    }
}

#[test]
fn strong_inhibition_slow_synapses_and_the_highest_rates_neither_overflow_nor_stall() {
    let cases: [(&str, f64, f64); 6] = [
        ("/weights/golgi_to_granule", 1000.0, 200.0),
        ("/weights/mossy_to_granule", 4.0, 1000.0),
        ("/synapses/mossy_to_granule/tau_ms/1", 2000.0, 30.0),
        ("/synapses/golgi_to_granule/tau_ms/1", 400.0, 30.0),
        ("/synapses/granule_to_golgi/tau_ms/2", 2000.0, 1000.0),
        ("/synapses/mossy_to_nucleus/tau_ms/1", 100.0, 1000.0),
    ];
    for (pointer, value, peak_hz) in cases {
        let parameters = changed(&tiny(), &[(pointer, &|_| value)]);
        try_integers(&parameters, &bursts(peak_hz, 4, 12_000)).expect(pointer);
    }
}
