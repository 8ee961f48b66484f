//! The weights of the nucleus's mossy fibres, under the three rules of Medina & Mauk (1999) or
//! the input-timing rule.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::Balances;
use super::istdp::{Istdp, Pairing};
use crate::circuit::weights::MOST_MOSSY_WEIGHT;
use crate::circuit::{Population, Shape, ZoneDrive};
use crate::error::BadKey;
use crate::models::network::simulation::Step;
use crate::numerics::Maths;

/// Learning at the nucleus's mossy fibres, whose weights v start at 1. Below, n is a population's
/// spike count in the fibre's zone in the step before a fibre's spike, and n₀ its mean at the balance rate.
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
pub(crate) struct NucleusPlasticity {
    pub rule: Rule,
    /// η, the size of a step. For `istdp` it is β, in s, which slices put near 0.00001.
    #[schemars(range(min = 0, max = 1))]
    pub rate: f64,
    balance: BalanceSource,
    /// The stated rates at which the rules leave v unchanged. By default, the untrained network's
    /// under the published sine.
    balance_hz: Balance,
    /// v stays from 0 to this.
    #[schemars(range(min = 1, max = MOST_MOSSY_WEIGHT))]
    max_weight: f64,
    istdp: Istdp,
}

/// What a spike of a mossy fibre adds to its weight.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Rule {
    /// Nothing.
    None,
    /// η(1 − n/n₀) of the Purkinje cells.
    Purkinje,
    /// η(n/n₀ − 1) of the nucleus.
    Hebbian,
    /// η(n/n₀ − 1) of the olive.
    ClimbingFibre,
    /// β·K(lag) for each Purkinje spike near it, before or after, over the number of Purkinje cells.
    Istdp,
}

/// Where the balance rate comes from.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
enum BalanceSource {
    /// From `balance_hz`.
    Stated,
    /// For each phase, from the first probe that shows its input to the untrained network.
    Measured,
}

/// What the nucleus's synapses do with a step.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Task<'a> {
    Nothing,
    /// With the balance that this probe measured, or else the stated one.
    Learn(Option<usize>),
    /// Measure the balance for this probe, under the step's input.
    Measure(usize, &'a [ZoneDrive]),
}

#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
struct Balance {
    /// For the rule `purkinje`.
    #[schemars(range(min = 0.001, max = 1000))]
    purkinje: f64,
    /// For the rule `hebbian`.
    #[schemars(range(min = 0.001, max = 1000))]
    nucleus: f64,
    /// For the rule `climbing_fibre`.
    #[schemars(range(min = 0.001, max = 1000))]
    olive: f64,
}

impl Default for NucleusPlasticity {
    fn default() -> Self {
        Self {
            rule: Rule::None,
            rate: 0.0003,
            balance: BalanceSource::Stated,
            balance_hz: Balance { purkinje: 87.0, nucleus: 45.6, olive: 1.9 },
            max_weight: 10.0,
            istdp: Istdp::default(),
        }
    }
}

impl NucleusPlasticity {
    pub fn is_on(&self) -> bool {
        self.rule != Rule::None
    }

    pub fn check(&self) -> Result<(), BadKey> {
        self.istdp.check()
    }

    /// The keys of the input-timing rule, if that is the rule.
    pub fn istdp(&self) -> Option<&Istdp> {
        (self.rule == Rule::Istdp).then_some(&self.istdp)
    }

    pub fn measures_balance(&self) -> bool {
        self.balance == BalanceSource::Measured && self.population().is_some()
    }

    /// Whose spikes are n.
    pub fn population(&self) -> Option<Population> {
        self.terms().map(|(population, ..)| population)
    }

    /// The population, its stated balance rate, and the sign of n.
    fn terms(&self) -> Option<(Population, f64, f64)> {
        match self.rule {
            Rule::None | Rule::Istdp => None,
            Rule::Purkinje => Some((Population::Purkinje, self.balance_hz.purkinje, -1.0)),
            Rule::Hebbian => Some((Population::Nucleus, self.balance_hz.nucleus, 1.0)),
            Rule::ClimbingFibre => Some((Population::Olive, self.balance_hz.olive, 1.0)),
        }
    }

    /// What a mossy spike adds after a step with these spike counts.
    fn change(&self, counts: &[usize; 6], shape: &Shape, measured_n0: Option<f64>) -> f64 {
        let Some((population, balance_hz, sign)) = self.terms() else { return 0.0 };
        let cells = shape.cells(population) / shape.zones;
        match measured_n0.unwrap_or(balance_hz / 1000.0 * cells as f64) {
            // Cells that were silent give the rule nothing to compare with.
            0.0 => 0.0,
            n0 => sign * self.rate * (counts[population as usize] as f64 / n0 - 1.0),
        }
    }
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Nucleus {
    pub weights: Vec<f64>,
    /// Since the last commit. Under `istdp` they are sums over pairs, which β has yet to multiply.
    changes: Vec<f64>,
    /// Each population's spikes in the step before, in all zones.
    counts_before: [usize; 6],
    /// The same for each zone, if there are several and a rule reads them.
    #[serde(default)]
    zone_counts_before: Vec<[usize; 6]>,
    /// Commits since the weights were last all 1.
    pub lessons: u64,
    #[serde(default)]
    pairing: Option<Pairing>,
    /// A fibre's mean sum over pairs, in the commits since this was last taken.
    #[serde(default)]
    pair_sum: f64,
    #[serde(default)]
    pub balances: Balances,
}

impl Nucleus {
    pub fn new(fibres: usize) -> Self {
        let (weights, changes) = (vec![1.0; fibres], vec![0.0; fibres]);
        Self {
            weights,
            changes,
            counts_before: [0; 6],
            zone_counts_before: Vec::new(),
            lessons: 0,
            pairing: None,
            pair_sum: 0.0,
            balances: Balances::default(),
        }
    }

    pub fn mean_weight(&self) -> f64 {
        self.weights.iter().sum::<f64>() / self.weights.len() as f64
    }

    pub fn reset(&mut self) {
        self.weights.fill(1.0);
        self.lessons = 0;
    }

    /// Drops what has been counted and not committed.
    pub fn forget_tally(&mut self) {
        self.changes.fill(0.0);
    }

    /// Comes before the first step, since a `start_from` run may have had other keys.
    pub fn adopt(&mut self, rule: &NucleusPlasticity, shape: &Shape, maths: Maths) {
        let wanted = rule.istdp().map(|&keys| (keys, maths));
        if self.pairing.as_ref().map(|pairing| (pairing.keys, pairing.maths)) != wanted {
            self.pairing = wanted.map(|(keys, maths)| Pairing::new(keys, maths, shape));
        }
    }

    pub fn observe(&mut self, rule: &NucleusPlasticity, task: Task, shape: &Shape, step: &Step) {
        if let Some(pairing) = &mut self.pairing {
            // Spikes are remembered in a probe too, since pairs reach across phases.
            let counted = f64::from(matches!(task, Task::Learn(_)));
            pairing.observe(shape, step, |fibre, sum| self.changes[fibre] += counted * sum);
        } else if let Some(population) = rule.population() {
            self.zone_counts_before.resize(if shape.zones > 1 { shape.zones } else { 0 }, [0; 6]);
            let before = |zone| self.zone_counts_before.get(zone).unwrap_or(&self.counts_before);
            match task {
                Task::Nothing => {}
                Task::Learn(probe) => (0..shape.zones).for_each(|zone| {
                    let n0 = probe.map(|probe| self.balances.n0(probe, zone));
                    let change = rule.change(before(zone), shape, n0);
                    let fibres = step.mossy_in_zone(shape, zone);
                    fibres.iter().for_each(|&fibre| self.changes[fibre as usize] += change);
                }),
                Task::Measure(probe, drives) => {
                    let counts = (0..shape.zones).map(|zone| before(zone)[population as usize]);
                    self.balances.add(probe, drives.iter().map(|of| of.nucleus_hz).zip(counts));
                }
            }
            for (zone, counts) in self.zone_counts_before.iter_mut().enumerate() {
                for of in [Population::Purkinje, Population::Nucleus, Population::Olive] {
                    counts[of as usize] = step.in_zone(of, shape, zone);
                }
            }
        }
        self.counts_before = step.counts();
    }

    pub fn take_pair_sum(&mut self) -> f64 {
        std::mem::take(&mut self.pair_sum)
    }

    pub fn commit(&mut self, rule: &NucleusPlasticity) {
        if rule.istdp().is_some() {
            self.pair_sum += self.changes.iter().sum::<f64>() / self.changes.len() as f64;
            self.changes.iter_mut().for_each(|sum| *sum *= rule.rate);
        }
        if rule.is_on() {
            for (weight, change) in self.weights.iter_mut().zip(&self.changes) {
                *weight = (*weight + change).clamp(0.0, rule.max_weight);
            }
            self.forget_tally();
            let is_trained = self.weights.iter().any(|&weight| weight != 1.0);
            self.lessons = if is_trained { self.lessons + 1 } else { 0 };
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::circuit::Parameters;

    /// Fibre 0 spikes in a step in which `active` fires one spike, and fibre 1 in the step after.
    fn weights_after(rule: Rule, rate: f64, active: Population) -> Vec<f64> {
        let balance_hz = Balance { purkinje: 12.5, nucleus: 100.0, olive: 50.0 };
        let rule = NucleusPlasticity { rule, rate, balance_hz, ..Default::default() };
        let (shape, mut nucleus) = (Parameters::default().shape(), Nucleus::new(3));
        let mut cells: [&[u32]; 6] = [&[]; 6];
        cells[active as usize] = &[0];
        nucleus.observe(
            &rule,
            Task::Learn(None),
            &shape,
            &Step { time: 0, cells, mossy: &[0], ..Step::default() },
        );
        nucleus.observe(
            &rule,
            Task::Learn(None),
            &shape,
            &Step { time: 1, mossy: &[1], ..Step::default() },
        );
        nucleus.commit(&rule);
        nucleus.weights
    }

    #[test]
    fn each_rule_reads_its_population_in_the_step_before() {
        let eta = 0.125;
        let cases = [
            (Rule::None, Population::Purkinje, [1.0, 1.0, 1.0]),
            (Rule::Purkinje, Population::Purkinje, [1.0 + eta, 1.0 - 4.0 * eta, 1.0]),
            (Rule::Hebbian, Population::Nucleus, [1.0 - eta, 1.0 + 9.0 * eta, 1.0]),
            (Rule::ClimbingFibre, Population::Olive, [1.0 - eta, 1.0 + 19.0 * eta, 1.0]),
        ];
        for (rule, active, expected) in cases {
            assert_eq!(weights_after(rule, eta, active), expected, "{rule:?}");
        }
    }

    #[test]
    fn weights_stay_within_their_bounds() {
        assert_eq!(weights_after(Rule::Purkinje, 1.0, Population::Purkinje)[1], 0.0);
        assert_eq!(weights_after(Rule::ClimbingFibre, 1.0, Population::Olive)[1], 10.0);
    }
}
