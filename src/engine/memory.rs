//! Refuses a network that the host's memory cannot hold, before any is taken.

use crate::circuit::Parameters;
use crate::error::{Error, Result};
use crate::machine::available_memory;

/// State, weights, one field being saved, and spike lists.
const BYTES_PER_CELL: f64 = 26.0;
const BYTES_PER_CLUSTER: f64 = 100.0;
/// In the wiring, with room to grow, and in the engine.
const BYTES_PER_LINK: f64 = 16.0;

pub(super) const SHRINK: &str = "shrink the grid or network.cells_per_cluster";

/// `other_bytes` are the caller's own.
pub(crate) fn needed_bytes(parameters: &Parameters, other_bytes: u64) -> f64 {
    let shape = parameters.shape();
    other_bytes as f64
        + BYTES_PER_CELL * shape.granule_cells() as f64
        + BYTES_PER_CLUSTER * shape.clusters() as f64
        + BYTES_PER_LINK * parameters.expected_links()
}

pub(super) fn check(parameters: &Parameters, other_bytes: u64) -> Result<()> {
    let (shape, needed) = (parameters.shape(), needed_bytes(parameters, other_bytes));
    match available_memory() {
        Some(available) if needed > available.bytes as f64 => Err(Error::BadInput(format!(
            "network.grid: {} granule cells need about {:.1} GB of memory, and {:.1} GB is available {}; {SHRINK}",
            shape.granule_cells(),
            needed / 1e9,
            available.bytes as f64 / 1e9,
            available.limit,
        ))),
        _ => Ok(()),
    }
}
