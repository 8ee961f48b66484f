//! The `flocculus` command.

fn main() -> std::process::ExitCode {
    quieten_mesa();
    flocculus::command_line(std::env::args_os()).into()
}

/// Mesa looks for a desktop to order its GPUs by, and prints errors on a machine without one.
#[expect(unsafe_code, reason = "Mesa takes its settings only from the environment")]
fn quieten_mesa() {
    let desktop_or_choice = ["XDG_RUNTIME_DIR", "MESA_VK_DEVICE_SELECT", "DRI_PRIME"];
    if desktop_or_choice.iter().all(|name| std::env::var_os(name).is_none()) {
        // SAFETY: no other thread has started yet.
        unsafe { std::env::set_var("NODEVICE_SELECT", "1") };
    }
}
