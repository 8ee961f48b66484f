//! The mossy channels and the zones, and which channels reach each cluster.

use std::collections::BTreeMap;

use rand_mt::Mt;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::Parameters;
use super::drive::MOST_FIBRES;

pub(crate) const MOST_CHANNELS: usize = 256;
pub(crate) const MOST_ZONES: usize = 32;

/// A mossy signal with a rate of its own.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
pub(crate) struct Channel {
    /// How stimuli and zones name it.
    pub name: String,
    /// Its share of the clusters, at each fibre position. Channels without one split what is left.
    #[schemars(range(min = 0, max = 1))]
    pub share: Option<f64>,
}

/// Purkinje cells, a nucleus cell and an olive cell, with their own weights and teaching input.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
pub(crate) struct Zone {
    /// How stimuli and measures name it.
    pub name: String,
    /// The channel that its nucleus's fibres carry, or "background". By default the first.
    pub nucleus_channel: Option<String>,
}

/// The channel of each of a cluster's stimulus fibres.
pub(crate) type Mix = [u8; MOST_FIBRES];

/// Clusters with the same mix have the same input rates.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Deal {
    pub mixes: Vec<Mix>,
    /// Each cluster's place in `mixes`.
    pub clusters: Vec<u32>,
}

impl Deal {
    /// Deals the first `fibres` positions. Each has a generator of its own, so it depends neither
    /// on the others nor on the Golgi wiring.
    pub fn draw(parameters: &Parameters, fibres: usize) -> Self {
        let clusters = parameters.shape().clusters();
        if parameters.channels.len() < 2 {
            return Self { mixes: vec![Mix::default()], clusters: vec![0; clusters] };
        }
        let mut dealt = vec![Mix::default(); clusters];
        for position in 0..fibres {
            let mut random = Mt::new_with_key([parameters.wiring_seed, position as u32]);
            let mut below =
                |count: usize| ((u64::from(random.next_u32()) * count as u64) >> 32) as usize;
            let mut deck = deck(&parameters.channels, clusters);
            (1..clusters).rev().for_each(|last| deck.swap(last, below(last + 1)));
            dealt.iter_mut().zip(deck).for_each(|(mix, channel)| mix[position] = channel);
        }
        let (mut mixes, mut places) = (Vec::new(), BTreeMap::new());
        let mut place = |mix: Mix| {
            *places.entry(mix).or_insert_with(|| {
                mixes.push(mix);
                mixes.len() as u32 - 1
            })
        };
        Self { clusters: dealt.into_iter().map(&mut place).collect(), mixes }
    }
}

/// A channel for each cluster, in shares as exact as whole clusters allow.
fn deck(channels: &[Channel], clusters: usize) -> Vec<u8> {
    let given: f64 = channels.iter().filter_map(|channel| channel.share).sum();
    let others = channels.iter().filter(|channel| channel.share.is_none()).count();
    let (mut deck, mut dealt) = (Vec::with_capacity(clusters), 0.0);
    for (number, channel) in (0..=u8::MAX).zip(channels) {
        dealt += channel.share.unwrap_or((1.0 - given).max(0.0) / others as f64);
        deck.resize((dealt * clusters as f64).round() as usize, number);
    }
    deck.resize(clusters, (channels.len() - 1) as u8);
    deck
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_position_is_dealt_in_the_given_shares_and_apart_from_the_others() {
        let channel = |share| Channel { name: String::new(), share };
        let channels = vec![channel(None), channel(Some(0.5)), channel(None)];
        let parameters = Parameters { channels, ..Parameters::default() };
        let at = |fibres, position: usize| {
            let Deal { mixes, clusters } = Deal::draw(&parameters, fibres);
            Vec::from_iter(clusters.iter().map(|&mix| mixes[mix as usize][position]))
        };
        let count = |dealt: &[u8], channel| dealt.iter().filter(|&&each| each == channel).count();
        assert_eq!([0, 1, 2].map(|channel| count(&at(2, 1), channel)), [256, 512, 256]);
        assert_eq!(at(1, 0), at(4, 0));
        let alike = at(2, 0).into_iter().zip(at(2, 1)).filter(|(a, b)| a == b).count();
        assert!((330..440).contains(&alike), "{alike} against 384 by chance");
    }
}
