//! The nuclear cell: a dendrite with two types of synapse, and perhaps a soma.

use super::channels::{H_ACTIVATION, T_ACTIVATION, T_AVAILABILITY};
use super::compartment::{Compartment, Load, State};
use super::gate_table::GateTable;
use super::parameters::{Cell, Conductances};
use super::response::Observer;
use super::synapse::Conductance;
use super::{Drive, Parameters, Response, Sample, Window};
use crate::error::{BadKey, Error, Result};
use crate::numerics::{KeepGoing, evenly};
use crate::text::readable_number;

/// Steps between looks at the stop signal.
const STEPS_PER_LOOK: usize = 1 << 16;
/// About an hour of one core.
const MOST_STEPS: f64 = 1e11;

#[derive(Debug, Clone)]
pub(crate) struct Neuron {
    pub parameters: Parameters,
    pub(super) dendrite: Compartment,
    pub(super) soma: Option<Compartment>,
    table: GateTable,
}

impl Neuron {
    /// Refuses a leak that cannot balance and a step that is too large.
    pub fn new(parameters: &Parameters) -> Result<Self, BadKey> {
        let (cell, background) = (&parameters.cell, parameters.background());
        if cell.spike_mv <= cell.rest_mv {
            let problem = format!(
                "{} is not above rest; give more than cell.rest_mv, {}",
                cell.spike_mv, cell.rest_mv
            );
            return Err(BadKey::new("cell.spike_mv", problem));
        }
        let dendrite = Compartment::new(cell, cell.conductances, background, "cell")?;
        let soma = (cell.compartments == 2)
            .then(|| Compartment::new(cell, cell.soma.conductances, Load::default(), "cell.soma"))
            .transpose()?;
        parameters.check_step()?;
        let table = GateTable::new(&cell.channels, parameters.step_ms);
        Ok(Self { parameters: parameters.clone(), dendrite, soma, table })
    }

    /// Runs a trial from rest under Purkinje and mossy drives. The response has a trace of about
    /// `trace_points`, which may be 0.
    pub fn respond(
        &self,
        drives: [Drive; 2],
        window: Window,
        trace_points: usize,
        keep_going: KeepGoing,
    ) -> Result<Response> {
        let rest = self.dendrite.steady_at(self.parameters.cell.rest_mv);
        self.respond_from(rest, drives, window, trace_points, keep_going)
    }

    pub(super) fn respond_from(
        &self,
        mut dendrite: State,
        [purkinje, mossy]: [Drive; 2],
        window: Window,
        trace_points: usize,
        keep_going: KeepGoing,
    ) -> Result<Response> {
        let (cell, step_ms) = (&self.parameters.cell, self.parameters.step_ms);
        let mut purkinje = Conductance::new(self.parameters.purkinje.synapse, purkinje, step_ms);
        let mut mossy = Conductance::new(self.parameters.mossy.synapse, mossy, step_ms);
        let mut soma = self.soma.as_ref().map_or(dendrite, |soma| soma.steady_at(cell.rest_mv));
        let (into_dendrite, into_soma) = cell.coupling();
        let steps = window.steps(step_ms);
        let stride = if trace_points == 0 { 0 } else { steps.div_ceil(trace_points) };
        let mut now = sample(window.start_ms, &dendrite, soma.v);
        let mut observer = Observer::new(window, now, cell.spike_mv, self.soma.is_some(), stride);
        for first in (0..steps).step_by(STEPS_PER_LOOK) {
            keep_going()?;
            for step in first..steps.min(first + STEPS_PER_LOOK) {
                let mut outside = purkinje.step(step, now.time_ms) + mossy.step(step, now.time_ms);
                outside.drive += cell.injection.at(now.time_ms);
                if let Some(compartment) = &self.soma {
                    outside = outside + Load::new(into_dendrite, soma.v);
                    compartment.step(
                        &mut soma,
                        &self.table,
                        Load::new(into_soma, dendrite.v),
                        step_ms,
                    );
                }
                self.dendrite.step(&mut dendrite, &self.table, outside, step_ms);
                let soma_mv = if self.soma.is_some() { soma.v } else { dendrite.v };
                now = sample(window.start_ms + (step + 1) as f64 * step_ms, &dendrite, soma_mv);
                observer.see(now);
            }
            if !(now.voltage_mv + now.soma_mv).is_finite() {
                let problem = "cell: the voltage ran out of range; give values nearer the defaults";
                return Err(Error::BadInput(problem.into()));
            }
        }
        Ok(observer.finish())
    }
}

/// Refuses a run of too many steps, and blames `key`.
pub(crate) fn check_total_steps(key: &str, steps: f64) -> Result<(), BadKey> {
    if steps <= MOST_STEPS {
        return Ok(());
    }
    let problem = format!(
        "the run takes {steps:.1e} steps, over the limit of {MOST_STEPS:.0e}; give fewer or shorter \
         trials, or a larger step"
    );
    Err(BadKey::new(key, problem))
}

#[inline(always)]
fn sample(time_ms: f64, dendrite: &State, soma_mv: f64) -> Sample {
    Sample {
        time_ms,
        voltage_mv: dendrite.v,
        soma_mv,
        t_activation: dendrite.gates[T_ACTIVATION],
        t_availability: dendrite.gates[T_AVAILABILITY],
        h_activation: dendrite.gates[H_ACTIVATION],
    }
}

impl Parameters {
    /// Both synapses' mean conductance at steady rates.
    pub(super) fn synaptic_load(&self, [purkinje_hz, mossy_hz]: [f64; 2]) -> Load {
        self.purkinje.synapse.mean_load(purkinje_hz) + self.mossy.synapse.mean_load(mossy_hz)
    }

    pub(super) fn background(&self) -> Load {
        self.synaptic_load([self.purkinje.synapse.baseline_hz, self.mossy.synapse.baseline_hz])
    }

    /// Exponential Euler is stable at any step, but not right.
    fn check_step(&self) -> Result<(), BadKey> {
        let cell = &self.cell;
        let mut times_ms = vec![
            (cell.tau_m_ms, "cell.tau_m_ms"),
            (self.purkinje.synapse.tau_ms, "purkinje.tau_ms"),
            (self.mossy.synapse.tau_ms, "mossy.tau_ms"),
        ];
        times_ms.extend(cell.gate_times_ms(cell.conductances));
        if cell.compartments == 2 {
            let (into_dendrite, into_soma) = cell.coupling();
            times_ms.push((cell.c_m / (into_dendrite + into_soma), "cell.soma.g_c"));
            times_ms.extend(cell.gate_times_ms(cell.soma.conductances));
        }
        let (shortest_ms, source) =
            times_ms.into_iter().min_by(|a, b| a.0.total_cmp(&b.0)).expect("three are listed");
        if self.step_ms <= shortest_ms / 2.0 {
            return Ok(());
        }
        let problem = format!(
            "{} is too large for the time constant of {} ms set by {source}; give a step below {}",
            self.step_ms,
            readable_number(shortest_ms),
            readable_number(shortest_ms / 2.0)
        );
        Err(BadKey::new("step_ms", problem))
    }
}

impl Cell {
    /// The coupling conductance as the dendrite and as the soma feel it.
    fn coupling(&self) -> (f64, f64) {
        (self.soma.g_c / (1.0 - self.soma.area_share), self.soma.g_c / self.soma.area_share)
    }

    /// The time constants of the gates in use, between rest and a spike.
    fn gate_times_ms(&self, g: Conductances) -> Vec<(f64, &'static str)> {
        let (c, g) = (&self.channels, g.under(&self.drug));
        let mut times_ms = Vec::new();
        for v in evenly(self.rest_mv, self.spike_mv, 50) {
            let [mut n, l, m, h, x, y, k, q] = c.gates(v).map(|gate| gate.tau_ms);
            if c.instant_t_activation {
                // Then the current's own feedback on the voltage is what the step must follow.
                n = self.c_m
                    / (g.g_t * c.t_activation.steepness(v) * (c.calcium_reversal_mv - v).abs());
            }
            let channels = [
                (g.g_t, n.min(l), "the T channel"),
                (g.g_hva, m.min(h), "the HVA channel"),
                (g.g_na, x.min(y), "the sodium channel"),
                (g.g_kv, k, "the Kv channel"),
                (g.g_h, q, "cell.channels.tau_q_ms"),
            ];
            let in_use = channels.into_iter().filter(|channel| channel.0 > 0.0);
            times_ms.extend(in_use.map(|(_, tau_ms, name)| (tau_ms, name)));
        }
        times_ms
    }
}
