//! The spiking network of Yamazaki & Nagao (2012): its parameters, wiring and input, in the form
//! that both engines share. Units: ms, mV, pF, nS, pA.

mod constants;
mod drive;
mod parameters;
mod population;
mod shape;
mod wiring;

pub(crate) use constants::{CellType, Constants, weights_at_size};
#[cfg(test)]
pub(crate) use drive::Thresholds;
pub(crate) use drive::{Drive, Noise, PairNoise};
#[cfg(test)]
pub(crate) use parameters::{Cell, Kinetics};
pub(crate) use parameters::{Parameters, PerProjection};
pub(crate) use population::Population;
pub(crate) use shape::Shape;
pub(crate) use wiring::{Links, Wiring};

/// A drawn network, ready for an engine.
#[derive(Debug, Clone)]
pub(crate) struct Network {
    pub shape: Shape,
    pub wiring: Wiring,
    pub constants: Constants,
}

impl Network {
    pub fn new(parameters: &Parameters) -> Self {
        Self {
            shape: parameters.shape(),
            wiring: Wiring::draw(parameters),
            constants: Constants::new(parameters, &[]),
        }
    }
}
