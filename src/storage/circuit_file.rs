//! The node and edge files of a SONATA circuit.

use std::ops::Range;
use std::path::Path;

use hdf5::{File, Group, H5Type};

use super::h5::{self, H5Context};
use super::stream::{Packing, Row, Sink, Stream, unicode};
use crate::error::Result;

/// Of what Flocculus puts in the circuit's files.
pub(crate) const FORMAT: u32 = 2;
const CONSTANT_CHUNK_ROWS: usize = 1 << 14;

pub(crate) struct CircuitFile<'a> {
    file: File,
    sink: Sink<'a>,
}

impl<'a> CircuitFile<'a> {
    pub fn create(draft: &Path, sink: Sink<'a>) -> Result<Self> {
        let create = || {
            let file = h5::builder().create(draft)?;
            h5::set_format(&file, FORMAT)?;
            h5::set_sonata_version(&file).map(|()| file)
        };
        Ok(Self { file: create().writing_h5(sink.path)?, sink })
    }

    pub fn nodes(&self, name: &str, type_id: usize, count: u64) -> Result<Members<'a>> {
        let nodes = self.members("node", name, type_id, count)?;
        nodes.integers("node_id", count)?.fill(0..count)?;
        Ok(nodes)
    }

    pub fn edges(&self, name: &str, type_id: usize, count: u64) -> Result<Members<'a>> {
        self.members("edge", name, type_id, count)
    }

    pub fn close(self) -> Result<()> {
        h5::close(self.file).writing_h5(self.sink.path)
    }

    fn members(&self, kind: &str, name: &str, type_id: usize, count: u64) -> Result<Members<'a>> {
        let path = self.sink.path;
        let group = self.file.create_group(&format!("{kind}s/{name}")).writing_h5(path)?;
        group.create_group("0").writing_h5(path)?;
        let members = Members { group, count, sink: self.sink };
        members.repeat(&format!("{kind}_type_id"), type_id as i64)?;
        members.repeat(&format!("{kind}_group_id"), 0_u32)?;
        members.integers(&format!("{kind}_group_index"), count)?.fill(0..count)?;
        Ok(members)
    }
}

/// A population of nodes or edges, all in one group.
pub(crate) struct Members<'a> {
    group: Group,
    count: u64,
    sink: Sink<'a>,
}

/// An end of the edges.
#[derive(Debug, Clone, Copy)]
pub(crate) enum End {
    Source,
    Target,
}

impl<'a> Members<'a> {
    pub fn floats(&self, attribute: &str, values: impl Iterator<Item = f32>) -> Result<()> {
        let name = format!("0/{attribute}");
        Stream::create(&self.group, &name, self.count, Packing::Plain, self.sink)?.fill(values)
    }

    pub fn counts(&self, attribute: &str, values: impl Iterator<Item = u32>) -> Result<()> {
        self.integers(&format!("0/{attribute}"), self.count)?.fill(values)
    }

    pub fn constant(&self, attribute: &str, value: f32) -> Result<()> {
        self.repeat(&format!("0/{attribute}"), value)
    }

    pub fn parameter(&self, name: &str, value: f64) -> Result<()> {
        self.repeat(&format!("0/dynamics_params/{name}"), value)
    }

    /// The same text for all. It is no enumeration, since BMTK would read the numbers.
    pub fn label(&self, attribute: &str, text: &str) -> Result<()> {
        self.repeat(&format!("0/{attribute}"), unicode(text))
    }

    /// The node at this end of each edge.
    pub fn ends(&self, end: End, population: &str, ids: impl Iterator<Item = u64>) -> Result<()> {
        let name = match end {
            End::Source => "source_node_id",
            End::Target => "target_node_id",
        };
        let stream = self.integers(name, self.count)?;
        h5::set_text(&stream.dataset, "node_population", population).writing_h5(self.sink.path)?;
        stream.fill(ids)
    }

    /// Lets readers find the edges of each of the `nodes` at this end. `edges_of` gives a node's
    /// as ranges of edge ids, and all nodes together have `ranges` of them.
    pub fn index<Edges: Iterator<Item = Range<u64>>>(
        &self,
        end: End,
        nodes: u64,
        ranges: u64,
        edges_of: impl Fn(u64) -> Edges,
    ) -> Result<()> {
        let index = match end {
            End::Source => "indices/source_to_target",
            End::Target => "indices/target_to_source",
        };
        // libsonata knows it by the first name, and BMTK by the second.
        let [name, alias] = ["ranges", "range"].map(|end| format!("{index}/node_id_to_{end}"));
        let mut of_nodes = self.integers(&name, nodes)?;
        self.group.link_hard(&name, &alias).writing_h5(self.sink.path)?;
        let mut of_ranges = self.integers(&format!("{index}/range_to_edge_id"), ranges)?;
        let mut written = 0_u64;
        for node in 0..nodes {
            let first = written;
            for edges in edges_of(node) {
                of_ranges.push([edges.start, edges.end])?;
                written += 1;
            }
            of_nodes.push([first, written])?;
        }
        of_nodes.finish().and_then(|()| of_ranges.finish())
    }

    fn integers<T: Row>(&self, name: &str, rows: u64) -> Result<Stream<'a, T>> {
        Stream::create(&self.group, name, rows, Packing::ScaleOffset, self.sink)
    }

    /// Chunks that were never written read as the fill value, so this takes no room.
    fn repeat<T: H5Type>(&self, name: &str, value: T) -> Result<()> {
        let rows = self.count as usize;
        let mut builder = self.group.new_dataset::<T>().fill_value(value);
        if rows > 0 {
            builder = builder.chunk(rows.min(CONSTANT_CHUNK_ROWS));
        }
        builder.shape(rows).create(name).map(drop).writing_h5(self.sink.path)
    }
}
