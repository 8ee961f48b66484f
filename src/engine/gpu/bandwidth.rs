//! Measures the device's memory with `shaders/bandwidth.wgsl`.

use std::time::Instant;

use super::adapters::Adapter;
use super::device::{Device, lone_kernel};
use crate::error::Result;

pub(super) const SOURCE: &str = include_str!("../../../shaders/bandwidth.wgsl");

/// The largest binding of the default limits, and beyond most devices' caches.
const BYTES: u64 = 128 << 20;
const WORKGROUPS: u32 = 8192;

/// Bytes read and written in a second: the best of three tries.
pub(crate) fn bandwidth(adapter: &Adapter) -> Result<f64> {
    let device = Device::open(adapter)?;
    let values = device.buffer("values", BYTES, wgpu::BufferUsages::STORAGE);
    let (pipeline, bindings) = lone_kernel(&device.handle, SOURCE, &values);
    // Hardware is so fast that one sweep would be lost in the cost of waiting for it.
    let sweeps = if adapter.is_software() { 1 } else { 32 };
    let mut best = 0.0_f64;
    for _ in 0..3 {
        let mut encoder = device.encoder();
        let mut compute = encoder.begin_compute_pass(&Default::default());
        compute.set_pipeline(&pipeline);
        compute.set_bind_group(0, &bindings, &[]);
        (0..sweeps).for_each(|_| compute.dispatch_workgroups(WORKGROUPS, 1, 1));
        drop(compute);
        let started = Instant::now();
        device.submit(encoder, Vec::new());
        device.settle(&|| Ok(()))?;
        best = best.max((2 * BYTES * sweeps) as f64 / started.elapsed().as_secs_f64());
    }
    Ok(best)
}
