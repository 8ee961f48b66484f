//! A scenario, parsed and resolved.

use std::any::Any;
use std::path::Path;
use std::sync::Arc;

use serde_json::Value;

use super::{DEFAULT, Model, find};
use crate::error::Result;
use crate::experiment::Experiment;
use crate::scenario::{Chain, Document, Header, overlaid, rename_input_files};

/// An experiment whose every value is filled in and checked.
#[derive(Debug, Clone)]
pub struct Scenario {
    pub(crate) header: Header,
    pub(crate) model: &'static Model,
    pub(crate) experiment: Arc<dyn Experiment>,
    /// Where it came from, for messages.
    pub(crate) origin: String,
    filled: Value,
}

impl Scenario {
    /// Loads a JSON file or a built-in scenario, then applies `KEY=VALUE` overrides as `--set`
    /// does.
    pub fn load(source: impl AsRef<Path>, overrides: &[&str]) -> Result<Self> {
        let chain = Chain::of(source.as_ref())?;
        let model = chain.model(find)?.unwrap_or_else(|| find(DEFAULT).expect("it is listed"));
        let Document { header, keys, origin } = Document::new(chain, &model.form, overrides)?;
        let (experiment, keys) = (model.resolve)(&keys).map_err(|fault| fault.within(&origin))?;
        Ok(Self { filled: header.followed_by(keys), header, model, experiment, origin })
    }

    /// The scenario's title.
    pub fn name(&self) -> &str {
        &self.header.name
    }

    /// The scenario as JSON with every value filled in. Loading that gives the same scenario.
    pub fn to_json(&self) -> String {
        format!("{:#}\n", self.filled)
    }

    /// The JSON to keep in a run's folder, with each input file renamed by `keep`.
    pub(crate) fn to_stored_json(
        &self,
        keep: impl FnMut(&Path) -> Result<String>,
    ) -> Result<String> {
        let settled = overlaid(self.filled.clone(), self.experiment.choices());
        let stored = rename_input_files(settled, &self.model.form, &self.origin, keep)?;
        Ok(format!("{stored:#}\n"))
    }

    /// The experiment, if it is of this type.
    pub(crate) fn experiment_as<E: Experiment>(&self) -> Option<&E> {
        (&*self.experiment as &dyn Any).downcast_ref()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::scenario::{builtin, reference};

    #[test]
    fn each_built_in_loads_says_what_it_shows_and_cites_its_paper() {
        assert!(builtin::names().contains(&"okr"));
        for name in builtin::names() {
            let header = Scenario::load(name, &[]).unwrap().header;
            assert_eq!(header.name, name);
            assert!(!header.description.is_empty() && !header.citation.is_empty(), "{name}");
        }
    }

    #[test]
    fn the_reference_explains_a_repeated_struct_once_with_each_ones_defaults() {
        let page = reference::markdown(&find("network").unwrap().form);
        assert_eq!(page.matches("the cell spikes when V is above it").count(), 1);
        assert!(page.contains("| `threshold_mv` | `-35.0` | `-52.0` |"), "{page}");
        let mut stimuli =
            page.lines().filter(|line| line.starts_with("## In `phases[]`: `stimulus`"));
        assert!(stimuli.any(|heading| heading.ends_with("of kind `eyeblink`")), "{page}");
    }
}
