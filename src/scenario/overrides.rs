//! `--set KEY=VALUE`.

use serde_json::{Map, Value};

use super::layers::merge;
use super::lengthen::LENGTH_KEYS;
use crate::error::BadKey;
use crate::text::suggest;

/// Sets one dotted key. An item of a list is found by its `name` or by its index from 0.
pub(super) fn apply(scenario: &mut Value, assignment: &str) -> Result<(), BadKey> {
    let (key, text) = assignment
        .split_once('=')
        .ok_or_else(|| BadKey::new(assignment, "no value; write KEY=VALUE, such as seed=2"))?;
    let key = key.trim();
    if matches!(key, "model" | "extends") {
        return Err(BadKey::new(key, "cannot be overridden; set it in a scenario file"));
    }
    // A sweep may well name its runs 1.50 or true.
    if matches!(key, "name" | "description" | "citation") && !parse(text).is_string() {
        scenario[key] = text.into();
        return Ok(());
    }
    let segments: Vec<&str> = key.split('.').collect();
    if segments.len() > MOST_SEGMENTS || segments.contains(&"") {
        return Err(BadKey::new(key, "not a key; join names with dots, such as plasticity.ltd"));
    }
    set(scenario, &segments, text).map_err(|problem| BadKey::new(key, problem))
}

const MOST_SEGMENTS: usize = 32;

fn set(parent: &mut Value, segments: &[&str], text: &str) -> Result<(), String> {
    let [segment, rest @ ..] = segments else {
        merge(parent, parse(text));
        return Ok(());
    };
    match parent {
        Value::Array(items) => {
            let names = names_in(items);
            let count = items.len();
            let item = find(items, segment).ok_or_else(|| {
                if names.is_empty() {
                    format!("the list has {count} items, indexed from 0, and no `{segment}`")
                } else {
                    let hint = suggest(segment, names.iter().map(String::as_str));
                    format!("nothing is named `{segment}`; {hint}")
                }
            })?;
            set(item, rest, text)
        }
        // Through `merge`, so that a new kind drops the old kind's keys.
        Value::Object(_) if segments == ["kind"] => {
            merge(parent, Map::from_iter([("kind".into(), parse(text))]).into());
            Ok(())
        }
        Value::Object(keys) => {
            // One way to give a phase's length takes the place of the others.
            if LENGTH_KEYS.contains(segment) {
                keys.retain(|key, _| key == segment || !LENGTH_KEYS.contains(&&**key));
            }
            set(keys.entry(*segment).or_insert(Value::Null), rest, text)
        }
        Value::Null => {
            *parent = Map::new().into();
            set(parent, segments, text)
        }
        _ => Err(format!("the value {parent} has no part `{segment}`; set the whole value")),
    }
}

/// JSON if it parses, else text.
fn parse(text: &str) -> Value {
    serde_json::from_str(text).unwrap_or_else(|_| text.into())
}

/// Looks inside blocks too: lists within an item that have named items of their own.
fn find<'a>(items: &'a mut [Value], segment: &str) -> Option<&'a mut Value> {
    let named = items.iter().position(|item| item["name"] == segment);
    if let Some(index) = named.or_else(|| segment.parse().ok()) {
        return items.get_mut(index);
    }
    items
        .iter_mut()
        .filter_map(Value::as_object_mut)
        .flat_map(|keys| keys.values_mut().filter_map(Value::as_array_mut))
        .find_map(|inner| find(inner, segment))
}

fn names_in(items: &[Value]) -> Vec<String> {
    let mut names = Vec::new();
    for keys in items.iter().filter_map(Value::as_object) {
        names.extend(keys.get("name").and_then(Value::as_str).map(str::to_owned));
        names.extend(keys.values().filter_map(Value::as_array).flat_map(|inner| names_in(inner)));
    }
    names
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    fn after(assignment: &str) -> Result<Value, BadKey> {
        let mut value = json!({
            "name": "okr",
            "grid": [32, 32],
            "phases": [
                { "name": "train", "stimulus": { "kind": "sine", "period_ms": 5 } },
                { "name": "block", "phases": [{ "name": "rest" }] },
            ],
        });
        apply(&mut value, assignment).map(|()| value)
    }

    #[test]
    fn items_are_found_by_name_or_index() {
        assert_eq!(after("phases.train.cycles=20").unwrap()["phases"][0]["cycles"], 20);
        assert_eq!(after("phases.rest.cycles=3").unwrap()["phases"][1]["phases"][0]["cycles"], 3);
        assert_eq!(after("grid.1=8").unwrap()["grid"], json!([32, 8]));
        assert!(after("phases.trian.cycles=1").unwrap_err().problem.contains("mean `train`"));
    }

    #[test]
    fn a_new_kind_drops_the_old_keys() {
        let value = after("phases.train.stimulus.kind=rest").unwrap();
        assert_eq!(value["phases"][0]["stimulus"], json!({ "kind": "rest" }));
    }

    #[test]
    fn a_name_stays_text() {
        assert_eq!(after("name=1.50").unwrap()["name"], "1.50");
        assert_eq!(after("name=a=b").unwrap()["name"], "a=b");
    }
}
