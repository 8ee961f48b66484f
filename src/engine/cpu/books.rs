//! The weights and tallies of the granule cells, kept by all threads, a row of the grid at a time.
//! Twin of `shaders/tally.wgsl`.
//!
//! A row takes a whole batch's spikes at once. Taken step by step, its weights would push the
//! cells out of the cache.

use std::collections::VecDeque;
use std::ops::Range;

use super::events::Events;
use crate::circuit::weights::{fixed_weight, measured_weight};
use crate::circuit::{Shape, Window};
use crate::engine::spikes::{Total, signature};
use crate::engine::{Field, Tallies};

#[derive(Debug, Clone, Copy)]
pub(super) struct OliveSpike {
    pub step: u64,
    pub zone: usize,
}

/// What a row's spikes of one batch come to.
#[derive(Debug, Clone, Default)]
pub(super) struct Report {
    pub totals: Vec<Total>,
    /// Step after step, the sum of the spikes' weights in each zone.
    pub weighted: Vec<u32>,
    pub watched: Events,
}

/// The spikes of one batch.
#[derive(Debug)]
struct Page {
    steps: Range<u64>,
    spikes: Events,
}

#[derive(Debug)]
pub(super) struct Book {
    pub cells: Range<usize>,
    zones: usize,
    weight_bits: u32,
    /// For each cell its spikes, and then the bits of its weight in each zone: one cache line
    /// serves a spike.
    accounts: Vec<u32>,
    /// Zone after zone.
    pairs: Vec<u32>,
    pages: VecDeque<Page>,
    /// The room of a page that has been forgotten.
    spare: Option<Events>,
    pub report: Report,
}

impl Book {
    pub fn new(shape: &Shape, row: usize) -> Self {
        let (size, zones) = (shape.cells_per_row(), shape.zones);
        let mut account = vec![1_f32.to_bits(); 1 + zones];
        account[0] = 0;
        Self {
            cells: row * size..(row + 1) * size,
            zones,
            weight_bits: shape.parallel_weight_bits(),
            accounts: account.repeat(size),
            pairs: vec![0; zones * size],
            pages: VecDeque::new(),
            spare: None,
            report: Report::default(),
        }
    }

    /// Starts a page. `fill` gives it the batch's spikes.
    pub fn open_page(&mut self, steps: Range<u64>, fill: impl FnOnce(&mut Events)) {
        let mut spikes = self.spare.take().unwrap_or_else(|| Events::from_cell(self.cells.start));
        spikes.clear();
        fill(&mut spikes);
        self.pages.push_back(Page { steps, spikes });
    }

    /// Makes the report of the last page. `watched` has a bit for each cell of the network, if any
    /// is watched.
    pub fn sum_up(&mut self, is_tallied: bool, watched: Option<&[u32]>) {
        let Some(Page { steps, spikes }) = self.pages.back() else { return };
        let Report { totals, weighted, watched: listed } = &mut self.report;
        let (steps, zones, bits) =
            ((steps.end - steps.start) as usize, self.zones, self.weight_bits);
        totals.clear();
        totals.resize(steps, Total::default());
        weighted.clear();
        weighted.resize(steps * zones, 0);
        *listed = Events::from_cell(self.cells.start);

        let (first_cell, accounts) = (self.cells.start, &mut self.accounts[..]);
        let mut sums = Sums { accounts, totals, weighted, bits, is_tallied };
        // The usual case gets a loop of its own.
        if zones == 1 {
            sums.take(spikes, 1)
        } else {
            sums.take(spikes, zones)
        }

        let Some(watched) = watched else { return };
        for (offset, place) in spikes.places() {
            let (weight, cell) =
                (f32::from_bits(accounts[place * (1 + zones) + 1]), first_cell + place);
            totals[offset].measured_weight += u64::from(measured_weight(weight));
            if watched[cell / 32] >> (cell % 32) & 1 == 1 {
                listed.push(offset, place);
            }
        }
    }

    /// Counts each cell's pairs with these spikes, which are sorted by zone.
    pub fn pair(&mut self, olive_spikes: &[OliveSpike], window: Window) {
        let mut pairs_at = Vec::new();
        for spikes in olive_spikes.chunk_by(|a, b| a.zone == b.zone) {
            let pairs = &mut self.pairs[spikes[0].zone * self.cells.len()..][..self.cells.len()];
            for Page { steps, spikes: granule } in &self.pages {
                let offset =
                    |step: u64| (step.clamp(steps.start, steps.end) - steps.start) as usize;
                pairs_at.clear();
                for spike in spikes {
                    let end = spike.step.saturating_sub(window.lag_ms as u64);
                    let paired = offset(end.saturating_sub(window.window_ms as u64))..offset(end);
                    if !paired.is_empty() {
                        pairs_at.resize(offset(steps.end), 0);
                        pairs_at[paired].iter_mut().for_each(|pairs| *pairs += 1);
                    }
                }
                if !pairs_at.is_empty() {
                    for (offset, place) in granule.places() {
                        pairs[place] = pairs[place].wrapping_add(pairs_at[offset]);
                    }
                }
            }
        }
    }

    pub fn forget_before(&mut self, step: u64) {
        while let Some(page) = self.pages.pop_front_if(|page| page.steps.end <= step) {
            self.spare = Some(page.spikes);
        }
    }

    /// Each remembered spike's step and cell.
    pub fn spikes(&self) -> impl Iterator<Item = (u64, u32)> {
        self.pages.iter().flat_map(|page| {
            page.spikes.cells().map(|(offset, cell)| (page.steps.start + offset as u64, cell))
        })
    }

    pub fn take_tallies(&mut self, spikes: &mut Vec<u32>, take: &mut dyn FnMut(Tallies)) {
        spikes.clear();
        let accounts = self.accounts.chunks_exact_mut(1 + self.zones);
        spikes.extend(accounts.map(|account| std::mem::take(&mut account[0])));
        take(Tallies { first_cell: self.cells.start, spikes, pairs: &self.pairs });
        self.pairs.fill(0);
    }

    /// From the weights of all cells.
    pub fn set_weights(&mut self, weights: Option<&[f32]>) {
        for zone in 0..self.zones {
            let accounts = self.accounts.chunks_exact_mut(1 + self.zones);
            let places = accounts.map(|account| &mut account[1 + zone]);
            match weights {
                None => places.for_each(|place| *place = 1_f32.to_bits()),
                Some(all) => {
                    let own = &all[zone * (all.len() / self.zones)..][self.cells.clone()];
                    places.zip(own).for_each(|(place, weight)| *place = weight.to_bits());
                }
            }
        }
    }

    /// One of the tallies, for those of `cells` that the row has.
    pub fn tallies(
        &mut self,
        field: Field,
        cells: &Range<usize>,
    ) -> impl Iterator<Item = &mut u32> {
        let within = |cell: usize| cell.clamp(self.cells.start, self.cells.end) - self.cells.start;
        let (first, count) = (within(cells.start), within(cells.end) - within(cells.start));
        let (words, stride) = match field {
            Field::Pairs(zone) => (&mut self.pairs[zone * self.cells.len()..], 1),
            _ => (&mut self.accounts[..], 1 + self.zones),
        };
        words[first * stride..].iter_mut().step_by(stride).take(count)
    }
}

struct Sums<'a> {
    accounts: &'a mut [u32],
    totals: &'a mut [Total],
    weighted: &'a mut [u32],
    bits: u32,
    is_tallied: bool,
}

impl Sums<'_> {
    #[inline(always)]
    fn take(&mut self, spikes: &Events, zones: usize) {
        let first_cell = spikes.first_cell;
        for (offset, place) in spikes.places() {
            let total = &mut self.totals[offset];
            total.count = total.count.wrapping_add(1);
            total.checksum = total.checksum.wrapping_add(signature((first_cell + place) as u32));
            let account = &mut self.accounts[place * (1 + zones)..][..1 + zones];
            account[0] = account[0].wrapping_add(self.is_tallied.into());
            for (sum, &weight) in
                self.weighted[offset * zones..][..zones].iter_mut().zip(&account[1..])
            {
                *sum = sum.wrapping_add(fixed_weight(f32::from_bits(weight), self.bits));
            }
        }
    }
}
