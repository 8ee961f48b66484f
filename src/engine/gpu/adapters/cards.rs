//! From adapters to cards: a card has an adapter for each driver that serves it.

use wgpu::{AdapterInfo, Backend, DeviceType};

/// What tells one adapter from another.
#[derive(Debug, Clone)]
pub(super) struct Card {
    /// The adapter's.
    pub number: usize,
    pub name: String,
    pub vendor: u32,
    pub model: u32,
    pub kind: DeviceType,
    /// On the PCI bus.
    pub address: Option<String>,
    pub backend: Backend,
    pub driver: String,
}

impl Card {
    pub fn new(number: usize, info: &AdapterInfo) -> Self {
        // For Direct3D, wgpu gives every card of one model the address of the first.
        let has_address = info.backend == Backend::Vulkan && !info.device_pci_bus_id.is_empty();
        Self {
            number,
            name: info.name.clone(),
            vendor: info.vendor,
            model: info.device,
            kind: info.device_type,
            address: has_address.then(|| info.device_pci_bus_id.clone()),
            backend: info.backend,
            driver: info.driver.clone(),
        }
    }

    /// The earlier adapter of `cards` that is this card already.
    pub fn first_listed_as(&self, cards: &[Self]) -> Option<usize> {
        let mut earlier = cards.iter().take_while(|card| card.number < self.number);
        earlier.find(|card| card.may_be(self)).map(|card| card.number)
    }

    /// Without addresses, it is safer to miss a second card than to put two runs on one.
    fn may_be(&self, other: &Self) -> bool {
        if let Some((one, another)) = self.address.as_ref().zip(other.address.as_ref()) {
            return one == another;
        }
        if (self.backend, &self.driver) == (other.backend, &other.driver) {
            // Vulkan alone lists a driver again if it is installed in two places.
            return self.backend == Backend::Vulkan && self.name == other.name;
        }
        (self.vendor, self.model) == (other.vendor, other.model)
    }
}

/// Each hardware card once.
pub(super) fn distinct(cards: &[Card]) -> Vec<Card> {
    let counts =
        |card: &&Card| card.kind != DeviceType::Cpu && card.first_listed_as(cards).is_none();
    cards.iter().filter(counts).cloned().collect()
}
