//! Settles the unit of a file's times, from what the file and the scenario say.

use std::fmt::{self, Display};

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::text::{Column, Named, Table, TimeUnit};

#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
pub(crate) struct UnitKeys {
    /// Unit of the times, for a file that does not name it. With null they are taken as ms.
    pub time_unit: Option<TimeUnit>,
    /// For times that count samples or steps: how many make a second.
    #[schemars(range(min = 1e-6, max = 1e12))]
    pub sample_rate_hz: Option<f64>,
}

/// What the scenario says of one file's times.
pub(super) struct Stated {
    keys: UnitKeys,
    /// The keys serve several files, of which only some may count samples.
    is_common: bool,
    /// As messages name them.
    pub unit_key: String,
    pub rate_key: String,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Clock {
    Unit(TimeUnit),
    Multiple(f64, TimeUnit),
    SamplesAt {
        hz: f64,
    },
    /// Nobody has said, so ms.
    Presumed,
}

impl Stated {
    /// `prefix` leads to the keys. `common` are those that hold where the file has none of its own.
    pub fn new(prefix: &str, own: UnitKeys, common: Option<(&str, UnitKeys)>) -> Self {
        let key = |name| match common {
            Some((above, _)) => format!("`{prefix}{name}` (for both inputs, `{above}.{name}`)"),
            None => format!("`{prefix}{name}`"),
        };
        let inherited = common.map(|(_, keys)| keys).filter(|_| own == UnitKeys::default());
        Self {
            keys: inherited.unwrap_or(own),
            is_common: inherited.is_some(),
            unit_key: key("time_unit"),
            rate_key: key("sample_rate_hz"),
        }
    }

    pub fn is_silent(&self) -> bool {
        self.keys == UnitKeys::default()
    }

    pub fn settle(&self, in_file: Option<&Named>) -> Result<Clock, String> {
        let Self { unit_key, rate_key, .. } = self;
        let stated = match (self.keys.time_unit, self.keys.sample_rate_hz) {
            (Some(_), Some(_)) => {
                return Err("`time_unit` and `sample_rate_hz` are both set; remove one".into());
            }
            (unit, hz) => unit.map(Clock::Unit).or(hz.map(|hz| Clock::SamplesAt { hz })),
        };
        let in_file = match (in_file, stated) {
            (Some(&Named::Unit(unit)), _) => Clock::Unit(unit),
            (Some(&Named::Multiple(size, unit)), _) => Clock::Multiple(size, unit),
            (_, Some(stated)) => return Ok(stated),
            (None, None) => return Ok(Clock::Presumed),
            (Some(Named::Steps), None) => {
                return Err(format!(
                    "the times count steps or samples; set {rate_key} to how many make a second, \
                     such as 10000 for steps of 0.1 ms"
                ));
            }
            (Some(Named::Unknown(unit)), None) => {
                return Err(format!(
                    "the unit of time `{unit}` is not understood; set {unit_key} to ns, us, ms, s, \
                     min or h, or set {rate_key}"
                ));
            }
        };
        let gives_way = |stated| self.is_common && matches!(stated, Clock::SamplesAt { .. });
        match stated {
            Some(stated) if stated.to_ms(1e6) != in_file.to_ms(1e6) && !gives_way(stated) => {
                Err(format!(
                    "the file gives its times in {in_file} but the scenario says {stated}; correct \
                     one of them"
                ))
            }
            _ => Ok(in_file),
        }
    }

    /// A title counts only if neither the column's name nor the scenario speaks.
    pub fn settle_column(&self, table: &Table, column: &Column) -> Result<Clock, String> {
        let in_title = || table.title_unit.clone().filter(|_| self.is_silent());
        self.settle(Named::in_name(&column.name).or_else(in_title).as_ref())
    }
}

impl Clock {
    pub fn to_ms(self, time: f64) -> f64 {
        match self {
            Self::Unit(unit) => unit.to_ms(time),
            Self::Multiple(size, unit) => unit.to_ms(time * size),
            Self::SamplesAt { hz } => time * 1e3 / hz,
            Self::Presumed => time,
        }
    }
}

impl Display for Clock {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Unit(unit) => write!(out, "{}", unit.symbol()),
            Self::Multiple(size, unit) => write!(out, "units of {size} {}", unit.symbol()),
            Self::SamplesAt { hz } => write!(out, "samples at {hz} Hz"),
            Self::Presumed => write!(out, "ms (presumed: no unit is named)"),
        }
    }
}
