//! The shaders' layouts and portability, and what the engine asks of the device.

use std::cell::Cell as Switch;
use std::mem::offset_of;

use naga::back::{hlsl, msl, pipeline_constants::process_overrides, spv};
use naga::valid::{Capabilities, ValidationFlags, Validator};

use super::layout::Cell;
use super::*;
use crate::circuit::{CellType, PairNoise, Parameters, Thresholds};
use crate::engine::tests::{gpu, lively_drive, odd_network, spikes, state};

thread_local! {
    static BATCHES_TO_LOSS: Switch<Option<usize>> = const { Switch::new(None) };
}

/// Destroys this thread's device once it has submitted so many more batches.
pub(crate) fn lose_device_after(batches: usize) {
    BATCHES_TO_LOSS.set(Some(batches));
}

pub(super) fn count_down_to_loss(device: &Device) {
    let left = BATCHES_TO_LOSS.get();
    BATCHES_TO_LOSS.set(left.and_then(|left| left.checked_sub(1)));
    if left == Some(0) {
        device.handle.destroy();
    }
}

#[test]
fn rust_and_wgsl_agree_on_every_struct() {
    let module = naga::front::wgsl::parse_str(kernels::SOURCE).unwrap();
    let in_wgsl = |name: &str| {
        let (_, found) =
            module.types.iter().find(|(_, each)| each.name.as_deref() == Some(name)).unwrap();
        let naga::TypeInner::Struct { members, span } = &found.inner else { panic!("{name}") };
        let offsets =
            members.iter().map(|member| (member.name.as_deref().unwrap(), member.offset as usize));
        (offsets.collect::<Vec<_>>(), *span as usize)
    };
    macro_rules! in_rust {
        ($name:ident: $($field:ident)*) => {
            (vec![$((stringify!($field), offset_of!($name, $field))),*], size_of::<$name>())
        };
    }
    let cell_type = in_rust!(CellType: excitation inhibition decay threshold rest leak drive
        inhibitory_reversal ahp ahp_drive ahp_decay resets);
    assert_eq!(in_wgsl("CellType"), cell_type);
    assert_eq!(in_wgsl("Thresholds"), in_rust!(Thresholds: granule nucleus olive));
    assert_eq!(in_wgsl("PairNoise"), in_rust!(PairNoise: keys thresholds));
    assert_eq!(in_wgsl("Cell"), in_rust!(Cell: traces voltage ahp voltage_ahead));
    assert_eq!(in_wgsl("Pair").0, in_rust!(Pair: noise records).0);
    assert_eq!(size_of::<Pair>(), layout::PAIR_BYTES);
}

#[test]
fn every_shader_translates_to_spirv_msl_and_hlsl() {
    let folder = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/shaders")).unwrap();
    for file in folder.map(|entry| entry.unwrap().path()) {
        let text = std::fs::read_to_string(&file).unwrap();
        assert!(kernels::SOURCE.contains(&text) || bandwidth::SOURCE == text, "{file:?} is unused");
    }
    translate(bandwidth::SOURCE, &[]);
    for kernel in [KernelShape::Hardware, KernelShape::Software] {
        translate(
            kernels::SOURCE,
            &kernels::pipeline_constants(&Network::new(&Parameters::default()), kernel),
        );
    }
}

fn translate(source: &str, constants: &[(&str, f64)]) {
    let module = naga::front::wgsl::parse_str(source).unwrap();
    let info =
        Validator::new(ValidationFlags::all(), Capabilities::empty()).validate(&module).unwrap();
    let constants = constants.iter().map(|&(name, value)| (name.to_owned(), value)).collect();
    let (module, info) = process_overrides(&module, &info, None, &constants).unwrap();

    assert!(spv::write_vec(&module, &info, &Default::default(), None).unwrap().len() > 100);
    let options = msl::Options { lang_version: (2, 0), ..Default::default() };
    let (_, metal) = msl::write_string(&module, &info, &options, &Default::default()).unwrap();
    assert_eq!(metal.entry_point_names.iter().flatten().count(), module.entry_points.len());
    let (mut text, options, pipeline) = (String::new(), Default::default(), Default::default());
    let direct =
        hlsl::Writer::new(&mut text, &options, &pipeline).write(&module, &info, None).unwrap();
    assert_eq!(direct.entry_point_names.iter().flatten().count(), module.entry_points.len());
    // For scripts/check-systems, which compiles it.
    if let Ok(folder) = std::env::var("FLOCCULUS_HLSL_FOLDER") {
        let path = format!("{folder}/{:08x}.hlsl", crc32fast::hash(text.as_bytes()));
        std::fs::write(path, text).unwrap();
    }
}

#[test]
fn kernel_shapes_and_batches_change_no_bit() {
    let parameters = Parameters { grid: [10, 7], cells_per_cluster: 70, ..Parameters::default() };
    let outcome = |kernel, most_batch_steps| {
        let mut engine =
            gpu(&parameters, 1, |settings| GpuSettings { kernel, most_batch_steps, ..settings });
        (spikes(&mut engine, &lively_drive(333)), state(&mut engine))
    };
    let expected = outcome(KernelShape::Software, 500);
    assert!(outcome(KernelShape::Hardware, 500) == expected);
    assert!(outcome(KernelShape::Software, 7) == expected);
    assert!(outcome(KernelShape::Hardware, 1) == expected);
    assert!(
        spikes(&mut gpu(&parameters, 2, |settings| settings), &lively_drive(333)) != expected.0
    );
}

#[test]
fn a_step_costs_one_dispatch_and_under_16_kb() {
    let mut engine = gpu(&Parameters::default(), 1, |settings| settings);
    spikes(&mut engine, &lively_drive(2));
    engine.traffic = Traffic::default();
    spikes(&mut engine, &lively_drive(100));
    assert_eq!(engine.traffic.dispatches, 100);
    assert!(engine.traffic.bytes_read < 100 * 16_000);
}

#[test]
fn batches_follow_the_devices_speed() {
    let long_ago = |millis| Instant::now() - Duration::from_millis(millis);
    let mut pace = Pace { steps: 400, most_steps: 500, last_arrival: long_ago(60_000) };
    pace.note_arrival(400, long_ago(50_000));
    assert_eq!(pace.steps, 2);
    pace.steps = 400;
    pace.note_arrival(u32::MAX.into(), Instant::now());
    assert_eq!(pace.steps, 500);
}

#[test]
fn a_lost_device_is_an_error() {
    let mut engine =
        gpu(&odd_network(), 1, |settings| GpuSettings { most_batch_steps: 10, ..settings });
    lose_device_after(3);
    let outcome = engine.advance(&lively_drive(100), &mut |_| Ok(ControlFlow::Continue(())));
    let message = outcome.unwrap_err().to_string();
    assert!(message.contains("the device was lost"), "{message}");
    assert!(engine.save(Field::Golgi).is_err());
}

#[test]
fn ten_million_cells_fit_the_default_limits_and_twenty_do_not() {
    let check = |grid| {
        let parameters = Parameters { grid, ..Parameters::default() };
        check_limits(&parameters.shape(), parameters.expected_links())
    };
    assert!(check([320, 320]).is_ok());
    assert!(check([640, 320]).unwrap_err().to_string().contains("network.grid"));
}
