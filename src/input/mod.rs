//! Every reader of users' spikes and waveforms.

pub(crate) mod population;
pub(crate) mod trains;
pub(crate) mod waveform;
