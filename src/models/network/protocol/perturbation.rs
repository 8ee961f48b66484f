//! What light does to the network within a part of each cycle.

use std::ops::Range;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::input::{HIGHEST_RATE_HZ, LONGEST_PERIOD_MS};
use crate::circuit::{Constants, Lesion, Parameters, Population, ZoneDrive};
use crate::error::BadKey;

pub(super) const MOST_PERTURBATIONS: usize = 16;

/// Give one of `silence`, `current_pa` and `rate_hz`.
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
pub(crate) struct Perturbation {
    target: Target,
    /// For `climbing_fibres`: the zone. By default all.
    zone: Option<String>,
    /// The first step within the cycle.
    #[serde(default)]
    #[schemars(range(max = LONGEST_PERIOD_MS))]
    from_ms: usize,
    /// The step after the last. By default the cycle's end.
    #[schemars(range(max = LONGEST_PERIOD_MS))]
    to_ms: Option<usize>,
    /// The target does not fire.
    #[serde(default)]
    silence: bool,
    /// For a population: a current into each cell, on top of its own.
    #[schemars(range(min = -1e6, max = 1e6))]
    current_pa: Option<f64>,
    /// For `climbing_fibres`: added to the rate of the olive's input. 1000 is a spike in each step.
    #[schemars(range(min = 0, max = 1000))]
    rate_hz: Option<f64>,
}

/// A population, in all zones, or the climbing fibres.
#[derive(Debug, Clone, Copy, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
enum Target {
    Granule,
    Golgi,
    Purkinje,
    Basket,
    Nucleus,
    Olive,
    ClimbingFibres,
}

/// A perturbation that has been checked.
#[derive(Debug, Clone)]
pub(crate) struct Light {
    pub times: Range<usize>,
    effect: Effect,
}

#[derive(Debug, Clone, Copy)]
enum Effect {
    Silence(Population),
    Current(Population, f64),
    /// In one zone or all. Without a rate they are silenced.
    Climbing(Option<usize>, Option<f64>),
}

/// The constants that hold from a step of the cycle until the next spell.
#[derive(Debug)]
pub(super) struct Spell {
    pub from: usize,
    pub lesion: Lesion,
    pub constants: Constants,
}

pub(super) fn lights(
    list: &[Perturbation],
    network: &Parameters,
    period: usize,
) -> Result<Vec<Light>, BadKey> {
    let check = |(place, each): (usize, &Perturbation)| {
        each.light(network, period).map_err(|fault| fault.under(&format!("perturb.{place}")))
    };
    list.iter().enumerate().map(check).collect()
}

impl Perturbation {
    fn light(&self, network: &Parameters, period: usize) -> Result<Light, BadKey> {
        let times = self.from_ms..self.to_ms.unwrap_or(period);
        if times.end > period {
            let problem = format!("the cycle ends at {period} ms; give at most that");
            return Err(BadKey::new("to_ms", problem));
        } else if times.is_empty() {
            let problem = format!("the perturbation ends at {} ms; start before that", times.end);
            return Err(BadKey::new("from_ms", problem));
        }
        let zone = self.zone.as_ref().map(|name| network.zone(name)).transpose();
        let zone = zone.map_err(|problem| BadKey::new("zone", problem))?;
        let population = Population::ALL.get(self.target as usize).copied();
        let effect = match (population, self.silence, self.current_pa, self.rate_hz) {
            (Some(_), ..) if zone.is_some() => {
                let problem = "a population is perturbed in all zones at once; leave this out, \
                               or target climbing_fibres";
                return Err(BadKey::new("zone", problem));
            }
            (Some(population), true, None, None) => Effect::Silence(population),
            (Some(population), false, Some(current), None) => Effect::Current(population, current),
            (None, silence, None, rate) if silence != rate.is_some() => {
                Effect::Climbing(zone, rate)
            }
            _ => {
                let drive = if population.is_some() { "current_pa" } else { "rate_hz" };
                let problem = format!("for this, give either \"silence\": true or {drive}");
                return Err(BadKey::new("target", problem));
            }
        };
        Ok(Light { times, effect })
    }
}

impl Light {
    pub(super) fn teaches(&self) -> bool {
        matches!(self.effect, Effect::Climbing(_, Some(rate_hz)) if rate_hz > 0.0)
    }

    pub fn word(&self) -> &'static str {
        match self.effect {
            Effect::Silence(_) | Effect::Climbing(_, None) => "silenced",
            Effect::Current(..) | Effect::Climbing(..) => "driven",
        }
    }

    pub(super) fn shine_on(&self, drive: &mut ZoneDrive, zone: usize, time: usize) {
        let Effect::Climbing(target, rate_hz) = self.effect else { return };
        if self.times.contains(&time) && target.is_none_or(|target| target == zone) {
            drive.is_olive_silenced |= rate_hz.is_none();
            let sum_hz = drive.olive_hz + rate_hz.unwrap_or(0.0);
            drive.olive_hz = sum_hz.clamp(0.0, HIGHEST_RATE_HZ);
        }
    }
}

/// Cuts the cycle wherever a population's light goes on or off. `lesion` holds throughout.
pub(super) fn spells(
    lights: &[Light],
    lesion: &Lesion,
    network: &Parameters,
    period: usize,
) -> Result<Vec<Spell>, BadKey> {
    let edges = lights.iter().flat_map(|light| [light.times.start, light.times.end]);
    let mut edges = Vec::from_iter(edges.chain([0]).filter(|&edge| edge < period));
    edges.sort_unstable();
    let spell = |from| {
        let mut lesion = lesion.clone();
        for light in lights.iter().filter(|light| light.times.contains(&from)) {
            match light.effect {
                Effect::Silence(population) => lesion.silenced.push(population),
                Effect::Current(population, pa) => lesion.currents_pa.push((population, pa)),
                Effect::Climbing(..) => {}
            }
        }
        let constants = Constants::new(network, &lesion);
        constants.check().map_err(|fault| BadKey::new("perturb", format!("this makes {fault}")))?;
        Ok(Spell { from, lesion, constants })
    };
    let mut spells = edges.into_iter().map(spell).collect::<Result<Vec<_>, BadKey>>()?;
    spells.dedup_by(|later, earlier| later.constants == earlier.constants);
    Ok(spells)
}
