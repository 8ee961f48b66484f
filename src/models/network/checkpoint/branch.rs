//! Extends a finished run.
//!
//! A run keeps more of its last cycles than of the others, so its end is no state of a longer run.
//! It therefore saves a checkpoint just before them, which each later one holds within itself.

use std::path::Path;

use serde_json::Value;

use super::{Checkpoint, History, path_in};
use crate::error::Result;
use crate::experiment::Extension;
use crate::models::network::protocol::Plan;
use crate::models::network::simulation::State;
use crate::storage::checkpoint_file::{self, Reader, Writer};
use crate::storage::folder;
use crate::storage::spike_file::Bookmark;

const GROUP: &str = "branch";

/// The state at the branching cycle: the checkpoint's own, or the one that it holds.
fn branch_in(file: Reader) -> Option<Reader> {
    let is_branch = file.value::<History>("history").ok()?.is_branch;
    if is_branch { Some(file) } else { file.within(GROUP) }
}

/// From the checkpoint on disk into the next. Without it, an extension only takes longer.
pub(super) fn carry_over(run_folder: &Path, next: &Writer) -> Result<()> {
    let branch = Reader::open(&path_in(run_folder), "").ok().and_then(branch_in);
    branch.map_or(Ok(()), |branch| next.copy(&branch, &[], &format!("{GROUP}/")))
}

/// Writes the checkpoint from which the run of `shorter` becomes that of `longer`, if there is one.
/// The run's own files are only read.
pub(crate) fn prepare_extension(
    run_folder: &Path,
    [shorter, longer]: [&Plan; 2],
    scenario: Value,
) -> Result<Extension> {
    let extension = longer.extension_of(shorter);
    let extension = extension.map_err(|fault| fault.within(&run_folder.to_string_lossy()))?;
    if extension != Extension::GoesOn {
        return Ok(extension);
    }
    let Some(last) = Checkpoint::of_run_in(run_folder)? else {
        return Ok(Extension::Repeats("it has no checkpoint.h5"));
    };
    let Some(branch) = branch_in(last.file) else {
        return Ok(Extension::Repeats("it has no state from before its last cycles"));
    };
    let mut state: State = branch.value("experiment")?;
    if state.cycles_done() != shorter.branching_cycle() {
        return Ok(Extension::Repeats("it has no state from just before its last cycles"));
    }
    if state.lacks_a_balance_of(longer) {
        return Ok(Extension::Repeats("its probes did not measure the nucleus's balance"));
    }
    branch.value::<Bookmark>("spikes")?.check(&run_folder.join(folder::SPIKES))?;
    state.lengthen(longer, &Vec::from_iter(longer.grown_since(shorter)));
    // A last phase that is still no longer than its window branches where it did.
    let is_branch = state.cycles_done() == longer.branching_cycle();
    let history = History { scenario, is_branch, ..branch.value("history")? };
    checkpoint_file::write(&run_folder.join(folder::NEXT_CHECKPOINT), |file| {
        file.value("history", &history)?;
        file.value("experiment", &state)?;
        file.copy(&branch, &["history", "experiment"], "")
    })?;
    Ok(Extension::GoesOn)
}
