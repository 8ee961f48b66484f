//! The spiking network of Yamazaki & Nagao (2012): its parameters, wiring and input, in the form
//! that both engines share. Units: ms, mV, pF, nS, pA.

mod arithmetic;
mod channels;
mod constants;
mod drive;
pub(crate) mod float;
pub(crate) mod integer;
mod names;
mod noise;
mod parameters;
mod population;
mod shape;
pub(crate) mod weights;
mod wiring;

use crate::error::BadKey;
pub(crate) use arithmetic::{Arithmetic, ArithmeticChoice, CellTypes, Codec, Quantity};
#[cfg(test)]
pub(crate) use channels::{Channel, Zone};
pub(crate) use channels::{Deal, Mix};
pub(crate) use constants::{Constants, Lesion, weights_at_size};
pub(crate) use drive::{Drive, Drives, ZoneDrive};
pub(crate) use names::check_names;
pub(crate) use noise::{Keys, Noise, SILENCE, Thresholds, ZoneThresholds, split_mix};
#[cfg(test)]
pub(crate) use parameters::{Cell, Kinetics};
pub(crate) use parameters::{Parameters, PerProjection};
pub(crate) use population::Population;
pub(crate) use shape::Shape;
pub(crate) use wiring::{Links, Wiring};

/// Which granule spikes make a pair with an olive spike at t: those from t − lag − window to
/// t − lag − 1.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Window {
    pub window_ms: usize,
    pub lag_ms: usize,
}

impl Window {
    pub const PUBLISHED: Self = Self { window_ms: 50, lag_ms: 0 };

    /// How many steps' granule spikes an engine remembers. A run that starts from this one with a
    /// longer window has them all.
    pub fn remembered_steps(self) -> usize {
        self.window_ms + self.lag_ms + 1
    }
}

/// A drawn network, ready for an engine.
#[derive(Debug, Clone)]
pub(crate) struct Network {
    pub shape: Shape,
    pub wiring: Wiring,
    pub deal: Deal,
    pub constants: Constants,
    pub arithmetic: Arithmetic,
    pub window: Window,
}

impl Network {
    /// No drive may have more than `stimulus_fibres`.
    pub fn new(
        parameters: &Parameters,
        arithmetic: Arithmetic,
        window: Window,
        stimulus_fibres: usize,
    ) -> Self {
        Self {
            shape: parameters.shape(),
            wiring: Wiring::draw(parameters),
            deal: Deal::draw(parameters, stimulus_fibres),
            constants: Constants::intact(parameters),
            arithmetic,
            window,
        }
    }

    /// With the published window, for checks and benchmarks. Integers fit the OKR's rates.
    pub fn on_its_own(parameters: &Parameters) -> Result<Self, BadKey> {
        let demand = integer::Demand { input: 0.15, ..Default::default() };
        let arithmetic = match parameters.arithmetic {
            ArithmeticChoice::Float => Arithmetic::Float,
            _ => Arithmetic::Integer(Box::new(integer::Scales::fit(parameters, &[demand])?)),
        };
        Ok(Self::new(parameters, arithmetic, Window::PUBLISHED, parameters.wiring.granule_fibres))
    }
}
