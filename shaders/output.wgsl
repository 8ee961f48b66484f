// Purkinje, basket, nucleus and olive cells, in one workgroup. Twin of src/engine/cpu/output.rs.

var<workgroup> mossy_sums: array<atomic<u32>, 2>;
var<workgroup> purkinje_counts: array<atomic<u32>, 2>;

fn advance_output(local: u32) {
    for (var side = EVEN; side <= ODD; side++) {
        if takes(side) {
            for (var fibre = local; fibre < NUCLEUS_FIBRES; fibre += BETWEEN_INVOCATIONS) {
                draw_nucleus_fibre(fibre, side);
            }
            for (var index = local; index < PURKINJE_CELLS; index += BETWEEN_INVOCATIONS) {
                step_purkinje_and_basket(index, side);
            }
        }
        storageBarrier();
        workgroupBarrier();
        if takes(side) {
            for (var index = local; index < PURKINJE_CELLS; index += BETWEEN_INVOCATIONS) {
                receive_basket_spikes(index, side);
            }
            for (var word = local; word < 2u * ROWS; word += BETWEEN_INVOCATIONS) {
                atomicStore(&mail[row_mail(side, 0u) + word], 0u);
            }
            if local == 0u {
                step_nucleus_and_olive(side);
            }
        }
    }
}

fn draw_nucleus_fibre(fibre: u32, side: u32) {
    let draw = draws(nucleus_source(fibre), pair.noise.keys)[side];
    if fibre_spikes(draw, pair.noise.thresholds[side].nucleus) {
        atomicAdd(&mossy_sums[side], weights[CLUSTERS * CELLS_PER_CLUSTER + fibre]);
        record_spike(MOSSY, fibre, side);
    }
}

// The granule spikes on one dendrite: summed by weight, and counted.
fn parallel_fibres(index: u32, side: u32) -> vec2f {
    let first = 2u * index + ROWS - PARALLEL_FIBRE_REACH % ROWS;
    // The weighted sum can pass 32 bits, so its halves are summed apart.
    var sums = vec3u();
    for (var row = first; row < first + min(2u * PARALLEL_FIBRE_REACH + 1u, ROWS); row++) {
        let word = row_mail(side, row % ROWS);
        let weighted = atomicLoad(&mail[word]);
        sums += vec3(weighted >> 16u, weighted & 0xFFFFu, atomicLoad(&mail[word + 1u]));
    }
    return vec2((f32(sums.x) * 65536.0 + f32(sums.y)) / PARALLEL_WEIGHT_UNIT, f32(sums.z));
}

fn step_purkinje_and_basket(index: u32, side: u32) {
    let arriving = parallel_fibres(index, side);

    var purkinje = cells[CLUSTERS + index];
    if take_step(PURKINJE, index, side, &purkinje, next_voltage(PURKINJE, purkinje)) {
        atomicAdd(&purkinje_counts[side], 1u);
    }
    purkinje.traces.x += arriving.x;
    cells[CLUSTERS + index] = purkinje;

    var basket = cells[CLUSTERS + PURKINJE_CELLS + index];
    take_step(BASKET, index, side, &basket, next_voltage(BASKET, basket));
    basket.traces.x += arriving.y;
    cells[CLUSTERS + PURKINJE_CELLS + index] = basket;
}

fn receive_basket_spikes(index: u32, side: u32) {
    var arriving = 0u;
    for (var ahead = 0u; ahead < BASKETS_PER_PURKINJE; ahead++) {
        let basket = (index + ahead) % PURKINJE_CELLS;
        arriving += (atomicLoad(&spikes[spike_word(BASKET, basket, side)]) >> (basket % 32u)) & 1u;
    }
    cells[CLUSTERS + index].traces.y += f32(arriving);
}

fn step_nucleus_and_olive(side: u32) {
    let first = CLUSTERS + 2u * PURKINJE_CELLS;

    var nucleus = cells[first];
    let mossy = f32(atomicLoad(&mossy_sums[side])) / MOSSY_WEIGHT_UNIT;
    nucleus.traces += vec3(mossy, mossy, 0.0);
    let nucleus_spiked = take_step(NUCLEUS, 0u, side, &nucleus, next_voltage(NUCLEUS, nucleus));
    nucleus.traces.z += f32(atomicLoad(&purkinje_counts[side]));
    cells[first] = nucleus;

    var olive = cells[first + 1u];
    let draw = draws(OLIVE_SOURCE, pair.noise.keys)[side];
    olive.traces.x += f32(fibre_spikes(draw, pair.noise.thresholds[side].olive));
    take_step(OLIVE, 0u, side, &olive, next_voltage(OLIVE, olive));
    olive.traces.y += f32(nucleus_spiked);
    cells[first + 1u] = olive;
}
