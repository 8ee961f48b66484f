//! The protocols. Each is a block of the scenario that makes inputs for the rule and draws what
//! the rule makes of them.

mod closed_loop;
mod frequency_response;
mod kernel_shape;
mod pairing;
mod pause_rebound;
mod poisson;
mod trains;

use std::collections::HashSet;

use super::rule::{Form, Rule};
use crate::error::{BadKey, Result};
use crate::experiment::Context;
use crate::results::Results;
pub(super) use closed_loop::ClosedLoop;
pub(super) use frequency_response::FrequencyResponse;
pub(super) use kernel_shape::KernelShape;
pub(super) use pairing::Pairing;
pub(super) use pause_rebound::PauseRebound;
pub(super) use poisson::Poisson;
pub(super) use trains::Trains;

pub(super) trait Protocol {
    /// What the form `auto` means here.
    fn usual_form(&self) -> Form {
        Form::Spike
    }

    fn check(&self, rule: &Rule) -> Result<(), BadKey>;

    fn run(&self, rule: &Rule, context: &Context) -> Result<Results>;
}

/// A list's items name measures, so each may come only once.
fn refuse_repeats(key: &str, names: impl IntoIterator<Item = String>) -> Result<(), BadKey> {
    let mut seen = HashSet::new();
    match names.into_iter().find(|name| !seen.insert(name.clone())) {
        None => Ok(()),
        Some(name) => Err(BadKey::new(key, format!("{name} is listed twice; remove one"))),
    }
}
