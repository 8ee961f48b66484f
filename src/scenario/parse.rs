//! JSON text to values, and values to types, with faults named by key.

use std::fmt;

use serde::de::{self, Deserialize, DeserializeOwned, Deserializer, MapAccess, SeqAccess, Visitor};
use serde_json::{Map, Value};

use crate::error::BadKey;

/// For values that have passed the schema, which has named any faulty key.
pub(crate) fn typed<T: DeserializeOwned>(value: &Value) -> Result<T, BadKey> {
    T::deserialize(value).map_err(|fault| BadKey::new("scenario", fault.to_string()))
}

/// Parses a scenario's text. Unlike plain `serde_json`, it refuses a key given twice.
pub(super) fn value(text: &str) -> Result<Value, String> {
    let mut reader = serde_json::Deserializer::from_str(text);
    let Strict(value) = serde_path_to_error::deserialize(&mut reader).map_err(|fault| {
        let key = fault.path().to_string();
        let key = key.trim_end_matches(['.', '?']);
        let place = if key.is_empty() { String::new() } else { format!("{key}: ") };
        let cure = if fault.inner().is_data() { "" } else { JSON_RULES };
        format!("{place}{}{cure}", fault.inner())
    })?;
    reader.end().map_err(|fault| format!("{fault}{JSON_RULES}"))?;
    Ok(value)
}

pub(super) fn object(text: &str) -> Result<Map<String, Value>, String> {
    match value(text)? {
        Value::Object(keys) => Ok(keys),
        _ => Err("a scenario is a JSON object, such as {\"extends\": \"okr\"}".into()),
    }
}

const JSON_RULES: &str = ". JSON takes finite numbers with a decimal point (no NaN), text in \
    straight double quotes, and neither comments nor trailing commas";

struct Strict(Value);

impl<'de> Deserialize<'de> for Strict {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(StrictVisitor).map(Self)
    }
}

struct StrictVisitor;

impl<'de> Visitor<'de> for StrictVisitor {
    type Value = Value;

    fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("a JSON value")
    }

    fn visit_unit<E>(self) -> Result<Value, E> {
        Ok(Value::Null)
    }

    fn visit_bool<E>(self, value: bool) -> Result<Value, E> {
        Ok(value.into())
    }

    fn visit_i64<E>(self, value: i64) -> Result<Value, E> {
        Ok(value.into())
    }

    fn visit_u64<E>(self, value: u64) -> Result<Value, E> {
        Ok(value.into())
    }

    fn visit_f64<E>(self, value: f64) -> Result<Value, E> {
        Ok(value.into())
    }

    fn visit_str<E>(self, value: &str) -> Result<Value, E> {
        Ok(value.into())
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<Value, A::Error> {
        let mut list = Vec::new();
        while let Some(Strict(item)) = items.next_element()? {
            list.push(item);
        }
        Ok(list.into())
    }

    fn visit_map<A: MapAccess<'de>>(self, mut entries: A) -> Result<Value, A::Error> {
        let mut keys = Map::new();
        while let Some((key, Strict(value))) = entries.next_entry::<String, _>()? {
            if keys.contains_key(&key) {
                return Err(de::Error::custom(format!("`{key}` is given twice; remove the one")));
            }
            keys.insert(key, value);
        }
        Ok(keys.into())
    }
}
