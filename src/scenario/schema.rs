//! A model's JSON Schema and defaults, derived from its types.

use schemars::JsonSchema;
use schemars::generate::SchemaSettings;
use serde::Serialize;
use serde_json::{Value, json};

use super::Header;
use super::layers::merge;
use crate::models::Model;

pub(crate) fn to_value(value: &impl Serialize) -> Value {
    serde_json::to_value(value).expect("scenario types have text keys")
}

pub(crate) fn of_type<T: JsonSchema>() -> Value {
    let settings =
        SchemaSettings::draft2020_12().with(|settings| settings.inline_subschemas = true);
    settings.into_generator().into_root_schema_for::<T>().into()
}

/// The schema of a whole scenario: the header's keys, then the model's.
pub(crate) fn of(model: &Model) -> Value {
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

pub(crate) fn defaults(model: &Model) -> Value {
    let mut value = to_value(&Header { model: model.name.into(), ..Header::default() });
    merge(&mut value, (model.defaults)());
    value
}
