//! `CITATION.cff` and `docs/citing.md` keep up with the program.

use std::fs;
use std::path::Path;

use serde_json::Value;

#[test]
fn they_name_this_version_and_every_scenarios_papers() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let mut wanted = vec![env!("CARGO_PKG_VERSION").to_owned()];
    for entry in fs::read_dir(root.join("scenarios")).unwrap() {
        let text = fs::read(entry.unwrap().path()).unwrap();
        let scenario: Value = serde_json::from_slice(&text).unwrap();
        let words = scenario["citation"].as_str().unwrap_or_default().split(' ');
        let dois = words.filter_map(|word| word.strip_prefix("doi:"));
        wanted.extend(dois.map(|doi| doi.trim_end_matches('.').into()));
    }
    assert!(wanted.len() > 40);
    for name in ["CITATION.cff", "docs/citing.md"] {
        let text = fs::read_to_string(root.join(name)).unwrap();
        wanted.iter().for_each(|word| assert!(text.contains(word), "{name} lacks {word}"));
    }
}
