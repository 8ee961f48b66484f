//! One seed gives one set of spikes, however the work is cut up.

use super::*;
use crate::engine::cpu::InstructionSet;

const STEPS: usize = 333;

#[test]
fn threads_instruction_sets_and_batches_change_no_bit() {
    let parameters = Parameters { grid: [18, 17], cells_per_cluster: 11, ..Parameters::default() };
    let outcome = |mut engine: Box<dyn Engine>| {
        (spikes(&mut *engine, &lively_drive(STEPS)), state(&mut *engine))
    };
    let expected = outcome(cpu(&parameters, 1, |settings| settings.threads = 1));
    for threads in [2, 3, 40] {
        assert!(
            outcome(cpu(&parameters, 1, |settings| settings.threads = threads)) == expected,
            "{threads}"
        );
    }
    for batch_steps in [1, 2, 7] {
        assert!(
            outcome(cpu(&parameters, 1, |settings| settings.batch_steps = batch_steps)) == expected
        );
    }
    for instructions in InstructionSet::available() {
        let engine = cpu(&parameters, 1, |settings| settings.instructions = instructions);
        assert!(outcome(engine) == expected, "{}", instructions.name());
    }
    assert!(outcome(cpu(&parameters, 2, |_| {})).0 != expected.0);
}

#[test]
fn stopping_saving_and_restoring_change_no_spike() {
    let drive = lively_drive(STEPS);
    on_every_engine(&odd_network(), |engine| {
        let at_rest = state(engine);
        let unbroken = spikes(engine, &drive);
        restore(engine, 0, &at_rest);
        let mut pieces = Vec::new();
        for length in [1, 1, 2, 5, 3, 64, 101, 156] {
            let (step, saved) = (engine.step(), state(engine));
            if length > 2 {
                spikes(engine, &drive[90..97]);
                restore(engine, step, &saved);
            }
            pieces.extend(spikes(engine, &drive[step as usize..][..length]));
        }
        assert!(pieces == unbroken);
    });
}

#[test]
fn a_break_ends_the_call_early_with_every_step_delivered() {
    let drive = lively_drive(3000);
    on_every_engine(&odd_network(), |engine| {
        let mut delivered = 0;
        let outcome = engine.advance(&drive, &mut |batch| {
            delivered += batch.steps() as u64;
            Ok(ControlFlow::Break(()))
        });
        outcome.unwrap();
        assert!(delivered == engine.step() && delivered < 3000, "{delivered}");
    });
}

#[test]
fn the_input_does_not_repeat_after_two_to_the_32_steps() {
    on_every_engine(&odd_network(), |engine| {
        let at_rest = state(engine);
        let mut fibres_from = |step| {
            restore(engine, step, &at_rest);
            let steps = spikes(engine, &[Drive { nucleus_hz: 100.0, ..Drive::default() }; 20]);
            Vec::from_iter(steps.into_iter().map(|step| step[MOSSY].clone()))
        };
        let (across, after) = (fibres_from((1 << 32) - 7), fibres_from(1 << 32));
        assert_eq!(across[7..], after[..13]);
        assert_ne!(after, fibres_from(0));
        assert_ne!(fibres_from(1 << 33), fibres_from(0));
    });
}
