//! Reads a stretch of time from our own `spikes.h5`, however large the file.

use std::ops::Range;
use std::path::Path;

use hdf5::{Dataset, H5Type};

use super::h5;
use super::sonata_reader::PopulationSpikes;
use super::spike_file::FORMAT;
use crate::error::{Error, FileContext, Result};
use crate::machine::available_bytes;
use crate::text::suggest;

/// An id and a time, and room for the caller to copy one of the two.
const BYTES_PER_SPIKE: u64 = 24;

pub(crate) fn read(
    path: &Path,
    population: &str,
    window_ms: Range<f64>,
) -> Result<PopulationSpikes> {
    if window_ms.start.is_nan() || window_ms.end.is_nan() || window_ms.start > window_ms.end {
        let Range { start, end } = window_ms;
        let problem = format!("start_ms is {start} and stop_ms is {end}; give two times in order");
        return Err(Error::BadInput(problem));
    }
    let all = h5::open(path, FORMAT)?.group("spikes").reading(path)?;
    let names = all.member_names().reading(path)?;
    if !names.iter().any(|name| name == population) {
        let hint = suggest(population, names.iter().map(String::as_str));
        return Err(Error::bad_file(
            path,
            format!("there is no population `{population}`; {hint}"),
        ));
    }
    let dataset = |name: &str| all.dataset(&format!("{population}/{name}")).reading(path);
    let (ids, times) = (dataset("node_ids")?, dataset("timestamps")?);
    let place = |time_ms| count_before(&times, time_ms).reading(path);
    let rows = place(window_ms.start)?..place(window_ms.end)?;
    let needed = BYTES_PER_SPIKE.saturating_mul(rows.len() as u64);
    if available_bytes().is_some_and(|available| needed > available) {
        let problem = format!(
            "{} spikes of `{population}` do not fit in the memory; read a part with start_ms and \
             stop_ms",
            rows.len()
        );
        return Err(Error::bad_file(path, problem));
    }
    Ok(PopulationSpikes {
        node_ids: slice(&ids, rows.clone()).reading(path)?,
        times_ms: slice(&times, rows).reading(path)?,
    })
}

/// Bisects the sorted times.
fn count_before(times: &Dataset, time_ms: f64) -> hdf5::Result<usize> {
    let (mut low, mut high) = (0, times.size());
    while low < high {
        let middle = low.midpoint(high);
        if slice::<f64>(times, middle..middle + 1)?[0] < time_ms {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    Ok(low)
}

fn slice<T: H5Type>(dataset: &Dataset, rows: Range<usize>) -> hdf5::Result<Vec<T>> {
    if rows.is_empty() {
        return Ok(Vec::new());
    }
    Ok(dataset.read_slice_1d(rows)?.into_raw_vec_and_offset().0)
}
