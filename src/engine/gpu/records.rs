//! What the device tells the host of a batch. Twin of the records in `shaders/memory.wgsl`.

use std::ops::Range;

use crate::circuit::Population::{self, Basket, Golgi, Granule, Nucleus, Olive, Purkinje};
use crate::circuit::Shape;
use crate::engine::Watch;
use crate::engine::cpu::set_bits;
use crate::engine::spikes::{Spikes, Total};

const HEADER_WORDS: usize = 4;
const TOTAL_WORDS: usize = 4;
/// After a step's total, and before its mossy fibres.
const OUTPUT_ORDER: [Population; 4] = [Nucleus, Olive, Purkinje, Basket];

/// The words of one step in each part.
fn widths(shape: &Shape, watched_cells: usize) -> [usize; 3] {
    let cells: usize = OUTPUT_ORDER.iter().map(|&each| shape.cells(each).div_ceil(32)).sum();
    let output = TOTAL_WORDS + cells + shape.mossy_fibres().div_ceil(32);
    [shape.clusters().div_ceil(32), output, watched_cells.div_ceil(32)]
}

/// Where the Golgi cells', the output cells' and the watched cells' parts lie.
pub(super) fn parts(shape: &Shape, steps: usize, watched_cells: usize) -> [Range<usize>; 3] {
    let mut end = HEADER_WORDS;
    widths(shape, watched_cells).map(|width| {
        end += steps * width;
        end - steps * width..end
    })
}

pub(super) fn watched_cells(shape: &Shape, watch: &Watch) -> usize {
    match watch {
        Watch::Nothing => 0,
        Watch::Cells(cells) => cells.len(),
        Watch::All => shape.granule_cells(),
    }
}

/// Fails with the first cell whose voltage is not finite.
pub(super) fn decode(
    shape: &Shape,
    (words, steps): (&[u32], usize),
    watch: &Watch,
    spikes: &mut Spikes,
) -> Result<(), (Population, usize)> {
    let fault = !words[0] as usize;
    if let Some(&population) = Population::ALL.get(fault >> 29) {
        return Err((population, fault % (1 << 29)));
    }
    let watched = watched_cells(shape, watch);
    let (widths, parts) = (widths(shape, watched), parts(shape, steps, watched));
    for offset in 0..steps {
        let [golgi, output, granule] = [0, 1, 2]
            .map(|part| &words[parts[part].start + offset * widths[part]..][..widths[part]]);
        append_bits(&mut spikes.cells[Golgi as usize].ids, golgi);
        append_bits(&mut spikes.cells[Granule as usize].ids, granule);
        let (total, mut rest) = output.split_at(TOTAL_WORDS);
        spikes.granule_totals.push(Total {
            count: total[0],
            checksum: total[1],
            measured_weight: u64::from(total[3]) << 32 | u64::from(total[2]),
        });
        for population in OUTPUT_ORDER {
            let own;
            (own, rest) = rest.split_at(shape.cells(population).div_ceil(32));
            append_bits(&mut spikes.cells[population as usize].ids, own);
        }
        append_bits(&mut spikes.mossy.ids, rest);
        spikes.cells.iter_mut().chain([&mut spikes.mossy]).for_each(|train| train.end_step());
    }
    if let Watch::Cells(cells) = watch {
        spikes.cells[Granule as usize].ids.iter_mut().for_each(|id| *id = cells[*id as usize]);
    }
    Ok(())
}

/// The places of the set bits, in ascending order.
pub(super) fn append_bits(ids: &mut Vec<u32>, bits: &[u32]) {
    for (block, words) in bits.chunks(64).enumerate() {
        // Which words are empty cannot be predicted, so find that out without branching.
        let occupied = words.iter().rev().fold(0, |mask, &word| mask << 1 | u64::from(word != 0));
        for word in set_bits(occupied) {
            let first = 32 * (64 * block + word);
            set_bits(words[word].into()).for_each(|bit| ids.push((first + bit) as u32));
        }
    }
}
