//! Phases as epochs, and cycles as trials.

use super::seconds;
use crate::error::Result;
use crate::models::network::stored::{Cycle, Timeline, Visit};
use crate::storage::nwb_file::NwbFile;

const START: &str = "The first step, in seconds.";
const STOP: &str = "The step after the last, in seconds.";
const PHASE: &str = "The name of the scenario's phase.";
const LEARN: &str = "Whether the weights were free to change.";

pub(super) fn write_epochs(file: &NwbFile, timeline: &Timeline) -> Result<()> {
    let visits = || timeline.visits();
    let count = visits().count() as u64;
    let about = "The phases, in the order in which they ran. One that repeats has a row each time.";
    let mut table = file.intervals("epochs", about, count)?;
    table.column("start_time", START, visits().map(|visit| seconds(visit.span.start)))?;
    table.column("stop_time", STOP, visits().map(|visit| seconds(visit.span.end)))?;
    let tags = table.lists("tags", PHASE, count)?;
    tags.values.fill(visits().map(|visit| visit.phase()))?;
    tags.ends.fill(1..=count)?;
    table.column("phase", PHASE, visits().map(|visit| visit.phase()))?;
    table.column("learn", LEARN, visits().map(|visit| visit.learns()))?;
    table.column("stimulus", "The kind of stimulus.", visits().map(|visit| visit.stimulus_kind))?;
    let about = "Whether retinal slip drove the olive.";
    table.column("closed_loop", about, visits().map(|visit| visit.is_closed_loop()))?;
    let about = "How many of a granule cell's mossy fibres fired at mossy_rate.";
    let fibres = |visit: Visit| visit.stimulus_fibres() as u32;
    table.column("stimulus_fibres", about, visits().map(fibres))?;
    let about = "The rate of a granule cell's other mossy fibres, in Hz.";
    table.column("background_hz", about, visits().map(|visit| visit.background_hz()))?;
    table.finish()
}

pub(super) fn write_trials(file: &NwbFile, timeline: &Timeline) -> Result<()> {
    let cycles = || timeline.cycles();
    let about = "The cycles of the stimulus, or the trials of conditioning.";
    let mut table = file.intervals("trials", about, cycles().count() as u64)?;
    table.column("start_time", START, cycles().map(|cycle| seconds(cycle.span.start)))?;
    table.column("stop_time", STOP, cycles().map(|cycle| seconds(cycle.span.end)))?;
    let about = "The cycle's number, from 1 through all phases.";
    table.column("cycle", about, cycles().map(|cycle| cycle.number))?;
    table.column("phase", PHASE, cycles().map(|cycle| cycle.visit.phase()))?;
    table.column("learn", LEARN, cycles().map(|cycle| cycle.visit.learns()))?;
    if cycles().any(|cycle| !cycle.kind().is_empty()) {
        let about = "The name of its kind. Empty in a phase that has no kinds of trials.";
        table.column("trial_kind", about, cycles().map(|cycle| cycle.kind()))?;
    }

    let mut event = |name, what, time_of: fn(&Cycle) -> Option<u64>| {
        if cycles().all(|cycle| time_of(&cycle).is_none()) {
            return Ok(());
        }
        let times = cycles().map(|cycle| time_of(&cycle).map_or(f64::NAN, seconds));
        table.column(name, &format!("When {what}, in seconds. NaN in a trial without one."), times)
    };
    event("cs_start_time", "the conditioned stimulus began", |cycle| Some(cycle.cs()?.start))?;
    event("cs_stop_time", "the conditioned stimulus ended", |cycle| Some(cycle.cs()?.end))?;
    event("us_time", "the unconditioned stimulus came", |cycle| cycle.us())?;
    table.finish()
}
