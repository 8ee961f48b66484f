//! The files of `scenarios/`, compiled into the binary.

use include_dir::{Dir, include_dir};

static SCENARIOS: Dir<'_> = include_dir!("$CARGO_MANIFEST_DIR/scenarios");

/// In alphabetical order.
pub(crate) fn names() -> Vec<&'static str> {
    let mut names: Vec<_> =
        SCENARIOS.files().filter_map(|file| file.path().to_str()?.strip_suffix(".json")).collect();
    names.sort_unstable();
    names
}

pub(super) fn text(name: &str) -> Option<&'static str> {
    SCENARIOS.get_file(format!("{name}.json"))?.contents_utf8()
}
