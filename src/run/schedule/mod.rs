//! Decides when each job starts, on which device and with how many threads.
//!
//! Separate runs never wait for each other, as the threads of one run do, so a job gets one
//! core unless that would leave cores idle. A GPU has one hall at a time, whose seats go to
//! networks of one kind. Where the cores help, they take the shortest jobs.

mod moves;
#[cfg(test)]
mod tests;

use std::collections::VecDeque;

use super::workstation::Workstation;
use crate::engine::Size;
use crate::experiment::Needs;
pub(super) use moves::Pace;

/// A job with this many times the mean work gets cores in proportion to its work.
const HEAVY: f64 = 1.5;

#[derive(Debug, Clone, Copy)]
pub(crate) struct Job {
    pub number: usize,
    pub needs: Needs,
    /// It began on the CPU engine, whose spikes no GPU would give.
    pub stays_on_cpu: bool,
}

/// One job's share of the machine.
#[derive(Debug, Clone, Copy)]
pub(super) struct Turn {
    pub job: usize,
    pub threads: usize,
    pub place: Place,
    /// Whether it may be recalled, to go on elsewhere.
    pub may_move: bool,
}

#[derive(Debug, Clone, Copy)]
pub(super) enum Place {
    /// No GPU can take it.
    Cores,
    /// Those that the GPUs leave idle.
    SpareCores,
    Gpu(usize, Hall),
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Hall {
    kind: usize,
    pub seats: usize,
    pub room: Size,
    /// Of the host's memory, for all seats.
    bytes: u64,
}

/// Networks that can share a hall.
struct Kind {
    /// Holds any of them.
    room: Size,
    /// The most that one of them needs beside its engine.
    host_bytes: u64,
    /// For each GPU; 0 if it cannot hold one.
    most_seats: Vec<usize>,
    /// Work in a second as last measured: of each GPU with all its seats, and of one thread.
    gpu_rates: Vec<Option<f64>>,
    thread_rate: Option<f64>,
}

#[derive(Clone, Copy)]
struct Entry {
    job: Job,
    /// If a GPU can take it.
    kind: Option<usize>,
    /// If none can.
    threads: usize,
    moves: usize,
}

struct Running {
    entry: Entry,
    turn: Turn,
    pace: Option<Pace>,
}

pub(super) struct Schedule<'a> {
    machine: &'a Workstation,
    kinds: Vec<Kind>,
    /// Longest first, so that no long job is left running alone at the end.
    waiting: VecDeque<Entry>,
    running: Vec<Running>,
    /// The next turn of the job that has been recalled.
    recalled: Option<Turn>,
}

impl Place {
    pub fn gpu(self) -> Option<usize> {
        if let Self::Gpu(gpu, _) = self { Some(gpu) } else { None }
    }
}

impl Job {
    fn bytes_at(&self, place: Place) -> u64 {
        if place.gpu().is_some() { self.needs.host_bytes() } else { self.needs.memory_bytes }
    }
}

impl Kind {
    fn all(machine: &Workstation, jobs: &[Job]) -> Vec<Self> {
        let mut rooms: Vec<(Size, u64)> = Vec::new();
        for job in jobs.iter().filter(|_| !machine.gpus.is_empty()) {
            let Some(size) = job.needs.network else { continue };
            match rooms.iter_mut().find(|(room, _)| room.is_like(&size)) {
                Some((room, bytes)) => {
                    (*room, *bytes) = (room.holding(size), job.needs.host_bytes().max(*bytes));
                }
                None => rooms.push((size, job.needs.host_bytes())),
            }
        }
        rooms.into_iter().map(|(room, host_bytes)| Self::new(machine, room, host_bytes)).collect()
    }

    fn new(machine: &Workstation, room: Size, host_bytes: u64) -> Self {
        let most_seats = machine.gpus.iter().map(|gpu| {
            let wanted = machine.together.unwrap_or_else(|| gpu.filling_seats(room));
            let fits = |&seats: &usize| gpu.hall_bytes(room, seats).is_some();
            (1..=wanted.min(machine.most_at_once)).rev().find(fits).unwrap_or(0)
        });
        let (most_seats, gpu_rates) = (most_seats.collect(), vec![None; machine.gpus.len()]);
        Self { room, host_bytes, most_seats, gpu_rates, thread_rate: None }
    }
}

impl<'a> Schedule<'a> {
    pub fn new(machine: &'a Workstation, mut jobs: Vec<Job>) -> Self {
        jobs.sort_by(|a, b| b.needs.work.total_cmp(&a.needs.work));
        let kinds = Kind::all(machine, &jobs);
        let kind_of = |job: &Job| {
            let size = job.needs.network.filter(|_| !job.stays_on_cpu)?;
            let has_seat = |kind: &Kind| kind.most_seats.iter().any(|&seats| seats > 0);
            kinds.iter().position(|kind| kind.room.is_like(&size) && has_seat(kind))
        };
        let entry = |job: Job| Entry { job, kind: kind_of(&job), threads: 1, moves: 0 };
        let mut waiting: VecDeque<Entry> = jobs.into_iter().map(entry).collect();
        share_cores(machine, waiting.iter_mut().filter(|entry| entry.kind.is_none()).collect());
        Self { machine, kinds, waiting, running: Vec::new(), recalled: None }
    }

    /// The next job, if there is room for it now.
    pub fn start(&mut self) -> Option<Turn> {
        if self.running.len() >= self.machine.most_at_once {
            return None;
        }
        let on_gpu = (0..self.machine.gpus.len()).find_map(|gpu| self.next_for_gpu(gpu));
        let (at, turn) = on_gpu.or_else(|| self.next_for_cores())?;
        let entry = self.waiting.remove(at)?;
        self.running.push(Running { entry, turn, pace: None });
        Some(turn)
    }

    pub fn finish(&mut self, job: usize) {
        self.running.retain(|each| each.turn.job != job);
        self.recalled.take_if(|turn| turn.job == job);
    }

    fn next_for_gpu(&self, gpu: usize) -> Option<(usize, Turn)> {
        let hall = match self.hall_on(gpu) {
            Some(hall) => Some(hall).filter(|hall| self.seated(gpu).count() < hall.seats)?,
            None => {
                let mut kinds = self.waiting.iter().filter_map(|entry| entry.kind);
                let kind = kinds.find(|&kind| self.kinds[kind].most_seats[gpu] > 0)?;
                self.new_hall(gpu, kind, self.even_seats(gpu, kind))?
            }
        };
        let at = self.waiting.iter().position(|entry| entry.kind == Some(hall.kind))?;
        let turn = self.seat(&self.waiting[at], gpu, hall);
        self.has_memory_for(self.waiting[at].job.needs.host_bytes()).then_some((at, turn))
    }

    /// The seats for a new hall that leave other idle workers their share of the waiting jobs.
    fn even_seats(&self, gpu: usize, kind: usize) -> usize {
        let most_seats = &self.kinds[kind].most_seats;
        let is_idle = |&gpu: &usize| most_seats[gpu] > 0 && self.hall_on(gpu).is_none();
        let idle_gpus = (0..most_seats.len()).filter(is_idle).count();
        let jobs = self.waiting.iter().filter(|entry| entry.kind == Some(kind)).count();
        if self.machine.together.is_some() {
            return jobs.div_ceil(idle_gpus);
        }
        let cores = if self.cores_help(kind) { self.free_cores(idle_gpus) } else { 0 };
        let share = (jobs - cores.min(jobs / (idle_gpus + 1))).div_ceil(idle_gpus);
        // Rounds of one size, so that the last is not nearly empty.
        share.div_ceil(share.div_ceil(most_seats[gpu]))
    }

    /// With as many of these seats as the device and the host's memory hold.
    fn new_hall(&self, gpu: usize, kind: usize, seats: usize) -> Option<Hall> {
        let Kind { room, host_bytes, ref most_seats, .. } = self.kinds[kind];
        (1..=seats.min(most_seats[gpu])).rev().find_map(|seats| {
            let bytes = self.machine.gpus[gpu].hall_bytes(room, seats)?;
            let fits = bytes + seats as u64 * host_bytes <= self.free_memory();
            (fits || seats == 1 && self.running.is_empty()).then_some(Hall {
                kind,
                seats,
                room,
                bytes,
            })
        })
    }

    fn seat(&self, entry: &Entry, gpu: usize, hall: Hall) -> Turn {
        let threads = (self.machine.cores / (self.machine.gpus.len() * hall.seats)).max(1);
        self.turn(entry, Place::Gpu(gpu, hall), threads)
    }

    fn next_for_cores(&self) -> Option<(usize, Turn)> {
        let free = Some(self.free_cores(0)).filter(|&free| free > 0)?;
        let (at, place, threads) = match self.waiting.iter().position(|it| it.kind.is_none()) {
            Some(at) => (at, Place::Cores, self.waiting[at].threads.min(free)),
            None => {
                let may_come = |entry: &Entry| entry.kind.is_some_and(|it| self.cores_help(it));
                let at = self.waiting.iter().rposition(may_come)?;
                let guests = self.waiting.iter().filter(|entry| may_come(entry)).count();
                (at, Place::SpareCores, free.div_ceil(guests))
            }
        };
        let entry = &self.waiting[at];
        let fits = self.has_memory_for(entry.job.needs.memory_bytes);
        fits.then(|| (at, self.turn(entry, place, threads)))
    }

    fn turn(&self, entry: &Entry, place: Place, threads: usize) -> Turn {
        let has_elsewhere = self.machine.cores_help || self.machine.gpus.len() > 1;
        let is_integer = entry.kind.is_some_and(|kind| self.kinds[kind].room.is_integer);
        Turn { job: entry.job.number, threads, place, may_move: has_elsewhere && is_integer }
    }

    fn cores_help(&self, kind: usize) -> bool {
        self.machine.cores_help && self.kinds[kind].room.is_integer
    }

    fn seated(&self, gpu: usize) -> impl Iterator<Item = &Running> {
        self.running.iter().filter(move |each| each.turn.place.gpu() == Some(gpu))
    }

    fn hall_on(&self, gpu: usize) -> Option<Hall> {
        self.seated(gpu).find_map(|each| match each.turn.place {
            Place::Gpu(_, hall) => Some(hall),
            _ => None,
        })
    }

    fn halls(&self) -> impl Iterator<Item = Hall> {
        (0..self.machine.gpus.len()).filter_map(|gpu| self.hall_on(gpu))
    }

    /// Each hall keeps a core for its host's work, up to half of them.
    fn free_cores(&self, more_halls: usize) -> usize {
        let kept = (self.halls().count() + more_halls).min(self.machine.cores.div_ceil(2));
        let on_cores = self.running.iter().filter(|each| each.turn.place.gpu().is_none());
        self.machine.cores.saturating_sub(kept + on_cores.map(|it| it.turn.threads).sum::<usize>())
    }

    fn free_memory(&self) -> u64 {
        let jobs = self.running.iter().map(|each| each.entry.job.bytes_at(each.turn.place));
        let used = jobs.chain(self.halls().map(|hall| hall.bytes)).sum();
        self.machine.memory_bytes.saturating_sub(used)
    }

    /// A job that is too large even alone must start, to say so.
    fn has_memory_for(&self, bytes: u64) -> bool {
        self.running.is_empty() || bytes <= self.free_memory()
    }
}

/// Gives threads to the jobs that only the cores can take, which come longest first.
fn share_cores(machine: &Workstation, entries: Vec<&mut Entry>) {
    let count = entries.len();
    let all_work: f64 = entries.iter().map(|entry| entry.job.needs.work).sum();
    for (rank, entry) in entries.into_iter().enumerate() {
        let needs = entry.job.needs;
        let fitting = machine.memory_bytes / needs.memory_bytes.max(1);
        let lanes = (fitting.min(machine.cores.min(machine.most_at_once) as u64) as usize).max(1);
        // The round that cannot fill every lane goes first, when all cores are free for it.
        let abreast = if rank < count % lanes { count % lanes } else { lanes };
        let even_share = (machine.cores + (abreast - 1).saturating_sub(rank)) / abreast;
        let share_of_work = (machine.cores as f64 * needs.work / all_work + 0.25) as usize;
        let is_heavy = needs.work >= HEAVY * all_work / count as f64;
        entry.threads = even_share.max(if is_heavy { share_of_work } else { 1 }).max(1);
    }
}
