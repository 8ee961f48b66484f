// Cells in floats. Twin of src/engine/cpu/float/mod.rs.

alias Number = f32;

// Twin of src/circuit/float.rs.
struct CellType {
    excitation: vec4f,
    inhibition: vec4f,
    decay: vec4f,
    threshold: f32,
    rest: f32,
    leak: f32,
    drive: f32,
    inhibitory_reversal: f32,
    ahp: f32,
    ahp_drive: f32,
    ahp_decay: f32,
    resets: f32,
}

const AHP_AFTER_SPIKE = 1.0f;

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

// The cell a step later, if it does not spike.
fn relaxed(cell_type: CellType, cell: Cell) -> Cell {
    let excitation = dot(cell.traces, cell_type.excitation.xyz);
    let inhibition = dot(cell.traces, cell_type.inhibition.xyz);
    let a = fma(inhibition, cell_type.inhibitory_reversal, cell_type.drive);
    let b = excitation + inhibition + cell_type.leak;
    let voltage = relax(cell.voltage, fma(cell.ahp, cell_type.ahp_drive, a), fma(cell.ahp, cell_type.ahp, b));
    return Cell(cell.traces * cell_type.decay.xyz, voltage, cell.ahp * cell_type.ahp_decay);
}

// What so many spikes add to each trace.
fn counted(cell_type: CellType, spikes: u32) -> vec3f {
    return vec3(f32(spikes));
}

// What a sum of weights adds to a trace. It is high × 2¹⁶ + low, with so many fractional bits.
fn weighed(cell_type: CellType, high: u32, low: u32, bits: u32) -> f32 {
    return (f32(high) * 65536.0 + f32(low)) / f32(1u << bits);
}

// By its bits, since a driver may assume that floats are finite.
fn is_finite(value: f32) -> bool {
    return (bitcast<u32>(value) & 0x7F800000u) != 0x7F800000u;
}
