//! Works out again the rates that drove a run.
//!
//! In a closed loop the olive's input follows from the nucleus's spikes in the cycles before, and
//! in the phase's control. The recording therefore gives it back exactly.

use std::iter::Peekable;

use super::{Cycle, Recorded, Timeline, Visit};
use crate::circuit::{Drive, Population};
use crate::error::Result;
use crate::models::network::measures::{LEAST_MODULATION_HZ, Wave};
use crate::models::network::protocol::Eye;
use crate::storage::spike_reader::{SpikeReader, Spikes};

/// The nucleus's recording, read once from its start to its end.
struct Nucleus<'a> {
    recorded: Recorded,
    spikes: Peekable<Spikes<'a>>,
}

impl Timeline<'_> {
    /// Shows `each` the drive of every step. `olive_hz` is NaN where it depended on spikes that
    /// were not recorded.
    pub fn replay(
        &self,
        file: &SpikeReader,
        each: &mut dyn FnMut(Drive) -> Result<()>,
    ) -> Result<()> {
        let name = Population::Nucleus.name();
        let recorded = self.recorded(name).expect("the network has a nucleus");
        let mut nucleus = Nucleus { recorded, spikes: file.spikes(name)?.peekable() };
        // A control runs once, just before its phase's first visit.
        let mut untrained: Vec<Option<Wave>> = vec![None; self.plan.stages.len()];
        let stages = (0..).map_while(|visit| self.plan.stage_of(visit));
        for (index, visit) in stages.zip(self.visits()) {
            if visit.is_closed_loop() {
                replay_closed(visit, untrained[index], &mut nucleus, each)?;
                continue;
            }
            if visit.stage.is_control && self.plan.stages[index + 1].phase.closed_loop.is_some() {
                untrained[index + 1] = nucleus.mean_response(visit.clone())?;
            }
            for cycle in visit.cycles() {
                open_drives(&cycle).try_for_each(&mut *each)?;
            }
        }
        Ok(())
    }
}

fn open_drives<'a>(cycle: &'a Cycle) -> impl Iterator<Item = Drive> + 'a {
    let steps = (cycle.span.end - cycle.span.start) as usize;
    (0..steps).map(|time| cycle.visit.stage.input.drive(cycle.trial, time))
}

fn replay_closed(
    visit: Visit,
    untrained: Option<Wave>,
    nucleus: &mut Nucleus,
    each: &mut dyn FnMut(Drive) -> Result<()>,
) -> Result<()> {
    let stage = visit.stage;
    let settings = stage.phase.closed_loop.as_ref().expect("the loop is closed");
    let scale_hz = untrained
        .map(|wave| wave.amplitude_by(stage.input.maths))
        .filter(|&hz| hz >= LEAST_MODULATION_HZ);
    let mut eye = Some(Eye::default());
    for cycle in visit.cycles() {
        let teaching_hz = eye.as_ref().map(|eye| eye.teaching_hz(settings, stage, scale_hz));
        for (time, open) in open_drives(&cycle).enumerate() {
            let olive_hz = teaching_hz.as_ref().map_or(f64::NAN, |hz| hz[stage.bins.of(time)]);
            each(Drive { olive_hz, ..open })?;
        }
        match (&mut eye, nucleus.rates_hz(&cycle)?, untrained) {
            (Some(eye), Some(rates_hz), Some(_)) => eye.follow(settings, &rates_hz),
            _ => eye = None,
        }
    }
    Ok(())
}

impl Nucleus<'_> {
    /// In each bin of the cycle, if it was recorded.
    fn rates_hz(&mut self, cycle: &Cycle) -> Result<Option<Vec<f64>>> {
        if !self.recorded.covers(&cycle.span) {
            return Ok(None);
        }
        let stage = cycle.visit.stage;
        let mut rates_hz = vec![0.0; stage.input.period()];
        let is_later = |ms| ms >= cycle.span.end;
        while let Some(spike) = self.spikes.next_if(|s| !s.as_ref().is_ok_and(|s| is_later(s.ms))) {
            if let Some(time) = spike?.ms.checked_sub(cycle.span.start) {
                rates_hz[time as usize] = 1000.0;
            }
        }
        Ok(Some(stage.bins.means(&rates_hz)))
    }

    /// At the stimulus's strongest frequency, if every cycle was recorded.
    fn mean_response(&mut self, visit: Visit) -> Result<Option<Wave>> {
        let fit = &visit.stage.bins.fits[0];
        let waves = visit.cycles().map(|cycle| Ok(self.rates_hz(&cycle)?.map(|hz| fit.of(&hz))));
        Ok(waves.collect::<Result<Option<Vec<_>>>>()?.map(|waves| Wave::mean(&waves)))
    }
}
