//! One cycle of a stage: its kind, and its input and constants at each step.

use std::ops::Range;

use super::input::HIGHEST_RATE_HZ;
use super::task::{Kind, TrialOrder};
use super::{Input, Plan, Stage};
use crate::circuit::{Constants, Drive, Drives, Shape, ZoneDrive, split_mix};
use crate::models::network::plasticity::LONGEST_TALLY_MS;

/// These bound the memory of a stretch's input.
const MOST_RATES: usize = 1_000_000;
const MOST_STEPS: usize = 5000;

#[derive(Clone, Copy)]
pub(crate) struct Trial<'a> {
    shape: &'a Shape,
    stage: &'a Stage,
    /// Its place in the task's kinds.
    pub kind: usize,
    /// The rounds of all kinds before it, by which a list of ISIs takes its turns.
    round: u64,
}

impl Plan {
    /// `number` counts the cycles of the stage from 0, through all its visits.
    pub fn trial(&self, seed: u64, index: usize, number: u64) -> Trial<'_> {
        let stage = &self.stages[index];
        let kinds = stage.task.kinds.len() as u64;
        let turn = match stage.phase.trial_order {
            TrialOrder::InTurn => number,
            TrialOrder::Random => split_mix(split_mix(!seed) ^ ((index as u64) << 32 | number)),
        };
        Trial { shape: &self.shape, stage, kind: (turn % kinds) as usize, round: number / kinds }
    }
}

impl Stage {
    fn input_at(&self, place: Option<usize>) -> &Input {
        place.map_or(&self.input, |place| &self.task.inputs[place])
    }

    /// What a kind of trial gives each channel.
    pub fn mossy_inputs<'a>(&'a self, kind: &'a Kind) -> impl Iterator<Item = &'a Input> {
        kind.channels.iter().map(|&place| self.input_at(place))
    }

    /// What it gives each zone.
    pub fn teaching_inputs<'a>(&'a self, kind: &'a Kind) -> impl Iterator<Item = &'a Input> {
        kind.teaching.iter().map(|&place| self.input_at(place))
    }

    /// Whether any trial of that kind gives the zone a US.
    pub fn has_us(&self, kind: &Kind, zone: usize) -> bool {
        let eyeblink = self.input_at(kind.teaching[zone]).eyeblink.as_ref();
        kind.has_us && eyeblink.is_some_and(|eyeblink| !eyeblink.isis().is_empty())
    }
}

impl<'a> Trial<'a> {
    pub fn of_kind(&self) -> &'a Kind {
        &self.stage.task.kinds[self.kind]
    }

    pub fn constants_at(&self, time: usize) -> &'a Constants {
        let spells = &self.of_kind().spells;
        &spells[spells.partition_point(|spell| spell.from <= time) - 1].constants
    }

    /// The times that the engine takes in one call: they have the same constants and the same
    /// weights, and their input depends on none of their spikes.
    pub fn stretch_from(&self, time: usize) -> Range<usize> {
        let input = &self.stage.input;
        let longest = MOST_RATES / (self.shape.channels + 3 * self.shape.zones);
        let longest = longest.min(MOST_STEPS);
        let longest = input.turning.as_ref().map_or(longest, |turning| turning.keys.delay_ms);
        let next_spell = self.of_kind().spells.iter().map(|spell| spell.from).find(|&at| at > time);
        let end = next_spell.unwrap_or(input.period()).min(time + longest);
        time..(time + 1).next_multiple_of(LONGEST_TALLY_MS).min(end)
    }

    /// When the CS of any channel is on.
    pub fn cs(&self) -> Option<Range<usize>> {
        let eyeblinks = self.stage.mossy_inputs(self.of_kind()).filter_map(|i| i.eyeblink.as_ref());
        eyeblinks.map(|each| each.cs()).reduce(|a, b| a.start.min(b.start)..a.end.max(b.end))
    }

    /// The step of each zone's US.
    pub fn us_times(&self) -> impl Iterator<Item = Option<usize>> {
        self.stage.teaching_inputs(self.of_kind()).map(|input| {
            input.eyeblink.as_ref().filter(|_| self.of_kind().has_us)?.us_time(self.round)
        })
    }

    /// `feedback` takes a time and a zone, and gives the rate of that olive's input if a closed
    /// loop takes the place of the teaching signal of the phase's stimulus.
    pub fn drives(
        &self,
        times: Range<usize>,
        feedback: impl Fn(usize, usize) -> Option<f64>,
    ) -> Drives {
        let Stage { input: own, task, .. } = self.stage;
        if task.is_plain {
            let drive = |time| {
                let open = own.drive(self.round, time);
                Drive { olive_hz: feedback(time, 0).unwrap_or(open.olive_hz), ..open }
            };
            return Drives::alike(self.shape, times.map(drive));
        }
        let (kind, us_times) = (self.of_kind(), Vec::from_iter(self.us_times()));
        let mut drives = Drives::new(self.shape);
        for time in times {
            let channel_hz = |at: usize| self.stage.input_at(kind.channels[at]).mossy_hz[time];
            let zone = |zone: usize| {
                let olive_hz = match kind.teaching[zone] {
                    _ if us_times[zone] == Some(time) => HIGHEST_RATE_HZ,
                    Some(place) => task.inputs[place].climbing_hz[time],
                    None => feedback(time, zone).unwrap_or(own.climbing_hz[time]),
                };
                let nucleus_hz = task.nucleus_channels[zone].map_or(own.background_hz, channel_hz);
                let mut drive = ZoneDrive { nucleus_hz, olive_hz, is_olive_silenced: false };
                kind.lights.iter().for_each(|light| light.shine_on(&mut drive, zone, time));
                drive
            };
            drives.push(own.stimulus_fibres, own.background_hz, channel_hz, zone);
        }
        drives
    }
}
