//! One step of every gate, looked up by voltage in place of some twenty exponentials.

use super::channels::{Channels, GATES};

const LOWEST_MV: f64 = -100.0;
const HIGHEST_MV: f64 = 60.0;
/// Interpolation then errs by about 1e-6, a thousandth of the step's own error.
const ROWS_PER_MV: f64 = 32.0;

/// A step takes gate `i` from x to `gained[i] + kept[i] * x`.
#[derive(Debug, Clone, Copy)]
struct Row {
    gained: [f64; GATES],
    kept: [f64; GATES],
}

#[derive(Debug, Clone)]
pub(super) struct GateTable {
    channels: Channels,
    step_ms: f64,
    rows: Vec<Row>,
}

impl GateTable {
    pub fn new(channels: &Channels, step_ms: f64) -> Self {
        let count = ((HIGHEST_MV - LOWEST_MV) * ROWS_PER_MV) as usize;
        let voltages = (0..=count).map(|index| LOWEST_MV + index as f64 / ROWS_PER_MV);
        let rows = voltages.map(|v| exact_row(channels, step_ms, v)).collect();
        Self { channels: channels.clone(), step_ms, rows }
    }

    /// Relaxes the gates for one step at the voltage `v`.
    #[inline(always)]
    pub fn advance(&self, gates: &mut [f64; GATES], v: f64) {
        if !(LOWEST_MV..HIGHEST_MV - 1.0).contains(&v) {
            return self.advance_exactly(gates, v);
        }
        let place = (v - LOWEST_MV) * ROWS_PER_MV;
        let index = place as i32;
        let share = place - f64::from(index);
        let (below, above) = (&self.rows[index as usize], &self.rows[index as usize + 1]);
        for (i, gate) in gates.iter_mut().enumerate() {
            let low = below.gained[i] + below.kept[i] * *gate;
            let high = above.gained[i] + above.kept[i] * *gate;
            *gate = low + share * (high - low);
        }
    }

    #[cold]
    fn advance_exactly(&self, gates: &mut [f64; GATES], v: f64) {
        let row = exact_row(&self.channels, self.step_ms, v);
        *gates = std::array::from_fn(|i| row.gained[i] + row.kept[i] * gates[i]);
    }
}

fn exact_row(channels: &Channels, step_ms: f64, v: f64) -> Row {
    let gates = channels.gates(v);
    let kept = gates.map(|gate| (-step_ms / gate.tau_ms).exp());
    Row { gained: std::array::from_fn(|i| gates[i].steady * (1.0 - kept[i])), kept }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numerics::evenly;

    #[test]
    fn a_step_from_the_table_is_the_exact_step_at_every_voltage() {
        let table = GateTable::new(&Channels::default(), 0.025);
        for v in evenly(-130.0, 130.0, 3001) {
            let (mut looked_up, mut exact) = ([0.3; GATES], [0.3; GATES]);
            table.advance(&mut looked_up, v);
            table.advance_exactly(&mut exact, v);
            assert!(looked_up.iter().zip(exact).all(|(a, b)| (a - b).abs() < 1e-6), "{v} mV");
        }
    }
}
