//! A Purkinje cell: independent sites whose voltages add, and which learn from trial to trial.

use rayon::prelude::*;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::Cascade;
use super::block::{Block, LANES, MOST_RATE_STEP};
use super::equations::{CALCIUM, CONDUCTANCE, State, VARIABLES, VOLTAGE};
use super::sites::{SiteList, Sites};
use super::trial::{Response, Trial};
use crate::error::{BadKey, Result};
use crate::numerics::{Extreme, KeepGoing, Trace, drawing_stride};
use crate::text::readable_number;

/// The longest wait for the resting state.
const SETTLING_S: usize = 300;
/// Steps between looks at the stop signal.
const STEPS_PER_LOOK: usize = 128;
/// These two keep a trial's traces within 100 MB.
const MOST_STEPS: f64 = 500_000.0;
const MOST_SITE_STEPS: f64 = 2e7;

/// The cell's keys of a scenario.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
pub(crate) struct Parameters {
    /// Each site's receptor concentration, Bmax: one of the paper's lists, or your own in µM.
    pub sites: Sites,
    /// Weight of each site's voltage in the cell's potential.
    #[schemars(range(min = 0, max = 1000))]
    pub alpha: f64,
    /// Glutamate during the CS.
    #[schemars(range(min = 0, max = 1e5))]
    pub glutamate_um: f64,
    /// Time step. Times the fastest rate, it must stay below 2.
    #[schemars(range(min = 1e-5, max = 0.01))]
    pub step_s: f64,
    pub cascade: Cascade,
}

impl Default for Parameters {
    fn default() -> Self {
        Self {
            sites: Sites::Named(SiteList::Population),
            alpha: 0.1,
            glutamate_um: 10.0,
            step_s: 0.001,
            cascade: Cascade::default(),
        }
    }
}

impl Parameters {
    pub fn check(&self) -> Result<(), BadKey> {
        let c = &self.cascade;
        if c.cgmp_rise_s >= c.cgmp_decay_s {
            let problem = format!(
                "{} would leave no cGMP; give a time below cascade.cgmp_decay_s, {}",
                c.cgmp_rise_s, c.cgmp_decay_s
            );
            return Err(BadKey::new("cascade.cgmp_rise_s", problem));
        }
        let equilibrium = c.exchanger_equilibrium(c.baseline_mv);
        if equilibrium >= c.exchanger_half_um {
            let problem = format!(
                "{} lets the exchanger's rate become infinite; give more than its equilibrium \
                 calcium, {} µM, or lower that by cascade.ca_ext_um or cascade.na_cyt_um",
                c.exchanger_half_um,
                readable_number(equilibrium)
            );
            return Err(BadKey::new("cascade.exchanger_half_um", problem));
        }
        let rates = [
            (c.k1 * (self.glutamate_um + c.receptor_kd_um), "cascade.k1 and glutamate_um"),
            (c.g_max_per_s + c.k20, "cascade.g_max_per_s and cascade.k20"),
            (c.calcium_clearance(), "cascade.k16, cascade.k17 and cascade.k18"),
            (c.k7 * c.g_protein_max_um + c.k8 + c.k9, "cascade.k7, cascade.k8 and cascade.k9"),
            (c.k13 + c.k15, "cascade.k13 and cascade.k15"),
            (c.k3, "cascade.k3"),
            (c.k5, "cascade.k5"),
            (c.k11, "cascade.k11"),
            (c.k22, "cascade.k22"),
            (c.cgmp_rise_s.recip(), "cascade.cgmp_rise_s"),
        ];
        let (rate, source) = rates.into_iter().fold(rates[0], |a, b| if b.0 > a.0 { b } else { a });
        self.check_step(rate, source)
    }

    /// Refuses a trial that is too long, and blames `key`.
    pub fn check_length(&self, key: &str, length_s: f64) -> Result<(), BadKey> {
        let sites = self.sites.bmax_um().len();
        let most_steps = MOST_STEPS.min(MOST_SITE_STEPS / sites as f64).floor();
        let longest_s = most_steps * self.step_s;
        if length_s <= longest_s {
            return Ok(());
        }
        let problem = format!(
            "{length_s} takes more than the {most_steps} steps allowed for {sites} sites; give at \
             most {longest_s:.2}, or a larger step_s"
        );
        Err(BadKey::new(key, problem))
    }

    pub(super) fn check_step(&self, rate_per_s: f64, source: &str) -> Result<(), BadKey> {
        if self.step_s * rate_per_s < MOST_RATE_STEP {
            return Ok(());
        }
        let problem = format!(
            "{} is too large for the rate of {}/s set by {source}; give a step below {}",
            self.step_s,
            readable_number(rate_per_s),
            readable_number(MOST_RATE_STEP / rate_per_s)
        );
        Err(BadKey::new("step_s", problem))
    }
}

/// Takes one block through a trial, showing it to `observe` at time 0 and after every step.
/// A backward US is given first.
pub(super) fn integrate(
    parameters: &Parameters,
    block: &mut Block,
    trial: &Trial,
    keep_going: KeepGoing,
    observe: impl FnMut(usize, &Block),
) -> Result<()> {
    if let Some(us_s) = trial.us_s.filter(|&us_s| us_s < 0.0) {
        let steps = (-us_s / parameters.step_s).ceil();
        let before = Parameters { step_s: -us_s / steps, ..parameters.clone() };
        let us_alone = Trial { cs_s: 0.0, us_s: Some(0.0), length_s: -us_s, ..*trial };
        advance(&before, block, &us_alone, keep_going, |_, _| {})?;
    }
    advance(parameters, block, trial, keep_going, observe)
}

fn advance(
    parameters: &Parameters,
    block: &mut Block,
    trial: &Trial,
    keep_going: KeepGoing,
    mut observe: impl FnMut(usize, &Block),
) -> Result<()> {
    let time = |step: usize| step as f64 * parameters.step_s;
    observe(0, block);
    for step in 0..trial.steps(parameters.step_s) {
        if step % STEPS_PER_LOOK == 0 {
            keep_going()?;
            block.flush_remnants();
        }
        block.advance(&parameters.cascade, trial, time(step), time(step + 1))?;
        observe(step + 1, block);
    }
    Ok(())
}

/// The steady state without glutamate or learning, which is the same for every site.
pub(super) fn resting_state(parameters: &Parameters, keep_going: KeepGoing) -> Result<State> {
    // A steady state does not depend on the step, and a block divides one that is too long.
    let cascade = Cascade { cgmp_rest: 0.0, ..parameters.cascade.clone() };
    let parameters = &Parameters { step_s: 0.004, cascade, ..parameters.clone() };
    let mut state = [0.0; VARIABLES];
    state[VOLTAGE] = parameters.cascade.baseline_mv;
    let mut block = Block::new(&[0.0], &state);
    let second = Trial { glutamate_um: 0.0, cs_s: 0.0, us_s: None, length_s: 1.0 };
    for _ in 0..SETTLING_S {
        integrate(parameters, &mut block, &second, keep_going, |_, _| {})?;
        let before = std::mem::replace(&mut state, block.state(0));
        if state.iter().zip(before).all(|(now, before)| (now - before).abs() <= 1e-9 * now.abs()) {
            return Ok(state);
        }
    }
    log::warn!("the cascade has not settled after {SETTLING_S} s; trials start from where it is");
    Ok(state)
}

/// Only each site's K⁺ conductance lasts from one trial to the next.
#[derive(Debug, Clone)]
pub(crate) struct Cell<'a> {
    parameters: &'a Parameters,
    rest: State,
    bmax_um: Vec<f64>,
    g_per_s: Vec<f64>,
}

impl<'a> Cell<'a> {
    /// A cell that has learned nothing.
    pub fn new(parameters: &'a Parameters, keep_going: KeepGoing) -> Result<Self> {
        let rest = resting_state(parameters, keep_going)?;
        let bare = Self { parameters, rest, bmax_um: Vec::new(), g_per_s: Vec::new() };
        Ok(bare.with_sites(parameters.sites.bmax_um()))
    }

    /// An untrained cell with other sites.
    pub(super) fn with_sites(&self, bmax_um: &[f64]) -> Self {
        Self { bmax_um: bmax_um.to_vec(), g_per_s: vec![0.0; bmax_um.len()], ..*self }
    }

    pub fn g_per_s(&self) -> &[f64] {
        &self.g_per_s
    }

    /// Gives `pairings` of a trial, then returns the response to its CS alone.
    pub fn train_and_probe(
        mut self,
        pairing: &Trial,
        pairings: usize,
        keep_going: KeepGoing,
        after_each_trial: KeepGoing,
    ) -> Result<Response> {
        for _ in 0..pairings {
            self.present(pairing, keep_going)?;
            after_each_trial()?;
        }
        let response = self.present(&pairing.probe(), keep_going)?;
        after_each_trial().map(|()| response)
    }

    /// Runs one trial, with the sites spread over rayon's threads.
    pub fn present(&mut self, trial: &Trial, keep_going: KeepGoing) -> Result<Response> {
        let (parameters, rest) = (self.parameters, &self.rest);
        let blocks = self.bmax_um.par_chunks(LANES).zip(self.g_per_s.par_chunks_mut(LANES));
        let parts = blocks.map(|(bmax_um, g_per_s)| {
            let mut block = Block::new(bmax_um, rest);
            block.variables[CONDUCTANCE][..bmax_um.len()].copy_from_slice(g_per_s);
            let part = respond(parameters, &mut block, trial, keep_going)?;
            g_per_s.copy_from_slice(&block.variables[CONDUCTANCE][..bmax_um.len()]);
            Ok(part)
        });
        // Added in the sites' order, whichever thread ran them.
        let mut parts = parts.collect::<Result<Vec<_>>>()?.into_iter();
        let mut whole = parts.next().expect("a cell has a site");
        for part in parts {
            let sums = whole.potential_mv.values.iter_mut();
            sums.zip(part.potential_mv.values).for_each(|(sum, more)| *sum += more);
            whole.calcium_peaks.extend(part.calcium_peaks);
            whole.calcium_um.extend(part.calcium_um);
        }
        for value in &mut whole.potential_mv.values {
            *value = parameters.cascade.baseline_mv + parameters.alpha * *value; // [22]
        }
        Ok(whole)
    }
}

/// One block's share of a response. Its potential is the plain sum of V − Vb.
fn respond(
    parameters: &Parameters,
    block: &mut Block,
    trial: &Trial,
    keep_going: KeepGoing,
) -> Result<Response> {
    let (step_s, baseline_mv) = (parameters.step_s, parameters.cascade.baseline_mv);
    let steps = trial.steps(step_s);
    let stride = drawing_stride(steps);
    let mut sums = Vec::with_capacity(steps + 1);
    let mut calcium_peaks = vec![Extreme { time_s: 0.0, value: f64::MIN }; block.sites];
    let mut calcium_um =
        vec![Trace { step_s: step_s * stride as f64, values: Vec::new() }; block.sites];
    integrate(parameters, block, trial, keep_going, |step, block| {
        let (voltages, calcium) = (&block.variables[VOLTAGE], &block.variables[CALCIUM]);
        sums.push(voltages[..block.sites].iter().map(|v| v - baseline_mv).sum());
        for (peak, &value) in calcium_peaks.iter_mut().zip(calcium) {
            if value > peak.value {
                *peak = Extreme { time_s: step as f64 * step_s, value };
            }
        }
        if step % stride == 0 {
            calcium_um.iter_mut().zip(calcium).for_each(|(trace, &c)| trace.values.push(c));
        }
    })?;
    Ok(Response { potential_mv: Trace { step_s, values: sums }, calcium_peaks, calcium_um })
}
