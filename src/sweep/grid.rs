//! Every combination of the varied values and the seeds.

use std::collections::HashSet;
use std::fmt;

use serde::{Deserialize, Serialize};

use super::vary::{Setting, Varied};
use crate::error::{Error, Result};

const MOST_POINTS: usize = 10_000;

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Grid {
    pub vary: Vec<Varied>,
    pub seeds: Vec<u64>,
    /// Empty unless the sweep has grown. Then each point's place among all combinations, from 0.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub places: Vec<usize>,
}

/// A point's number, from 1: its row in `sweep.csv` and the name of its folder. The first key
/// changes slowest and the seed fastest, but points that are added come after those that were there.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct Point(pub usize);

impl fmt::Display for Point {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "{:04}", self.0)
    }
}

/// Refuses a sweep without points, or with more than the limit.
pub(super) fn check_size(vary: &[Varied], seeds: usize) -> Result<()> {
    let sizes = || vary.iter().map(|varied| varied.values.len()).chain([seeds]);
    if (1..=MOST_POINTS).contains(&sizes().fold(1, usize::saturating_mul)) {
        return Ok(());
    }
    let product: Vec<_> = sizes().map(|size| size.to_string()).collect();
    Err(Error::BadInput(format!(
        "a sweep has 1 to {MOST_POINTS} points, and --vary and --seeds make {}; split it into \
         several",
        product.join(" × ")
    )))
}

impl Grid {
    pub fn size(&self) -> usize {
        self.vary.iter().map(|varied| varied.values.len()).product::<usize>() * self.seeds.len()
    }

    pub fn points(&self) -> impl Iterator<Item = Point> + use<> {
        (1..=self.size()).map(Point)
    }

    pub fn place(&self, point: Point) -> usize {
        self.places.get(point.0 - 1).copied().unwrap_or(point.0 - 1)
    }

    /// Whether no place is missing or taken twice.
    pub fn is_whole(&self) -> bool {
        let mut places = self.places.clone();
        places.sort_unstable();
        places.is_empty() || places.into_iter().eq(0..self.size())
    }

    /// With the values and seeds of `asked`, and its own points under their numbers. Otherwise it
    /// says what `asked` lacks.
    pub fn grown_to(&self, asked: Self) -> Result<Self, &'static str> {
        if !self.vary.iter().map(|of| &of.key).eq(asked.vary.iter().map(|of| &of.key)) {
            return Err("it varies other keys");
        }
        let new_place = |point| {
            let mut place = 0;
            for ((_, setting), varied) in self.settings(point).zip(&asked.vary) {
                let position = varied.values.iter().position(|value| value == setting);
                place = place * varied.values.len() + position.ok_or("it varies other values")?;
            }
            let position = asked.seeds.iter().position(|&seed| seed == self.seed(point));
            Ok(place * asked.seeds.len() + position.ok_or("it has other seeds")?)
        };
        let mut places: Vec<usize> = self.points().map(new_place).collect::<Result<_, &str>>()?;
        let taken = HashSet::<usize>::from_iter(places.iter().copied());
        places.extend((0..asked.size()).filter(|place| !taken.contains(place)));
        Ok(if places.is_sorted() { asked } else { Self { places, ..asked } })
    }

    /// Which value of the key at `axis` the point has.
    pub fn position(&self, point: Point, axis: usize) -> usize {
        let faster: usize = self.vary[axis + 1..].iter().map(|later| later.values.len()).product();
        self.place(point) / (faster * self.seeds.len()) % self.vary[axis].values.len()
    }

    pub fn seed_position(&self, point: Point) -> usize {
        self.place(point) % self.seeds.len()
    }

    pub fn seed(&self, point: Point) -> u64 {
        self.seeds[self.seed_position(point)]
    }

    pub fn settings(&self, point: Point) -> impl Iterator<Item = (&str, &Setting)> {
        let keys = self.vary.iter().enumerate();
        keys.map(move |(axis, varied)| (&*varied.key, &varied.values[self.position(point, axis)]))
    }

    /// What `--set` needs to run the point alone.
    pub fn assignments(&self, point: Point) -> Vec<String> {
        let settings = self.settings(point).map(|(key, Setting(value))| format!("{key}={value}"));
        settings.chain([format!("seed={}", self.seed(point))]).collect()
    }

    pub fn describe(&self, point: Point) -> String {
        format!("point {point} ({})", self.assignments(point).join(", "))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_first_key_changes_slowest_and_the_seed_fastest() {
        let vary = ["a=1,2", "b=x,y,z"].map(|text| Varied::parse(text).unwrap()).into();
        let grid = Grid { vary, seeds: vec![7, 8], places: Vec::new() };
        let all: Vec<_> = grid.points().map(|point| grid.assignments(point).join(" ")).collect();
        assert_eq!(all.len(), 12);
        assert_eq!(all[..3], ["a=1 b=x seed=7", "a=1 b=x seed=8", "a=1 b=y seed=7"]);
        assert_eq!([&all[6], &all[11]], ["a=2 b=x seed=7", "a=2 b=z seed=8"]);
    }

    #[test]
    fn points_keep_their_numbers_as_the_grid_grows() {
        let grid = |values: &str, seeds: &[u64]| Grid {
            vary: ["a=1,2", values].map(|text| Varied::parse(text).unwrap()).into(),
            seeds: seeds.into(),
            places: Vec::new(),
        };
        let all = |grid: &Grid| Vec::from_iter(grid.points().map(|point| grid.assignments(point)));
        let mut stored = grid("b=y", &[1]);
        for asked in [grid("b=y", &[1, 2]), grid("b=x,y,z", &[1, 2]), grid("b=z,y,x", &[3, 2, 1])] {
            let grown = stored.grown_to(asked.clone()).unwrap();
            assert!(grown.is_whole() && all(&grown).starts_with(&all(&stored)));
            assert_eq!(HashSet::<Vec<_>>::from_iter(all(&grown)), HashSet::from_iter(all(&asked)));
            stored = grown;
        }
        assert_eq!(stored.grown_to(grid("b=x,y", &[1, 2, 3])), Err("it varies other values"));
        assert_eq!(stored.grown_to(grid("b=x,y,z", &[1, 2])), Err("it has other seeds"));
    }

    #[test]
    fn a_product_that_overflows_is_refused() {
        let vary = vec![Varied::parse("a=1,2").unwrap(); 64];
        assert!(check_size(&vary, 1).is_err());
        assert!(check_size(&vary[..1], MOST_POINTS / 2).is_ok());
        assert!(check_size(&vary[..1], MOST_POINTS / 2 + 1).is_err());
    }
}
