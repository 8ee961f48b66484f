//! `results.h5`: measures, tables and the figures drawn from them.

use std::ops::Range;
use std::path::{Path, PathBuf};

use hdf5::{Dataset, File, Group};
use serde::{Deserialize, Serialize};

use super::folder;
use super::h5::{self, H5Context};
use crate::error::{FileContext, Result};
use crate::results::{Column, Figure, Measure, Results, Table};

const FORMAT: u32 = 1;

/// What the report needs beside the numbers, kept as JSON in the attribute `contents`.
#[derive(Serialize, Deserialize)]
struct Contents {
    headline: String,
    measures: Vec<Measure>,
    /// Each table with its columns, in order, since HDF5 lists them alphabetically.
    tables: Vec<(String, Vec<String>)>,
    figures: Vec<Figure>,
}

pub(crate) fn write(path: &Path, results: &Results) -> Result<()> {
    folder::replace(path, |draft| write_file(draft, results).writing_h5(path))
}

/// Those of an unfinished run, if it has written any.
pub(crate) fn read_so_far(run_folder: &Path) -> Option<Results> {
    let path = run_folder.join(folder::SO_FAR);
    path.exists().then(|| read(&path).ok())?
}

fn write_file(path: &Path, results: &Results) -> hdf5::Result<()> {
    let file = h5::builder().create(path)?;
    h5::set_format(&file, FORMAT)?;
    write_measures(&file, &results.measures)?;
    write_tables(&file.create_group("tables")?, &results.tables)?;
    let column_names = |table: &Table| table.columns.iter().map(|c| c.name.clone()).collect();
    let contents = Contents {
        headline: results.headline.clone(),
        measures: results.measures.clone(),
        tables: results.tables.iter().map(|t| (t.name.clone(), column_names(t))).collect(),
        figures: results.figures.clone(),
    };
    h5::set_text(&file, "contents", &serde_json::to_string(&contents).map_err(|e| e.to_string())?)?;
    h5::close(file)
}

fn write_measures(file: &File, measures: &[Measure]) -> hdf5::Result<()> {
    let (found, missing) = (file.create_group("measures")?, file.create_group("missing_measures")?);
    for measure in measures {
        match &measure.value {
            Ok(value) => {
                let dataset = found.new_dataset::<f64>().create(&*measure.name)?;
                dataset.write_scalar(value)?;
                h5::set_text(&dataset, "units", &measure.unit)?;
                h5::set_text(&dataset, "description", &measure.label)?;
            }
            Err(reason) => h5::set_text(&missing, &measure.name, reason)?,
        }
    }
    Ok(())
}

fn write_tables(parent: &Group, tables: &[Table]) -> hdf5::Result<()> {
    for table in tables {
        let group = parent.create_group(&table.name)?;
        h5::set_text(&group, "description", &table.description)?;
        for column in &table.columns {
            let dataset =
                group.new_dataset_builder().with_data(&column.values).create(&*column.name)?;
            h5::set_text(&dataset, "units", &column.unit)?;
        }
    }
    Ok(())
}

pub(crate) fn read(path: &Path) -> Result<Results> {
    read_file(&h5::open(path, FORMAT)?).reading(path)
}

fn contents(file: &File) -> hdf5::Result<Contents> {
    Ok(serde_json::from_str(&h5::text(file, "contents")?).map_err(|e| e.to_string())?)
}

fn read_file(file: &File) -> hdf5::Result<Results> {
    let Contents { headline, measures, tables, figures } = contents(file)?;
    let parent = file.group("tables")?;
    let tables = tables.into_iter().map(|(name, columns)| read_table(&parent, name, columns));
    Ok(Results { headline, measures, tables: tables.collect::<hdf5::Result<_>>()?, figures })
}

fn read_table(parent: &Group, name: String, columns: Vec<String>) -> hdf5::Result<Table> {
    let group = parent.group(&name)?;
    let columns = columns.into_iter().map(|name| {
        let dataset = group.dataset(&name)?;
        Ok(Column { name, unit: h5::text(&dataset, "units")?, values: dataset.read_raw()? })
    });
    let columns = columns.collect::<hdf5::Result<_>>()?;
    Ok(Table { name, description: h5::text(&group, "description")?, columns })
}

#[derive(Debug, PartialEq)]
pub(crate) struct ColumnName {
    pub table: String,
    pub column: String,
}

/// Reads the tables some rows at a time.
pub(crate) struct ColumnReader {
    pub columns: Vec<ColumnName>,
    file: File,
    path: PathBuf,
}

impl ColumnReader {
    pub fn open(path: &Path) -> Result<Self> {
        let file = h5::open(path, FORMAT)?;
        let tables = contents(&file).reading(path)?.tables.into_iter();
        let columns = tables.flat_map(|(table, columns)| {
            columns.into_iter().map(move |column| ColumnName { table: table.clone(), column })
        });
        Ok(Self { columns: columns.collect(), file, path: path.into() })
    }

    pub fn rows(&self, name: &ColumnName) -> Result<usize> {
        self.dataset(name).map(|dataset| dataset.size())
    }

    pub fn read(&self, name: &ColumnName, rows: Range<usize>) -> Result<Vec<f64>> {
        Ok(self.dataset(name)?.read_slice_1d(rows).reading(&self.path)?.to_vec())
    }

    fn dataset(&self, ColumnName { table, column }: &ColumnName) -> Result<Dataset> {
        self.file.dataset(&format!("tables/{table}/{column}")).reading(&self.path)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::results::{Layer, Panel, Style};

    #[test]
    fn results_come_back_as_written() {
        let line = Layer::new(Style::Line, "curve", "z", "a");
        let results = Results {
            headline: "Gain rose.".into(),
            measures: vec![
                Measure::new("gain", 1.5, "", "Gain").key(),
                Measure::or_missing("phase_deg", Err("no modulation".into()), "deg", "Phase"),
            ],
            tables: vec![
                Table::new("curve", "A curve").with("z", "ms", [1.0, 2.0]).with(
                    "a",
                    "Hz",
                    [3.0, 4.0],
                ),
                Table::new("spikes", "No rows").with("time_ms", "ms", []),
            ],
            figures: vec![Figure::new("f", "F", "").panel(Panel::new("x", "y").layer(line))],
        };
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("results.h5");
        write(&path, &results).unwrap();
        assert_eq!(read(&path).unwrap(), results);
    }
}
