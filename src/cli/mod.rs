//! The command line: it parses, calls and prints. Each command's flags stand beside its code.

mod bench;
mod browse;
mod compare;
mod devices;
pub(crate) mod embedded;
mod export;
mod extend;
mod flags;
mod manual;
mod output;
mod progress;
mod report;
mod reproduce;
mod resume;
mod run;
mod signals;
mod sweep;
mod verify;

use std::ffi::OsString;
use std::io::{IsTerminal, Write};
use std::path::Path;

use clap::{Parser, Subcommand};

use crate::error::Result;

/// Simulate cerebellar learning.
#[derive(Parser)]
#[command(name = "flocculus", version, after_help = "Start with: flocculus run okr")]
struct Arguments {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    Run(run::Run),
    Resume(resume::Resume),
    Extend(extend::Extend),
    Report(report::Report),
    Export(export::Export),
    Compare(compare::Compare),
    Reproduce(reproduce::Reproduce),
    Sweep(sweep::Sweep),
    SweepTask(sweep::SweepTask),
    List(browse::List),
    Show(browse::Show),
    Schema(browse::Schema),
    Devices(devices::Devices),
    Verify(verify::Verify),
    Bench(bench::Bench),
    Completions(manual::Completions),
    Man(manual::Manual),
}

impl Command {
    fn execute(self, program: Option<&Path>) -> Result<()> {
        match self {
            Self::Run(command) => command.execute(),
            Self::Resume(command) => command.execute(),
            Self::Extend(command) => command.execute(),
            Self::Report(command) => command.execute(),
            Self::Export(command) => command.execute(),
            Self::Compare(command) => command.execute(),
            Self::Reproduce(command) => command.execute(),
            Self::Sweep(command) => command.execute(program),
            Self::SweepTask(command) => command.execute(),
            Self::List(command) => command.execute(),
            Self::Show(command) => command.execute(),
            Self::Schema(command) => command.execute(),
            Self::Devices(command) => command.execute(),
            Self::Verify(command) => command.execute(),
            Self::Bench(command) => command.execute(),
            Self::Completions(command) => command.execute(),
            Self::Man(command) => command.execute(),
        }
    }
}

/// Runs the `flocculus` command with these arguments, the program's name first, and returns its
/// exit status.
pub fn command_line(arguments: impl IntoIterator<Item = OsString>) -> u8 {
    command_line_of(std::env::current_exe().ok().as_deref(), arguments)
}

/// As [`command_line`], with the `program` that Slurm's jobs are to call.
pub fn command_line_of(
    program: Option<&Path>,
    arguments: impl IntoIterator<Item = OsString>,
) -> u8 {
    let arguments = match Arguments::try_parse_from(arguments) {
        Ok(arguments) => arguments,
        Err(usage) => {
            let _ = usage.print();
            return usage.exit_code() as u8;
        }
    };
    start_logging();
    #[cfg(unix)]
    survive_file_size_limit();
    match arguments.command.execute(program) {
        Ok(()) => 0,
        Err(error) => {
            output::tell(format_args!("error: {error}"));
            error.exit_status()
        }
    }
}

/// With SIGXFSZ caught, a write past the limit fails as one to a full disk does.
#[cfg(unix)]
fn survive_file_size_limit() {
    // Without the handler the signal kills us, which a run's folder also survives.
    let unread = std::sync::Arc::new(std::sync::atomic::AtomicBool::new(false));
    let _ = signal_hook::flag::register(signal_hook::consts::SIGXFSZ, unread);
}

fn start_logging() {
    // On a terminal a line takes the progress bar's place, and the bar is drawn again below it.
    let clear = if std::io::stderr().is_terminal() { "\r\x1b[K" } else { "" };
    let levels = env_logger::Env::new().default_filter_or("flocculus=info");
    // A second call in one process finds the logger in place.
    let _ = env_logger::Builder::from_env(levels)
        .format(move |line, record| match record.level() {
            log::Level::Info => writeln!(line, "{clear}{}", record.args()),
            log::Level::Warn => writeln!(line, "{clear}warning: {}", record.args()),
            level => writeln!(line, "{clear}{level} {}: {}", record.target(), record.args()),
        })
        .try_init();
}
