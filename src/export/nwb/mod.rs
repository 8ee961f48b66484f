//! A run as an NWB file. Times there are in seconds.

mod intervals;
mod transpose;
mod units;

use std::fs;

use super::meter::Meter;
use super::source::Source;
use super::target::Target;
use crate::circuit::Parameters;
use crate::error::{Error, FileContext, Result};
use crate::experiment::Watcher;
use crate::models::network::stored::Timeline;
use crate::scenario::schema::to_value;
use crate::storage::folder;
use crate::storage::nwb_file::{self, NwbFile, Session};
use crate::storage::spike_reader::SpikeReader;
use crate::storage::stream::{Sink, Stream};
use crate::text::read_text;
use units::Units;

const SCENARIO_LIMIT_MB: u64 = 256;
const KEYWORDS: [&str; 4] = ["cerebellum", "motor learning", "simulation", "spiking network"];

pub(super) fn write(source: &Source, target: &Target, watcher: Watcher) -> Result<()> {
    let timeline = source.run.timeline(source.scenario.header.seed);
    let network = source.run.network();
    if timeline.end_ms == 0 {
        let problem =
            "the run was stopped before its first step; continue it with `flocculus resume`";
        return Err(Error::bad_file(source.folder, problem));
    }
    let spikes = SpikeReader::open(&source.folder.join(folder::SPIKES))?;
    let units = Units::of(&timeline, network, &spikes)?;
    let series = network.shape().channels + network.shape().zones;
    let stimulus_bytes = (size_of::<f32>() * series) as u64 * timeline.end_ms;
    let stimulus_on_disk = if nwb_file::can_compress() { 0 } else { stimulus_bytes };
    target.check_room(units.disk_bytes() + stimulus_on_disk, "choose a larger disk")?;

    let meter = Meter::new(watcher, units.work_bytes() + stimulus_bytes);
    let sink = Sink { path: target.path, on_write: &|bytes| meter.add(bytes) };
    target.write(|draft, scratch| {
        let file = with_session(source, |session| NwbFile::create(draft, session, sink))?;
        intervals::write_epochs(&file, &timeline)?;
        intervals::write_trials(&file, &timeline)?;
        write_stimulus(&file, network, &timeline, &spikes)?;
        units.write(&file, scratch, sink)?;
        file.close()
    })
}

fn seconds(ms: u64) -> f64 {
    ms as f64 / 1000.0
}

fn with_session<T>(source: &Source, then: impl FnOnce(&Session) -> Result<T>) -> Result<T> {
    let Source { summary, scenario, .. } = source;
    let (header, path) = (&scenario.header, source.folder.join(folder::SCENARIO));
    let outcome = source.run.stopped_at_ms().map_or_else(
        || summary.headline.clone(),
        |ms| format!("It was stopped after {} s.", seconds(ms)),
    );
    let experiment = ["A simulated cerebellar network.", &header.description, &header.citation];
    let experiment = Vec::from_iter(experiment.into_iter().filter(|part| !part.is_empty()));
    then(&Session {
        description: &format!(
            "A Flocculus run of {}, seed {}. {outcome}",
            header.name, header.seed
        ),
        // A run writes its scenario once, as it starts.
        started: fs::metadata(&path).and_then(|file| file.modified()).reading(&path)?,
        version: &summary.version,
        scenario: &read_text(&path, SCENARIO_LIMIT_MB)?,
        texts: &[
            ("experiment_description", &experiment.join(" ")),
            ("notes", &format!("{:#}", to_value(summary))),
        ],
        lists: &[("keywords", &KEYWORDS), ("related_publications", &dois(&header.citation))],
    })
}

fn dois(citation: &str) -> Vec<&str> {
    let words = citation.split_whitespace().filter(|word| word.starts_with("doi:"));
    words.map(|word| word.trim_end_matches(['.', ',', ';'])).collect()
}

fn write_stimulus(
    file: &NwbFile,
    network: &Parameters,
    timeline: &Timeline,
    spikes: &SpikeReader,
) -> Result<()> {
    let about_mossy = "Rate of a channel: of the granule cells' stimulus fibres (see the epochs) \
                       and the nucleus's mossy fibres that carry it.";
    let about_climbing = "Rate of the olive's input fibre, whose spikes make the olive fire its \
                          climbing fibres. A US is one step at 1000 Hz. NaN where it is unknown.";
    let open = |stem: &str, about, names: Vec<&str>| -> Result<Vec<_>> {
        let name = |name| if names.len() > 1 { format!("{stem}_{name}") } else { stem.into() };
        names.iter().map(|each| file.stimulus(&name(each), about, timeline.end_ms)).collect()
    };
    let mut mossy = open("mossy_rate", about_mossy, network.channel_names())?;
    let mut climbing = open("climbing_rate", about_climbing, network.zone_names())?;
    let mut unknown_ms = 0;
    timeline.replay(spikes, &mut |drives| {
        for step in 0..drives.steps() {
            let (channels, zones) = (drives.granule(step).channel_hz, drives.zones(step));
            unknown_ms += u64::from(zones.iter().any(|zone| zone.olive_hz.is_nan()));
            let rates_hz = channels.iter().chain(zones.iter().map(|zone| &zone.olive_hz));
            for (series, &rate_hz) in mossy.iter_mut().chain(&mut climbing).zip(rates_hz) {
                series.push(rate_hz as f32)?;
            }
        }
        Ok(())
    })?;
    if unknown_ms > 0 {
        log::warn!(
            "climbing_rate is NaN for {} s of closed loop, where it followed from spikes of the \
             nucleus that were not recorded; see record.nucleus",
            seconds(unknown_ms)
        );
    }
    mossy.into_iter().chain(climbing).try_for_each(Stream::finish)
}
