//! The spikes of a table, whether it was text or an array.

use super::columns::{self, Chosen};
use super::{Found, Request, looks, population};
use crate::input::clock::Clock;
use crate::text::{Column, Table, TimeUnit, words_in};

pub(super) fn read(table: &Table, request: &Request) -> Result<Found, String> {
    if request.source.layout.is_none() {
        return spike_per_row(table, request);
    }
    if request.source.cell_column.is_some() {
        return Err("with this `layout` no column holds ids; remove it or `cell_column`".into());
    }
    let trains = match &request.source.column {
        Some(choice) => vec![table.column(choice)?],
        None => columns::candidates(table)?,
    };
    of_trains(table, Vec::from_iter((0..).zip(trains)), request)
}

/// Each of these columns is the cell of the id beside it.
pub(super) fn of_trains(
    table: &Table,
    mut trains: Vec<(u64, &Column)>,
    request: &Request,
) -> Result<Found, String> {
    let (source, input) = (request.source, request.role.input);
    let word = if table.is_across { "row" } else { "column" };
    let all = Vec::from_iter(trains.iter().map(|&(_, train)| train));
    if source.population.is_some() {
        let name = population::choose(&population::distinct(all.iter().map(|t| &t.name)), request)?;
        trains.retain(|(_, train)| train.name == name);
    } else if source.cells.is_none() && source.column.is_none() {
        let is_named_after = |input: super::Input| all.iter().any(|t| input.is_named_in(&t.name));
        if is_named_after(input) && is_named_after(input.other()) {
            trains.retain(|(_, train)| input.is_named_in(&train.name));
        } else if request.needs_telling_apart() {
            let named = columns::named_after(&all, input);
            let own =
                named.map_or_else(|| columns::by_order(&all, input, word), |t| Ok(Some(t)))?;
            trains.retain(|(_, train)| own.is_some_and(|own| own.number == train.number));
        }
    }
    let place = match trains[..] {
        [(_, only)] if table.is_across => format!("row {}", only.number),
        [(_, only)] => only.title(),
        _ => format!("a cell to each {word}"),
    };
    let mut found = Found::new(Vec::new(), None, request.stated.settle(None)?, place);
    let (mut ids, mut is_presumed) = (Vec::new(), false);
    let names_unit = names_other_unit(table);
    for &(id, train) in &trains {
        found.clock = clock_of(table, train, request, names_unit)?;
        is_presumed |= found.clock == Clock::Presumed;
        found.times_ms.extend(table.numbers(train)?.iter().map(|&time| found.clock.to_ms(time)));
        ids.resize(found.times_ms.len(), id);
        found.listed.push(id);
    }
    found.clock = if is_presumed { Clock::Presumed } else { found.clock };
    found.ids =
        (all.len() > 1 || source.cells.is_some() || source.cell_column.is_some()).then_some(ids);
    Ok(found)
}

fn spike_per_row(table: &Table, request: &Request) -> Result<Found, String> {
    let group = Group::find(table, request)?;
    let Chosen { times, cells, warning } = columns::choose(table, request, group.is_some())?;
    let Some(times) = times else {
        return Ok(Found::new(Vec::new(), Some(Vec::new()), Clock::Presumed, "a table".into()));
    };
    if request.source.cells.is_some() && cells.is_none() && times.len() > 0 {
        return Err("`cells` needs a column of cell ids; set `cell_column`".into());
    }
    let values = table.numbers(times)?.to_vec();
    let ids = cells.map(|cells| cell_ids(table, cells, times)).transpose()?;
    let place = match cells {
        Some(cells) => format!("times in {}, cells in {}", times.title(), cells.title()),
        None => times.title(),
    };
    let clock = clock_of(table, times, request, names_other_unit(table))?;
    let mut found = Found::new(values, ids, clock, place);
    subtract_offsets(table, times, &mut found)?;
    found.warnings.extend(warning);
    match group {
        Some(group) => group.keep(table, times, &mut found)?,
        None if cells.is_none() => found.warnings.extend(unused_labels(table, times)),
        None => {}
    }
    Ok(found)
}

fn names_other_unit(table: &Table) -> bool {
    let unit = |column: &Column| TimeUnit::named_in(&column.name);
    table.numeric().filter(|c| looks::is_named_time(c)).filter_map(unit).any(|u| u != TimeUnit::Ms)
}

fn clock_of(
    table: &Table,
    times: &Column,
    request: &Request,
    names_other_unit: bool,
) -> Result<Clock, String> {
    match request.stated.settle_column(table, times)? {
        Clock::Presumed if names_other_unit => {
            Err(format!("only some columns name their unit; set {}", request.stated.unit_key))
        }
        clock => Ok(clock),
    }
}

/// NEST writes a precise time as the step that it ends, less an offset in ms.
fn subtract_offsets(table: &Table, times: &Column, found: &mut Found) -> Result<(), String> {
    let is_named = |column: &Column, name| column.name.eq_ignore_ascii_case(name);
    let offsets = table.columns.iter().find(|column| is_named(column, "time_offset"));
    if let Some(offsets) = offsets.filter(|_| is_named(times, "time_step")) {
        let offsets_ms = table.numbers(offsets)?;
        refuse_unpaired(table, &offsets.lines, times, "an offset")?;
        found.times_ms.iter_mut().zip(offsets_ms).for_each(|(time, offset)| *time -= offset);
    }
    Ok(())
}

fn refuse_unpaired(table: &Table, lines: &[u32], times: &Column, what: &str) -> Result<(), String> {
    Table::first_unpaired(lines, &times.lines).map_or(Ok(()), |line| {
        Err(table.fault(line, format!("a spike needs both {what} and a time; add the one missing")))
    })
}

/// Cells that have names are numbered from 0, as they first come.
fn cell_ids(table: &Table, cells: &Column, times: &Column) -> Result<Vec<u64>, String> {
    if cells.is_labels() {
        refuse_unpaired(table, &cells.words.lines, times, "a cell")?;
        return Ok(cells.words.places.iter().map(|&place| place.into()).collect());
    }
    let ids = table.numbers(cells)?;
    refuse_unpaired(table, &cells.lines, times, "a cell")?;
    match ids.iter().position(|&id| !looks::is_id(id)) {
        None => Ok(ids.iter().map(|&id| id as u64).collect()),
        Some(row) => {
            let problem = format!("{} is no cell id; give a whole number from 0", ids[row]);
            Err(table.fault(cells.lines[row], problem))
        }
    }
}

/// A warning about text that may tell cells apart.
fn unused_labels(table: &Table, times: &Column) -> Option<String> {
    let divides = |column: &&Column| {
        let is_remarks =
            ["note", "remark", "comment"].map(|w| column.name.to_lowercase().contains(w));
        column.is_labels()
            && column.len() == times.len()
            && (2..column.len()).contains(&column.words.labels.len())
            && !is_remarks.contains(&true)
    };
    let labels = table.columns.iter().find(divides)?;
    Some(format!("{}; `population` chooses one label", columns::pooled(labels)))
}

/// The rows that have one label.
struct Group<'a> {
    column: &'a Column,
    label: &'a str,
}

impl<'a> Group<'a> {
    fn find(table: &'a Table, request: &Request) -> Result<Option<Self>, String> {
        let columns = || table.columns.iter().filter(|column| column.is_labels());
        let has = |column: &Column, fits: &dyn Fn(&str) -> bool| {
            column.words.labels.iter().any(|label| fits(label))
        };
        let is_named = |column: &&Column| {
            words_in(&column.name)
                .iter()
                .any(|w| matches!(&**w, "population" | "populations" | "pop"))
        };
        let input = request.role.input;
        let column = match &request.source.population {
            Some(asked) => {
                let holding =
                    columns().find(|c| has(c, &|label| label.eq_ignore_ascii_case(asked)));
                let column = holding.or_else(|| columns().find(is_named)).or(columns().next());
                Some(column.ok_or(
                    "no column of text names populations; remove `population`, or set `column`",
                )?)
            }
            None => columns().find(is_named).or_else(|| {
                let names = |c: &Column, input: super::Input| has(c, &|l| input.is_named_in(l));
                columns().find(|column| names(column, input) && names(column, input.other()))
            }),
        };
        // One population tells nothing apart.
        let is_useful =
            |c: &&Column| c.words.labels.len() > 1 || request.source.population.is_some();
        let Some(column) = column.filter(is_useful) else { return Ok(None) };
        let label = population::choose(&population::distinct(&column.words.labels), request)?;
        Ok(Some(Self { column, label }))
    }

    fn keep(&self, table: &Table, times: &Column, found: &mut Found) -> Result<(), String> {
        let words = &self.column.words;
        refuse_unpaired(table, &words.lines, times, "a population")?;
        let own = words.labels.iter().position(|label| label == self.label);
        let is_own = || words.places.iter().map(|&place| own == Some(place as usize));
        found.retain(is_own);
        let kept = found.times_ms.len();
        found.place += &format!(", the {kept} of {} rows that say `{}`", times.len(), self.label);
        Ok(())
    }
}
