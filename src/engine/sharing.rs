//! How many networks share one GPU's dispatches, and what that takes.

use super::Size;
use super::gpu::adapters::Adapter;
use super::gpu::{self, GpuSettings, MOST_SEATS};

/// An estimate: with so many cells, a workstation's GPU takes far longer over a dispatch than the
/// host takes to record it.
const FILLING_CELLS: usize = 4_000_000;
/// Each seat has a thread, and files that it writes.
const MOST_CHOSEN_SEATS: usize = 32;
/// For a device that does not tell its memory. It limits the seats, and refuses no network.
const ASSUMED_DEVICE_BYTES: u64 = 2_000_000_000;

/// The seats that keep the adapter busy, if memory allows.
pub(crate) fn filling_seats(size: Size, adapter: &Adapter) -> usize {
    if adapter.is_software() {
        return 1;
    }
    FILLING_CELLS.div_ceil(size.shape.granule_cells()).min(MOST_CHOSEN_SEATS)
}

/// What so many seats take of the host's memory, if the device holds them.
pub(crate) fn hall_bytes(size: Size, adapter: &Adapter, seats: usize) -> Option<u64> {
    let settings = GpuSettings { seats, ..GpuSettings::tuned(adapter) };
    let is_safe = seats == 1
        || adapter.shares_memory()
        || adapter.memory_bytes().ok()?.is_some()
        || gpu::footprint(size, &settings).ok()?.device_bytes <= ASSUMED_DEVICE_BYTES;
    (is_safe && seats <= MOST_SEATS).then(|| size.gpu_bytes(&settings).ok()).flatten()
}
