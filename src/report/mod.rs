//! Reports: one HTML file that holds its figures and their numbers, and needs no network.

mod markup;
mod numbers;
mod page;
mod plot;
mod run_page;

pub(crate) use page::{Page, REFRESH};
pub(crate) use run_page::{run_page, write_run};
