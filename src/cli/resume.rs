//! `flocculus resume`.

use std::path::{Path, PathBuf};

use clap::Args;

use super::flags::{CrowdFlags, DeviceFlags};
use super::output::{print, tell};
use super::progress::watched;
use super::run::print_outcome;
use super::sweep::run_here;
use crate::error::{Error, Result};
use crate::run::{holds_run, is_finished, resume_watched};
use crate::sweep;
use crate::text::shell_word;

/// Finish a run or a sweep that was stopped or killed, with its own --backend unless you name another
#[derive(Args)]
pub(super) struct Resume {
    /// The folder of the run or the sweep
    #[arg(value_name = "DIR")]
    pub folder: PathBuf,
    #[command(flatten)]
    pub device: DeviceFlags,
    #[command(flatten)]
    crowd: CrowdFlags,
}

impl Resume {
    pub fn execute(self) -> Result<()> {
        let out = &self.folder;
        if sweep::holds_sweep(out) {
            let (plan, options) = sweep::take_up(out, &self.device.options())?;
            return run_here(&plan, &options, self.crowd.crowding(), out);
        }
        let was_finished = is_finished(out);
        let (summary, results) =
            watched(|watcher| resume_watched(out, &self.device.options(), watcher))
                .map_err(|error| with_advice(error, out))?;
        if was_finished {
            let folder = out.display();
            return print(format_args!(
                "The run in {folder} is already finished; nothing changed."
            ));
        }
        print_outcome(&summary, &results, out)
    }
}

/// Says how to continue a run that has ended early.
pub(super) fn with_advice(error: Error, out: &Path) -> Error {
    if !holds_run(out) || is_finished(out) {
        return error;
    }
    match error {
        Error::Stopped(_) => {
            tell(format_args!("To continue: {}", command(out)));
            error
        }
        Error::Failed(problem) => Error::Failed(format!(
            "{problem}\nIf the fault was the machine's, mend it and continue: {}",
            command(out)
        )),
        other => other,
    }
}

fn command(out: &Path) -> String {
    let folder = out.to_string_lossy();
    let dot = if folder.starts_with('-') { "./" } else { "" };
    format!("flocculus resume {dot}{}", shell_word(&folder))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_command_can_be_pasted_into_a_shell() {
        assert_eq!(command("runs/okr".as_ref()), "flocculus resume runs/okr");
        assert_eq!(command("-a $(b)".as_ref()), "flocculus resume ./'-a $(b)'");
    }
}
