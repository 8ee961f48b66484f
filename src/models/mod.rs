//! The models. Each is one folder here, named in the catalogue.

pub(crate) mod istdp;
pub(crate) mod mglur;
pub(crate) mod network;
pub(crate) mod rebound;
pub(crate) mod two_site;
