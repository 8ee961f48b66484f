//! Keeps the chosen cells, doubts a unit that nobody named, and says what was read.

use std::collections::HashSet;

use super::{Found, LATEST_MS, Request, Spikes};
use crate::input::clock::{Clock, Stated};
use crate::input::{counted, listed};
use crate::results::Notes;
use crate::text::readable_number;

/// No cell keeps up the first rate, and few the second.
const IMPOSSIBLE_HZ: f64 = 1000.0;
const UNLIKELY_HZ: f64 = 300.0;
/// No recording is as short as this.
const SHORTEST_MS: f64 = 20.0;
/// Whole numbers may count samples if, as ms, they last this long and give less than this rate.
const SLOW_FOR_MS_AND_HZ: [(f64, f64); 3] = [(0.0, 5.0), (1e5, 20.0), (1e7, f64::INFINITY)];
/// Fewer spikes say little about a rate.
const FEWEST_TELLING: usize = 5;

impl Found {
    /// `is_kept` gives an answer for each spike, and is asked for twice.
    pub(super) fn retain<I: Iterator<Item = bool>>(&mut self, is_kept: impl Fn() -> I) {
        let mut answers = is_kept();
        self.times_ms.retain(|_| answers.next() == Some(true));
        let mut answers = is_kept();
        self.ids.iter_mut().for_each(|ids| ids.retain(|_| answers.next() == Some(true)));
    }

    /// Returns the cells that count.
    fn choose(&mut self, chosen: Option<&[u64]>) -> Vec<u64> {
        let firing = distinct(self.ids.as_deref().unwrap_or_default());
        let Some(chosen) = chosen.map(distinct) else { return firing };
        let known = distinct(&[&firing[..], &self.listed].concat());
        let absent = Vec::from_iter(chosen.iter().filter(|id| known.binary_search(id).is_err()));
        if !absent.is_empty() && !known.is_empty() {
            let which = match absent.len() == chosen.len() {
                true => format!("none of the listed `cells` ({}) is in the file", listed(absent)),
                false => format!("some listed `cells` ({}) are not in the file", listed(absent)),
            };
            let known = listed(known);
            self.warnings.push(format!("{which}, so they count as silent; its ids are {known}"));
        }
        let is_chosen = |id: &u64| chosen.binary_search(id).is_ok();
        let answers = Vec::from_iter(self.ids.iter().flatten().map(is_chosen));
        self.retain(|| answers.iter().copied());
        chosen
    }
}

/// Ascending.
fn distinct(ids: &[u64]) -> Vec<u64> {
    let highest = ids.iter().copied().max().unwrap_or(0);
    if highest <= 8 * ids.len() as u64 {
        let mut is_there = vec![false; highest as usize + 1];
        ids.iter().for_each(|&id| is_there[id as usize] = true);
        return (0..=highest).filter(|&id| is_there[id as usize]).collect();
    }
    let mut distinct = Vec::from_iter(HashSet::<u64>::from_iter(ids.iter().copied()));
    distinct.sort_unstable();
    distinct
}

/// Of a set of spikes.
struct Extent {
    spikes: usize,
    cells: usize,
    first_ms: f64,
    last_ms: f64,
}

impl Extent {
    fn of(times_ms: &[f64], cells: usize) -> Self {
        let first = times_ms.first().copied().unwrap_or(0.0);
        let widen = |(low, high): (f64, f64), &time: &f64| (low.min(time), high.max(time));
        let (first_ms, last_ms) = times_ms.iter().fold((first, first), widen);
        Self { spikes: times_ms.len(), cells, first_ms, last_ms }
    }

    fn span_ms(&self) -> f64 {
        self.last_ms - self.first_ms
    }

    fn farthest_ms(&self) -> f64 {
        self.last_ms.max(-self.first_ms)
    }

    fn rate_hz(&self, spikes: usize) -> Option<f64> {
        (self.span_ms() > 0.0).then(|| 1e3 * spikes as f64 / (self.cells as f64 * self.span_ms()))
    }

    fn described(&self) -> String {
        let rate = self.rate_hz(self.spikes).map(readable_number);
        format!(
            "{} over {} s, {}",
            counted(self.spikes, "spike"),
            readable_number(self.span_ms() / 1e3),
            rate.map_or("no mean rate".into(), |hz| format!("mean rate {hz} Hz a cell"))
        )
    }
}

impl Spikes {
    /// A warning about two inputs that were read to be paired.
    pub fn doubt_beside(&self, other: &Self) -> Option<&'static str> {
        let [ours, theirs] = [self, other].map(|spikes| Extent::of(&spikes.times_ms, 1));
        let (shorter, longer) =
            (ours.span_ms().min(theirs.span_ms()), ours.span_ms().max(theirs.span_ms()));
        let are_apart =
            ours.first_ms > theirs.last_ms + longer || theirs.first_ms > ours.last_ms + longer;
        if self.notes.inputs.is_empty() || ours.spikes.min(theirs.spikes) < FEWEST_TELLING {
            None
        } else if self.times_ms == other.times_ms && self.ids == other.ids {
            Some("both inputs are the same spikes; check each one's `cells` and `column`")
        } else if are_apart || longer > 100.0 * shorter {
            Some(
                "the two inputs cover very different times; check each one's `time_unit` and start",
            )
        } else {
            None
        }
    }
}

pub(super) fn settle(mut found: Found, request: &Request, name: &str) -> Result<Spikes, String> {
    let mut cells = found.choose(request.source.cells.as_deref());
    let cells_read = match (&found.ids, found.listed.len().saturating_sub(cells.len())) {
        (None, _) if !found.times_ms.is_empty() => "1 cell (no ids)".into(),
        (Some(_), silent @ 1..) if request.source.cells.is_none() => {
            format!("{} ({silent} more without a spike, left out)", counted(cells.len(), "cell"))
        }
        _ => counted(cells.len(), "cell"),
    };
    if cells.is_empty() {
        cells.push(0);
    }
    let extent = Extent::of(&found.times_ms, cells.len());
    if extent.farthest_ms() > LATEST_MS {
        let (latest, key) = (extent.farthest_ms(), &request.stated.unit_key);
        return Err(format!("{latest:e} ms is past {LATEST_MS:e}; check the unit, {key}"));
    }
    if extent.spikes == 0 && found.warnings.is_empty() {
        found.warnings.push(format!("there are no spikes ({}); check the file", found.place));
    } else if found.clock == Clock::Presumed && extent.spikes > 0 {
        let doubt = doubt_unit(&found, &extent, &request.stated)?;
        found.warnings.extend(doubt);
    }
    let (key, Found { place, clock, .. }) = (request.role.key, &found);
    let extent = extent.described();
    let notes = Notes {
        inputs: vec![format!(
            "Read {key} from {name} ({place}): {cells_read}, {extent}, times in {clock}."
        )],
        warnings: found
            .warnings
            .iter()
            .map(|warning| format!("{key}: {name}: {warning}"))
            .collect(),
    };
    Ok(Spikes { times_ms: found.times_ms, ids: found.ids, cells, notes })
}

/// Refuses what cannot be ms, and warns of what hardly is.
fn doubt_unit(found: &Found, extent: &Extent, stated: &Stated) -> Result<Option<String>, String> {
    let Stated { unit_key, rate_key, .. } = stated;
    // Each cell's first spike ends no interval.
    let intervals = extent.spikes.saturating_sub(extent.cells);
    let rate_hz = extent.rate_hz(intervals).unwrap_or(0.0);
    let (is_telling, as_ms) = (intervals + 1 >= FEWEST_TELLING, extent.described());
    if found.times_ms.iter().all(|time| time.fract() == 0.0) {
        let is_slow = |&(ms, hz): &(f64, f64)| extent.span_ms() > ms && rate_hz < hz;
        return Ok((is_telling && SLOW_FOR_MS_AND_HZ.iter().any(is_slow)).then(|| {
            format!(
                "the times are whole numbers and look like samples or steps: as ms they are \
                 {as_ms}; set {rate_key}, or {unit_key} to `ms`"
            )
        }));
    }
    let doubt = format!(
        "the times look like seconds: as ms they are {as_ms}; set {unit_key} to `s`, or to `ms`"
    );
    // Without ids, a high rate may be that of many cells together.
    let is_certain = found.ids.is_some() || extent.span_ms() < SHORTEST_MS;
    if is_telling && is_certain && rate_hz > IMPOSSIBLE_HZ {
        return Err(doubt);
    }
    Ok((rate_hz > UNLIKELY_HZ || extent.farthest_ms() < SHORTEST_MS).then_some(doubt))
}
