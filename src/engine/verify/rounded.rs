//! Under floats, devices round differently and the network is chaotic, so there are two trials. In
//! lockstep the device starts every few steps from the CPU's state and must reach the same one.
//! Running free, the two must see the same input and fire at the same rates.

use super::{Finding, advance, unshared, words};
use crate::circuit::{Arithmetic, Population, Shape};
use crate::engine::{Codecs, Engine, Field, copy_state};
use crate::error::Result;

const ROUNDS: usize = 36;
/// The CPU runs this far between rounds. With the rounds' lengths it gives every parity.
const STEPS_BETWEEN_ROUNDS: usize = 15;
const FREE_STEPS: usize = 1500;

pub(super) fn compare(
    shape: &Shape,
    cpu: &mut dyn Engine,
    device: &mut dyn Engine,
) -> Result<Vec<Finding>> {
    let mut findings = run_free(shape, cpu, device)?;
    findings.extend(run_in_lockstep(shape, cpu, device)?);
    Ok(findings)
}

/// Relative for values above 1, and infinite for a NaN.
fn largest_difference(
    shape: &Shape,
    cpu: &mut dyn Engine,
    device: &mut dyn Engine,
    field: Field,
) -> Result<f64> {
    let codecs = Codecs::new(&Arithmetic::Float, cpu.step());
    let pairs = words(shape, cpu, field)?.into_iter().zip(words(shape, device, field)?);
    let differences = pairs.enumerate().map(|(index, (ours, theirs))| {
        let [ours, theirs] = [ours, theirs].map(|word| codecs.of(field, shape, index).decode(word));
        (ours - theirs).abs() / ours.abs().max(1.0)
    });
    Ok(differences.map(|each| if each.is_nan() { f64::INFINITY } else { each }).fold(0.0, f64::max))
}

fn run_free(shape: &Shape, cpu: &mut dyn Engine, device: &mut dyn Engine) -> Result<Vec<Finding>> {
    let (ours, theirs) = (advance(shape, cpu, FREE_STEPS)?, advance(shape, device, FREE_STEPS)?);
    let mut findings = vec![
        Finding {
            what: "free: nucleus input spikes not shared".into(),
            difference: unshared(&ours[6], &theirs[6]).len() as f64,
            allowed: 0.0,
        },
        // The slow trace remembers hundreds of steps, and one spike would move it by 1.
        Finding {
            what: "free: granule input, by its NMDA trace".into(),
            difference: largest_difference(shape, cpu, device, Field::GranuleNmda)?,
            allowed: 1e-4,
        },
    ];
    for (population, (ours, theirs)) in Population::ALL.into_iter().zip(ours.iter().zip(&theirs)) {
        let count = ours.len().max(1) as f64;
        findings.push(Finding {
            what: format!("free: {} spike count, relative", population.name()),
            difference: ours.len().abs_diff(theirs.len()) as f64 / count,
            allowed: 0.02 + 3.0 / count.sqrt(),
        });
    }
    Ok(findings)
}

fn run_in_lockstep(
    shape: &Shape,
    cpu: &mut dyn Engine,
    device: &mut dyn Engine,
) -> Result<Vec<Finding>> {
    let finding = |field: Field| Finding {
        what: format!("lockstep: {}", field.name()),
        difference: 0.0,
        allowed: 1e-4,
    };
    let mut findings = Vec::from_iter(Field::all(shape).map(finding));
    let mut rounds_apart = 0;
    for round in 0..ROUNDS {
        advance(shape, cpu, STEPS_BETWEEN_ROUNDS)?;
        copy_state(shape, (cpu, &Arithmetic::Float), (device, &Arithmetic::Float))?;
        let steps = 1 + round % 3;
        let (ours, theirs) = (advance(shape, cpu, steps)?, advance(shape, device, steps)?);
        // Now and then a cell ends within a rounding error of its threshold, and the states part.
        if ours.iter().zip(&theirs).any(|(ours, theirs)| ours != theirs) {
            rounds_apart += 1;
            continue;
        }
        for (finding, field) in findings.iter_mut().zip(Field::all(shape)) {
            finding.difference =
                finding.difference.max(largest_difference(shape, cpu, device, field)?);
        }
    }
    let what = format!("lockstep: rounds of {ROUNDS} in which any spike differs");
    findings.push(Finding { what, difference: rounds_apart.into(), allowed: (ROUNDS / 6) as f64 });
    Ok(findings)
}
