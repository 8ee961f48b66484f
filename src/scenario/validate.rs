//! Checks a value against the schema derived from a model's types.
//!
//! General validators report a failed `oneOf` as a whole. This one picks the alternative that the
//! user meant, so that it can name the key and say what is allowed there.

use serde_json::{Map, Value};

use super::layers::merge;
use super::paths::Kind;
use super::schema::WHEN_GIVEN;
use crate::error::BadKey;
use crate::text::suggest;

type OnPath<'a> = &'a mut dyn FnMut(Kind, &mut String);

/// Also turns `1e3` into an integer where one is wanted, fills in an optional object that is given,
/// and shows each path to `on_path`.
pub(super) fn against(schema: &Value, value: &mut Value, on_path: OnPath) -> Result<(), BadKey> {
    Walk { root: schema, on_path }.value(schema, value, "")
}

struct Walk<'a> {
    root: &'a Value,
    on_path: OnPath<'a>,
}

impl<'a> Walk<'a> {
    fn value(&mut self, schema: &'a Value, value: &mut Value, key: &str) -> Result<(), BadKey> {
        // The defaults of a list's items are not merged in beforehand, so take their kind here.
        if let (Some(keys), Some(kind)) = (value.as_object_mut(), schema["default"].get("kind")) {
            keys.entry("kind").or_insert_with(|| kind.clone());
        }
        let choices = alternatives(self.root, schema);
        let Some(schema) = choose(&choices, value, key)? else {
            return Err(not_allowed(&choices, value, key));
        };
        if !within_bounds(schema, value) {
            return Err(not_allowed(&choices, value, key));
        }
        if let Some(defaults) = schema.get(WHEN_GIVEN).filter(|_| value.is_object()) {
            let given = std::mem::replace(value, defaults.clone());
            merge(value, given);
        }
        match value {
            Value::Object(keys) => self.object(schema, keys, key)?,
            Value::Array(items) => {
                for (index, item) in items.iter_mut().enumerate() {
                    let label =
                        item["name"].as_str().map_or_else(|| index.to_string(), str::to_owned);
                    let item_schema = schema["prefixItems"].get(index).unwrap_or(&schema["items"]);
                    self.value(item_schema, item, &join(key, &label))?;
                }
            }
            Value::String(text) => {
                if let Some(kind) = schema["format"].as_str().and_then(Kind::of_format) {
                    (self.on_path)(kind, text);
                }
            }
            Value::Number(number) if number.is_f64() && has_type(schema, "integer") => {
                *value = number.as_f64().map(|whole| whole as i64).into();
            }
            _ => {}
        }
        Ok(())
    }

    fn object(
        &mut self,
        schema: &'a Value,
        keys: &mut Map<String, Value>,
        key: &str,
    ) -> Result<(), BadKey> {
        for (name, value) in keys.iter_mut() {
            let open = Some(&schema["additionalProperties"]).filter(|any| any.is_object());
            let Some(inner) = schema["properties"].get(name).or(open) else {
                let known = property_names(schema).filter(|name| !name.starts_with('$'));
                return Err(BadKey::new(
                    join(key, name),
                    format!("unknown key; {}", suggest(name, known)),
                ));
            };
            self.value(inner, value, &join(key, name))?;
        }
        match required(schema).find(|name| !keys.contains_key(*name)) {
            None => Ok(()),
            Some(name) => {
                let wanted = describe_all(&alternatives(self.root, &schema["properties"][name]));
                Err(BadKey::new(join(key, name), format!("missing; give {wanted}")))
            }
        }
    }
}

/// The schema's plain alternatives, with references and nested choices opened out.
pub(super) fn alternatives<'a>(root: &'a Value, schema: &'a Value) -> Vec<&'a Value> {
    if let Some(pointer) = schema["$ref"].as_str() {
        let target = root.pointer(&pointer[1..]).expect("schemars defines what it refers to");
        return alternatives(root, target);
    }
    match schema["oneOf"].as_array().or(schema["anyOf"].as_array()) {
        Some(choices) => choices.iter().flat_map(|choice| alternatives(root, choice)).collect(),
        None => vec![schema],
    }
}

/// The alternative of the value's type. Among objects, `kind` decides, or else the keys given.
fn choose<'a>(
    choices: &[&'a Value],
    value: &Value,
    key: &str,
) -> Result<Option<&'a Value>, BadKey> {
    let fitting: Vec<&Value> =
        choices.iter().copied().filter(|choice| fits(choice, value)).collect();
    let Some(keys) = value.as_object() else { return Ok(fitting.first().copied()) };
    let kind_of = |choice: &'a Value| choice["properties"]["kind"]["const"].as_str();
    let kinds: Vec<&str> = fitting.iter().copied().filter_map(kind_of).collect();
    if kinds.is_empty() {
        let known = |choice: &&Value| {
            property_names(choice).filter(|name| keys.contains_key(*name)).count()
        };
        return Ok(fitting.into_iter().rev().max_by_key(known));
    }
    let given = value["kind"].as_str();
    match fitting.into_iter().find(|choice| kind_of(choice) == given) {
        Some(choice) => Ok(Some(choice)),
        None => {
            let fault =
                keys.get("kind").map_or("missing".into(), |kind| format!("{kind} is not allowed"));
            let hint = suggest(given.unwrap_or_default(), kinds);
            Err(BadKey::new(join(key, "kind"), format!("{fault}; {hint}")))
        }
    }
}

fn fits(schema: &Value, value: &Value) -> bool {
    if let Some(words) = words(schema) {
        return words.contains(&value);
    }
    let is_whole = |number: f64| number.fract() == 0.0 && number.abs() < 2_f64.powi(53);
    schema.get("type").is_none()
        || match value {
            Value::Null => has_type(schema, "null"),
            Value::Bool(_) => has_type(schema, "boolean"),
            Value::String(_) => has_type(schema, "string"),
            Value::Array(_) => has_type(schema, "array"),
            Value::Object(_) => has_type(schema, "object"),
            Value::Number(number) => {
                let whole = !number.is_f64() || number.as_f64().is_some_and(is_whole);
                has_type(schema, "number") || (whole && has_type(schema, "integer"))
            }
        }
}

fn within_bounds(schema: &Value, value: &Value) -> bool {
    let holds = |size: f64, bound: &str, test: fn(&f64, &f64) -> bool| {
        schema[bound].as_f64().is_none_or(|bound| test(&size, &bound))
    };
    if let Some(items) = value.as_array() {
        let count = items.len() as f64;
        return holds(count, "minItems", f64::ge) && holds(count, "maxItems", f64::le);
    }
    value.as_f64().is_none_or(|number| {
        holds(number, "minimum", f64::ge)
            && holds(number, "maximum", f64::le)
            && holds(number, "exclusiveMinimum", f64::gt)
            && holds(number, "exclusiveMaximum", f64::lt)
    })
}

fn not_allowed(choices: &[&Value], value: &Value, key: &str) -> BadKey {
    let mut shown = value.to_string();
    if shown.len() > 60 {
        shown = format!("{}...", &shown[..shown.floor_char_boundary(60)]);
    }
    let only_words: Option<Vec<_>> = choices.iter().map(|choice| words(choice)).collect();
    let cure = match (only_words, value.as_str()) {
        (Some(words), Some(typed)) => {
            suggest(typed, words.into_iter().flatten().filter_map(Value::as_str))
        }
        _ => format!("give {}", describe_all(choices)),
    };
    BadKey::new(key, format!("{shown} is not allowed; {cure}"))
}

/// What the alternatives allow, in words.
pub(super) fn describe_all(choices: &[&Value]) -> String {
    let mut phrases: Vec<String> = choices.iter().flat_map(|choice| describe(choice)).collect();
    phrases.dedup();
    phrases.join(" or ")
}

fn describe(schema: &Value) -> Vec<String> {
    if let Some(words) = words(schema) {
        return words.iter().map(ToString::to_string).collect();
    }
    let bounds = |phrases: &[(&str, &str)]| {
        let stated = phrases.iter().filter_map(|(bound, phrase)| {
            schema[bound].as_f64().map(|bound| format!(" {phrase} {bound}"))
        });
        stated.collect::<Vec<_>>().join(" and")
    };
    let range = bounds(&[
        ("minimum", "at least"),
        ("exclusiveMinimum", "above"),
        ("maximum", "at most"),
        ("exclusiveMaximum", "below"),
    ]);
    let length = match (&schema["minItems"], &schema["maxItems"]) {
        (Value::Null, Value::Null) => String::new(),
        (least, most) if least == most => format!(" of length {least}"),
        _ => format!(" of length{}", bounds(&[("minItems", "at least"), ("maxItems", "at most")])),
    };
    let phrases = [
        ("integer", format!("a whole number{range}")),
        ("number", format!("a number{range}")),
        ("boolean", "true or false".into()),
        ("string", "text".into()),
        ("array", format!("a list{length}")),
        ("object", "an object".into()),
        ("null", "null".into()),
    ];
    phrases
        .into_iter()
        .filter(|(name, _)| has_type(schema, name))
        .map(|(_, phrase)| phrase)
        .collect()
}

fn words(schema: &Value) -> Option<Vec<&Value>> {
    let listed = schema["enum"].as_array().map(|words| words.iter().collect());
    listed.or_else(|| schema.get("const").map(|word| vec![word]))
}

fn has_type(schema: &Value, name: &str) -> bool {
    let types = &schema["type"];
    types == name || types.as_array().is_some_and(|types| types.iter().any(|each| each == name))
}

fn property_names(schema: &Value) -> impl Iterator<Item = &str> {
    schema["properties"].as_object().into_iter().flat_map(Map::keys).map(String::as_str)
}

fn required(schema: &Value) -> impl Iterator<Item = &str> {
    schema["required"].as_array().into_iter().flatten().filter_map(Value::as_str)
}

fn join(parent: &str, name: &str) -> String {
    if parent.is_empty() { name.into() } else { format!("{parent}.{name}") }
}
