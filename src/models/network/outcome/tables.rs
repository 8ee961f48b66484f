//! The tables that every run has, whatever it draws.

use super::Run;
use crate::circuit::Population;
use crate::models::network::measures::Cycle;
use crate::results::Table;

pub(super) fn cycles(run: Run) -> Table {
    let Run { plan, observed, .. } = run;
    let column =
        |value: &dyn Fn(&Cycle) -> f64| observed.cycles.iter().map(value).collect::<Vec<_>>();
    let period = |cycle: &Cycle| plan.stages[cycle.stage].input.period() as f64;
    let starts = observed
        .cycles
        .iter()
        .scan(0.0, |time, cycle| Some(std::mem::replace(time, *time + period(cycle))));
    let names: Vec<_> = (1..).zip(&plan.stages).map(|(n, s)| format!("{n} {}", s.prefix)).collect();
    let description = format!("A row for each cycle. Phases: {}", names.join(", "));
    let mut table = Table::new("cycles", description)
        .with("cycle", "", (1..=observed.cycles.len()).map(|cycle| cycle as f64))
        .with("phase", "", column(&|cycle| cycle.stage as f64 + 1.0))
        .with("start_ms", "ms", starts);
    for population in Population::ALL {
        let rate = |cycle: &Cycle| cycle.rate_hz(plan, population);
        table = table.with(format!("{}_rate_hz", population.name()), "Hz", column(&rate));
    }
    if plan.stages.iter().any(|stage| !stage.bins.fits.is_empty()) {
        let fitted = |cycle: &Cycle, value| {
            if plan.stages[cycle.stage].bins.fits.is_empty() { f64::NAN } else { value }
        };
        table = table
            .with("purkinje_modulation_hz", "Hz", column(&|c| fitted(c, c.purkinje.amplitude())))
            .with("nucleus_modulation_hz", "Hz", column(&|c| fitted(c, c.nucleus.amplitude())));
    }
    if plan.stages.iter().any(|stage| stage.input.eyeblink.is_some()) {
        table =
            table.with("pause_rate_hz", "Hz", column(&|c| c.pause_hz.map_or(f64::NAN, f64::from)));
    }
    table
        .with("mean_weight", "", column(&|cycle| cycle.mean_weight))
        .with("min_weight", "", column(&|cycle| cycle.least_weight))
        .with("mean_nucleus_weight", "", column(&|cycle| cycle.mean_nucleus_weight))
}

pub(super) fn weights(zones: usize, parallel: &[f32], nucleus: &[f64]) -> [Table; 2] {
    let rows = match zones {
        1 => "row n is granule cell n",
        _ => "a row for each granule cell, zone after zone",
    };
    [
        Table::new("weights", format!("The final parallel-fibre weights; {rows}")).with(
            "weight",
            "",
            parallel.iter().copied().map(f64::from),
        ),
        Table::new("nucleus_weights", "The final weights of the nucleus's mossy fibres").with(
            "weight",
            "",
            nucleus.iter().copied(),
        ),
    ]
}
