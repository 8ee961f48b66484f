//! The job script, and the options that go with it.
//!
//! Options are arguments of `sbatch`, never `#SBATCH` lines, which have no safe quoting.

use std::num::NonZeroUsize;

use clap::ValueEnum;

use crate::error::{Error, Result};
use crate::experiment::RunOptions;
use crate::sweep::grid::Point;
use crate::text::shell_word;

/// Slurm sends the warning up to a minute earlier than this.
const WARNING_BEFORE_LIMIT_S: u32 = 30;

/// What the user asks of Slurm.
#[derive(Debug, Clone, Default)]
pub(crate) struct Allocation {
    pub partition: Option<String>,
    pub time: Option<String>,
    pub gpus: Option<String>,
    /// The most that the array may have.
    pub tasks: Option<NonZeroUsize>,
    /// Passed to `sbatch` as they are.
    pub others: Vec<String>,
}

/// What the tasks need to know of the sweep.
pub(super) struct Jobs<'a> {
    pub program: &'a str,
    /// Absolute.
    pub folder: &'a str,
    pub allocation: &'a Allocation,
    pub options: &'a RunOptions,
    pub together: Option<NonZeroUsize>,
}

impl Allocation {
    /// Refuses options that the sweep must set itself.
    pub(super) fn check(&self) -> Result<()> {
        let is_ours = |word: &&String| {
            let name = word.split('=').next().unwrap_or_default();
            matches!(name, "--array" | "--wrap") || name.starts_with("-a")
        };
        self.others.iter().find(is_ours).map_or(Ok(()), |word| {
            Err(Error::BadInput(format!(
                "{word}: the sweep makes its own array and script; remove this option, and use \
                 --tasks and --jobs to limit its tasks and those that run at once"
            )))
        })
    }
}

impl Jobs<'_> {
    pub fn points_script(&self, tasks: &[Vec<Point>]) -> String {
        let case = |(task, points): (usize, &Vec<Point>)| {
            let numbers: Vec<_> = points.iter().map(|point| point.0.to_string()).collect();
            format!("    {task}) set -- {} ;;\n", numbers.join(" "))
        };
        let cases: String = tasks.iter().enumerate().map(case).collect();
        let backend = self.options.backend.to_possible_value().expect("no backend is hidden");
        let mut words = vec![self.program.to_owned(), "sweep-task".into()];
        words.push(format!("--backend={}", backend.get_name()));
        words.extend(self.options.adapter.iter().map(|adapter| format!("--adapter={adapter}")));
        words.extend(self.together.map(|seats| format!("--together={seats}")));
        words.push(self.folder.into());
        let command: Vec<_> = words.iter().map(|word| shell_word(word)).collect();
        format!(
            "#!/bin/sh\n\
             # Each task of the array runs these points of the sweep.\n\
             case $SLURM_ARRAY_TASK_ID in\n{cases}esac\n\
             exec {} \"$@\" --threads=\"${{SLURM_CPUS_PER_TASK:-${{SLURM_CPUS_ON_NODE:-1}}}}\"\n",
            command.join(" ")
        )
    }

    /// A later option overrides an earlier one, so the user's follow our defaults.
    pub fn array_options(&self, tasks: usize, most_at_once: Option<NonZeroUsize>) -> Vec<String> {
        let Allocation { partition, time, .. } = self.allocation;
        let mut words = vec![
            "--job-name=flocculus".into(),
            format!("--output={}", log_pattern(self.folder)),
            "--open-mode=append".into(),
            "--requeue".into(),
        ];
        words.extend(partition.iter().map(|partition| format!("--partition={partition}")));
        words.extend(time.iter().map(|time| format!("--time={time}")));
        words.push(format!("--signal=B:USR1@{WARNING_BEFORE_LIMIT_S}"));
        words.extend(self.options.threads.map(|threads| format!("--cpus-per-task={threads}")));
        words.extend(self.allocation.gpus.iter().map(|gpus| format!("--gpus={gpus}")));
        words.extend_from_slice(&self.allocation.others);
        let throttle = most_at_once.map(|most| format!("%{most}")).unwrap_or_default();
        words.push(format!("--array=0-{}{throttle}", tasks - 1));
        words
    }
}

/// Slurm expands `%` in a log's path, unless the path has a backslash; then the jobs share a log.
fn log_pattern(folder: &str) -> String {
    if folder.contains('\\') {
        format!("{}/{}/jobs.log", folder.replace('\\', r"\\"), super::FOLDER)
    } else {
        format!("{}/{}/points-%A_%a.log", folder.replace('%', "%%"), super::FOLDER)
    }
}
