//! Reads and writes a buffer once, to measure the memory. Twin of `shaders/bandwidth.wgsl`.

use std::hint::black_box;
use std::time::Instant;

use fearless_simd::{Level, dispatch};

/// Beyond most CPUs' caches.
const FLOATS: usize = 128 << 20;

/// Bytes read and written in a second: the best of five tries.
pub(crate) fn bandwidth(threads: usize) -> f64 {
    let mut values = vec![1.0_f32; FLOATS];
    let mut sweep = || {
        let started = Instant::now();
        std::thread::scope(|scope| {
            for share in values.chunks_mut(FLOATS.div_ceil(threads)) {
                scope.spawn(|| dispatch!(Level::new(), _ => share.iter_mut().for_each(|value| *value += 1.0)));
            }
        });
        (2 * size_of_val(black_box(&values[..]))) as f64 / started.elapsed().as_secs_f64()
    };
    (0..5).map(|_| sweep()).fold(0.0, f64::max)
}
