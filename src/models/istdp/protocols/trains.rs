//! The weight change that the user's own spike trains predict.

use std::path::Path;
use std::sync::OnceLock;

use rayon::prelude::*;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::Protocol;
use crate::error::{BadKey, Error, Result};
use crate::experiment::Context;
use crate::input::UnitKeys;
use crate::input::spikes::{self, LATEST_MS, Role, Source, SpikeFile};
use crate::models::istdp::course::{Course, Span};
use crate::models::istdp::drawing::{add_courses, add_trains, weight_measures};
use crate::models::istdp::kernel::MS_PER_S;
use crate::models::istdp::pairs::neighbours;
use crate::models::istdp::rule::{Load, Rule};
use crate::models::istdp::spikes::{Input, Inputs, Spike};
use crate::results::{Measure, Notes, Results, Table};
use crate::scenario::InputFile;
use crate::storage::kept_input;
use crate::text::readable_number;

/// Each keeps a course of 5 kB.
const MOST_SYNAPSES: usize = 110_000;

/// Your own two spike trains, in any order of time.
#[derive(Debug, Clone, Default, Serialize, Deserialize, JsonSchema)]
pub(in crate::models::istdp) struct Trains {
    /// A file or folder that holds both, in any form that an input's own `file` may have.
    file: Option<InputFile>,
    #[serde(flatten)]
    units: UnitKeys,
    /// The excitatory input, whose weight learns. Each of its cells is a synapse.
    vestibular: Train,
    /// The inhibitory input. Its M cells are merged, each spike counting 1/M.
    purkinje: Train,
    #[serde(skip)]
    read: OnceLock<Result<Spikes, BadKey>>,
}

#[derive(Debug, Clone, Default, Serialize, Deserialize, JsonSchema)]
struct Train {
    #[serde(flatten)]
    source: Source,
    /// The spike times themselves, used only if no file is named.
    #[schemars(inner(range(min = -LATEST_MS, max = LATEST_MS)))]
    times_ms: Vec<f64>,
}

/// In time order.
#[derive(Debug, Clone)]
struct Spikes {
    notes: Notes,
    cell_ids: Vec<u64>,
    synapses: Vec<Vec<Spike>>,
    purkinje_cells: usize,
    purkinje: Vec<Spike>,
}

impl Spikes {
    fn of([vestibular, purkinje]: [spikes::Spikes; 2]) -> Result<Self, BadKey> {
        if vestibular.cells.len() > MOST_SYNAPSES {
            let problem = format!("over the limit of {MOST_SYNAPSES} synapses; list fewer cells");
            return Err(BadKey::new("trains.vestibular.cells", problem));
        }
        let mut notes = Notes::joined([&vestibular.notes, &purkinje.notes]);
        notes
            .warnings
            .extend(vestibular.doubt_beside(&purkinje).map(|doubt| format!("trains: {doubt}")));
        let in_order = |mut times_ms: Vec<f64>, size: f64| -> Vec<Spike> {
            times_ms.sort_unstable_by(f64::total_cmp);
            times_ms.into_iter().map(|time_ms| Spike { time_ms, size }).collect()
        };
        let (vestibular, purkinje_cells) = (vestibular.by_cell(), purkinje.cells.len());
        Ok(Self {
            notes,
            cell_ids: vestibular.keys().copied().collect(),
            synapses: vestibular.into_values().map(|times| in_order(times, 1.0)).collect(),
            purkinje_cells,
            purkinje: in_order(purkinje.times_ms, 1.0 / purkinje_cells as f64),
        })
    }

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
        [&self.vestibular, &self.purkinje].map(|own| own.source.location().or(self.file.as_deref()))
    }

    /// Of the files that the run's folder keeps.
    pub fn file_bytes(&self) -> u64 {
        let files = [&self.file, &self.vestibular.source.file, &self.purkinje.source.file];
        files.into_iter().flatten().filter_map(|file| kept_input::bytes(file)).sum()
    }

    /// Empty unless this protocol runs.
    pub fn notes(&self) -> Notes {
        self.read.get().into_iter().flatten().next().map(|s| s.notes.clone()).unwrap_or_default()
    }

    /// Vestibular, then Purkinje. A file that holds both is opened once.
    fn read_inputs(&self) -> Result<[spikes::Spikes; 2], BadKey> {
        let paths = self.paths();
        let shares_file = paths[0] == paths[1];
        let mut open = None;
        let mut read = |key: &str, input, train: &Train, path: Option<&Path>| {
            let Some(path) = path else {
                let cure =
                    "missing; name this input's file too, or one with both trains as trains.file";
                return match shares_file {
                    true => Ok(spikes::Spikes::of_one_cell(train.times_ms.clone())),
                    false => Err(BadKey::new(format!("{key}.file"), cure)),
                };
            };
            let blame = |fault: Error| BadKey::new(key, fault.to_string());
            let file = match open.take().filter(|_| shares_file) {
                Some(file) => file,
                None => SpikeFile::open(path, &train.source).map_err(blame)?,
            };
            let role = Role { key, input, shares_file, common_units: Some(("trains", self.units)) };
            open.insert(file).read(&train.source, &role).map_err(blame)
        };
        Ok([
            read("trains.vestibular", Input::Vestibular, &self.vestibular, paths[0])?,
            read("trains.purkinje", Input::Purkinje, &self.purkinje, paths[1])?,
        ])
    }

    fn spikes(&self) -> Result<&Spikes, BadKey> {
        self.read.get_or_init(|| Spikes::of(self.read_inputs()?)).as_ref().map_err(BadKey::clone)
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
        let Spikes { synapses, purkinje, .. } = spikes;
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
