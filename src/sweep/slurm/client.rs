//! Slurm's own commands, and what they print.

use std::collections::HashSet;
use std::io::ErrorKind;
use std::path::Path;
use std::process::{Command, Output, Stdio};

use serde::{Deserialize, Serialize};

use crate::error::{Error, Result};
use crate::text::shell_word;

/// Slurm's default `MaxArraySize`.
const USUAL_ARRAY_SIZE: usize = 1001;

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Job {
    pub id: u64,
    /// Known only if `--clusters` sent the job elsewhere.
    pub cluster: Option<String>,
}

impl Job {
    pub fn cancel_command(&self) -> String {
        let cluster = self.cluster.as_ref().map(|name| format!("--clusters={} ", shell_word(name)));
        format!("scancel {}{}", cluster.unwrap_or_default(), self.id)
    }
}

/// `None` if the command is not installed.
fn ask(command: &mut Command) -> Result<Option<Output>> {
    match command.stdin(Stdio::null()).output() {
        Ok(output) => Ok(Some(output)),
        Err(cause) if cause.kind() == ErrorKind::NotFound => Ok(None),
        Err(cause) => {
            Err(Error::Failed(format!("cannot run {}: {cause}", command.get_program().display())))
        }
    }
}

fn text(bytes: &[u8]) -> String {
    String::from_utf8_lossy(bytes).trim().into()
}

fn no_slurm() -> Error {
    Error::BadInput(
        "--slurm needs Slurm's commands on the PATH; run it on the cluster's login node, or leave \
         it out to use this machine"
            .into(),
    )
}

pub(super) fn submit(options: &[String], script: &Path) -> Result<Job> {
    let mut sbatch = Command::new("sbatch");
    let output = ask(sbatch.arg("--parsable").args(options).arg(script))?.ok_or_else(no_slurm)?;
    let remarks = text(&output.stderr);
    // The number decides, since `--wait` makes the exit status that of the job.
    let Some(job) = text(&output.stdout).lines().rev().find_map(parse_job) else {
        return Err(Error::BadInput(format!("sbatch submitted nothing. It said:\n{remarks}")));
    };
    if !remarks.is_empty() {
        log::info!("{remarks}");
    }
    Ok(job)
}

fn parse_job(line: &str) -> Option<Job> {
    let mut fields = line.trim().split(';');
    Some(Job { id: fields.next()?.parse().ok()?, cluster: fields.next().map(str::to_owned) })
}

/// The tasks of an array that are waiting or running; none on a machine without Slurm.
pub(super) fn live_tasks(array: &Job) -> Result<HashSet<usize>> {
    // Asking for the job by number would fail once Slurm has forgotten it.
    let mut squeue = Command::new("squeue");
    squeue.args(["--me", "--all", "--array", "--noheader", "--format=%F %K"]);
    squeue.args(array.cluster.iter().map(|cluster| format!("--clusters={cluster}")));
    // The user's own filters would hide tasks.
    for (name, _) in std::env::vars_os() {
        if name.as_encoded_bytes().starts_with(b"SQUEUE_") {
            squeue.env_remove(name);
        }
    }
    let Some(output) = ask(&mut squeue)? else { return Ok(HashSet::new()) };
    if !output.status.success() {
        return Err(Error::Failed(format!(
            "cannot tell whether Slurm job {} is still working on this sweep; if it is not, \
             delete slurm/jobs.json in the sweep's folder. squeue said:\n{}",
            array.id,
            text(&output.stderr)
        )));
    }
    let prefix = format!("{} ", array.id);
    let task = |line: &str| line.trim().strip_prefix(&prefix)?.parse().ok();
    Ok(text(&output.stdout).lines().filter_map(task).collect())
}

/// The most tasks that one array may have on each of these clusters, or else on the local one.
pub(super) fn array_limit(clusters: &[String]) -> Result<usize> {
    let limit_on = |cluster: Option<&str>| {
        let mut scontrol = scontrol();
        scontrol.args(cluster.map(|cluster| format!("--clusters={cluster}")));
        answer(scontrol.args(["show", "config"])).map(|text| array_limit_in(&text))
    };
    let names = match clusters {
        [] => return limit_on(None),
        [only] if only == "all" => answer(Command::new("sacctmgr").args([
            "--noheader",
            "-P",
            "show",
            "clusters",
            "format=cluster",
        ]))?,
        named => named.join("\n"),
    };
    // sbatch passes over a cluster that is down.
    let (limits, failures): (Vec<_>, Vec<_>) =
        names.lines().map(|name| limit_on(Some(name))).partition(Result::is_ok);
    let least = limits.into_iter().flatten().min();
    least.map(Ok).or(failures.into_iter().next()).unwrap_or(Ok(USUAL_ARRAY_SIZE))
}

/// It takes one cluster, where the user's variable may name several.
fn scontrol() -> Command {
    let mut scontrol = Command::new("scontrol");
    scontrol.env_remove("SLURM_CLUSTERS");
    scontrol
}

fn answer(command: &mut Command) -> Result<String> {
    let output = ask(command)?.ok_or_else(no_slurm)?;
    if !output.status.success() {
        return Err(Error::Failed(format!("Slurm does not answer:\n{}", text(&output.stderr))));
    }
    Ok(text(&output.stdout))
}

fn array_limit_in(configuration: &str) -> usize {
    let number = |name: &str| {
        let (_, rest) = configuration.split_once(name)?;
        rest.trim_start_matches([' ', '=']).split([',', '\n']).next()?.trim().parse().ok()
    };
    let size = number("MaxArraySize").unwrap_or(USUAL_ARRAY_SIZE);
    // With arrays turned off, sbatch says so better than we could.
    size.min(number("max_array_tasks").unwrap_or(size)).max(1)
}

/// Slurm's name for the task of an array that this process belongs to.
pub(super) fn own_task() -> Option<String> {
    let number = |name| std::env::var(name).ok()?.parse::<u64>().ok();
    // The last task's own number is the array's, and would stand for every task.
    Some(format!("{}_{}", number("SLURM_ARRAY_JOB_ID")?, number("SLURM_ARRAY_TASK_ID")?))
}

/// Puts the job that this process belongs to back in the queue.
pub(super) fn requeue_self() -> Result<()> {
    let task =
        own_task().ok_or_else(|| Error::Failed("this is no task of a Slurm array".into()))?;
    let output = ask(scontrol().args(["requeue", &task]))?.ok_or_else(no_slurm)?;
    // Slurm may end scontrol along with the rest of the job.
    if output.status.code().is_some_and(|code| code != 0) {
        return Err(Error::Failed(format!(
            "cannot requeue job {task}; run the sweep's command again to continue. scontrol \
             said:\n{}",
            text(&output.stderr)
        )));
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_lower_of_the_two_array_limits_holds() {
        let size = "MailProg = x\nMaxArraySize            = 5000\nMaxJobCount = 9\n";
        assert_eq!(array_limit_in(size), 5000);
        let both = format!("{size}SchedulerParameters = defer,max_array_tasks=300,bf_window=9\n");
        assert_eq!(array_limit_in(&both), 300);
    }

    #[test]
    fn a_job_number_may_come_with_its_cluster() {
        assert_eq!(parse_job("42;west"), Some(Job { id: 42, cluster: Some("west".into()) }));
        assert_eq!(parse_job("Welcome to the cluster"), None);
    }
}
