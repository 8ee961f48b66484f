//! The spiking network in your own loop, with a plant or a robot.
//!
//! ```
//! use flocculus::stepping::{Network, Population};
//! use flocculus::{RunOptions, Scenario};
//!
//! let scenario = Scenario::load("okr", &["network.grid=[8,8]"])?;
//! let mut network = Network::new(&scenario, &RunOptions::default())?;
//! for _ in 0..20 {
//!     // 10 ms, with the mossy fibres at 30 Hz and the olive's input at 100 Hz.
//!     let spikes = network.advance(10, 30.0, 100.0)?;
//!     println!("{} nucleus spikes", spikes.count(Population::Nucleus));
//! }
//! network.learn()?;
//! assert_eq!(network.time_ms(), 200);
//! assert!(network.weights().iter().any(|&weight| weight < 1.0));
//! # Ok::<(), flocculus::Error>(())
//! ```

mod input;
mod spikes;

use std::fmt;
use std::ops::ControlFlow;

use crate::catalogue::Scenario;
use crate::circuit::weights::MOST_MOSSY_WEIGHT;
use crate::engine::Watch;
use crate::error::{BadKey, Result};
use crate::experiment::RunOptions;
use crate::machine::{ProcessBound, pools_started};
use crate::models::network::{Plan, Stepper};
use crate::run::check_machine;
pub use input::Rate;
pub use spikes::{Population, Spike, Spikes};

/// The spiking network of a scenario, advanced by hand.
///
/// Under a scenario's rates, and with [`learn`](Self::learn) at each cycle's end, it gives the
/// spikes and weights of a run of that scenario, however the time is cut into calls. A call that
/// is refused as bad input changes nothing. In a forked process, a network that has several
/// threads or a GPU refuses to work.
pub struct Network {
    stepper: ProcessBound<Stepper>,
    time_ms: u64,
}

impl Network {
    /// Builds the network from the scenario's `network`, `plasticity`, `seed` and `start_from`.
    ///
    /// Of the phases, only the one that a run's measures describe counts. It gives the number of
    /// stimulus fibres, the background rate and any lesions, but not timed perturbations.
    /// Nothing is written to disk.
    pub fn new(scenario: &Scenario, options: &RunOptions) -> Result<Self> {
        let plan = scenario.experiment_as::<Plan>().ok_or_else(|| {
            let model = scenario.model.form.name;
            let problem = format!("`{model}` cannot be stepped; give a scenario of `network`");
            BadKey::new("model", problem).within(&scenario.origin)
        })?;
        check_machine(scenario, options)?;
        let pools_before = pools_started();
        let stepper = Stepper::new(plan, scenario.header.seed, options)?;
        let has_threads = stepper.engine.backend() != "cpu" || pools_started() > pools_before;
        Ok(Self { stepper: ProcessBound::new(stepper, has_threads), time_ms: 0 })
    }

    fn refuse_if_forked(&self) -> Result<()> {
        self.stepper.check("the network was built")
    }

    /// Takes `ms` steps of 1 ms, and returns their spikes.
    ///
    /// `mossy_hz` is the [`Rate`] of the channels, which drive the granule cells' stimulus fibres
    /// and the nuclei's fibres, and `climbing_hz` that of the olives' inputs. Each goes from 0 to
    /// 1000. A call takes at most 60,000 ms, and at most 10¹⁰ granule cells × ms.
    ///
    /// ```
    /// # use flocculus::stepping::{Network, Population};
    /// # let scenario = flocculus::Scenario::load("okr", &["network.grid=[8,8]"])?;
    /// # let mut network = Network::new(&scenario, &Default::default())?;
    /// // At 1000 Hz a fibre spikes for certain: an air puff in the third ms.
    /// let spikes = network.advance(5, 30.0, &[0.0, 0.0, 1000.0, 0.0, 0.0])?;
    /// assert!(spikes.of(Population::Olive)[0].time_ms >= 2);
    /// # Ok::<(), flocculus::Error>(())
    /// ```
    pub fn advance<'a>(
        &mut self,
        ms: usize,
        mossy_hz: impl Into<Rate<'a>>,
        climbing_hz: impl Into<Rate<'a>>,
    ) -> Result<Spikes> {
        self.advance_while(ms, mossy_hz.into(), climbing_hz.into(), &mut || true)
    }

    /// Ends early once `keep_going` is false. It is asked several times a second.
    pub(crate) fn advance_while(
        &mut self,
        ms: usize,
        mossy_hz: Rate,
        climbing_hz: Rate,
        keep_going: &mut dyn FnMut() -> bool,
    ) -> Result<Spikes> {
        self.refuse_if_forked()?;
        input::check_duration(ms, self.cells(Population::Granule))?;
        let shape = self.stepper.shape;
        mossy_hz.check("mossy_hz", ms, "channel", shape.channels)?;
        climbing_hz.check("climbing_hz", ms, "zone", shape.zones)?;
        let mut spikes = Spikes::starting_at(self.time_ms, shape);
        let channel_hz = |time, channel| mossy_hz.at(time, channel, shape.channels);
        let zone_hz = |time, zone| climbing_hz.at(time, zone, shape.zones);
        self.stepper.advance(ms, channel_hz, zone_hz, |batch| {
            spikes.append(batch);
            self.time_ms += batch.steps() as u64;
            if keep_going() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
        })?;
        Ok(spikes)
    }

    /// Changes the weights as the spikes since the last `learn` or [`forget`](Self::forget) call
    /// for. That may be at most 60,000 ms ago. Without this call, nothing learns.
    pub fn learn(&mut self) -> Result<()> {
        self.refuse_if_forked()?;
        self.stepper.learn()
    }

    /// Drops the changes that [`learn`](Self::learn) would make now, as after a probe.
    pub fn forget(&mut self) {
        if self.refuse_if_forked().is_ok() {
            self.stepper.forget();
        }
    }

    /// Whether [`advance`](Self::advance) hands back the granule cells' own spikes, as it does at
    /// first. It is quicker without, and still counts them.
    pub fn keep_granule_spikes(&mut self, keep: bool) {
        self.stepper.watch = if keep { Watch::All } else { Watch::Nothing };
    }

    /// The names of the mossy channels, in the order of their rates.
    pub fn channels(&self) -> &[String] {
        &self.stepper.channels
    }

    /// The names of the zones, in the order of their rates, cells and weights.
    ///
    /// ```
    /// # use flocculus::stepping::{Network, Population, Rate};
    /// # let scenario = flocculus::Scenario::load("vor", &["network.grid=[8,8]"])?;
    /// let mut network = Network::new(&scenario, &Default::default())?;
    /// assert_eq!(network.zones(), ["push", "pull"]);
    /// let mossy_hz = Rate::EachInput(&[30.0, 15.0, 0.0, 15.0]);
    /// let spikes = network.advance(200, mossy_hz, Rate::EachInput(&[100.0, 0.0]))?;
    /// assert!(matches!(spikes.counts_by_zone(Population::Olive)[..], [(1..), 0]));
    /// # Ok::<(), flocculus::Error>(())
    /// ```
    pub fn zones(&self) -> &[String] {
        &self.stepper.zones
    }

    /// The parallel-fibre weights: zone after zone, one for each granule cell.
    pub fn weights(&self) -> &[f32] {
        self.stepper.weights()
    }

    /// Sets the parallel-fibre weights, each from 0 to 1, or to 2 under the rule `balanced`.
    pub fn set_weights(&mut self, weights: &[f32]) -> Result<()> {
        let each = if self.zones().len() > 1 { "zone and granule cell" } else { "granule cell" };
        let most = self.stepper.highest_weight().into();
        input::check_list("weights", weights, self.weights().len(), each, most)?;
        self.refuse_if_forked()?;
        self.stepper.set_weights(weights)
    }

    /// The weights of the nuclei's mossy fibres, zone after zone.
    pub fn nucleus_weights(&self) -> &[f64] {
        self.stepper.nucleus_weights()
    }

    /// Sets the weights of the nucleus's mossy fibres, each from 0 to 60.
    pub fn set_nucleus_weights(&mut self, weights: &[f64]) -> Result<()> {
        let (fibres, most) = (self.cells(Population::Mossy), MOST_MOSSY_WEIGHT.into());
        input::check_list("nucleus_weights", weights, fibres, "fibre of the nucleus", most)?;
        self.refuse_if_forked()?;
        self.stepper.set_nucleus_weights(weights)
    }

    /// The steps taken so far.
    pub fn time_ms(&self) -> u64 {
        self.time_ms
    }

    /// The size of a population, in all zones.
    pub fn cells(&self, population: Population) -> usize {
        population.size(&self.stepper.shape)
    }

    /// The engine: `cpu` or `gpu`.
    pub fn backend(&self) -> &str {
        self.stepper.engine.backend()
    }

    /// The GPU, or the CPU's instruction set and threads.
    pub fn adapter(&self) -> String {
        self.stepper.engine.adapter()
    }
}

impl fmt::Debug for Network {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter
            .debug_struct("Network")
            .field("granule_cells", &self.cells(Population::Granule))
            .field("backend", &self.backend())
            .field("time_ms", &self.time_ms)
            .finish_non_exhaustive()
    }
}

#[cfg(test)]
mod tests;
