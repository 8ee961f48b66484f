//! The rule as spikes arrive, for any number of vestibular synapses on one cell.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

use super::kernel::{Kernel, Traces};
pub(crate) use super::spikes::Spike;
use super::spikes::step_of;
use crate::numerics::Maths;

/// Takes spikes in time order and returns the sum of K over the pairs that each completes, in
/// 1/s; the weight changes by β times that. Spikes of one instant may come in any order.
///
/// A spike of one of M merged Purkinje cells has the size 1/M.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct OnlineRule {
    purkinje: Memory,
    synapses: Vec<Memory>,
    /// K at lags of 0, 1, 2, ... ms. Empty if spikes may fall at any time.
    tabulated: Vec<f64>,
}

impl OnlineRule {
    /// Equals the sum over all pairs, and holds the spikes within the kernel's reach.
    pub fn exact(kernel: Kernel, synapses: usize) -> Self {
        Self::with(Memory::Spikes { kernel, recent: VecDeque::new() }, synapses)
    }

    /// The same, and several times faster, for spikes that all fall on whole ms.
    pub fn exact_on_whole_ms(kernel: Kernel, synapses: usize, maths: Maths) -> Self {
        // The table has no room for a lag's sign.
        if kernel.shape.side().is_some() {
            return Self::exact(kernel, synapses);
        }
        let lags_ms = (0..=kernel.reach_ms() as u32).map(f64::from);
        Self {
            tabulated: lags_ms.map(kernel.curve_by(maths)).collect(),
            ..Self::exact(kernel, synapses)
        }
    }

    /// An approximation that holds two numbers for each input.
    pub fn traces(traces: Traces, imbalance: f64, synapses: usize) -> Self {
        Self::traces_by(traces, imbalance, synapses, Maths::System)
    }

    pub fn traces_by(traces: Traces, imbalance: f64, synapses: usize, maths: Maths) -> Self {
        let heights = traces.heights(imbalance, maths);
        Self::with(
            Memory::Traces { traces, heights, levels: [0.0; 2], time_ms: 0.0, maths },
            synapses,
        )
    }

    fn with(empty: Memory, synapses: usize) -> Self {
        Self { synapses: vec![empty.clone(); synapses], purkinje: empty, tabulated: Vec::new() }
    }

    pub fn vestibular_spike(&mut self, synapse: usize, spike: Spike) -> f64 {
        self.synapses[synapse].store(spike);
        self.purkinje.pair_with(spike, -1.0, &self.tabulated)
    }

    /// Hands `credit` each synapse and its change.
    pub fn purkinje_spike(&mut self, spike: Spike, mut credit: impl FnMut(usize, f64)) {
        self.purkinje.store(spike);
        for (synapse, memory) in self.synapses.iter_mut().enumerate() {
            credit(synapse, memory.pair_with(spike, 1.0, &self.tabulated));
        }
    }
}

/// What one input keeps of its past.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Memory {
    Spikes {
        kernel: Kernel,
        recent: VecDeque<Spike>,
    },
    Traces {
        traces: Traces,
        heights: [f64; 2],
        levels: [f64; 2],
        time_ms: f64,
        #[serde(default)]
        maths: Maths,
    },
}

impl Memory {
    fn store(&mut self, spike: Spike) {
        self.forget_until(spike.time_ms);
        match self {
            Self::Spikes { recent, .. } => match recent.back_mut() {
                Some(last) if last.time_ms == spike.time_ms => last.size += spike.size,
                _ => recent.push_back(spike),
            },
            Self::Traces { levels, .. } => *levels = levels.map(|level| level + spike.size),
        }
    }

    /// The sum over the pairs of this input's past with a spike of the other input. `sign` is that
    /// of their lags.
    fn pair_with(&mut self, spike: Spike, sign: f64, tabulated: &[f64]) -> f64 {
        self.forget_until(spike.time_ms);
        let sum = match self {
            Self::Spikes { recent, .. } if !tabulated.is_empty() => {
                let kernel =
                    |past: &Spike| tabulated[(spike.time_ms - past.time_ms) as u32 as usize];
                recent.iter().map(|past| past.size * kernel(past)).sum()
            }
            Self::Spikes { kernel, recent } => {
                let curve = kernel.curve();
                recent
                    .iter()
                    .map(|past| past.size * curve(sign * (spike.time_ms - past.time_ms)))
                    .sum()
            }
            Self::Traces { heights, levels, .. } => heights[0] * levels[0] + heights[1] * levels[1],
        };
        spike.size * sum
    }

    fn forget_until(&mut self, now_ms: f64) {
        match self {
            Self::Spikes { kernel, recent } => {
                let reach = kernel.reach_ms();
                while recent.pop_front_if(|past| now_ms - past.time_ms > reach).is_some() {}
            }
            Self::Traces { traces, levels, time_ms, maths, .. } => {
                let now_ms = traces.step_ms.map_or(now_ms, |step| step * step_of(now_ms, step));
                // The first spike may come before time 0.
                if now_ms > *time_ms {
                    for (level, theta) in levels.iter_mut().zip(traces.time_constants_ms()) {
                        *level *= maths.exp((*time_ms - now_ms) / theta);
                    }
                }
                *time_ms = now_ms;
            }
        }
    }
}
