//! The shaders' layouts and portability, and what the engine asks of the device.

use std::mem::offset_of;
use std::sync::Barrier;

use naga::back::{hlsl, msl, pipeline_constants::process_overrides, spv};
use naga::valid::{Capabilities, ValidationFlags, Validator};

use super::faults::{Fault, inject};
use super::*;
use crate::circuit::ArithmeticChoice::{Float, Integer};
use crate::circuit::{Parameters, float, integer};
use crate::engine::tests::{cpu, drawn, gpu, lively_drive, odd_network, spikes, spikes_of, state};

fn go_on(_: &Spikes) -> Result<ControlFlow<()>> {
    Ok(ControlFlow::Continue(()))
}

#[test]
fn rust_and_wgsl_agree_on_every_struct() {
    let in_wgsl = |is_integer, name: &str| {
        let module = naga::front::wgsl::parse_str(&kernels::source(is_integer)).unwrap();
        let (_, found) =
            module.types.iter().find(|(_, each)| each.name.as_deref() == Some(name)).unwrap();
        let naga::TypeInner::Struct { members, span } = &found.inner else { panic!("{name}") };
        let offsets =
            members.iter().map(|member| (member.name.clone().unwrap(), member.offset as usize));
        (offsets.collect::<Vec<_>>(), *span as usize)
    };
    macro_rules! in_rust {
        ($type:ty: $($field:ident)*) => {
            (vec![$((stringify!($field).to_owned(), offset_of!($type, $field))),*], size_of::<$type>())
        };
    }
    let of_floats = in_rust!(float::CellType: excitation inhibition decay threshold rest leak drive
        inhibitory_reversal ahp ahp_drive ahp_decay resets);
    assert_eq!(in_wgsl(false, "CellType"), of_floats);
    let of_integers = in_rust!(integer::CellType: excitation inhibition decay spike threshold rest
        leak drive inhibitory_reversal ahp ahp_reversal ahp_decay resets doublings shift most_shared);
    assert_eq!(in_wgsl(true, "CellType"), of_integers);
    let [voltage, ahp, traces, ..] = state::CELL_PARTS.map(|word| 4 * word);
    let cell = vec![("traces".into(), traces), ("voltage".into(), voltage), ("ahp".into(), ahp)];
    assert_eq!(in_wgsl(true, "Cell"), (cell, 4 * layout::CELL_WORDS));
}

#[test]
fn every_shader_translates_to_spirv_msl_and_hlsl() {
    let all = [
        kernels::source(true),
        kernels::source(false),
        bandwidth::SOURCE.into(),
        device::STAMP_SOURCE.into(),
    ];
    for folder in ["", "float", "integer"] {
        let folder =
            std::fs::read_dir(format!("{}/shaders/{folder}", env!("CARGO_MANIFEST_DIR"))).unwrap();
        for file in folder.map(|entry| entry.unwrap().path()).filter(|path| path.is_file()) {
            assert!(
                all.concat().contains(&std::fs::read_to_string(&file).unwrap()),
                "{file:?} is unused"
            );
        }
    }
    translate(bandwidth::SOURCE, &[]);
    translate(device::STAMP_SOURCE, &[]);
    for (kernel, seats) in [(KernelShape::Hardware, 4), (KernelShape::Software, 1)] {
        for arithmetic in [Integer, Float] {
            let size = Size::of(&drawn(&Parameters::default(), arithmetic));
            let settings =
                GpuSettings { kernel, seats, ..GpuSettings::tuned(adapters::find(None).unwrap()) };
            let layout = Layout::new(size, &settings).unwrap();
            translate(&kernels::source(size.is_integer), &kernels::pipeline_constants(&layout));
        }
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
fn in_floats_too_kernel_shapes_batches_and_slabs_change_no_bit() {
    let network = &drawn(
        &Parameters { grid: [10, 7], cells_per_cluster: 70, ..Parameters::default() },
        Float,
    );
    let outcome = |seed, kernel, most_batch_steps, most_slab_cells| {
        let settings =
            |settings| GpuSettings { kernel, most_batch_steps, most_slab_cells, ..settings };
        let engine = &mut gpu(network, seed, settings);
        (spikes(network, engine, &lively_drive(333)), state(&network.shape, engine))
    };
    let expected = outcome(1, KernelShape::Software, 500, usize::MAX);
    assert!(outcome(1, KernelShape::Hardware, 500, 1) == expected);
    assert!(outcome(1, KernelShape::Software, 7, 3000) == expected);
    assert!(outcome(1, KernelShape::Hardware, 1, usize::MAX) == expected);
    assert!(outcome(2, KernelShape::Software, 500, usize::MAX).0 != expected.0);
}

#[test]
fn a_step_of_the_published_network_costs_a_dispatch_and_under_1000_bytes() {
    let network = drawn(&Parameters::default(), Integer);
    let (mut engine, drives) =
        (gpu(&network, 1, |settings| settings), &Drives::alike(&network.shape, lively_drive(100)));
    engine
        .advance(Stretch { tallying: Tallying::Closing, ..Stretch::plain(drives) }, &mut go_on)
        .unwrap();
    let of_steps = engine.traffic;
    engine.take_tallies(&mut |_| {}).unwrap();
    assert_eq!((of_steps.dispatches, engine.traffic.host_waits), (109.0, 1));
    // The tallies come once in a cycle of 2000 steps.
    let of_tallies = engine.traffic.bytes_read - of_steps.bytes_read;
    assert!(of_tallies > 0 && of_steps.bytes_read / 100 + of_tallies / 2000 < 1000);
}

#[test]
fn networks_that_share_the_dispatches_give_the_bits_that_they_give_alone() {
    const SEATS: usize = 3;
    let network_of = |number: usize| {
        let mut parameters =
            Parameters { wiring_seed: number as u32, cells_per_cluster: 19, ..odd_network() };
        parameters.weights.mossy_to_granule.0 *= [1.0, 10.0, 0.8][number % 3];
        Network {
            window: Window { window_ms: 20 + number, lag_ms: number },
            ..drawn(&parameters, Integer)
        }
    };
    let outcome = |number: usize, engine: &mut dyn Engine| {
        let shape = network_of(number).shape;
        let drives = &Drives::alike(&shape, lively_drive(101 + 70 * number));
        let weights = vec![1.0 / (1 + number) as f32; shape.granule_cells()];
        let mut steps = Vec::new();
        for cycle in 0..3 {
            let watch =
                if (cycle + number).is_multiple_of(2) { &Watch::All } else { &Watch::Nothing };
            let upcoming = (cycle < 2).then_some(drives);
            steps.extend(spikes_of(
                engine,
                Stretch { drives, watch, tallying: Tallying::On, upcoming },
            ));
            engine.set_weights(Some(&weights), &[number as f32; 100]).unwrap();
        }
        (steps, state(&shape, engine))
    };
    let all_seated = Barrier::new(SEATS);
    // Keeps the hall open, so that the later networks get the seats of the earlier.
    let doorkeeper =
        gpu(&network_of(0), 0, |settings| GpuSettings { seats: SEATS + 1, ..settings });
    let take_turns = |first: usize| {
        for number in [first, first + SEATS] {
            let network = network_of(number);
            let mut engine = gpu(&network, number as u64, |settings| GpuSettings {
                seats: SEATS + 1,
                ..settings
            });
            assert!(Arc::ptr_eq(&engine.hall, &doorkeeper.hall));
            if number == first {
                all_seated.wait();
            }
            assert!(
                outcome(number, &mut engine)
                    == outcome(number, &mut *cpu(&network, number as u64, |_| {})),
                "{number}"
            );
        }
    };
    std::thread::scope(|scope| {
        (0..SEATS).for_each(|first| drop(scope.spawn(move || take_turns(first))))
    });
}

#[test]
fn a_lost_hung_or_dropped_submission_is_an_error_and_never_a_result() {
    let network = &drawn(&odd_network(), Integer);
    let drives = Drives::alike(&network.shape, lively_drive(100));
    // Odd and even submissions are of different kinds.
    for (before, fault, words) in [
        (3, Fault::Lose, "the device was lost"),
        (4, Fault::Hang, "stopped answering"),
        (5, Fault::Drop, "had not run"),
        (6, Fault::Drop, "had not run"),
    ] {
        let mut engine =
            gpu(network, 1, |settings| GpuSettings { most_batch_steps: 10, ..settings });
        inject(&[(before, fault)]);
        let mut delivered = 0;
        let outcome = engine.advance(Stretch::plain(&drives), &mut |spikes| {
            delivered += 1;
            go_on(spikes)
        });
        let message = outcome.unwrap_err().to_string();
        assert!(message.contains(words), "{message}");
        assert!(delivered <= before / 2 && engine.has_lost_its_device(), "{fault:?}: {delivered}");
    }
    let mut engine = gpu(network, 1, |settings| settings);
    inject(&[(0, Fault::Drop)]);
    assert!(engine.save(Field::Golgi, 0..300).is_err());
}

#[test]
fn a_signal_ends_the_wait_for_a_hung_device() {
    let network = drawn(&odd_network(), Integer);
    let settings = GpuSettings::tuned(adapters::find(None).unwrap());
    let mut engine = GpuEngine::new(&network, 1, settings, &|| Err(Error::Stopped(15))).unwrap();
    let drives = Drives::alike(&network.shape, lively_drive(10));
    engine.advance(Stretch::plain(&drives), &mut go_on).unwrap();
    inject(&[(0, Fault::Hang)]);
    assert!(matches!(engine.advance(Stretch::plain(&drives), &mut go_on), Err(Error::Stopped(15))));
}

#[test]
fn a_mouses_cerebellum_fits_the_buffers_and_the_largest_grid_does_not() {
    let check = |grid, cells_per_cluster| {
        let parameters = Parameters { grid, cells_per_cluster, ..Parameters::default() };
        let size = Size::expected(&parameters, true, Window::PUBLISHED);
        footprint(size, &GpuSettings::tuned(adapters::find(None).unwrap()))
    };
    assert!(check([720, 700], 100).unwrap().device_bytes < 2_000_000_000);
    assert!(check([4096, 4096], 1).unwrap_err().to_string().contains("network.grid"));
}
