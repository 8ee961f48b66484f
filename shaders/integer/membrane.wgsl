// Cells in integers. Twin of src/engine/cpu/integer/mod.rs, which explains the step.

alias Number = i32;

// Twin of src/circuit/integer/mod.rs.
struct CellType {
    excitation: vec4i,
    inhibition: vec4i,
    decay: vec4i,
    spike: vec4i,
    threshold: i32,
    rest: i32,
    leak: i32,
    drive: i32,
    inhibitory_reversal: i32,
    ahp: i32,
    ahp_reversal: i32,
    ahp_decay: i32,
    resets: i32,
    doublings: u32,
    shift: u32,
    most_shared: i32,
}

const AHP_AFTER_SPIKE = 2147483647i;

// (a·b + 2³⁰) >> 31, from halves, since WGSL has no product of 64 bits.
fn wide(a: i32, b: i32) -> i32 {
    let high = vec2(a, b) >> vec2(16u);
    let low = vec2(a, b) & vec2(0xFFFF);
    let first = high.x * low.y + i32((u32(low.x) * u32(low.y)) >> 16u);
    let second = low.x * high.y + (first & 0xFFFF) + 0x4000;
    return 2 * (high.x * high.y + (first >> 16u)) + (second >> 15u);
}

fn wide_each(a: vec3i, b: vec3i) -> vec3i {
    return vec3(wide(a.x, b.x), wide(a.y, b.y), wide(a.z, b.z));
}

// The cell a step later, if it does not spike.
fn relaxed(cell_type: CellType, cell: Cell) -> Cell {
    let conductances = wide_each(cell.traces, (cell_type.excitation | cell_type.inhibition).xyz);
    let inhibition = select(vec3i(), conductances, cell_type.inhibition.xyz != vec3i());
    let pulls = wide_each(inhibition, vec3(cell_type.inhibitory_reversal));
    let ahp = wide(cell.ahp, cell_type.ahp);
    let a = cell_type.drive + wide(ahp, cell_type.ahp_reversal) + pulls.x + pulls.y + pulls.z;
    let b = cell_type.leak + ahp + conductances.x + conductances.y + conductances.z;
    // Flipping the sign bit takes 1 from a positive number, and adds 1 to a negative one.
    let minus_heun = (b >> 1u) ^ LEAST;
    var change = wide(wide(b, cell.voltage) - a, minus_heun);
    var factor = wide(b, minus_heun) ^ LEAST;
    for (var doubling = 0u; doubling < cell_type.doublings; doubling++) {
        change += wide(change, factor);
        factor = wide(factor, factor);
    }
    return Cell(wide_each(cell.traces, cell_type.decay.xyz), cell.voltage + change, wide(cell.ahp, cell_type.ahp_decay));
}

// What so many spikes add to each trace.
fn counted(cell_type: CellType, spikes: u32) -> vec3i {
    return i32(spikes) * cell_type.spike.xyz;
}

// What a sum of weights adds to a trace. It is high × 2¹⁶ + low.
fn weighed(cell_type: CellType, high: u32, low: u32, bits: u32) -> i32 {
    let lower = min(cell_type.shift, 16u);
    return i32(((high << (16u - lower)) + (low >> lower)) >> (cell_type.shift - lower));
}

fn is_finite(value: i32) -> bool {
    return true;
}
