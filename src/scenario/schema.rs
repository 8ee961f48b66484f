//! A model's JSON Schema and defaults, derived from its types.

use schemars::JsonSchema;
use schemars::generate::SchemaSettings;
use serde::Serialize;
use serde_json::{Value, json};

use super::Header;
use super::layers::merge;

/// What a model's scenarios look like.
#[derive(Debug)]
pub(crate) struct Form {
    pub name: &'static str,
    /// Of the model's own keys.
    pub schema: fn() -> Value,
    pub defaults: fn() -> Value,
    /// Those that differ under an older version of the format.
    pub defaults_of_format: fn(u32) -> Option<Value>,
}

/// The schema keyword that holds the defaults of an object which is null unless it is given.
pub(super) const WHEN_GIVEN: &str = "x-defaults";

pub(crate) fn to_value(value: &impl Serialize) -> Value {
    serde_json::to_value(value).expect("scenario types have text keys")
}

pub(crate) fn of_type<T: JsonSchema>() -> Value {
    let settings =
        SchemaSettings::draft2020_12().with(|settings| settings.inline_subschemas = true);
    settings.into_generator().into_root_schema_for::<T>().into()
}

/// The schema of a whole scenario: the header's keys, then the model's.
pub(crate) fn of(model: &Form) -> Value {
    let mut schema = of_type::<Header>();
    merge(&mut schema, (model.schema)());
    merge(
        &mut schema,
        json!({
            "title": format!("Flocculus scenario: {}", model.name),
            "additionalProperties": false,
            "properties": {
                "model": { "const": model.name, "default": model.name },
                "extends": {
                    "description": "A scenario file or built-in scenario to start from.",
                    "type": "string",
                },
                "$schema": { "description": "For editors; ignored.", "type": "string" },
            },
        }),
    );
    schema
}

pub(crate) fn defaults(model: &Form) -> Value {
    let mut value = to_value(&Header { model: model.name.into(), ..Header::default() });
    merge(&mut value, (model.defaults)());
    value
}

/// The schema for editors and other validators, which see one file before it is laid over the
/// defaults.
pub(crate) fn of_files(model: &Form) -> Value {
    let mut schema = of(model);
    fit_to_files(&mut schema, Some(&defaults(model)), true);
    schema
}

/// Refuses unknown keys, states the true defaults, and requires nothing where a file `inherits`,
/// which is everywhere but inside a list.
fn fit_to_files(schema: &mut Value, default: Option<&Value>, inherits: bool) {
    let Value::Object(rules) = schema else { return };
    let when_given = rules.shift_remove(WHEN_GIVEN);
    let default = when_given.as_ref().or(default);
    if inherits {
        rules.shift_remove("required");
    }
    // Without its `kind`, an object may fit several alternatives.
    if let Some(choices) = rules.shift_remove("oneOf") {
        rules.insert("anyOf".into(), choices);
    }
    if rules.contains_key("properties") {
        rules.entry("additionalProperties").or_insert(false.into());
    }
    let kind = rules.get("properties").map_or(&Value::Null, |keys| &keys["kind"]["const"]);
    let default = default.filter(|default| kind.is_null() || default["kind"] == *kind);
    for (rule, inner) in rules {
        match (rule.as_str(), inner) {
            ("properties", Value::Object(keys)) => {
                for (name, key) in keys {
                    let default = default.and_then(|default| default.get(name));
                    fit_to_files(key, default, inherits);
                    if let (Value::Object(key), Some(default)) = (key, default) {
                        key.insert("default".into(), default.clone());
                    }
                }
            }
            ("anyOf", Value::Array(choices)) => {
                choices.iter_mut().for_each(|choice| fit_to_files(choice, default, inherits));
            }
            ("additionalProperties", entry) => fit_to_files(entry, None, inherits),
            ("items", item) => fit_to_files(item, None, false),
            ("prefixItems", Value::Array(items)) => {
                items.iter_mut().for_each(|item| fit_to_files(item, None, false));
            }
            ("$defs", Value::Object(types)) => {
                types.values_mut().for_each(|each| fit_to_files(each, None, false));
            }
            _ => {}
        }
    }
}
