//! How long a phase lasts: so many cycles, a time, or until a time.

use serde::de::Error;
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use serde_json::Value;

use super::Phase;
use crate::error::BadKey;
use crate::scenario::lengthen::nearest_cycles;
use crate::scenario::schema::to_value;
use crate::text::{MINUTE_MS, time_in_ms, time_in_words};

impl Phase {
    /// The key that gives its length as a time, and that time.
    fn time(&self) -> Option<(&'static str, &str)> {
        let keys = [("duration", &self.duration), ("until", &self.until)];
        keys.into_iter().find_map(|(key, text)| Some((key, text.as_deref()?)))
    }

    pub fn is_timed(&self) -> bool {
        self.time().is_some() && !self.has_cycles
    }

    pub(super) fn length_key(&self) -> &'static str {
        self.time().filter(|_| self.is_timed()).map_or("cycles", |(key, _)| key)
    }

    /// If it has a time that does not count.
    pub fn overruled_time(&self) -> Option<String> {
        let (key, _) = self.time().filter(|_| self.has_cycles)?;
        Some(format!("phase {}: `{key}` is ignored, since `cycles` is given too", self.name))
    }

    /// Its whole cycles, if it starts `start_ms` into its block. None at all skips it.
    pub(super) fn cycles_from(
        &self,
        start_ms: impl FnOnce() -> u64,
        period_ms: u64,
    ) -> Result<u64, BadKey> {
        let Some((key, text)) = self.time().filter(|_| self.is_timed()) else {
            return Ok(self.cycles);
        };
        if self.duration.is_some() && self.until.is_some() {
            return Err(BadKey::new("until", "`duration` is given too; remove one of them"));
        }
        let ms = time_in_ms(text).map_err(|problem| BadKey::new(key, problem))?;
        let start_ms = if key == "until" { start_ms() } else { 0 };
        let problem = match ms.checked_sub(start_ms).map(|ms| nearest_cycles(ms, period_ms)) {
            None => format!(
                "the phases before it take {}, more than {text}; shorten them, or give a later time",
                time_in_words(start_ms as f64)
            ),
            Some(0) if key == "duration" && ms > 0 => {
                format!("{text} is less than a cycle of {period_ms} ms; give a longer time")
            }
            Some(cycles) => return Ok(cycles),
        };
        Err(BadKey::new(key, problem))
    }

    /// All its keys but those of its length.
    pub(super) fn but_for_length(&self) -> Value {
        to_value(&Self { cycles: 1, duration: None, until: None, ..self.clone() })
    }
}

/// Applies the defaults that depend on how the length is given.
pub(super) fn read<'de, D: Deserializer<'de>>(from: D) -> Result<Box<Phase>, D::Error> {
    let mut keys = Value::deserialize(from)?;
    let has_cycles = keys.get("cycles").is_some();
    let time_ms = keys["duration"].as_str().or(keys["until"].as_str()).map(time_in_ms);
    let is_in_minutes = time_ms.is_some_and(|ms| ms.is_ok_and(|ms| ms.is_multiple_of(MINUTE_MS)));
    // Every cycle is a row in memory and in each checkpoint, and a night has many.
    let rest = keys.get_mut("stimulus").filter(|stimulus| stimulus["kind"] == "rest");
    if let Some(Value::Object(rest)) = rest.filter(|_| is_in_minutes && !has_cycles) {
        rest.entry("period_ms").or_insert(MINUTE_MS.into());
    }
    let phase = Phase::deserialize(keys).map_err(D::Error::custom)?;
    Ok(Box::new(Phase { has_cycles, ..phase }))
}

/// Leaves out the `cycles` that would overrule a time.
pub(super) fn write<S: Serializer>(phase: &Phase, to: S) -> Result<S::Ok, S::Error> {
    let mut keys = to_value(phase);
    if let Some(keys) = keys.as_object_mut().filter(|_| phase.is_timed()) {
        keys.shift_remove("cycles");
    }
    keys.serialize(to)
}
