//! The mechanism's leak, convergence and invariants.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::key::Key;
use super::parameters::Conductances;
use super::*;

const WINDOW: Window =
    Window { start_ms: -100.0, baseline_ms: (-100.0, 0.0), response_end_ms: 310.0, end_ms: 410.0 };

fn model(number: u8) -> Parameters {
    let mut parameters = Parameters::default();
    let cell = &mut parameters.cell;
    if number >= 2 {
        cell.conductances.g_hva = 0.15;
    }
    if number == 3 {
        (cell.conductances.g_sk, cell.compartments) = (0.032, 2);
    }
    parameters
}

fn trial(parameters: &Parameters, isi_ms: f64) -> Response {
    let key = Key { parameters, isi_ms, cs_ms: 210.0, us_ms: 10.0 };
    let steps = 0..WINDOW.steps(parameters.step_ms);
    let times_ms = steps.map(|step| WINDOW.start_ms + step as f64 * parameters.step_ms);
    let rates: (Vec<f64>, Vec<f64>) =
        times_ms.map(|t| (key.purkinje_hz(t), key.mossy_hz(t))).unzip();
    let drives = [Drive::Rates(&rates.0), Drive::Rates(&rates.1)];
    Neuron::new(parameters).unwrap().respond(drives, WINDOW, usize::MAX, &|| Ok(())).unwrap()
}

#[test]
fn the_leaks_are_the_independently_derived_ones() {
    let [one, three] = [1, 3].map(|number| Neuron::new(&model(number)).unwrap());
    let found = [one.dendrite.leak, three.dendrite.leak, three.soma.unwrap().leak];
    for (leak, (g, reversal_mv)) in
        found.iter().zip([(0.08114, -40.54), (0.08044, -40.10), (0.01550, -31.37)])
    {
        assert!((leak.conductance - g).abs() < 1e-5, "{leak:?}");
        assert!((leak.drive / leak.conductance - reversal_mv).abs() < 0.01, "{leak:?}");
    }
}

#[test]
fn an_unbalanced_leak_names_each_conductance_that_can_cure_it() {
    let mut parameters = model(3);
    parameters.cell.soma.conductances.g_na = 400.0;
    let problem = Neuron::new(&parameters).unwrap_err().problem;
    assert!(problem.contains("cell.soma.g_kv less than 49.15"), "{problem}");
    assert!(problem.contains("cell.soma.g_na less than") && !problem.contains("g_t"), "{problem}");
}

#[test]
fn halving_the_step_changes_little_and_ever_less() {
    let mut reduced = model(1);
    (reduced.cell.channels.instant_t_activation, reduced.step_ms) = (true, 0.005);
    for parameters in [model(1), model(2), reduced] {
        let [usual, fine, finer] = [1.0, 0.5, 0.25].map(|factor| {
            trial(&Parameters { step_ms: factor * parameters.step_ms, ..parameters.clone() }, 200.0)
        });
        let gap_mv = (usual.highest_mv - fine.highest_mv).abs();
        assert!(usual.highest_mv > -30.0 && gap_mv < 0.2, "{gap_mv}");
        assert!((fine.highest_mv - finer.highest_mv).abs() < 0.6 * gap_mv);
        assert!((usual.peak_time_ms - fine.peak_time_ms).abs() < 0.2);
    }
}

#[test]
fn halving_the_step_keeps_the_soma_s_firing() {
    let [usual, fine] = [0.025, 0.0125].map(|step_ms| {
        let neuron = Neuron::new(&Parameters { step_ms, ..model(3) }).unwrap();
        let drives = [Drive::Steady(38.0), Drive::Steady(10.0)];
        neuron.respond(drives, Window { end_ms: 3000.0, ..WINDOW }, 0, &|| Ok(())).unwrap()
    });
    assert!(usual.soma_spikes_ms.len() > 40);
    assert!(usual.soma_spikes_ms.len().abs_diff(fine.soma_spikes_ms.len()) <= 3);
    let [a, b] = [usual, fine].map(|response| response.soma_spike_widths.mean().unwrap());
    assert!((a - b).abs() < 0.05, "{a} and {b}");
}

#[test]
fn an_acute_block_hyperpolarises_where_a_chronic_one_is_balanced() {
    let (mut acute, mut chronic) = (model(1), model(1));
    acute.cell.drug.t = 0.0;
    chronic.cell.conductances.g_t = 0.0;
    let [acute, chronic] = [acute, chronic].map(|p| trial(&p, 200.0).baseline.mean().unwrap());
    assert!(acute < -60.0 && (chronic + 58.0).abs() < 1e-9, "{acute} and {chronic}");
}

#[test]
fn steady_trains_at_any_rate_leave_the_cell_at_rest() {
    let neuron = Neuron::new(&model(2)).unwrap();
    for (cells, gap_ms) in [(16, 1.0), (100, 0.01)] {
        let spikes = (0..(1000.0 / gap_ms) as u32).rev().map(|spike| f64::from(spike) * gap_ms);
        let recording = Recording::new(spikes.collect(), cells);
        let baseline_hz = recording.rate_hz(Some(0.0..500.0));
        let share = neuron.parameters.purkinje.synapse.share_of_spike(cells, baseline_hz).unwrap();
        let drives = [
            Drive::Spikes { times_ms: &recording.cut(500.0, &WINDOW), share },
            Drive::Steady(10.0),
        ];
        let response = neuron.respond(drives, WINDOW, 0, &|| Ok(())).unwrap();
        assert!(response.lowest_mv > -58.05 && response.highest_mv < -57.95, "{response:?}");
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 32,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn the_cell_rests_until_the_cs_and_then_stays_in_range(
        (g_t, g_hva, g_sk, g_h) in (0.0..1.0, 0.0..0.5, 0.0..0.1, 0.0..2.0),
        (baseline_hz, peak_hz, pause_hz) in (20.0..80.0, 0.0..300.0, 0.0..80.0),
        isi_ms in -100.0..300.0,
        compartments in 1_u8..=2,
    ) {
        let mut parameters = Parameters::default();
        parameters.cell.conductances = Conductances { g_t, g_hva, g_sk, g_h, g_na: 0.0, g_kv: 0.0 };
        parameters.cell.compartments = compartments;
        let purkinje = &mut parameters.purkinje;
        (purkinje.synapse.baseline_hz, purkinje.peak_hz, purkinje.pause_hz) = (baseline_hz, peak_hz, pause_hz);
        for sample in trial(&parameters, isi_ms).trace {
            prop_assert!(sample.time_ms > 0.0 || (sample.voltage_mv + 58.0).abs() < 1e-6);
            for v in [sample.voltage_mv, sample.soma_mv] {
                prop_assert!((-90.0..=140.0).contains(&v), "{sample:?}");
            }
            for gate in [sample.t_activation, sample.t_availability, sample.h_activation] {
                prop_assert!((0.0..=1.0).contains(&gate), "{sample:?}");
            }
        }
    }
}
