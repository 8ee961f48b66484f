//! The program as users run it. One binary, with a module for each topic.

mod captions;
mod citing;
#[cfg(target_os = "linux")]
mod clusters;
mod compare;
mod coupled;
mod days;
mod engines;
mod experiments;
mod exports;
mod eyeblink;
mod istdp;
mod long_runs;
#[cfg(unix)]
mod manual;
mod mglur;
mod rebound;
mod reports;
mod scenarios;
mod spike_files;
mod support;
mod sweeps;
mod tasks;
mod together;
mod two_site;
mod waveforms;
