//! The bins of a cycle, and the sine that fits rates in them.

use std::f64::consts::TAU;
use std::iter::Sum;
use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::MeasureSettings;
use crate::models::network::protocol::Input;
use crate::numerics::Maths;

const MOST_BINS: usize = 8192;
/// A stimulus that swings by less than this has no phase to measure against.
const LEAST_INPUT_SWING_HZ: f64 = 1e-9;

/// A sinusoid, split by its phase against the stimulus.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Wave {
    pub in_phase: f64,
    /// A quarter of a period behind the stimulus.
    pub lagging: f64,
}

impl Wave {
    pub fn amplitude(self) -> f64 {
        self.amplitude_by(Maths::System)
    }

    pub fn amplitude_by(self, maths: Maths) -> f64 {
        maths.hypot(self.in_phase, self.lagging)
    }

    /// From −90 to 270, so that neither "in phase" nor "antiphase" lies on the seam.
    pub fn lag_deg(self) -> f64 {
        self.lag_deg_by(Maths::System)
    }

    fn lag_deg_by(self, maths: Maths) -> f64 {
        (maths.atan2(self.lagging, self.in_phase).to_degrees() + 90.0).rem_euclid(360.0) - 90.0
    }

    pub fn times(self, factor: f64) -> Self {
        Self { in_phase: factor * self.in_phase, lagging: factor * self.lagging }
    }

    pub fn plus(self, other: Self) -> Self {
        Self { in_phase: self.in_phase + other.in_phase, lagging: self.lagging + other.lagging }
    }

    pub fn mean(waves: &[Self]) -> Self {
        waves.iter().copied().sum::<Self>().times(1.0 / waves.len() as f64)
    }

    fn unit_at(angle: f64, maths: Maths) -> Self {
        Self { in_phase: maths.cos(angle), lagging: maths.sin(angle) }
    }
}

impl Sum for Wave {
    fn sum<I: Iterator<Item = Self>>(waves: I) -> Self {
        waves.fold(Self::default(), Self::plus)
    }
}

#[derive(Debug)]
pub(crate) struct Bins {
    /// Bin n holds the steps `edges[n]..edges[n + 1]`.
    edges: Vec<usize>,
    /// One for each frequency of the stimulus, strongest first. None if it is not modulated.
    pub fits: Vec<Fit>,
}

impl Bins {
    pub fn new(input: &Input, settings: &MeasureSettings) -> Self {
        let period = input.period();
        let mut bins = match &input.eyeblink {
            Some(eyeblink) => Self::around(eyeblink.cs(), settings.eyeblink_bin_ms, period),
            None => {
                let fastest = input.harmonics.iter().copied().max().unwrap_or(1);
                Self::even((settings.bins_per_cycle * fastest).min(MOST_BINS), period)
            }
        };
        let fits = input.harmonics.iter().map_while(|&harmonic| Fit::new(&bins, input, harmonic));
        bins.fits = fits.collect();
        bins
    }

    /// As even as whole steps allow, and none empty.
    pub fn even(count: usize, period: usize) -> Self {
        let count = count.min(period);
        Self { edges: (0..=count).map(|bin| bin * period / count).collect(), fits: Vec::new() }
    }

    /// Bins of `width` with an edge at each end of `span`. The last of a stretch takes what is over.
    fn around(span: Range<usize>, width: usize, period: usize) -> Self {
        let mut edges = Vec::new();
        for stretch in [0..span.start, span.clone(), span.end..period] {
            let count = (stretch.len() / width).max(1).min(stretch.len());
            edges.extend(stretch.step_by(width).take(count));
        }
        edges.push(period);
        Self { edges, fits: Vec::new() }
    }

    pub fn len(&self) -> usize {
        self.edges.len() - 1
    }

    /// The bin of a step of the cycle.
    pub fn of(&self, time: usize) -> usize {
        self.edges.partition_point(|&edge| edge <= time) - 1
    }

    pub fn steps(&self, bin: usize) -> Range<usize> {
        self.edges[bin]..self.edges[bin + 1]
    }

    pub fn centre_ms(&self, bin: usize) -> f64 {
        (self.edges[bin] + self.edges[bin + 1]) as f64 / 2.0
    }

    pub fn centres_ms(&self) -> impl Iterator<Item = f64> {
        (0..self.len()).map(|bin| self.centre_ms(bin))
    }

    /// Each bin's mean of a value given for every step.
    pub fn means(&self, values: &[f64]) -> Vec<f64> {
        let mean =
            |steps: Range<usize>| values[steps.clone()].iter().sum::<f64>() / steps.len() as f64;
        (0..self.len()).map(|bin| mean(self.steps(bin))).collect()
    }
}

/// The least-squares fit of mean + A·sin + B·cos to binned rates. It is linear in the rates, so
/// the fit of an average over cycles is the average of their fits.
#[derive(Debug)]
pub(crate) struct Fit {
    pub frequency_hz: f64,
    /// The angle at which the stimulus peaks.
    peak: f64,
    maths: Maths,
    /// What 1 Hz in each bin adds to the fit.
    pub(super) shares: Vec<Wave>,
}

impl Fit {
    fn new(bins: &Bins, input: &Input, harmonic: usize) -> Option<Self> {
        let frequency_hz = 1000.0 * harmonic as f64 / input.period() as f64;
        let mut fit = Self { frequency_hz, peak: 0.0, maths: input.maths, shares: Vec::new() };
        fit.solve(bins);
        let stimulus = fit.of(&bins.means(&input.mossy_hz));
        fit.peak = stimulus.lag_deg_by(input.maths).to_radians();
        fit.solve(bins);
        (bins.len() > 2 * harmonic && stimulus.amplitude() > LEAST_INPUT_SWING_HZ).then_some(fit)
    }

    /// Solves the normal equations, with the mean taken out of the two regressors.
    fn solve(&mut self, bins: &Bins) {
        let mut basis: Vec<Wave> = bins.centres_ms().map(|time| self.basis(time)).collect();
        let less_mean = Wave::mean(&basis).times(-1.0);
        basis.iter_mut().for_each(|wave| *wave = wave.plus(less_mean));
        let sum = |product: fn(&Wave) -> f64| basis.iter().map(product).sum::<f64>();
        let cc = sum(|wave| wave.in_phase * wave.in_phase);
        let ss = sum(|wave| wave.lagging * wave.lagging);
        let cs = sum(|wave| wave.in_phase * wave.lagging);
        let share = |&Wave { in_phase: c, lagging: s }: &Wave| {
            let wave = Wave { in_phase: ss * c - cs * s, lagging: cc * s - cs * c };
            wave.times(1.0 / (cc * ss - cs * cs))
        };
        self.shares = basis.iter().map(share).collect();
    }

    fn basis(&self, time_ms: f64) -> Wave {
        Wave::unit_at(TAU * self.frequency_hz * time_ms / 1000.0 - self.peak, self.maths)
    }

    pub fn of(&self, rates_hz: &[f64]) -> Wave {
        self.shares.iter().zip(rates_hz).map(|(share, &rate)| share.times(rate)).sum()
    }

    /// The value of a fitted wave, about its mean.
    pub fn value_at(&self, wave: Wave, time_ms: f64) -> f64 {
        let basis = self.basis(time_ms);
        wave.in_phase * basis.in_phase + wave.lagging * basis.lagging
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn sine(period: usize, amplitude: f64, lag_deg: f64) -> Vec<f64> {
        let angle = |time| TAU * time as f64 / period as f64 - lag_deg.to_radians();
        (0..period).map(|time| 50.0 - amplitude * angle(time).cos()).collect()
    }

    fn bins_of(mossy_hz: Vec<f64>) -> Bins {
        let mut input = Input::default();
        (input.mossy_hz, input.harmonics) = (mossy_hz, vec![1]);
        Bins::new(&input, &MeasureSettings::default())
    }

    #[test]
    fn the_fit_finds_amplitude_and_lag_at_any_period() {
        for (period, lag_deg) in [(2000, 0.0), (333, 180.0), (37, -60.0), (3, 100.0)] {
            let bins = bins_of(sine(period, 15.0, 0.0));
            let wave = bins.fits[0].of(&bins.means(&sine(period, 20.0, lag_deg)));
            assert!((wave.amplitude() - 20.0).abs() < 0.1, "{period}: {wave:?}");
            assert!((wave.lag_deg() - lag_deg).abs() < 0.1, "{period}: {wave:?}");
        }
    }

    #[test]
    fn a_flat_or_too_short_stimulus_has_no_fit() {
        for mossy_hz in [sine(2000, 0.0, 0.0), sine(2, 15.0, 0.0), sine(1, 15.0, 0.0)] {
            assert!(bins_of(mossy_hz).fits.is_empty());
        }
    }

    #[test]
    fn eyeblink_bins_start_with_the_cs_and_leave_no_sliver() {
        assert_eq!(Bins::around(30..151, 50, 151).edges, [0, 30, 80, 151]);
        assert_eq!(Bins::around(0..100, 50, 220).edges, [0, 50, 100, 150, 220]);
    }
}
