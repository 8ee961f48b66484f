//! Reads a whole population's spikes from a CSV or SONATA file.

use std::collections::HashSet;
use std::path::Path;

use crate::error::{Error, Result};
use crate::storage::sonata_reader::{is_hdf5, read_population};
use crate::text::{ColumnChoice, NumberTable};

const CSV_LIMIT_MB: u64 = 256;

/// All cells' spikes as one train.
pub(crate) struct Pooled {
    pub times_ms: Vec<f64>,
    pub cells: usize,
}

impl Pooled {
    pub fn read(
        path: &Path,
        population: Option<&str>,
        column: Option<&ColumnChoice>,
    ) -> Result<Self> {
        if is_hdf5(path)? {
            return Self::of_sonata(path, population).or_else(|error| match population {
                None => Self::of_sonata(path, Some("purkinje")).map_err(|_| error),
                Some(_) => Err(error),
            });
        }
        let table = NumberTable::read(path, CSV_LIMIT_MB, 1)?;
        let times_ms = match (column, &table.columns[..]) {
            (Some(choice), _) => table.times_ms(table.column(choice)?, None)?,
            (None, []) => Vec::new(),
            (None, [only]) => table.times_ms(only, None)?,
            (None, _) => {
                let problem = "it has several columns; name that of the times in input.column";
                return Err(Error::bad_file(path, problem));
            }
        };
        Ok(Self { times_ms, cells: 1 })
    }

    pub fn of_sonata(path: &Path, population: Option<&str>) -> Result<Self> {
        let spikes = read_population(path, population)?;
        let cells = spikes.node_ids.iter().collect::<HashSet<_>>().len();
        Ok(Self { times_ms: spikes.times_ms, cells })
    }
}
