//! For the benchmarks, the fuzzer, the binary and the Python package only. This is not part of the API, and
//! may change in any release.

mod inputs;
mod reading;

use crate::error::Result;
use crate::stepping::{Network, Population, Rate, Spikes};

pub use crate::cli::command_line_of;
pub use crate::cli::embedded::{Watch, network, perform, scenario};
pub use crate::engine::unstable::{Kernel, instruction_sets};
pub use inputs::{read_spikes, read_waveform};
pub use reading::{copy_spikes, populations, results, scenario_names, spikes, summary, sweep};

pub const VERSION: &str = env!("CARGO_PKG_VERSION");

/// Those of a stepped network.
pub const POPULATIONS: &[Population] = &Population::ALL;

/// [`Network::advance`], which ends early once `keep_going` is false.
pub fn advance_while(
    network: &mut Network,
    ms: usize,
    [mossy_hz, climbing_hz]: [Rate; 2],
    keep_going: &mut dyn FnMut() -> bool,
) -> Result<Spikes> {
    network.advance_while(ms, mossy_hz, climbing_hz, keep_going)
}

/// Mesa looks for a desktop to order its GPUs by, and prints errors on a machine without one.
/// There, this environment variable should be set to this value.
pub fn quiet_mesa_setting() -> Option<(&'static str, &'static str)> {
    let desktop_or_choice = ["XDG_RUNTIME_DIR", "MESA_VK_DEVICE_SELECT", "DRI_PRIME"];
    let is_needed = desktop_or_choice.iter().all(|name| std::env::var_os(name).is_none());
    is_needed.then_some(("NODEVICE_SELECT", "1"))
}
