//! A model's scenario reference in Markdown, generated from its schema.

use serde_json::Value;

use super::schema::{self, Form};
use super::validate::{alternatives, describe_all};

/// A longer default is left to `flocculus show`.
const LONGEST_DEFAULT: usize = 90;

/// The keys of one object.
struct Section {
    /// Dotted; `[]` stands for an item of a list.
    path: String,
    /// The value of `kind` that selects these keys.
    kind: Option<String>,
    /// What the kind or the item is; other objects are explained where they are listed.
    about: String,
    /// Each key, what it allows and its meaning.
    keys: Vec<[String; 3]>,
    defaults: Vec<String>,
}

pub(crate) fn markdown(model: &Form) -> String {
    let root = schema::of(model);
    let mut walk = Walk { root: &root, sections: Vec::new() };
    walk.value(&root, Some(&schema::defaults(model)), "");
    let mut page = format!(
        "# Scenario reference: `{0}`\n\n{1}\n\n\
         A key that a scenario leaves out has the default shown here, or the value of the scenario \
         that it `extends`. `flocculus show SCENARIO` prints every value in force. In `--set`, \
         write an item's name or its index from 0 in place of `[]`, after a dot.\n\n\
         This page is the output of `flocculus schema {0} --markdown`.\n",
        model.name,
        description(&root),
    );
    let mut sections = Vec::from_iter(&walk.sections);
    while let Some(&first) = sections.first() {
        let alike = sections.extract_if(.., |s| (&s.keys, &s.kind) == (&first.keys, &first.kind));
        page += &tables(&Vec::from_iter(alike));
    }
    page
}

struct Walk<'a> {
    root: &'a Value,
    sections: Vec<Section>,
}

impl<'a> Walk<'a> {
    fn value(&mut self, schema: &'a Value, default: Option<&Value>, path: &str) {
        // A type refers only to itself, and so has its section already.
        if schema.get("$ref").is_some() {
            return;
        }
        let choices = alternatives(self.root, schema);
        for &choice in &choices {
            if choice["properties"].is_object() {
                let kind = choice["properties"]["kind"]["const"].as_str();
                let default = choice.get(schema::WHEN_GIVEN).or(default);
                let default =
                    default.filter(|default| kind.is_none() || default["kind"].as_str() == kind);
                let is_explained = std::ptr::eq(choice, schema) && !path.ends_with("[]");
                let about = if is_explained { String::new() } else { description(choice) };
                self.object(choice, default, path, kind, about);
            }
            for (part, step) in [("items", "[]"), ("additionalProperties", ".NAME")] {
                if choice[part].is_object() {
                    self.value(&choice[part], None, &format!("{path}{step}"));
                }
            }
        }
    }

    fn object(
        &mut self,
        schema: &'a Value,
        defaults: Option<&Value>,
        path: &str,
        kind: Option<&str>,
        about: String,
    ) {
        let properties = || {
            let all = schema["properties"].as_object().into_iter().flatten();
            all.filter(|(name, _)| kind.is_none() || *name != "kind").map(|(name, key)| {
                (name, key, defaults.and_then(|all| all.get(name)).or(key.get("default")))
            })
        };
        let is_required = |name: &str| {
            schema["required"].as_array().is_some_and(|names| names.iter().any(|each| each == name))
        };
        let keys = properties()
            .map(|(name, key, _)| [format!("`{name}`"), self.allowed(key), self.meaning(key)]);
        let defaults = properties().map(|(name, _, default)| match default {
            Some(default) => shown(default),
            None if is_required(name) => "required".into(),
            None => String::new(),
        });
        let (keys, defaults) = (keys.collect(), defaults.collect());
        self.sections.push(Section {
            path: path.into(),
            kind: kind.map(String::from),
            about,
            keys,
            defaults,
        });
        for (name, key, default) in properties() {
            self.value(key, default, format!("{path}.{name}").trim_start_matches('.'));
        }
    }

    fn allowed(&self, schema: &'a Value) -> String {
        let choices = alternatives(self.root, schema);
        let mut text = describe_all(&choices);
        let kinds = choices.iter().filter_map(|c| c["properties"]["kind"]["const"].as_str());
        let kinds = Vec::from_iter(kinds.map(|kind| format!("`{kind}`")));
        if !kinds.is_empty() {
            text += &format!(", whose `kind` is {}", kinds.join(" or "));
        }
        if choices.iter().any(|c| matches!(c["format"].as_str(), Some("input-file" | "path"))) {
            text = text.replacen("text", "a path", 1);
        }
        for choice in choices {
            let first = &choice["prefixItems"][0];
            let items = if first.is_object() { first } else { &choice["items"] };
            let is_uniform = choice["prefixItems"]
                .as_array()
                .is_none_or(|all| all.iter().all(|each| each == first));
            if items.is_object() && is_uniform {
                text += &format!("; each item {}", self.allowed(items));
            }
        }
        text
    }

    /// The description, then that of each word to choose from.
    fn meaning(&self, schema: &'a Value) -> String {
        let choices = alternatives(self.root, schema).into_iter();
        let words = choices.filter(|choice| !std::ptr::eq(*choice, schema)).filter_map(|choice| {
            let (word, about) = (choice["const"].as_str()?, description(choice));
            (!about.is_empty()).then(|| format!(" `{word}`: {about}"))
        });
        description(schema) + &String::from_iter(words)
    }
}

fn description(schema: &Value) -> String {
    Vec::from_iter(schema["description"].as_str().unwrap_or_default().split_whitespace()).join(" ")
}

fn shown(default: &Value) -> String {
    match default {
        Value::Object(keys) => keys
            .get("kind")
            .and_then(Value::as_str)
            .map(|kind| format!("kind `{kind}`"))
            .unwrap_or_default(),
        Value::Array(items) if default.to_string().len() > LONGEST_DEFAULT => {
            format!("a list of {}", items.len())
        }
        Value::Array(_) => format!("`{}`", default.to_string().replace(',', ", ")),
        _ => format!("`{default}`"),
    }
}

/// Sections with the same keys share a table. Defaults that differ get a second one.
fn tables(alike: &[&Section]) -> String {
    let first = alike[0];
    let shared = shared_start(alike);
    let names = Vec::from_iter(alike.iter().map(|section| &section.path[shared.len()..]));
    let mut title = Vec::from_iter(names.iter().map(|name| format!("`{name}`")));
    title.dedup();
    let title = match title.len() {
        1 if first.path.is_empty() => "Top level".into(),
        1 => format!("`{}`", first.path),
        _ if shared.is_empty() => title.join(", "),
        _ => format!("In `{}`: {}", shared.trim_end_matches('.'), title.join(", ")),
    };
    let kind = first.kind.as_ref().map(|kind| format!(" of kind `{kind}`")).unwrap_or_default();
    let mut text = format!("\n## {title}{kind}\n");
    if !first.about.is_empty() {
        text += &format!("\n{}\n", first.about);
    }
    let differs = |row: usize| alike.iter().any(|each| each.defaults[row] != first.defaults[row]);
    let keys = first.keys.iter().enumerate().map(|(row, [key, allowed, meaning])| {
        vec![
            &**key,
            allowed,
            if differs(row) { "see below" } else { &first.defaults[row] },
            meaning,
        ]
    });
    text += &table(vec!["Key", "Allowed", "Default", "Meaning"], keys.collect());

    let differing = (0..first.keys.len()).filter(|&row| differs(row));
    let column = |row: usize| alike.iter().map(move |section| &*section.defaults[row]);
    let mut grid = vec![Vec::from_iter(["Default of"].into_iter().chain(names))];
    grid.extend(
        differing.map(|row| [&*first.keys[row][0]].into_iter().chain(column(row)).collect()),
    );
    // The longer side runs down the page.
    if grid.len() > 1 && grid[0].len() > grid.len() {
        grid = (0..grid[0].len()).map(|at| grid.iter().map(|row| row[at]).collect()).collect();
    }
    text + &table(grid.remove(0), grid)
}

/// Nothing if there are no rows.
fn table(header: Vec<&str>, rows: Vec<Vec<&str>>) -> String {
    if rows.is_empty() {
        return String::new();
    }
    let rule = vec!["---"; header.len()];
    let lines = [header, rule].into_iter().chain(rows).map(|cells| {
        let cells = Vec::from_iter(cells.iter().map(|cell| cell.replace('|', "\\|")));
        format!("| {} |\n", cells.join(" | "))
    });
    format!("\n{}", String::from_iter(lines))
}

/// The start that all the paths share, up to and with a dot.
fn shared_start<'a>(alike: &[&'a Section]) -> &'a str {
    let path = &alike[0].path;
    let mut starts = path.rmatch_indices('.').map(|(at, _)| &path[..=at]);
    starts.find(|start| alike.iter().all(|each| each.path.starts_with(start))).unwrap_or_default()
}
