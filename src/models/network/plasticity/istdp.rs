//! Shows the network's spikes to the input-timing rule of Menzies et al. (2010).

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::circuit::{Population, Shape};
use crate::error::BadKey;
use crate::models::istdp::kernel::{Kernel, Traces};
use crate::models::istdp::online::{OnlineRule, Spike};
use crate::models::network::simulation::Step;
use crate::numerics::Maths;

/// Bounds the spikes that each fibre holds, and so the time of a step.
const LONGEST_REACH_MS: f64 = 10_000.0;

/// For the rule `istdp`. The keys are those of the model `istdp`.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, JsonSchema)]
pub(crate) struct Istdp {
    /// How the rule is computed.
    form: Form,
    kernel: Kernel,
    traces: Traces,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
enum Form {
    /// The sum of the kernel over all pairs of spikes.
    OnlineExact,
    /// An approximation by exponential traces.
    OnlineTraces,
}

impl Default for Istdp {
    fn default() -> Self {
        let traces = Traces { step_ms: Some(1.0), ..Traces::default() };
        Self { form: Form::OnlineExact, kernel: Kernel::default(), traces }
    }
}

impl Istdp {
    pub(super) fn check(&self) -> Result<(), BadKey> {
        const KERNEL: &str = "plasticity.nucleus.istdp.kernel";
        self.kernel.check(KERNEL)?;
        if matches!(self.form, Form::OnlineTraces) {
            self.kernel.check_for_traces(KERNEL)?;
        }
        self.traces.check("plasticity.nucleus.istdp.traces")?;
        let reach_ms = self.kernel.reach_ms();
        if reach_ms <= LONGEST_REACH_MS {
            return Ok(());
        }
        let problem = format!(
            "with cutoff_sigmas it reaches {reach_ms} ms, over the limit of {LONGEST_REACH_MS}; \
             lower either"
        );
        Err(BadKey::new(format!("{KERNEL}.sigma2_ms"), problem))
    }

    /// G(f).
    pub fn response(&self, frequency_hz: f64) -> f64 {
        match self.form {
            Form::OnlineExact => self.kernel.response(frequency_hz),
            Form::OnlineTraces => self.traces.response(self.kernel.imbalance, frequency_hz),
        }
    }

    /// The kernel's area, which tonic firing multiplies.
    pub fn area(&self) -> f64 {
        match self.form {
            Form::OnlineExact => self.kernel.area(),
            Form::OnlineTraces => self.kernel.imbalance,
        }
    }
}

/// The recent spikes of the nucleus's fibres and of the Purkinje cells.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(super) struct Pairing {
    pub keys: Istdp,
    #[serde(default)]
    pub maths: Maths,
    /// Of the first zone, and of the others.
    rule: OnlineRule,
    #[serde(default)]
    further_rules: Vec<OnlineRule>,
    now_ms: f64,
}

impl Pairing {
    pub fn new(keys: Istdp, maths: Maths, shape: &Shape) -> Self {
        let fibres = shape.nucleus_fibres;
        let rule = match keys.form {
            Form::OnlineExact => OnlineRule::exact_on_whole_ms(keys.kernel, fibres, maths),
            Form::OnlineTraces => {
                OnlineRule::traces_by(keys.traces, keys.kernel.imbalance, fibres, maths)
            }
        };
        Self { keys, maths, further_rules: vec![rule.clone(); shape.zones - 1], rule, now_ms: 0.0 }
    }

    /// Hands `credit` each fibre and the sum of K over the pairs that this step completes.
    pub fn observe(&mut self, shape: &Shape, step: &Step, mut credit: impl FnMut(usize, f64)) {
        let (time_ms, cells, fibres) = (self.now_ms, shape.purkinje_cells(), shape.nucleus_fibres);
        for (zone, rule) in [&mut self.rule].into_iter().chain(&mut self.further_rules).enumerate()
        {
            let mut credit = |fibre, sum| credit(zone * fibres + fibre, sum);
            let purkinje = step.in_zone(Population::Purkinje, shape, zone);
            if purkinje > 0 {
                let size = purkinje as f64 / cells as f64;
                rule.purkinje_spike(Spike { time_ms, size }, &mut credit);
            }
            for fibre in step.mossy_in_zone(shape, zone).iter().map(|&id| id as usize % fibres) {
                credit(fibre, rule.vestibular_spike(fibre, Spike::at(time_ms)));
            }
        }
        self.now_ms += 1.0;
    }
}
