//! The random links between Golgi cells and granule clusters.

use rand_mt::Mt;

use super::Parameters;
use super::parameters::Field;

/// A list of clusters for each Golgi cell. A cluster that is listed twice counts twice.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Links {
    /// Golgi cell g owns `clusters[starts[g]..starts[g + 1]]`.
    pub starts: Vec<u32>,
    pub clusters: Vec<u32>,
}

impl Links {
    pub fn of(&self, golgi: usize) -> &[u32] {
        &self.clusters[self.starts[golgi] as usize..self.starts[golgi + 1] as usize]
    }
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Wiring {
    /// The clusters that each Golgi cell inhibits.
    pub axons: Links,
    /// The clusters that excite each Golgi cell.
    pub dendrites: Links,
}

impl Wiring {
    /// The generator and the order of draws are the authors', so seed 23 gives their network.
    pub fn draw(parameters: &Parameters) -> Self {
        let mut random = Mt::new(parameters.wiring_seed);
        // Glomerulus (x, y) is a corner of the four clusters (x−1..x, y−1..y).
        let corners = [(0, 0), (0, -1), (-1, 0), (-1, -1)];
        let rules = &parameters.wiring;
        let axons = draw_links(&mut random, parameters.grid, &rules.golgi_axon, &corners);
        let dendrites = draw_links(&mut random, parameters.grid, &rules.golgi_dendrite, &[(0, 0)]);
        Self { axons, dendrites }
    }
}

/// Each site that is drawn links to the clusters at `offsets` from it.
fn draw_links(random: &mut Mt, grid: [usize; 2], field: &Field, offsets: &[(i64, i64)]) -> Links {
    let [rows, columns] = grid.map(|size| size as i64);
    let reach = field.reach as i64;
    let cluster = |x: i64, y: i64| (x.rem_euclid(rows) * columns + y.rem_euclid(columns)) as u32;
    let mut links = Links { starts: vec![0], clusters: Vec::new() };
    for golgi in 0..rows * columns {
        for dx in -reach..=reach {
            for dy in -reach..=reach {
                if f64::from(random.next_u32()) / 2_f64.powi(32) < field.probability {
                    let (x, y) = (golgi / columns + dx, golgi % columns + dy);
                    links.clusters.extend(offsets.iter().map(|(ox, oy)| cluster(x + ox, y + oy)));
                }
            }
        }
        links.starts.push(links.clusters.len() as u32);
    }
    links
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn seed_23_is_the_network_of_the_paper() {
        let wiring = Wiring::draw(&Parameters::default());
        assert_eq!(wiring.axons.clusters.len(), 8236);
        assert_eq!(wiring.dendrites.clusters.len(), 2433);
        assert_eq!(wiring.dendrites.of(0)[..3], [963, 994, 34]);
    }
}
