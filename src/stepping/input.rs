//! What the caller hands to a network, and its checks.

use crate::error::{Error, Result};

const LONGEST_CALL_MS: usize = 60_000;
/// A call's spikes are held in memory: about 300 MB of them at the published rates.
const MOST_CELL_STEPS: u64 = 10_000_000_000;
/// A fibre spikes at most once in a step.
const HIGHEST_RATE_HZ: f64 = 1000.0;

/// A firing rate in Hz. A number turns into a constant, and a slice, an array or a vector into
/// [`EachMs`](Self::EachMs).
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Rate<'a> {
    /// The same throughout a call, and for every channel or zone.
    Constant(f64),
    /// One value for each ms of a call, and the same for every channel or zone.
    EachMs(&'a [f64]),
    /// One value for each channel, or for each zone, throughout a call.
    EachInput(&'a [f64]),
    /// For one ms after another, a value for each channel, or for each zone.
    EachMsAndInput(&'a [f64]),
}

impl From<f64> for Rate<'_> {
    fn from(rate_hz: f64) -> Self {
        Self::Constant(rate_hz)
    }
}

impl<'a, T: AsRef<[f64]> + ?Sized> From<&'a T> for Rate<'a> {
    fn from(rates_hz: &'a T) -> Self {
        Self::EachMs(rates_hz.as_ref())
    }
}

impl Rate<'_> {
    /// Of one of so many channels or zones.
    pub(super) fn at(self, time: usize, input: usize, inputs: usize) -> f64 {
        match self {
            Self::Constant(rate_hz) => rate_hz,
            Self::EachMs(rates_hz) => rates_hz[time],
            Self::EachInput(rates_hz) => rates_hz[input],
            Self::EachMsAndInput(rates_hz) => rates_hz[time * inputs + input],
        }
    }

    /// `input` is the word for one of the `inputs`.
    pub(super) fn check(self, name: &str, ms: usize, input: &str, inputs: usize) -> Result<()> {
        let list = |rates_hz, length, each: &str| {
            check_list(name, rates_hz, length, each, HIGHEST_RATE_HZ)
        };
        match self {
            Self::Constant(rate_hz) => check_value(|| name.into(), rate_hz, HIGHEST_RATE_HZ),
            Self::EachMs(rates_hz) => list(rates_hz, ms, "ms"),
            Self::EachInput(rates_hz) => list(rates_hz, inputs, input),
            Self::EachMsAndInput(rates_hz) if rates_hz.len() != ms * inputs => {
                list(rates_hz, ms * inputs, &format!("ms and {input}"))
            }
            Self::EachMsAndInput(rates_hz) => (0..rates_hz.len()).try_for_each(|at| {
                let place = || format!("{name}[{}, {}]", at / inputs, at % inputs);
                check_value(place, rates_hz[at], HIGHEST_RATE_HZ)
            }),
        }
    }
}

pub(super) fn check_duration(ms: usize, granule_cells: usize) -> Result<()> {
    let most = (MOST_CELL_STEPS / granule_cells as u64).clamp(1, LONGEST_CALL_MS as u64);
    if ms as u64 <= most {
        return Ok(());
    }
    Err(Error::BadInput(format!(
        "ms: this network advances at most {most} ms in one call; make several calls"
    )))
}

/// Wants `length` values from 0 to `most`, one for `each`.
pub(super) fn check_list<T: Copy + Into<f64>>(
    name: &str,
    values: &[T],
    length: usize,
    each: &str,
    most: f64,
) -> Result<()> {
    if values.len() != length {
        return Err(Error::BadInput(format!(
            "{name}: its length is {}; give {length}, one value for each {each}",
            values.len()
        )));
    }
    let mut indexed = values.iter().enumerate();
    indexed.try_for_each(|(at, &value)| check_value(|| format!("{name}[{at}]"), value.into(), most))
}

fn check_value(name: impl FnOnce() -> String, value: f64, most: f64) -> Result<()> {
    if (0.0..=most).contains(&value) {
        return Ok(());
    }
    let problem = format!("{value:?} is not allowed; give a number from 0 to {most}");
    Err(Error::BadInput(format!("{}: {problem}", name())))
}
