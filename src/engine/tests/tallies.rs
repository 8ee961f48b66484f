//! What an engine hands over in place of the granule cells' spikes, against sums done the slow way.

use super::*;
use crate::circuit::Population::{Granule, Olive};
use crate::circuit::Zone;

/// Each cell's spikes, and then its pairs zone after zone.
fn take(shape: &Shape, engine: &mut dyn Engine) -> Vec<Vec<u32>> {
    let mut taken = vec![Vec::new(); 1 + shape.zones];
    let outcome = engine.take_tallies(&mut |tallies| {
        assert_eq!(tallies.first_cell, taken[0].len());
        taken[0].extend(tallies.spikes);
        (0..shape.zones).for_each(|zone| taken[1 + zone].extend(tallies.pairs(zone, shape.zones)));
    });
    outcome.map(|()| taken).unwrap()
}

fn slow_tallies(network: &Network, steps: &[Step], first: usize) -> Vec<Vec<u32>> {
    let Window { window_ms, lag_ms } = network.window;
    let mut tallies = vec![vec![0; network.shape.granule_cells()]; 1 + network.shape.zones];
    for (time, step) in steps.iter().enumerate().skip(first) {
        step[Granule as usize].iter().for_each(|&cell| tallies[0][cell as usize] += 1);
        let paired = &steps[time.saturating_sub(lag_ms + window_ms)..time.saturating_sub(lag_ms)];
        for &zone in &step[Olive as usize] {
            let cells = paired.iter().flat_map(|step| &step[Granule as usize]);
            cells.for_each(|&cell| tallies[1 + zone as usize][cell as usize] += 1);
        }
    }
    tallies
}

#[test]
fn pairs_reach_back_across_stretches_that_were_not_tallied() {
    let parameters = Parameters { zones: vec![Zone::default(); 3], ..odd_network() };
    let drive =
        |steps| lively_drive(steps).into_iter().map(|drive| Drive { olive_hz: 40.0, ..drive });
    for (arithmetic, window_ms, lag_ms) in [(Integer, 50, 75), (Float, 1, 0), (Integer, 700, 3)] {
        let network =
            Network { window: Window { window_ms, lag_ms }, ..drawn(&parameters, arithmetic) };
        on_engines_of(&network, |network, engine| {
            let lengths = [
                (201, Tallying::Off),
                (1100, Tallying::Closing),
                (3, Tallying::Closing),
                (90, Tallying::On),
            ];
            let all = lengths.map(|(steps, _)| Drives::alike(&network.shape, drive(steps)));
            let mut steps = Vec::new();
            for (turn, (_, tallying)) in lengths.into_iter().enumerate() {
                let (first, upcoming) = (steps.len(), all.get(turn + 1));
                steps.extend(spikes_of(
                    engine,
                    Stretch { drives: &all[turn], watch: &Watch::All, tallying, upcoming },
                ));
                assert_eq!(engine.is_ahead(), upcoming.is_some() && engine.backend() == "gpu");
                let first = if tallying == Tallying::Off { steps.len() } else { first };
                let expected = slow_tallies(network, &steps, first);
                assert!(take(&network.shape, engine) == expected, "stretch {turn}");
                assert!(
                    turn != 1 || expected[1..].iter().all(|pairs| pairs.iter().any(|&k| k > 0))
                );
            }
        });
    }
}

#[test]
fn totals_and_the_checksum_count_every_spike_whichever_cells_are_watched() {
    let network = &drawn(&odd_network(), Integer);
    let drives = &Drives::alike(&network.shape, lively_drive(300));
    let weights =
        Vec::from_iter((0..network.shape.granule_cells()).map(|cell| (cell % 9) as f32 / 4.0));
    let all = spikes(network, &mut *cpu(network, 1, |_| {}), &lively_drive(300));
    let mut checksums = Vec::new();
    on_engines_of(network, |network, engine| {
        let at_rest = state(&network.shape, engine);
        engine.set_weights(Some(&weights), &[1.0; 100]).unwrap();
        for watch in
            [&Watch::of((0..2220).filter(|cell| cell % 7 < 2)), &Watch::Nothing, &Watch::All]
        {
            restore(&network.shape, engine, 0, &at_rest);
            let mut checksum = 0;
            let outcome =
                engine.advance(Stretch { watch, ..Stretch::plain(drives) }, &mut |batch| {
                    for (offset, step) in
                        all[batch.first_step as usize..][..batch.steps()].iter().enumerate()
                    {
                        let (fired, mut found) =
                            (&step[Granule as usize], batch.at(Granule, offset).to_vec());
                        found.sort_unstable();
                        let is_watched = |cell: &&u32| {
                            *watch == Watch::All || (*watch != Watch::Nothing && **cell % 7 < 2)
                        };
                        assert!(found.iter().eq(fired.iter().filter(is_watched)));
                        assert_eq!(batch.granule_count(offset), fired.len());
                        let weight: u64 = fired.iter().map(|&cell| u64::from(cell % 9) << 14).sum();
                        assert_eq!(
                            batch.granule_weight(offset),
                            if *watch == Watch::Nothing { 0 } else { weight }
                        );
                    }
                    checksum = batch.checksum_after(checksum);
                    Ok(ControlFlow::Continue(()))
                });
            checksums.push(outcome.map(|()| checksum).unwrap());
        }
    });
    assert_eq!(checksums, [checksums[0]; 9]);
}

#[test]
fn the_checksum_tells_when_one_spike_moves() {
    use crate::engine::Spikes;
    use crate::engine::spikes::{Total, signature};
    // Three steps, with one granule spike and one of another population.
    let checksum = |(granule_step, cell): (usize, u32),
                    (population, step, id): (usize, usize, u32)| {
        let mut spikes = Spikes { granule_totals: vec![Total::default(); 3], ..Spikes::default() };
        spikes.granule_totals[granule_step] =
            Total { count: 1, checksum: signature(cell), measured_weight: 0 };
        for (kind, train) in spikes.cells.iter_mut().chain([&mut spikes.mossy]).enumerate() {
            train.sort_in(3, (kind == population).then_some((step, id)).into_iter());
        }
        spikes.checksum_after(0)
    };
    let places = || (0..3).flat_map(|step| (0..3).map(move |id| (step, id)));
    let others =
        || (1..7).flat_map(|population| places().map(move |(step, id)| (population, step, id)));
    let all = places().flat_map(|granule| others().map(move |other| checksum(granule, other)));
    assert_eq!(std::collections::BTreeSet::from_iter(all).len(), 9 * 54);
}
