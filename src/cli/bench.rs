//! `flocculus bench`.

use std::num::NonZeroUsize;
use std::time::Duration;

use clap::Args;
use serde_json::json;

use super::flags::{DeviceFlags, parse_seats};
use super::output::{columns, print, tell};
use crate::bench::{Case, HostCosts, Measurement, Span, device_bandwidth};
use crate::engine::Backend;
use crate::engine::gpu::adapters;
use crate::error::Result;
use crate::experiment::RunOptions;
use crate::text::readable_number;

const DEFAULT_GRIDS: [[usize; 2]; 4] = [[16, 16], [32, 32], [128, 80], [320, 320]];
const DEFAULT_TOGETHER: [usize; 3] = [1, 4, 16];
/// Those of the published network. By default, larger networks are timed alone.
const MOST_CLUSTERS_TOGETHER: usize = 1024;

/// Time each engine at several sizes, with learning and without recording
#[derive(Args)]
pub(super) struct Bench {
    /// A grid of clusters of 100 cells, such as 32x32 [default: 16x16, 32x32, 128x80 and 320x320]
    #[arg(long, value_name = "ROWSxCOLUMNS", value_parser = parse_grid)]
    grid: Vec<[usize; 2]>,
    /// Time spent on each measurement
    #[arg(long, value_name = "SECONDS", default_value = "2", value_parser = parse_seconds)]
    seconds: Duration,
    /// Time N whole cycles of 2,000 steps instead, after one to warm up
    #[arg(long, value_name = "N", conflicts_with = "seconds")]
    #[arg(value_parser = clap::value_parser!(u64).range(1..=100_000))]
    cycles: Option<u64>,
    /// Time N networks together on the GPU [default: 1, and up to the published size 4 and 16]
    #[arg(long, value_name = "N", value_parser = parse_seats)]
    together: Vec<NonZeroUsize>,
    /// Print JSON instead of a table
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    device: DeviceFlags,
}

fn parse_grid(text: &str) -> Result<[usize; 2], &'static str> {
    let size = |text: &str| text.parse().ok().filter(|size| (2..=4096).contains(size));
    let sizes =
        text.split_once('x').and_then(|(rows, columns)| Some([size(rows)?, size(columns)?]));
    sizes.ok_or("give two sizes from 2 to 4096, such as 32x32")
}

fn parse_seconds(text: &str) -> Result<Duration, &'static str> {
    let seconds = text.parse().ok().filter(|seconds| (0.01..=3600.0).contains(seconds));
    seconds.map(Duration::from_secs_f64).ok_or("give a number from 0.01 to 3600")
}

impl Bench {
    pub fn execute(self) -> Result<()> {
        let mut plan = Vec::new();
        for options in devices(self.device.options())? {
            plan.push((self.cases(&options)?, options));
        }
        let mut all = Vec::new();
        for (cases, options) in plan {
            let bandwidth = device_bandwidth(&options)?;
            for case in cases {
                let measured = case.measure(bandwidth)?;
                let Measurement { networks, granule_cells, adapter, .. } = &measured;
                tell(format_args!("measured {networks} × {granule_cells} cells on {adapter}"));
                all.push(measured);
            }
        }
        let alone = Vec::from_iter(all.iter().filter(|each| each.networks == 1));
        let is_shared = |grid| all.iter().any(|each| each.grid == grid && each.networks > 1);
        let together =
            Vec::from_iter(all.iter().filter(|it| it.host.is_some() && is_shared(it.grid)));
        if self.json {
            let version = env!("CARGO_PKG_VERSION");
            return print(format_args!(
                "{:#}",
                json!({ "format": 1, "version": version, "measurements": alone, "together": together })
            ));
        }
        let tables = [
            (!alone.is_empty()).then(|| table(&alone)),
            (!together.is_empty()).then(|| table_together(&together)),
        ];
        print(Vec::from_iter(tables.into_iter().flatten()).join("\n\n"))
    }

    /// A default case that does not fit is left out; one that was asked for is an error.
    fn cases(&self, options: &RunOptions) -> Result<Vec<Case>> {
        let span = self.cycles.map_or(Span::Time(self.seconds), Span::Cycles);
        let mut cases = Vec::new();
        for &grid in if self.grid.is_empty() { &DEFAULT_GRIDS[..] } else { &self.grid } {
            let counts = match &self.together[..] {
                _ if options.backend == Backend::Cpu => vec![1],
                [] if grid[0] * grid[1] > MOST_CLUSTERS_TOGETHER => vec![1],
                [] => DEFAULT_TOGETHER.into(),
                asked => asked.iter().map(|count| count.get()).collect(),
            };
            for networks in counts {
                let is_default = self.grid.is_empty() || networks > 1 && self.together.is_empty();
                match Case::new(grid, networks, span, options) {
                    Ok(case) => cases.push(case),
                    Err(reason) if is_default => log::warn!("left out {reason}"),
                    Err(error) => return Err(error),
                }
            }
        }
        Ok(cases)
    }
}

/// Both engines, unless the backend names one.
fn devices(options: RunOptions) -> Result<Vec<RunOptions>> {
    let has_gpu = match options.selection().demanded_adapter()? {
        None if options.backend == Backend::Cpu => false,
        None => adapters::find(None).inspect_err(|reason| log::warn!("{reason}")).is_ok(),
        Some(_) => true,
    };
    let cpu = RunOptions { backend: Backend::Cpu, adapter: None, ..options.clone() };
    let cpu = (options.backend != Backend::Gpu).then_some(cpu);
    let gpu = has_gpu.then_some(RunOptions { backend: Backend::Gpu, ..options });
    Ok(cpu.into_iter().chain(gpu).collect())
}

/// Empty for the CPU engine.
fn cost(measurement: &Measurement, of: fn(HostCosts) -> f64) -> String {
    measurement.host.map(of).map(readable_number).unwrap_or_default()
}

fn table(measurements: &[&Measurement]) -> String {
    let header = [
        "engine",
        "granule cells",
        "µs a step",
        "host's µs",
        "x real time",
        "of memory bandwidth",
        "device",
    ];
    let mut rows = vec![header.map(String::from)];
    rows.extend(measurements.iter().map(|each| {
        [
            each.backend.into(),
            each.granule_cells.to_string(),
            readable_number(each.us_per_step),
            cost(each, |host| host.host_us_per_step),
            readable_number(each.times_real_time),
            format!("{:.0} % of {:.1} GB/s", 100.0 * each.bandwidth_share, each.bandwidth_gb_per_s),
            each.adapter.clone(),
        ]
    }));
    columns(&rows)
}

fn table_together(measurements: &[&Measurement]) -> String {
    let header =
        ["networks", "granule cells", "µs a step", "host's µs", "dispatches", "x real time in all"];
    let mut rows = vec![header.map(String::from)];
    rows.extend(measurements.iter().map(|each| {
        [
            each.networks.to_string(),
            each.granule_cells.to_string(),
            readable_number(each.us_per_step),
            cost(each, |host| host.host_us_per_step),
            cost(each, |host| host.dispatches_per_step),
            readable_number(each.times_real_time),
        ]
    }));
    format!("Together on the GPU, for a step of each network:\n{}", columns(&rows))
}
