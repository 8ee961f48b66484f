//! `flocculus devices` and `verify`.

use clap::Args;

use super::output::{columns, print, tell};
use crate::circuit::{Network, Parameters};
use crate::engine::gpu::adapters;
use crate::engine::{self, Backend, InstructionSet, verify};
use crate::error::{Error, Result};
use crate::experiment::RunOptions;
use crate::text::readable_number;

/// List the CPU and the GPU adapters, and say which one `--backend auto` takes
#[derive(Args)]
pub(super) struct Devices;

impl Devices {
    pub fn execute(self) -> Result<()> {
        let threads = RunOptions::default().thread_count();
        let cpu = format!("{}, {threads} available thread(s)", InstructionSet::detect().name());
        let mut rows = vec![["cpu".into(), cpu, String::new(), String::new()]];
        for adapter in adapters::all() {
            let label = format!("gpu {}", adapter.number);
            let again = adapter.same_card_as().map(|first| format!("gpu {first} again"));
            let kind = again.unwrap_or_else(|| adapter.kind().into());
            rows.push([label, adapter.name().into(), kind, adapter.driver()]);
        }
        let automatic = match (adapters::hardware().first(), adapters::bar()) {
            (Some(adapter), _) => format!("gpu {}.", adapter.number),
            (None, Some(bar)) => format!("the CPU engine: {bar}."),
            (None, None) => adapters::find(None).map_or_else(
                |reason| format!("the CPU engine: {reason}."),
                |_| "the CPU engine, which is faster than a software adapter.".into(),
            ),
        };
        print(format_args!("{}\n\n--backend auto takes {automatic}", columns(&rows)))
    }
}

/// Check a GPU against the CPU engine on the published network; exit 1 if they disagree
#[derive(Args)]
pub(super) struct Verify {
    /// The GPU to check: part of its name, or its number in `flocculus devices`
    #[arg(long, value_name = "TEXT")]
    adapter: Option<String>,
}

impl Verify {
    pub fn execute(self) -> Result<()> {
        let options =
            RunOptions { backend: Backend::Gpu, adapter: self.adapter, ..RunOptions::default() };
        let network = Network::new(&Parameters::default());
        let mut device = engine::open(&network, verify::SEED, options.selection())?;
        let name = device.adapter();
        tell(format_args!("Comparing {name} with the CPU engine"));
        let findings = verify::compare(&network, &mut *device, options.thread_count())?;

        let mut rows = vec![["comparison", "difference", "allowed", ""].map(String::from)];
        for finding in &findings {
            let [difference, allowed] = [finding.difference, finding.allowed].map(readable_number);
            let verdict = if finding.passes() { "ok" } else { "DIFFERS" };
            rows.push([finding.what.clone(), difference, allowed, verdict.into()]);
        }
        print(columns(&rows))?;
        if findings.iter().all(verify::Finding::passes) {
            return print(format_args!("\n{name} agrees with the CPU engine."));
        }
        Err(Error::Failed(format!(
            "{name} disagrees with the CPU engine; update its driver, or use --backend cpu"
        )))
    }
}
