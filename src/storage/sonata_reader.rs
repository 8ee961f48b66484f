//! Reads one population's spikes from a SONATA spike file, ours or another program's.

use std::io::Read;
use std::path::Path;

use hdf5::types::{FixedAscii, FixedUnicode, VarLenAscii, VarLenUnicode};
use hdf5::{Dataset, File, Group};

use crate::error::{Error, FileContext, Result};
use crate::text::{TimeUnit, suggest};

/// 800 MB in memory.
const MOST_SPIKES: usize = 50_000_000;

/// In the file's order, which need not be that of time.
#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct PopulationSpikes {
    pub node_ids: Vec<u64>,
    /// All finite.
    pub times_ms: Vec<f64>,
}

/// Whether the file starts as HDF5 files do, whatever its name.
pub(crate) fn is_hdf5(path: &Path) -> Result<bool> {
    let mut start = Vec::new();
    std::fs::File::open(path)
        .and_then(|file| file.take(8).read_to_end(&mut start))
        .reading(path)?;
    Ok(start == b"\x89HDF\r\n\x1a\n")
}

pub(crate) fn populations(path: &Path) -> Result<Vec<String>> {
    open_spikes(path)?.member_names().reading(path)
}

/// `population` may be left out if the file has only one.
pub(crate) fn read_population(path: &Path, population: Option<&str>) -> Result<PopulationSpikes> {
    find_population(open_spikes(path)?, population)
        .and_then(|group| read_group(&group))
        .map_err(|problem| Error::bad_file(path, problem))
}

fn open_spikes(path: &Path) -> Result<Group> {
    std::fs::metadata(path).reading(path)?;
    let file = File::open(path).map_err(|cause| {
        Error::bad_file(path, format!("cannot be opened as a SONATA spike file (HDF5): {cause}"))
    })?;
    file.group("spikes")
        .map_err(|_| Error::bad_file(path, "there is no group /spikes; give a SONATA spike file"))
}

fn find_population(spikes: Group, population: Option<&str>) -> hdf5::Result<Group> {
    // The first version of the format had no populations.
    if population.is_none() && spikes.link_exists("timestamps") {
        return Ok(spikes);
    }
    let names = spikes.member_names()?;
    match (population, &names[..]) {
        (_, []) => Err("the file has no population; record one".into()),
        (None, [only]) => spikes.group(only),
        (None, _) => Err(format!("name one of its populations: {}", names.join(", ")).into()),
        (Some(name), _) if names.iter().any(|known| known == name) => spikes.group(name),
        (Some(name), _) => {
            let hint = suggest(name, names.iter().map(String::as_str));
            Err(format!("there is no population `{name}`; {hint}").into())
        }
    }
}

fn read_group(group: &Group) -> hdf5::Result<PopulationSpikes> {
    let place = group.name();
    let dataset = |name: &str| {
        group.dataset(name).map_err(|_| format!("{place} has no `{name}`, which SONATA requires"))
    };
    let times = dataset("timestamps")?;
    let ids = dataset("node_ids").or_else(|fault| dataset("gids").map_err(|_| fault))?;
    let count = match (&times.shape()[..], &ids.shape()[..]) {
        ([times], [ids]) if times == ids => *times,
        _ => Err(format!("{place}: `timestamps` and `node_ids` must be lists of one length"))?,
    };
    if count > MOST_SPIKES {
        Err(format!(
            "{place} has {count} spikes, over the limit of {MOST_SPIKES}; record fewer cells or \
             a shorter time"
        ))?;
    }
    let unit = time_unit(&times).map_err(|problem| format!("{place}: {problem}"))?;
    let unreadable = |cause| format!("{place} cannot be read as numbers: {cause}");
    let mut times_ms: Vec<f64> = times.read_raw().map_err(unreadable)?;
    times_ms.iter_mut().for_each(|time| *time = unit.to_ms(*time));
    if let Some(index) = times_ms.iter().position(|time| !time.is_finite()) {
        Err(format!("{place}: timestamp {index} is not a finite number; correct or remove it"))?;
    }
    // Signed, since HDF5 would turn a negative id into 0.
    let node_ids = ids.read_raw::<i64>().map_err(unreadable)?.into_iter().map(u64::try_from);
    let node_ids = node_ids
        .collect::<Result<_, _>>()
        .map_err(|_| format!("{place}: a node id is negative; ids count from 0"))?;
    Ok(PopulationSpikes { node_ids, times_ms })
}

/// SONATA's times are in ms, but a file that says otherwise is believed.
fn time_unit(times: &Dataset) -> Result<TimeUnit, String> {
    let Ok(units) = times.attr("units") else { return Ok(TimeUnit::Ms) };
    let word = (units.read_raw::<VarLenUnicode>().map(|text| joined(&text)))
        .or_else(|_| units.read_raw::<VarLenAscii>().map(|text| joined(&text)))
        .or_else(|_| units.read_raw::<FixedAscii<32>>().map(|text| joined(&text)))
        .or_else(|_| units.read_raw::<FixedUnicode<32>>().map(|text| joined(&text)))
        .unwrap_or_default();
    TimeUnit::spelled(&word)
        .ok_or_else(|| format!("the timestamps' `units` are `{word}`; store them in ms"))
}

fn joined(parts: &[impl AsRef<[u8]>]) -> String {
    parts.iter().map(|part| String::from_utf8_lossy(part.as_ref())).collect()
}

#[cfg(test)]
mod tests {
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
        let huge = file.create_group("spikes/huge").unwrap();
        for name in ["timestamps", "node_ids"] {
            huge.new_dataset::<u64>().chunk(8).shape(MOST_SPIKES + 1).create(name).unwrap();
        }

        let read = |name| read_population(&path, name);
        let plain = PopulationSpikes { node_ids: vec![3, 0], times_ms: vec![2.5, 1.0] };
        assert_eq!(read(Some("plain")).unwrap(), plain);
        assert_eq!(read(Some("seconds")).unwrap().times_ms, [2500.0, 1000.0]);
        assert_eq!(read(Some("silent")).unwrap(), PopulationSpikes::default());
        let faults = [
            (None, "name one of its populations"),
            (Some("plane"), "did you mean `plain`"),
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
