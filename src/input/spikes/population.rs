//! Chooses among a file's populations, or the labels that stand for them.

use super::Request;
use crate::input::listed;
use crate::text::suggest;

const MOST_SUGGESTED: usize = 50;

/// The one asked for, or the one named after the input, or the only one.
pub(super) fn choose<'a>(names: &[&'a str], request: &Request) -> Result<&'a str, String> {
    let input = request.role.input;
    let only = |fits: &dyn Fn(&str) -> bool| {
        let mut fitting = names.iter().copied().filter(|name| fits(name));
        fitting.next().filter(|_| fitting.next().is_none())
    };
    if names.is_empty() {
        return Err("the file has no population; record one".into());
    }
    if let Some(asked) = &request.source.population {
        let found =
            only(&|name| name == asked).or_else(|| only(&|n| n.eq_ignore_ascii_case(asked)));
        return found.ok_or_else(|| {
            let hint = suggest(asked, names.iter().copied().take(MOST_SUGGESTED));
            format!("there is no population `{asked}`; {hint}")
        });
    }
    only(&|name| input.is_named_in(name))
        .or_else(|| only(&|name| name == input.words()[0]))
        .or_else(|| only(&|_| !request.needs_telling_apart()))
        .ok_or_else(|| format!("set `population` to one of its populations: {}", listed(names)))
}

/// Each once, in order.
pub(super) fn distinct<'a>(labels: impl IntoIterator<Item = &'a String>) -> Vec<&'a str> {
    let labels: std::collections::BTreeSet<_> = labels.into_iter().map(String::as_str).collect();
    labels.into_iter().collect()
}
