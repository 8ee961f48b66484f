//! Tiny networks whose answers can be worked out on paper.

use super::*;
use crate::circuit::Population::{Basket, Golgi, Granule, Nucleus, Olive, Purkinje};
use crate::circuit::{Constants, Lesion};

fn times(steps: &[Step], population: Population) -> Vec<usize> {
    (0..steps.len()).filter(|&step| !steps[step][population as usize].is_empty()).collect()
}

/// Silence, but for one certain spike on every granule cell at each of the `volleys`.
fn volleys_at(volleys: &[usize], steps: usize) -> Vec<Drive> {
    let volley = Drive { stimulus_hz: 1000.0, stimulus_fibres: 1, ..Drive::default() };
    (0..steps).map(|step| if volleys.contains(&step) { volley } else { Drive::default() }).collect()
}

/// A mossy spike fires a granule cell in its own step and leaves next to no trace. Purkinje cells are
/// quiet by themselves.
fn relay() -> Parameters {
    let mut parameters =
        Parameters { grid: [20, 3], cells_per_cluster: 5, ..Parameters::default() };
    parameters.weights.mossy_to_granule.0 = 100.0;
    parameters.synapses.mossy_to_granule.tau_ms = vec![0.3; 2];
    parameters.synapses.mossy_to_granule.shares = vec![1.0, 0.0];
    parameters.cells.purkinje.current_pa = 0.0;
    parameters
}

#[test]
fn steady_currents_fire_when_the_exponential_crosses_the_threshold() {
    // Purkinje: 107.75 mV × (1 − e^(−t/45.69)) passes 13 mV at 5.87 ms, within step 5.
    // Nucleus: 427 mV × (1 − e^(−t/74.60)) passes 17.2 mV at 3.07 ms, within step 3.
    on_every_engine(&odd_network(), |network, engine| {
        let steps = spikes(network, engine, &[Drive::default(); 6]);
        assert_eq!(times(&steps, Purkinje), [5]);
        assert_eq!(steps[5][Purkinje as usize], [0, 1, 2]);
        assert_eq!(times(&steps, Nucleus)[0], 3);
        for quiet in [Granule, Golgi, Basket, Olive] {
            assert_eq!(times(&steps, quiet), [0; 0]);
        }
    });
}

#[test]
fn an_input_spike_takes_the_olive_to_threshold_in_two_steps() {
    // With 0.1 nS and then 0.0905 nS, V goes from −60 to −54.3 to −49.7 mV.
    let mut drive = [Drive::default(); 4];
    drive[1].olive_hz = 1000.0;
    on_every_engine(&odd_network(), |network, engine| {
        assert_eq!(times(&spikes(network, engine, &drive), Olive), [2])
    });
}

#[test]
fn inhibition_returns_two_steps_after_a_granule_spike() {
    let mut parameters = relay();
    parameters.wiring.golgi_axon.probability = 1.0;
    parameters.wiring.golgi_dendrite.probability = 1.0;
    parameters.weights.granule_to_golgi.0 = 0.001;
    parameters.weights.golgi_to_granule.0 = 200.0;
    for first in [2, 3] {
        on_every_engine(&parameters, |network, engine| {
            let steps = spikes(network, engine, &volleys_at(&[first, first + 1, first + 2], 8));
            assert_eq!(times(&steps, Granule), [first, first + 1]);
            assert_eq!(steps[first][Granule as usize], Vec::from_iter(0..300));
            assert_eq!(times(&steps, Golgi)[0], first + 1);
            assert_eq!(steps[first + 1][Golgi as usize], Vec::from_iter(0..60));
            assert_eq!(times(&steps, Basket)[0], first + 1);
        });
    }
}

#[test]
fn a_parallel_fibre_reaches_the_purkinje_cells_within_four_rows() {
    let mut parameters = relay();
    parameters.weights.granule_to_purkinje.0 = 1.0;
    on_every_engine(&parameters, |network, engine| {
        // Cell 20 lies in row 1, which the cells at rows 0, 2, 4 and 18 read.
        let mut weights = [0.0; 300];
        weights[20] = 1.0;
        engine.set_weights(Some(&weights), &[1.0; 100]).unwrap();
        let steps = spikes(network, engine, &volleys_at(&[0], 2));
        assert_eq!(times(&steps, Purkinje), [1]);
        assert_eq!(steps[1][Purkinje as usize], [0, 1, 2, 9]);
    });
}

#[test]
fn a_silenced_population_stops_and_starts_on_the_step() {
    let mut parameters = relay();
    parameters.cells.golgi.current_pa = 1e4;
    for (population, stretch) in [(Golgi, 2), (Golgi, 3), (Granule, 3)] {
        parameters.weights.golgi_to_granule.0 = 0.0;
        on_every_engine(&parameters, |network, engine| {
            for silenced in [&[][..], &[population], &[]] {
                let lesion = Lesion { silenced: silenced.to_vec(), ..Lesion::default() };
                engine.set_constants(&Constants::new(&parameters, &lesion)).unwrap();
                let steps = spikes(network, engine, &volleys_at(&[0, 1, 2], stretch));
                assert_eq!(
                    times(&steps, population).len(),
                    if silenced.is_empty() { stretch } else { 0 }
                );
            }
        });
    }
}

#[test]
fn a_state_that_overflows_stops_the_run_and_names_the_cell() {
    for population in [Granule, Golgi, Nucleus] {
        let mut parameters = odd_network();
        let cells = &mut parameters.cells;
        let cell = match population {
            Granule => &mut cells.granule,
            Golgi => &mut cells.golgi,
            _ => &mut cells.nucleus,
        };
        cell.leak_ns = 1e36;
        on_engines_of(&drawn(&parameters, Float), |network, engine| {
            let drives = Drives::alike(&network.shape, lively_drive(10));
            let outcome =
                engine.advance(Stretch::plain(&drives), &mut |_| Ok(ControlFlow::Continue(())));
            let message = outcome.unwrap_err().to_string();
            let expected =
                format!("{} cell 0 became non-finite between 0 and 10 ms", population.name());
            assert!(message.contains(&expected), "{message}");
        });
    }
}
