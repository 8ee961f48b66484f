//! The earliest spike that only one of two runs has recorded.

use std::collections::BTreeSet;
use std::path::Path;

use super::{Finding, NAMES, both};
use crate::error::Result;
use crate::experiment::Watcher;
use crate::storage::folder::SPIKES;
use crate::storage::spike_reader::{Spike, SpikeReader};

const PART: &str = "recorded spikes";

/// With checksums to go by, a stored run may leave out its largest file.
pub(super) fn compare(runs: [&Path; 2], has_checksums: bool, watcher: Watcher) -> Result<Finding> {
    let paths = runs.map(|run| run.join(SPIKES));
    if let Some(run) = paths.iter().position(|path| has_checksums && !path.exists()) {
        return Ok(Finding::unknown(PART, format!("{} has no {SPIKES}", NAMES[run])));
    }
    let readers = both(paths, |path| SpikeReader::open(&path))?;
    let populations = both(readers.each_ref(), SpikeReader::populations)?;
    let (mut earliest, mut total): (Option<(u64, String)>, usize) = (None, 0);
    for name in BTreeSet::from_iter(populations.iter().flatten()) {
        let sides = both([0, 1], |run| {
            populations[run].contains(name).then(|| readers[run].spikes(name)).transpose()
        })?;
        total += sides[0].as_ref().map_or(0, |spikes| spikes.total);
        let before_ms = earliest.as_ref().map_or(u64::MAX, |(ms, _)| *ms);
        let sides = sides.map(|spikes| spikes.into_iter().flatten());
        if let Some((Spike { ms, cell }, run)) = first_unshared(sides, before_ms, watcher)? {
            let only = NAMES[run];
            earliest =
                Some((ms, format!("first at {ms} ms: {name} cell {cell} fires only in {only}")));
        }
    }
    Ok(Finding::new(PART, earliest.map(|(_, text)| text), format!("{total} spikes")))
}

/// With the run that has it. Each side is in the order of time, and then of cells.
fn first_unshared(
    mut sides: [impl Iterator<Item = Result<Spike>>; 2],
    before_ms: u64,
    watcher: Watcher,
) -> Result<Option<(Spike, usize)>> {
    loop {
        watcher.keep_going()?;
        let next = both(sides.each_mut(), |side| side.next().transpose())?;
        if next[0] != next[1] {
            let held = next.into_iter().zip(0..).filter_map(|(spike, run)| Some((spike?, run)));
            let first = held.min_by_key(|(spike, _)| (spike.ms, spike.cell));
            return Ok(first.filter(|(spike, _)| spike.ms < before_ms));
        }
        if next[0].is_none_or(|spike| spike.ms >= before_ms) {
            return Ok(None);
        }
    }
}
