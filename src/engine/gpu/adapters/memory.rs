//! How much memory a GPU has, which wgpu does not report.

use super::Adapter;
use crate::error::{Error, Result};

/// Lets the user say what the driver does not, or leave room for others on the card.
pub(crate) const MEMORY_VARIABLE: &str = "FLOCCULUS_GPU_MEMORY_GB";
/// The rest is for the driver and the display.
const USABLE_SHARE: f64 = 0.9;

impl Adapter {
    /// What networks may take. `None` if the driver does not say, and for a software adapter, which
    /// has whatever the host has.
    pub fn memory_bytes(&self) -> Result<Option<u64>> {
        let Some(stated) = std::env::var_os(MEMORY_VARIABLE).filter(|text| !text.is_empty()) else {
            let whole = if self.is_software() { None } else { self.heap_bytes() };
            return Ok(whole.map(|bytes| (USABLE_SHARE * bytes as f64) as u64));
        };
        match stated.to_str().and_then(|text| text.trim().parse::<f64>().ok()) {
            Some(gigabytes) if gigabytes > 0.0 => Ok(Some((gigabytes * 1e9) as u64)),
            _ => Err(Error::BadInput(format!(
                "{MEMORY_VARIABLE}: {stated:?} is not allowed; give a number of gigabytes above 0, \
                 such as 7.5"
            ))),
        }
    }

    #[cfg(any(windows, target_os = "linux"))]
    #[expect(unsafe_code, reason = "only the backend's own interface tells a device's memory")]
    pub(super) fn heap_bytes(&self) -> Option<u64> {
        const DEVICE_LOCAL: u32 = 1;
        // SAFETY: the handles are only read, and the guard keeps them alive meanwhile.
        let memory = unsafe {
            let vulkan = self.handle.as_hal::<wgpu::hal::api::Vulkan>()?;
            let instance = vulkan.shared_instance().raw_instance();
            instance.get_physical_device_memory_properties(vulkan.raw_physical_device())
        };
        let heaps = memory.memory_heaps_as_slice().iter();
        if self.shares_memory() {
            // Such a GPU's own heap may be a small part of what it can reach.
            return Some(heaps.map(|heap| heap.size).sum());
        }
        heaps.filter(|heap| heap.flags.as_raw() & DEVICE_LOCAL != 0).map(|heap| heap.size).max()
    }

    #[cfg(not(any(windows, target_os = "linux")))]
    pub(super) fn heap_bytes(&self) -> Option<u64> {
        None
    }
}
