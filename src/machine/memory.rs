//! How much memory this process may take.

use sysinfo::{MemoryRefreshKind, RefreshKind, System};

/// Within a container's limit too. `None` where the system does not say.
pub(crate) fn available_bytes() -> Option<u64> {
    let system = System::new_with_specifics(
        RefreshKind::nothing().with_memory(MemoryRefreshKind::nothing().with_ram()),
    )
    .ok()?;
    let limit = system.cgroup_limits().map_or(u64::MAX, |limits| limits.total_memory);
    Some(system.available_memory().min(limit)).filter(|bytes| *bytes > 0)
}
