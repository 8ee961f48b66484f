//! `flocculus sweep`, and the command that its Slurm jobs call.

use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};

use clap::Args;
use indicatif::DecimalBytes;

use super::flags::{CrowdFlags, DeviceFlags, ScenarioFlags, parse_seats};
use super::output::{columns, print, tell};
use super::progress::{watched, watched_for};
use crate::error::{Error, Result};
use crate::experiment::{RunOptions, Watcher};
use crate::run::Crowding;
use crate::storage::folder::REPORT;
use crate::sweep::slurm::{self, Allocation, Submission};
use crate::sweep::{self, Collected, Plan, Request, State, TABLE};

const MOST_FAILURES_SHOWN: usize = 10;

/// What the job array asks Slurm to send shortly before the time limit.
#[cfg(unix)]
const TIME_LIMIT_SIGNAL: Option<i32> = Some(signal_hook::consts::SIGUSR1);
#[cfg(not(unix))]
const TIME_LIMIT_SIGNAL: Option<i32> = None;

/// Run a scenario at every combination of some values; run it again to do what is missing
#[derive(Args)]
pub(super) struct Sweep {
    #[command(flatten)]
    scenario: ScenarioFlags,
    /// A key and its values, such as plasticity.ltd=0.002,0.005 or 'network.grid=[8,8],[16,16]'
    #[arg(long, value_name = "KEY=V1,V2...", required_unless_present = "seeds")]
    vary: Vec<String>,
    /// Run each combination with N seeds, counted up from the scenario's or from --seed
    #[arg(long, value_name = "N")]
    seeds: Option<NonZeroUsize>,
    /// Folder for the sweep's files
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    /// Check and list the points, and say how much disk they need; write nothing
    #[arg(long)]
    dry_run: bool,
    #[command(flatten)]
    crowd: CrowdFlags,
    #[command(flatten)]
    device: DeviceFlags,
    #[command(flatten)]
    slurm: SlurmFlags,
}

#[derive(Args, Clone)]
#[command(next_help_heading = "On a cluster")]
struct SlurmFlags {
    /// Submit the points as a Slurm job array; --threads is then each task's CPUs
    #[arg(long)]
    slurm: bool,
    /// The partition to submit to
    #[arg(long, value_name = "NAME", requires = "slurm")]
    partition: Option<String>,
    /// Each task's time limit, such as 2:00:00; a task that reaches it is requeued
    #[arg(long, value_name = "LIMIT", requires = "slurm")]
    time: Option<String>,
    /// Each task's GPUs, such as 1 or a100:1
    #[arg(long, value_name = "[TYPE:]N", requires = "slurm")]
    gpus: Option<String>,
    /// Pack the points into at most N tasks, for a cluster that limits your queued jobs
    #[arg(long, value_name = "N", requires = "slurm")]
    tasks: Option<NonZeroUsize>,
    /// Any other options for sbatch, such as -- --account=lab --mem=4G
    #[arg(last = true, value_name = "SBATCH_OPTIONS", requires = "slurm")]
    others: Vec<String>,
}

impl Sweep {
    pub fn execute(self, program: Option<&Path>) -> Result<()> {
        let plan = self.plan()?;
        if self.dry_run {
            print_plan(&plan)
        } else if self.slurm.slurm {
            match self.submit(&plan, program)? {
                Some(news) => print(news),
                None => print_collected(&sweep::collect(&self.out)?, &self.out),
            }
        } else {
            run_here(&plan, &self.device.options(), self.crowd.crowding(), &self.out)
        }
    }

    /// As `execute`, but it prints nothing. Returns the sweep's folder.
    pub fn perform(self, program: Option<&Path>, watcher: Watcher) -> Result<PathBuf> {
        let plan = self.plan()?;
        if self.slurm.slurm {
            match self.submit(&plan, program)? {
                Some(news) => log::info!("{news}"),
                None => drop(sweep::collect(&self.out)?),
            }
        } else {
            let collected =
                sweep::run(&plan, &self.device.options(), self.crowd.crowding(), watcher)?;
            verdict(&collected, watcher.keep_going())?;
        }
        Ok(self.out)
    }

    fn plan(&self) -> Result<Plan> {
        let request = Request {
            scenario: self.scenario.scenario.clone(),
            set: self.scenario.overrides(),
            vary: self.vary.clone(),
            seeds: self.seeds.map(usize::from),
        };
        // A login node says nothing of what the compute nodes can run.
        let machine = (!self.slurm.slurm).then(|| self.device.options());
        Plan::new(request, &self.out, machine.as_ref())
    }

    /// Says what Slurm has of the sweep, or nothing if every point was done already.
    fn submit(&self, plan: &Plan, program: Option<&Path>) -> Result<Option<String>> {
        let SlurmFlags { partition, time, gpus, tasks, others, .. } = self.slurm.clone();
        let allocation = Allocation { partition, time, gpus, tasks, others };
        let program = program.ok_or_else(|| {
            Error::Failed("cannot find the `flocculus` command for the jobs; install it".into())
        })?;
        let (options, crowding) = (self.device.options(), self.crowd.crowding());
        Ok(match slurm::submit(plan, program, &allocation, &options, crowding)? {
            Submission::Needless => None,
            Submission::Queued { jobs } => Some(format!(
                "Nothing submitted: every missing point is waiting or running in job {}.",
                jobs.join(", ")
            )),
            Submission::Submitted { points, tasks, array } => Some(format!(
                "Submitted job {array} (points: {points}, tasks: {tasks}).\n\
                 The last task to end will write {} and {REPORT}.",
                self.out.join(TABLE).display(),
            )),
        })
    }
}

pub(super) fn run_here(
    plan: &Plan,
    options: &RunOptions,
    crowding: Crowding,
    out: &Path,
) -> Result<()> {
    let (collected, unstopped) = watched(|watcher| {
        let collected = sweep::run(plan, options, crowding, watcher)?;
        Ok((collected, watcher.keep_going()))
    })?;
    print_collected(&collected, out)?;
    verdict(&collected, unstopped).inspect_err(|error| {
        if let Error::Stopped(_) = error {
            tell("To continue, run the same command again.");
        }
    })
}

/// Fails unless every point is done.
fn verdict(collected: &Collected, unstopped: Result<()>) -> Result<()> {
    match (collected.count(|state| *state != State::Done), unstopped) {
        (0, _) => Ok(()),
        (missing, Ok(())) => Err(Error::Failed(format!(
            "{missing} of the points failed; the same command tries them again"
        ))),
        (_, stopped) => stopped,
    }
}

fn print_plan(plan: &Plan) -> Result<()> {
    let rows = plan.points.iter().map(|planned| {
        let disk = DecimalBytes(planned.disk_bytes).to_string();
        let settings = plan.grid().assignments(planned.point).join("  ");
        [planned.point.to_string(), settings, if planned.is_done { "done".into() } else { disk }]
    });
    let missing = || plan.points.iter().filter(|planned| !planned.is_done);
    let disk = missing().map(|planned| planned.disk_bytes).fold(0, u64::saturating_add);
    let memory = missing().map(|planned| planned.needs.memory_bytes).max().unwrap_or(0);
    print(format_args!(
        "{}\n\n{} of {} points to run. They need about {} of disk in all, and up to {} of memory \
         each.",
        columns(&Vec::from_iter(rows)),
        missing().count(),
        plan.points.len(),
        DecimalBytes(disk),
        DecimalBytes(memory),
    ))
}

pub(super) fn print_collected(collected: &Collected, out: &Path) -> Result<()> {
    let failures = collected.rows.iter().filter_map(|row| match &row.state {
        State::Failed(reason) => {
            Some(format!("  {}: {reason}\n", collected.grid.describe(row.point)))
        }
        _ => None,
    });
    print(format_args!(
        "{}\n{}The results are in {} and {}",
        collected.headline(),
        String::from_iter(failures.take(MOST_FAILURES_SHOWN)),
        out.join(TABLE).display(),
        out.join(REPORT).display(),
    ))
}

/// Run some points of a sweep, as one task of its Slurm job array
#[derive(Args)]
#[command(hide = true)]
pub(super) struct SweepTask {
    #[arg(value_name = "DIR")]
    folder: PathBuf,
    #[arg(required = true)]
    points: Vec<usize>,
    #[arg(long, value_parser = parse_seats)]
    together: Option<NonZeroUsize>,
    #[command(flatten)]
    device: DeviceFlags,
}

impl SweepTask {
    pub fn execute(self) -> Result<()> {
        let (options, warning) = (self.device.options(), TIME_LIMIT_SIGNAL.map(|at| at as u8));
        watched_for(TIME_LIMIT_SIGNAL.as_slice(), |watcher| {
            slurm::run_task(&self.folder, &self.points, &options, self.together, watcher, warning)
        })
    }
}
