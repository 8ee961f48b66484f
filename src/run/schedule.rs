//! Decides when each job starts, on which device and with how many threads.
//!
//! Separate runs never wait for each other, as the threads of one run do, so a job gets one
//! core unless that would leave cores idle.

use std::collections::VecDeque;

use crate::experiment::Needs;

/// A job with this many times the mean work gets cores in proportion to its work.
const HEAVY: f64 = 1.5;

/// What the jobs share.
#[derive(Debug, Clone)]
pub(super) struct Machine {
    pub cores: usize,
    /// Each runs one job at a time. 0 if the jobs run on the cores.
    pub gpus: usize,
    pub memory_bytes: u64,
    pub most_at_once: usize,
}

/// One job's share of the machine.
#[derive(Debug, Clone, PartialEq)]
pub(super) struct Turn {
    pub job: usize,
    pub threads: usize,
    /// Which of the machine's GPUs.
    pub gpu: Option<usize>,
    needs_gpu: bool,
    memory_bytes: u64,
}

pub(super) struct Schedule<'a> {
    machine: &'a Machine,
    waiting: VecDeque<Turn>,
    running: Vec<Turn>,
}

impl<'a> Schedule<'a> {
    pub fn new(machine: &'a Machine, mut jobs: Vec<(usize, Needs)>) -> Self {
        // Longest first, so that no long job is left running alone at the end.
        jobs.sort_by(|(_, a), (_, b)| b.work.total_cmp(&a.work));
        let count = jobs.len();
        let all_work: f64 = jobs.iter().map(|(_, needs)| needs.work).sum();
        let turns = jobs.iter().enumerate().map(|(rank, &(job, needs))| {
            let lanes = machine.lanes(needs);
            // The round that cannot fill every lane goes first, when all cores are free for it.
            let abreast = if rank < count % lanes { count % lanes } else { lanes };
            let even_share = (machine.cores + (abreast - 1).saturating_sub(rank)) / abreast;
            let share_of_work = (machine.cores as f64 * needs.work / all_work + 0.25) as usize;
            let is_heavy = needs.work >= HEAVY * all_work / count as f64;
            let threads = even_share.max(if is_heavy { share_of_work } else { 1 }).max(1);
            let needs_gpu = machine.runs_on_gpu(needs);
            Turn { job, threads, gpu: None, needs_gpu, memory_bytes: needs.memory_bytes }
        });
        Self { machine, waiting: turns.collect(), running: Vec::new() }
    }

    /// The next job, if there is room for it now.
    pub fn start(&mut self) -> Option<Turn> {
        let Machine { cores, gpus, memory_bytes, most_at_once } = self.machine;
        let mut turn = self.waiting.front()?.clone();
        let memory_used: u64 = self.running.iter().map(|turn| turn.memory_bytes).sum();
        let fits = self.running.is_empty() || memory_used + turn.memory_bytes <= *memory_bytes;
        if !fits || self.running.len() >= *most_at_once {
            return None;
        }
        if !turn.needs_gpu {
            let busy: usize = self.running.iter().map(|turn| turn.threads).sum();
            turn.threads = Some(turn.threads.min(cores.saturating_sub(busy)))
                .filter(|&threads| threads > 0)?;
        } else {
            let is_free = |gpu: &usize| self.running.iter().all(|turn| turn.gpu != Some(*gpu));
            turn.gpu = Some((0..*gpus).find(is_free)?);
        }
        self.waiting.pop_front();
        self.running.push(turn.clone());
        Some(turn)
    }

    pub fn finish(&mut self, job: usize) {
        self.running.retain(|turn| turn.job != job);
    }
}

impl Machine {
    fn runs_on_gpu(&self, needs: Needs) -> bool {
        needs.uses_engine && self.gpus > 0
    }

    /// How many jobs like this one can run at once.
    fn lanes(&self, needs: Needs) -> usize {
        let devices = if self.runs_on_gpu(needs) { self.gpus } else { self.cores };
        let fitting = self.memory_bytes / needs.memory_bytes.max(1);
        (fitting.min(devices.min(self.most_at_once) as u64) as usize).max(1)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn cores(cores: usize) -> Machine {
        Machine { cores, gpus: 0, memory_bytes: 100, most_at_once: usize::MAX }
    }

    /// The turns of each round, if a round's jobs all end together.
    fn rounds(machine: &Machine, work: &[f64], memory_bytes: u64) -> Vec<Vec<Turn>> {
        let needs = |&work| Needs { work, memory_bytes, uses_engine: true };
        let jobs = (1..).zip(work.iter().map(needs)).collect();
        let mut schedule = Schedule::new(machine, jobs);
        let round = || {
            let turns: Vec<_> = std::iter::from_fn(|| schedule.start()).collect();
            turns.iter().for_each(|turn| schedule.finish(turn.job));
            Some(turns).filter(|turns| !turns.is_empty())
        };
        std::iter::from_fn(round).collect()
    }

    fn threads(machine: &Machine, work: &[f64], memory_bytes: u64) -> Vec<Vec<usize>> {
        let of_round = |round: Vec<Turn>| round.iter().map(|turn| turn.threads).collect();
        rounds(machine, work, memory_bytes).into_iter().map(of_round).collect()
    }

    #[test]
    fn no_core_is_idle_or_shared() {
        assert_eq!(threads(&cores(2), &[1.0; 4], 1), [[1, 1], [1, 1]]);
        assert_eq!(threads(&cores(6), &[1.0; 8], 1), [vec![3, 3], vec![1; 6]]);
        assert_eq!(threads(&cores(8), &[1.0; 3], 1), [[3, 3, 2]]);
        for (count, jobs) in (1..20).flat_map(|count| (1..40).map(move |n| (count, n))) {
            let rounds = threads(&cores(count), &vec![1.0; jobs], 1);
            assert_eq!(rounds.concat().len(), jobs);
            assert!(rounds.iter().all(|round| round.iter().sum::<usize>() == count), "{rounds:?}");
        }
    }

    #[test]
    fn a_job_that_outweighs_the_rest_goes_first_with_most_cores() {
        let first = &rounds(&cores(4), &[1.0, 1.0, 20.0, 1.0], 1)[0];
        assert_eq!((first[0].job, first[0].threads, first.len()), (3, 3, 2));
    }

    #[test]
    fn memory_and_the_users_limit_hold_jobs_back() {
        assert_eq!(threads(&cores(8), &[1.0; 4], 40), [[4, 4], [4, 4]]);
        assert_eq!(threads(&cores(8), &[1.0; 2], 150), [[8], [8]]);
        assert_eq!(threads(&Machine { most_at_once: 1, ..cores(2) }, &[1.0; 2], 1), [[2], [2]]);
    }

    #[test]
    fn jobs_without_an_engine_do_not_wait_for_a_gpu() {
        let machine = Machine { gpus: 1, ..cores(2) };
        let needs = Needs { memory_bytes: 1, ..Needs::default() };
        let mut schedule = Schedule::new(&machine, vec![(1, needs), (2, needs)]);
        let turns = std::iter::from_fn(|| schedule.start()).map(|turn| (turn.threads, turn.gpu));
        assert_eq!(Vec::from_iter(turns), [(1, None); 2]);
    }

    #[test]
    fn each_gpu_runs_one_job_at_a_time() {
        let machine = Machine { gpus: 3, ..cores(2) };
        let gpus = |round: &Vec<Turn>| round.iter().flat_map(|turn| turn.gpu).collect();
        let used: Vec<Vec<_>> = rounds(&machine, &[1.0; 5], 1).iter().map(gpus).collect();
        assert_eq!(used, [vec![0, 1, 2], vec![0, 1]]);
    }
}
