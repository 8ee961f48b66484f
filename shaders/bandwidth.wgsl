// Reads and writes a buffer once, to measure the memory. Twin of src/engine/cpu/bandwidth.rs.

@group(0) @binding(0) var<storage, read_write> values: array<vec4f>;

@compute @workgroup_size(256)
fn stream(@builtin(global_invocation_id) id: vec3u, @builtin(num_workgroups) groups: vec3u) {
    for (var index = id.x; index < arrayLength(&values); index += 256u * groups.x) {
        values[index] += 1.0;
    }
}
