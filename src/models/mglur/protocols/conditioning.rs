//! Acquisition, extinction, two ISIs, and trace and delay conditioning (Figs 11 and 14).

use super::stage::{self, Stage, dips_in_words, trial_measures};
use super::{MglurExperiment, Trial, conditioning_figures};
use crate::error::{BadKey, Result};
use crate::experiment::{Context, Tally};
use crate::models::mglur::Cell;
use crate::results::{Measure, Results};

pub(super) fn check(experiment: &MglurExperiment) -> Result<(), BadKey> {
    experiment.check_isi("isi_s", experiment.isi_s)?;
    experiment.second_isi_s.map_or(Ok(()), |isi_s| experiment.check_isi("second_isi_s", isi_s))
}

pub(super) fn run(experiment: &MglurExperiment, context: &Context) -> Result<Results> {
    let isis_s = [experiment.isi_s].into_iter().chain(experiment.second_isi_s);
    let pairings: Vec<Trial> = isis_s.map(|isi_s| experiment.pairing(isi_s)).collect();
    let longest_cs_s = pairings.iter().map(|trial| trial.cs_s).fold(0.0, f64::max);
    let probe = Trial { cs_s: longest_cs_s, ..pairings[0].probe() };

    let keep_going = || context.keep_going();
    let tally = Tally::new(context, experiment.pairings + experiment.probes, "trial");
    let mut cell = Cell::new(&experiment.cell, &keep_going)?;
    let untrained = cell.clone().present(&probe, &keep_going)?;
    let plan =
        [("pairing", &pairings[..], experiment.pairings), ("probe", &[probe], experiment.probes)];
    let (mut stages, mut done) = (Vec::new(), 0);
    for (name, kinds, count) in plan.into_iter().filter(|stage| stage.2 > 0) {
        let mut stage = Stage::new(["", "s", "s"].map(|end| format!("{name}{end}")), kinds, count);
        for trial in kinds.iter().cycle().take(count) {
            done += 1;
            stage.add(experiment, done, cell.present(trial, &keep_going)?.potential_mv);
            tally.add(1)?;
        }
        stage.g_per_s = cell.g_per_s().to_vec();
        stages.push(stage);
    }
    let between_s = experiment.second_isi_s.map(|isi_s| isi_s.midpoint(experiment.isi_s));
    let sentences = stages.iter().map(|stage| {
        let dips = dips_in_words(experiment, stage.last(), between_s);
        format!("In {} {} the potential {dips}.", stage.name, stage.trials)
    });
    let title = match (experiment.second_isi_s, experiment.isi_s) {
        (Some(_), _) => "The potential, trial by trial (Fiala et al., Fig. 14)",
        (None, 0.0..) => "The potential, trial by trial (Fiala et al., Fig. 11)",
        _ => "The potential, trial by trial",
    };
    Ok(Results {
        headline: Vec::from_iter(sentences).join(" "),
        measures: measures(experiment, &stages, between_s),
        tables: stage::tables(experiment, &stages, untrained.latencies_s()),
        figures: conditioning_figures::all(title, &stages, experiment.trial_s),
    })
}

fn measures(
    experiment: &MglurExperiment,
    stages: &[Stage],
    between_s: Option<f64>,
) -> Vec<Measure> {
    let (training, probing) = (&stages[0], stages.get(1));
    let last = probing.unwrap_or(training).last();
    let mut measures = trial_measures(experiment, ("", "the last trial"), last, between_s);
    for measure in &mut measures {
        measure.key = measure.name == "depth_mv" || measure.name.ends_with("pause_time_s");
    }
    for stage in stages {
        let (prefix, trial) = (format!("first_{}_", stage.name), format!("{} 1", stage.name));
        measures.extend(trial_measures(experiment, (&prefix, &trial), stage.first(), between_s));
    }
    let sites = training.g_per_s.iter().zip(experiment.cell.sites.bmax_um());
    let (&g, &bmax) = sites.max_by(|a, b| a.0.total_cmp(b.0)).expect("a cell has a site");
    let bmax = if g > 0.0 { Ok(bmax) } else { Err("no site has learned".into()) };
    measures.extend([
        Measure::new("largest_g_per_s", g, "1/s", "Largest conductance after the pairings").key(),
        Measure::or_missing("largest_g_bmax_um", bmax, "µM", "Bmax of that site"),
    ]);
    measures
}
