// The weights and tallies of the granule cells, once a batch. Twin of src/engine/cpu/books.rs.
//
// An invocation takes one word of `marks` through STEPS_ABREAST steps.

override PARALLEL_WEIGHT_BITS: u32;

// The bits of the cells' weights, zone after zone. Then for each word of cells, which of them are
// watched, and how many are watched before it.
@group(0) @binding(9) var<storage> weights: array<u32>;
// The cells' spikes, and then their pairs in each zone.
@group(0) @binding(10) var<storage, read_write> tallies: array<atomic<u32>>;

const STEPS_ABREAST = 32u;

fn first_weight(zone: u32) -> u32 {
    return order_seat * (ZONES * SLAB_CELLS + 2u * SLAB_WORDS) + zone * SLAB_CELLS;
}

fn first_tally(layer: u32) -> u32 {
    return (order_seat * (ZONES + 1u) + layer) * SLAB_CELLS;
}

// A float from 0 to 2 in fixed point, by integers alone. Ties go up, or else to the even step.
// Twin of src/circuit/weights.rs.
fn fixed(float: u32, bits: u32, ties_go_up: bool) -> u32 {
    let digits = ((float & 0x7FFFFFu) | 0x800000u) << 2u;
    let shift = min(152u - bits - ((float >> 23u) & 0xFFu), 31u);
    let tie = select((digits >> shift) & 1u, 1u, ties_go_up);
    return (digits + (1u << (shift - 1u)) - 1u + tie) >> shift;
}

fn signature(cell: u32) -> u32 {
    let mixed = (cell + 1u) * 0x9E3779B1u;
    return (mixed ^ (mixed >> 15u)) * 0x85EBCA77u;
}

fn weigh_spike(offset: u32, cell_of_slab: u32) {
    let cell = slab.x * CELLS_PER_CLUSTER + cell_of_slab;
    let row = cell / (COLUMNS * CELLS_PER_CLUSTER);
    for (var zone = 0u; zone < ZONES; zone++) {
        let weight = fixed(weights[first_weight(zone) + cell_of_slab], PARALLEL_WEIGHT_BITS, false);
        atomicAdd(&mail[row_sum(offset, zone, row)], weight);
    }
    atomicAdd(&mail[row_sum(offset, ZONES, row)], 1u);
    let record = output_record(offset);
    atomicAdd(&records[record + COUNT], 1u);
    atomicAdd(&records[record + CHECKSUM], signature(cell));
    if order_is_tallied != 0u {
        atomicAdd(&tallies[first_tally(0u) + cell_of_slab], 1u);
    }
    if order_watched_words != 0u {
        let weight = fixed(weights[first_weight(0u) + cell_of_slab], 16u, true);
        if atomicAdd(&records[record + MEASURED_WEIGHT], weight) > ~weight {
            atomicAdd(&records[record + MEASURED_WEIGHT + 1u], 1u);
        }
        let watch = first_weight(ZONES) + 2u * (cell_of_slab / 32u);
        let bit = 1u << (cell_of_slab % 32u);
        if (weights[watch] & bit) != 0u {
            record_spike(watched_record(offset), weights[watch + 1u] + countOneBits(weights[watch] & (bit - 1u)));
        }
    }
}

@compute @workgroup_size(64)
fn weigh(@builtin(global_invocation_id) id: vec3u) {
    take_order(id.z);
    let first = id.y * STEPS_ABREAST;
    let end = select(0u, min(first + STEPS_ABREAST, order_steps), id.x < SLAB_WORDS);
    // Most words are empty. Finding the others first keeps the invocations in step.
    var steps = 0u;
    for (var offset = first; offset < end; offset++) {
        let is_marked = atomicLoad(&marks[first_mark(order_first_slot + offset) + id.x]) != 0u;
        steps |= u32(is_marked) << (offset - first);
    }
    var spikes = 0u;
    var offset = 0u;
    for (; (steps | spikes) != 0u; spikes &= spikes - 1u) {
        if spikes == 0u {
            offset = first + firstTrailingBit(steps);
            steps &= steps - 1u;
            spikes = atomicLoad(&marks[first_mark(order_first_slot + offset) + id.x]);
        }
        weigh_spike(offset, 32u * id.x + firstTrailingBit(spikes));
    }
}

// Those of a zone's olive in the batch's first so many steps, or in all if it has fewer.
fn olive_spikes_within(steps: u32, zone: u32) -> u32 {
    let last = clamp(steps, 1u, order_steps) - 1u;
    return select(atomicLoad(&mail[zone_sum(last, OLIVE_SPIKES_SO_FAR, zone)]), 0u, steps == 0u);
}

// Steps are counted from the earliest that can pair with this batch's first. So step s pairs with
// the olive's spikes at the offsets from s + 1 − window to s.
fn pairs_of(first: u32, last: u32, zone: u32) -> u32 {
    let before = max(first + 1u, order_window) - order_window;
    return olive_spikes_within(last + 1u, zone) - olive_spikes_within(before, zone);
}

@compute @workgroup_size(64)
fn pair_up(@builtin(global_invocation_id) id: vec3u) {
    take_order(id.z);
    let first = id.y * STEPS_ABREAST;
    let first_slot = order_first_slot + RING_STEPS - order_lag - order_window;
    let zones = select(0u, ZONES, id.x < SLAB_WORDS && order_is_tallied != 0u);
    for (var zone = 0u; zone < zones; zone++) {
        let end = first + select(0u, STEPS_ABREAST, pairs_of(first, first + STEPS_ABREAST - 1u, zone) != 0u);
        for (var step = first; step < end; step++) {
            let pairs = pairs_of(step, step, zone);
            var spikes = select(0u, atomicLoad(&marks[first_mark(first_slot + step) + id.x]), pairs != 0u);
            for (; spikes != 0u; spikes &= spikes - 1u) {
                atomicAdd(&tallies[first_tally(1u + zone) + 32u * id.x + firstTrailingBit(spikes)], pairs);
            }
        }
    }
}
