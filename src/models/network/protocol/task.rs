//! Which stimulus each channel and zone gets in each kind of trial.

use std::collections::BTreeMap;
use std::ops::Range;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::input::Stimulus;
use super::layout::MOST_INPUT_MS;
use super::perturbation::{self, Light, MOST_PERTURBATIONS, Perturbation, Spell};
use super::{Input, Phase};
use crate::circuit::{Lesion, Parameters, check_names};
use crate::error::BadKey;
use crate::numerics::Maths;

pub(super) const MOST_KINDS: usize = 32;
/// The response of an eye-blink trial is taken over so many steps before the US is due.
pub(crate) const BEFORE_US_MS: usize = 100;

/// Stimuli by the name of a channel or zone.
pub(super) type Stimuli = BTreeMap<String, Stimulus>;

/// A kind of trial. Whatever it does not name is as the phase has it.
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
pub(crate) struct TrialKind {
    /// Goes into the names of its measures.
    name: String,
    /// As the phase's `channels`.
    #[serde(default)]
    channels: Stimuli,
    /// As the phase's `teaching`.
    #[serde(default)]
    teaching: Stimuli,
    /// `false` leaves out the US of `eyeblink` stimuli.
    #[serde(default = "yes")]
    us: bool,
    /// Besides the phase's own.
    #[serde(default)]
    #[schemars(length(max = MOST_PERTURBATIONS))]
    perturb: Vec<Perturbation>,
}

fn yes() -> bool {
    true
}

impl TrialKind {
    pub(super) fn unperturbed(&self) -> Self {
        Self { perturb: Vec::new(), ..self.clone() }
    }
}

/// How the kinds of trials follow each other.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub(crate) enum TrialOrder {
    /// As they are listed, round and round.
    InTurn,
    /// Each trial is drawn from the seed, and all kinds are equally likely.
    Random,
}

/// A phase's task, ready to run.
#[derive(Debug)]
pub(crate) struct Task {
    /// Those beside the phase's own stimulus.
    pub inputs: Vec<Input>,
    /// One without a name, if the phase lists none.
    pub kinds: Vec<Kind>,
    /// `None` is the background rate.
    pub(super) nucleus_channels: Vec<Option<usize>>,
    /// Whether the phase's own stimulus is the whole input of every channel and zone.
    pub is_plain: bool,
}

#[derive(Debug)]
pub(crate) struct Kind {
    pub name: String,
    /// For each channel and each zone, a place in `inputs`, or `None` for the phase's stimulus.
    pub(super) channels: Vec<Option<usize>>,
    pub(super) teaching: Vec<Option<usize>>,
    pub(super) has_us: bool,
    pub lights: Vec<Light>,
    pub(super) spells: Vec<Spell>,
}

struct Builder<'a> {
    network: &'a Parameters,
    period: usize,
    maths: Maths,
    inputs: Vec<Input>,
}

impl Task {
    /// `own` is the input of the phase's stimulus, and `lesion` holds throughout the phase.
    pub(super) fn new(
        phase: &Phase,
        own: &Input,
        lesion: &Lesion,
        network: &Parameters,
    ) -> Result<Self, BadKey> {
        check_names("trials", &Vec::from_iter(phase.trials.iter().map(|kind| &*kind.name)))?;
        let (shape, period) = (network.shape(), own.period());
        let mut builder = Builder { network, period, maths: own.maths, inputs: Vec::new() };
        let mut channels = vec![None; shape.channels];
        if let Some(turning) = &own.turning {
            for (channel, place) in channels.iter_mut().enumerate().skip(1) {
                let input = turning.keys.channel(channel, &shape, own.maths);
                *place = Some(builder.keep(input, "stimulus")?);
            }
        }
        let channels = builder.lay("channels", &phase.channels, Parameters::channel, channels)?;
        let teaching =
            builder.lay("teaching", &phase.teaching, Parameters::zone, vec![None; shape.zones])?;
        let lights = perturbation::lights(&phase.perturb, network, period)?;
        let spells = perturbation::spells(&lights, lesion, network, period)?;
        let common = Kind { name: String::new(), channels, teaching, has_us: true, lights, spells };

        let kind = |keys: &TrialKind| {
            let kind = builder.kind(keys, &common, lesion);
            kind.map_err(|fault| fault.under(&format!("trials.{}", keys.name)))
        };
        let kinds = phase.trials.iter().map(kind).collect::<Result<Vec<_>, _>>()?;
        let (inputs, nucleus_channels) = (builder.inputs, network.nucleus_channels());
        let is_plain = inputs.is_empty()
            && kinds.is_empty()
            && common.lights.is_empty()
            && own.turning.is_none()
            && nucleus_channels.iter().all(Option::is_some);
        let kinds = if kinds.is_empty() { vec![common] } else { kinds };
        Ok(Self { inputs, kinds, nucleus_channels, is_plain })
    }

    pub fn has_kinds(&self) -> bool {
        !self.kinds[0].name.is_empty()
    }

    /// The steps before the first US that any of its stimuli has, if there are some.
    pub fn before_us(&self, own: &Input) -> Option<Range<usize>> {
        let eyeblinks = [own].into_iter().chain(&self.inputs).filter_map(|i| i.eyeblink.as_ref());
        let us = eyeblinks.filter_map(|eyeblink| eyeblink.us_time(0)).next()?;
        (us > 0).then(|| us.saturating_sub(BEFORE_US_MS)..us)
    }
}

impl Builder<'_> {
    fn kind(&mut self, keys: &TrialKind, common: &Kind, lesion: &Lesion) -> Result<Kind, BadKey> {
        let own_lights = perturbation::lights(&keys.perturb, self.network, self.period)?;
        let lights = [&common.lights[..], &own_lights].concat();
        let (channels, teaching) = (common.channels.clone(), common.teaching.clone());
        Ok(Kind {
            name: keys.name.clone(),
            channels: self.lay("channels", &keys.channels, Parameters::channel, channels)?,
            teaching: self.lay("teaching", &keys.teaching, Parameters::zone, teaching)?,
            has_us: keys.us,
            spells: perturbation::spells(&lights, lesion, self.network, self.period)?,
            lights,
        })
    }

    /// Lays the stimuli at `key` over the `places` that hold so far.
    fn lay(
        &mut self,
        key: &str,
        stimuli: &Stimuli,
        find: fn(&Parameters, &str) -> Result<usize, String>,
        mut places: Vec<Option<usize>>,
    ) -> Result<Vec<Option<usize>>, BadKey> {
        for (name, stimulus) in stimuli {
            let key = format!("{key}.{name}");
            let number = find(self.network, name).map_err(|problem| BadKey::new(&key, problem))?;
            let input = self.input(stimulus).map_err(|fault| fault.under(&key))?;
            places[number] = Some(self.keep(input, &key)?);
        }
        Ok(places)
    }

    fn input(&self, stimulus: &Stimulus) -> Result<Input, BadKey> {
        if matches!(stimulus, Stimulus::Vor(_)) {
            return Err(BadKey::new("kind", "`vor` can only be the phase's own `stimulus`"));
        }
        let mut input = stimulus.input(&self.network.shape(), self.maths)?;
        if input.is_rest {
            for rates_hz in [&mut input.mossy_hz, &mut input.climbing_hz] {
                rates_hz.resize(self.period, rates_hz[0]);
            }
        } else if input.period() != self.period {
            let problem = format!(
                "this cycle takes {} ms, and that of the phase's stimulus {}; make them equal",
                input.period(),
                self.period
            );
            return Err(BadKey::new("period_ms", problem));
        }
        Ok(input)
    }

    fn keep(&mut self, input: Input, key: &str) -> Result<usize, BadKey> {
        if (self.inputs.len() + 2) * self.period > MOST_INPUT_MS {
            let problem = format!(
                "the periods of all stimuli may add up to at most {MOST_INPUT_MS} ms; shorten them"
            );
            return Err(BadKey::new(key, problem));
        }
        self.inputs.push(input);
        Ok(self.inputs.len() - 1)
    }
}
