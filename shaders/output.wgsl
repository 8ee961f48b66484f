// Purkinje, basket, nucleus and olive cells. Twin of src/engine/cpu/output.rs.
//
// Nothing here feeds back, so each population takes the whole batch in one dispatch. Their input
// is collected first, for all steps at once.

const MOSSY_WEIGHT_BITS = 16u;

// Twin of `ZoneThresholds` in src/circuit/noise.rs.
const NUCLEUS_THRESHOLD = 0u;
const OLIVE_THRESHOLD = 1u;
const IS_OLIVE_SILENCED = 2u;

// The nuclei's weights come after the last step's.
fn zone_input(offset: u32, zone: u32, word: u32) -> u32 {
    return orders[first_input() + 3u * (offset * ZONES + zone) + word];
}

// The granule spikes on one dendrite, as what they add to its trace.
fn collect_parallel_fibres(offset: u32, layer: u32, cell: u32) {
    let first = 2u * cell + ROWS - PARALLEL_FIBRE_REACH % ROWS;
    // The sum can pass 32 bits, so its halves are summed apart.
    var sums = vec2u();
    for (var row = first; row < first + min(2u * PARALLEL_FIBRE_REACH + 1u, ROWS); row++) {
        let sum = atomicLoad(&mail[row_sum(offset, layer, row % ROWS)]);
        sums += vec2(sum >> 16u, sum & 0xFFFFu);
    }
    let on_purkinje = weighed(cell_type_of(PURKINJE), sums.x, sums.y, PARALLEL_WEIGHT_BITS);
    let on_basket = counted(cell_type_of(BASKET), (sums.x << 16u) + sums.y).x;
    atomicStore(&mail[dendrite_sum(offset, layer, cell)], bitcast<u32>(select(on_purkinje, on_basket, layer == ZONES)));
}

fn draw_nucleus_fibre(offset: u32, index: u32) {
    let zone = index / NUCLEUS_FIBRES;
    if fibre_spikes(nucleus_source(zone, index % NUCLEUS_FIBRES), offset, zone_input(offset, zone, NUCLEUS_THRESHOLD)) {
        atomicAdd(&mail[zone_sum(offset, MOSSY_WEIGHTS, zone)], zone_input(order_steps, 0u, index));
        record_spike(output_record(offset) + MOSSY_BITS, index);
    }
}

@compute @workgroup_size(64)
fn collect(@builtin(global_invocation_id) id: vec3u) {
    take_order(id.z);
    if id.y < order_steps && id.x < (ZONES + 1u) * PURKINJE_CELLS {
        collect_parallel_fibres(id.y, id.x / PURKINJE_CELLS, id.x % PURKINJE_CELLS);
    }
    if id.y < order_steps && id.x < ZONES * NUCLEUS_FIBRES {
        draw_nucleus_fibre(id.y, id.x);
    }
}

fn parallel_fibres(offset: u32, layer: u32, cell: u32) -> Number {
    return bitcast<Number>(atomicLoad(&mail[dendrite_sum(offset, layer, cell)]));
}

@compute @workgroup_size(32)
fn baskets(@builtin(global_invocation_id) id: vec3u) {
    take_order(id.z);
    if id.x < PURKINJE_CELLS {
        let place = first_cell() + CLUSTERS + ZONES * PURKINJE_CELLS + id.x;
        let cell_type = cell_type_of(BASKET);
        var traces = cells[place].traces;
        var soma = soma_at(place);
        for (var offset = 0u; offset < order_steps; offset++) {
            if take_step(BASKET, id.x, cell_type, &traces, &soma, true) {
                record_spike(output_record(offset) + BASKET_BITS, id.x);
            }
            traces.x += parallel_fibres(offset, ZONES, id.x);
        }
        put_cell(place, traces, soma);
    }
}

// Purkinje cell i listens to basket cells i, i + 1, ...
fn basket_spikes(offset: u32, cell: u32) -> u32 {
    var spikes = 0u;
    for (var ahead = 0u; ahead < BASKETS_PER_PURKINJE; ahead++) {
        let basket = (cell + ahead) % PURKINJE_CELLS;
        spikes += (atomicLoad(&records[output_record(offset) + BASKET_BITS + basket / 32u]) >> (basket % 32u)) & 1u;
    }
    return spikes;
}

@compute @workgroup_size(32)
fn purkinje_cells(@builtin(global_invocation_id) id: vec3u) {
    take_order(id.z);
    let zone = id.x / PURKINJE_CELLS;
    if zone < ZONES {
        let place = first_cell() + CLUSTERS + id.x;
        let cell_type = cell_type_of(PURKINJE);
        var traces = cells[place].traces;
        var soma = soma_at(place);
        for (var offset = 0u; offset < order_steps; offset++) {
            if take_step(PURKINJE, id.x, cell_type, &traces, &soma, true) {
                record_spike(output_record(offset) + PURKINJE_BITS, id.x);
                atomicAdd(&mail[zone_sum(offset, PURKINJE_SPIKES, zone)], 1u);
            }
            traces.x += parallel_fibres(offset, zone, id.x % PURKINJE_CELLS);
            traces.y += counted(cell_type, basket_spikes(offset, id.x % PURKINJE_CELLS)).y;
        }
        put_cell(place, traces, soma);
    }
}

fn advance_nucleus_and_olive(zone: u32) {
    let place = first_cell() + CLUSTERS + (ZONES + 1u) * PURKINJE_CELLS + zone;
    let nucleus_type = cell_type_of(NUCLEUS);
    let olive_type = cell_type_of(OLIVE);
    var nucleus_traces = cells[place].traces;
    var nucleus_soma = soma_at(place);
    var olive_traces = cells[place + ZONES].traces;
    var olive_soma = soma_at(place + ZONES);
    var olive_spikes = 0u;
    for (var offset = 0u; offset < order_steps; offset++) {
        let sum = atomicLoad(&mail[zone_sum(offset, MOSSY_WEIGHTS, zone)]);
        let mossy = weighed(nucleus_type, sum >> 16u, sum & 0xFFFFu, MOSSY_WEIGHT_BITS);
        nucleus_traces += vec3(mossy, mossy, Number());
        let nucleus_spiked = take_step(NUCLEUS, zone, nucleus_type, &nucleus_traces, &nucleus_soma, true);
        nucleus_traces.z += counted(nucleus_type, atomicLoad(&mail[zone_sum(offset, PURKINJE_SPIKES, zone)])).z;

        let input = fibre_spikes(olive_source(zone), offset, zone_input(offset, zone, OLIVE_THRESHOLD));
        olive_traces.x += counted(olive_type, u32(input)).x;
        let olive_spiked = take_step(OLIVE, zone, olive_type, &olive_traces, &olive_soma, zone_input(offset, zone, IS_OLIVE_SILENCED) == 0u);
        olive_traces.y += counted(olive_type, u32(nucleus_spiked)).y;

        olive_spikes += u32(olive_spiked);
        atomicStore(&mail[zone_sum(offset, OLIVE_SPIKES_SO_FAR, zone)], olive_spikes);
        if nucleus_spiked {
            record_spike(output_record(offset) + NUCLEUS_BITS, zone);
        }
        if olive_spiked {
            record_spike(output_record(offset) + OLIVE_BITS, zone);
        }
    }
    put_cell(place, nucleus_traces, nucleus_soma);
    put_cell(place + ZONES, olive_traces, olive_soma);
}

@compute @workgroup_size(32)
fn nuclei_and_olives(@builtin(global_invocation_id) id: vec3u) {
    take_order(id.z);
    if id.x < ZONES {
        advance_nucleus_and_olive(id.x);
    }
}
