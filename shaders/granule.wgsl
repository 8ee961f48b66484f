// Granule cells, two steps for each trip through memory. Twin of src/engine/cpu/granule.rs.
//
// A workgroup takes a tile of LANES clusters, whose cells are interleaved so that neighbouring
// invocations read neighbouring addresses. SLICES invocations share each cluster: many on hardware,
// one on a software adapter.

const LANES = 8u;
override SLICES: u32;
override GRANULE_INVOCATIONS = LANES * SLICES;

// Each cluster's fast and slow trace.
@group(0) @binding(8) var<storage, read_write> inhibition: array<vec2f>;
// A texel is a cell: AMPA, NMDA, V and h. The two textures swap after every pass. Unlike a buffer,
// a texture holds ten million cells within the default limits, and lavapipe reads it with vector
// instructions.
@group(0) @binding(9) var cells_before: texture_storage_2d<rgba32float, read>;
@group(0) @binding(10) var cells_after: texture_storage_2d<rgba32float, write>;

const BLOCKS_ACROSS = 256u;

// The tiles' rows, one after another, fill blocks of the workgroup's own shape.
fn texel(cluster: u32, row: u32) -> vec2u {
    let line = cluster / LANES * CELLS_PER_CLUSTER + row;
    let block = line / SLICES;
    return vec2(block % BLOCKS_ACROSS * LANES + cluster % LANES, block / BLOCKS_ACROSS * SLICES + line % SLICES);
}

// The sums of `Tally` over a cluster's slices.
var<workgroup> tallies: array<array<atomic<u32>, 3>, LANES>;

struct Granule {
    traces: vec2f,
    membrane: vec2f,
    spiked: bool,
}

// What all of a cluster's cells share in one step.
struct Shared {
    taken: bool,
    thresholds: array<vec4i, 2>,
    inhibition: vec2f,
    // What the leak and the inhibition give to dV/dt = a − b·V.
    a: f32,
    b: f32,
}

struct Tally {
    // The even step's in the lower half.
    counts: u32,
    weighted: vec2u,
}

// Takes in the Golgi spikes of the step before.
fn inhibit(granule: CellType, cluster: u32, side: u32, before: vec2f) -> Shared {
    let arriving = f32(atomicLoad(&mail[inhibition_mail(side, cluster)]));
    let traces = select(before, fma(before, granule.decay.zw, vec2(arriving)), takes(side));
    let conductance = dot(traces, granule.inhibition.zw);
    let a = fma(conductance, granule.inhibitory_reversal, granule.drive);
    return Shared(takes(side), pair.noise.thresholds[side].granule, traces, a, conductance + granule.leak);
}

fn step_granule(granule: CellType, cluster: Shared, draw: u32, cell: Granule) -> Granule {
    let traces = fma(cell.traces, granule.decay.xy, vec2(granule_input(draw, cluster.thresholds)));
    let h = cell.membrane.y;
    let excited = fma(traces.x, granule.excitation.x, fma(traces.y, granule.excitation.y, cluster.b));
    let voltage = relax(cell.membrane.x, fma(h, granule.ahp_drive, cluster.a), fma(h, granule.ahp, excited));
    return Granule(
        select(cell.traces, traces, cluster.taken),
        select(cell.membrane, after_step(granule, voltage, h), cluster.taken),
        cluster.taken & (voltage > granule.threshold),
    );
}

// Takes one slice of a cluster through both steps.
fn advance_slice(granule: CellType, cluster: u32, slice: u32, even: Shared, odd: Shared) -> Tally {
    let keys = pair.noise.keys;
    let first_cell = cluster * CELLS_PER_CLUSTER;
    var tally = Tally();
    var non_finite = CELLS_PER_CLUSTER;
    // Spikes are rare, so the inner loop only marks them, for 16 rows at a time.
    for (var first_row = slice; first_row < CELLS_PER_CLUSTER; first_row += 16u * SLICES) {
        var marks = 0u;
        var mark = 1u;
        let end = min(first_row + 16u * SLICES, CELLS_PER_CLUSTER);
        for (var row = first_row; row < end; row += SLICES) {
            let place = texel(cluster, row);
            let stored = textureLoad(cells_before, place);
            let draw = draws(first_cell + row, keys);
            let before = Granule(stored.xy, stored.zw, false);
            let between = step_granule(granule, even, draw[EVEN], before);
            let after = step_granule(granule, odd, draw[ODD], between);
            textureStore(cells_after, place, vec4(after.traces, after.membrane));
            marks |= select(0u, mark, between.spiked) | select(0u, mark << 16u, after.spiked);
            mark <<= 1u;
            non_finite = select(min(non_finite, row), non_finite, is_finite(after.membrane.x));
        }
        for (; marks != 0u; marks &= marks - 1u) {
            let bit = firstTrailingBit(marks);
            let side = bit / 16u;
            let cell = first_cell + first_row + bit % 16u * SLICES;
            record_spike(GRANULE, cell, side);
            tally.counts += 1u << (16u * side);
            tally.weighted += weights[cell] * vec2(1u - side, side);
        }
    }
    if non_finite < CELLS_PER_CLUSTER {
        report_non_finite(GRANULE, first_cell + non_finite);
    }
    return tally;
}

// Leaves the cluster's spikes for the Golgi, Purkinje and basket cells.
fn post_tally(cluster: u32, side: u32, tally: Tally) {
    let count = (tally.counts >> (16u * side)) & 0xFFFFu;
    if count != 0u {
        let word = row_mail(side, cluster / COLUMNS);
        atomicAdd(&mail[word], tally.weighted[side]);
        atomicAdd(&mail[word + 1u], count);
    }
    if takes(side) {
        atomicStore(&mail[inhibition_mail(side, cluster)], 0u);
    }
}

@compute @workgroup_size(GRANULE_INVOCATIONS)
fn granule_pass(@builtin(workgroup_id) tile: vec3u, @builtin(local_invocation_index) local: u32) {
    let lane = local % LANES;
    let cluster = tile.x * LANES + lane;
    let granule = cell_types[GRANULE];
    var tally = Tally();
    var traces = vec2f();
    if cluster < CLUSTERS {
        let even = inhibit(granule, cluster, EVEN, inhibition[cluster]);
        let odd = inhibit(granule, cluster, ODD, even.inhibition);
        traces = odd.inhibition;
        tally = advance_slice(granule, cluster, local / LANES, even, odd);
    }
    if SLICES > 1u {
        if tally.counts != 0u {
            atomicAdd(&tallies[lane][0], tally.counts);
            atomicAdd(&tallies[lane][1], tally.weighted[EVEN]);
            atomicAdd(&tallies[lane][2], tally.weighted[ODD]);
        }
        // Also keeps the writes below behind every slice's reads.
        storageBarrier();
        workgroupBarrier();
        tally.counts = atomicLoad(&tallies[lane][0]);
        tally.weighted = vec2(atomicLoad(&tallies[lane][1]), atomicLoad(&tallies[lane][2]));
    }
    if local < LANES && cluster < CLUSTERS {
        inhibition[cluster] = traces;
        atomicStore(&mail[count_mail(cluster)], tally.counts);
        post_tally(cluster, EVEN, tally);
        post_tally(cluster, ODD, tally);
    }
}
