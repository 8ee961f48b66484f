//! How both engines cut a stretch of steps into batches, and a batch into passes.
//!
//! A granule spike takes two steps to return as inhibition, so granule cells can take an even step
//! and the following odd one in a single pass through memory. A step always keeps its side of the
//! pair, which is why the cuts cannot change any rounding.

use crate::circuit::{Drive, Noise, PairNoise};

pub(super) const EVEN: usize = 0;
pub(super) const ODD: usize = 1;

/// The host handles a stretch's last batch while the device idles, so batches shrink to this.
const LAST_BATCH_STEPS: usize = 64;

/// The length of the next batch. It ends on a pair's end unless the stretch does not.
pub(super) fn next_length(first_step: u64, remaining: usize, most: usize) -> usize {
    let length = (remaining / 2).max(LAST_BATCH_STEPS).min(most);
    let aligned = length - (first_step as usize % 2 + length) % 2;
    if remaining <= length { remaining } else { aligned.max(1) }
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Pass {
    /// The even step is twice this.
    pub pair: u64,
    pub noise: PairNoise,
    /// The place in the batch of the even and the odd step. A batch's first pass may lack the even
    /// step, and its last the odd one.
    pub offsets: [Option<usize>; 2],
}

pub(super) fn passes(noise: &Noise, first_step: u64, drive: &[Drive]) -> Vec<Pass> {
    let steps = first_step..first_step + drive.len() as u64;
    let pass = |pair: u64| {
        let offset = |step: u64| steps.contains(&step).then(|| (step - first_step) as usize);
        let offsets = [offset(2 * pair), offset(2 * pair + 1)];
        Pass { pair, noise: noise.pair(pair, offsets.map(|offset| Some(&drive[offset?]))), offsets }
    };
    (steps.start / 2..steps.end.div_ceil(2)).map(pass).collect()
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
