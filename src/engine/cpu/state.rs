//! Between the CPU engine's layout and the fields of the saved state.

use std::sync::atomic::Ordering::Relaxed;

use super::CpuEngine;
use super::granule::{AHP, AMPA, NMDA, VOLTAGE};
use super::layer::Layer;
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

impl CpuEngine {
    fn next_side(&self) -> usize {
        (self.step % 2) as usize
    }

    pub(super) fn save_field(&self, field: Field) -> Vec<f32> {
        let Layer { tiles, groups, mail, .. } = &self.layer;
        let mut floats = Vec::with_capacity(field.len(&self.shape));
        match field {
            Field::ClusterInhibition => {
                for (tile, arriving) in
                    tiles.iter().zip(mail.inhibition[self.next_side()].chunks(MOST_LANES))
                {
                    let tile = tile.lock();
                    let [fast, slow] = &tile.inhibition;
                    for lane in 0..tile.clusters {
                        floats.extend([
                            fast[lane],
                            slow[lane],
                            arriving[lane].load(Relaxed) as f32,
                        ]);
                    }
                }
            }
            Field::Golgi => groups.iter().for_each(|group| group.lock().cells.save(&mut floats)),
            Field::Output => {
                self.follower.output.cells.iter().for_each(|cells| cells.save(&mut floats))
            }
            _ => tiles.iter().for_each(|tile| tile.lock().save(granule_part(field), &mut floats)),
        }
        floats
    }

    pub(super) fn restore_field(&mut self, field: Field, floats: Vec<f32>) {
        let Layer { tiles, groups, mail, .. } = &self.layer;
        let values = &mut floats.iter().copied();
        match field {
            Field::ClusterInhibition => {
                for (cluster, &[fast, slow, arriving]) in floats.as_chunks().0.iter().enumerate() {
                    let (mut tile, lane) =
                        (tiles[cluster / MOST_LANES].lock(), cluster % MOST_LANES);
                    (tile.inhibition[0][lane], tile.inhibition[1][lane]) = (fast, slow);
                    mail.inhibition[self.next_side()][cluster].store(arriving as u32, Relaxed);
                    mail.inhibition[1 - self.next_side()][cluster].store(0, Relaxed);
                }
            }
            Field::Golgi => groups.iter().for_each(|group| group.lock().cells.restore(values)),
            Field::Output => {
                self.follower.output.cells.iter_mut().for_each(|cells| cells.restore(values))
            }
            _ => tiles.iter().for_each(|tile| tile.lock().restore(granule_part(field), values)),
        }
    }
}
