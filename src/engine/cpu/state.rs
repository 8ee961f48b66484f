//! Between the CPU engine's layout and the fields of the saved state.

use std::ops::Range;
use std::sync::atomic::Ordering::Relaxed;

use super::CpuEngine;
use super::layer::Layer;
use super::rule::{AHP, AMPA, CellRule, NMDA, VOLTAGE};
use super::vector::MOST_LANES;
use crate::engine::Field;

fn granule_part(field: Field) -> usize {
    match field {
        Field::GranuleAmpa => AMPA,
        Field::GranuleNmda => NMDA,
        Field::GranuleAhp => AHP,
        _ => VOLTAGE,
    }
}

impl<R: CellRule> CpuEngine<R> {
    /// Of the next step's Golgi spikes in the mail.
    fn shift(&self) -> u64 {
        16 * (self.step % 2)
    }

    fn tiles_of(&self, cells: &Range<usize>) -> Range<usize> {
        let size = MOST_LANES * self.shape.cells_per_cluster;
        cells.start / size..cells.end.div_ceil(size)
    }

    pub(super) fn save_piece(&self, field: Field, piece: Range<usize>) -> Vec<u32> {
        let Layer { tiles, groups, mail, .. } = &self.layer;
        let mut words = Vec::with_capacity(piece.len());
        match field {
            Field::ClusterInhibition => {
                let arriving = mail.inhibition.chunks(MOST_LANES);
                for (tile, arriving) in tiles.iter().zip(arriving) {
                    let tile = tile.lock();
                    let [fast, slow] = &tile.inhibition;
                    for lane in 0..tile.clusters {
                        words.extend([
                            fast[lane],
                            slow[lane],
                            arriving[lane].load(Relaxed) >> self.shift(),
                        ]);
                    }
                }
            }
            Field::Golgi => groups.iter().for_each(|group| group.lock().cells.save(&mut words)),
            Field::Output => {
                self.follower.output.cells.iter().for_each(|cells| cells.save(&mut words))
            }
            Field::GranuleSpikes | Field::Pairs(_) => {
                for book in &self.books {
                    words.extend(book.lock().tallies(field, &piece).map(|tally| *tally));
                }
            }
            _ => {
                for tile in &tiles[self.tiles_of(&piece)] {
                    tile.lock().save(granule_part(field), &piece, &mut words);
                }
            }
        }
        words
    }

    pub(super) fn restore_piece(&mut self, field: Field, first: usize, words: &[u32]) {
        let Layer { tiles, groups, mail, .. } = &self.layer;
        let (values, piece) = (&mut words.iter().copied(), first..first + words.len());
        match field {
            Field::ClusterInhibition => {
                for (cluster, &[fast, slow, arriving]) in words.as_chunks().0.iter().enumerate() {
                    let (mut tile, lane) =
                        (tiles[cluster / MOST_LANES].lock(), cluster % MOST_LANES);
                    (tile.inhibition[0][lane], tile.inhibition[1][lane]) = (fast, slow);
                    mail.inhibition[cluster].store(arriving << self.shift(), Relaxed);
                }
            }
            Field::Golgi => groups.iter().for_each(|group| group.lock().cells.restore(values)),
            Field::Output => {
                self.follower.output.cells.iter_mut().for_each(|cells| cells.restore(values))
            }
            Field::GranuleSpikes | Field::Pairs(_) => {
                for book in &self.books {
                    let mut book = book.lock();
                    book.tallies(field, &piece).zip(&mut *values).for_each(|(to, from)| *to = from);
                }
            }
            _ => {
                for tile in &tiles[self.tiles_of(&piece)] {
                    tile.lock().restore(granule_part(field), &piece, values);
                }
            }
        }
    }

    pub(super) fn remembered_spikes(&self) -> Vec<Vec<u32>> {
        let mut recent = vec![Vec::new(); self.window.remembered_steps()];
        for book in &self.books {
            for (step, cell) in book.lock().spikes() {
                if let Some(place) = recent.len().checked_sub((self.step - step) as usize) {
                    recent[place].push(cell);
                }
            }
        }
        recent.iter_mut().for_each(|cells| cells.sort_unstable());
        recent
    }

    pub(super) fn remember(&mut self, recent: &[Vec<u32>]) {
        let kept = recent.len().min(self.window.remembered_steps()).min(self.step as usize);
        for book in &self.books {
            let mut book = book.lock();
            book.forget_before(u64::MAX);
            let own = book.cells.clone();
            for (step, cells) in (self.step - kept as u64..).zip(&recent[recent.len() - kept..]) {
                let below = |end: usize| cells.partition_point(|&cell| (cell as usize) < end);
                book.open_page(step..step + 1, |page| {
                    for &cell in &cells[below(own.start)..below(own.end)] {
                        page.push(0, cell as usize - own.start);
                    }
                });
            }
        }
    }
}
