//! Says whether two finished runs are equal, or where they first differ. Files are read a block at
//! a time, so their size does not matter.

mod spikes;
mod tables;

use std::collections::BTreeSet;
use std::path::Path;

use serde_json::Value;

use crate::error::{Error, FileContext, Result};
use crate::experiment::Watcher;
use crate::run::{holds_run, is_finished};
use crate::storage::folder;
use crate::storage::summary::Summary;
use crate::text::{read_text, shell_word};

const SUMMARY_LIMIT_MB: u64 = 256;
/// What the runs are called in every finding.
pub(crate) const NAMES: [&str; 2] = ["A", "B"];

/// How one part of the two runs compares.
pub(crate) struct Finding {
    pub part: &'static str,
    pub verdict: Verdict,
    /// What was compared, or the first difference.
    pub detail: String,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Verdict {
    Equal,
    Different,
    /// One run lacks what it takes.
    Unknown,
}

impl Finding {
    fn new(part: &'static str, difference: Option<String>, compared: String) -> Self {
        let verdict = if difference.is_some() { Verdict::Different } else { Verdict::Equal };
        Self { part, verdict, detail: difference.unwrap_or(compared) }
    }

    fn unknown(part: &'static str, detail: String) -> Self {
        Self { part, verdict: Verdict::Unknown, detail }
    }
}

pub(crate) fn compare(runs: [&Path; 2], watcher: Watcher) -> Result<Vec<Finding>> {
    let summaries = both(runs, finished_summary)?;
    let models = stated("model", summaries.each_ref().map(|summary| &*summary.model));
    if models.verdict == Verdict::Different {
        return Ok(vec![models]);
    }
    let texts = both(runs, |run| {
        let path = run.join(folder::SUMMARY);
        serde_json::from_str::<Value>(&read_text(&path, SUMMARY_LIMIT_MB)?).reading(&path)
    })?;
    let field = |part, key: &str| match texts.each_ref().map(|text| text[key].as_str()) {
        [Some(a), Some(b)] => Some(stated(part, [a, b])),
        [None, None] => None,
        [a, _] => {
            let older = NAMES[usize::from(a.is_some())];
            Some(Finding::unknown(part, format!("{older} is from a version that did not note it")))
        }
    };
    let checksums = field("spike checksum", "spike_checksum");
    let has_checksums = checksums.as_ref().is_some_and(|it| it.verdict != Verdict::Unknown);

    let mut findings = Vec::from_iter(field("arithmetic", "arithmetic"));
    findings.extend(checksums);
    if summaries.iter().any(|summary| summary.backend != "host") {
        findings.push(spikes::compare(runs, has_checksums, watcher)?);
    }
    findings.extend(tables::compare(runs, watcher)?);
    findings.push(measures(&summaries));
    Ok(findings)
}

fn both<T, U>([a, b]: [T; 2], mut attempt: impl FnMut(T) -> Result<U>) -> Result<[U; 2]> {
    Ok([attempt(a)?, attempt(b)?])
}

fn finished_summary(run: &Path) -> Result<Summary> {
    if !holds_run(run) {
        let problem = "no summary.json here; name the folder of a run, or of a sweep's point";
        return Err(Error::bad_file(run, problem));
    }
    let summary = Summary::read(run)?;
    if !is_finished(run) {
        let name = shell_word(&run.to_string_lossy());
        let problem = format!("the run has not finished; finish it with: flocculus resume {name}");
        return Err(Error::bad_file(run, problem));
    }
    Ok(summary)
}

/// Such as "1.5 in A, 2.0 in B".
fn contrast([a, b]: [impl std::fmt::Display; 2]) -> String {
    format!("{a} in {}, {b} in {}", NAMES[0], NAMES[1])
}

fn stated(part: &'static str, [a, b]: [&str; 2]) -> Finding {
    Finding::new(part, (a != b).then(|| contrast([a, b])), a.into())
}

fn measures(summaries: &[Summary; 2]) -> Finding {
    let names =
        summaries.iter().flat_map(|it| it.measures.keys().chain(it.missing_measures.keys()));
    let names = BTreeSet::from_iter(names);
    let values = |name: &String| summaries.each_ref().map(|summary| summary.measures.get(name));
    let differing = Vec::from_iter(names.iter().filter(|name| values(name)[0] != values(name)[1]));
    let difference = differing.first().map(|name| {
        let shown =
            values(name).map(|value| value.map_or("missing".into(), |it| format!("{it:?}")));
        format!("{} of {}, first {name}: {}", differing.len(), names.len(), contrast(shown))
    });
    Finding::new("measures", difference, format!("{} measures", names.len()))
}
