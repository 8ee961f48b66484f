//! Which cards this process may use.
//!
//! Schedulers say so in variables that CUDA and its like heed, but Vulkan does not. Unless the site
//! hides the other cards, a job sees them all.

use super::cards::Card;
use crate::machine::gpus::{AMD, INTEL, NVIDIA, PciCard};

/// Each numbers its maker's cards among those that the process can open. One maker's variables
/// apply one after the other.
const MAKERS_VARIABLES: [(&str, u32); 4] = [
    ("CUDA_VISIBLE_DEVICES", NVIDIA),
    ("ROCR_VISIBLE_DEVICES", AMD),
    ("HIP_VISIBLE_DEVICES", AMD),
    ("ZE_AFFINITY_MASK", INTEL),
];
/// These number all cards of the node, hidden ones too.
const SLURMS_VARIABLES: [&str; 2] = ["SLURM_STEP_GPUS", "SLURM_JOB_GPUS"];

const VULKAN_CURE: &str = "Flocculus needs the card's Vulkan driver and the loader (libvulkan1), \
    which compute-only installs leave out; install them, give an NVIDIA container \
    NVIDIA_DRIVER_CAPABILITIES=compute,utility,graphics, or use --backend cpu and ask for no GPU";

/// What is known beside the adapters.
pub(super) struct Host<'a> {
    pub variable: &'a dyn Fn(&str) -> Option<String>,
    /// `None` where there is no telling.
    pub device_files: Option<Vec<String>>,
    pub pci_cards: &'a dyn Fn() -> Vec<PciCard>,
}

#[derive(Debug, Default)]
pub(super) struct Allotment {
    /// Adapters' numbers, of the best kind among those allowed.
    pub adapters: Vec<usize>,
    /// Why cards that may be there are out of bounds.
    pub bar: Option<String>,
    pub warning: Option<String>,
}

/// A variable and its value.
struct List(&'static str, String);

impl Host<'_> {
    /// Asking Vulkan loads every driver, which costs more time and memory than a CPU run's whole
    /// start, so `cards` is called only if there may be one to use.
    pub fn allot(&self, cards: impl FnOnce() -> Vec<Card>) -> Allotment {
        if let Some(bar) = self.bar() {
            return Allotment { bar: Some(bar), ..Allotment::default() };
        }
        let has_no_files = self.device_files.as_ref().is_some_and(Vec::is_empty);
        let cards = if has_no_files { Vec::new() } else { cards() };
        let (chosen, doubt) = match self.choose(&cards) {
            Ok(choice) => choice,
            Err(list) => {
                let names = cards.iter().map(|card| format!("{} ({})", card.number, card.name));
                let bar = format!("cannot tell which card {list} means");
                let names = Vec::from_iter(names).join(", ");
                let warning = format!("{bar}, and so takes none; name it with --adapter: {names}");
                return Allotment { adapters: Vec::new(), bar: Some(bar), warning: Some(warning) };
            }
        };
        let best = chosen.iter().min_by_key(|card| card.number).map(|card| card.kind);
        let of_best_kind = chosen.iter().filter(|card| Some(card.kind) == best);
        Allotment {
            adapters: of_best_kind.map(|card| card.number).collect(),
            bar: (chosen.is_empty() && !cards.is_empty())
                .then(|| "the allotted card has no Vulkan driver".into()),
            warning: self.driverless(&cards, &chosen).or(doubt),
        }
    }

    fn list(&self, name: &'static str) -> Option<List> {
        (self.variable)(name).map(|value| List(name, value))
    }

    fn makers_lists(&self) -> impl Iterator<Item = (List, u32)> {
        MAKERS_VARIABLES.into_iter().filter_map(|(name, maker)| Some((self.list(name)?, maker)))
    }

    /// The narrowest first.
    fn lists(&self) -> impl Iterator<Item = List> {
        let slurms = SLURMS_VARIABLES.into_iter().filter_map(|name| self.list(name));
        self.makers_lists().map(|(list, _)| list).chain(slurms)
    }

    fn is_in_job(&self) -> bool {
        (self.variable)("SLURM_JOB_ID").is_some()
    }

    fn bar(&self) -> Option<String> {
        if self.is_in_job() && self.lists().next().is_none() {
            return Some("this Slurm job has no GPU (ask for one with --gpus 1)".into());
        }
        let empty = self.lists().find(|list| list.entries().next().is_none());
        empty.map(|list| format!("{list} allows no GPU"))
    }

    /// The allotted cards and any doubt about them, or the list that cannot be read.
    fn choose<'c>(&self, cards: &'c [Card]) -> Result<(Vec<&'c Card>, Option<String>), List> {
        let Some(narrowest) = self.lists().next().filter(|_| !cards.is_empty()) else {
            return Ok((cards.iter().collect(), None));
        };
        let on_bus = (self.pci_cards)();
        let vendors = cards.iter().map(|card| card.vendor);
        let vendors = Vec::from_iter(vendors.chain(on_bus.iter().map(|card| card.vendor)));
        // Slurm sets every maker's variable, whatever the node has.
        let named = self.makers_lists().map(|(_, maker)| maker).find(|it| vendors.contains(it));
        let maker = named.unwrap_or(cards[0].vendor);
        let mut chosen = Vec::from_iter(cards.iter().filter(|card| card.vendor == maker));
        if chosen.is_empty() {
            return Ok((chosen, None));
        }
        let has_addresses = chosen.iter().all(|card| card.address.is_some());
        if has_addresses {
            chosen.sort_by_key(|card| &card.address);
        }
        let on_bus = Vec::from_iter(on_bus.into_iter().filter(|card| card.vendor == maker));
        let is_mixed = chosen.iter().any(|card| card.model != chosen[0].model);
        let visible = chosen.len();

        let mut lists = Vec::from_iter(self.makers_lists().filter(|(_, its)| *its == maker));
        if lists.is_empty() {
            lists.push((narrowest, maker));
        }
        let mut doubt = None;
        for (list, _) in lists {
            let Some(picked) = list.pick(&chosen, &on_bus) else { return Err(list) };
            let is_by_number = list.entries().any(|entry| entry.parse::<usize>().is_ok());
            if is_by_number && picked.len() < visible {
                doubt = self.doubt(&list, picked[0], has_addresses, is_mixed);
            }
            chosen = picked;
        }
        Ok((chosen, doubt))
    }

    fn doubt(&self, list: &List, taken: &Card, by_address: bool, is_mixed: bool) -> Option<String> {
        let order = (self.variable)("CUDA_DEVICE_ORDER");
        let is_by_speed = taken.vendor == NVIDIA && order.as_deref() != Some("PCI_BUS_ID");
        let reason = match by_address {
            false => "the driver gives no PCI addresses",
            true if is_mixed && is_by_speed && !self.is_in_job() => {
                "CUDA puts the fastest first unless CUDA_DEVICE_ORDER is PCI_BUS_ID"
            }
            true => return None,
        };
        Some(format!(
            "cannot tell for certain which card {list} means, since {reason}; taking gpu {} ({}). \
             If that is wrong, name the card with --adapter",
            taken.number, taken.name
        ))
    }

    /// The warning for a card that is there, but has no adapter.
    fn driverless(&self, cards: &[Card], chosen: &[&Card]) -> Option<String> {
        let files = self.device_files.iter().flatten();
        let is_unserved = |file: &&String| {
            let has_nvidia = || cards.iter().any(|card| card.vendor == NVIDIA);
            chosen.is_empty() || file.starts_with("nvidia") && !has_nvidia()
        };
        let of_job = self.lists().last().filter(|_| self.is_in_job() && chosen.is_empty());
        let found = of_job.map(|list| format!("this job holds a GPU ({list})")).or_else(|| {
            let file = files.rev().find(is_unserved)?;
            Some(format!("this machine has a GPU (/dev/{file})"))
        })?;
        Some(format!("{found}, but no Vulkan driver offers it. {VULKAN_CURE}"))
    }
}

impl List {
    /// As in CUDA, -1 ends the list. Slurm writes `NoDevFiles` for a job without cards.
    fn entries(&self) -> impl Iterator<Item = &str> {
        let is_end =
            |entry: &str| entry.is_empty() || entry.starts_with('-') || entry == "NoDevFiles";
        self.1.split(',').map(str::trim).take_while(move |entry| !is_end(entry))
    }

    /// Those of one maker's `cards` that it names, up to the first entry that names none.
    fn pick<'c>(&self, cards: &[&'c Card], on_bus: &[PciCard]) -> Option<Vec<&'c Card>> {
        let at = |slot: &PciCard| {
            cards.iter().copied().find(|card| card.address.as_ref() == Some(&slot.address))
        };
        let counts_hidden = SLURMS_VARIABLES.contains(&self.0);
        if counts_hidden && self.entries().count() == cards.len() && on_bus.len() != cards.len() {
            // The site hides the others.
            return Some(cards.to_vec());
        }
        let named = |entry: &str| match entry.parse::<usize>() {
            Ok(index) if counts_hidden && on_bus.len() > cards.len() => at(on_bus.get(index)?),
            Ok(index) => cards.get(index).copied(),
            Err(_) => {
                let fits = |uuid: &String| uuid.starts_with(entry);
                let mut fitting = on_bus.iter().filter(|slot| slot.uuid.as_ref().is_some_and(fits));
                at(fitting.next().filter(|_| fitting.next().is_none())?)
            }
        };
        let mut picked: Vec<&Card> = Vec::new();
        for card in self.entries().map_while(named) {
            if !picked.iter().any(|earlier| earlier.number == card.number) {
                picked.push(card);
            }
        }
        Some(picked).filter(|picked| !picked.is_empty())
    }
}

impl std::fmt::Display for List {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(formatter, "{}={:?}", self.0, self.1)
    }
}
