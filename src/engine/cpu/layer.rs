//! The granular layer: granule and Golgi cells, cut into tasks that threads can share.

use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Mutex, MutexGuard, PoisonError};

use fearless_simd::dispatch;

use super::crew::Crew;
use super::golgi::{GROUP_CELLS, Group};
use super::granule::{Scratch, Tile};
use super::vector::{InstructionSet, MOST_LANES};
use crate::circuit::Population::{self, Golgi, Granule};
use crate::circuit::{Constants, Links, Network};
use crate::engine::batch::{EVEN, Pass};

/// What granule and Golgi cells tell each other. The crew's stages order every access.
#[derive(Debug)]
pub(super) struct Mail {
    /// Each cluster's spikes in the last pass: the even step's in the lower half.
    pub granule_counts: Vec<AtomicU32>,
    /// Each cluster's Golgi spikes that are still to act, by the side of the step they act in.
    pub inhibition: [Vec<AtomicU32>; 2],
    axons: Links,
}

impl Mail {
    pub fn post_golgi_spike(&self, side: usize, golgi: usize) {
        for &cluster in self.axons.of(golgi) {
            self.inhibition[1 - side][cluster as usize].fetch_add(1, Relaxed);
        }
    }

    #[inline(always)]
    pub fn take_inhibition(&self, side: usize, cluster: usize) -> i32 {
        let posted = &self.inhibition[side][cluster];
        let spikes = posted.load(Relaxed);
        posted.store(0, Relaxed);
        spikes as i32
    }
}

/// The spikes that one thread found, for each step of a batch.
#[derive(Debug, Default)]
pub(super) struct Log {
    pub granule: Vec<Vec<u32>>,
    pub golgi: Vec<Vec<u32>>,
    /// Whether every tile that it inspected had only finite voltages.
    pub is_sound: bool,
}

impl Log {
    pub fn restart(&mut self, steps: usize) {
        self.is_sound = true;
        for lists in [&mut self.granule, &mut self.golgi] {
            lists.resize_with(steps.max(lists.len()), Vec::new);
            lists[..steps].iter_mut().for_each(Vec::clear);
        }
    }
}

/// Only one thread ever asks for a task's cells, so the lock is free. Alone in its cache lines, it
/// stays with that thread.
#[repr(align(128))]
#[derive(Debug)]
pub(super) struct Task<T>(Mutex<T>);

impl<T> Task<T> {
    pub fn lock(&self) -> MutexGuard<'_, T> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

#[derive(Debug)]
pub(super) struct Layer {
    instructions: InstructionSet,
    pub tiles: Vec<Task<Tile>>,
    pub groups: Vec<Task<Group>>,
    pub mail: Mail,
}

impl Layer {
    pub fn at_rest(network: &Network, instructions: InstructionSet) -> Self {
        let Network { shape, wiring, constants } = network;
        let clusters = shape.clusters();
        let tile = |first| Tile::at_rest(first, shape, instructions.lanes(), constants.of(Granule));
        let group = |first| {
            Group::at_rest(first..clusters.min(first + GROUP_CELLS), wiring, constants.of(Golgi))
        };
        let zeros =
            || (0..clusters.next_multiple_of(MOST_LANES)).map(|_| AtomicU32::new(0)).collect();
        Self {
            instructions,
            tiles: (0..clusters).step_by(MOST_LANES).map(tile).map(Mutex::new).map(Task).collect(),
            groups: (0..clusters)
                .step_by(GROUP_CELLS)
                .map(group)
                .map(Mutex::new)
                .map(Task)
                .collect(),
            mail: Mail {
                granule_counts: zeros(),
                inhibition: [zeros(), zeros()],
                axons: wiring.axons.clone(),
            },
        }
    }

    /// The Golgi cells go before, between and after the granule cells' passes.
    pub fn crew(&self, threads: usize, passes: &[Pass]) -> Crew {
        Crew::new(threads, 2 * passes.len() + 1, [self.groups.len(), self.tiles.len()])
    }

    /// With `inspect`, each tile is checked after its last pass, while its thread has it in cache.
    pub fn work(
        &self,
        crew: &Crew,
        thread: usize,
        constants: &Constants,
        passes: &[Pass],
        inspect: bool,
        log: &mut Log,
    ) {
        let mut scratch = Scratch::default();
        crew.join(thread, |stage, task| {
            let (taken, ahead) = passes.split_at(stage / 2);
            if stage % 2 == 0 {
                self.step_golgi(task, constants, taken.last(), ahead.first(), log);
            } else {
                let (mut tile, granule) = (self.tiles[task].lock(), constants.of(Granule));
                dispatch!(self.instructions.0, simd => {
                    tile.advance(simd, granule, &ahead[0], &self.mail, &mut scratch, log);
                });
                if inspect && ahead.len() == 1 {
                    log.is_sound &= self.non_finite_in(&tile).is_none();
                }
            }
        });
    }

    fn step_golgi(
        &self,
        task: usize,
        constants: &Constants,
        taken: Option<&Pass>,
        next: Option<&Pass>,
        log: &mut Log,
    ) {
        let (mut group, golgi) = (self.groups[task].lock(), constants.of(Golgi));
        dispatch!(self.instructions.0, simd => {
            if let Some(pass) = taken {
                group.finish(simd, golgi, pass, &self.mail, log);
            }
            if let Some(pass) = next {
                group.fire(simd, golgi, pass, EVEN, &self.mail, log);
            }
        });
    }

    fn non_finite_in(&self, tile: &Tile) -> Option<usize> {
        dispatch!(self.instructions.0, simd => tile.first_non_finite(simd))
    }

    pub fn first_non_finite(&self, tiles_are_sound: bool) -> Option<(Population, usize)> {
        let in_group = |group: &Task<Group>| {
            let group = group.lock();
            Some((Golgi, group.first + group.cells.first_non_finite()?))
        };
        let suspects = if tiles_are_sound { &[] } else { &self.tiles[..] };
        let granule = suspects.iter().find_map(|tile| self.non_finite_in(&tile.lock()));
        granule.map(|cell| (Granule, cell)).or_else(|| self.groups.iter().find_map(in_group))
    }
}
