//! `flocculus completions` and `man`, both made from the flags' definitions.

use std::io::{self, Write};

use clap::{Args, Command, CommandFactory};
use clap_complete::Shell;
use clap_mangen::Man;
use clap_mangen::roff::{Roff, bold, roman};

use super::Arguments;
use super::output::print;
use crate::error::Result;
use crate::scenario::builtin;

const EXIT_STATUS: [(&str, &str); 4] = [
    ("0", "Done."),
    ("1", "Failed: a full disk, a lost device, a non-finite voltage, a missed check."),
    ("2", "Bad input. Nothing was written."),
    ("128 + n", "Stopped by signal n."),
];

/// Print the script with which a shell completes commands, flags and scenarios
#[derive(Args)]
pub(super) struct Completions {
    /// The shell that will read the script
    #[arg(value_enum)]
    shell: Shell,
}

impl Completions {
    pub fn execute(self) -> Result<()> {
        // Only the script sees these as the allowed values. It falls back on the names of files.
        let offer_built_ins = |flag: clap::Arg| match flag.get_id().as_str() {
            "scenario" if self.shell == Shell::Bash => {
                flag.value_parser(Vec::from_iter(builtin::names()))
            }
            _ => flag,
        };
        let mut program = program(|command| command.mut_args(offer_built_ins));
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut program, "flocculus", &mut script);
        print(String::from_utf8_lossy(&script).trim_end())
    }
}

/// Print the man page; read it with `flocculus man | man -l -`
#[derive(Args)]
pub(super) struct Manual;

impl Manual {
    pub fn execute(self) -> Result<()> {
        let mut page = Vec::new();
        write_page(&mut page).expect("memory takes any text");
        print(String::from_utf8_lossy(&page).trim_end())
    }
}

/// The command line without its hidden commands, which the generators would list.
fn program(adapt: impl Fn(Command) -> Command) -> Command {
    let whole = Arguments::command();
    let shown = whole.get_subcommands().filter(|command| !command.is_hide_set());
    Command::new("flocculus")
        .version(env!("CARGO_PKG_VERSION"))
        .about(whole.get_about().cloned().unwrap_or_default())
        .subcommand_required(true)
        .subcommands(shown.cloned().map(adapt))
}

fn write_page(page: &mut dyn Write) -> io::Result<()> {
    let mut program = program(|command| command.disable_help_flag(true));
    program = program.disable_help_subcommand(true);
    program.build();
    let man = Man::new(program.clone()).title("FLOCCULUS");
    man.render_title(page)?;
    man.render_name_section(page)?;
    man.render_synopsis_section(page)?;
    man.render_options_section(page)?;
    Roff::new().control("SH", ["COMMANDS"]).to_writer(page)?;
    program.get_subcommands().try_for_each(|command| write_command(command, page))?;

    let mut roff = Roff::new();
    roff.control("SH", ["EXIT STATUS"]);
    for (status, meaning) in EXIT_STATUS {
        roff.control("TP", []).text([bold(status)]).text([roman(meaning)]);
    }
    roff.to_writer(page)
}

/// The generator makes a page for each command. Here its sections become one subsection.
fn write_command(command: &Command, page: &mut dyn Write) -> io::Result<()> {
    let (man, mut sections) = (Man::new(command.clone()), Vec::new());
    man.render_description_section(&mut sections)?;
    man.render_options_section(&mut sections)?;
    let usage = command.clone().render_usage().to_string();
    let usage = bold(usage.trim_start_matches("Usage: "));
    Roff::new().control("SS", [command.get_name()]).text([usage]).to_writer(page)?;
    String::from_utf8_lossy(&sections).lines().try_for_each(|line| {
        writeln!(page, "{}", if line.starts_with(".SH") { ".PP" } else { line })
    })
}
