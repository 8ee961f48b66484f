// Granule cells in 16 bits. Twin of src/engine/cpu/integer/granule.rs.

// Among all seats.
override MOST_DOUBLINGS: u32;

const ONE = 32768;
const MOST = 32767;

fn narrow(a: i32, b: i32) -> i32 {
    return (a * b + ONE / 2) >> 15u;
}

struct Granule {
    ampa: i32,
    nmda: i32,
    voltage: i32,
    ahp: i32,
    spiked: bool,
}

// Only V can be negative, and it takes an upper half.
fn load_granule(place: vec2u) -> Granule {
    let words = bitcast<vec2i>(vec2(load_word(place, 0u), load_word(place, 1u)));
    return Granule(words.x & 0xFFFF, words.x >> 16u, words.y >> 16u, words.y & 0xFFFF, false);
}

fn store_granule(place: vec2u, cell: Granule) {
    store_word(place, 0u, bitcast<u32>(cell.ampa) | (bitcast<u32>(cell.nmda) << 16u));
    store_word(place, 1u, bitcast<u32>(cell.ahp) | (bitcast<u32>(cell.voltage) << 16u));
}

// Two neighbours share a hash. A draw fills the upper half, and only that can be below a threshold.
fn granule_draws(cluster: u32, row: u32, keys: vec3u) -> vec2u {
    let even = hash(cluster * ((CELLS_PER_CLUSTER + 1u) / 2u) + row / 2u, keys) >> (row % 2u * 16u);
    return (vec2(even, even * 0x6409u + keys.z) << vec2(16u)) | vec2(0xFFFFu);
}

// What all of a cluster's cells share in one step.
struct Shared {
    taken: bool,
    inhibition: vec2i,
    // What the leak and the inhibition give to dV/dt = a − b·V.
    a: i32,
    b: i32,
    // Of AMPA, NMDA and h.
    gains: vec3i,
    // From the pass's `Frame`.
    nmda_spike: i32,
    renewal: i32,
}

// Takes in the Golgi spikes of the step before.
fn inhibit(granule: CellType, before: vec2i, arriving: u32, pass_index: u32, side: u32) -> Shared {
    let taken = offset_of(pass_index, side) < order_steps;
    let decayed = vec2(wide(before.x, granule.decay.z), wide(before.y, granule.decay.w));
    let traces = select(before, decayed + i32(arriving) * granule.spike.zw, taken);
    let conductance = granule.leak + wide(traces.x, granule.inhibition.z) + wide(traces.y, granule.inhibition.w);
    let whole = ((conductance >> (granule.shift - 1u)) + 1) >> 1u;

    // Beyond `most_shared` V settles within the step, so shrinking all conductances alike changes nothing.
    let b = min(whole, granule.most_shared);
    let shrink = i32(u32(granule.most_shared * ONE) / u32(max(whole, granule.most_shared)));
    let drive = select(granule.drive, shrink * (granule.drive >> 15u), whole > b);
    let frame = order_first_pass + pass_index * PASS_WORDS + 3u;
    let nmda = narrow(granule.excitation.y, i32(orders[frame + 2u + side]));
    return Shared(
        taken,
        traces,
        (b * granule.inhibitory_reversal + drive + ONE / 2) >> 15u,
        b,
        vec3(narrow(granule.excitation.x, shrink), narrow(nmda, shrink), narrow(granule.ahp, shrink)),
        i32(orders[frame + side]),
        i32(orders[frame + 4u]),
    );
}

// From the change of V in x and the factor in y, those of twice the time.
fn doubled(span: vec2i) -> vec2i {
    return vec2(span.x + narrow(span.x, span.y), narrow(span.y, span.y));
}

fn step_granule(granule: CellType, cluster: Shared, side: u32, input: i32, cell: Granule) -> Granule {
    var nmda = cell.nmda;
    if side == EVEN {
        // Each trace falls by at least a unit, so that none stalls above 0.
        nmda = select(nmda, max(min(narrow(nmda, cluster.renewal), nmda - 1), 0), cluster.renewal != 0);
    }
    nmda = min(nmda + input * cluster.nmda_spike, MOST);
    let ampa = min(narrow(cell.ampa, granule.decay.x) + input * granule.spike.x, MOST);
    let ahp = narrow(cell.ahp, cluster.gains.z);
    let a = cluster.a + narrow(ahp, granule.ahp_reversal);
    let b = min(cluster.b + narrow(ampa, cluster.gains.x) + narrow(nmda, cluster.gains.y) + ahp, MOST);

    let minus_heun = (b >> 1u) - ONE;
    var span = vec2(narrow(narrow(b, cell.voltage) - a, minus_heun), narrow(b, minus_heun) + ONE);
    span = doubled(doubled(doubled(doubled(span))));
    if MOST_DOUBLINGS > 4u {
        span = select(span, doubled(span), granule.doublings > 4u);
        span = select(span, doubled(span), granule.doublings > 5u);
    }
    let voltage = cell.voltage + span.x;
    let spiked = voltage > granule.threshold;
    return Granule(
        select(cell.ampa, ampa, cluster.taken),
        select(cell.nmda, nmda, cluster.taken),
        select(cell.voltage, select(voltage, granule.rest, spiked & (granule.resets != 0)), cluster.taken),
        select(cell.ahp, select(narrow(cell.ahp, granule.ahp_decay), MOST, spiked), cluster.taken),
        cluster.taken & spiked,
    );
}
