//! Turns a run of the spiking network into the formats that the field shares: NWB and SONATA.

mod circuit;
mod meter;
mod nwb;
mod source;
mod target;

use std::path::Path;

use crate::error::Result;
use crate::experiment::Watcher;
use source::with_source;
use target::{Form, Target};

/// How to export.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct ExportOptions {
    /// Replace an existing file, or the files of an earlier circuit.
    pub force: bool,
}

/// Writes the spikes, trials, stimulus and scenario of a run of the spiking network as an NWB file.
///
/// The run must be finished or stopped. After an error, `file` is as it was.
///
/// ```no_run
/// flocculus::export_nwb("runs/okr".as_ref(), "okr.nwb".as_ref(), &Default::default())?;
/// # Ok::<(), flocculus::Error>(())
/// ```
pub fn export_nwb(run: &Path, file: &Path, options: &ExportOptions) -> Result<()> {
    export_watched(run, Some(file), None, options, Watcher::nobody())
}

/// Writes the network of a run, with its learned weights, as a SONATA circuit in `folder`.
///
/// The run must be finished or stopped. After an error, `folder` is as it was.
///
/// ```no_run
/// flocculus::export_circuit("runs/okr".as_ref(), "okr-circuit".as_ref(), &Default::default())?;
/// # Ok::<(), flocculus::Error>(())
/// ```
pub fn export_circuit(run: &Path, folder: &Path, options: &ExportOptions) -> Result<()> {
    export_watched(run, None, Some(folder), options, Watcher::nobody())
}

/// Checks both targets before it writes either.
pub(crate) fn export_watched(
    run: &Path,
    nwb: Option<&Path>,
    circuit: Option<&Path>,
    options: &ExportOptions,
    watcher: Watcher,
) -> Result<()> {
    let check = |path: Option<_>, form| {
        path.map(|path| Target::check(path, form, run, options.force)).transpose()
    };
    with_source(run, |source| {
        let (nwb, circuit) = (check(nwb, Form::File)?, check(circuit, Form::Circuit)?);
        // The circuit goes first, since the file may be meant for its folder.
        circuit.map_or(Ok(()), |target| circuit::write(source, &target, watcher))?;
        nwb.map_or(Ok(()), |target| nwb::write(source, &target, watcher))
    })
}
