// Counts the submissions that have run to their end, so that the host can tell if one did not.

@group(0) @binding(0) var<storage, read_write> stamp: u32;

@compute @workgroup_size(1)
fn count_submission() {
    stamp += 1u;
}
