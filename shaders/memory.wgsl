// The memory that the kernels share. src/engine/gpu/layout.rs sets the constants.
//
// Each network has a seat, and every buffer has a stretch for each seat. Buffers that grow with the
// granule cells are cut into slabs, which are bound in turn.

override ROWS: u32;
override COLUMNS: u32;
override CELLS_PER_CLUSTER: u32;
override GRANULE_FIBRES: u32;
override NUCLEUS_FIBRES: u32;
override PARALLEL_FIBRE_REACH: u32;
override BASKETS_PER_PURKINJE: u32;
override ZONES: u32;
override CLUSTERS = ROWS * COLUMNS;
override PURKINJE_CELLS = ROWS / 2u;

override SEATS: u32;
override SLAB_CELLS: u32;
override SLAB_WORDS = SLAB_CELLS / 32u;
override RING_STEPS: u32;
// The words of one seat.
override LINK_WORDS: u32;
override MAIL_WORDS: u32;
override RECORD_WORDS: u32;

const EVEN = 0u;
const ODD = 1u;

const GRANULE = 0u;
const GOLGI = 1u;
const PURKINJE = 2u;
const BASKET = 3u;
const NUCLEUS = 4u;
const OLIVE = 5u;

// Six for each seat.
@group(0) @binding(0) var<uniform> cell_types: array<CellType, 384>;
// In x, the number of the slab's first cluster.
@group(0) @binding(1) var<uniform> slab: vec4u;
// Where the order of each seat that takes part starts, and then the orders.
@group(0) @binding(2) var<storage> orders: array<u32>;
// Golgi, Purkinje, basket, nucleus and olive cells, in that order.
@group(0) @binding(3) var<storage, read_write> cells: array<Cell>;
// What one dispatch leaves for the next.
@group(0) @binding(4) var<storage, read_write> mail: array<atomic<u32>>;
// What the host reads of a batch.
@group(0) @binding(5) var<storage, read_write> records: array<atomic<u32>>;
// A bit for each of the slab's cells, in a ring of the latest steps.
@group(0) @binding(6) var<storage, read_write> marks: array<atomic<u32>>;

// One seat's batch. Twin of src/engine/gpu/orders.rs.
// Separate variables, since naga gives a struct offsets, which Vulkan forbids in private memory.
var<private> order_seat: u32;
var<private> order_steps: u32;
var<private> order_first_side: u32;
var<private> order_first_slot: u32;
// For the granular layer.
var<private> order_mixes: u32;
// For what follows it.
var<private> order_is_tallied: u32;
var<private> order_watched_words: u32;
var<private> order_window: u32;
var<private> order_lag: u32;
// Where the passes start in `orders`. The batch's input comes after them.
var<private> order_first_pass: u32;

const PASS_WORDS = 8u;

fn take_order(place: u32) {
    let at = orders[place];
    order_seat = select(orders[at], 0u, SEATS == 1u);
    order_steps = orders[at + 1u];
    order_first_side = orders[at + 2u];
    order_first_slot = orders[at + 3u];
    order_mixes = orders[at + 4u];
    order_is_tallied = orders[at + 5u];
    order_watched_words = orders[at + 6u];
    order_window = orders[at + 7u];
    order_lag = orders[at + 8u];
    order_first_pass = at + 9u;
}

fn passes() -> u32 {
    return (order_first_side + order_steps + 1u) / 2u;
}

fn first_input() -> u32 {
    return order_first_pass + passes() * PASS_WORDS;
}

// The step's place in the batch, or `order_steps` if the batch lacks it.
fn offset_of(pass_index: u32, side: u32) -> u32 {
    return min(2u * pass_index + side - order_first_side, order_steps);
}

fn keys_of(pass_index: u32) -> vec3u {
    let at = order_first_pass + pass_index * PASS_WORDS;
    return vec3(orders[at], orders[at + 1u], orders[at + 2u]);
}

fn cell_type_of(population: u32) -> CellType {
    return cell_types[6u * order_seat + population];
}

fn first_cell() -> u32 {
    return order_seat * (CLUSTERS + (ZONES + 1u) * PURKINJE_CELLS + 2u * ZONES);
}

fn first_mark(slot: u32) -> u32 {
    return (order_seat * RING_STEPS + slot % RING_STEPS) * SLAB_WORDS;
}

// A cluster's Golgi spikes that act in the step on this side.
fn inhibition_mail(side: u32, cluster: u32) -> u32 {
    return order_seat * MAIL_WORDS + side * CLUSTERS + cluster;
}

// A cluster's fast and slow trace.
fn trace_mail(trace: u32, cluster: u32) -> u32 {
    return inhibition_mail(2u + trace, cluster);
}

// A cluster's spikes in a pass: the even step's in the lower half. One pass's are cleared while the
// other's are read.
fn count_mail(pass_index: u32, cluster: u32) -> u32 {
    return inhibition_mail(4u + pass_index % 2u, cluster);
}

// A step's sums come in layers: one by weight for each zone, and then one that counts the spikes.
override STEP_SUMS = (ZONES + 1u) * (ROWS + PURKINJE_CELLS) + 3u * ZONES;

fn row_sum(offset: u32, layer: u32, row: u32) -> u32 {
    return inhibition_mail(6u, offset * STEP_SUMS + layer * ROWS + row);
}

fn dendrite_sum(offset: u32, layer: u32, cell: u32) -> u32 {
    return row_sum(offset, ZONES + 1u, layer * PURKINJE_CELLS + cell);
}

const MOSSY_WEIGHTS = 0u;
const PURKINJE_SPIKES = 1u;
const OLIVE_SPIKES_SO_FAR = 2u;

fn zone_sum(offset: u32, what: u32, zone: u32) -> u32 {
    return dendrite_sum(offset, ZONES + 1u, what * ZONES + zone);
}

// A seat's records are a header and then three parts, each with a stretch for every step.
// Twin of src/engine/gpu/records.rs.
const FAULT = 0u;
const GOLGI_TURN = 1u;
const GRANULE_TURN = 2u;
const HEADER_WORDS = 4u;

override GOLGI_WORDS = (CLUSTERS + 31u) / 32u;

const COUNT = 0u;
const CHECKSUM = 1u;
const MEASURED_WEIGHT = 2u;
const NUCLEUS_BITS = 4u;
const OLIVE_BITS = 5u;
const PURKINJE_BITS = 6u;
override BASKET_BITS = PURKINJE_BITS + (ZONES * PURKINJE_CELLS + 31u) / 32u;
override MOSSY_BITS = BASKET_BITS + (PURKINJE_CELLS + 31u) / 32u;
override OUTPUT_WORDS = MOSSY_BITS + (ZONES * NUCLEUS_FIBRES + 31u) / 32u;

fn header(word: u32) -> u32 {
    return order_seat * RECORD_WORDS + word;
}

fn golgi_record(offset: u32) -> u32 {
    return header(HEADER_WORDS + offset * GOLGI_WORDS);
}

fn output_record(offset: u32) -> u32 {
    return golgi_record(order_steps) + offset * OUTPUT_WORDS;
}

fn watched_record(offset: u32) -> u32 {
    return output_record(order_steps) + offset * order_watched_words;
}

fn record_spike(first_word: u32, index: u32) {
    atomicOr(&records[first_word + index / 32u], 1u << (index % 32u));
}

// The host learns of the lowest population's lowest cell.
fn report_non_finite(population: u32, index: u32) {
    atomicMax(&records[header(FAULT)], ~((population << 29u) | min(index, 0x1FFFFFFFu)));
}
