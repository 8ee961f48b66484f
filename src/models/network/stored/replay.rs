//! Works out again the rates that drove a run.
//!
//! In a closed loop the olive's input follows from the nucleus's spikes in the cycles before, and
//! in the phase's control, or under `vor` from those of the steps before. The recording therefore gives it back exactly.

use std::iter::Peekable;
use std::ops::Range;

use super::{Cycle, Recorded, Timeline, Visit};
use crate::circuit::{Drives, Population};
use crate::error::Result;
use crate::models::network::measures::{LEAST_MODULATION_HZ, Wave};
use crate::models::network::protocol::{Eye, Reflex};
use crate::storage::spike_reader::{SpikeReader, Spikes};

/// The nucleus's recording, read once from its start to its end.
struct Nucleus<'a> {
    recorded: Recorded,
    spikes: Peekable<Spikes<'a>>,
}

impl Timeline<'_> {
    /// Shows `each` the drives of stretch after stretch. `olive_hz` is NaN where it depended on spikes that
    /// were not recorded.
    pub fn replay(
        &self,
        file: &SpikeReader,
        each: &mut dyn FnMut(&Drives) -> Result<()>,
    ) -> Result<()> {
        let name = Population::Nucleus.name();
        let recorded = self.recorded(name).expect("the network has a nucleus");
        let mut nucleus = Nucleus { recorded, spikes: file.spikes(name)?.peekable() };
        // A control runs once, just before its phase's first visit.
        let mut untrained: Vec<Option<Wave>> = vec![None; self.plan.stages.len()];
        let mut reflex = Some(Reflex::default());
        for visit in self.visits() {
            let index = visit.index;
            if visit.stage.input.turning.is_some() {
                let knows_eye = nucleus.recorded.cells.starts_with(&[0, 1]);
                replay_reflex(visit, knows_eye, &mut reflex, &mut nucleus, each)?;
                continue;
            }
            reflex = Some(Reflex::default());
            if visit.is_closed_loop() {
                replay_closed(visit, untrained[index], &mut nucleus, each)?;
                continue;
            }
            if visit.stage.is_control && self.plan.stages[index + 1].phase.closed_loop.is_some() {
                untrained[index + 1] = nucleus.mean_response(visit.clone())?;
            }
            for cycle in visit.cycles() {
                stretches(&cycle)
                    .try_for_each(|times| each(&cycle.trial.drives(times, |_, _| None)))?;
            }
        }
        Ok(())
    }
}

fn stretches<'a>(cycle: &'a Cycle) -> impl Iterator<Item = Range<usize>> + 'a {
    let steps = (cycle.span.end - cycle.span.start) as usize;
    let from =
        move |time| (time < steps).then(|| time..cycle.trial.stretch_from(time).end.min(steps));
    std::iter::successors(from(0), move |last| from(last.end))
}

/// `reflex` is `None` once it has missed spikes.
fn replay_reflex(
    visit: Visit,
    knows_eye: bool,
    reflex: &mut Option<Reflex>,
    nucleus: &mut Nucleus,
    each: &mut dyn FnMut(&Drives) -> Result<()>,
) -> Result<()> {
    let turning = visit.stage.input.turning.as_ref().expect("the head turns");
    for cycle in visit.cycles() {
        let fired = nucleus.fired(&cycle)?.filter(|_| knows_eye);
        for times in stretches(&cycle) {
            let feedback = |time, zone| match &reflex {
                Some(reflex) => reflex.teaching_hz(&turning.keys, time - times.start, zone),
                None => (zone < 2).then_some(f64::NAN),
            };
            each(&cycle.trial.drives(times.clone(), feedback))?;
            match (&mut *reflex, &fired) {
                (Some(reflex), Some(fired)) => {
                    times.for_each(|time| reflex.follow(turning, time, &fired[time]));
                }
                _ => *reflex = None,
            }
        }
    }
    Ok(())
}

fn replay_closed(
    visit: Visit,
    untrained: Option<Wave>,
    nucleus: &mut Nucleus,
    each: &mut dyn FnMut(&Drives) -> Result<()>,
) -> Result<()> {
    let stage = visit.stage;
    let settings = stage.phase.closed_loop.as_ref().expect("the loop is closed");
    let scale_hz = untrained
        .map(|wave| wave.amplitude_by(stage.input.maths))
        .filter(|&hz| hz >= LEAST_MODULATION_HZ);
    let mut eye = Some(Eye::default());
    for cycle in visit.cycles() {
        let teaching_hz = eye.as_ref().map(|eye| eye.teaching_hz(settings, stage, scale_hz));
        let feedback =
            |time, _| Some(teaching_hz.as_ref().map_or(f64::NAN, |hz| hz[stage.bins.of(time)]));
        stretches(&cycle).try_for_each(|times| each(&cycle.trial.drives(times, feedback)))?;
        match (&mut eye, nucleus.rates_hz(&cycle)?, untrained) {
            (Some(eye), Some(rates_hz), Some(_)) => eye.follow(settings, &rates_hz),
            _ => eye = None,
        }
    }
    Ok(())
}

impl Nucleus<'_> {
    /// The cells that spiked in each step of the cycle, if it was recorded.
    fn fired(&mut self, cycle: &Cycle) -> Result<Option<Vec<Vec<u32>>>> {
        if !self.recorded.covers(&cycle.span) {
            return Ok(None);
        }
        let mut fired = vec![Vec::new(); cycle.visit.stage.input.period()];
        let is_later = |ms| ms >= cycle.span.end;
        while let Some(spike) = self.spikes.next_if(|s| !s.as_ref().is_ok_and(|s| is_later(s.ms))) {
            let spike = spike?;
            if let Some(time) = spike.ms.checked_sub(cycle.span.start) {
                fired[time as usize].push(spike.cell);
            }
        }
        Ok(Some(fired))
    }

    /// Of a single nucleus in each bin of the cycle, if it was recorded.
    fn rates_hz(&mut self, cycle: &Cycle) -> Result<Option<Vec<f64>>> {
        Ok(self.fired(cycle)?.map(|fired| {
            let rates_hz = fired.iter().map(|cells| 1000.0 * cells.len() as f64);
            cycle.visit.stage.bins.means(&Vec::from_iter(rates_hz))
        }))
    }

    /// At the stimulus's strongest frequency, if every cycle was recorded.
    fn mean_response(&mut self, visit: Visit) -> Result<Option<Wave>> {
        let fit = &visit.stage.bins.fits[0];
        let waves = visit.cycles().map(|cycle| Ok(self.rates_hz(&cycle)?.map(|hz| fit.of(&hz))));
        Ok(waves.collect::<Result<Option<Vec<_>>>>()?.map(|waves| Wave::mean(&waves)))
    }
}
