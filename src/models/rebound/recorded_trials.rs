//! Trials that are cut from recorded spikes, whether a user's or the network's.

use std::ops::Range;

use rayon::prelude::*;

use super::{Drive, Neuron, Recording, Response, Synapse, Window};
use crate::error::Result;
use crate::experiment::Context;
use crate::experiment::Tally;

/// A recording, and what each of its spikes adds.
#[derive(Debug)]
pub(crate) struct Trains {
    recording: Recording,
    pub baseline_hz: f64,
    share: f64,
}

impl Trains {
    /// None if no spike falls in the baseline periods.
    pub fn new(
        recording: Recording,
        synapse: &Synapse,
        baselines_ms: &[Range<f64>],
    ) -> Option<Self> {
        let baseline_hz = recording.rate_hz(baselines_ms.iter().cloned());
        let share = synapse.share_of_spike(recording.cells, baseline_hz)?;
        Some(Self { recording, baseline_hz, share })
    }
}

#[derive(Debug)]
pub(crate) struct RecordedTrials {
    pub purkinje: Trains,
    /// Without them, the mossy synapse stays at baseline.
    pub mossy: Option<Trains>,
    /// Each trial's time 0 in the recording, and its window.
    pub trials: Vec<(f64, Window)>,
    pub has_cs: bool,
}

impl RecordedTrials {
    /// The first response has a trace of about `trace_points`.
    pub fn respond(
        &self,
        neuron: &Neuron,
        trace_points: usize,
        context: &Context,
    ) -> Result<Vec<Response>> {
        let tally = Tally::new(context, self.trials.len(), "trial");
        let responses = self.trials.par_iter().enumerate().map(|(trial, (onset_ms, window))| {
            let cut = |trains: &Trains| (trains.recording.cut(*onset_ms, window), trains.share);
            let (purkinje, mossy) = (cut(&self.purkinje), self.mossy.as_ref().map(cut));
            let drives = [
                Drive::Spikes { times_ms: &purkinje.0, share: purkinje.1 },
                match &mossy {
                    Some((times_ms, share)) => Drive::Spikes { times_ms, share: *share },
                    None => Drive::Steady(neuron.parameters.mossy.synapse.baseline_hz),
                },
            ];
            let trace_points = if trial == 0 { trace_points } else { 0 };
            let response =
                neuron.respond(drives, *window, trace_points, &|| context.keep_going())?;
            tally.add(1).map(|()| response)
        });
        responses.collect()
    }

    /// The Purkinje rate in a stretch of the trial, over the trials that cover it.
    pub fn rate_hz(&self, within_ms: Range<f64>) -> f64 {
        self.purkinje.recording.rate_hz(self.trials.iter().map(|(onset_ms, window)| {
            onset_ms + within_ms.start.max(window.start_ms)
                ..onset_ms + within_ms.end.min(window.end_ms)
        }))
    }
}
