// The model's constants, which all come from the scenario. Twin of src/circuit/constants.rs.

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

const GRANULE = 0u;
const GOLGI = 1u;
const PURKINJE = 2u;
const BASKET = 3u;
const NUCLEUS = 4u;
const OLIVE = 5u;

@group(0) @binding(0) var<uniform> cell_types: array<CellType, 6>;
