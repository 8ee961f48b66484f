//! Machines that are made up.

use std::sync::Mutex;
use std::thread::sleep;
use std::time::{Duration, Instant};

use super::*;
use crate::circuit::{Parameters, Window};
use crate::error::Error;
use crate::experiment::{Progress, RunOptions, Watcher};
use crate::run::workstation::Gpu;
use crate::run::{Crowding, Jobs};

const HALL_BYTES: u64 = 1_000_000_000;
const HOST_BYTES: u64 = 1_000_000;

/// Is filled by four networks, and holds so many granule cells.
struct Card(usize);

impl Gpu for Card {
    fn filling_seats(&self, _: Size) -> usize {
        4
    }

    fn hall_bytes(&self, size: Size, seats: usize) -> Option<u64> {
        (seats * size.shape.granule_cells() <= self.0).then_some(HALL_BYTES)
    }
}

fn cores(cores: usize) -> Workstation {
    let (gpus, most_at_once) = (Vec::new(), usize::MAX);
    Workstation { cores, gpus, cores_help: true, memory_bytes: 100, most_at_once, together: None }
}

/// Each holds ten published networks.
fn with_gpus(gpus: usize, count: usize) -> Workstation {
    let gpus = (0..gpus).map(|_| Box::new(Card(1_024_000)) as Box<dyn Gpu>).collect();
    Workstation { gpus, memory_bytes: u64::MAX / 2, ..cores(count) }
}

fn network(rows: usize, is_integer: bool) -> Needs {
    let parameters = Parameters { grid: [rows, 32], ..Parameters::default() };
    let size = Size::expected(&parameters, is_integer, Window::PUBLISHED);
    Needs { memory_bytes: HOST_BYTES + size.cpu_bytes(), work: 1000.0, network: Some(size) }
}

fn numbered(needs: &[Needs]) -> Vec<Job> {
    (1..).zip(needs).map(|(number, &needs)| Job { number, needs, stays_on_cpu: false }).collect()
}

fn started(schedule: &mut Schedule) -> Vec<Turn> {
    std::iter::from_fn(|| schedule.start()).collect()
}

/// The turns of each round, if a round's jobs all end together.
fn rounds(machine: &Workstation, jobs: Vec<Job>) -> Vec<Vec<Turn>> {
    let mut schedule = Schedule::new(machine, jobs);
    let round = || {
        let turns = started(&mut schedule);
        turns.iter().for_each(|turn| schedule.finish(turn.job));
        Some(turns).filter(|turns| !turns.is_empty())
    };
    std::iter::from_fn(round).collect()
}

fn plain(work: &[f64], memory_bytes: u64) -> Vec<Job> {
    numbered(&Vec::from_iter(work.iter().map(|&work| Needs { work, memory_bytes, network: None })))
}

fn threads(machine: &Workstation, work: &[f64], memory_bytes: u64) -> Vec<Vec<usize>> {
    let of_round = |round: Vec<Turn>| round.iter().map(|turn| turn.threads).collect();
    rounds(machine, plain(work, memory_bytes)).into_iter().map(of_round).collect()
}

/// `a4` is a seat among four on the first GPU, `+2` two spare cores, and `c2` two cores.
fn word(turn: &Turn) -> String {
    match turn.place {
        Place::Gpu(gpu, hall) => format!("{}{}", ["a", "b"][gpu], hall.seats),
        Place::SpareCores => format!("+{}", turn.threads),
        Place::Cores => format!("c{}", turn.threads),
    }
}

fn places(machine: &Workstation, jobs: Vec<Job>) -> Vec<String> {
    let of_round = |round: Vec<Turn>| Vec::from_iter(round.iter().map(word)).join(" ");
    rounds(machine, jobs).into_iter().map(of_round).collect()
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
    let first = &rounds(&cores(4), plain(&[1.0, 1.0, 20.0, 1.0], 1))[0];
    assert_eq!((first[0].job, first[0].threads, first.len()), (3, 3, 2));
}

#[test]
fn memory_and_the_users_limit_hold_jobs_back() {
    assert_eq!(threads(&cores(8), &[1.0; 4], 40), [[4, 4], [4, 4]]);
    assert_eq!(threads(&cores(8), &[1.0; 2], 150), [[8], [8]]);
    assert_eq!(threads(&Workstation { most_at_once: 1, ..cores(2) }, &[1.0; 2], 1), [[2], [2]]);
}

#[test]
fn what_no_gpu_can_take_does_not_wait_for_one() {
    let mut jobs = numbered(&[Needs::default(), network(512, true), network(32, false)]);
    jobs[2].stays_on_cpu = true;
    assert_eq!(places(&with_gpus(1, 3), jobs), ["c1 c1 c1"]);
}

#[test]
fn integers_take_every_gpu_and_the_idle_cores_and_floats_keep_to_the_gpus() {
    let seven = |is_integer| numbered(&[network(32, is_integer); 7]);
    assert_eq!(places(&with_gpus(2, 8), seven(true)), ["a3 a3 a3 b2 b2 +3 +3"]);
    assert_eq!(places(&with_gpus(2, 8), seven(false)), ["a4 a4 a4 a4 b3 b3 b3"]);
    let gpu_alone = Workstation { cores_help: false, ..with_gpus(1, 8) };
    assert_eq!(places(&gpu_alone, seven(true)), ["a4 a4 a4 a4", "a3 a3 a3"]);
    assert_eq!(places(&with_gpus(2, 8), numbered(&[network(32, true)])), ["a1"]);
}

#[test]
fn halls_are_full_of_one_shape_and_no_larger_than_the_device_or_the_sweep() {
    let machine = Workstation { together: Some(16), ..with_gpus(1, 2) };
    let [small, large] = [32, 128].map(|rows| network(rows, false));
    let mixed = numbered(&[small, large, small, large, small, large]);
    assert_eq!(places(&machine, mixed), ["a3 a3 a3", "a2 a2", "a1"]);
}

#[test]
fn a_freed_seat_goes_to_the_next_job_of_its_shape() {
    let machine = Workstation { together: Some(2), ..with_gpus(1, 2) };
    let [small, large] = [32, 64].map(|rows| network(rows, false));
    let mut schedule = Schedule::new(&machine, numbered(&[small, small, large, small]));
    assert_eq!(started(&mut schedule).len(), 2);
    schedule.finish(1);
    assert_eq!(Vec::from_iter(started(&mut schedule).iter().map(|turn| turn.job)), [4]);
}

#[test]
fn a_hall_counts_once_against_the_hosts_memory() {
    let machine = Workstation { memory_bytes: HALL_BYTES + 3 * HOST_BYTES, ..with_gpus(1, 2) };
    assert_eq!(places(&machine, numbered(&[network(32, false); 4])), ["a3 a3 a3", "a1"]);
}

/// Where the job that is left goes, if it runs at `slow` and the one that has ended ran at 100.
fn last_of_two(is_integer: bool, left: usize, slow: f64) -> Option<String> {
    let machine = with_gpus(if is_integer { 1 } else { 2 }, 2);
    let mut schedule = Schedule::new(&machine, numbered(&[network(32, is_integer); 2]));
    assert_eq!(started(&mut schedule).len(), 2);
    let pace = |job| Some(Pace { done: 10.0, per_second: if job == left { slow } else { 100.0 } });
    schedule.measure(pace);
    schedule.finish(3 - left);
    let job = schedule.recall()?;
    assert_eq!((job, schedule.recall()), (left, None));
    schedule.move_on(job).as_ref().map(word)
}

#[test]
fn the_last_job_leaves_a_slow_worker_only_if_that_pays_and_keeps_its_spikes() {
    assert_eq!(last_of_two(true, 2, 10.0).unwrap(), "a1");
    assert_eq!(last_of_two(true, 1, 10.0).unwrap(), "+1");
    assert_eq!(last_of_two(true, 1, 90.0), None);
    assert_eq!(last_of_two(false, 1, 10.0), None);
}

#[test]
fn a_recalled_job_is_stopped_and_given_its_next_turn() {
    let (turns, patience) = (Mutex::new(Vec::new()), Instant::now() + Duration::from_secs(60));
    let work = |job: usize, options: &RunOptions, watcher: Watcher| {
        turns.lock().unwrap().push((job, options.on_cores, options.requested().backend));
        // The GPU hardly gets on, and the cores do a job in 30 reports.
        let (steps, reports) = if options.on_cores { (1e6, 30) } else { (1.0, u64::MAX) };
        for report in (0..reports).take_while(|_| Instant::now() < patience) {
            let simulated_s = Some(report as f64 * steps / 1000.0);
            (watcher.on_progress)(&Progress { simulated_s, ..Progress::default() });
            watcher.keep_going()?;
            sleep(Duration::from_millis(50));
        }
        Ok::<_, Error>(())
    };
    let waiting = numbered(&[Needs { work: 30e6 * 102_400.0, ..network(32, true) }; 2]);
    let (name, crowding) = (&|job: usize| job.to_string(), Crowding::default());
    let jobs = Jobs { waiting, total: 2, unit: "jobs", name, crowding };
    jobs.run_on(&with_gpus(1, 2), &RunOptions::default(), Watcher::nobody(), &work).unwrap();
    let mut turns = turns.into_inner().unwrap();
    turns.sort();
    assert_eq!(turns, [(1, false), (1, true), (2, true)].map(|(job, on)| (job, on, "auto".into())));
}
