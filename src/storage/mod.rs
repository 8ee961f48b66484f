//! A run's folder and its files. Only this module names HDF5.

pub(crate) mod checkpoint_file;
pub(crate) mod circuit_file;
pub(crate) mod folder;
pub(crate) mod foreign;
mod h5;
mod h5_builder;
pub(crate) mod held;
pub(crate) mod kept_input;
pub(crate) mod lock;
pub(crate) mod npy_reader;
pub(crate) mod nwb_file;
pub(crate) mod nwb_reader;
pub(crate) mod results_file;
mod rewind;
mod scale_offset;
pub(crate) mod sonata_reader;
pub(crate) mod spike_file;
pub(crate) mod spike_reader;
pub(crate) mod spike_window;
pub(crate) mod stream;
pub(crate) mod summary;
