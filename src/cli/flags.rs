//! Flags that several commands share.

use std::num::NonZeroUsize;
use std::path::PathBuf;

use clap::Args;

use crate::catalogue::Scenario;
use crate::engine::Backend;
use crate::engine::gpu::MOST_SEATS;
use crate::error::Result;
use crate::experiment::RunOptions;
use crate::run::Crowding;

#[derive(Args)]
pub(super) struct ScenarioFlags {
    /// A JSON file, or the name of a built-in scenario (see `flocculus list`)
    pub scenario: PathBuf,
    /// Change one value, such as phases.train.cycles=20
    #[arg(long, value_name = "KEY=VALUE")]
    pub set: Vec<String>,
    /// Seed of the noise, in place of the scenario's
    #[arg(long, value_name = "N")]
    pub seed: Option<u64>,
}

impl ScenarioFlags {
    pub fn load(&self) -> Result<Scenario> {
        Scenario::load(&self.scenario, &Vec::from_iter(self.overrides().iter().map(String::as_str)))
    }

    pub fn overrides(&self) -> Vec<String> {
        self.set.iter().cloned().chain(self.seed.map(|seed| format!("seed={seed}"))).collect()
    }
}

#[derive(Args)]
pub(super) struct DeviceFlags {
    /// Engine of the spiking network [default: auto]
    #[arg(long, value_enum)]
    pub backend: Option<Backend>,
    /// The GPU to use: part of its name, or its number in `flocculus devices`
    #[arg(long, value_name = "TEXT")]
    pub adapter: Option<String>,
    /// CPU threads [default: all that the affinity and quota allow]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    pub threads: Option<u16>,
}

#[derive(Args)]
pub(super) struct CrowdFlags {
    /// Run at most N of a sweep's points at once [default: as cores, GPUs and memory allow]
    #[arg(long, value_name = "N")]
    jobs: Option<NonZeroUsize>,
    /// Run up to N points of one shape in a GPU's same dispatches [default: as many as fill a
    /// hardware GPU and fit its memory]
    #[arg(long, value_name = "N", value_parser = parse_seats)]
    together: Option<NonZeroUsize>,
}

impl CrowdFlags {
    pub fn crowding(&self) -> Crowding {
        Crowding { most_at_once: self.jobs, together: self.together }
    }
}

pub(super) fn parse_seats(text: &str) -> Result<NonZeroUsize, String> {
    let seats = text.parse().ok().filter(|seats: &NonZeroUsize| seats.get() <= MOST_SEATS);
    seats.ok_or_else(|| format!("give a whole number from 1 to {MOST_SEATS}"))
}

impl DeviceFlags {
    pub fn options(&self) -> RunOptions {
        RunOptions {
            backend: self.backend.unwrap_or_default(),
            adapter: self.adapter.clone(),
            threads: self.threads.and_then(|threads| NonZeroUsize::new(threads.into())),
            ..RunOptions::default()
        }
    }
}
