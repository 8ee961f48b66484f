//! Edits of a list of phases that make it longer.

use std::path::Path;

use serde_json::{Value, json};

use super::schema::{self, Form};
use super::{layers, parse, paths};
use crate::error::{Error, Result};
use crate::text::{read_text, time_as_key, time_in_ms};

/// Ways to give a phase's length. The first overrules the others.
pub(super) const LENGTH_KEYS: [&str; 3] = ["cycles", "duration", "until"];

pub(crate) fn nearest_cycles(ms: u64, period_ms: u64) -> u64 {
    ms.saturating_add(period_ms / 2) / period_ms
}

/// `by` is a number of cycles or a time.
pub(crate) fn last_phase(phases: &mut [Value], by: &str) -> Result<()> {
    let refuse = |problem: String| Error::BadInput(format!("--by: {problem}"));
    let Some((index, last)) = phases.iter_mut().enumerate().next_back() else { return Ok(()) };
    if let Some(repeat) = last["repeat"].as_u64() {
        let name = last["name"].as_str().filter(|name| !name.is_empty());
        let name = name.map_or_else(|| index.to_string(), String::from);
        return Err(refuse(format!(
            "the run ends with a block; repeat it more often with --set phases.{name}.repeat={}, \
             or add a phase with --add",
            repeat + 1
        )));
    }
    let key = LENGTH_KEYS.into_iter().find(|&key| !last[key].is_null()).unwrap_or("cycles");
    // A file's period is known only once it is read.
    let period_ms = last["stimulus"]["period_ms"].as_u64();
    let no_period = |cure| refuse(format!("the phase's stimulus states no period; give {cure}"));
    let cycles = by.trim().parse::<u64>().ok();
    last[key] = match (last[key].as_u64(), cycles) {
        (Some(before), Some(more)) => before.saturating_add(more).into(),
        (Some(before), None) => {
            let ms = time_in_ms(by).map_err(|problem| refuse(problem + ", or whole cycles"))?;
            let period_ms = period_ms.ok_or_else(|| no_period("a number of cycles"))?;
            before.saturating_add(nearest_cycles(ms, period_ms)).into()
        }
        (None, _) => {
            let more_ms = match cycles {
                Some(more) => more.saturating_mul(period_ms.ok_or_else(|| no_period("a time"))?),
                None => time_in_ms(by).map_err(refuse)?,
            };
            let before_ms = time_in_ms(last[key].as_str().unwrap_or_default()).map_err(refuse)?;
            time_as_key(before_ms.saturating_add(more_ms)).into()
        }
    };
    Ok(())
}

/// `source` is JSON or names a file of it: a phase, a block, or a list of them.
pub(crate) fn phases_in(source: &str, model: &Form) -> Result<Vec<Value>> {
    let (text, origin, folder) = match source.trim_start().starts_with(['{', '[']) {
        true => (source.into(), "--add", None),
        false => {
            (read_text(source.as_ref(), layers::LIMIT_MB)?, source, Path::new(source).parent())
        }
    };
    let given = parse::value(&text).map_err(|problem| Error::bad_file(origin.as_ref(), problem))?;
    let phases = if given.is_array() { given } else { json!([given]) };
    let mut scenario = schema::defaults(model);
    scenario["phases"] = phases;
    paths::check_and_rebase(&schema::of(model), &mut scenario, folder.unwrap_or(Path::new("")))
        .map_err(|fault| fault.within(origin))?;
    Ok(scenario["phases"].as_array().cloned().unwrap_or_default())
}
