//! What happens to the network, and when: the scenario's `phases`, and the plan made from them.

mod closed_loop;
mod eyeblink;
mod input;
mod layout;
mod length;
mod lengthening;
mod perturbation;
mod phase;
mod plan;
mod sines;
mod stage;
mod task;
mod trial;
mod vor;
mod waveform;

pub(super) use closed_loop::Eye;
pub(super) use eyeblink::Eyeblink;
pub(super) use input::Input;
pub(super) use phase::{Entry, Phase, Site};
pub(crate) use plan::Plan;
pub(super) use stage::Stage;
pub(super) use task::Kind;
pub(super) use trial::Trial;
pub(super) use vor::{Reflex, Vor};
