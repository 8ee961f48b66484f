//! Peaks and dips of a signal in time.

use std::ops::Range;

/// Points of a drawn curve.
const DRAWN_POINTS: usize = 500;
/// A dip must fall this far below the start of its trace, and rise as far again.
const LEAST_DIP: f64 = 0.01;

/// Samples at equal steps from time 0.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Trace {
    pub step_s: f64,
    pub values: Vec<f64>,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Extreme {
    pub time_s: f64,
    pub value: f64,
}

/// A dip of a Purkinje cell's potential or rate.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Pause {
    pub time_s: f64,
    pub lowest: f64,
    /// At half its prominence.
    pub width_s: f64,
}

/// Every so many of a trial's steps are drawn.
pub(crate) fn drawing_stride(steps: usize) -> usize {
    steps.div_ceil(DRAWN_POINTS).max(1)
}

impl Trace {
    pub fn times_s(&self) -> impl Iterator<Item = f64> {
        (0..self.values.len()).map(|index| self.at(index).time_s)
    }

    pub fn thinned(&self) -> Self {
        let stride = drawing_stride(self.values.len() - 1);
        let values = self.values.iter().step_by(stride).copied().collect();
        Self { step_s: self.step_s * stride as f64, values }
    }

    pub fn highest(&self) -> Extreme {
        self.best(0..self.values.len(), f64::gt)
    }

    pub fn lowest(&self) -> Extreme {
        self.best(0..self.values.len(), f64::lt)
    }

    /// The top of each excursion above `level`.
    pub fn peaks_above(&self, level: f64) -> Vec<Extreme> {
        let mut peaks = Vec::new();
        let mut start = 0;
        for run in self.values.chunk_by(|a, b| (*a > level) == (*b > level)) {
            if run[0] > level {
                peaks.push(self.best(start..start + run.len(), f64::gt));
            }
            start += run.len();
        }
        peaks
    }

    /// The deepest dip whose bottom lies within these times.
    pub fn pause(&self, within_s: Range<f64>) -> Option<Pause> {
        let values = &self.values;
        let bottom = (1..values.len().saturating_sub(1))
            .filter(|&i| values[i] < values[i - 1] && values[i] <= values[i + 1])
            .filter(|&i| within_s.contains(&self.at(i).time_s))
            .min_by(|&a, &b| values[a].total_cmp(&values[b]))?;
        let Extreme { time_s, value: lowest } = self.at(bottom);
        let before: Vec<f64> = values[..=bottom].iter().rev().copied().collect();
        let sides = [&before[..], &values[bottom..]];
        let [left, right] = sides.map(|side| {
            side.iter().copied().take_while(|&value| value >= lowest).fold(lowest, f64::max)
        });
        let rim = left.min(right);
        (rim.min(values[0]) - lowest > LEAST_DIP).then(|| {
            let steps = sides.map(|side| steps_to_reach(side, rim.midpoint(lowest)));
            Pause { time_s, lowest, width_s: (steps[0] + steps[1]) * self.step_s }
        })
    }

    fn at(&self, index: usize) -> Extreme {
        Extreme { time_s: index as f64 * self.step_s, value: self.values[index] }
    }

    fn best(&self, indices: Range<usize>, beats: fn(&f64, &f64) -> bool) -> Extreme {
        let first = indices.start;
        let better = |best: usize, i: usize| beats(&self.values[i], &self.values[best]);
        self.at(indices.fold(first, |best, i| if better(best, i) { i } else { best }))
    }
}

/// `side` starts below `level` and reaches it.
fn steps_to_reach(side: &[f64], level: f64) -> f64 {
    let above = side.iter().position(|&value| value >= level).expect("the rim is above the level");
    above as f64 - (side[above] - level) / (side[above] - side[above - 1])
}

#[cfg(test)]
mod tests {
    use super::*;

    fn trace(values: &[f64]) -> Trace {
        Trace { step_s: 0.1, values: values.to_vec() }
    }

    #[test]
    fn a_second_dip_is_measured_from_the_ridge_between_the_two() {
        let two_dips = trace(&[0.0, -4.0, -8.0, -4.0, -2.0, -4.0, -6.0, -2.0, 0.0]);
        let early = two_dips.pause(0.0..1.0).unwrap();
        assert_eq!((early.time_s, early.lowest, early.width_s), (0.2, -8.0, 0.2));
        let late = two_dips.pause(0.3..1.0).unwrap();
        assert_eq!(late.lowest, -6.0);
        assert!((late.width_s - 0.15).abs() < 1e-12);
    }

    #[test]
    fn a_hollow_above_the_start_or_a_fall_without_recovery_is_no_pause() {
        assert_eq!(trace(&[0.0, 3.0, 1.0, 2.0, 0.0]).pause(0.0..1.0), None);
        assert_eq!(trace(&[0.0, -1.0, -2.0]).pause(0.0..1.0), None);
    }

    #[test]
    fn each_excursion_has_one_peak() {
        let peaks = trace(&[0.0, 2.0, 1.5, 3.0, 0.0, 0.5, 0.0, 4.0]).peaks_above(1.0);
        assert_eq!(peaks.iter().map(|peak| peak.value).collect::<Vec<_>>(), [3.0, 4.0]);
    }
}
