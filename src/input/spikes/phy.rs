//! The folder that Kilosort writes and Phy curates.

use std::collections::BTreeMap;
use std::path::Path;

use super::containers::BOTH_THE_SAME;
use super::{Found, Request, looks, population};
use crate::error::{Error, Result};
use crate::input::clock::Clock;
use crate::input::contents::Contents;
use crate::input::listed;
use crate::storage::kept_input::{PHY_CELLS, PHY_LABELS, PHY_SETTINGS, PHY_TIMES, first_of};
use crate::storage::npy_reader::Cut;
use crate::text::{Named, read_text};

const TEXT_LIMIT_MB: u64 = 16;

pub(super) struct Phy {
    samples: Vec<f64>,
    clusters: Vec<u64>,
    rate_hz: Option<f64>,
    /// Such as `good`, `mua` and `noise`.
    labels: BTreeMap<u64, String>,
}

impl Phy {
    pub fn read(folder: &Path) -> Result<Self> {
        let clusters_path = first_of(folder, &PHY_CELLS).ok_or_else(|| {
            Error::bad_file(folder, format!("{} is missing; copy it here", PHY_CELLS[0]))
        })?;
        let (samples, clusters) = (read_list(&folder.join(PHY_TIMES))?, read_list(&clusters_path)?);
        if samples.len() != clusters.len() || !clusters.iter().copied().all(looks::is_id) {
            let problem = format!(
                "it needs a whole number from 0 for each of the {} spikes in {PHY_TIMES}; take \
                 both from one sorting",
                samples.len()
            );
            return Err(Error::bad_file(&clusters_path, problem));
        }
        let text = |names| first_of(folder, names).map(|path| read_text(&path, TEXT_LIMIT_MB));
        Ok(Self {
            samples,
            clusters: clusters.into_iter().map(|id| id as u64).collect(),
            rate_hz: text(&[PHY_SETTINGS]).transpose()?.as_deref().and_then(sample_rate),
            labels: text(&PHY_LABELS).transpose()?.as_deref().map(labels).unwrap_or_default(),
        })
    }

    pub fn find(&self, request: &Request) -> Result<Found, String> {
        request.source.refuse_table_keys("a Phy folder")?;
        if request.needs_telling_apart() {
            return Err(BOTH_THE_SAME.into());
        }
        let label = match request.source.population {
            Some(_) if self.labels.is_empty() => {
                return Err(format!("{} labels no cluster; remove `population`", PHY_LABELS[0]));
            }
            Some(_) => {
                Some(population::choose(&population::distinct(self.labels.values()), request)?)
            }
            None => None,
        };
        let has = |id: &u64, label: &str| self.labels.get(id).is_some_and(|own| own == label);
        let spikes = self.samples.iter().zip(&self.clusters);
        let (samples, ids) = spikes.filter(|(_, id)| label.is_none_or(|l| has(id, l))).unzip();
        let place = label.map_or("Phy".into(), |label| format!("Phy, labelled `{label}`"));
        let mut found = Found::new(samples, Some(ids), self.clock(request)?, place);
        let noise = Vec::from_iter(self.labels.keys().filter(|id| has(id, "noise")));
        if label.is_none() && request.source.cells.is_none() && !noise.is_empty() {
            found.warnings.push(format!(
                "the clusters labelled `noise` ({}) are taken too; set `population` to `good`, or \
                 list `cells`",
                listed(noise)
            ));
        }
        Ok(found)
    }

    /// The scenario's rate comes first, since probes are calibrated after sorting.
    fn clock(&self, request: &Request) -> Result<Clock, String> {
        let stated = &request.stated;
        let is_whole = self.samples.iter().all(|sample| sample.fract() == 0.0);
        match self.rate_hz {
            _ if !is_whole && stated.is_silent() => Err(format!(
                "{PHY_TIMES} has fractions, so it may not count samples; set {} or {}",
                stated.unit_key, stated.rate_key
            )),
            Some(hz) if is_whole && request.source.units.sample_rate_hz.is_none() => {
                Ok(Clock::SamplesAt { hz })
            }
            _ => (stated.settle(Some(&Named::Steps)))
                .map_err(|problem| format!("no `sample_rate` is in {PHY_SETTINGS}, and {problem}")),
        }
    }
}

fn read_list(path: &Path) -> Result<Vec<f64>> {
    match Contents::read(path, TEXT_LIMIT_MB, Cut::Lengthwise)? {
        Contents::Array(mut array)
            if array.series.len() == 1 && array.series[0].1.iter().all(|v| v.is_finite()) =>
        {
            Ok(array.series.remove(0).1)
        }
        _ => Err(Error::bad_file(path, "this is no .npy list of finite numbers; save it again")),
    }
}

/// From the last line such as `sample_rate = 30000.`. The file is Python, but is never run.
fn sample_rate(settings: &str) -> Option<f64> {
    let assignments = settings.lines().rev().filter_map(|line| line.split_once('='));
    let (_, value) = assignments.into_iter().find(|(name, _)| name.trim() == "sample_rate")?;
    let value = value.split('#').next()?.trim().trim_end_matches(';');
    let wrappers = ["float(", "int(", "np.float64(", "np.float32("];
    let inner = wrappers.iter().find_map(|call| value.strip_prefix(call)?.strip_suffix(')'));
    inner.unwrap_or(value).replace('_', "").parse().ok().filter(|hz| (1e-6..=1e12).contains(hz))
}

fn labels(table: &str) -> BTreeMap<u64, String> {
    let row = |line: &str| {
        let mut cells = line.split(['\t', ',', ';']).map(|cell| cell.trim_matches([' ', '"']));
        Some((cells.next()?.parse().ok()?, cells.next().filter(|l| !l.is_empty())?.to_lowercase()))
    };
    table.lines().filter_map(row).collect()
}
