//! The two ways of holding and stepping a cell, and all that the engines need to know of them.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::integer::{self, Frame, Scales};
use super::{Constants, Population, float};

/// How the cells are computed.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub(crate) enum ArithmeticChoice {
    /// Integers if the scenario fits them, and otherwise floats, with a line that says why.
    Auto,
    /// The same spikes on every device. A scenario that does not fit is refused.
    Integer,
    /// Slower, and each GPU rounds in its own way. The default of a file with `"format": 1`.
    Float,
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Arithmetic {
    Float,
    Integer(Box<Scales>),
}

/// By `Population as usize`.
#[derive(Debug, Clone, PartialEq)]
pub(crate) enum CellTypes {
    Float(Box<[float::CellType; 6]>),
    Integer(Box<[integer::CellType; 6]>),
}

/// One number of a cell's state.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Quantity {
    Voltage,
    Ahp,
    Trace(usize),
}

impl Quantity {
    pub const ALL: [Self; 6] =
        [Self::Voltage, Self::Ahp, Self::Trace(0), Self::Trace(1), Self::Trace(2), Self::Trace(3)];
}

/// Between a quantity as the equations have it and the word in which an engine holds it.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(crate) enum Codec {
    Float,
    Fixed { unit: f64, least: f64, most: f64 },
    Count,
}

impl Arithmetic {
    pub fn name(&self) -> &'static str {
        match self {
            Self::Float => "float",
            Self::Integer(_) => "integer",
        }
    }

    pub fn is_integer(&self) -> bool {
        *self != Self::Float
    }

    /// How many times a granule cell's step is doubled; floats take it whole.
    pub fn granule_doublings(&self) -> u32 {
        match self {
            Self::Float => 0,
            Self::Integer(scales) => scales.granule_doublings(),
        }
    }

    /// The most mossy spikes that a granule cell may get in a step, on average.
    pub fn most_input(&self) -> f64 {
        match self {
            Self::Float => f64::INFINITY,
            Self::Integer(scales) => scales.most_input,
        }
    }

    /// Integers must have been fitted to these constants.
    pub fn cell_types(&self, constants: &Constants) -> CellTypes {
        match self {
            Self::Float => {
                let cell_type = |each| float::CellType::new(constants.of(each));
                CellTypes::Float(Box::new(Population::ALL.map(cell_type)))
            }
            Self::Integer(scales) => {
                let cell_type = |each| scales.cell_type(each, constants.of(each));
                CellTypes::Integer(Box::new(Population::ALL.map(cell_type)))
            }
        }
    }

    /// Of steps `2 * pair` and `2 * pair + 1`.
    pub fn frame(&self, pair: u64) -> Frame {
        match self {
            Self::Float => Frame::default(),
            Self::Integer(scales) => scales.frame(pair),
        }
    }

    /// After how many pairs the frames repeat.
    pub fn frame_pairs(&self) -> u64 {
        match self {
            Self::Float => 1,
            Self::Integer(scales) => scales.frame_steps / 2,
        }
    }

    /// For the state from which `step` starts.
    pub fn codec(&self, population: Population, quantity: Quantity, step: u64) -> Codec {
        match self {
            Self::Float => Codec::Float,
            Self::Integer(scales) => scales.codec(population, quantity, step),
        }
    }
}

impl CellTypes {
    pub fn bytes(&self) -> &[u8] {
        match self {
            Self::Float(types) => bytemuck::bytes_of(&**types),
            Self::Integer(types) => bytemuck::bytes_of(&**types),
        }
    }
}

impl Codec {
    pub fn decode(self, word: u32) -> f64 {
        match self {
            Self::Float => f32::from_bits(word).into(),
            Self::Fixed { unit, .. } => f64::from(word as i32) * unit,
            Self::Count => word.into(),
        }
    }

    pub fn encode(self, value: f64) -> u32 {
        match self {
            Self::Float => (value as f32).to_bits(),
            Self::Fixed { unit, least, most } => {
                (value / unit).round().clamp(least, most) as i32 as u32
            }
            Self::Count => value as u32,
        }
    }
}
