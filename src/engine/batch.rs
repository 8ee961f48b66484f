//! How both engines cut a stretch of steps into batches, and a batch into passes.
//!
//! A granule spike takes two steps to return as inhibition, so granule cells can take an even step
//! and the following odd one in a single pass through memory. A step always keeps its side of the
//! pair, which is why the cuts cannot change any rounding.

use std::ops::Range;

use crate::circuit::integer::Frame;
use crate::circuit::{
    Arithmetic, Drives, Keys, Mix, Network, Noise, SILENCE, Thresholds, ZoneThresholds,
};

pub(super) const EVEN: usize = 0;
pub(super) const ODD: usize = 1;

const MOST_KEPT_FRAMES: u64 = 4096;

/// The length of the next batch, where all are about as long. It ends on a pair's end unless the
/// stretch does not.
pub(super) fn next_length(first_step: u64, remaining: usize, most: usize) -> usize {
    if remaining <= most {
        return remaining;
    }
    let length = remaining.div_ceil(remaining.div_ceil(most));
    let excess = (first_step as usize % 2 + length) % 2;
    if length < most { length + excess } else { (length - excess).max(1) }
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Pass {
    /// The even step is twice this.
    pub pair: u64,
    pub keys: Keys,
    pub frame: Frame,
    /// The place in the batch of the even and the odd step. A batch's first pass may lack the even
    /// step, and its last the odd one.
    pub offsets: [Option<usize>; 2],
}

/// Turns rates into a batch's input.
#[derive(Debug)]
pub(super) struct Feed {
    noise: Noise,
    pub arithmetic: Arithmetic,
    mixes: Vec<Mix>,
    fibres: usize,
    /// Those of the first pairs, if all later ones repeat them.
    frames: Vec<Frame>,
}

/// The input of the granular layer.
#[derive(Debug, Default)]
pub(super) struct Batch {
    pub first_step: u64,
    pub steps: usize,
    pub passes: Vec<Pass>,
    /// For each mix, step after step, and then silence for a step that the batch lacks.
    pub thresholds: Vec<Thresholds>,
    mixes: usize,
}

impl Feed {
    pub fn new(network: &Network, seed: u64) -> Self {
        let period =
            Some(network.arithmetic.frame_pairs()).filter(|&pairs| pairs <= MOST_KEPT_FRAMES);
        Self {
            frames: (0..period.unwrap_or(0)).map(|pair| network.arithmetic.frame(pair)).collect(),
            noise: Noise::new(seed),
            arithmetic: network.arithmetic.clone(),
            mixes: network.deal.mixes.clone(),
            fibres: network.shape.granule_fibres,
        }
    }

    /// Of this `part` of the drives.
    pub fn batch(&self, first_step: u64, drives: &Drives, part: Range<usize>) -> Batch {
        let (steps, mixes) = (first_step..first_step + part.len() as u64, self.mixes.len());
        let offset = |step: u64| steps.contains(&step).then(|| (step - first_step) as usize);
        let pass = |pair: u64| Pass {
            pair,
            keys: self.noise.keys(pair),
            frame: match pair.checked_rem(self.frames.len() as u64) {
                Some(place) => self.frames[place as usize],
                None => self.arithmetic.frame(pair),
            },
            offsets: [offset(2 * pair), offset(2 * pair + 1)],
        };
        let mut thresholds = Vec::with_capacity((part.len() + 1) * mixes);
        for step in part.clone() {
            let drive = drives.granule(step);
            if step > part.start && drive == drives.granule(step - 1) {
                thresholds.extend_from_within(thresholds.len() - mixes..);
            } else {
                thresholds.extend(self.mixes.iter().map(|mix| drive.thresholds(self.fibres, mix)));
            }
        }
        thresholds.resize(thresholds.len() + mixes, SILENCE);
        if self.arithmetic.is_integer() {
            for (step, thresholds) in (first_step..).zip(thresholds.chunks_mut(mixes)) {
                self.noise.narrow(step, thresholds);
            }
        }
        let passes = (steps.start / 2..steps.end.div_ceil(2)).map(pass).collect();
        Batch { first_step, steps: part.len(), passes, thresholds, mixes }
    }
}

impl Batch {
    /// For each mix.
    #[inline]
    pub fn thresholds_at(&self, offset: Option<usize>) -> &[Thresholds] {
        &self.thresholds[offset.unwrap_or(self.steps) * self.mixes..][..self.mixes]
    }

    pub fn step_range(&self) -> Range<u64> {
        self.first_step..self.first_step + self.steps as u64
    }
}

/// For each zone, step after step.
pub(super) fn zone_thresholds(drives: &Drives, part: Range<usize>) -> Vec<ZoneThresholds> {
    part.flat_map(|step| drives.zones(step)).map(|zone| zone.thresholds()).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn batches_cover_the_stretch_and_keep_pairs_whole() {
        for (first, steps, most) in
            [(0, 2000, 250), (7, 1999, 250), (1, 5, 2), (0, 1, 9), (3, 700, 999)]
        {
            let mut step = first;
            while step < first + steps {
                let length = next_length(step, (first + steps - step) as usize, most);
                assert!((1..=most).contains(&length));
                step += length as u64;
                assert!(step % 2 == 0 || step == first + steps);
            }
            assert_eq!(step, first + steps);
        }
    }
}
