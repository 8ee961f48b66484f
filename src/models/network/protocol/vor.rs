//! The vestibulo-ocular reflex. Two zones' nuclei push and pull an eye, and the slip of the image
//! reaches their olives within the same movement.

use std::collections::VecDeque;
use std::f64::consts::TAU;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::input::{BACKGROUND_HZ, HIGHEST_RATE_HZ, Input, LONGEST_PERIOD_MS};
use crate::circuit::Shape;
use crate::error::BadKey;
use crate::numerics::Maths;

#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
pub(crate) struct Vor {
    /// T: the length of a cycle. Head velocity is −cos(2πt/T).
    #[schemars(range(min = 4, max = LONGEST_PERIOD_MS))]
    period_ms: usize,
    /// The eye's gain at which the image stands still. Below 0 it asks for a reversal.
    #[schemars(range(min = -100, max = 100))]
    pub target_gain: f64,
    /// How far that eye lags the head.
    #[schemars(range(min = -360, max = 360))]
    pub target_lag_deg: f64,
    /// In the dark no slip is seen.
    pub dark: bool,
    /// Channel m of M fires at this × (1 − cos(2πt/T − 2πm/M))/2.
    #[schemars(range(min = 0, max = 1000))]
    mossy_peak_hz: f64,
    /// Rate of the olives' inputs without slip. They stay from 0 to twice this.
    #[schemars(range(min = 0, max = HIGHEST_RATE_HZ / 2.0))]
    resting_hz: f64,
    /// What a slip of 1 adds for the first zone, and takes away for the second.
    #[schemars(range(min = 0, max = 1000))]
    slip_hz: f64,
    /// How long the slip takes to reach the olives. No batch of steps is longer.
    #[schemars(range(min = 1, max = 2000))]
    pub delay_ms: usize,
    /// Time constant with which the eye follows the nuclei.
    #[schemars(range(min = 0.001, max = 1e6))]
    eye_tau_ms: f64,
    /// The difference of the two nuclei's rates that moves the eye at a velocity of 1.
    #[schemars(range(min = 0.001, max = 1000))]
    eye_unit_hz: f64,
    /// How many of a granule cell's fibres carry a channel, if it has that many.
    #[schemars(range(max = 8))]
    stimulus_fibres: usize,
    /// Rate of a granule cell's other fibres.
    #[schemars(range(min = 0, max = 1000))]
    background_hz: f64,
}

impl Default for Vor {
    fn default() -> Self {
        Self {
            period_ms: 2000,
            target_gain: 1.66,
            target_lag_deg: 0.0,
            dark: false,
            mossy_peak_hz: 30.0,
            resting_hz: 2.0,
            slip_hz: 10.0,
            delay_ms: 100,
            eye_tau_ms: 20.0,
            eye_unit_hz: 42.0,
            stimulus_fibres: 1,
            background_hz: BACKGROUND_HZ,
        }
    }
}

/// One cycle of the head's turning, step by step.
#[derive(Debug)]
pub(crate) struct Turning {
    pub keys: Vor,
    /// The head's velocity, and the same a quarter of a period later.
    pub head: Vec<[f64; 2]>,
    /// The eye's velocity at which there is no slip.
    pub target: Vec<f64>,
    decay: f64,
}

impl Vor {
    pub(super) fn input(&self, shape: &Shape, maths: Maths) -> Result<Input, BadKey> {
        if shape.zones < 2 {
            let problem = "`vor` needs two zones, to push and pull the eye; list them in \
                           network.zones, or give \"extends\": \"vor\"";
            return Err(BadKey::new("kind", problem));
        }
        let head = self.velocity(0.0, maths).zip(self.velocity(TAU / 4.0, maths));
        let target = self.velocity(self.target_lag_deg.to_radians(), maths);
        let turning = Turning {
            keys: self.clone(),
            head: head.map(Into::into).collect(),
            target: target.map(|velocity| self.target_gain * velocity).collect(),
            decay: maths.exp(-1.0 / self.eye_tau_ms),
        };
        Ok(Input { turning: Some(turning), ..self.channel(0, shape, maths) })
    }

    pub(super) fn channel(&self, channel: usize, shape: &Shape, maths: Maths) -> Input {
        let level = self.velocity(TAU * channel as f64 / shape.channels as f64, maths);
        Input {
            mossy_hz: level.map(|level| self.mossy_peak_hz * (1.0 + level) / 2.0).collect(),
            climbing_hz: vec![self.resting_hz; self.period_ms],
            stimulus_fibres: self.stimulus_fibres,
            background_hz: self.background_hz,
            harmonics: vec![1],
            ..Input::default()
        }
    }

    fn velocity(&self, lag: f64, maths: Maths) -> impl Iterator<Item = f64> {
        let period = self.period_ms;
        (0..period).map(move |time| -maths.cos(TAU * time as f64 / period as f64 - lag))
    }
}

/// The eye, and the slip that is on its way to the olives.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Reflex {
    pub velocity: f64,
    /// Of the latest steps, the oldest first.
    slips: VecDeque<f64>,
}

impl Reflex {
    /// Takes in the nuclei that spiked in one more step.
    pub fn follow(&mut self, turning: &Turning, time: usize, nuclei: &[u32]) {
        let Turning { keys, target, decay, .. } = turning;
        let push = f64::from(nuclei.contains(&0)) - f64::from(nuclei.contains(&1));
        self.velocity = decay * self.velocity + (1.0 - decay) * 1000.0 * push / keys.eye_unit_hz;
        self.slips.push_back(if keys.dark { 0.0 } else { target[time] - self.velocity });
        while self.slips.len() > keys.delay_ms {
            self.slips.pop_front();
        }
    }

    /// The rate of a zone's teaching input so many steps after the next one, which must be fewer
    /// than the delay. `None` if the zone does not move the eye.
    pub fn teaching_hz(&self, keys: &Vor, ahead: usize, zone: usize) -> Option<f64> {
        let place = (self.slips.len() + ahead).checked_sub(keys.delay_ms);
        let slip = place.map_or(0.0, |place| self.slips[place]) * [1.0, -1.0].get(zone)?;
        Some((keys.resting_hz + keys.slip_hz * slip).clamp(0.0, 2.0 * keys.resting_hz))
    }
}
