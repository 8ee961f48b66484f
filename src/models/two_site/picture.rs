//! A picture stored in the cortex's weights, to show what background firing does to a memory.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::parameters::Site;
use crate::error::BadKey;

const MOST_COLUMNS_DRAWN: usize = 50;

/// The two levels of the protocol `picture`. Half of the cortex's weights start at each.
#[derive(Debug, Clone, Copy, Serialize, Deserialize, JsonSchema)]
pub(super) struct Picture {
    /// The lower weight.
    dark_weight: f64,
    /// The higher weight.
    light_weight: f64,
}

impl Default for Picture {
    fn default() -> Self {
        Self { dark_weight: 10.0, light_weight: 30.0 }
    }
}

impl Picture {
    pub fn check(&self, cortex: &Site) -> Result<(), BadKey> {
        cortex.admit("picture.dark_weight", self.dark_weight)?;
        cortex.admit("picture.light_weight", self.light_weight)?;
        if self.dark_weight < self.light_weight {
            return Ok(());
        }
        let cure = format!("give more than picture.dark_weight, {}", self.dark_weight);
        Err(BadKey::new("picture.light_weight", cure))
    }

    /// Rings about the middle, row by row.
    pub fn weights(&self, cells: usize) -> Vec<f64> {
        let width = columns(cells);
        let brightness = |cell: usize| {
            let (x, y) = ((cell % width) as f64 + 0.5, (cell / width) as f64 + 0.5);
            let radius = (x / width as f64 - 0.5).hypot(y / width as f64 - 0.4);
            (22.0 * radius).cos()
        };
        let mut ranked: Vec<(f64, usize)> =
            (0..cells).map(|cell| (brightness(cell), cell)).collect();
        ranked.sort_by(|a, b| a.0.total_cmp(&b.0));
        let mut weights = vec![self.light_weight; cells];
        for &(_, cell) in &ranked[..cells / 2] {
            weights[cell] = self.dark_weight;
        }
        weights
    }
}

/// Five columns to four rows.
fn columns(cells: usize) -> usize {
    (1.25 * cells as f64).sqrt().ceil() as usize
}

/// The column, the row and the cell of each pixel to draw. A large picture is thinned evenly.
pub(super) fn pixels(cells: usize) -> impl Iterator<Item = (usize, usize, usize)> + Clone {
    let width = columns(cells);
    let stride = width.div_ceil(MOST_COLUMNS_DRAWN);
    let rows = (0..cells.div_ceil(width)).step_by(stride);
    rows.flat_map(move |y| (0..width).step_by(stride).map(move |x| (x, y, y * width + x)))
        .filter(move |&(_, _, cell)| cell < cells)
}

/// Pearson's r, unless either list is all one value.
pub(super) fn correlation(a: &[f64], b: &[f64]) -> Option<f64> {
    if [a, b].iter().any(|list| list.iter().all(|&value| value == list[0])) {
        return None;
    }
    let [mean_a, mean_b] = [a, b].map(|list| list.iter().sum::<f64>() / list.len() as f64);
    let (mut ab, mut aa, mut bb) = (0.0, 0.0, 0.0);
    for (a, b) in a.iter().zip(b).map(|(a, b)| (a - mean_a, b - mean_b)) {
        (ab, aa, bb) = (ab + a * b, aa + a * a, bb + b * b);
    }
    Some(ab / (aa * bb).sqrt())
}
