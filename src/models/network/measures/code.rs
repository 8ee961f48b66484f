//! The granular layer's code for time: how alike the clusters' activity z is at two moments.
//!
//! z is sampled at the start of each slot, which stretches cycles of any period to one length.

use serde::{Deserialize, Serialize};

use super::granules::{SLOTS, slot_of};
use crate::circuit::Shape;
use crate::engine::Watch;

/// A larger grid is sampled evenly.
pub(super) const MOST_CLUSTERS: usize = 2048;

/// A mean of cosines. Those with a silent layer are undefined, and left out.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
struct Mean {
    sum: f64,
    count: u32,
}

impl Mean {
    fn add(&mut self, a: &[f32], b: &[f32]) {
        if !a.is_empty() && !b.is_empty() {
            self.sum += dot(a, b);
            self.count += 1;
        }
    }

    fn value(self) -> f64 {
        self.sum / f64::from(self.count)
    }
}

/// Where a value is undefined, the methods give NaN.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Code {
    period: usize,
    /// Every `stride`th cluster is followed.
    stride: usize,
    z: Vec<f32>,
    /// For each slot, the latest z at length 1, or nothing if z was 0.
    latest: Vec<Vec<f32>>,
    /// For each slot, the sum of those over the cycles, and their number.
    summed: Vec<(Vec<f32>, u32)>,
    /// For each pair of slots of one cycle. Only those with the later slot first are filled.
    within: Vec<Mean>,
    /// For each slot, against the cycle before.
    between: Vec<Mean>,
}

/// The cells whose own spikes it needs.
pub(super) fn watch(shape: &Shape) -> Watch {
    let (stride, size) = (shape.clusters().div_ceil(MOST_CLUSTERS), shape.cells_per_cluster as u32);
    let clusters = (0..shape.clusters() as u32).step_by(stride);
    if stride == 1 {
        Watch::All
    } else {
        Watch::of(clusters.flat_map(|cluster| cluster * size..(cluster + 1) * size))
    }
}

impl Code {
    pub(super) fn new(shape: &Shape, period: usize) -> Self {
        let (stride, slots) = (shape.clusters().div_ceil(MOST_CLUSTERS), SLOTS.min(period));
        let z = vec![0.0; shape.clusters().div_ceil(stride)];
        Self {
            period,
            stride,
            latest: vec![Vec::new(); slots],
            summed: vec![(z.clone(), 0); slots],
            z,
            within: vec![Mean::default(); slots * slots],
            between: vec![Mean::default(); slots],
        }
    }

    pub fn slots(&self) -> usize {
        self.between.len()
    }

    pub fn slot_ms(&self) -> f64 {
        self.period as f64 / self.slots() as f64
    }

    /// Moves the traces on by one step.
    pub(super) fn follow(&mut self, shape: &Shape, tau_ms: f64, cells: &[u32]) {
        let decay = (-1.0 / tau_ms).exp() as f32;
        // The cut keeps a silent cluster out of the slow subnormal range.
        self.z.iter_mut().for_each(|z| *z = if *z > 1e-15 { *z * decay } else { 0.0 });
        for &cell in cells {
            let cluster = cell as usize / shape.cells_per_cluster;
            if cluster.is_multiple_of(self.stride) {
                self.z[cluster / self.stride] += 1.0;
            }
        }
    }

    /// Compares z with earlier moments, if `time` starts a slot.
    pub(super) fn sample(&mut self, time: usize) {
        let slot = slot_of(time, self.period);
        if time > 0 && slot_of(time - 1, self.period) == slot {
            return;
        }
        let length = dot(&self.z, &self.z).sqrt() as f32;
        let unit: Vec<f32> =
            if length > 0.0 { self.z.iter().map(|z| z / length).collect() } else { Vec::new() };
        self.between[slot].add(&unit, &self.latest[slot]);
        let (sum, count) = &mut self.summed[slot];
        sum.iter_mut().zip(&unit).for_each(|(sum, z)| *sum += z);
        *count += u32::from(length > 0.0);
        self.latest[slot] = unit;
        let row = slot * self.slots();
        for earlier in 0..=slot {
            self.within[row + earlier].add(&self.latest[slot], &self.latest[earlier]);
        }
    }

    /// Frees what only further cycles would need.
    pub(super) fn finish(&mut self) {
        self.latest = Vec::new();
    }

    fn pair(&self, a: usize, b: usize) -> Mean {
        self.within[a.max(b) * self.slots() + a.min(b)]
    }

    /// C between two slots of a cycle.
    pub fn cosine(&self, a: usize, b: usize) -> f64 {
        self.pair(a, b).value()
    }

    /// S at each lag in slots, wrapping within the cycle.
    pub fn similarity(&self) -> Vec<f64> {
        let slots = self.slots();
        let at_lag = |lag| {
            let pairs = (0..slots).map(|slot| self.pair(slot, (slot + lag) % slots));
            let pool = |a: Mean, b: Mean| Mean { sum: a.sum + b.sum, count: a.count + b.count };
            pairs.fold(Mean::default(), pool).value()
        };
        (0..slots).map(at_lag).collect()
    }

    /// R at each slot.
    pub fn reproducibility(&self) -> Vec<f64> {
        self.between.iter().map(|mean| mean.value()).collect()
    }

    /// R at each slot over every pair of a cycle of this phase and one of another.
    pub fn reproducibility_against(&self, other: &Self) -> Vec<f64> {
        let at_slot = |(slot, (ours, count)): (usize, &(Vec<f32>, u32))| {
            let (theirs, their_count) = &other.summed[slot * other.slots() / self.slots()];
            dot(ours, theirs) / f64::from(count * their_count)
        };
        self.summed.iter().enumerate().map(at_slot).collect()
    }
}

fn dot(a: &[f32], b: &[f32]) -> f64 {
    let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<16>(), b.as_chunks::<16>());
    let mut lanes = [0.0; 16];
    for (a, b) in a.iter().zip(b) {
        (0..16).for_each(|lane| lanes[lane] += a[lane] * b[lane]);
    }
    let rest = a_rest.iter().zip(b_rest).map(|(a, b)| a * b);
    lanes.into_iter().chain(rest).map(f64::from).sum()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::circuit::Parameters;

    /// Cycles in which `active(cycle, time)` is the one cluster that fires, with traces that
    /// forget at once.
    fn code_of(period: usize, active: impl Fn(usize, usize) -> usize) -> Code {
        let shape = Parameters { grid: [2, 2], ..Parameters::default() }.shape();
        let mut code = Code::new(&shape, period);
        for (cycle, time) in (0..3).flat_map(|cycle| (0..period).map(move |time| (cycle, time))) {
            code.follow(&shape, 1e-3, &[100 * active(cycle, time) as u32 + 7]);
            code.sample(time);
        }
        code
    }

    #[test]
    fn a_sequence_that_repeats_is_reproducible_and_unlike_itself() {
        let code = code_of(8, |_, time| time / 2);
        assert_eq!(code.similarity(), [1.0, 0.5, 0.0, 0.0, 0.0, 0.0, 0.0, 0.5]);
        assert_eq!(code.reproducibility(), [1.0; 8]);
    }

    #[test]
    fn a_pattern_that_changes_once_halves_reproducibility() {
        assert_eq!(code_of(4, |cycle, _| cycle / 2).reproducibility(), [0.5; 4]);
    }

    #[test]
    fn cycles_of_two_periods_are_stretched_to_one_length() {
        let (slow, fast) = (code_of(800, |_, time| time / 200), code_of(400, |_, time| time / 100));
        assert_eq!(slow.reproducibility_against(&fast), [1.0; SLOTS]);
    }
}
