// The counter-based random draws. Twin of src/engine/cpu/noise.rs.

const SPREAD = 0x9E3779B9u;
const LEAST = -2147483647i - 1i;

fn olive_source(zone: u32) -> u32 {
    return 0xFFFFFFFFu - 1024u * zone;
}

fn nucleus_source(zone: u32, fibre: u32) -> u32 {
    return olive_source(zone) - 1u - fibre;
}

fn hash(source: u32, keys: vec3u) -> u32 {
    let counter = source * SPREAD + keys.x;
    let mixed = (counter ^ (counter >> 16u)) * 0x21F0AAADu;
    return ((mixed ^ (mixed >> 15u)) + keys.y) * 0x735A2D97u;
}

// The draws of the even and the odd step.
fn draws(source: u32, keys: vec3u) -> vec2u {
    let even = hash(source, keys);
    return vec2(even, even * 0x915F77F5u + keys.z);
}

// Below entry n, more than n of a granule cell's fibres spike.
struct Thresholds {
    lower: vec4i,
    upper: vec4i,
}

fn threshold(first: u32, count: u32) -> i32 {
    return select(LEAST, bitcast<i32>(orders[first + min(count, GRANULE_FIBRES - 1u)]), count < GRANULE_FIBRES);
}

fn thresholds_of(offset: u32, mix: u32) -> Thresholds {
    let at = first_input() + (offset * order_mixes + mix) * GRANULE_FIBRES;
    return Thresholds(
        vec4(threshold(at, 0u), threshold(at, 1u), threshold(at, 2u), threshold(at, 3u)),
        vec4(threshold(at, 4u), threshold(at, 5u), threshold(at, 6u), threshold(at, 7u)),
    );
}

// How many of a granule cell's fibres spike.
fn granule_input(draw: u32, thresholds: Thresholds) -> i32 {
    let signed = vec4(bitcast<i32>(draw));
    var below = vec4i(signed < thresholds.lower);
    if GRANULE_FIBRES > 4u {
        below += vec4i(signed < thresholds.upper);
    }
    return below.x + below.y + below.z + below.w;
}

// For a zone's single fibres, in the batch's step at `offset`.
fn fibre_spikes(source: u32, offset: u32, threshold: u32) -> bool {
    let place = order_first_side + offset;
    let both = draws(source, keys_of(place / 2u));
    return (select(both.x, both.y, place % 2u == ODD) >> 1u) < threshold;
}
