// The counter-based random draws. Twin of src/engine/cpu/noise.rs.

struct Thresholds {
    granule: array<vec4i, 2>,
    nucleus: u32,
    olive: u32,
}

struct PairNoise {
    keys: vec4u,
    thresholds: array<Thresholds, 2>,
}

const SPREAD = 0x9E3779B9u;
const OLIVE_SOURCE = 0xFFFFFFFFu;

fn nucleus_source(fibre: u32) -> u32 {
    return OLIVE_SOURCE - 1u - fibre;
}

// The draws of the even and the odd step.
fn draws(source: u32, keys: vec4u) -> vec2u {
    let counter = source * SPREAD + keys.x;
    let mixed = (counter ^ (counter >> 16u)) * 0x21F0AAADu;
    let even = ((mixed ^ (mixed >> 15u)) + keys.y) * 0x735A2D97u;
    return vec2(even, even * 0x915F77F5u + keys.z);
}

// How many of a granule cell's fibres spike.
fn granule_input(draw: u32, thresholds: array<vec4i, 2>) -> f32 {
    let signed = vec4(bitcast<i32>(draw));
    var below = vec4i(signed < thresholds[0]);
    if GRANULE_FIBRES > 4u {
        below += vec4i(signed < thresholds[1]);
    }
    return f32(below.x + below.y + below.z + below.w);
}

fn fibre_spikes(draw: u32, threshold: u32) -> bool {
    return (draw >> 1u) < threshold;
}
