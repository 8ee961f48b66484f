//! How many cells there are, and which rows each Purkinje cell reads.

use super::Population;

/// Site (x, y) of the torus has index `x * columns + y`. Cluster c holds the granule cells from
/// `c * cells_per_cluster`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Shape {
    pub rows: usize,
    pub columns: usize,
    pub cells_per_cluster: usize,
    /// Mossy fibres of each granule cell.
    pub granule_fibres: usize,
    /// Mossy fibres of the nucleus cell.
    pub nucleus_fibres: usize,
    pub parallel_fibre_reach: usize,
    pub baskets_per_purkinje: usize,
    pub channels: usize,
    /// Purkinje, nucleus and olive cells and the nucleus's fibres are numbered zone after zone.
    pub zones: usize,
}

impl Shape {
    /// Also the number of Golgi cells.
    pub fn clusters(&self) -> usize {
        self.rows * self.columns
    }

    pub fn granule_cells(&self) -> usize {
        self.clusters() * self.cells_per_cluster
    }

    pub fn cells_per_row(&self) -> usize {
        self.columns * self.cells_per_cluster
    }

    /// Of one zone. Also the number of basket cells, which the zones share.
    pub fn purkinje_cells(&self) -> usize {
        self.rows / 2
    }

    pub fn cells(&self, population: Population) -> usize {
        match population {
            Population::Granule => self.granule_cells(),
            Population::Golgi => self.clusters(),
            Population::Purkinje => self.zones * self.purkinje_cells(),
            Population::Basket => self.purkinje_cells(),
            Population::Nucleus | Population::Olive => self.zones,
        }
    }

    /// The nuclei's fibres, of all zones.
    pub fn mossy_fibres(&self) -> usize {
        self.zones * self.nucleus_fibres
    }

    /// On a torus narrower than the dendrite, a row is still read once.
    pub fn rows_per_purkinje(&self) -> usize {
        (2 * self.parallel_fibre_reach + 1).min(self.rows)
    }

    /// The rows that Purkinje cell `cell` and basket cell `cell` read.
    pub fn rows_of_purkinje(&self, cell: usize) -> impl Iterator<Item = usize> + use<> {
        let rows = self.rows;
        let first = 2 * cell + rows - self.parallel_fibre_reach % rows;
        (first..first + self.rows_per_purkinje()).map(move |row| row % rows)
    }

    /// Fractional bits of a parallel-fibre weight: as many as let a whole row sum in 32 bits.
    pub fn parallel_weight_bits(&self) -> u32 {
        let row_bits = usize::BITS - self.cells_per_row().leading_zeros();
        (31 - row_bits).min(23)
    }
}
