//! Takes one circuit through a protocol, and keeps a record whose size hardly grows with time.

use fearless_simd::Level;

use super::circuit::{Activity, Bin, Circuit, Probe};
use super::{Protocol, TwoSiteExperiment, picture};
use crate::error::Result;

/// Probes lie this share of the time apart, which is how finely a loss or a peak is timed.
const PROBES_PER_E_FOLD: u64 = 100;
const ACTIVITY_POINTS: u64 = 200;
const FEWEST_WINDOW_PROBES: u64 = 100;
/// About 10 ms of work.
const SYNAPSE_STEPS_BETWEEN_REPORTS: usize = 20_000_000;

/// A step is a trial or a bin of the recorded stage, counted from 1.
#[derive(Debug, Clone, Default, PartialEq)]
pub(super) struct Record {
    /// From step 0, before the stage, to its last step.
    pub probes: Vec<Sample>,
    /// The mean over each of some equal stretches, with the step that ends it.
    pub activity: Vec<(u64, [f64; 4])>,
    /// Means over the window, in the order of `Activity::NAMES` and `Probe::NAMES`.
    pub window_activity: [f64; 4],
    pub window_probe: [f64; 6],
    /// The cortex's part if the Purkinje cell were silent.
    pub cortex_ceiling: f64,
    /// The drawn pixels' weights at a few steps.
    pub pictures: Vec<(u64, Vec<f64>)>,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Sample {
    pub step: u64,
    pub probe: Probe,
    /// Of the cortex's weights with the picture.
    pub correlation: Option<f64>,
}

/// Of `N` quantities at once.
#[derive(Clone, Copy)]
struct Mean<const N: usize> {
    sums: [f64; N],
    count: u64,
}

impl<const N: usize> Mean<N> {
    const EMPTY: Self = Self { sums: [0.0; N], count: 0 };

    fn add(&mut self, values: [f64; N]) {
        self.sums.iter_mut().zip(values).for_each(|(sum, value)| *sum += value);
        self.count += 1;
    }

    /// Starts afresh.
    fn take(&mut self) -> [f64; N] {
        let Self { sums, count } = std::mem::replace(self, Self::EMPTY);
        sums.map(|sum| sum / count as f64)
    }
}

/// A circuit that reports its progress.
pub(super) struct Session<'a> {
    pub circuit: Circuit<'a>,
    /// Takes the number of bins done since the last call, and may stop the run.
    report: &'a dyn Fn(usize) -> Result<()>,
    unreported: usize,
    report_every: usize,
}

impl<'a> Session<'a> {
    pub fn new(
        setup: &'a TwoSiteExperiment,
        seed: u64,
        report: &'a dyn Fn(usize) -> Result<()>,
    ) -> Self {
        let synapses = setup.inputs.granule_cells + setup.inputs.mossy_fibres;
        Self {
            circuit: Circuit::new(setup, seed, Level::new()),
            report,
            unreported: 0,
            report_every: SYNAPSE_STEPS_BETWEEN_REPORTS / synapses.max(2000),
        }
    }

    pub fn finish(self) -> Result<()> {
        (self.report)(self.unreported)
    }

    pub fn repeat(&mut self, bin: Bin, count: u64, mut each: impl FnMut(Activity)) -> Result<()> {
        for _ in 0..count {
            each(self.circuit.advance(bin));
            self.unreported += 1;
            if self.unreported >= self.report_every {
                (self.report)(std::mem::take(&mut self.unreported))?;
            }
        }
        Ok(())
    }
}

/// The step of the next probe, in a stage of `steps`.
pub(super) fn probe_after(step: u64, steps: u64) -> u64 {
    steps.min(step + (step / PROBES_PER_E_FOLD).max(1))
}

impl Record {
    pub fn of(
        setup: &TwoSiteExperiment,
        seed: u64,
        report: &dyn Fn(usize) -> Result<()>,
    ) -> Result<Self> {
        let mut session = Session::new(setup, seed, report);
        session.repeat(Bin::Paired, setup.training_trials(), drop)?;
        let record = Self::of_stage(setup, &mut session)?;
        session.finish().map(|()| record)
    }

    fn of_stage(setup: &TwoSiteExperiment, session: &mut Session) -> Result<Self> {
        let (bin, spacing) = match setup.protocol {
            Protocol::Acquisition => (Bin::Paired, 0),
            Protocol::Spaced => (Bin::Paired, setup.spacing_bins),
            Protocol::Extinction => (Bin::CsAlone, 0),
            _ => (Bin::Background, 0),
        };
        let (steps, (from, to)) = (setup.recorded_steps().0, setup.window());
        let interval = setup.window.probe_interval.min((to - from) / FEWEST_WINDOW_PROBES).max(1);
        let stretch = steps.div_ceil(ACTIVITY_POINTS);
        let image: Option<Vec<f64>> = (setup.protocol == Protocol::Picture)
            .then(|| session.circuit.cortex_weights().collect());
        let picture_steps = [0, steps / 100, steps / 10, steps];

        let mut record =
            Self { cortex_ceiling: session.circuit.cortex_ceiling(), ..Self::default() };
        let (mut lately, mut in_window, mut probes) = (Mean::EMPTY, Mean::EMPTY, Mean::EMPTY);
        let mut next_probe = 0;
        for step in 0..=steps {
            let is_in_window = from < step && step <= to;
            if step > 0 {
                let mut count = |activity: Activity| {
                    lately.add(activity.values());
                    if is_in_window {
                        in_window.add(activity.values());
                    }
                };
                session.repeat(bin, 1, &mut count)?;
                session.repeat(Bin::Background, spacing, &mut count)?;
                if (steps - step).is_multiple_of(stretch) {
                    record.activity.push((step, lately.take()));
                }
            }
            if is_in_window && (to - step).is_multiple_of(interval) {
                probes.add(session.circuit.probe().values());
            }
            if step == next_probe {
                record.take_sample(step, &session.circuit, image.as_deref());
                next_probe = probe_after(step, steps);
            }
            if image.is_some() && picture_steps.contains(&step) {
                record.take_picture(step, &session.circuit);
            }
        }
        Ok(Self { window_activity: in_window.take(), window_probe: probes.take(), ..record })
    }

    pub fn take_sample(&mut self, step: u64, circuit: &Circuit, image: Option<&[f64]>) {
        let correlation = image.and_then(|image| {
            picture::correlation(image, &Vec::from_iter(circuit.cortex_weights()))
        });
        self.probes.push(Sample { step, probe: circuit.probe(), correlation });
    }

    fn take_picture(&mut self, step: u64, circuit: &Circuit) {
        let weights: Vec<f64> = circuit.cortex_weights().collect();
        let drawn = picture::pixels(weights.len()).map(|(_, _, cell)| weights[cell]);
        self.pictures.push((step, drawn.collect()));
    }

    pub fn last(&self) -> &Sample {
        self.probes.last().expect("the last step is probed")
    }
}
