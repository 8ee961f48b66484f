//! Takes the last jobs from slow workers to idle ones. Integers give the same spikes on both.
//!
//! Speeds are measured as the jobs run. A worker whose speed is unknown gets a try, and a job that
//! is slower there moves again.

use super::{Place, Running, Schedule, Turn};

/// A move must promise to cut the time that is left to this share.
const WORTH_IT: f64 = 0.75;
/// A checkpoint and a new engine take about this long, and a second more for so many bytes.
const MOVE_S: f64 = 1.0;
const MOVED_BYTES_PER_S: f64 = 1e8;
/// A worker whose speed is unknown is taken to be this much faster than the job's own.
const HOPE: f64 = 2.0;
const MOST_MOVES: usize = 5;

/// How a job is getting on, in the units of `Needs::work`.
#[derive(Debug, Clone, Copy)]
pub(in crate::run) struct Pace {
    pub done: f64,
    pub per_second: f64,
}

impl Running {
    fn work_left(&self) -> Option<f64> {
        Some(self.entry.job.needs.work - self.pace?.done)
    }

    fn seconds_left(&self) -> Option<f64> {
        Some(self.work_left()? / self.pace?.per_second)
    }
}

impl Schedule<'_> {
    /// Notes each running job's pace, and from them the workers' speeds.
    pub fn measure(&mut self, pace_of: impl Fn(usize) -> Option<Pace>) {
        self.running.iter_mut().for_each(|each| each.pace = pace_of(each.turn.job));
        for at in 0..self.running.len() {
            let Running { entry, turn, pace } = self.running[at];
            let Some((kind, pace)) = entry.kind.zip(pace) else { continue };
            match turn.place.gpu() {
                // A hall's seats keep in step.
                Some(gpu) => {
                    let whole = pace.per_second * self.seated(gpu).count() as f64;
                    self.kinds[kind].gpu_rates[gpu] = Some(whole);
                }
                None => {
                    let threads = turn.threads.min(self.kinds[kind].room.most_threads());
                    self.kinds[kind].thread_rate = Some(pace.per_second / threads as f64);
                }
            }
        }
    }

    /// A job to stop, since it would end much sooner elsewhere. One moves at a time.
    pub fn recall(&mut self) -> Option<usize> {
        if self.recalled.is_some() || !self.waiting.is_empty() {
            return None;
        }
        let movable =
            self.running.iter().filter(|each| each.turn.may_move && each.entry.moves < MOST_MOVES);
        let mut slowest = Vec::from_iter(movable.filter_map(|it| Some((it.seconds_left()?, it))));
        slowest.sort_by(|a, b| b.0.total_cmp(&a.0));
        self.recalled = slowest.into_iter().find_map(|(left_s, job)| {
            let move_s = MOVE_S + job.entry.job.needs.memory_bytes as f64 / MOVED_BYTES_PER_S;
            let gpus = (0..self.machine.gpus.len()).filter_map(|gpu| self.offer_of_gpu(job, gpu));
            let offers = gpus.chain(self.offer_of_cores(job));
            let (seconds, turn) = offers.min_by(|a, b| a.0.total_cmp(&b.0))?;
            (seconds + move_s < WORTH_IT * left_s).then_some(turn)
        });
        self.recalled.map(|turn| turn.job)
    }

    /// The next turn of a job that has stopped, if it was recalled.
    pub fn move_on(&mut self, job: usize) -> Option<Turn> {
        let turn = self.recalled.take_if(|turn| turn.job == job)?;
        let running = self.running.iter_mut().find(|each| each.turn.job == job)?;
        running.entry.moves += 1;
        (running.turn, running.pace) = (turn, None);
        Some(turn)
    }

    /// The seconds until the job and its new neighbours would all have ended.
    fn offer_of_gpu(&self, job: &Running, gpu: usize) -> Option<(f64, Turn)> {
        let kind = job.entry.kind.filter(|_| job.turn.place.gpu() != Some(gpu))?;
        let alike = self.running.iter().filter(|each| each.entry.kind == Some(kind)).count();
        let hall = self.hall_on(gpu).or_else(|| self.new_hall(gpu, kind, alike))?;
        let neighbours = self.seated(gpu).count();
        if hall.kind != kind || neighbours == hall.seats {
            return None;
        }
        let work_left = |each: &Running| each.work_left().unwrap_or(each.entry.job.needs.work);
        let work: f64 = self.seated(gpu).chain([job]).map(work_left).sum();
        let hoped = job.pace.filter(|_| neighbours == 0).map(|pace| HOPE * pace.per_second);
        let rate = self.kinds[kind].gpu_rates[gpu].or(hoped)?;
        Some((work / rate, self.seat(&job.entry, gpu, hall)))
    }

    fn offer_of_cores(&self, job: &Running) -> Option<(f64, Turn)> {
        let kind = job.entry.kind.filter(|&kind| self.cores_help(kind))?;
        let gpu = job.turn.place.gpu();
        let own_threads = if gpu.is_some() { 0 } else { job.turn.threads };
        let fair_share = self.machine.cores.div_ceil(self.running.len());
        let threads = (own_threads + self.free_cores(0)).min(fair_share);
        let more_bytes = job.entry.job.needs.memory_bytes - job.entry.job.bytes_at(job.turn.place);
        if threads <= own_threads || more_bytes > self.free_memory() {
            return None;
        }
        // A GPU that has one network to itself is likely the faster.
        let is_crowded = gpu.is_some_and(|gpu| self.seated(gpu).count() > 1);
        let hoped = job.pace.filter(|_| is_crowded).map(|pace| HOPE * pace.per_second);
        let useful_threads = threads.min(self.kinds[kind].room.most_threads());
        let rate =
            self.kinds[kind].thread_rate.map(|rate| rate * useful_threads as f64).or(hoped)?;
        Some((job.work_left()? / rate, self.turn(&job.entry, Place::SpareCores, threads)))
    }
}
