//! Channels and zones.

use super::*;
use crate::circuit::Population::{Basket, Golgi, Granule, Nucleus, Olive, Purkinje};
use crate::circuit::{Channel, Zone, ZoneDrive};

fn with(channels: usize, zones: usize) -> Parameters {
    let (channel, zone) = (Channel { name: String::new(), share: None }, Zone::default());
    Parameters { channels: vec![channel; channels], zones: vec![zone; zones], ..odd_network() }
}

fn watched(drives: &Drives) -> Stretch<'_> {
    Stretch { watch: &Watch::All, tallying: Tallying::On, ..Stretch::plain(drives) }
}

#[test]
fn further_zones_and_channels_at_the_same_rates_leave_the_first_zone_as_it_was() {
    for arithmetic in [Integer, Float] {
        let [alone, among] = [with(1, 1), with(5, 3)].map(|parameters| {
            let network = drawn(&parameters, arithmetic);
            spikes(&network, &mut *cpu(&network, 1, |_| {}), &lively_drive(300))
        });
        let sizes = [2220, 60, 3, 3, 1, 1, 100];
        for (alone, mut among) in alone.into_iter().zip(among) {
            among.iter_mut().zip(sizes).for_each(|(ids, size)| ids.retain(|&id| id < size));
            assert_eq!(alone, among);
        }
    }
}

#[test]
fn each_channel_drives_its_own_clusters_and_each_zone_has_its_own_input_and_weights() {
    on_every_engine(&with(3, 3), |network, engine| {
        let (cells, mut drives) = (network.shape.granule_cells(), Drives::new(&network.shape));
        let zone = |zone| ZoneDrive {
            nucleus_hz: [0.0, 50.0, 50.0][zone],
            olive_hz: [100.0, 0.0, 100.0][zone],
            is_olive_silenced: zone == 2,
        };
        (0..400).for_each(|_| {
            drives.push(1, 0.0, |channel| if channel == 1 { 200.0 } else { 0.0 }, zone)
        });
        let weights = [1.0, 0.0, 2.0].map(|weight| vec![weight; cells]).concat();
        engine.set_weights(Some(&weights), &[1.0; 300]).unwrap();
        let steps = spikes_of(engine, watched(&drives));
        let all = |of: usize| steps.iter().flat_map(move |step| &step[of]).map(|&id| id as usize);
        let by_zone =
            |of, size| [0, 1, 2].map(|zone| all(of).filter(|id| id / size == zone).count());

        let channel =
            |cell: usize| network.deal.mixes[network.deal.clusters[cell / 37] as usize][0];
        assert!(
            all(Granule as usize).count() > 0
                && all(Granule as usize).all(|cell| channel(cell) == 1)
        );
        assert!(matches!(by_zone(MOSSY, 100), [0, 1800..2200, 1800..2200]));
        assert!(matches!(by_zone(Olive as usize, 1), [(1..), 0, 0]));
        let [usual, deaf, keen] = by_zone(Purkinje as usize, 3);
        assert!(deaf < usual && usual < keen, "{deaf}, {usual}, {keen}");
        let [_, freed, curbed] = by_zone(Nucleus as usize, 1);
        assert!(curbed < freed, "{curbed}, {freed}");
        assert!(all(Basket as usize).all(|id| id < 3) && all(Golgi as usize).all(|id| id < 60));
    });
}

#[test]
fn the_most_channels_and_zones_give_the_same_bits_on_every_engine() {
    let (network, mut outcomes) = (drawn(&with(256, 32), Integer), Vec::new());
    let mut drives = Drives::new(&network.shape);
    for step in 0..201 {
        let rate_hz = |number: usize| ((step + 7 * number) % 50) as f64;
        let zone = |zone| ZoneDrive {
            nucleus_hz: rate_hz(zone),
            olive_hz: rate_hz(zone + 1),
            is_olive_silenced: zone == step % 32,
        };
        drives.push(3, 5.0, rate_hz, zone);
    }
    let uneven = |count: usize, most: f32| {
        Vec::from_iter((0..count).map(|at| (at % 1009) as f32 / 1008.0).map(|x| most * x.powi(4)))
    };
    on_engines_of(&network, |network, engine| {
        engine.set_weights(Some(&uneven(32 * 2220, 2.0)), &uneven(3200, 60.0)).unwrap();
        outcomes.push((spikes_of(engine, watched(&drives)), state(&network.shape, engine)));
    });
    assert!(outcomes[0] == outcomes[1] && outcomes[0] == outcomes[2]);
}
