//! The weight change that the user's own spike trains predict.

use std::path::Path;

use rayon::prelude::*;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::Protocol;
use crate::error::{BadKey, Error, Result};
use crate::experiment::Context;
use crate::input::trains::{Cells, Reading, Source};
use crate::models::istdp::course::{Course, Span};
use crate::models::istdp::drawing::{add_courses, add_trains, weight_measures};
use crate::models::istdp::kernel::MS_PER_S;
use crate::models::istdp::pairs::neighbours;
use crate::models::istdp::rule::{Load, Rule};
use crate::models::istdp::spikes::{Input, Inputs, Spike};
use crate::results::{Measure, Results, Table};
use crate::scenario::InputFile;
use crate::text::{TimeUnit, readable_number};

/// Each keeps a course of 5 kB.
const MOST_SYNAPSES: usize = 110_000;

/// Your own two spike trains, in any order of time.
#[derive(Debug, Clone, Default, Serialize, Deserialize, JsonSchema)]
pub(in crate::models::istdp) struct Trains {
    /// A CSV or SONATA file that holds both.
    file: Option<InputFile>,
    /// Unit of a CSV file's times. With null it is the one that the header names, or else ms.
    time_unit: Option<TimeUnit>,
    /// The excitatory input, whose weight learns.
    vestibular: Source,
    /// The inhibitory input.
    purkinje: Source,
}

/// In time order.
struct Spikes {
    cell_ids: Vec<u64>,
    synapses: Vec<Vec<Spike>>,
    purkinje_cells: usize,
    purkinje: Vec<Spike>,
}

impl Spikes {
    fn vestibular_count(&self) -> usize {
        self.synapses.iter().map(Vec::len).sum()
    }

    /// From the first spike to the last.
    fn span(&self) -> Span {
        let trains = || self.synapses.iter().chain([&self.purkinje]);
        let time = |spike: Option<&Spike>| spike.map(|spike| spike.time_ms);
        let from_ms = trains().filter_map(|train| time(train.first())).reduce(f64::min);
        let to_ms = trains().filter_map(|train| time(train.last())).reduce(f64::max);
        let (from_ms, to_ms) = from_ms.zip(to_ms).unwrap_or_default();
        Span { from_ms, to_ms }
    }
}

impl Trains {
    fn paths(&self) -> [Option<&Path>; 2] {
        [&self.vestibular, &self.purkinje].map(|own| own.file.as_deref().or(self.file.as_deref()))
    }

    /// Of the files that the run's folder keeps.
    pub fn file_bytes(&self) -> u64 {
        let files = [&self.file, &self.vestibular.file, &self.purkinje.file].into_iter().flatten();
        files.filter_map(|file| file.metadata().ok()).map(|file| file.len()).sum()
    }

    fn cells(&self, input: Input) -> Result<Cells, BadKey> {
        let [vestibular, purkinje] = self.paths();
        let (key, source, path) = match input {
            Input::Vestibular => ("trains.vestibular", &self.vestibular, vestibular),
            Input::Purkinje => ("trains.purkinje", &self.purkinje, purkinje),
        };
        match path {
            Some(path) => {
                let shared = vestibular == purkinje;
                let reading = Reading { path, input, shared, time_unit: self.time_unit };
                source.read(&reading).map_err(|fault| BadKey::new(key, fault.to_string()))
            }
            None if vestibular.or(purkinje).is_some() => Err(BadKey::new(
                format!("{key}.file"),
                "missing; name this input's file too, or one with both trains as trains.file",
            )),
            None => Ok([(0, source.times_ms.clone())].into()),
        }
    }

    fn spikes(&self) -> Result<Spikes, BadKey> {
        let in_order = |mut times_ms: Vec<f64>, size: f64| -> Vec<Spike> {
            times_ms.sort_unstable_by(f64::total_cmp);
            times_ms.into_iter().map(|time_ms| Spike { time_ms, size }).collect()
        };
        let (vestibular, purkinje) = (self.cells(Input::Vestibular)?, self.cells(Input::Purkinje)?);
        if vestibular.len() > MOST_SYNAPSES {
            let problem = format!("over the limit of {MOST_SYNAPSES} synapses; list fewer cells");
            return Err(BadKey::new("trains.vestibular.cells", problem));
        }
        let purkinje_cells = purkinje.len();
        let merged = purkinje.into_values().flatten().collect();
        Ok(Spikes {
            cell_ids: vestibular.keys().copied().collect(),
            synapses: vestibular.into_values().map(|times| in_order(times, 1.0)).collect(),
            purkinje_cells,
            purkinje: in_order(merged, 1.0 / purkinje_cells as f64),
        })
    }
}

impl Protocol for Trains {
    fn check(&self, rule: &Rule) -> Result<(), BadKey> {
        let spikes = self.spikes()?;
        let (synapses, purkinje) = (spikes.synapses.len(), &spikes.purkinje);
        let mean = |count: usize| count as f64 / synapses as f64;
        let mut load =
            Load { spikes: mean(spikes.vestibular_count()) + purkinje.len() as f64, pairs: 0.0 };
        // Counting the pairs walks the Purkinje train once for each synapse.
        rule.check_load("trains", load, synapses)?;
        let windows =
            spikes.synapses.iter().flat_map(|x| neighbours(x, purkinje, rule.kernel.reach_ms()));
        load.pairs = mean(windows.map(|(_, near)| near.len()).sum());
        rule.check_load("trains", load, synapses)
    }

    fn run(&self, rule: &Rule, context: &Context) -> Result<Results> {
        let spikes = self.spikes().map_err(|fault| Error::BadInput(fault.to_string()))?;
        let Spikes { synapses, purkinje, .. } = &spikes;
        let span = spikes.span();
        let tally = span.tally(synapses.len(), context);
        let learn = |train: &Vec<Spike>| rule.learn(Inputs::of(train, purkinje), span, &tally);
        let courses: Vec<Course> = synapses.par_iter().map(learn).collect::<Result<_>>()?;

        let mean = Course::mean_of(&courses);
        let [sum, change, percent, weight] = weight_measures("", rule, &mean);
        let count = |name, count: usize, label| Measure::new(name, count as f64, "", label);
        let mut results = Results {
            headline: format!(
                "{} vestibular and {} Purkinje spikes over {} s take the {}weight from {} to {}.",
                spikes.vestibular_count(),
                purkinje.len(),
                readable_number((span.to_ms - span.from_ms) / MS_PER_S),
                if synapses.len() > 1 { "mean " } else { "" },
                rule.weight.initial,
                readable_number(mean.weight())
            ),
            measures: vec![
                change.key(),
                percent.key(),
                sum.key(),
                weight,
                count("vestibular_spikes", spikes.vestibular_count(), "Vestibular spikes"),
                count("purkinje_spikes", purkinje.len(), "Purkinje spikes"),
                count("synapses", synapses.len(), "Vestibular cells, each a synapse"),
                count("purkinje_cells", spikes.purkinje_cells, "Purkinje cells merged"),
            ],
            tables: vec![
                Table::new("synapses", "What each vestibular cell's synapse learns")
                    .with("cell", "", spikes.cell_ids.iter().map(|&id| id as f64))
                    .with("pair_sum", "1/s", courses.iter().map(Course::pair_sum))
                    .with("final_weight", "", courses.iter().map(Course::weight)),
            ],
            figures: Vec::new(),
        };
        add_courses(&mut results, rule, span, &courses);
        add_trains(&mut results, rule, Inputs::of(&synapses[0], purkinje));
        Ok(results)
    }
}
