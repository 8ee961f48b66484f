//! Decides which of a table's columns holds the times, and which the cells.

use std::ptr;

use super::{Input, Request, looks};
use crate::text::{Column, Table, names_time};

pub(super) struct Chosen<'a> {
    /// None in a file with nothing in it.
    pub times: Option<&'a Column>,
    pub cells: Option<&'a Column>,
    pub warning: Option<String>,
}

/// `is_told_apart` says that the input's rows are already chosen.
pub(super) fn choose<'a>(
    table: &'a Table,
    request: &Request,
    is_told_apart: bool,
) -> Result<Chosen<'a>, String> {
    let source = request.source;
    let stated_times = source.column.as_ref().map(|choice| table.column(choice)).transpose()?;
    let stated_cells = source.cell_column.as_ref().map(|c| table.column(c)).transpose()?;
    if stated_times.zip(stated_cells).is_some_and(|(times, cells)| ptr::eq(times, cells)) {
        return Err("`column` and `cell_column` are the same column; correct one".into());
    }
    let others = except(&candidates(table)?, stated_cells);
    let times = stated_times.or_else(|| named_after(&others, request.role.input));
    let mut chosen = Chosen { times, cells: stated_cells, warning: None };
    if request.needs_telling_apart() && !is_told_apart && stated_cells.is_none() {
        chosen.times = times.map_or_else(|| one_of_two(&others, request), |t| Ok(Some(t)))?;
    } else {
        chosen.complete(table, &others)?;
    }
    if let Some(cells) = chosen.cells.filter(|_| stated_cells.is_none()) {
        let divides = |c: &&&Column| looks::is_named_group(c) && looks::crosses(cells, c);
        chosen.warning = chosen.warning.or_else(|| {
            let (groups, cells) = (others.iter().find(divides)?.title(), cells.title());
            Some(format!(
                "an id in {cells} comes with several values of {groups}, and its spikes are merged; \
                 split the file, or set `cell_column` if that is meant"
            ))
        });
    }
    match chosen.times {
        Some(times) if stated_times.is_none() => chosen.doubt(times, &others, request),
        _ => Ok(chosen),
    }
}

/// The columns that may have been meant as times, even if they cannot be read.
pub(super) fn candidates(table: &Table) -> Result<Vec<&Column>, String> {
    let may_be_times = |c: &&Column| !c.is_text() || c.is_damaged() || names_time(&c.name);
    let columns = Vec::from_iter(table.columns.iter().filter(may_be_times));
    if let Some(text) = table.columns.first().filter(|_| columns.is_empty()) {
        table.numbers(text)?;
    }
    Ok(columns)
}

fn except<'a>(columns: &[&'a Column], unwanted: Option<&Column>) -> Vec<&'a Column> {
    columns.iter().copied().filter(|c| unwanted.is_none_or(|other| !ptr::eq(*c, other))).collect()
}

fn only<'a>(columns: &[&'a Column], fits: impl Fn(&Column) -> bool) -> Option<&'a Column> {
    let mut fitting = columns.iter().copied().filter(|column| fits(column));
    fitting.next().filter(|_| fitting.next().is_none())
}

pub(super) fn named_after<'a>(columns: &[&'a Column], input: Input) -> Option<&'a Column> {
    // Beside a column of times, `x` and `y` are a place and `pre_id` is a cell.
    let has_times = columns.iter().any(|column| names_time(&column.name));
    let is_something_else = |column: &Column| {
        let name = column.name.to_lowercase();
        has_times
            && !looks::is_named_time(column)
            && (name.split(|c: char| !c.is_alphabetic()).any(|w| matches!(w, "x" | "y"))
                || looks::has_id_word(column)
                || looks::has_many_repeats(column))
    };
    only(columns, |column| input.is_named_in(&column.name))
        .filter(|own| !input.other().is_named_in(&own.name) && !is_something_else(own))
}

/// Of a table that holds both inputs side by side.
fn one_of_two<'a>(columns: &[&'a Column], request: &Request) -> Result<Option<&'a Column>, String> {
    let is_believed = |column: &Column| request.role.input.other().is_named_in(&column.name);
    let named = columns.iter().copied().find(|column| looks::is_named_cells(column));
    if let Some(ids) = named.or_else(|| likely_ids(columns).into_iter().find(|c| !is_believed(c))) {
        return Err(format!(
            "{} looks like cell ids, not times; set each input's `cell_column` and `cells`, or its \
             `column` if it is times",
            ids.title()
        ));
    }
    if let [a, b] = *columns
        && let Some((odd, _)) = [(a, b), (b, a)].into_iter().find(|(c, t)| looks::follows(c, t))
        && !is_believed(odd)
    {
        let title = odd.title();
        return Err(format!(
            "{title} looks like something about each spike, not a second train; set each input's \
             `column` if it is one, or give each its own `file`"
        ));
    }
    by_order(columns, request.role.input, "column")
}

/// The vestibular train comes first, unless one is named after the other input.
pub(super) fn by_order<'a>(
    trains: &[&'a Column],
    input: Input,
    word: &str,
) -> Result<Option<&'a Column>, String> {
    match trains {
        [] => Ok(None),
        [_] => Err(format!(
            "one {word} cannot hold both trains; add a header that names two, or give each input \
             its own `file`"
        )),
        [_, _] => Ok(match only(trains, |train| input.other().is_named_in(&train.name)) {
            Some(theirs) => except(trains, Some(theirs)).pop(),
            None => Some(trains[usize::from(input == Input::Purkinje)]),
        }),
        _ if word == "row" => Err(format!("there are {} rows; choose with `cells`", trains.len())),
        _ => Err(too_many(trains)),
    }
}

fn too_many(columns: &[&Column]) -> String {
    format!(
        "there are {} columns; choose the times with `column` and any ids with `cell_column`, or \
         set `layout` to `train_per_column` or `train_per_row`",
        columns.len()
    )
}

/// In a wide table the columns are trains, or its rows are.
fn likely_ids<'a>(columns: &[&'a Column]) -> Vec<&'a Column> {
    const MOST_COMPARED: usize = 8;
    let beside_another = |ids: &&Column| {
        columns.iter().any(|times| !ptr::eq(*ids, *times) && looks::may_be_ids(ids, times))
    };
    columns
        .iter()
        .copied()
        .filter(|c| columns.len() <= MOST_COMPARED && beside_another(c))
        .collect()
}

impl<'a> Chosen<'a> {
    /// Finds what the scenario left open, in a table with a row for each spike.
    fn complete(&mut self, table: &'a Table, columns: &[&'a Column]) -> Result<(), String> {
        let is_paired = |ids: &Column| self.times.is_none_or(|t| t.values.len() == ids.len());
        let unused = except(&Vec::from_iter(&table.columns), self.times);
        let is_ids = |c: &&Column| looks::is_named_cells(c) && is_paired(c) && !c.is_damaged();
        let named = Vec::from_iter(unused.iter().copied().filter(is_ids));
        if self.cells.is_none() && table.columns.len() > 1 {
            self.cells = only(&named, |_| true).or_else(|| only(&named, |c| !c.is_text()));
        }
        let columns = except(columns, self.cells);
        if let Some(times) = self.times {
            let is_ids = |ids: &&Column| looks::may_be_ids(ids, times);
            let likely = named.first().copied().or_else(|| unused.iter().copied().find(is_ids));
            self.warning = likely.filter(|_| self.cells.is_none()).map(pooled);
            return Ok(());
        }
        let suspects = if named.len() > 1 { named } else { likely_ids(&columns) };
        if let Some(&ids) = suspects.first().filter(|_| self.cells.is_none()) {
            let (title, rest) = (ids.title(), except(&columns, Some(ids)));
            if !matches!(rest[..], [t] if suspects.len() == 1 && looks::are_ids_and_times(ids, t)) {
                return Err(format!(
                    "{title} looks like cell ids, not times; set `cell_column` to the ids' column, \
                     or `column` to that of the times"
                ));
            }
            (self.cells, self.times) = (Some(ids), Some(rest[0]));
            self.warning = Some(format!(
                "{title} looks like cell ids, and is taken so; set `cell_column` to {} to confirm \
                 it, or `column` if it is not",
                ids.number
            ));
            return Ok(());
        }
        self.times = match columns[..] {
            [] if self.cells.is_some_and(|ids| ids.len() > 0) => {
                return Err("there are cell ids but no times; add a column of them".into());
            }
            [] => None,
            [times] => Some(times),
            _ => match only(&columns, looks::is_named_clock) {
                Some(times) => Some(times),
                None => {
                    // Without names, a fault may be what hides the shape.
                    let mut unnamed = columns.iter().filter(|column| column.name.is_empty());
                    unnamed.try_for_each(|column| table.numbers(column).map(drop))?;
                    return Err(too_many(&columns));
                }
            },
        };
        Ok(())
    }

    /// About times that the scenario did not choose.
    fn doubt(mut self, times: &Column, all: &[&Column], request: &Request) -> Result<Self, String> {
        let (title, unused) = (times.title(), except(&except(all, self.cells), Some(times)));
        let is_signal =
            |other: &&Column| !looks::is_named_time(other) && other.len() == times.len();
        let is_unclaimed =
            !request.role.shares_file && !request.role.input.is_named_in(&times.name);
        if is_unclaimed && looks::is_evenly_spaced(times) && unused.iter().any(is_signal) {
            return Err(format!(
                "{title} is evenly spaced, so this looks like a sampled signal, not spikes; give \
                 the spikes' times, or set `column` if these are they"
            ));
        }
        if looks::is_named_time(times) || self.cells.is_some() {
            return Ok(self);
        }
        let doubt = format!(
            "{title} looks like cell ids or counts, not times; set `column` if it is times"
        );
        let is_named = looks::is_named_cells(times) && times.len() > 0;
        if looks::has_few_values(times) || (is_named && looks::has_many_repeats(times)) {
            return Err(doubt);
        }
        if is_named || (looks::has_many_repeats(times) && !times.values.is_sorted()) {
            self.warning.get_or_insert(doubt);
        }
        Ok(self)
    }
}

pub(super) fn pooled(ids: &Column) -> String {
    format!(
        "{} looks like cell ids, but all spikes are taken as one cell's; set `cell_column`, or \
         `layout` to `train_per_column` if they are",
        ids.title()
    )
}
