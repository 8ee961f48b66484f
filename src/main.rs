//! The `flocculus` command.

fn main() -> std::process::ExitCode {
    flocculus::command_line(std::env::args_os()).into()
}
