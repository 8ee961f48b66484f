//! Eye-blink conditioning: a conditioned stimulus (CS) on the mossy fibres, and an unconditioned
//! one (US) on the olive's input.

use std::ops::Range;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::input::{BACKGROUND_HZ, Input};
use crate::error::BadKey;

const LONGEST_TRIAL_MS: usize = 60_000;
/// A CS this long that holds the US also holds the pause.
const LONG_CS_MS: usize = 1000;

#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
pub(crate) struct Eyeblink {
    /// Length of a trial.
    #[schemars(range(min = 1, max = LONGEST_TRIAL_MS))]
    period_ms: usize,
    /// When the CS starts.
    #[schemars(range(max = LONGEST_TRIAL_MS))]
    cs_onset_ms: usize,
    /// How long the CS lasts.
    #[schemars(range(min = 1, max = LONGEST_TRIAL_MS))]
    cs_duration_ms: usize,
    /// From the CS's onset to the US: more than `cs_duration_ms` leaves a trace interval, and less
    /// than 0 pairs backward. Trials take the values of a list in turn.
    isi_ms: Intervals,
    /// Whether there is a US. Extinction has `false`.
    us: bool,
    /// Every trial whose number is a multiple of this has no US. 0 leaves none out.
    #[schemars(range(max = 1_000_000))]
    cs_alone_every: u64,
    /// Mossy rate as the CS starts.
    #[schemars(range(min = 0, max = 1000))]
    burst_hz: f64,
    /// How long that burst lasts.
    #[schemars(range(max = LONGEST_TRIAL_MS))]
    burst_ms: usize,
    /// Mossy rate for the rest of the CS.
    #[schemars(range(min = 0, max = 1000))]
    cs_hz: f64,
    /// How many of a granule cell's fibres carry the CS, if it has that many.
    #[schemars(range(max = 8))]
    stimulus_fibres: usize,
    /// Rate of the other mossy fibres, and of all of them outside the CS.
    #[schemars(range(min = 0, max = 1000))]
    background_hz: f64,
    /// Rate of the olive's input apart from the US.
    #[schemars(range(min = 0, max = 1000))]
    climbing_hz: f64,
}

#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
#[serde(untagged)]
enum Intervals {
    One(#[schemars(range(min = -60_000, max = 60_000))] isize),
    Several(
        #[schemars(length(min = 1, max = 16), inner(range(min = -60_000, max = 60_000)))]
        Vec<isize>,
    ),
}

impl Default for Eyeblink {
    fn default() -> Self {
        Self {
            period_ms: 2000,
            cs_onset_ms: 500,
            cs_duration_ms: 1000,
            isi_ms: Intervals::One(500),
            us: true,
            cs_alone_every: 0,
            burst_hz: 200.0,
            burst_ms: 5,
            cs_hz: 30.0,
            stimulus_fibres: 4,
            background_hz: BACKGROUND_HZ,
            climbing_hz: 0.0,
        }
    }
}

impl Eyeblink {
    /// The steps of a trial in which the CS is on.
    pub fn cs(&self) -> Range<usize> {
        self.cs_onset_ms..self.cs_onset_ms + self.cs_duration_ms
    }

    /// Where the lowest Purkinje rate is sought: in the whole trial, unless a long CS holds the US.
    /// The end of such a CS makes a dip of its own, which is not learned.
    pub fn pause_window(&self) -> Range<usize> {
        let holds = |isi: &isize| (0..self.cs_duration_ms as isize).contains(isi);
        let is_long_delay = self.cs_duration_ms >= LONG_CS_MS && self.isis().iter().all(holds);
        if is_long_delay { self.cs() } else { 0..self.period_ms }
    }

    /// Empty if no trial has a US.
    pub fn isis(&self) -> &[isize] {
        match &self.isi_ms {
            _ if !self.us || self.cs_alone_every == 1 => &[],
            Intervals::One(isi) => std::slice::from_ref(isi),
            Intervals::Several(isis) => isis,
        }
    }

    /// The step of the US in a trial counted from 0. A CS-alone trial costs no ISI its turn.
    pub fn us_time(&self, trial: u64) -> Option<usize> {
        let alone_so_far = |trials: u64| trials.checked_div(self.cs_alone_every).unwrap_or(0);
        if alone_so_far(trial + 1) > alone_so_far(trial) {
            return None;
        }
        let turn = (trial - alone_so_far(trial)).checked_rem(self.isis().len() as u64)?;
        self.cs_onset_ms.checked_add_signed(self.isis()[turn as usize])
    }

    pub(super) fn input(&self) -> Result<Input, BadKey> {
        let (cs, period) = (self.cs(), self.period_ms);
        let cure = format!("the trial ends at {period} ms; shorten this or lengthen period_ms");
        if cs.end > period {
            let problem = format!("the CS would end at {} ms, but {cure}", cs.end);
            return Err(BadKey::new("cs_duration_ms", problem));
        }
        for &isi in self.isis() {
            let problem = match cs.start.checked_add_signed(isi) {
                Some(us) if us < period => continue,
                Some(us) => format!("the US would come at {us} ms, but {cure}"),
                None => format!(
                    "the US would come before the trial starts; raise cs_onset_ms to {} or more",
                    -isi
                ),
            };
            return Err(BadKey::new("isi_ms", problem));
        }
        let mut mossy_hz = vec![self.background_hz; period];
        mossy_hz[cs.clone()].fill(self.cs_hz);
        mossy_hz[cs.start..cs.end.min(cs.start + self.burst_ms)].fill(self.burst_hz);
        Ok(Input {
            mossy_hz,
            climbing_hz: vec![self.climbing_hz; period],
            stimulus_fibres: self.stimulus_fibres,
            background_hz: self.background_hz,
            eyeblink: Some(self.clone()),
            ..Input::default()
        })
    }
}
