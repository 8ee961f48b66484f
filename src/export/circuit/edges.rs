//! The circuit's projections, one edge for each synapse.

use std::iter::repeat_n;

use super::nodes::Nodes::{self, Cells, GranuleMossy, Mossy, OliveInput};
use super::pattern::{Blocks, Pattern};
use crate::circuit::Population::{self, Basket, Golgi, Granule, Nucleus, Olive, Purkinje};
use crate::circuit::{Links, Parameters, PerProjection, Shape, Wiring, weights_at_size};
use crate::error::Result;
use crate::models::network::stored::LearnedWeights;
use crate::scenario::schema::to_value;
use crate::storage::circuit_file::{CircuitFile, End, Members};

pub(super) struct Projection<'a> {
    pub source: Nodes,
    pub target: Population,
    pub pattern: Pattern,
    learned: Option<Learned<'a>>,
}

#[derive(Clone, Copy)]
struct Learned<'a> {
    /// The factor of each source.
    factors: &'a [f32],
    /// How much further on each zone's factors start, where the zones share the sources.
    zone_stride: usize,
}

pub(super) fn projections<'a>(
    network: &Parameters,
    learned: &'a LearnedWeights,
) -> PerProjection<Projection<'a>> {
    let (shape, wiring) = (network.shape(), Wiring::draw(network));
    let Shape { cells_per_cluster, granule_fibres, nucleus_fibres, zones, .. } = shape;
    let blocks = |source_cells, target_cells| Blocks { source_cells, target_cells };
    let axons = Pattern::listed(blocks(1, cells_per_cluster), golgi_links(&wiring.axons, &shape));
    let dendrites = golgi_links(&wiring.dendrites, &shape).map(|(golgi, cluster)| (cluster, golgi));
    let dendrites = Pattern::listed(blocks(cells_per_cluster, 1), dendrites);
    let purkinje_cells = shape.purkinje_cells();
    let parallel_fibres = |target| {
        let of_cell =
            |cell| shape.rows_of_purkinje(cell % purkinje_cells).map(move |row| (row, cell));
        Pattern::listed(
            blocks(shape.cells_per_row(), 1),
            (0..shape.cells(target)).flat_map(of_cell),
        )
    };
    let baskets = (0..shape.cells(Purkinje)).flat_map(|cell| {
        (cell..cell + shape.baskets_per_purkinje).map(move |basket| (basket % purkinje_cells, cell))
    });
    let onto_one = |sources| Pattern::converging(sources, zones);
    let own_fibres = Pattern::converging(granule_fibres, shape.granule_cells());

    let fixed = |source, target, pattern| Projection { source, target, pattern, learned: None };
    let plastic = |factors: &'a [f32], zone_stride, fixed| Projection {
        learned: Some(Learned { factors, zone_stride }),
        ..fixed
    };
    PerProjection {
        mossy_to_granule: fixed(GranuleMossy, Granule, own_fibres),
        golgi_to_granule: fixed(Cells(Golgi), Granule, axons),
        granule_to_golgi: fixed(Cells(Granule), Golgi, dendrites),
        granule_to_purkinje: plastic(
            &learned.parallel,
            shape.granule_cells(),
            fixed(Cells(Granule), Purkinje, parallel_fibres(Purkinje)),
        ),
        granule_to_basket: fixed(Cells(Granule), Basket, parallel_fibres(Basket)),
        basket_to_purkinje: fixed(Cells(Basket), Purkinje, Pattern::listed(blocks(1, 1), baskets)),
        mossy_to_nucleus: plastic(
            &learned.nucleus,
            0,
            fixed(Mossy, Nucleus, onto_one(nucleus_fibres)),
        ),
        purkinje_to_nucleus: fixed(Cells(Purkinje), Nucleus, onto_one(purkinje_cells)),
        input_to_olive: fixed(OliveInput, Olive, onto_one(1)),
        nucleus_to_olive: fixed(Cells(Nucleus), Olive, onto_one(1)),
    }
}

/// Pairs of a Golgi cell and a cluster.
fn golgi_links(links: &Links, shape: &Shape) -> impl Iterator<Item = (usize, usize)> {
    (0..shape.clusters())
        .flat_map(|golgi| links.of(golgi).iter().map(move |&cluster| (golgi, cluster as usize)))
}

pub(super) fn write(
    file: &CircuitFile,
    projections: &PerProjection<Projection>,
    network: &Parameters,
) -> Result<()> {
    let (shape, weights, membranes) =
        (network.shape(), weights_at_size(network), to_value(&network.cells));
    let settings = weights.named().zip(network.synapses.named());
    for (type_id, ((name, projection), ((_, weight), (_, kinetics)))) in
        projections.named().zip(settings).enumerate()
    {
        let edges = file.edges(name, type_id, projection.pattern.edges())?;
        projection.write_wiring(&edges, &shape)?;
        projection.write_weights(&edges, &shape, weight.0, kinetics.peak_ns)?;
        // An input fibre's spike acts in its own step, and a cell's in the next.
        edges.constant("delay", if projection.source.is_input() { 0.0 } else { 1.0 })?;
        let inhibitory_mv = membranes[projection.target.name()]["inhibitory_reversal_mv"].as_f64();
        let reversal_mv = inhibitory_mv.filter(|_| projection.source.inhibits()).unwrap_or(0.0);
        edges.parameter("reversal_mv", reversal_mv)?;
        for (trace, (share, tau_ms)) in (1..).zip(kinetics.shares.iter().zip(&kinetics.tau_ms)) {
            edges.parameter(&format!("share_{trace}"), *share)?;
            edges.parameter(&format!("tau_{trace}_ms"), *tau_ms)?;
        }
    }
    Ok(())
}

impl Projection<'_> {
    pub fn is_plastic(&self) -> bool {
        self.learned.is_some()
    }

    /// Of each edge.
    fn sources(&self, shape: &Shape) -> impl Iterator<Item = u64> {
        (0..shape.cells(self.target) as u64).flat_map(|target| self.pattern.sources_of(target))
    }

    fn write_wiring(&self, edges: &Members, shape: &Shape) -> Result<()> {
        let (pattern, targets) = (&self.pattern, shape.cells(self.target) as u64);
        edges.ends(End::Source, self.source.name(), self.sources(shape))?;
        let of_edges = (0..targets).flat_map(|cell| repeat_n(cell, pattern.afferent(cell).count()));
        edges.ends(End::Target, self.target.name(), of_edges)?;

        let afferent =
            |cell| Some(pattern.afferent(cell)).filter(|ids| !ids.is_empty()).into_iter();
        let reached = (0..targets).flat_map(afferent).count() as u64;
        edges.index(End::Target, targets, reached, afferent)?;
        let efferent = |cell| pattern.efferent(cell).map(|edge| edge..edge + 1);
        edges.index(End::Source, self.source.count(shape), pattern.edges(), efferent)
    }

    fn write_weights(
        &self,
        edges: &Members,
        shape: &Shape,
        weight: f64,
        peak_ns: f64,
    ) -> Result<()> {
        let attributes = [("syn_weight", weight), ("conductance", peak_ns * weight)];
        let Some(learned) = self.learned else {
            return attributes
                .iter()
                .try_for_each(|&(name, value)| edges.constant(name, value as f32));
        };
        attributes.into_iter().chain([("learned_weight", 1.0)]).try_for_each(|(name, untrained)| {
            let targets = shape.cells(self.target);
            let onto = |target: usize| {
                let zone = target / (targets / shape.zones);
                let factors = &learned.factors[zone * learned.zone_stride..];
                let sources = self.pattern.sources_of(target as u64);
                sources.map(move |source| (untrained * f64::from(factors[source as usize])) as f32)
            };
            edges.floats(name, (0..targets).flat_map(onto))
        })
    }
}
