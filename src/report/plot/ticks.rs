//! Round values along a scale, with their labels.

use std::ops::Range;

use plotters::coord::ranged1d::{KeyPointHint, NoDefaultFormatting, Ranged, ValueFormatter};

use super::pen::{SMALL, width_of};
use super::scale::{Direction, Scale};

/// An axis as plotters sees it: shares from 0 to 1, some of them labelled.
#[derive(Debug, Clone, Default)]
pub(super) struct Ticks {
    pub labelled: Vec<(f64, String)>,
    /// Where a log axis has its fainter grid lines.
    minor: Vec<f64>,
}

impl Ticks {
    /// As many as fit along `length` pixels.
    pub fn along(scale: &Scale, direction: Direction, length: f64) -> Self {
        let spacing = if direction == Direction::Across { 62.0 } else { 34.0 };
        let mut most = (length / spacing).clamp(4.0, 10.0);
        loop {
            let ticks = Self::at_most(scale, most);
            let crowded = ticks.labelled.array_windows().any(|[(a, left), (b, right)]| {
                let needed = (width_of(left, SMALL) + width_of(right, SMALL)) / 2.0 + 8.0;
                direction == Direction::Across && (a - b).abs() * length < needed
            });
            if !crowded || most < 2.0 {
                return ticks;
            }
            most *= 0.75;
        }
    }

    /// Every `step`-th of the names, which stand at 0, 1, 2, ...
    pub fn named(scale: &Scale, names: &[String], step: usize) -> Self {
        let placed = names.iter().zip(0..).map(|(name, n)| (f64::from(n), name.clone()));
        Self::placed(scale, placed.step_by(step), &[])
    }

    fn at_most(scale: &Scale, most: f64) -> Self {
        let (low, high) = (scale.from.min(scale.to), scale.from.max(scale.to));
        if !scale.log {
            return Self::placed(scale, linear(low, high, most, scale.whole), &[]);
        }
        if high - low < 0.8 {
            return Self::placed(
                scale,
                linear(10_f64.powf(low), 10_f64.powf(high), most, false),
                &[],
            );
        }
        let (first, last) = (low.floor() as i32, high.ceil() as i32);
        let multiples = |factors: &[f64], step: i32| -> Vec<f64> {
            let powers = (first..=last).filter(|power| power % step == 0);
            powers.flat_map(|power| factors.iter().map(move |f| f * 10_f64.powi(power))).collect()
        };
        let decades = high - low;
        let values = match most / decades {
            3.0.. => multiples(&[1.0, 2.0, 5.0], 1),
            _ if decades < 2.0 => multiples(&[1.0, 3.0], 1),
            _ => multiples(&[1.0], (decades / most).ceil() as i32),
        };
        let plain = low > -4.0 && high < 5.0;
        let labelled = values.into_iter().map(|value| {
            let decimals = (-(value.log10() + 1e-9).floor()).max(0.0) as usize;
            (value, if plain { fixed(value, decimals) } else { scientific(value, 0) })
        });
        let factors = [2.0, 3.0, 4.0, 5.0, 6.0, 7.0, 8.0, 9.0];
        Self::placed(scale, labelled, &multiples(if decades < 5.0 { &factors } else { &[] }, 1))
    }

    fn placed(
        scale: &Scale,
        labelled: impl IntoIterator<Item = (f64, String)>,
        minor: &[f64],
    ) -> Self {
        let share = |value| {
            let share = scale.share(value);
            (-1e-6..=1.0 + 1e-6).contains(&share).then_some(share.clamp(0.0, 1.0))
        };
        let labelled = labelled.into_iter().filter_map(|(v, label)| Some((share(v)?, label)));
        Self {
            labelled: labelled.collect(),
            minor: minor.iter().copied().filter_map(share).collect(),
        }
    }

    pub fn widest(&self) -> f64 {
        self.labelled.iter().map(|(_, label)| width_of(label, SMALL)).fold(0.0, f64::max)
    }
}

/// Multiples of 1, 2 or 5 times a power of ten that split the range into at most `most` parts.
fn linear(low: f64, high: f64, most: f64, whole: bool) -> Vec<(f64, String)> {
    let least = ((high - low) / most).max(if whole { 1.0 } else { 0.0 });
    let power = 10_f64.powf(least.log10().floor());
    let steps = [1.0, 2.0, 5.0, 10.0].map(|factor| factor * power);
    let multiples =
        |step: f64| (low / step - 1e-6).ceil() as i64..=(high / step + 1e-6).floor() as i64;
    let mut choice = steps.iter().position(|step| *step >= 0.999 * least).unwrap_or(3);
    // One tick alone gives no scale.
    if choice > 0 && multiples(steps[choice]).take(2).count() < 2 {
        choice -= 1;
    }
    let step = steps[choice];
    let last_digit = (step.log10() + 1e-9).floor();
    let first_digit = low.abs().max(high.abs()).log10().floor();
    let label = |value: f64| {
        if (-3.0..6.0).contains(&first_digit) {
            fixed(value, (-last_digit).max(0.0) as usize)
        } else {
            scientific(value, (first_digit - last_digit).max(0.0) as usize)
        }
    };
    multiples(step).take(50).map(|n| n as f64 * step).map(|v| (v, label(v))).collect()
}

fn fixed(value: f64, decimals: usize) -> String {
    format!("{value:.decimals$}").replace('-', "−")
}

/// Such as 2.5×10⁶.
fn scientific(value: f64, decimals: usize) -> String {
    let text = format!("{value:.decimals$e}");
    let Some((digits, power)) = text.split_once('e').filter(|_| value != 0.0) else {
        return "0".into();
    };
    let raised = |sign: char| sign.to_digit(10).and_then(|d| "⁰¹²³⁴⁵⁶⁷⁸⁹".chars().nth(d as usize));
    let power: String = power.chars().map(|sign| raised(sign).unwrap_or('⁻')).collect();
    match digits.trim_end_matches('0').trim_end_matches('.') {
        "1" => format!("10{power}"),
        digits => format!("{}×10{power}", digits.replace('-', "−")),
    }
}

impl Ranged for Ticks {
    type FormatOption = NoDefaultFormatting;
    type ValueType = f64;

    fn map(&self, share: &f64, (from, to): (i32, i32)) -> i32 {
        from + (share.clamp(0.0, 1.0) * f64::from(to - from)).round() as i32
    }

    fn key_points<Hint: KeyPointHint>(&self, hint: Hint) -> Vec<f64> {
        if hint.weight().allow_light_points() {
            self.minor.clone()
        } else {
            self.labelled.iter().map(|(share, _)| *share).collect()
        }
    }

    fn range(&self) -> Range<f64> {
        0.0..1.0
    }
}

impl ValueFormatter<f64> for Ticks {
    fn format_ext(&self, share: &f64) -> String {
        let tick = self.labelled.iter().find(|(at, _)| at == share);
        tick.map(|(_, label)| label.clone()).unwrap_or_default()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn labels(from: f64, to: f64, log: bool, whole: bool) -> String {
        let ticks = Ticks::along(&Scale { from, to, log, whole }, Direction::Across, 400.0);
        Vec::from_iter(ticks.labelled.into_iter().map(|(_, label)| label)).join(" ")
    }

    #[test]
    fn linear_ticks_are_round() {
        assert_eq!(labels(-0.21, 0.3, false, false), "−0.2 −0.1 0.0 0.1 0.2 0.3");
        assert_eq!(labels(1.0, 3.0, false, true), "1 2 3");
        assert_eq!(labels(0.0, 2e7, false, true), "0 5×10⁶ 10⁷ 1.5×10⁷ 2×10⁷");
        assert_eq!(labels(0.0, 5e-7, false, false).split(' ').nth(2), Some("2×10⁻⁷"));
    }

    #[test]
    fn log_ticks_suit_the_number_of_decades() {
        assert_eq!(labels(-1.0, 1.0, true, false), "0.1 0.2 0.5 1 2 5 10");
        assert_eq!(labels(-2.0, 2.0, true, false), "0.01 0.1 1 10 100");
        assert_eq!(labels(0.0, 8.0, true, false), "10⁰ 10² 10⁴ 10⁶ 10⁸");
        assert_eq!(labels(0.0, 0.5, true, false), "1.0 1.5 2.0 2.5 3.0");
    }
}
