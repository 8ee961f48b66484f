//! Numerical pieces that more than one host model needs.

mod roots;
mod streams;
mod tally;

pub(crate) use roots::bisect;
pub(crate) use streams::stream;
pub(crate) use tally::Tally;
