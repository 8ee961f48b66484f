// Granule cells, two steps for each trip through memory. Twin of src/engine/cpu/granule.rs.
//
// A workgroup takes a tile of LANES clusters, whose cells are interleaved so that neighbouring
// invocations read neighbouring addresses. SLICES invocations share each cluster: many on hardware,
// one on a software adapter.

const LANES = 8u;
override SLICES: u32;
override GRANULE_INVOCATIONS = LANES * SLICES;
override TEXEL_ROWS: u32;

// Each cluster's mix, where each Golgi cell's axon starts, the same for the dendrites, and then the
// lists of clusters.
@group(0) @binding(7) var<storage> links: array<u32>;
// A plane for each word of a cell, side by side. Unlike a buffer, lavapipe reads a texture with
// vector instructions.
@group(0) @binding(8) var granule_cells: texture_storage_2d<r32uint, read_write>;

const BLOCKS_ACROSS = 256u;

// The tiles' rows, one after another, fill blocks of the workgroup's own shape.
fn texel(cluster_of_slab: u32, row: u32) -> vec2u {
    let line = cluster_of_slab / LANES * CELLS_PER_CLUSTER + row;
    let block = line / SLICES;
    let x = block % BLOCKS_ACROSS * LANES + cluster_of_slab % LANES;
    return vec2(x, order_seat * TEXEL_ROWS + block / BLOCKS_ACROSS * SLICES + line % SLICES);
}

fn load_word(place: vec2u, plane: u32) -> u32 {
    return textureLoad(granule_cells, place + vec2(plane * BLOCKS_ACROSS * LANES, 0u)).x;
}

fn store_word(place: vec2u, plane: u32, word: u32) {
    textureStore(granule_cells, place + vec2(plane * BLOCKS_ACROSS * LANES, 0u), vec4(word));
}

// Takes one slice of a cluster through both steps, and counts its spikes as `count_mail` has them.
fn advance_slice(granule: CellType, cluster: u32, slice: u32, pass_index: u32, even: Shared, odd: Shared) -> u32 {
    let keys = keys_of(pass_index);
    let offsets = vec2(offset_of(pass_index, EVEN), offset_of(pass_index, ODD));
    let mix = links[order_seat * LINK_WORDS + cluster];
    let even_odds = thresholds_of(offsets[EVEN], mix);
    let odd_odds = thresholds_of(offsets[ODD], mix);
    let first_marks = vec2(first_mark(order_first_slot + offsets[EVEN]), first_mark(order_first_slot + offsets[ODD]));
    let cluster_of_slab = cluster - slab.x;
    var counts = 0u;
    var non_finite = CELLS_PER_CLUSTER;
    // Spikes are rare, so the inner loop only notes them, for 16 rows at a time.
    for (var first_row = slice; first_row < CELLS_PER_CLUSTER; first_row += 16u * SLICES) {
        var notes = 0u;
        var note = 1u;
        let end = min(first_row + 16u * SLICES, CELLS_PER_CLUSTER);
        for (var row = first_row; row < end; row += SLICES) {
            let place = texel(cluster_of_slab, row);
            let draw = granule_draws(cluster, row, keys);
            let between = step_granule(granule, even, EVEN, granule_input(draw[EVEN], even_odds), load_granule(place));
            let after = step_granule(granule, odd, ODD, granule_input(draw[ODD], odd_odds), between);
            store_granule(place, after);
            notes |= select(0u, note, between.spiked) | select(0u, note << 16u, after.spiked);
            note <<= 1u;
            non_finite = select(min(non_finite, row), non_finite, is_finite(after.voltage));
        }
        for (; notes != 0u; notes &= notes - 1u) {
            let bit = firstTrailingBit(notes);
            let cell = cluster_of_slab * CELLS_PER_CLUSTER + first_row + bit % 16u * SLICES;
            atomicOr(&marks[select(first_marks.x, first_marks.y, bit >= 16u) + cell / 32u], 1u << (cell % 32u));
            counts += 1u << (bit & 16u);
        }
    }
    if non_finite < CELLS_PER_CLUSTER {
        report_non_finite(GRANULE, cluster * CELLS_PER_CLUSTER + non_finite);
    }
    return counts;
}

@compute @workgroup_size(GRANULE_INVOCATIONS)
fn granule_pass(@builtin(workgroup_id) tile: vec3u, @builtin(local_invocation_index) local: u32) {
    take_order(tile.z);
    // The two kernels hand each other the turn, so that the host binds nothing between them.
    let turn = atomicLoad(&records[header(GRANULE_TURN)]);
    let pass_index = turn - 1u;
    let lane = local % LANES;
    let cluster = slab.x + tile.x * LANES + lane;
    let takes_part = cluster < CLUSTERS && pass_index < passes();
    var traces = vec2<Number>();
    if takes_part {
        let granule = cell_type_of(GRANULE);
        let before = vec2(atomicLoad(&mail[trace_mail(0u, cluster)]), atomicLoad(&mail[trace_mail(1u, cluster)]));
        let arriving = vec2(atomicLoad(&mail[inhibition_mail(EVEN, cluster)]), atomicLoad(&mail[inhibition_mail(ODD, cluster)]));
        let even = inhibit(granule, bitcast<vec2<Number>>(before), arriving[EVEN], pass_index, EVEN);
        let odd = inhibit(granule, even.inhibition, arriving[ODD], pass_index, ODD);
        traces = odd.inhibition;
        let counts = advance_slice(granule, cluster, local / LANES, pass_index, even, odd);
        if counts != 0u {
            atomicAdd(&mail[count_mail(pass_index, cluster)], counts);
        }
    }
    if SLICES > 1u {
        // Keeps the writes below behind every slice's reads.
        storageBarrier();
    }
    if takes_part && local < LANES {
        for (var side = EVEN; side <= ODD; side++) {
            atomicStore(&mail[trace_mail(side, cluster)], bitcast<u32>(select(traces.x, traces.y, side == ODD)));
            if offset_of(pass_index, side) < order_steps {
                atomicStore(&mail[inhibition_mail(side, cluster)], 0u);
            }
        }
    }
    if cluster == 0u && local == 0u {
        atomicStore(&records[header(GOLGI_TURN)], turn);
    }
}
