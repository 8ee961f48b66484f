//! What the host tells the device of a batch. Twin of `take_order` in `shaders/memory.wgsl`.

use super::layout::Layout;
use crate::circuit::{Shape, Window, ZoneThresholds};
use crate::engine::batch::Batch;

const HEADER_WORDS: usize = 9;
const PASS_WORDS: usize = 8;

/// One seat's part in a submission.
pub(super) struct Order {
    pub seat: usize,
    pub first_step: u64,
    pub steps: usize,
    pub passes: usize,
    pub words: Vec<u32>,
}

/// For the cells and tallies that follow the granular layer through a batch.
pub(super) struct Follow {
    pub order: Order,
    pub watched_cells: usize,
    /// How many steps can pair with the batch's olive spikes, if it is tallied.
    pub paired_steps: usize,
    /// Whether the tallies are sent to the host after it.
    pub closes_tallies: bool,
}

/// With the word that says where it starts.
pub(super) fn most_words(shape: &Shape, steps: usize) -> usize {
    let mixes = shape.channels.saturating_pow(shape.granule_fibres as u32).min(shape.clusters());
    let for_layer = (steps + 1) * mixes * shape.granule_fibres;
    let to_follow = 3 * steps * shape.zones + shape.mossy_fibres();
    1 + HEADER_WORDS + (steps / 2 + 1) * PASS_WORDS + for_layer.max(to_follow)
}

impl Order {
    fn new(layout: &Layout, seat: usize, batch: &Batch, rest_of_header: [usize; 5]) -> Self {
        let Batch { first_step, steps, .. } = *batch;
        let header = [seat, steps, (first_step % 2) as usize, layout.slot_of(first_step)];
        let mut words =
            Vec::from_iter(header.into_iter().chain(rest_of_header).map(|word| word as u32));
        for pass in &batch.passes {
            words.extend(pass.keys);
            words.extend(bytemuck::cast::<_, [u32; PASS_WORDS - 3]>(pass.frame));
        }
        Self { seat, first_step, steps, passes: batch.passes.len(), words }
    }

    pub fn for_layer(layout: &Layout, seat: usize, batch: &Batch) -> Self {
        let mixes = batch.thresholds_at(None).len();
        let mut order = Self::new(layout, seat, batch, [mixes, 0, 0, 0, 0]);
        for thresholds in &batch.thresholds {
            order
                .words
                .extend(bytemuck::cast_slice::<_, u32>(&thresholds[..layout.shape.granule_fibres]));
        }
        order
    }
}

impl Follow {
    /// `tallied` is the window of the pairs, if the batch is tallied.
    pub fn new(
        layout: &Layout,
        seat: usize,
        (batch, zones): (&Batch, &[ZoneThresholds]),
        mossy_weights: &[u32],
        watched_cells: usize,
        tallied: Option<Window>,
    ) -> Self {
        let Window { window_ms, lag_ms } = tallied.unwrap_or(Window { window_ms: 0, lag_ms: 0 });
        let header = [0, tallied.is_some().into(), watched_cells.div_ceil(32), window_ms, lag_ms];
        let mut order = Order::new(layout, seat, batch, header);
        order.words.extend(bytemuck::cast_slice::<_, u32>(zones));
        order.words.extend(mossy_weights);
        let paired_steps = tallied.map_or(0, |_| batch.steps + window_ms - 1);
        Self { order, watched_cells, paired_steps, closes_tallies: false }
    }
}

/// Where each order starts, and then the orders.
pub(super) fn joined(orders: &[&Order]) -> Vec<u32> {
    let mut words = vec![0; orders.len()];
    for (place, order) in orders.iter().enumerate() {
        words[place] = words.len() as u32;
        words.extend(&order.words);
    }
    words
}
