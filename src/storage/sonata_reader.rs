//! Reads one population's spikes from a SONATA spike file, ours or another program's.

use std::path::Path;

use super::foreign::{self, Foreign};
use crate::error::{Error, Result};
use crate::text::{MOST_ROWS, Named};

/// 800 MB in memory.
pub(crate) const MOST_SPIKES: usize = MOST_ROWS;

/// In the file's order, which need not be that of time.
#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct PopulationSpikes {
    pub node_ids: Vec<u64>,
    /// All finite.
    pub times_ms: Vec<f64>,
}

/// Spikes whose times are still in the file's unit.
pub(crate) struct StoredSpikes {
    pub ids: Vec<u64>,
    /// All finite.
    pub times: Vec<f64>,
    pub unit: Option<Named>,
}

pub(crate) fn populations(path: &Path) -> Result<Vec<String>> {
    Foreign::open(path)?.populations().map_err(|problem| Error::bad_file(path, problem))
}

#[cfg(test)]
pub(crate) fn read_population(path: &Path, population: Option<&str>) -> Result<PopulationSpikes> {
    let read = Foreign::open(path)?.population(population);
    let StoredSpikes { ids, times, unit } = read.map_err(|e| Error::bad_file(path, e))?;
    let in_ms = |time| if let Some(Named::Unit(unit)) = unit { unit.to_ms(time) } else { time };
    Ok(PopulationSpikes { node_ids: ids, times_ms: times.into_iter().map(in_ms).collect() })
}

impl Foreign {
    /// The first version of the format had none.
    pub fn has_populations(&self) -> bool {
        self.0.dataset("spikes/timestamps").is_err()
    }

    pub fn populations(&self) -> Result<Vec<String>, String> {
        let names = self.0.group("spikes").and_then(|spikes| spikes.member_names());
        names.map_err(|_| "there is no group /spikes; give a SONATA spike file".into())
    }

    pub fn population(&self, name: Option<&str>) -> Result<StoredSpikes, String> {
        let group = self.0.group(&format!("spikes/{}", name.unwrap_or_default()));
        group.and_then(|group| read_group(&group)).map_err(|problem| problem.to_string())
    }
}

fn read_group(group: &hdf5::Group) -> hdf5::Result<StoredSpikes> {
    let place = group.name();
    let dataset = |name: &str| {
        group.dataset(name).map_err(|_| format!("{place} has no `{name}`, which SONATA requires"))
    };
    let stamps = dataset("timestamps")?;
    let ids = dataset("node_ids").or_else(|fault| dataset("gids").map_err(|_| fault))?;
    let count = foreign::length(&stamps)?;
    if foreign::length(&ids)? != count {
        Err(format!("{place}: `timestamps` and `node_ids` must be lists of one length"))?;
    }
    if count > MOST_SPIKES {
        Err(format!(
            "{place} has {count} spikes, over the limit of {MOST_SPIKES}; record fewer cells or \
             a shorter time"
        ))?;
    }
    foreign::refuse_unwritten(&stamps)?;
    let times: Vec<f64> = foreign::numbers(&stamps)?;
    if let Some(index) = times.iter().position(|time| !time.is_finite()) {
        Err(format!("{place}: timestamp {index} is not a finite number; correct or remove it"))?;
    }
    let unit = ["units", "unit"].iter().find_map(|name| foreign::text_attribute(&stamps, name));
    Ok(StoredSpikes { ids: foreign::ids(&ids)?, times, unit: unit.as_deref().map(Named::spelled) })
}

#[cfg(test)]
mod tests {
    use hdf5::types::FixedAscii;
    use hdf5::{Dataset, File};

    use super::*;
    use crate::storage::h5;

    fn add(file: &File, name: &str, ids: &[i32], times: &[f32]) -> Dataset {
        let group = file.create_group(&format!("spikes/{name}")).unwrap();
        group.new_dataset_builder().with_data(ids).create("node_ids").unwrap();
        group.new_dataset_builder().with_data(times).create("timestamps").unwrap()
    }

    #[test]
    fn populations_are_read_in_ms_or_refused_with_the_reason() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("spikes.h5");
        let file = File::create(&path).unwrap();
        h5::set_text(&add(&file, "plain", &[3, 0], &[2.5, 1.0]), "units", "ms").unwrap();
        let units = add(&file, "seconds", &[3, 0], &[2.5, 1.0]).new_attr::<FixedAscii<1>>();
        let second = FixedAscii::<1>::from_ascii("s").unwrap();
        units.create("units").unwrap().write_scalar(&second).unwrap();
        add(&file, "silent", &[], &[]);
        add(&file, "uneven", &[1], &[]);
        add(&file, "negative", &[-1], &[1.0]);
        add(&file, "nan", &[1], &[f32::NAN]);
        for name in ["timestamps", "node_ids"] {
            let hollow = |population, count: usize| {
                let place = format!("spikes/{population}/{name}");
                file.new_dataset::<u64>().chunk(8).shape(count).create(&*place).unwrap()
            };
            hollow("huge", MOST_SPIKES + 1);
            hollow("unfinished", 100).write_slice(&[1, 2], ..2).unwrap();
        }
        drop(file);

        let read = |name| read_population(&path, name);
        let plain = PopulationSpikes { node_ids: vec![3, 0], times_ms: vec![2.5, 1.0] };
        assert_eq!(read(Some("plain")).unwrap(), plain);
        assert_eq!(read(Some("seconds")).unwrap().times_ms, [2500.0, 1000.0]);
        assert_eq!(read(Some("silent")).unwrap(), PopulationSpikes::default());
        let faults = [
            (Some("unfinished"), "claims 100 values"),
            (Some("uneven"), "one length"),
            (Some("negative"), "is negative"),
            (Some("nan"), "timestamp 0"),
            (Some("huge"), "over the limit"),
        ];
        for (name, phrase) in faults {
            let fault = read(name).unwrap_err().to_string();
            assert!(fault.contains(phrase), "{fault}");
        }
    }
}
