//! Turns a waveform's file, of whatever format, into a table.

use std::cell::RefCell;
use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use crate::error::{Error, Result};
use crate::input::contents::Contents;
use crate::input::listed;
use crate::storage::foreign::Foreign;
use crate::storage::npy_reader::Cut;
use crate::text::{Named, Sheet, Table};

const TEXT_LIMIT_MB: u64 = 64;

/// A table, and the path of the NWB series that it is, if it is one.
type Read = (Rc<Table>, Option<String>);
/// By file, and by the series asked for.
type Shelf = HashMap<(PathBuf, Option<String>), Read>;

thread_local! {
    static SHELF: RefCell<Option<Shelf>> = const { RefCell::new(None) };
}

/// However many phases play a file, `resolve` reads it once. Nothing is kept afterwards.
pub(crate) fn reading_each_once<T>(resolve: impl FnOnce() -> T) -> T {
    SHELF.set(Some(Shelf::new()));
    let resolved = resolve();
    SHELF.set(None);
    resolved
}

pub(super) fn read(path: &Path, series: Option<&str>) -> Result<Read> {
    let key = (path.into(), series.map(String::from));
    if let Some(read) = SHELF.with_borrow(|shelf| shelf.as_ref()?.get(&key).cloned()) {
        return Ok(read);
    }
    let (table, series) = read_anew(path, series)?;
    let read = (Rc::new(table), series);
    SHELF.with_borrow_mut(|shelf| shelf.as_mut().map(|shelf| shelf.insert(key, read.clone())));
    Ok(read)
}

fn read_anew(path: &Path, series: Option<&str>) -> Result<(Table, Option<String>)> {
    let table = match Contents::read(path, TEXT_LIMIT_MB, Cut::Lengthwise)? {
        Contents::Hdf5(file) => of_series(&file, series).map(|(table, place)| (table, Some(place))),
        _ if series.is_some() => Err("only an NWB file has series; remove `series`".into()),
        Contents::Array(array) => Ok((Table::of_arrays(array.series), None)),
        Contents::Text(text) => Sheet::of(&text, 2).and_then(|sheet| Ok((sheet.table()?, None))),
    };
    table.map_err(|problem| Error::bad_file(path, problem))
}

/// The times come last, so that the columns keep the numbers that they have in the series.
fn of_series(file: &Foreign, asked: Option<&str>) -> Result<(Table, String), String> {
    let paths = file.series_paths();
    let ending = asked.map(|asked| format!("/{}", asked.trim_matches('/')));
    let fits = |path: &&String| ending.as_ref().is_none_or(|end| format!("/{path}").ends_with(end));
    let path = match Vec::from_iter(paths.iter().filter(fits))[..] {
        [only] => only,
        _ if paths.is_empty() => {
            return Err("there is no NWB time series; give a file with one".into());
        }
        _ => return Err(format!("set `series` to one of: {}", listed(&paths))),
    };
    let series = file.series(path)?;
    let unit = match series.time_unit {
        Named::Unit(unit) => unit.symbol(),
        Named::Multiple(size, unit) => format!("{size} {}", unit.symbol()),
        Named::Steps => "steps".into(),
        Named::Unknown(unit) => unit.replace(|c: char| !c.is_alphabetic(), "") + "?",
    };
    let columns = series.columns.into_iter().map(|values| (String::new(), values));
    Ok((Table::of_arrays(columns.chain([(format!("time ({unit})"), series.times)])), path.clone()))
}
