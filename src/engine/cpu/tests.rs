//! Pins the integers' bits, which every processor must give. `scripts/check-neon` runs these tests
//! on Arm too, so they need nothing but the CPU engine.

use super::*;
use crate::circuit::{Channel, Drives, Parameters, Zone, ZoneDrive, split_mix};

/// Of the spikes and the state after 700 steps.
fn checksum(network: &Network, instructions: InstructionSet) -> u64 {
    let shape = &network.shape;
    let settings = CpuSettings { instructions, threads: 2, batch_steps: 99 };
    let (mut engine, mut drives) = (open(network, 1, settings).unwrap(), Drives::new(shape));
    for step in 0..700 {
        let rate_hz = |number: usize| ((step + 17 * number) % 60) as f64;
        let zone = |zone| ZoneDrive {
            nucleus_hz: rate_hz(zone),
            olive_hz: 20.0,
            is_olive_silenced: false,
        };
        drives.push(2, 5.0, rate_hz, zone);
    }
    let mut checksum = 0;
    let outcome = engine.advance(
        Stretch { tallying: Tallying::On, ..Stretch::plain(&drives) },
        &mut |spikes| {
            checksum = spikes.checksum_after(checksum);
            Ok(ControlFlow::Continue(()))
        },
    );
    outcome.unwrap();
    let words =
        Field::all(shape).flat_map(|field| engine.save(field, 0..field.len(shape)).unwrap());
    words.fold(checksum, |checksum, word| split_mix(checksum ^ u64::from(word)))
}

#[test]
fn every_instruction_set_gives_the_pinned_bits() {
    let usual = Parameters { grid: [6, 10], cells_per_cluster: 37, ..Parameters::default() };
    let mut strong = Parameters { cells_per_cluster: 302, grid: [4, 5], ..usual.clone() };
    (strong.weights.mossy_to_granule.0, strong.weights.golgi_to_granule.0) = (40.0, 300.0);
    let channels = vec![Channel { name: String::new(), share: None }; 5];
    let varied = Parameters { channels, zones: vec![Zone::default(); 3], ..usual.clone() };
    let networks =
        [usual, strong, varied].map(|parameters| Network::on_its_own(&parameters).unwrap());
    for instructions in InstructionSet::available() {
        let found =
            networks.each_ref().map(|network| format!("{:016x}", checksum(network, instructions)));
        println!("{}: {found:?}", instructions.name());
        assert_eq!(found, PINNED);
    }
}

const PINNED: [&str; 3] = ["ac7a67eab45882e8", "f09f6dbb731e46f5", "d6f45e4cf462ab2e"];
