//! One seed gives one set of spikes, however the work is cut up.

use super::*;
use crate::engine::cpu::InstructionSet;

const STEPS: usize = 333;

#[test]
fn threads_instruction_sets_and_batches_change_no_bit() {
    let parameters = Parameters { grid: [18, 17], cells_per_cluster: 11, ..Parameters::default() };
    for network in [Integer, Float].map(|arithmetic| drawn(&parameters, arithmetic)) {
        let outcome = |seed, adjust: &dyn Fn(&mut CpuSettings)| {
            let engine = &mut *cpu(&network, seed, adjust);
            (spikes(&network, engine, &lively_drive(STEPS)), state(&network.shape, engine))
        };
        let expected = outcome(1, &|settings| settings.threads = 1);
        for threads in [2, 3, 40] {
            assert!(outcome(1, &|settings| settings.threads = threads) == expected, "{threads}");
        }
        for steps in [1, 2, 7] {
            assert!(outcome(1, &|settings| settings.batch_steps = steps) == expected, "{steps}");
        }
        for set in InstructionSet::available() {
            assert!(
                outcome(1, &|settings| settings.instructions = set) == expected,
                "{}",
                set.name()
            );
        }
        assert!(outcome(2, &|_| {}).0 != expected.0);
    }
}

#[test]
fn stopping_saving_and_restoring_change_no_spike() {
    let drive = lively_drive(STEPS);
    on_every_engine(&odd_network(), |network, engine| {
        let (shape, at_rest) = (&network.shape, state(&network.shape, engine));
        let unbroken = (spikes(network, engine, &drive), state(shape, engine));
        restore(shape, engine, 0, &at_rest);
        let mut pieces = Vec::new();
        for length in [1, 1, 2, 5, 3, 64, 101, 156] {
            let (step, saved) = (engine.step(), state(shape, engine));
            if length > 2 {
                spikes(network, engine, &drive[90..97]);
                restore(shape, engine, step, &saved);
            }
            pieces.extend(spikes(network, engine, &drive[step as usize..][..length]));
        }
        assert!((pieces, state(shape, engine)) == unbroken);
    });
}

#[test]
fn a_break_ends_the_call_early_with_every_step_delivered() {
    on_engines_of(&drawn(&odd_network(), Integer), |network, engine| {
        let (drives, mut delivered) = (&Drives::alike(&network.shape, lively_drive(3000)), 0);
        let stretch = Stretch { upcoming: Some(drives), ..Stretch::plain(drives) };
        let outcome = engine.advance(stretch, &mut |batch| {
            delivered += batch.steps() as u64;
            Ok(ControlFlow::Break(()))
        });
        outcome.unwrap();
        assert!(delivered == engine.step() && delivered < 3000, "{delivered}");
        assert!(!engine.is_ahead());
    });
}

#[test]
fn the_input_does_not_repeat_after_two_to_the_32_steps() {
    on_engines_of(&drawn(&odd_network(), Integer), |network, engine| {
        let at_rest = state(&network.shape, engine);
        let mut fibres_from = |step| {
            restore(&network.shape, engine, step, &at_rest);
            let steps =
                spikes(network, engine, &[Drive { nucleus_hz: 100.0, ..Drive::default() }; 20]);
            Vec::from_iter(steps.into_iter().map(|step| step[MOSSY].clone()))
        };
        let (across, after) = (fibres_from((1 << 32) - 7), fibres_from(1 << 32));
        assert_eq!(across[7..], after[..13]);
        assert_ne!(after, fibres_from(0));
        assert_ne!(fibres_from(1 << 33), fibres_from(0));
    });
}

/// Strong synapses take the granule cells to more doublings, and past their cluster's cap.
#[test]
fn under_integers_every_engine_gives_the_same_bits_and_can_take_over_from_another() {
    let mut strong = Parameters { grid: [10, 7], cells_per_cluster: 70, ..Parameters::default() };
    (strong.weights.mossy_to_granule.0, strong.weights.golgi_to_granule.0) = (40.0, 300.0);
    for parameters in [odd_network(), strong] {
        let (network, drive) = (&drawn(&parameters, Integer), lively_drive(1200));
        let reference = &mut *cpu(network, 1, |_| {});
        let expected = (spikes(network, reference, &drive), state(&network.shape, reference));
        let shaped = |kernel, most_batch_steps, most_slab_cells| -> Box<dyn Engine> {
            Box::new(gpu(network, 1, |settings| GpuSettings {
                kernel,
                most_batch_steps,
                most_slab_cells,
                ..settings
            }))
        };
        let mut engines = [
            shaped(KernelShape::Software, 7, 1),
            cpu(network, 1, |_| {}),
            shaped(KernelShape::Hardware, 500, usize::MAX),
        ];
        let mut found = Vec::new();
        for (turn, part) in drive.chunks(171).enumerate() {
            let [engine, next] = engines.get_disjoint_mut([turn % 3, (turn + 1) % 3]).unwrap();
            found.extend(spikes(network, &mut **engine, part));
            copy_state(
                &network.shape,
                (&mut **engine, &network.arithmetic),
                (&mut **next, &network.arithmetic),
            )
            .unwrap();
        }
        assert_eq!(
            found.iter().zip(&expected.0).position(|(found, expected)| found != expected),
            None
        );
        assert!(state(&network.shape, &mut *engines[2]) == expected.1);
    }
}

#[test]
fn a_state_goes_over_to_the_other_arithmetic_and_back() {
    let [integer, float] = [Integer, Float].map(|arithmetic| drawn(&odd_network(), arithmetic));
    let [mut first, mut between, mut last] =
        [&integer, &float, &integer].map(|network| cpu(network, 1, |_| {}));
    spikes(&integer, &mut *first, &lively_drive(STEPS));
    copy_state(
        &integer.shape,
        (&mut *first, &integer.arithmetic),
        (&mut *between, &float.arithmetic),
    )
    .unwrap();
    copy_state(
        &integer.shape,
        (&mut *between, &float.arithmetic),
        (&mut *last, &integer.arithmetic),
    )
    .unwrap();
    for field in Field::all(&integer.shape) {
        let before = values(&integer, &mut *first, field);
        for after in [values(&float, &mut *between, field), values(&integer, &mut *last, field)] {
            let is_close = |(a, b): (&f64, f64)| (a - b).abs() <= 1e-6 * a.abs().max(1.0);
            assert!(before.iter().zip(after).all(is_close), "{field:?}");
        }
    }
}
