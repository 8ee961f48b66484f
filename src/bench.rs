//! Times `okr` on an engine, with learning and without recording, alone or several together.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::{Duration, Instant};
use std::{panic, thread};

use serde::Serialize;

use crate::catalogue::Scenario;
use crate::engine::bench::bandwidth;
use crate::error::{Error, Result};
use crate::experiment::RunOptions;
use crate::models::network::{Lap, Plan, Stopwatch};

/// Four numbers of 16 bits are read and written once in two steps.
const BYTES_PER_CELL_STEP: f64 = 8.0;
const CYCLE_STEPS: f64 = 2000.0;
/// A large network gets through only part of a cycle, so it starts where the rate is average.
const STIMULUS: &str = r#"phases.train.stimulus={"kind": "sum_of_sines",
    "components": [{"frequency_hz": 0.5, "phase_deg": -90}]}"#;

/// How long a measurement goes on, after its warm-up.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Span {
    Time(Duration),
    Cycles(u64),
}

/// A network that the machine can run so many times together.
pub(crate) struct Case {
    grid: [usize; 2],
    span: Span,
    scenario: Scenario,
    options: RunOptions,
}

#[derive(Debug, Clone, Serialize)]
pub(crate) struct Measurement {
    pub backend: &'static str,
    pub adapter: String,
    pub grid: [usize; 2],
    /// Of each network.
    pub granule_cells: usize,
    pub networks: usize,
    /// The time of a step of all networks, divided among them.
    pub us_per_step: f64,
    /// Of all networks added up.
    pub times_real_time: f64,
    pub bandwidth_gb_per_s: f64,
    /// Above 1 when the network fits in a cache.
    pub bandwidth_share: f64,
    #[serde(flatten)]
    pub host: Option<HostCosts>,
}

/// For each network, on the GPU engine.
#[derive(Debug, Clone, Copy, Serialize)]
pub(crate) struct HostCosts {
    pub host_us_per_step: f64,
    pub dispatches_per_step: f64,
    pub host_waits_per_step: f64,
    pub bytes_read_per_step: f64,
    /// How often the device had no work when a stretch of steps began.
    pub idle_starts_per_step: f64,
}

/// One network's laps.
struct Timing {
    steps: Lap,
    /// If the steps were not whole cycles.
    commit: Option<Lap>,
}

/// Bytes that the options' device reads and writes in a second.
pub(crate) fn device_bandwidth(options: &RunOptions) -> Result<f64> {
    bandwidth(options.selection())
}

impl Case {
    pub fn new(
        grid: [usize; 2],
        networks: usize,
        span: Span,
        options: &RunOptions,
    ) -> Result<Self> {
        // More than it can get through.
        let cycles = match span {
            Span::Time(duration) => 1000 + duration.as_millis() as u64,
            Span::Cycles(cycles) => 1000 + cycles,
        };
        let cycles = format!("phases.train.cycles={cycles}");
        let keys = [&format!("network.grid={grid:?}"), &cycles, STIMULUS];
        let scenario = Scenario::load("okr", &keys)?;
        let options = RunOptions { together: networks, ..options.clone() };
        let (needs, selection) = (scenario.experiment.needs(), options.selection());
        let size = needs.network.expect("it is a network");
        crate::engine::check_hall(size, selection, networks as u64 * needs.host_bytes())?;
        Ok(Self { grid, span, scenario, options })
    }

    pub fn measure(&self, bandwidth: f64) -> Result<Measurement> {
        let plan: &Plan = self.scenario.experiment_as().expect("it is a network");
        let networks = self.options.together;
        let open = |seed| Stopwatch::new(plan, seed, self.options.selection());
        let mut watches: Vec<_> = (1..=networks as u64).map(open).collect::<Result<_>>()?;
        let timings = time_together(&mut watches, self.span)?;

        let mean = |of: fn(&Lap) -> f64| {
            timings.iter().map(|timing| timing.per_step(of)).sum::<f64>() / networks as f64
        };
        let in_steps = |of: fn(&Lap) -> f64| {
            let per_step = |timing: &Timing| of(&timing.steps) / timing.steps.steps as f64;
            timings.iter().map(per_step).sum::<f64>() / networks as f64
        };
        let step_s = mean(|lap| lap.wall_s) / networks as f64;
        let (engine, granule_cells) = (&watches[0].engine, plan.shape.granule_cells());
        Ok(Measurement {
            backend: engine.backend(),
            adapter: engine.adapter(),
            grid: self.grid,
            granule_cells,
            networks,
            us_per_step: step_s * 1e6,
            times_real_time: 1e-3 / step_s,
            bandwidth_gb_per_s: bandwidth / 1e9,
            bandwidth_share: BYTES_PER_CELL_STEP * granule_cells as f64 / step_s / bandwidth,
            host: engine.traffic().map(|_| HostCosts {
                host_us_per_step: 1e6 * mean(|lap| lap.host_s),
                bytes_read_per_step: mean(|lap| lap.traffic.bytes_read as f64),
                // In its turn, a commit adds to none of these.
                dispatches_per_step: in_steps(|lap| lap.traffic.dispatches),
                host_waits_per_step: in_steps(|lap| lap.traffic.host_waits as f64),
                idle_starts_per_step: in_steps(|lap| lap.traffic.idle_starts as f64),
            }),
        })
    }
}

impl Timing {
    /// With one commit for each cycle's worth of steps, however many fell among them.
    fn per_step(&self, of: fn(&Lap) -> f64) -> f64 {
        let steps = self.steps.steps as f64;
        let missed_commits = steps / CYCLE_STEPS - self.steps.cycles as f64;
        let correction = self.commit.as_ref().map_or(0.0, |commit| missed_commits * of(commit));
        (of(&self.steps) + correction).max(0.0) / steps
    }
}

/// Each on a thread of its own, as in a sweep.
fn time_together(watches: &mut [Stopwatch], span: Span) -> Result<Vec<Timing>> {
    let under_way = &AtomicUsize::new(watches.len());
    let is_alone = watches.len() == 1;
    thread::scope(|scope| {
        let threads = Vec::from_iter(watches.iter_mut().map(|watch| {
            let spawned = thread::Builder::new().spawn_scoped(scope, move || {
                let steps = time_steps(watch, span);
                under_way.fetch_sub(1, Relaxed);
                let steps = steps?;
                if !is_alone {
                    // The others are timed in company to their end.
                    watch.run_until(&|| under_way.load(Relaxed) == 0)?;
                }
                let commit = matches!(span, Span::Time(_)).then(|| watch.commit()).transpose()?;
                Ok(Timing { steps, commit })
            });
            spawned.map_err(|cause| {
                under_way.fetch_sub(1, Relaxed);
                Error::Failed(format!("cannot start a thread: {cause}; lower --together"))
            })
        }));
        let joined = threads.into_iter().map(|thread| thread.map(|thread| thread.join()));
        joined.map(|timing| timing?.unwrap_or_else(|bug| panic::resume_unwind(bug))).collect()
    })
}

/// The warm-up compiles the shaders, and lets the first burst of spikes pass.
fn time_steps(watch: &mut Stopwatch, span: Span) -> Result<Lap> {
    match span {
        Span::Cycles(cycles) => watch.run_cycles(1).and_then(|_| watch.run_cycles(cycles)),
        Span::Time(duration) => {
            let mut run_for = |duration| {
                let started = Instant::now();
                watch.run_until(&|| started.elapsed() > duration)
            };
            run_for(duration / 3).and_then(|_| run_for(duration))
        }
    }
}
