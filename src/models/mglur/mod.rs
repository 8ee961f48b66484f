//! Spectral timing by metabotropic glutamate receptors: Fiala, Grossberg & Bullock (1996).
//!
//! [`Cell`] is the mechanism and knows nothing of scenarios; `protocols` holds the experiments.

mod block;
mod cascade;
mod cell;
mod elementary;
mod equations;
mod protocols;
mod sites;
#[cfg(test)]
mod tests;
mod trial;

pub(crate) use cascade::Cascade;
pub(crate) use cell::{Cell, Parameters};
pub(crate) use protocols::MglurExperiment;
pub(crate) use trial::{Response, Trial};
