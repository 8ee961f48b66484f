//! `slurm/jobs.json`: which job was given which point, so that none is submitted twice.

use std::collections::HashSet;
use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use super::client::{self, Job};
use crate::error::Result;
use crate::sweep::folder::{SweepFolder, read_versioned, write_json};
use crate::sweep::grid::Point;

const FORMAT: u32 = 1;

#[derive(Serialize, Deserialize)]
pub(super) struct Ledger {
    format: u32,
    pub arrays: Vec<Array>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Array {
    pub job: Job,
    /// Where its tasks write. They do not work on a copy of that folder.
    pub folder: PathBuf,
    /// The points of each task.
    pub tasks: Vec<Vec<Point>>,
}

impl Ledger {
    /// What is left of the ledger without the tasks that have ended.
    pub fn live(folder: &SweepFolder) -> Result<Self> {
        let mut ledger = Self { format: FORMAT, arrays: Vec::new() };
        if !path(folder).exists() {
            return Ok(ledger);
        }
        let here = folder.resolved()?;
        let stored: Self = read_versioned(&path(folder), FORMAT)?;
        for mut array in stored.arrays.into_iter().filter(|array| array.folder == here) {
            let live = client::live_tasks(&array.job)?;
            let tasks = array.tasks.iter_mut().enumerate();
            tasks.filter(|(task, _)| !live.contains(task)).for_each(|(_, points)| points.clear());
            if !live.is_empty() {
                ledger.arrays.push(array);
            }
        }
        Ok(ledger)
    }

    pub fn points(&self) -> HashSet<Point> {
        self.arrays.iter().flat_map(|array| array.tasks.concat()).collect()
    }

    /// Slurm's names for the tasks that hold points.
    pub fn task_names(&self) -> impl Iterator<Item = String> {
        self.arrays.iter().flat_map(|array| {
            let tasks = array.tasks.iter().enumerate().filter(|(_, points)| !points.is_empty());
            tasks.map(|(task, _)| format!("{}_{task}", array.job.id))
        })
    }

    pub fn job_numbers(&self) -> Vec<String> {
        self.arrays.iter().map(|array| array.job.id.to_string()).collect()
    }

    pub fn write(&self, folder: &SweepFolder) -> Result<()> {
        write_json(&path(folder), self)
    }
}

fn path(folder: &SweepFolder) -> PathBuf {
    folder.path().join(super::FOLDER).join("jobs.json")
}
