//! `flocculus bench`.

use std::time::Duration;

use clap::Args;
use serde_json::json;

use super::flags::DeviceFlags;
use super::output::{columns, print, tell};
use crate::circuit::{Parameters, Window};
use crate::engine::bench::{Device, Measurement};
use crate::engine::gpu::adapters;
use crate::engine::{self, Backend, Selection, Size};
use crate::error::{Error, Result};
use crate::text::readable_number;

const DEFAULT_GRIDS: [[usize; 2]; 4] = [[16, 16], [32, 32], [128, 80], [320, 320]];

/// Time each engine at several sizes, without plasticity or recording
#[derive(Args)]
pub(super) struct Bench {
    /// A grid of clusters of 100 cells, such as 32x32 [default: 16x16, 32x32, 128x80 and 320x320]
    #[arg(long, value_name = "ROWSxCOLUMNS", value_parser = parse_grid)]
    grid: Vec<[usize; 2]>,
    /// Time spent on each measurement
    #[arg(long, value_name = "SECONDS", default_value = "2", value_parser = parse_seconds)]
    seconds: Duration,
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
        let options = self.device.options();
        let selection = options.selection();
        let mut plan = Vec::new();
        for (device, selection) in devices(selection)? {
            plan.push((device, self.networks(selection)?));
        }
        let mut measurements = Vec::new();
        for (device, networks) in plan {
            let bandwidth = device.bandwidth()?;
            for parameters in networks {
                let measurement = device.measure(&parameters, self.seconds, bandwidth)?;
                tell(format_args!(
                    "measured {} cells on {}",
                    measurement.granule_cells, measurement.adapter
                ));
                measurements.push(measurement);
            }
        }
        if self.json {
            let version = env!("CARGO_PKG_VERSION");
            return print(format_args!(
                "{:#}",
                json!({ "format": 1, "version": version, "measurements": measurements })
            ));
        }
        print(table(&measurements))
    }

    /// A default size that does not fit is left out; one that was asked for is an error.
    fn networks(&self, selection: Selection) -> Result<Vec<Parameters>> {
        let mut networks = Vec::new();
        for &grid in if self.grid.is_empty() { &DEFAULT_GRIDS[..] } else { &self.grid } {
            let parameters = Parameters { grid, ..Parameters::default() };
            let checked = parameters.check().map_err(|fault| Error::BadInput(fault.to_string()));
            let size = || Size::expected(&parameters, true, Window::PUBLISHED);
            match checked.and_then(|()| engine::check_machine(size(), selection, 0)) {
                Ok(()) => networks.push(parameters),
                Err(reason) if self.grid.is_empty() => log::warn!("left out {reason}"),
                Err(error) => return Err(error),
            }
        }
        Ok(networks)
    }
}

/// Both engines, unless the backend names one.
fn devices(selection: Selection<'_>) -> Result<Vec<(Device<'static>, Selection<'_>)>> {
    let mut devices = Vec::new();
    if selection.backend != Backend::Gpu {
        let on_cpu = Selection { backend: Backend::Cpu, adapter: None, ..selection };
        devices.push((Device::Cpu { threads: selection.threads }, on_cpu));
    }
    match selection.demanded_adapter()? {
        Some(adapter) => devices.push((Device::Gpu(adapter), selection)),
        None if selection.backend == Backend::Cpu => {}
        None => match adapters::find(None) {
            Ok(adapter) => devices
                .push((Device::Gpu(adapter), Selection { backend: Backend::Gpu, ..selection })),
            Err(reason) => log::warn!("{reason}"),
        },
    }
    Ok(devices)
}

fn table(measurements: &[Measurement]) -> String {
    let header =
        ["engine", "granule cells", "µs a step", "x real time", "of memory bandwidth", "device"];
    let mut rows = vec![header.map(String::from)];
    rows.extend(measurements.iter().map(|each| {
        [
            each.backend.into(),
            each.granule_cells.to_string(),
            readable_number(each.us_per_step),
            readable_number(each.times_real_time),
            format!("{:.0} % of {:.1} GB/s", 100.0 * each.bandwidth_share, each.bandwidth_gb_per_s),
            each.adapter.clone(),
        ]
    }));
    columns(&rows)
}
