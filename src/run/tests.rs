//! What the binary cannot be made to do from outside.

use std::path::Path;
use std::sync::atomic::{AtomicUsize, Ordering};

use serde_json::json;

use super::*;
use crate::catalogue::Scenario;
use crate::circuit::Population;
use crate::engine::gpu::faults::{Fault, faults_to_come, inject};
use crate::engine::{Backend, Codecs, Field};
use crate::error::Error;
use crate::experiment::{Progress, RunOptions, Watcher};
use crate::models::network::Plan;
use crate::storage::checkpoint_file::{self, Reader};
use crate::storage::sonata_reader::{PopulationSpikes, read_population};
use crate::storage::spike_file::Bookmark;
use crate::storage::summary::Summary;

const PERIOD_MS: u64 = 1301;
const SIGINT: u8 = 2;

fn small(more_keys: &[&str]) -> Scenario {
    let period = format!("phases.train.stimulus.period_ms={PERIOD_MS}");
    let keys = [
        "network.grid=[6,10]",
        "network.cells_per_cluster=7",
        "phases.train.cycles=3",
        &period,
        "plasticity.nucleus.rule=purkinje",
        "record.granule.cycles=all",
    ];
    Scenario::load("okr", &[&keys, more_keys].concat()).unwrap()
}

fn on(backend: Backend) -> RunOptions {
    RunOptions { backend, ..RunOptions::default() }
}

/// Has `work` stopped just after this many cycles, or before its first step.
fn stop_after(cycles: Option<u64>, work: impl FnOnce(Watcher) -> Result<(Summary, Results)>) {
    let signal = AtomicUsize::new(if cycles.is_some() { 0 } else { SIGINT.into() });
    let on_progress = |progress: &Progress| {
        if cycles.is_some_and(|cycles| progress.done >= cycles) {
            signal.store(SIGINT.into(), Ordering::Relaxed);
        }
    };
    let outcome = work(Watcher { on_progress: &on_progress, signal: &signal });
    assert!(matches!(outcome, Err(Error::Stopped(SIGINT))), "{:?}", outcome.err());
}

fn spikes(out: &Path) -> [PopulationSpikes; 6] {
    let path = out.join(folder::SPIKES);
    Population::ALL.map(|population| read_population(&path, Some(population.name())).unwrap())
}

/// Leaves a run in `out` whose first step is still to come, and has the number `step`.
fn prepare_at(step: u64, backend: Backend, out: &Path) {
    stop_after(None, |watcher| run_watched(&small(&[]), out, &on(backend), watcher));
    let path = out.join(folder::CHECKPOINT);
    let old = Reader::open(&path, "").unwrap();
    let mut state: serde_json::Value = old.value("experiment").unwrap();
    state["next"]["step"] = step.into();
    let shape = small(&[]).experiment_as::<Plan>().unwrap().shape;
    checkpoint_file::write(&path, |file| {
        file.value("history", &old.value::<serde_json::Value>("history")?)?;
        file.value("experiment", &state)?;
        file.value("spikes", &old.value::<Bookmark>("spikes")?)?;
        file.value("engine/step", &step)?;
        file.value("engine/codecs", &old.value::<Codecs>("engine/codecs")?)?;
        file.value("engine/recent_spikes", &[[0_u32; 0]; 0])?;
        let cells = shape.granule_cells();
        file.array("weights", cells, [old.piece::<f32>("weights", cells, 0..cells)])?;
        Field::all(&shape).try_for_each(|field| {
            let (name, length) = (format!("engine/{}", field.name()), field.len(&shape));
            file.array(&name, length, [old.piece::<u32>(&name, length, 0..length)])
        })
    })
    .unwrap();
}

#[test]
fn time_and_noise_go_on_past_two_to_the_32_steps() {
    const WRAP: u64 = 1 << 32;
    for backend in [Backend::Cpu, Backend::Gpu] {
        let scratch = tempfile::tempdir().unwrap();
        let run_from = |step: u64, stop: Option<u64>| {
            let out = scratch.path().join(format!("{step}-{stop:?}"));
            prepare_at(step, backend, &out);
            if stop.is_some() {
                stop_after(stop, |watcher| resume_watched(&out, &on(backend), watcher));
            }
            resume(&out, &on(backend)).unwrap();
            spikes(&out)
        };
        let start = WRAP - 700;
        let across = run_from(start, None);
        assert!(across == run_from(start, Some(1)));

        let times = &across[Population::Purkinje as usize].times_ms;
        assert!(times.is_sorted());
        assert!((start..start + 100).contains(&(times[0] as u64)));
        let end = start + 3 * PERIOD_MS;
        assert!((end - 100..end).contains(&(times[times.len() - 1] as u64)));

        // A counter of 32 bits would give these two the same input.
        let granule_ids =
            |step| run_from(step, None)[Population::Granule as usize].node_ids.clone();
        assert!(granule_ids(0)[..100] != granule_ids(WRAP)[..100]);
    }
}

#[test]
fn every_kind_of_phase_and_coupling_goes_on_exactly_after_a_stop_in_each_cycle() {
    let scratch = tempfile::tempdir().unwrap();
    let [unbroken, out, file] = ["unbroken", "stopped", "head.csv"].map(|n| scratch.path().join(n));
    std::fs::write(&file, "time_ms,velocity\n0,0\n900,3\n2500,0\n").unwrap();
    let sine = json!({ "kind": "sine", "period_ms": 2501 });
    let phases = json!([
        { "cycles": 2, "stimulus": sine, "closed_loop": { "target_gain": 1.5 } },
        { "repeat": 2, "phases": [
            { "cycles": 1, "stimulus": { "kind": "waveform", "file": file } },
            { "cycles": 1, "stimulus": sine, "learn": false, "without_learning": ["cortex"] },
        ] },
        { "cycles": 3, "stimulus": sine, "granular_code": true, "block": ["basket_to_purkinje"] },
        { "cycles": 2, "stimulus": { "kind": "eyeblink" }, "reset": ["nucleus"] },
    ]);
    let coupled =
        ["plasticity.nucleus.rule=istdp", "rebound={}", "mglur={}", "record.mossy.cells=9"];
    let scenario = small(&[&[&*format!("phases={phases}")], &coupled[..]].concat());
    let cpu = on(Backend::Cpu);
    let (_, expected) = run_watched(&scenario, &unbroken, &cpu, Watcher::nobody()).unwrap();

    stop_after(None, |watcher| run_watched(&scenario, &out, &cpu, watcher));
    std::fs::remove_file(file).unwrap();
    for cycles in 0..expected.table("cycles").unwrap().columns[0].values.len() as u64 - 1 {
        stop_after(Some(cycles), |watcher| resume_watched(&out, &cpu, watcher));
    }
    let (_, found) = resume_watched(&out, &cpu, Watcher::nobody()).unwrap();
    // As text, so that NaN equals itself.
    assert!(format!("{found:?}") == format!("{expected:?}"));
    assert!(spikes(&out) == spikes(&unbroken));
    let mossy = |run: &Path| read_population(&run.join(folder::SPIKES), Some("mossy")).unwrap();
    assert!(mossy(&out) == mossy(&unbroken));
}

#[test]
fn a_run_outlives_a_lost_a_dropped_and_a_hung_batch() {
    let scratch = tempfile::tempdir().unwrap();
    let [unbroken, broken] = ["unbroken", "broken"].map(|name| scratch.path().join(name));
    let scenario = small(&["phases.train.cycles=12", "checkpoint.interval_s=1e-9"]);
    let expected = run(&scenario, &unbroken, &on(Backend::Cpu)).unwrap();

    inject(&[(6, Fault::Lose), (70, Fault::Drop), (70, Fault::Hang)]);
    let summary = run(&scenario, &broken, &on(Backend::Gpu)).unwrap();
    assert_eq!(faults_to_come(), 0);
    assert_eq!(
        (summary.spike_checksum, summary.measures),
        (expected.spike_checksum, expected.measures)
    );
    assert!(spikes(&broken) == spikes(&unbroken));
}

#[test]
fn a_device_that_fails_again_gives_a_clear_error_and_a_folder_that_resumes() {
    let scratch = tempfile::tempdir().unwrap();
    let [unbroken, broken] = ["unbroken", "broken"].map(|name| scratch.path().join(name));
    let (gpu, scenario) = (on(Backend::Gpu), small(&["network.arithmetic=float"]));
    let expected = run(&scenario, &unbroken, &gpu).unwrap();

    inject(&[(12, Fault::Drop), (10, Fault::Lose)]);
    let error = run(&scenario, &broken, &gpu).unwrap_err();
    assert!(
        matches!(&error, Error::Failed(text) if text.contains("lost") && text.contains("second try")),
        "{error}"
    );
    assert!(!spikes(&broken)[Population::Purkinje as usize].times_ms.is_empty());

    let summary = resume(&broken, &RunOptions::default()).unwrap();
    assert_eq!((summary.backend, summary.measures), (expected.backend, expected.measures));
    assert!(spikes(&broken) == spikes(&unbroken));
}
