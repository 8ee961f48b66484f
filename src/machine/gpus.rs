//! The GPUs that Linux knows of, whether or not a graphics driver serves them.

use std::fs;
use std::path::Path;

/// PCI's numbers for these makers.
pub(crate) const NVIDIA: u32 = 0x10de;
pub(crate) const AMD: u32 = 0x1002;
pub(crate) const INTEL: u32 = 0x8086;

/// A card on the PCI bus.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct PciCard {
    pub address: String,
    pub vendor: u32,
    /// As the maker's tools print it: `GPU-...`.
    pub uuid: Option<String>,
}

/// The files in `/dev` through which a program reaches a GPU. `None` where there is no telling.
pub(crate) fn device_files() -> Option<Vec<String>> {
    cfg!(target_os = "linux").then(|| device_files_in("/dev".as_ref()))?
}

fn device_files_in(dev: &Path) -> Option<Vec<String>> {
    const PREFIXES: [&str; 6] = ["dri", "nvidia", "kfd", "dxg", "mali", "kgsl"];
    // A server's console has a `card`, but nothing to compute with.
    let is_console_only = names_in(&dev.join("dri"))
        .is_some_and(|names| !names.iter().any(|name| name.starts_with("render")));
    let mut names = names_in(dev)?;
    names.retain(|name| PREFIXES.iter().any(|prefix| name.starts_with(prefix)));
    names.retain(|name| !(name == "dri" && is_console_only));
    Some(names)
}

/// In the order of their addresses, those that a job may not open too.
pub(crate) fn pci_cards() -> Vec<PciCard> {
    pci_cards_under("/".as_ref())
}

fn pci_cards_under(root: &Path) -> Vec<PciCard> {
    // Displays, and the accelerators that have no output.
    const CLASSES: [&str; 2] = ["0x03", "0x12"];
    let bus = root.join("sys/bus/pci/devices");
    let card = |address: String| {
        let read = |name| fs::read_to_string(bus.join(&address).join(name)).ok();
        read("class").filter(|class| CLASSES.iter().any(|prefix| class.starts_with(prefix)))?;
        let vendor = u32::from_str_radix(read("vendor")?.trim().strip_prefix("0x")?, 16).ok()?;
        let uuid = nvidia_uuid(root, &address)
            .or_else(|| read("unique_id").map(|id| format!("GPU-{}", id.trim())));
        Some(PciCard { address, vendor, uuid })
    };
    names_in(&bus).unwrap_or_default().into_iter().filter_map(card).collect()
}

fn nvidia_uuid(root: &Path, address: &str) -> Option<String> {
    let path = root.join("proc/driver/nvidia/gpus").join(address).join("information");
    let text = fs::read_to_string(path).ok()?;
    text.lines().find_map(|line| Some(line.strip_prefix("GPU UUID:")?.trim().into()))
}

fn names_in(folder: &Path) -> Option<Vec<String>> {
    let entries = fs::read_dir(folder).ok()?.flatten();
    let mut names =
        Vec::from_iter(entries.filter_map(|entry| entry.file_name().into_string().ok()));
    names.sort();
    Some(names)
}

#[cfg(all(test, unix))]
mod tests {
    use super::*;
    use crate::machine::tree_of;

    #[test]
    fn a_console_is_no_gpu() {
        let found = |files: &[_]| device_files_in(tree_of(files).path()).unwrap();
        assert_eq!(found(&[("null", ""), ("dri/card0", "")]), [""; 0]);
        assert_eq!(found(&[("dri/card0", ""), ("nvidia2", "")]), ["nvidia2"]);
        assert_eq!(found(&[("dri/card0", ""), ("dri/renderD128", "")]), ["dri"]);
    }

    #[test]
    fn cards_come_in_the_order_of_the_bus_with_their_uuids() {
        let root = tree_of(&[
            ("sys/bus/pci/devices/0000:af:00.0/class", "0x030200\n"),
            ("sys/bus/pci/devices/0000:af:00.0/vendor", "0x10de\n"),
            (
                "proc/driver/nvidia/gpus/0000:af:00.0/information",
                "IRQ: \t 9\nGPU UUID: \t GPU-1f\n",
            ),
            ("sys/bus/pci/devices/0000:af:00.1/class", "0x040300\n"),
            ("sys/bus/pci/devices/0000:af:00.1/vendor", "0x10de\n"),
            ("sys/bus/pci/devices/0000:3b:00.0/class", "0x038000\n"),
            ("sys/bus/pci/devices/0000:3b:00.0/vendor", "0x1002\n"),
            ("sys/bus/pci/devices/0000:3b:00.0/unique_id", "77ab\n"),
        ]);
        let card = |address: &str, vendor, uuid: &str| PciCard {
            address: address.into(),
            vendor,
            uuid: Some(uuid.into()),
        };
        let expected =
            [card("0000:3b:00.0", AMD, "GPU-77ab"), card("0000:af:00.0", NVIDIA, "GPU-1f")];
        assert_eq!(pci_cards_under(root.path()), expected);
    }
}
