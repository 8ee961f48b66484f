//! Spike trains as lazy streams, so that a long run need not hold them.

use std::iter;

use serde::{Deserialize, Serialize};

use super::kernel::MS_PER_S;
pub(super) use crate::input::spikes::Input;

/// A spike, or the spikes that a rate brings in one step of a grid.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(crate) struct Spike {
    pub time_ms: f64,
    /// How many spikes it counts for. Negative for firing below the tonic rate.
    pub size: f64,
}

impl Spike {
    pub fn at(time_ms: f64) -> Self {
        Self { time_ms, size: 1.0 }
    }
}

/// In time order.
pub(super) type Train<'a> = Box<dyn Iterator<Item = Spike> + 'a>;

pub(super) struct Inputs<'a> {
    pub vestibular: Train<'a>,
    pub purkinje: Train<'a>,
}

impl<'a> Inputs<'a> {
    pub fn of(vestibular: &'a [Spike], purkinje: &'a [Spike]) -> Self {
        let train = |spikes: &'a [Spike]| Box::new(spikes.iter().copied());
        Self { vestibular: train(vestibular), purkinje: train(purkinje) }
    }

    pub fn in_time_order(self) -> impl Iterator<Item = (Input, Spike)> + 'a {
        let (mut vestibular, mut purkinje) = (self.vestibular.peekable(), self.purkinje.peekable());
        iter::from_fn(move || {
            let next_ms = vestibular.peek().map_or(f64::INFINITY, |spike| spike.time_ms);
            match purkinje.next_if(|spike| spike.time_ms <= next_ms) {
                Some(spike) => Some((Input::Purkinje, spike)),
                None => vestibular.next().map(|spike| (Input::Vestibular, spike)),
            }
        })
    }
}

/// The step of a grid that a time falls in. 0.3 is in step 3 of 0.1, whatever the rounding.
pub(super) fn step_of(time_ms: f64, step_ms: f64) -> f64 {
    (time_ms / step_ms + 1e-6).floor()
}

/// A rate in Hz, sampled at the midpoint of each step from time 0.
pub(super) fn sampled<'a>(
    rate_hz: impl Fn(f64) -> f64 + 'a,
    duration_ms: f64,
    step_ms: f64,
) -> Train<'a> {
    let midpoints = (0_u64..).map(move |step| (step as f64 + 0.5) * step_ms);
    let spikes = midpoints
        .take_while(move |&time_ms| time_ms < duration_ms)
        .map(move |time_ms| Spike { time_ms, size: rate_hz(time_ms) * step_ms / MS_PER_S });
    Box::new(spikes.filter(|spike| spike.size != 0.0))
}

/// Each step's spikes as one, at its midpoint.
pub(super) fn binned(train: Train, step_ms: f64) -> Vec<Spike> {
    let mut bins: Vec<Spike> = Vec::new();
    for Spike { time_ms, size } in train {
        let time_ms = (step_of(time_ms, step_ms) + 0.5) * step_ms;
        match bins.last_mut() {
            Some(last) if last.time_ms == time_ms => last.size += size,
            _ => bins.push(Spike { time_ms, size }),
        }
    }
    bins
}
