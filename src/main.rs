//! The `flocculus` command.

fn main() -> std::process::ExitCode {
    quieten_mesa();
    flocculus::command_line(std::env::args_os()).into()
}

#[expect(unsafe_code, reason = "Mesa takes its settings only from the environment")]
fn quieten_mesa() {
    if let Some((name, value)) = flocculus::unstable::quiet_mesa_setting() {
        // SAFETY: no other thread has started yet.
        unsafe { std::env::set_var(name, value) };
    }
}
