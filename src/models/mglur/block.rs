//! Classical Runge-Kutta for several sites at once, laid out for the CPU's vector units.

use fearless_simd::{Level, dispatch};

use super::Cascade;
use super::equations::{CALCIUM, State, VARIABLES, VOLTAGE};
use super::trial::Trial;
use crate::error::{Error, Result};
use crate::text::readable_number;

pub(super) const LANES: usize = 8;

/// Step times rate. The method is stable up to 2.78, and wrong well before.
pub(super) const MOST_RATE_STEP: f64 = 2.0;
const MOST_SUBSTEPS: f64 = 1000.0;

type Lanes = [f64; LANES];
type Variables = [Lanes; VARIABLES];

/// Up to `LANES` sites. Spare lanes repeat the last.
#[derive(Debug, Clone)]
pub(super) struct Block {
    pub sites: usize,
    bmax: Lanes,
    pub variables: Variables,
    level: Level,
}

impl Block {
    pub fn new(bmax_um: &[f64], start: &State) -> Self {
        Self {
            sites: bmax_um.len(),
            bmax: std::array::from_fn(|lane| bmax_um[lane.min(bmax_um.len() - 1)]),
            variables: start.map(|value| [value; LANES]),
            level: Level::new(),
        }
    }

    pub fn state(&self, lane: usize) -> State {
        std::array::from_fn(|variable| self.variables[variable][lane])
    }

    /// Advances from one time to another, stopping at the CS's end and the US on the way.
    pub fn advance(&mut self, cascade: &Cascade, trial: &Trial, from: f64, to: f64) -> Result<()> {
        let us_s = trial.us_s.unwrap_or(f64::INFINITY);
        let slack = 1e-6 * (to - from);
        let mut now = from;
        for event in [trial.cs_s.min(us_s), trial.cs_s.max(us_s)] {
            if now + slack < event && event < to - slack {
                self.advance_smoothly(cascade, trial, now, event - now)?;
                now = event;
            }
        }
        self.advance_smoothly(cascade, trial, now, to - now)
    }

    /// One step, or several if a tall calcium spike has sped the reactions up.
    fn advance_smoothly(
        &mut self,
        cascade: &Cascade,
        trial: &Trial,
        from: f64,
        span: f64,
    ) -> Result<()> {
        let glu = if from + span / 2.0 < trial.cs_s { trial.glutamate_um } else { 0.0 };
        let cgmp = |time: f64| {
            cascade.cgmp_rest + trial.us_s.map_or(0.0, |us_s| cascade.cgmp(time - us_s))
        };
        let rate = cascade.fastest_rate(&self.upper_bounds(), glu, cgmp(from + span));
        let needed = span * rate / MOST_RATE_STEP;
        if needed > MOST_SUBSTEPS {
            return Err(diverged(from));
        }
        let substeps = needed as u32 + 1;
        let step = span / f64::from(substeps);
        for substep in 0..substeps {
            let start = from + f64::from(substep) * step;
            let cgmp = [cgmp(start), cgmp(start + step / 2.0), cgmp(start + step)];
            dispatch!(self.level, _ => self.runge_kutta(cascade, step, glu, cgmp));
        }
        let in_range = |lane: usize| {
            self.variables[CALCIUM][lane] > -1e-3 && self.variables[VOLTAGE][lane].abs() < 1e3
        };
        if (0..LANES).all(in_range) { Ok(()) } else { Err(diverged(from)) }
    }

    fn upper_bounds(&self) -> State {
        let larger = |a: f64, b: f64| if a > b { a } else { b };
        self.variables.each_ref().map(|&[a, b, c, d, e, f, g, h]| {
            larger(larger(larger(a, b), larger(c, d)), larger(larger(e, f), larger(g, h)))
        })
    }

    #[inline(always)]
    fn runge_kutta(&mut self, cascade: &Cascade, step: f64, glu: f64, cgmp: [f64; 3]) {
        let start = self.variables;
        let (mut probe, mut slopes) = (start, start);
        // Each stage's cGMP, its weight in the step, and how far ahead the next stage looks.
        let stages = [
            (cgmp[0], step / 6.0, step / 2.0),
            (cgmp[1], step / 3.0, step / 2.0),
            (cgmp[1], step / 3.0, step),
            (cgmp[2], step / 6.0, 0.0),
        ];
        for &(cgmp, weight, ahead) in &stages {
            self.slopes(cascade, &probe, glu, cgmp, &mut slopes);
            let (sums, probes) = (self.variables.as_flattened_mut(), probe.as_flattened_mut());
            let (starts, slopes) = (start.as_flattened(), slopes.as_flattened());
            for i in 0..VARIABLES * LANES {
                sums[i] += weight * slopes[i];
                probes[i] = starts[i] + ahead * slopes[i];
            }
        }
    }

    /// The compiler vectorises only a loop with no loop or call inside, so the variables are
    /// spelled out and everything is inlined.
    #[inline(always)]
    #[rustfmt::skip]
    fn slopes(&self, cascade: &Cascade, y: &Variables, glu: f64, cgmp: f64, d: &mut Variables) {
        for i in 0..LANES {
            let state = [
                y[0][i], y[1][i], y[2][i], y[3][i], y[4][i], y[5][i],
                y[6][i], y[7][i], y[8][i], y[9][i], y[10][i], y[11][i],
            ];
            [
                d[0][i], d[1][i], d[2][i], d[3][i], d[4][i], d[5][i],
                d[6][i], d[7][i], d[8][i], d[9][i], d[10][i], d[11][i],
            ] = cascade.derivative(state, self.bmax[i], glu, cgmp);
        }
    }

    /// Zeroes what has all but decayed, before it turns subnormal and slows the arithmetic.
    pub fn flush_remnants(&mut self) {
        for value in self.variables.as_flattened_mut() {
            if value.abs() < 1e-100 {
                *value = 0.0;
            }
        }
    }
}

fn diverged(time_s: f64) -> Error {
    Error::BadInput(format!(
        "step_s: the cascade ran out of range after {} s; give a smaller step, or `cascade` \
         values nearer the defaults",
        readable_number(time_s)
    ))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_instruction_set_gives_the_same_bits() {
        let cascade = Cascade::default();
        let trial = Trial { glutamate_um: 10.0, cs_s: 0.3, us_s: Some(0.2), length_s: 0.5 };
        let after_a_spike = |level| {
            let mut start = [0.01; VARIABLES];
            start[VOLTAGE] = -50.0;
            let mut block = Block { level, ..Block::new(&[360.0, 21.0, 4.7], &start) };
            for step in (0..500).map(f64::from) {
                block.advance(&cascade, &trial, step * 1e-3, (step + 1.0) * 1e-3).unwrap();
            }
            block.variables
        };
        assert_eq!(after_a_spike(Level::new()), after_a_spike(Level::baseline()));
    }
}
