//! The granular layer: granule and Golgi cells, cut into tasks that threads can share.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU32};

use fearless_simd::dispatch;
use fearless_simd::prelude::*;

use super::crew::{Crew, Task};
use super::dendrites::MARGIN;
use super::golgi::{GROUP_CELLS, Group};
use super::granule::Tile;
use super::rule::{CellRule, Scratch};
use super::vector::{InstructionSet, Integers, MOST_LANES, lanes};
use crate::circuit::Population::{self, Golgi, Granule};
use crate::circuit::{Links, Network};
use crate::engine::batch::{Batch, ODD, Pass};

/// What granule and Golgi cells tell each other. The crew's stages order every access.
#[derive(Debug)]
pub(super) struct Mail {
    /// After a `MARGIN`, each cluster's spikes in the last pass: the even step's in the lower half.
    pub granule_counts: Vec<AtomicU32>,
    /// Each cluster's Golgi spikes that are still to act: those for an even step in the lower half.
    pub inhibition: Vec<AtomicU32>,
    axons: Links,
}

impl Mail {
    pub fn post_golgi_spike(&self, side: usize, golgi: usize) {
        for &cluster in self.axons.of(golgi) {
            self.inhibition[cluster as usize].fetch_add(1 << (16 * (1 - side)), Relaxed);
        }
    }

    /// For a vector of clusters. Those for a step that the pass lacks stay.
    #[inline(always)]
    pub fn take_inhibition<S: Simd>(
        &self,
        simd: S,
        pass: &Pass,
        first_cluster: usize,
    ) -> Integers<S> {
        let posted = &self.inhibition[first_cluster..][..lanes(simd)];
        let spikes = Integers::<S>::from_fn(simd, |lane| posted[lane].load(Relaxed) as i32);
        // Left alone, the cache line can stay with both this thread and the Golgi cells'.
        if spikes.simd_ne(0).any_true() {
            let kept = if pass.offsets[ODD].is_some() { 0 } else { !0xFFFF };
            posted.iter().for_each(|posted| posted.store(posted.load(Relaxed) & kept, Relaxed));
        }
        spikes
    }
}

#[derive(Debug)]
pub(super) struct Layer<R> {
    instructions: InstructionSet,
    pub tiles: Vec<Task<Tile<R>>>,
    pub groups: Vec<Task<Group>>,
    pub mail: Mail,
    /// Whether the last batch inspected every tile, and found only finite voltages.
    tiles_are_sound: AtomicBool,
}

impl<R: CellRule> Layer<R> {
    pub fn at_rest(network: &Network, rules: &[R; 6], instructions: InstructionSet) -> Self {
        let (clusters, wiring) = (network.shape.clusters(), &network.wiring);
        let (granule, golgi) = (&rules[Granule as usize], &rules[Golgi as usize]);
        let tile = |first| Tile::at_rest(first, network, instructions.lanes(), granule);
        let group =
            |first| Group::at_rest(first..clusters.min(first + GROUP_CELLS), network, golgi);
        let zeros = |more| {
            (0..clusters.next_multiple_of(MOST_LANES) + more).map(|_| AtomicU32::new(0)).collect()
        };
        Self {
            instructions,
            tiles: (0..clusters).step_by(MOST_LANES).map(tile).map(Task::new).collect(),
            groups: (0..clusters).step_by(GROUP_CELLS).map(group).map(Task::new).collect(),
            mail: Mail {
                granule_counts: zeros(2 * MARGIN),
                inhibition: zeros(0),
                axons: wiring.axons.clone(),
            },
            tiles_are_sound: AtomicBool::new(false),
        }
    }

    /// The Golgi cells go before, between and after the granule cells' passes. With `inspect`,
    /// each tile is checked after its last pass, while its thread has it in cache.
    pub fn crew(&self, threads: usize, batch: &Batch, inspect: bool) -> Crew {
        self.tiles_are_sound.store(inspect && R::CAN_DIVERGE, Relaxed);
        Crew::new(threads, 2 * batch.passes.len() + 1, [self.groups.len(), self.tiles.len()])
    }

    pub fn work(&self, crew: &Crew, thread: usize, rules: &[R; 6], batch: &Batch) {
        let mut scratch = Scratch::default();
        let (granule, golgi) = (&rules[Granule as usize], &rules[Golgi as usize]);
        crew.join(thread, |stage, task| {
            let (taken, ahead) = batch.passes.split_at(stage / 2);
            if stage % 2 == 0 {
                let mut group = self.groups[task].lock();
                dispatch!(self.instructions.0, simd => {
                    group.advance(simd, golgi, taken.last(), ahead.first(), &self.mail, &mut scratch);
                });
                return;
            }
            let mut tile = self.tiles[task].lock();
            if taken.is_empty() {
                tile.spikes.clear();
            }
            dispatch!(self.instructions.0, simd => {
                tile.advance(simd, granule, batch, &ahead[0], &self.mail, &mut scratch);
            });
            if ahead.len() == 1
                && self.tiles_are_sound.load(Relaxed)
                && self.non_finite_in(&tile).is_some()
            {
                self.tiles_are_sound.store(false, Relaxed);
            }
        });
    }

    fn non_finite_in(&self, tile: &Tile<R>) -> Option<usize> {
        dispatch!(self.instructions.0, simd => tile.first_non_finite(simd))
    }

    /// Of floats.
    pub fn first_non_finite(&self) -> Option<(Population, usize)> {
        let in_group = |group: &Task<Group>| {
            let group = group.lock();
            Some((Golgi, group.spikes.first_cell + group.cells.first_non_finite()?))
        };
        let suspects = if self.tiles_are_sound.load(Relaxed) { &[] } else { &self.tiles[..] };
        let granule = suspects.iter().find_map(|tile| self.non_finite_in(&tile.lock()));
        granule.map(|cell| (Granule, cell)).or_else(|| self.groups.iter().find_map(in_group))
    }
}
