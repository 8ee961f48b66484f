//! The completions, as bash runs them, and the man page.

use std::process::Command;

use crate::support::{Outcome, Scratch};

/// The words that start the indented lines of some help.
fn listed(scratch: &Scratch, command: &str) -> Vec<String> {
    let help = scratch.succeed(&format!("{command} -h")).stdout;
    let starts = help.lines().filter(|line| line.starts_with("      --") || is_command(line));
    starts.filter_map(|line| line.split_whitespace().next().map(String::from)).collect()
}

fn is_command(line: &str) -> bool {
    line.strip_prefix("  ").is_some_and(|rest| rest.starts_with(char::is_alphabetic))
}

#[test]
fn bash_completes_commands_flags_values_and_scenarios() {
    let scratch = Scratch::new();
    scratch.write("completions", scratch.succeed("completions bash").stdout);
    let script = r#"source ./completions; COMP_WORDS=(flocculus "$@"); COMP_CWORD=$#
        _flocculus flocculus "${COMP_WORDS[$#]}" "${COMP_WORDS[$# - 1]}"; echo "${COMPREPLY[*]}""#;
    for (typed, offered) in [
        ("exp", "export"),
        ("sw", "sweep"),
        ("export run --c", "--circuit"),
        ("run okr --backend g", "gpu"),
        ("run okr-cl", "okr-closed-loop"),
        // With nothing on offer, bash goes on to the names of files.
        ("run mine.j", ""),
    ] {
        let mut bash = Command::new("bash");
        bash.args(["-c", script, "bash"]).args(typed.split(' ')).current_dir(scratch.path(""));
        assert_eq!(Outcome::of(&mut bash).stdout.trim_end(), offered, "{typed}");
    }
    for shell in ["zsh", "fish", "elvish", "powershell"] {
        assert!(scratch.succeed(&format!("completions {shell}")).stdout.contains("circuit"));
    }
    scratch.refuse("completions csh", &["bash", "zsh"]);
}

#[test]
fn the_man_page_has_every_flag_under_its_command() {
    let scratch = Scratch::new();
    let page = scratch.succeed("man").stdout.replace("\\-", "-");
    assert!(page.contains(".TH FLOCCULUS 1") && !page.contains("sweep-task"));
    let commands = listed(&scratch, "");
    assert!(commands.len() > 12, "{commands:?}");
    for command in commands.iter().filter(|&command| command != "help") {
        let (_, rest) = page.split_once(&format!("\n.SS {command}\n")).expect(command);
        let section = rest.split("\n.SS ").next().unwrap();
        for flag in listed(&scratch, command) {
            assert!(section.contains(&format!(".TP\n\\fB{flag}\\fR")), "{command} {flag}");
        }
    }
}
