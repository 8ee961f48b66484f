//! `flocculus verify`.

use clap::Args;

use super::output::{columns, print, tell};
use crate::catalogue::Scenario;
use crate::circuit::{ArithmeticChoice, Network, Parameters};
use crate::engine::verify::{self, Finding};
use crate::engine::{self, Backend};
use crate::error::{Error, Result};
use crate::experiment::RunOptions;
use crate::models::network::{self, Plan};
use crate::text::readable_number;

/// The second cycle runs on weights that the first has taught.
const SHORT_OKR: [&str; 1] = ["phases.train.cycles=2"];
const ITS_SPIKE_CHECKSUM: &str = "3edd6a659e3df7cb";

/// Check that this CPU and a GPU give the right spikes on the published network; exit 1 if not
#[derive(Args)]
pub(super) struct Verify {
    /// The GPU to check: part of its name, or its number in `flocculus devices`
    #[arg(long, value_name = "TEXT")]
    adapter: Option<String>,
    /// Check the CPU alone, as on a machine without a GPU
    #[arg(long, conflicts_with = "adapter")]
    cpu_only: bool,
}

impl Verify {
    pub fn execute(self) -> Result<()> {
        check_cpu()?;
        if self.cpu_only {
            return Ok(());
        }
        let options =
            RunOptions { backend: Backend::Gpu, adapter: self.adapter, ..RunOptions::default() };
        let mut rows = vec![["comparison", "difference", "allowed", ""].map(String::from)];
        let (mut name, mut agrees) = (String::new(), true);
        for arithmetic in [ArithmeticChoice::Integer, ArithmeticChoice::Float] {
            let parameters = Parameters { arithmetic, ..Parameters::default() };
            let network = Network::on_its_own(&parameters).expect("the published network fits");
            let mut device = engine::open(&network, verify::SEED, options.selection(), &|| Ok(()))?;
            let arithmetic = network.arithmetic.name();
            name = device.adapter();
            tell(format_args!("Comparing {name} with the CPU engine, in {arithmetic}s"));
            let findings = verify::compare(&network, &mut *device, options.thread_count())?;
            agrees &= findings.iter().all(Finding::passes);
            rows.extend(findings.iter().map(|finding| {
                let [difference, allowed] =
                    [finding.difference, finding.allowed].map(readable_number);
                let verdict = if finding.passes() { "ok" } else { "DIFFERS" };
                [format!("{arithmetic}s, {}", finding.what), difference, allowed, verdict.into()]
            }));
        }
        print(format_args!("\n{}", columns(&rows)))?;
        if agrees {
            return print(format_args!("\n{name} agrees with the CPU engine."));
        }
        Err(Error::Failed(format!(
            "{name} disagrees with the CPU engine; update its driver, or use --backend cpu"
        )))
    }
}

fn check_cpu() -> Result<()> {
    let scenario = Scenario::load("okr", &SHORT_OKR)?;
    let plan = scenario.experiment_as::<Plan>().expect("okr runs on the network");
    let options = RunOptions { backend: Backend::Cpu, ..RunOptions::default() };
    let found = network::spike_checksum(plan, scenario.header.seed, options.selection())?;
    if found == ITS_SPIKE_CHECKSUM {
        return print(format_args!("This CPU gives the spikes of a short okr: checksum {found}."));
    }
    Err(Error::Failed(format!(
        "on this CPU a short okr has the spike checksum {found}, and should have \
         {ITS_SPIKE_CHECKSUM}; test the machine's memory, and report this with the output of \
         `flocculus devices`"
    )))
}
