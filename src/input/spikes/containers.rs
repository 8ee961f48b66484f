//! The spikes of SONATA and NWB files.

use std::collections::HashSet;

use super::{Found, Request, population};
use crate::input::listed;
use crate::storage::foreign::Foreign;
use crate::storage::nwb_reader::Units;
use crate::storage::sonata_reader::StoredSpikes;
use crate::text::{Named, TimeUnit};

pub(super) const BOTH_THE_SAME: &str =
    "both inputs would be the same spikes; set each one's `cells` or `population`";

pub(super) fn sonata(file: &Foreign, request: &Request) -> Result<Found, String> {
    request.source.refuse_table_keys("a SONATA file")?;
    let names = if file.has_populations() { Some(file.populations()?) } else { None };
    let name = match &names {
        Some(names) => Some(population::choose(&population::distinct(names), request)?),
        None if request.needs_telling_apart() => return Err(BOTH_THE_SAME.into()),
        None if request.source.population.is_some() => {
            return Err("this early form of SONATA has no populations; remove `population`".into());
        }
        None => None,
    };
    let mut stored = file.population(name)?;
    if request.stated.is_silent() {
        // The format prescribes it.
        stored.unit.get_or_insert(Named::Unit(TimeUnit::Ms));
    }
    found(stored, request, name.map_or("SONATA".into(), |name| format!("population `{name}`")))
}

pub(super) fn nwb(file: &Foreign, request: &Request) -> Result<Found, String> {
    request.source.refuse_table_keys("an NWB file")?;
    let units = file.units()?;
    let (mut rows, place) = labelled_rows(&units, request)?;
    let listed = rows.iter().map(|&row| units.ids[row]).collect();
    if let Some(cells) = &request.source.cells {
        let cells = HashSet::<_>::from_iter(cells);
        rows.retain(|&row| cells.contains(&units.ids[row]));
    }
    Ok(Found { listed, ..found(units.spikes(&rows)?, request, place)? })
}

/// The rows of the input's population, and that in words.
fn labelled_rows(units: &Units, request: &Request) -> Result<(Vec<usize>, String), String> {
    let asked = request.source.population.as_ref();
    let text_columns = || units.column_names().into_iter().filter_map(|name| units.labels(&name));
    let holding = asked.and_then(|asked| text_columns().find(|labels| labels.contains(asked)));
    let Some(labels) = holding.or_else(|| units.labels("population")) else {
        if let Some(asked) = asked {
            let labels = Vec::from_iter(text_columns().flatten());
            return Err(match listed(population::distinct(&labels)) {
                known if known.is_empty() => "the units have no labels; remove `population`".into(),
                known => {
                    format!("no unit is labelled `{asked}`; set `population` to one of: {known}")
                }
            });
        }
        return match request.needs_telling_apart() {
            true => Err(BOTH_THE_SAME.into()),
            false => Ok(((0..units.ids.len()).collect(), "NWB units".into())),
        };
    };
    let name = population::choose(&population::distinct(&labels), request)?;
    let rows = (0..labels.len()).filter(|&row| labels[row] == name).collect();
    Ok((rows, format!("NWB units labelled `{name}`")))
}

fn found(stored: StoredSpikes, request: &Request, place: String) -> Result<Found, String> {
    let clock = request.stated.settle(stored.unit.as_ref())?;
    Ok(Found::new(stored.times, Some(stored.ids), clock, place))
}
