// Granule cells in floats. Twin of src/engine/cpu/float/granule.rs.

struct Granule {
    traces: vec2f,
    voltage: f32,
    ahp: f32,
    spiked: bool,
}

fn load_granule(place: vec2u) -> Granule {
    let words = vec4(load_word(place, 0u), load_word(place, 1u), load_word(place, 2u), load_word(place, 3u));
    let values = bitcast<vec4f>(words);
    return Granule(values.xy, values.z, values.w, false);
}

fn store_granule(place: vec2u, cell: Granule) {
    let words = bitcast<vec4u>(vec4(cell.traces, cell.voltage, cell.ahp));
    store_word(place, 0u, words.x);
    store_word(place, 1u, words.y);
    store_word(place, 2u, words.z);
    store_word(place, 3u, words.w);
}

fn granule_draws(cluster: u32, row: u32, keys: vec3u) -> vec2u {
    return draws(cluster * CELLS_PER_CLUSTER + row, keys);
}

// What all of a cluster's cells share in one step.
struct Shared {
    taken: bool,
    inhibition: vec2f,
    // What the leak and the inhibition give to dV/dt = a − b·V.
    a: f32,
    b: f32,
}

// Takes in the Golgi spikes of the step before.
fn inhibit(granule: CellType, before: vec2f, arriving: u32, pass_index: u32, side: u32) -> Shared {
    let taken = offset_of(pass_index, side) < order_steps;
    let traces = select(before, fma(before, granule.decay.zw, vec2(f32(arriving))), taken);
    let conductance = dot(traces, granule.inhibition.zw);
    let a = fma(conductance, granule.inhibitory_reversal, granule.drive);
    return Shared(taken, traces, a, conductance + granule.leak);
}

fn step_granule(granule: CellType, cluster: Shared, side: u32, input: i32, cell: Granule) -> Granule {
    let traces = fma(cell.traces, granule.decay.xy, vec2(f32(input)));
    let excited = fma(traces.x, granule.excitation.x, fma(traces.y, granule.excitation.y, cluster.b));
    let voltage = relax(cell.voltage, fma(cell.ahp, granule.ahp_drive, cluster.a), fma(cell.ahp, granule.ahp, excited));
    let spiked = voltage > granule.threshold;
    return Granule(
        select(cell.traces, traces, cluster.taken),
        select(cell.voltage, select(voltage, granule.rest, spiked & (granule.resets != 0.0)), cluster.taken),
        select(cell.ahp, select(cell.ahp * granule.ahp_decay, 1.0, spiked), cluster.taken),
        cluster.taken & spiked,
    );
}
