//! An axis fitted to its data. It maps each value to a share of its length, from 0 to 1.

use super::series::{Series, distinct};
use crate::results::{Axis, Mark, Panel, Style};

/// Past this, differences between values overflow.
const LARGEST: f64 = 1e300;
/// Room beyond the data, as a share of its extent.
const PADDING: f64 = 0.04;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Direction {
    Across,
    Up,
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Scale {
    /// The ends; on a log axis, their logarithms.
    pub from: f64,
    pub to: f64,
    pub log: bool,
    /// Only whole numbers occur, so only they get ticks.
    pub whole: bool,
}

impl Scale {
    pub fn of_axis(panel: &Panel, direction: Direction, series: &[Series]) -> Self {
        let axis = if direction == Direction::Across { &panel.x } else { &panel.y };
        let log = axis.log && axis.categories.is_empty();
        let (mut tight, mut padded) = (Extent::new(log), Extent::new(log));
        let (mut whole, mut floor) = (true, false);
        for series in series {
            let values = &if direction == Direction::Across { series.x } else { series.y }.values;
            whole &= values.iter().all(|value| !value.is_finite() || value.fract() == 0.0);
            match (&series.layer.style, direction) {
                (Style::Heatmap { .. }, _)
                | (Style::Bars, Direction::Across)
                | (Style::Raster, Direction::Up) => {
                    tight.take_cells(values, series.layer.style == Style::Raster);
                }
                (Style::Line | Style::Dashed | Style::Raster, Direction::Across) => {
                    tight.take(values.iter().copied());
                }
                _ => padded.take(values.iter().copied()),
            }
            if direction == Direction::Up {
                let ends = (0..values.len()).filter_map(|row| series.ends(row));
                padded.take(ends.flat_map(<[f64; 2]>::from));
                floor |= series.layer.style == Style::Bars && !log;
            }
        }
        padded.take(panel.marks.iter().filter_map(|mark| match (mark, direction) {
            (Mark::Vertical { x, .. }, Direction::Across) => Some(*x),
            (Mark::Horizontal { y, .. }, Direction::Up) => Some(*y),
            _ => None,
        }));
        padded.take(floor.then_some(0.0));
        let (from, to) = stated_ends(axis, log).unwrap_or_else(|| {
            let (from, to) = tight.joined_with_padding(&padded).ends();
            if direction == Direction::Across && !log && series.iter().all(|s| s.value.is_none()) {
                return rounded_outwards(from, to);
            }
            // Bars stand on the axis.
            (if floor && padded.low == 0.0 && tight.low >= 0.0 { 0.0 } else { from }, to)
        });
        Self { from, to, log, whole: whole && (to - from).abs() >= 2.0 }
    }

    /// A linear scale that just holds the values.
    pub fn holding(values: impl IntoIterator<Item = f64>) -> Self {
        let mut extent = Extent::new(false);
        extent.take(values);
        let (from, to) = extent.ends();
        Self { from, to, log: false, whole: false }
    }

    /// NaN for a value that has no place on this axis.
    pub fn share(&self, value: f64) -> f64 {
        ((position(value, self.log) - self.from) / (self.to - self.from)).clamp(-1e12, 1e12)
    }
}

fn position(value: f64, log: bool) -> f64 {
    let position = if log { value.log10() } else { value };
    if position.abs() <= LARGEST { position } else { f64::NAN }
}

fn stated_ends(axis: &Axis, log: bool) -> Option<(f64, f64)> {
    let of_categories = (!axis.categories.is_empty()).then(|| {
        let count = axis.categories.len() as f64;
        (-0.5, count - 0.5)
    });
    let range = axis.range.map(|(from, to)| (position(from, log), position(to, log)));
    range.filter(|&(from, to)| are_apart(from, to)).or(of_categories)
}

/// Moves an end that falls just short of a round number out to it: cycle 1 to 0, 1999 ms to 2000.
fn rounded_outwards(from: f64, to: f64) -> (f64, f64) {
    let step = 10_f64.powf((to - from).log10().floor()) / 2.0;
    let if_near =
        |round: f64, end: f64| if (round - end).abs() < 0.025 * (to - from) { round } else { end };
    (if_near((from / step).floor() * step, from), if_near((to / step).ceil() * step, to))
}

/// False for NaN, and for ends that differ by rounding alone.
fn are_apart(a: f64, b: f64) -> bool {
    (a - b).abs() > (1e-10 * a.abs().max(b.abs())).max(1.0 / LARGEST)
}

/// The least and greatest positions seen.
struct Extent {
    low: f64,
    high: f64,
    log: bool,
}

impl Extent {
    fn new(log: bool) -> Self {
        Self { low: f64::INFINITY, high: f64::NEG_INFINITY, log }
    }

    fn take(&mut self, values: impl IntoIterator<Item = f64>) {
        let log = self.log;
        values.into_iter().for_each(|value| self.reach(position(value, log)));
    }

    fn reach(&mut self, position: f64) {
        (self.low, self.high) = (self.low.min(position), self.high.max(position));
    }

    /// Reaches to the outer edges of cells centred on the values.
    fn take_cells(&mut self, values: &[f64], unit_cells: bool) {
        let centres = distinct(values.iter().map(|&value| position(value, self.log)));
        let (Some(first), Some(last)) = (centres.first(), centres.last()) else { return };
        let (below, above) = match centres[..] {
            [_, second, ..] if !unit_cells => (second - first, last - centres[centres.len() - 2]),
            _ => (1.0, 1.0),
        };
        self.reach(first - below / 2.0);
        self.reach(last + above / 2.0);
    }

    fn joined_with_padding(&self, padded: &Self) -> Self {
        let mut joined = Self { ..*self };
        if padded.low <= padded.high {
            let room = PADDING * (self.high.max(padded.high) - self.low.min(padded.low));
            joined.reach(padded.low - room);
            joined.reach(padded.high + room);
        }
        joined
    }

    /// Never equal, though the data be constant or absent.
    fn ends(&self) -> (f64, f64) {
        if self.low > self.high {
            return (0.0, 1.0);
        }
        if are_apart(self.low, self.high) {
            return (self.low, self.high);
        }
        let room = if self.log || self.low.abs() < 1e-290 { 1.0 } else { 0.1 * self.low.abs() };
        (self.low - room, self.high + room)
    }
}
