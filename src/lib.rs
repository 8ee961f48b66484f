//! Flocculus simulates cerebellar learning: a spiking network on a GPU or on the CPU's vector
//! units, and smaller models on the host.
//!
//! ```no_run
//! use flocculus::{RunOptions, Scenario};
//!
//! let scenario = Scenario::load("okr", &["phases.train.cycles=20"])?;
//! let summary = flocculus::run(&scenario, "runs/okr".as_ref(), &RunOptions::default())?;
//! println!("gain {}", summary.measures["gain"]);
//! # Ok::<(), flocculus::Error>(())
//! ```
//!
//! [`stepping`] puts the network in a loop of your own.

mod bench;
mod catalogue;
mod circuit;
mod cli;
mod compare;
mod engine;
mod error;
mod experiment;
mod export;
mod input;
mod machine;
mod models;
mod numerics;
mod report;
mod reproduce;
mod results;
mod run;
mod scenario;
pub mod stepping;
mod storage;
mod sweep;
mod text;
#[doc(hidden)]
pub mod unstable;

pub use catalogue::Scenario;
pub use cli::command_line;
pub use engine::Backend;
pub use error::{Error, Result};
pub use experiment::RunOptions;
pub use export::{ExportOptions, export_circuit, export_nwb};
pub use run::{More, extend, resume, run};
pub use storage::summary::{Status, Summary, Timing};
