//! A run's network as a SONATA circuit.

mod edges;
mod nodes;
mod pattern;

use std::fs;
use std::path::Path;

use serde_json::{Map, Value, json};

use super::meter::Meter;
use super::source::Source;
use super::target::Target;
use crate::circuit::{Parameters, PerProjection, Shape};
use crate::error::{FileContext, Result};
use crate::experiment::Watcher;
use crate::storage::circuit_file::{CircuitFile, FORMAT};
use crate::storage::stream::Sink;
use crate::text::read_text;
use edges::Projection;
use nodes::Nodes;

const NODES: &str = "nodes.h5";
const EDGES: &str = "edges.h5";
const NODE_TYPES: &str = "node_types.csv";
const EDGE_TYPES: &str = "edge_types.csv";
const NODE_SETS: &str = "node_sets.json";
const CONFIG: &str = "circuit_config.json";
/// The configuration goes into place last, since readers start from it.
pub(super) const FILES: [&str; 6] = [NODES, EDGES, NODE_TYPES, EDGE_TYPES, NODE_SETS, CONFIG];
const CONFIG_LIMIT_MB: u64 = 16;

/// Roughly what a node, an edge and a learned edge's weights take.
struct Sizes {
    node: u64,
    edge: u64,
    weights: u64,
}

const ON_DISK: Sizes = Sizes { node: 6, edge: 11, weights: 12 };
const UNPACKED: Sizes = Sizes { node: 50, edge: 40, weights: 12 };

/// Whether the folder holds an earlier export.
pub(super) fn is_export(folder: &Path) -> bool {
    let text = read_text(&folder.join(CONFIG), CONFIG_LIMIT_MB).unwrap_or_default();
    let config: Value = serde_json::from_str(&text).unwrap_or_default();
    config["metadata"]["flocculus_format"].is_number()
}

pub(super) fn write(source: &Source, target: &Target, watcher: Watcher) -> Result<()> {
    let (network, learned) = (source.run.network(), source.run.weights()?);
    let (shape, projections) = (network.shape(), edges::projections(network, &learned));
    let cure = "choose a larger disk, or take the weights alone from results.h5";
    target.check_room(ON_DISK.of(&shape, &projections), cure)?;

    let meter = Meter::new(watcher, UNPACKED.of(&shape, &projections));
    let sink = Sink { path: target.path, on_write: &|bytes| meter.add(bytes) };
    target.write(|draft, _| {
        fs::create_dir(draft).writing(target.path)?;
        let file = CircuitFile::create(&draft.join(NODES), sink)?;
        Nodes::all().enumerate().try_for_each(|(id, nodes)| nodes.write(&file, id, network))?;
        file.close()?;
        let file = CircuitFile::create(&draft.join(EDGES), sink)?;
        edges::write(&file, &projections, network)?;
        file.close()?;
        let texts = [
            (NODE_TYPES, node_types()),
            (EDGE_TYPES, edge_types(&projections)),
            (NODE_SETS, format!("{:#}\n", node_sets(network))),
            (CONFIG, format!("{:#}\n", config(source, &projections))),
        ];
        let write = |(name, text)| fs::write(draft.join(name), text).writing(target.path);
        texts.into_iter().try_for_each(write)
    })
}

impl Sizes {
    fn of(&self, shape: &Shape, projections: &PerProjection<Projection>) -> u64 {
        let nodes: u64 = Nodes::all().map(|nodes| nodes.count(shape)).sum();
        let of_edges = projections.named().map(|(_, projection)| {
            let weights = if projection.is_plastic() { self.weights } else { 0 };
            (self.edge + weights) * projection.pattern.edges()
        });
        self.node * nodes + of_edges.sum::<u64>()
    }
}

/// SONATA's tables are separated by spaces.
fn node_types() -> String {
    let row = |(id, nodes): (usize, Nodes)| {
        let (name, ei) = (nodes.name(), if nodes.inhibits() { "i" } else { "e" });
        format!("{id} {name} {name} {} {ei}\n", nodes.model_type())
    };
    let rows: String = Nodes::all().enumerate().map(row).collect();
    format!("node_type_id population pop_name model_type ei\n{rows}")
}

fn edge_types(projections: &PerProjection<Projection>) -> String {
    let row = |(id, (name, projection)): (usize, (&str, &Projection))| {
        format!("{id} {name} {} {}\n", projection.source.name(), projection.target.name())
    };
    let rows: String = projections.named().enumerate().map(row).collect();
    format!("edge_type_id population source_pop_name target_pop_name\n{rows}")
}

fn node_sets(network: &Parameters) -> Value {
    let own_set = |nodes: Nodes| (nodes.name().into(), json!({ "population": nodes.name() }));
    let mut sets = Map::from_iter(Nodes::all().map(own_set));
    for (set, is_input) in [("cells", false), ("inputs", true)] {
        let members = Nodes::all().filter(|nodes| nodes.is_input() == is_input);
        sets.insert(set.into(), members.map(Nodes::name).collect());
    }
    let shape = network.shape();
    for (zone, name) in network.zone_names().into_iter().enumerate().filter(|_| shape.zones > 1) {
        let members = Nodes::all().filter(|nodes| nodes.count_in_a_zone(&shape).is_some());
        let members = Value::from_iter(members.map(Nodes::name));
        sets.insert(format!("zone_{name}"), json!({ "population": members, "zone": zone }));
    }
    sets.into()
}

fn config(source: &Source, projections: &PerProjection<Projection>) -> Value {
    let typed = |name: &str, kind: &str| (name.into(), json!({ "type": kind }));
    let nodes = Map::from_iter(Nodes::all().map(|nodes| typed(nodes.name(), nodes.model_type())));
    let edges = Map::from_iter(projections.named().map(|(name, _)| typed(name, "chemical")));
    let (header, path) = (&source.scenario.header, |name| format!("$BASE_DIR/{name}"));
    json!({
        "version": 2,
        "metadata": {
            "status": "complete",
            "flocculus_format": FORMAT,
            "flocculus_version": env!("CARGO_PKG_VERSION"),
            "scenario": header.name,
            "seed": header.seed,
            "wiring_seed": source.run.network().wiring_seed,
            "channels": source.run.network().channel_names(),
            "zones": source.run.network().zone_names(),
            "citation": header.citation,
            "stopped_at_ms": source.run.stopped_at_ms(),
        },
        "manifest": { "$BASE_DIR": "." },
        "node_sets_file": path(NODE_SETS),
        "networks": {
            "nodes": [{
                "nodes_file": path(NODES),
                "node_types_file": path(NODE_TYPES),
                "populations": nodes,
            }],
            "edges": [{
                "edges_file": path(EDGES),
                "edge_types_file": path(EDGE_TYPES),
                "populations": edges,
            }],
        },
    })
}
