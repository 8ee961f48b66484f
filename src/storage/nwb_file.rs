//! The parts of an NWB 2 file: its session, tables and time series.

use std::path::Path;
use std::time::SystemTime;

use hdf5::types::{VarLenAscii, VarLenUnicode};
use hdf5::{Dataset, File, Group, Location, ObjectReference1};

use super::h5::{self, H5Context};
use super::stream::{Packing, Row, Sink, Stream, unicode};
use crate::error::Result;

/// Of what Flocculus puts in the file.
const FORMAT: u32 = 1;
const NWB_VERSION: &str = "2.9.0";
const CORE: &str = "core";
const COMMON: &str = "hdmf-common";
const STEP_S: f64 = 0.001;
const REQUIRED_GROUPS: [&str; 6] = [
    "acquisition",
    "analysis",
    "general",
    "processing",
    "stimulus/presentation",
    "stimulus/templates",
];

/// NWB's tools insist on a subject with these. The species is NCBI's "synthetic construct".
const SUBJECT: [(&str, &str); 5] = [
    ("subject_id", "simulation"),
    ("description", "A simulated cerebellar network. No animal took part."),
    ("species", "http://purl.obolibrary.org/obo/NCBITaxon_32630"),
    ("sex", "U"),
    ("age", "P0D"),
];

pub(crate) struct Session<'a> {
    pub description: &'a str,
    pub started: SystemTime,
    /// Of the version of Flocculus that made the run.
    pub version: &'a str,
    pub scenario: &'a str,
    /// Texts under `/general`, by the names that NWB gives them.
    pub texts: &'a [(&'a str, &'a str)],
    /// Lists of texts, likewise. An empty one is left out.
    pub lists: &'a [(&'a str, &'a [&'a str])],
}

pub(crate) struct NwbFile<'a> {
    file: File,
    sink: Sink<'a>,
    packing: Packing,
}

/// Whether stimuli and tables will be compressed.
pub(crate) fn can_compress() -> bool {
    Packing::gzip_if_available() == Packing::Gzip
}

impl<'a> NwbFile<'a> {
    pub fn create(draft: &Path, session: &Session, sink: Sink<'a>) -> Result<Self> {
        let file = h5::builder().create(draft).writing_h5(sink.path)?;
        write_root(&file, session).writing_h5(sink.path)?;
        write_general(&file, session).writing_h5(sink.path)?;
        Ok(Self { file, sink, packing: Packing::gzip_if_available() })
    }

    pub fn units(&self, description: &str, rows: u64) -> Result<Table<'_>> {
        self.table("units", "Units", description, rows)
    }

    pub fn intervals(&self, name: &str, description: &str, rows: u64) -> Result<Table<'_>> {
        self.table(&format!("intervals/{name}"), "TimeIntervals", description, rows)
    }

    /// A rate in each step from the session's start.
    pub fn stimulus(&self, name: &str, description: &str, steps: u64) -> Result<Stream<'a, f32>> {
        let path = self.sink.path;
        let group = self.file.create_group(&format!("stimulus/presentation/{name}"));
        let group = group.writing_h5(path)?;
        let data = Stream::create(&group, "data", steps, self.packing, self.sink)?;
        describe_series(&group, &data.dataset, description).writing_h5(path)?;
        Ok(data)
    }

    pub fn close(self) -> Result<()> {
        h5::close(self.file).writing_h5(self.sink.path)
    }

    fn table(&self, place: &str, kind: &str, description: &str, rows: u64) -> Result<Table<'_>> {
        let path = self.sink.path;
        let group = self.file.create_group(place).writing_h5(path)?;
        describe(&group, kind, CORE, description).writing_h5(path)?;
        let ids = Stream::create(&group, "id", rows, self.packing, self.sink)?;
        set_type(&ids.dataset, "ElementIdentifiers", COMMON).writing_h5(path)?;
        ids.fill(0..rows as i64)?;
        Ok(Table { group, sink: self.sink, packing: self.packing, rows, columns: Vec::new() })
    }
}

pub(crate) struct Table<'a> {
    group: Group,
    sink: Sink<'a>,
    packing: Packing,
    rows: u64,
    columns: Vec<VarLenUnicode>,
}

/// A column with a list in each row: the lists end to end, and where each ends.
pub(crate) struct Lists<'a, T> {
    pub values: Stream<'a, T>,
    pub ends: Stream<'a, u64>,
}

impl<'a> Table<'a> {
    pub fn column<T: Row>(
        &mut self,
        name: &str,
        description: &str,
        rows: impl IntoIterator<Item = T>,
    ) -> Result<()> {
        self.values(name, description, self.rows, self.packing)?.fill(rows)
    }

    /// `total` counts the values of all rows.
    pub fn lists<T: Row>(&mut self, name: &str, about: &str, total: u64) -> Result<Lists<'a, T>> {
        let values = self.values(name, about, total, self.packing)?;
        Ok(Lists { values, ends: self.index(name)? })
    }

    /// Not compressed, since gzip is slow at these and they are most of the file.
    pub fn spike_times(&mut self, description: &str, total: u64) -> Result<Lists<'a, f64>> {
        let values = self.values("spike_times", description, total, Packing::Plain)?;
        set_number(&values.dataset, "resolution", STEP_S).writing_h5(self.sink.path)?;
        Ok(Lists { values, ends: self.index("spike_times")? })
    }

    pub fn finish(self) -> Result<()> {
        let names = self.group.new_attr_builder().with_data(&self.columns).create("colnames");
        names.map(drop).writing_h5(self.sink.path)
    }

    fn values<T: Row>(
        &mut self,
        name: &str,
        description: &str,
        count: u64,
        packing: Packing,
    ) -> Result<Stream<'a, T>> {
        self.columns.push(unicode(name));
        let values = Stream::create(&self.group, name, count, packing, self.sink)?;
        describe(&values.dataset, "VectorData", COMMON, description).writing_h5(self.sink.path)?;
        Ok(values)
    }

    fn index(&self, column: &str) -> Result<Stream<'a, u64>> {
        let name = format!("{column}_index");
        let ends = Stream::create(&self.group, &name, self.rows, self.packing, self.sink)?;
        let link = |index: &Dataset| {
            describe(index, "VectorIndex", COMMON, &format!("Where each row's {column} end."))?;
            let target: ObjectReference1 = self.group.reference(column)?;
            index.new_attr::<ObjectReference1>().create("target")?.write_scalar(&target)
        };
        link(&ends.dataset).writing_h5(self.sink.path).map(|()| ends)
    }
}

fn write_root(file: &File, session: &Session) -> hdf5::Result<()> {
    set_type(file, "NWBFile", CORE)?;
    h5::set_text(file, "nwb_version", NWB_VERSION)?;
    REQUIRED_GROUPS.iter().try_for_each(|name| file.create_group(name).map(drop))?;
    write_text(file, "identifier", &new_uuid())?;
    write_text(file, "session_description", session.description)?;
    let now = SystemTime::now();
    let started = iso_8601(session.started.min(now))?;
    for name in ["session_start_time", "timestamps_reference_time"] {
        file.new_dataset::<VarLenAscii>().create(name)?.write_scalar(&started)?;
    }
    file.new_dataset_builder().with_data(&[iso_8601(now)?]).create("file_create_date").map(drop)
}

fn write_general(file: &File, session: &Session) -> hdf5::Result<()> {
    let general = file.group("general")?;
    let script = write_text(&general, "source_script", session.scenario)?;
    h5::set_text(&script, "file_name", super::folder::SCENARIO)?;
    for (name, text) in session.texts {
        write_text(&general, name, text)?;
    }
    for (name, texts) in session.lists.iter().filter(|(_, texts)| !texts.is_empty()) {
        let texts = Vec::from_iter(texts.iter().map(|text| unicode(text)));
        general.new_dataset_builder().with_data(&texts).create(*name)?;
    }
    // The format's number goes here, since MatNWB refuses an attribute that the schema lacks.
    let makers =
        ["flocculus", session.version, "flocculus_format", &FORMAT.to_string()].map(unicode);
    let software = general.new_dataset::<VarLenUnicode>().shape([2, 2]).create("was_generated_by");
    software?.write_raw(&makers)?;
    let subject = general.create_group("subject")?;
    set_type(&subject, "Subject", CORE)?;
    SUBJECT.iter().try_for_each(|(name, text)| write_text(&subject, name, text).map(drop))
}

fn describe_series(series: &Group, data: &Dataset, description: &str) -> hdf5::Result<()> {
    describe(series, "TimeSeries", CORE, description)?;
    h5::set_text(data, "unit", "Hz")?;
    h5::set_text(data, "continuity", "step")?;
    // NWB writes an unknown resolution as −1.
    for (name, value) in [("conversion", 1.0), ("offset", 0.0), ("resolution", -1.0)] {
        set_number(data, name, value)?;
    }
    let start = series.new_dataset::<f64>().create("starting_time")?;
    start.write_scalar(&0.0)?;
    set_number(&start, "rate", 1.0 / STEP_S)?;
    h5::set_text(&start, "unit", "seconds")
}

fn describe(object: &Location, kind: &str, namespace: &str, text: &str) -> hdf5::Result<()> {
    set_type(object, kind, namespace)?;
    h5::set_text(object, "description", text)
}

fn set_type(object: &Location, kind: &str, namespace: &str) -> hdf5::Result<()> {
    h5::set_text(object, "neurodata_type", kind)?;
    h5::set_text(object, "namespace", namespace)?;
    h5::set_text(object, "object_id", &new_uuid())
}

fn set_number(object: &Location, name: &str, value: f64) -> hdf5::Result<()> {
    object.new_attr::<f64>().create(name)?.write_scalar(&value)
}

fn write_text(parent: &Group, name: &str, text: &str) -> hdf5::Result<Dataset> {
    let dataset = parent.new_dataset::<VarLenUnicode>().create(name)?;
    dataset.write_scalar(&unicode(text)).map(|()| dataset)
}

fn new_uuid() -> String {
    uuid::Builder::from_random_bytes(rand::random()).into_uuid().to_string()
}

/// Older versions of Python do not read `Z`.
fn iso_8601(time: SystemTime) -> hdf5::Result<VarLenAscii> {
    let text = humantime::format_rfc3339_seconds(time.max(SystemTime::UNIX_EPOCH)).to_string();
    VarLenAscii::from_ascii(&text.replace('Z', "+00:00")).map_err(|_| "not a date".into())
}
