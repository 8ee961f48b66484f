// One step of the membrane equation. Twin of src/engine/cpu/membrane.rs.

// Solves dV/dt = a − b·V over one step: (V + a·q)/(1 + b·q), with q close to (e^b − 1)/b.
fn relax(voltage: f32, a: f32, b: f32) -> f32 {
    let x = min(b, 30.0);
    var q = fma(x, 0.00826091, -0.02459874);
    q = fma(q, x, 0.09875853);
    q = fma(q, x, 0.12860705);
    q = fma(q, x, 0.5077219);
    q = fma(q, x, 1.0);
    return fma(a, q, voltage) / fma(b, q, 1.0);
}

// V and h, given the V that a step has reached.
fn after_step(cell_type: CellType, voltage: f32, h: f32) -> vec2f {
    let spiked = voltage > cell_type.threshold;
    return vec2(
        select(voltage, cell_type.rest, spiked & (cell_type.resets != 0.0)),
        select(h * cell_type.ahp_decay, 1.0, spiked),
    );
}

// By its bits, since a driver may assume that floats are finite.
fn is_finite(value: f32) -> bool {
    return (bitcast<u32>(value) & 0x7F800000u) != 0x7F800000u;
}

// A cell of any population but the granule cells.
struct Cell {
    // As the next step will see them, but for input spikes, which act at once.
    traces: vec3f,
    voltage: f32,
    ahp: f32,
    // Golgi cells only: the V that the next even step will reach.
    voltage_ahead: f32,
}

fn next_voltage(population: u32, cell: Cell) -> f32 {
    let cell_type = cell_types[population];
    let excitation = dot(cell.traces, cell_type.excitation.xyz);
    let inhibition = dot(cell.traces, cell_type.inhibition.xyz);
    let a = fma(inhibition, cell_type.inhibitory_reversal, cell_type.drive);
    let b = excitation + inhibition + cell_type.leak;
    return relax(cell.voltage, fma(cell.ahp, cell_type.ahp_drive, a), fma(cell.ahp, cell_type.ahp, b));
}

// Takes the step that reaches `voltage`, records any spike and decays the traces.
fn take_step(population: u32, index: u32, side: u32, cell: ptr<function, Cell>, voltage: f32) -> bool {
    let cell_type = cell_types[population];
    let membrane = after_step(cell_type, voltage, (*cell).ahp);
    (*cell).voltage = membrane.x;
    (*cell).ahp = membrane.y;
    (*cell).traces *= cell_type.decay.xyz;
    if !is_finite(membrane.x) {
        report_non_finite(population, index);
    }
    let spiked = voltage > cell_type.threshold;
    if spiked {
        record_spike(population, index, side);
    }
    return spiked;
}
