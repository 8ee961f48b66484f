//! Finds a user's spike train in a CSV or SONATA file.

use std::collections::BTreeMap;
use std::path::Path;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::error::{Error, FileContext, Result};
use crate::scenario::InputFile;
use crate::storage::sonata_reader::{is_hdf5, populations, read_population};
use crate::text::{ColumnChoice, NumberColumn, NumberTable, TimeUnit};

const CSV_LIMIT_MB: u64 = 200;
/// The file is copied into the run's folder.
const SONATA_LIMIT_MB: u64 = 2000;
/// Past this, a time in ms has no digits left for a lag.
const LATEST_MS: f64 = 1e13;

const VESTIBULAR_WORDS: [&str; 6] = ["vestibular", "vest", "mossy", "mf", "pre", "x"];
const PURKINJE_WORDS: [&str; 4] = ["purkinje", "pc", "pkj", "y"];
const CELL_WORDS: [&str; 12] = [
    "id", "ids", "gid", "gids", "cell", "unit", "neuron", "channel", "cluster", "source", "sender",
    "trial",
];

/// Which of a synapse's two trains.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Input {
    Vestibular,
    Purkinje,
}

/// Where one input's spikes are.
#[derive(Debug, Clone, Default, Serialize, Deserialize, JsonSchema)]
pub(crate) struct Source {
    /// A CSV or SONATA file, in place of `trains.file`.
    pub file: Option<InputFile>,
    /// CSV: the column of spike times, by name or by number from 1. With null it is the only
    /// column, or the one named after this input, or by order: vestibular, then Purkinje.
    column: Option<ColumnChoice>,
    /// CSV: a column that gives each spike's cell as a whole number.
    cell_column: Option<ColumnChoice>,
    /// SONATA: the population. With null it is the only one, or the one named after this input.
    population: Option<String>,
    /// The ids of the cells to take, silent ones too; null takes every cell that fires. Each
    /// vestibular cell is a synapse. M Purkinje cells are merged, each spike counting 1/M.
    #[schemars(length(min = 1, max = 1_000_000), inner(range(max = 1e15)))]
    cells: Option<Vec<u64>>,
    /// The spike times themselves, used only if no file is named.
    #[schemars(inner(range(min = -LATEST_MS, max = LATEST_MS)))]
    pub times_ms: Vec<f64>,
}

/// Each cell's spike times, in any order. There is at least one cell.
pub(crate) type Cells = BTreeMap<u64, Vec<f64>>;

/// How one input is to be read from a file.
pub(crate) struct Reading<'a> {
    pub path: &'a Path,
    pub input: Input,
    /// Whether the other input is in this file too.
    pub shared: bool,
    pub time_unit: Option<TimeUnit>,
}

impl Source {
    pub fn read(&self, reading: &Reading) -> Result<Cells> {
        let (ids, times_ms) =
            if is_hdf5(reading.path)? { self.sonata(reading)? } else { self.csv(reading)? };
        let mut cells: Cells = self.cells.iter().flatten().map(|&id| (id, Vec::new())).collect();
        for (id, time_ms) in ids.into_iter().zip(times_ms) {
            if time_ms.abs() > LATEST_MS {
                let problem = format!("{time_ms:e} ms is past {LATEST_MS:e}; check the unit");
                return Err(Error::bad_file(reading.path, problem));
            }
            if self.cells.is_none() || cells.contains_key(&id) {
                cells.entry(id).or_default().push(time_ms);
            }
        }
        if cells.is_empty() {
            cells.insert(0, Vec::new());
        }
        Ok(cells)
    }

    fn sonata(&self, reading: &Reading) -> Result<(Vec<u64>, Vec<f64>)> {
        let Reading { path, input, shared, time_unit } = *reading;
        let refuse = |problem: String| Err(Error::bad_file(path, problem));
        if self.column.is_some() || self.cell_column.is_some() || time_unit.is_some_and(not_ms) {
            return refuse(
                "a SONATA file has no columns and states its own unit; remove \
                           `column`, `cell_column` and `time_unit`"
                    .into(),
            );
        }
        if path.metadata().reading(path)?.len() > SONATA_LIMIT_MB * 1_000_000 {
            return refuse(format!("the file is over the limit of {SONATA_LIMIT_MB} MB"));
        }
        let spikes = match &self.population {
            Some(name) => read_population(path, Some(name)),
            None => {
                let names = populations(path)?;
                let mut own = names.iter().filter(|name| has_word(name, words_of(input)));
                match (own.next(), own.next()) {
                    (Some(name), None) => read_population(path, Some(name)),
                    _ if shared && self.cells.is_none() => {
                        let names = names.join(", ");
                        return refuse(format!("set `population` to one of: {names}"));
                    }
                    _ => read_population(path, None),
                }
            }
        }?;
        Ok((spikes.node_ids, spikes.times_ms))
    }

    fn csv(&self, reading: &Reading) -> Result<(Vec<u64>, Vec<f64>)> {
        let refuse = |problem: &str| Err(Error::bad_file(reading.path, problem));
        if self.population.is_some() {
            return refuse("only SONATA files have populations; set `column` instead");
        }
        if self.cells.is_some() && self.cell_column.is_none() {
            return refuse("`cells` needs a column of cell ids; set `cell_column`");
        }
        let several = reading.shared || self.cell_column.is_some();
        let table = NumberTable::read(reading.path, CSV_LIMIT_MB, if several { 2 } else { 1 })?;
        let ids = self.cell_column.as_ref().map(|choice| table.column(choice)).transpose()?;
        let columns = match &self.column {
            Some(choice) => vec![table.column(choice)?],
            None => usual_columns(&table, ids, reading)
                .map_err(|problem| Error::bad_file(reading.path, problem))?,
        };
        let mut times_ms = Vec::new();
        for column in &columns {
            let unit = |column: &NumberColumn| TimeUnit::named_in(&column.name);
            if reading.time_unit.or(unit(column)).is_none()
                && table.columns.iter().filter_map(unit).any(not_ms)
            {
                return refuse("only some columns name their unit; set `trains.time_unit`");
            }
            times_ms.extend(table.times_ms(column, reading.time_unit)?);
        }
        match (ids, &columns[..]) {
            (Some(ids), [times]) => Ok((cell_ids(&table, ids, times)?, times_ms)),
            _ => Ok((vec![0; times_ms.len()], times_ms)),
        }
    }
}

fn not_ms(unit: TimeUnit) -> bool {
    unit != TimeUnit::Ms
}

fn words_of(input: Input) -> &'static [&'static str] {
    match input {
        Input::Vestibular => &VESTIBULAR_WORDS,
        Input::Purkinje => &PURKINJE_WORDS,
    }
}

fn has_word(name: &str, words: &[&str]) -> bool {
    name.to_lowercase().split(|c: char| !c.is_alphabetic()).any(|word| words.contains(&word))
}

/// The columns that hold the input's times, where the scenario names none.
fn usual_columns<'a>(
    table: &'a NumberTable,
    ids: Option<&NumberColumn>,
    reading: &Reading,
) -> Result<Vec<&'a NumberColumn>, String> {
    let is_ids = |column: &NumberColumn| ids.is_some_and(|ids| std::ptr::eq(ids, column));
    let columns: Vec<_> = table.columns.iter().filter(|column| !is_ids(column)).collect();
    let named_as = |input| -> Vec<_> {
        columns.iter().copied().filter(|column| has_word(&column.name, words_of(input))).collect()
    };
    let (other, place) = match reading.input {
        Input::Vestibular => (Input::Purkinje, 0),
        Input::Purkinje => (Input::Vestibular, 1),
    };
    let (own, others) = (named_as(reading.input), named_as(other));
    let is_one_row = columns
        .iter()
        .all(|c| c.name.is_empty() && c.lines.len() == 1 && c.lines == columns[0].lines);
    let holds_ids = |column: &&&NumberColumn| {
        has_word(&column.name, &CELL_WORDS)
            && !has_word(&column.name, &["time", "times", "spike", "spikes"])
            && TimeUnit::named_in(&column.name).is_none()
            && column.values.iter().all(|value| value.fract() == 0.0)
    };
    match (&columns[..], reading.shared && ids.is_none()) {
        ([], _) | ([_], false) => Ok(columns),
        _ if own.len() == 1 && !others.iter().any(|c| std::ptr::eq(*c, own[0])) => Ok(own),
        _ if is_one_row && !reading.shared => Ok(columns),
        _ if let Some(column) = columns.iter().find(holds_ids) => Err(format!(
            "`{}` looks like cell ids, not times; set `cell_column` and `cells`, or `column`",
            column.name
        )),
        ([first, _], true) if others.len() == 1 && own.is_empty() => {
            Ok(vec![columns[usize::from(std::ptr::eq(*first, others[0]))]])
        }
        ([_, _], true) => Ok(vec![columns[place]]),
        ([_], true) => Err("one column cannot hold both trains; add a header that names two, \
                            or give each input its own `file`"
            .into()),
        _ => Err(format!("there are {} columns; choose one with `column`", columns.len())),
    }
}

fn cell_ids(table: &NumberTable, ids: &NumberColumn, times: &NumberColumn) -> Result<Vec<u64>> {
    let lone = |a: &NumberColumn, b: &NumberColumn| {
        a.lines.iter().copied().find(|line| b.lines.binary_search(line).is_err())
    };
    if let Some(line) = lone(ids, times).or_else(|| lone(times, ids)) {
        return Err(table.fault(line, "a spike needs both a cell and a time; add the one missing"));
    }
    let whole = |(&id, &line): (&f64, &usize)| match id >= 0.0 && id.fract() == 0.0 {
        true => Ok(id as u64),
        false => Err(table.fault(line, format!("{id} is no cell id; give a whole number from 0"))),
    };
    ids.values.iter().zip(&ids.lines).map(whole).collect()
}
