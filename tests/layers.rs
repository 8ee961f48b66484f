//! Each folder of `src` names only folders below it, as `docs/architecture.md` draws them.

use std::fs;
use std::path::{Path, PathBuf};

/// From the top. The folders of one row do not name each other.
const LAYERS: &[&[&str]] = &[
    &["unstable"],
    &["cli"],
    &["export"],
    &["sweep", "reproduce", "stepping", "compare", "bench"],
    &["run"],
    &["catalogue"],
    &["models"],
    &["experiment"],
    &["engine", "report", "input"],
    &["circuit", "storage", "scenario"],
    &["results", "text", "numerics", "machine"],
    &["error"],
];

fn depth(folder: &str) -> Option<usize> {
    LAYERS.iter().position(|row| row.contains(&folder))
}

/// What a file's paths name at the crate's root. The file's module lies `nesting` below that.
fn named_at_root(source: &str, nesting: usize) -> Vec<String> {
    let mut names = Vec::new();
    let code = source.lines().map(|line| line.split("//").next().unwrap_or_default());
    // A module of tests ends its file, one level further down.
    for (nesting, part) in (nesting..).zip(Vec::from_iter(code).join("\n").split("mod tests {")) {
        for root in ["crate::".into(), "super::".repeat(nesting)] {
            names.extend(part.split(&root).skip(1).flat_map(first_segments));
        }
    }
    names
}

/// `a` of `a::b`; `a` and `c` of `{a::{b}, c}`.
fn first_segments(path: &str) -> Vec<String> {
    let word = |text: &str| {
        text.trim_start().chars().take_while(|c| c.is_alphanumeric() || *c == '_').collect()
    };
    if !path.starts_with('{') {
        return vec![word(path)];
    }
    let (mut words, mut open) = (Vec::new(), 0);
    for (at, character) in path.char_indices() {
        open += i32::from(character == '{') - i32::from(character == '}');
        match (character, open) {
            (_, 0) => break,
            ('{' | ',', 1) => words.push(word(&path[at + 1..])),
            _ => {}
        }
    }
    words.retain(|word: &String| !word.is_empty());
    words
}

/// A name that is no folder is a re-export of `lib.rs`, which lies above them all.
fn breaches(file: &Path, source: &str) -> Vec<String> {
    let module = file.with_extension("");
    let parts = Vec::from_iter(module.iter().flat_map(|part| part.to_str()));
    let (folder, nesting) = (parts[0], parts.len() - usize::from(module.ends_with("mod")));
    let own = depth(folder).unwrap_or_else(|| panic!("give `{folder}` a place in LAYERS"));
    let mut names = named_at_root(source, nesting);
    names.retain(|name| name != folder && depth(name).is_none_or(|theirs| theirs <= own));
    names
}

fn files_under(folder: &Path) -> Vec<PathBuf> {
    let entries = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    entries.flat_map(|path| if path.is_dir() { files_under(&path) } else { vec![path] }).collect()
}

#[test]
fn no_folder_names_one_above_it() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let mut found = Vec::new();
    for path in files_under(&root) {
        let file = path.strip_prefix(&root).unwrap();
        let is_root = ["lib.rs", "main.rs"].map(Path::new).contains(&file);
        if file.extension().is_some_and(|ending| ending == "rs") && !is_root {
            let names = breaches(file, &fs::read_to_string(&path).unwrap());
            found.extend(names.iter().map(|name| format!("{} names {name}", file.display())));
        }
    }
    assert!(found.is_empty(), "{found:#?}");
}

#[test]
fn every_way_of_naming_a_higher_folder_is_caught() {
    for (file, source, expected) in [
        ("storage/lock.rs", "use crate::run::Jobs;", "run"),
        ("storage/lock.rs", "use crate::{error::{Error, Result},\n engine};", "engine"),
        ("storage/lock.rs", "fn f() { super::super::models::f() }", "models"),
        ("storage/mod.rs", "use super::scenario;", "scenario"),
        ("error.rs", "use crate::Scenario;", "Scenario"),
        ("storage/mod.rs", "use crate::text; // crate::run\nmod tests { use super::lock; }", ""),
    ] {
        assert_eq!(breaches(Path::new(file), source).join(" "), expected, "{source}");
    }
}
