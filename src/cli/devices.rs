//! `flocculus devices`.

use clap::Args;

use super::output::{columns, print};
use crate::engine::InstructionSet;
use crate::engine::gpu::adapters;
use crate::error::Result;
use crate::experiment::RunOptions;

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
