//! Finds the adapters and picks one.

use std::sync::OnceLock;

use wgpu::{Backends, DeviceType, Instance, InstanceDescriptor};

use crate::error::{Error, Result};

const HOW_TO_GET_ONE: &str = "install your GPU's Vulkan driver, or the software one (Debian and \
    Ubuntu: `sudo apt-get install mesa-vulkan-drivers`), or use --backend cpu";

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

    pub fn kind(&self) -> &'static str {
        rank_and_kind(self.info.device_type).1
    }

    pub fn driver(&self) -> String {
        let wgpu::AdapterInfo { backend, driver, driver_info, .. } = &self.info;
        format!("{backend:?}, {driver} {driver_info}").trim_end_matches([' ', ',']).into()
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
    static ADAPTERS: OnceLock<Vec<Adapter>> = OnceLock::new();
    ADAPTERS.get_or_init(|| {
        let instance = Instance::new(InstanceDescriptor::new_without_display_handle_from_env());
        let mut handles = pollster::block_on(instance.enumerate_adapters(Backends::PRIMARY));
        handles.sort_by_key(|handle| rank_and_kind(handle.get_info().device_type));
        let numbered = handles.into_iter().enumerate();
        numbered
            .map(|(number, handle)| Adapter { number, info: handle.get_info(), handle })
            .collect()
    })
}

/// The hardware GPUs of the best kind present, each once.
pub(crate) fn hardware() -> Vec<&'static Adapter> {
    if !may_have_hardware() {
        return Vec::new();
    }
    // Windows lists a GPU once for each graphics API.
    let class = |adapter: &Adapter| (adapter.info.backend, adapter.info.device_type);
    all().iter().filter(|each| !each.is_software() && class(each) == class(&all()[0])).collect()
}

/// Asking Vulkan loads every driver, which costs more time and memory than a CPU run's whole
/// start. On Linux a GPU needs a device file, so look for one first.
fn may_have_hardware() -> bool {
    const DEVICE_FILES: [&str; 5] = ["dri", "nvidia", "dxg", "mali", "kgsl"];
    let Some(entries) = cfg!(target_os = "linux").then(|| std::fs::read_dir("/dev").ok()).flatten()
    else {
        return true;
    };
    let mut names = entries.flatten().map(|entry| entry.file_name());
    names.any(|name| DEVICE_FILES.iter().any(|prefix| name.to_string_lossy().starts_with(prefix)))
}

/// The first adapter, or the one with this number or this text in its name.
pub(crate) fn find(wanted: Option<&str>) -> Result<&'static Adapter> {
    let first = all()
        .first()
        .ok_or_else(|| Error::BadInput(format!("there is no GPU adapter; {HOW_TO_GET_ONE}")))?;
    let Some(wanted) = wanted else { return Ok(first) };
    // A single digit is always a number; "4090" is part of a name.
    let by_number = wanted.parse().ok().filter(|number| *number < all().len().max(10));
    let by_name =
        || all().iter().find(|each| each.name().to_lowercase().contains(&wanted.to_lowercase()));
    by_number.map_or_else(by_name, |number: usize| all().get(number)).ok_or_else(|| {
        let names: Vec<_> =
            all().iter().map(|each| format!("{} ({})", each.number, each.name())).collect();
        Error::BadInput(format!(
            "--adapter: none matches `{wanted}`; choose from {}",
            names.join(", ")
        ))
    })
}
