//! Finds the adapters and picks one.

mod allotment;
mod cards;
mod memory;
#[cfg(test)]
mod tests;

use std::sync::{Once, OnceLock};

use wgpu::{Backends, DeviceType, Instance, InstanceDescriptor};

use crate::error::{Error, Result};
use crate::machine::{ProcessBound, gpus};
use allotment::{Allotment, Host};
use cards::Card;
pub(crate) use memory::MEMORY_VARIABLE;

const HOW_TO_GET_ONE: &str = "install your GPU's Vulkan driver, or the software one (Debian and \
    Ubuntu: `sudo apt-get install mesa-vulkan-drivers`), or use --backend cpu";

/// Drivers start threads as they are loaded.
static ADAPTERS: OnceLock<ProcessBound<Vec<Adapter>>> = OnceLock::new();

#[derive(Debug)]
pub(crate) struct Adapter {
    /// As `--adapter` takes it.
    pub number: usize,
    pub(super) handle: wgpu::Adapter,
    info: wgpu::AdapterInfo,
}

impl Adapter {
    pub fn name(&self) -> &str {
        &self.info.name
    }

    pub fn is_software(&self) -> bool {
        self.info.device_type == DeviceType::Cpu
    }

    /// Whether its buffers come out of the host's memory.
    pub fn shares_memory(&self) -> bool {
        self.info.device_type != DeviceType::DiscreteGpu
    }

    /// The limits that every device meets, but with buffers and textures as large as this one's.
    pub(super) fn limits(&self) -> wgpu::Limits {
        const MOST_BYTES: u64 = 1 << 30;
        let own = self.handle.limits();
        let bytes =
            own.max_storage_buffer_binding_size.min(own.max_buffer_size / 2).min(MOST_BYTES);
        wgpu::Limits {
            max_storage_buffer_binding_size: bytes,
            // A copy for the host is a little larger than its source.
            max_buffer_size: 2 * bytes,
            max_texture_dimension_2d: own.max_texture_dimension_2d,
            ..wgpu::Limits::default()
        }
    }

    pub fn kind(&self) -> &'static str {
        rank_and_kind(self.info.device_type).1
    }

    pub fn driver(&self) -> String {
        let wgpu::AdapterInfo { backend, driver, driver_info, .. } = &self.info;
        format!("{backend:?}, {driver} {driver_info}").trim_end_matches([' ', ',']).into()
    }

    /// The number of an earlier adapter that is the same card, under another driver.
    pub fn same_card_as(&self) -> Option<usize> {
        Card::new(self.number, &self.info).first_listed_as(&all_cards())
    }
}

fn rank_and_kind(device_type: DeviceType) -> (u8, &'static str) {
    match device_type {
        DeviceType::DiscreteGpu => (0, "discrete GPU"),
        DeviceType::IntegratedGpu => (1, "integrated GPU"),
        DeviceType::VirtualGpu => (2, "virtual GPU"),
        DeviceType::Other => (3, "other"),
        DeviceType::Cpu => (4, "software"),
    }
}

/// The likely fastest first.
pub(crate) fn all() -> &'static [Adapter] {
    ADAPTERS.get_or_init(|| {
        let instance = Instance::new(InstanceDescriptor::new_without_display_handle_from_env());
        let mut handles = pollster::block_on(instance.enumerate_adapters(Backends::PRIMARY));
        handles.sort_by_key(|handle| rank_and_kind(handle.get_info().device_type));
        let numbered = handles.into_iter().enumerate();
        let adapter = |(number, handle): (_, wgpu::Adapter)| Adapter {
            number,
            info: handle.get_info(),
            handle,
        };
        let adapters = Vec::from_iter(numbered.map(adapter));
        let has_threads = !adapters.is_empty();
        ProcessBound::new(adapters, has_threads)
    })
}

fn all_cards() -> Vec<Card> {
    all().iter().map(|adapter| Card::new(adapter.number, &adapter.info)).collect()
}

fn refuse_if_forked() -> Result<()> {
    ADAPTERS.get().map_or(Ok(()), |adapters| adapters.check("the GPU driver was loaded"))
}

fn allotment() -> &'static Allotment {
    static ALLOTMENT: OnceLock<Allotment> = OnceLock::new();
    ALLOTMENT.get_or_init(|| {
        let variable = |name: &str| Some(std::env::var_os(name)?.to_string_lossy().into_owned());
        let device_files = gpus::device_files();
        let host = Host { variable: &variable, device_files, pci_cards: &gpus::pci_cards };
        let allotment = host.allot(|| cards::distinct(&all_cards()));
        allotment.warning.iter().for_each(|warning| log::warn!("{warning}"));
        allotment
    })
}

/// The hardware GPUs that this process may use, of the best kind among them, each once.
pub(crate) fn hardware() -> Vec<&'static Adapter> {
    let allotted = Vec::from_iter(allotment().adapters.iter().map(|&number| &all()[number]));
    match refuse_if_forked() {
        Err(reason) if !allotted.is_empty() => {
            log::warn!("taking no GPU: {reason}");
            Vec::new()
        }
        _ => allotted,
    }
}

/// Why the machine's cards are out of bounds, if they are.
pub(crate) fn bar() -> Option<&'static str> {
    allotment().bar.as_deref()
}

/// An allotted card, or else any adapter that is nobody else's.
fn default_adapter() -> Result<&'static Adapter> {
    let Some(bar) = bar().filter(|_| !all()[0].is_software()) else {
        return Ok(hardware().first().copied().unwrap_or(&all()[0]));
    };
    let cure = "name a card with --adapter if it is yours, or use --backend cpu";
    let software = all().iter().find(|adapter| adapter.is_software());
    let software = software.ok_or_else(|| Error::BadInput(format!("{bar}; {cure}")))?;
    static WARNING: Once = Once::new();
    WARNING.call_once(|| log::warn!("{bar}, so the slow software adapter stands in; {cure}"));
    Ok(software)
}

/// The first adapter that this process may use, or the one with this number or this text in its
/// name.
pub(crate) fn find(wanted: Option<&str>) -> Result<&'static Adapter> {
    refuse_if_forked()?;
    if all().is_empty() {
        return Err(Error::BadInput(format!("there is no GPU adapter; {HOW_TO_GET_ONE}")));
    }
    let Some(wanted) = wanted else { return default_adapter() };
    // A single digit is always a number; "4090" is part of a name.
    let by_number = wanted.parse().ok().filter(|number| *number < all().len().max(10));
    let is_named = |each: &&Adapter| each.name().to_lowercase().contains(&wanted.to_lowercase());
    // A node's cards all have one name.
    let by_name = || hardware().into_iter().chain(all()).find(is_named);
    by_number.map_or_else(by_name, |number: usize| all().get(number)).ok_or_else(|| {
        let names: Vec<_> =
            all().iter().map(|each| format!("{} ({})", each.number, each.name())).collect();
        Error::BadInput(format!(
            "--adapter: none matches `{wanted}`; choose from {}",
            names.join(", ")
        ))
    })
}
