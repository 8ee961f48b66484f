// The memory that the populations share, and the dispatch between two passes of the granule cells.
// Twin of src/engine/cpu/layer.rs; src/engine/gpu/layout.rs sets the constants and the offsets.

override ROWS: u32;
override COLUMNS: u32;
override CELLS_PER_CLUSTER: u32;
override GRANULE_FIBRES: u32;
override NUCLEUS_FIBRES: u32;
override PARALLEL_FIBRE_REACH: u32;
override BASKETS_PER_PURKINJE: u32;
override PARALLEL_WEIGHT_UNIT: f32;
override MOSSY_WEIGHT_UNIT: f32;
override CLUSTERS = ROWS * COLUMNS;
override PURKINJE_CELLS = ROWS / 2u;

const EVEN = 0u;
const ODD = 1u;
// Stands in for a population where the nucleus's fibres are recorded.
const MOSSY = 6u;

struct Pair {
    noise: PairNoise,
    // Where each step's bits start in `spikes`, or 0 for a step outside the batch.
    records: vec2u,
}

// Not a uniform: lavapipe compiles a shader anew for each value of a uniform that it branches on.
@group(0) @binding(1) var<storage> pair: Pair;
// Where each population's bits start in a step's record.
@group(0) @binding(2) var<uniform> first_words: array<vec4u, 2>;
// Of the granule cells, then of the nucleus's fibres, in fixed point.
@group(0) @binding(3) var<storage> weights: array<u32>;
// Where each Golgi cell's axon starts, the same for the dendrites, and then the lists of clusters.
@group(0) @binding(4) var<storage> links: array<u32>;
// Golgi, Purkinje, basket, nucleus and olive cells, in that order.
@group(0) @binding(5) var<storage, read_write> cells: array<Cell>;
// Integer sums that one dispatch leaves for the next.
@group(0) @binding(6) var<storage, read_write> mail: array<atomic<u32>>;
// The first non-finite cell, and then a bit for each cell and step of the batch.
@group(0) @binding(7) var<storage, read_write> spikes: array<atomic<u32>>;

// A cluster's Golgi spikes that act in the step on this side.
fn inhibition_mail(side: u32, cluster: u32) -> u32 {
    return side * CLUSTERS + cluster;
}

// A cluster's spikes in the last pass: the even step's in the lower half.
fn count_mail(cluster: u32) -> u32 {
    return 2u * CLUSTERS + cluster;
}

// A row's spikes summed by weight, and in the next word counted.
fn row_mail(side: u32, row: u32) -> u32 {
    return 3u * CLUSTERS + 2u * (side * ROWS + row);
}

fn takes(side: u32) -> bool {
    return pair.records[side] != 0u;
}

fn spike_word(population: u32, index: u32, side: u32) -> u32 {
    return pair.records[side] + first_words[population / 4u][population % 4u] + index / 32u;
}

fn record_spike(population: u32, index: u32, side: u32) {
    atomicOr(&spikes[spike_word(population, index, side)], 1u << (index % 32u));
}

fn report_non_finite(population: u32, index: u32) {
    atomicMax(&spikes[0], ~((population << 28u) | index));
}

override BETWEEN_INVOCATIONS: u32;
override GOLGI_PER_WORKGROUP: u32;

// Workgroup 0 takes the few cells beyond the granular layer, and the others the Golgi cells.
@compute @workgroup_size(BETWEEN_INVOCATIONS)
fn between_passes(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) local: u32) {
    if group.x == 0u {
        advance_output(local);
    } else {
        let end = min(group.x * GOLGI_PER_WORKGROUP, CLUSTERS);
        for (var golgi = (group.x - 1u) * GOLGI_PER_WORKGROUP + local; golgi < end; golgi += BETWEEN_INVOCATIONS) {
            advance_golgi(golgi);
        }
    }
}
