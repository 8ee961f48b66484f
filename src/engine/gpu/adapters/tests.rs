//! Machines that are made up, since the tests' own has no card.

use wgpu::{Backend, DeviceType};

use super::allotment::{Allotment, Host};
use super::cards::{Card, distinct};
use crate::machine::gpus::{AMD, INTEL, NVIDIA, PciCard};

/// Adapters of one model, at these places on the bus. An empty one is unknown.
fn cards(vendor: u32, buses: &[&str]) -> Vec<Card> {
    let card = |(number, bus): (usize, &&str)| Card {
        number,
        name: format!("Card {number}"),
        vendor,
        model: 1,
        kind: DeviceType::DiscreteGpu,
        address: (!bus.is_empty()).then(|| bus.to_string()),
        backend: Backend::Vulkan,
        driver: "the maker's".into(),
    };
    buses.iter().enumerate().map(card).collect()
}

/// On a node with three of this maker's cards.
fn allot(variables: &str, vendor: u32, visible: &[Card]) -> Allotment {
    let variable = |name: &str| {
        let mut pairs = variables.split(' ').filter_map(|word| word.split_once('='));
        pairs.find(|(key, _)| *key == name).map(|(_, value)| value.into())
    };
    let slot =
        |bus: &str| PciCard { address: bus.into(), vendor, uuid: Some(format!("GPU-{bus}")) };
    let pci_cards = || ["1a", "3b", "af"].map(slot).into();
    let device_files = Some(vec![if vendor == NVIDIA { "nvidia0" } else { "dri" }.into()]);
    Host { variable: &variable, device_files, pci_cards: &pci_cards }.allot(|| distinct(visible))
}

#[track_caller]
fn assert_takes(variables: &str, visible: &[Card], adapters: &[usize]) {
    let allotment = allot(variables, visible[0].vendor, visible);
    assert_eq!((&allotment.adapters[..], allotment.warning), (adapters, None), "{variables}");
}

#[track_caller]
fn assert_warns(allotment: Allotment, adapters: &[usize], phrases: &[&str]) {
    assert_eq!(allotment.adapters, adapters);
    let warning = allotment.warning.unwrap();
    assert!(phrases.iter().all(|phrase| warning.contains(phrase)), "{warning}");
}

#[test]
fn numbers_follow_the_bus_and_not_the_drivers_order() {
    let nvidia = cards(NVIDIA, &["af", "1a", "3b"]);
    assert_takes("", &nvidia, &[0, 1, 2]);
    assert_takes("CUDA_VISIBLE_DEVICES=0", &nvidia, &[1]);
    assert_takes("CUDA_VISIBLE_DEVICES=2,1,1,-1,0", &nvidia, &[0, 2]);
    assert_takes("CUDA_VISIBLE_DEVICES=GPU-3", &nvidia, &[2]);
    assert_takes("SLURM_JOB_ID=7 SLURM_JOB_GPUS=2", &nvidia, &[0]);
    assert_takes("SLURM_JOB_ID=7 SLURM_JOB_GPUS=0,1 SLURM_STEP_GPUS=1", &nvidia, &[2]);
    let amd = cards(AMD, &["af", "1a", "3b"]);
    assert_takes("CUDA_VISIBLE_DEVICES=1 ROCR_VISIBLE_DEVICES=1", &amd, &[2]);
    assert_takes("ROCR_VISIBLE_DEVICES=1,2 HIP_VISIBLE_DEVICES=1", &amd, &[0]);
}

#[test]
fn a_site_that_hides_the_other_cards_leaves_the_allotted_one() {
    let only = cards(NVIDIA, &["af"]);
    assert_takes("SLURM_JOB_ID=7 SLURM_JOB_GPUS=2 CUDA_VISIBLE_DEVICES=0", &only, &[0]);
    assert_takes("SLURM_JOB_ID=7 SLURM_JOB_GPUS=2", &only, &[0]);
}

#[test]
fn an_empty_list_or_a_job_without_gpus_takes_none() {
    let nvidia = cards(NVIDIA, &["1a", "3b"]);
    for variables in [
        "SLURM_JOB_ID=7",
        "SLURM_JOB_ID=7 CUDA_VISIBLE_DEVICES=NoDevFiles",
        "CUDA_VISIBLE_DEVICES=",
        "CUDA_VISIBLE_DEVICES=-1",
        "ROCR_VISIBLE_DEVICES=",
    ] {
        assert_takes(variables, &nvidia, &[]);
        assert!(allot(variables, NVIDIA, &nvidia).bar.is_some());
    }
}

#[test]
fn what_cannot_be_told_is_said() {
    let mut nvidia = cards(NVIDIA, &["1a", "3b"]);
    for value in ["5", "MIG-77", "GPU-"] {
        let allotment = allot(&format!("CUDA_VISIBLE_DEVICES={value}"), NVIDIA, &nvidia);
        assert_warns(allotment, &[], &["cannot tell", value, "--adapter", "1 (Card 1)"]);
    }
    let second = |cards: &[Card]| allot("CUDA_VISIBLE_DEVICES=1", NVIDIA, cards);
    assert_warns(second(&cards(NVIDIA, &["", ""])), &[1], &["no PCI addresses", "--adapter"]);
    nvidia[1].model = 2;
    assert_warns(second(&nvidia), &[1], &["CUDA_DEVICE_ORDER"]);
}

#[test]
fn a_card_without_a_driver_is_not_passed_over_in_silence() {
    let cure = ["no Vulkan driver", "libvulkan1", "graphics"];
    assert_warns(allot("", NVIDIA, &[]), &[], &cure);
    let mut built_in = cards(INTEL, &["00"]);
    built_in[0].kind = DeviceType::IntegratedGpu;
    assert_warns(allot("", NVIDIA, &built_in), &[0], &cure);
    let job = "SLURM_JOB_ID=7 CUDA_VISIBLE_DEVICES=0 ZE_AFFINITY_MASK=0";
    assert_warns(allot(job, NVIDIA, &built_in), &[], &cure);
}

#[test]
fn a_card_under_two_drivers_counts_once() {
    let mut twice = cards(AMD, &["1a", "3b", "3b", "1a"]);
    twice[2].driver = "another".into();
    assert_takes("", &twice, &[0, 1]);

    let mut on_windows = cards(NVIDIA, &["1a", "3b", "", ""]);
    on_windows[2..].iter_mut().for_each(|card| card.backend = Backend::Dx12);
    assert_takes("", &on_windows, &[0, 1]);
    on_windows[3].name = on_windows[2].name.clone();
    assert_takes("", &on_windows[2..], &[2, 3]);

    let mut installed_twice = cards(AMD, &["", ""]);
    installed_twice[1].name = installed_twice[0].name.clone();
    assert_takes("", &installed_twice, &[0]);
}

#[cfg(target_os = "linux")]
#[test]
fn vulkan_tells_an_adapters_memory() {
    let bytes = super::find(None).unwrap().heap_bytes().unwrap();
    assert!(bytes >= 1 << 28, "{bytes}");
}
