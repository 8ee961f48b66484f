//! Under integers, every spike and every word of the state must be the same.

use super::{Finding, advance, unshared, words};
use crate::circuit::{Population, Shape};
use crate::engine::{Engine, Field};
use crate::error::Result;

/// The state is compared after each of these stretches. The first are short, since a fault shows
/// in the state long before it changes a spike.
const STRETCHES: [usize; 9] = [1, 1, 2, 5, 14, 41, 122, 365, 949];

pub(super) fn compare(
    shape: &Shape,
    cpu: &mut dyn Engine,
    device: &mut dyn Engine,
) -> Result<Vec<Finding>> {
    let finding =
        |what: String, count: usize| Finding { what, difference: count as f64, allowed: 0.0 };
    for steps in STRETCHES {
        let (ours, theirs) = (advance(shape, cpu, steps)?, advance(shape, device, steps)?);
        let names = Population::ALL.map(Population::name).into_iter().chain(["mossy"]);
        let apart = names
            .zip(ours.iter().zip(&theirs))
            .map(|(name, (ours, theirs))| (name, unshared(ours, theirs)));
        let apart = Vec::from_iter(apart);
        let firsts = apart.iter().filter_map(|(name, spikes)| Some((**spikes.first()?, name)));
        let mut findings =
            Vec::from_iter(firsts.min_by_key(|((step, _), _)| *step).map(|((step, id), name)| {
                let what = format!("spikes not shared, first that of {name} {id} at {step} ms");
                finding(what, apart.iter().map(|(_, spikes)| spikes.len()).sum())
            }));
        for field in Field::all(shape) {
            let pairs = words(shape, cpu, field)?.into_iter().zip(words(shape, device, field)?);
            let mut apart = pairs.enumerate().filter(|(_, (ours, theirs))| ours != theirs);
            if let Some((index, (ours, theirs))) = apart.next() {
                let (name, step, ours, theirs) =
                    (field.name(), cpu.step(), ours as i32, theirs as i32);
                let what =
                    format!("{name} after {step} ms, first at word {index}: {theirs} for {ours}");
                findings.push(finding(what, 1 + apart.count()));
            }
        }
        if !findings.is_empty() {
            return Ok(findings);
        }
    }
    let steps = cpu.step();
    Ok(vec![
        finding(format!("spikes not shared in {steps} ms"), 0),
        finding("words of the state and the tallies that differ".into(), 0),
    ])
}
