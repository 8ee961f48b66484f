//! Compares an engine with the CPU engine.
//!
//! Devices round differently and the network is chaotic, so there are two trials. In lockstep the
//! device starts every few steps from the CPU's state and must reach the same one. Running free,
//! the two must see the same input and fire at the same rates.

use std::collections::BTreeSet;
use std::ops::ControlFlow;

use super::cpu::{CpuEngine, CpuSettings};
use super::{Engine, Field};
use crate::circuit::{Drive, Network, Population};
use crate::error::Result;

pub(crate) const SEED: u64 = 1;
const ROUNDS: usize = 36;
/// The CPU runs this far between rounds. With the rounds' lengths it gives every parity.
const STEPS_BETWEEN_ROUNDS: usize = 15;
const FREE_STEPS: usize = 1500;

/// One way in which the engines were compared.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Finding {
    pub what: String,
    pub difference: f64,
    pub allowed: f64,
}

impl Finding {
    pub fn passes(&self) -> bool {
        self.difference <= self.allowed
    }
}

/// `device` is fresh, on this network with [`SEED`].
pub(crate) fn compare(
    network: &Network,
    device: &mut dyn Engine,
    threads: usize,
) -> Result<Vec<Finding>> {
    let mut cpu = CpuEngine::new(network, SEED, CpuSettings::tuned(&network.shape, threads))?;
    let uneven =
        |count: usize| Vec::from_iter((0..count).map(|index| 1.0 - (index % 13) as f32 / 26.0));
    let (parallel, mossy) =
        (uneven(network.shape.granule_cells()), uneven(network.shape.nucleus_fibres));
    cpu.set_weights(&parallel, &mossy)?;
    device.set_weights(&parallel, &mossy)?;
    let mut findings = run_free(&mut cpu, device)?;
    findings.extend(run_in_lockstep(&mut cpu, device)?);
    Ok(findings)
}

/// Each population's spikes, then the nucleus's fibres', as (step, id).
type Trains = [Vec<(u64, u32)>; 7];

/// Advances under a sawtooth that reaches past the OKR's rates.
fn advance(engine: &mut dyn Engine, steps: usize) -> Result<Trains> {
    let drive = |step: u64| {
        let rate_hz = (step % 250) as f64 / 5.0;
        Drive {
            stimulus_hz: rate_hz,
            stimulus_fibres: 1,
            background_hz: 5.0,
            nucleus_hz: rate_hz,
            olive_hz: rate_hz,
        }
    };
    let mut trains = Trains::default();
    engine.advance(&Vec::from_iter((engine.step()..).take(steps).map(drive)), &mut |spikes| {
        for (step, offset) in (spikes.first_step..).zip(0..spikes.steps()) {
            let ids = Population::ALL.map(|each| spikes.at(each, offset));
            for (train, ids) in
                trains.iter_mut().zip(ids.into_iter().chain([spikes.mossy_at(offset)]))
            {
                train.extend(ids.iter().map(|&id| (step, id)));
            }
        }
        Ok(ControlFlow::Continue(()))
    })?;
    Ok(trains)
}

fn unshared(ours: &[(u64, u32)], theirs: &[(u64, u32)]) -> usize {
    BTreeSet::from_iter(ours).symmetric_difference(&BTreeSet::from_iter(theirs)).count()
}

/// Relative for values above 1, and infinite for a NaN.
fn largest_difference(cpu: &mut dyn Engine, device: &mut dyn Engine, field: Field) -> Result<f64> {
    let pairs = cpu.save(field)?.into_iter().zip(device.save(field)?);
    let differences = pairs.map(|(ours, theirs)| (ours - theirs).abs() / ours.abs().max(1.0));
    Ok(differences
        .map(|each| if each.is_nan() { f32::INFINITY } else { each })
        .fold(0.0, f32::max)
        .into())
}

fn run_free(cpu: &mut dyn Engine, device: &mut dyn Engine) -> Result<Vec<Finding>> {
    let (ours, theirs) = (advance(cpu, FREE_STEPS)?, advance(device, FREE_STEPS)?);
    let mut findings = vec![
        Finding {
            what: "free: nucleus input spikes not shared".into(),
            difference: unshared(&ours[6], &theirs[6]) as f64,
            allowed: 0.0,
        },
        // The slow trace remembers hundreds of steps, and one spike would move it by 1.
        Finding {
            what: "free: granule input, by its NMDA trace".into(),
            difference: largest_difference(cpu, device, Field::GranuleNmda)?,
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

fn run_in_lockstep(cpu: &mut dyn Engine, device: &mut dyn Engine) -> Result<Vec<Finding>> {
    let finding = |field: Field| Finding {
        what: format!("lockstep: {}", field.name()),
        difference: 0.0,
        allowed: 1e-4,
    };
    let mut findings = Vec::from(Field::ALL.map(finding));
    let mut rounds_apart = 0;
    for round in 0..ROUNDS {
        advance(cpu, STEPS_BETWEEN_ROUNDS)?;
        device.restore(cpu.step(), &mut |field| cpu.save(field))?;
        let steps = 1 + round % 3;
        let (ours, theirs) = (advance(cpu, steps)?, advance(device, steps)?);
        // Now and then a cell ends within a rounding error of its threshold, and the states part.
        if ours.iter().zip(&theirs).any(|(ours, theirs)| unshared(ours, theirs) > 0) {
            rounds_apart += 1;
            continue;
        }
        for (finding, field) in findings.iter_mut().zip(Field::ALL) {
            finding.difference = finding.difference.max(largest_difference(cpu, device, field)?);
        }
    }
    let what = format!("lockstep: rounds of {ROUNDS} in which any spike differs");
    findings.push(Finding { what, difference: rounds_apart.into(), allowed: (ROUNDS / 6) as f64 });
    Ok(findings)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::gpu::{GpuSettings, adapters};
    use crate::engine::tests::{gpu, odd_network};

    /// The findings that fail once `from` has become `to` in the shaders.
    fn failures(from: &str, to: &str) -> Vec<String> {
        let parameters = odd_network();
        let source = GpuSettings::tuned(&parameters.shape(), adapters::find(None).unwrap()).shader;
        assert!(source.contains(from));
        let shader = &source.replace(from, to);
        let mut device = gpu(&parameters, SEED, |settings| GpuSettings { shader, ..settings });
        let findings = compare(&Network::new(&parameters), &mut device, 1).unwrap();
        findings
            .into_iter()
            .filter(|finding| !finding.passes())
            .map(|finding| finding.what)
            .collect()
    }

    #[test]
    fn the_gpu_agrees_with_the_cpu() {
        assert_eq!(failures("", ""), [""; 0]);
    }

    #[test]
    fn a_broken_shader_is_caught() {
        for (from, to, symptom) in [
            ("0.5077219", "0.52", "granule_voltage"),
            ("0x915F77F5u", "0x915F77F7u", "input"),
            ("weights[cell]", "weights[0]", "output"),
        ] {
            let failures = failures(from, to);
            assert!(failures.iter().any(|what| what.contains(symptom)), "{to}: {failures:?}");
        }
    }
}
