//! Turns the signals that would end the process into a request to stop.

use std::sync::Arc;
use std::sync::atomic::AtomicUsize;

use signal_hook::consts::{SIGINT, SIGTERM};

use crate::error::{Error, Result};

/// Returns where the number of the latest signal goes.
pub(super) fn listen(more: &[i32]) -> Result<Arc<AtomicUsize>> {
    let signal = Arc::new(AtomicUsize::new(0));
    for &number in [SIGINT, SIGTERM].iter().chain(more).chain(&warnings()) {
        signal_hook::flag::register_usize(number, Arc::clone(&signal), number as usize)
            .map_err(|cause| Error::Failed(format!("cannot listen for signals: {cause}")))?;
    }
    Ok(signal)
}

/// A lost terminal, and what schedulers send ahead of a kill; but not those that whoever started
/// us wants ignored, as `nohup` does.
#[cfg(unix)]
fn warnings() -> Vec<i32> {
    use signal_hook::consts::{SIGHUP, SIGUSR1, SIGUSR2, SIGXCPU};
    [SIGHUP, SIGUSR1, SIGUSR2, SIGXCPU].into_iter().filter(|&number| !is_ignored(number)).collect()
}

#[cfg(not(unix))]
fn warnings() -> Vec<i32> {
    Vec::new()
}

#[cfg(unix)]
#[expect(unsafe_code, reason = "signal-hook cannot tell how a signal is handled")]
fn is_ignored(number: i32) -> bool {
    // SAFETY: zeros are a valid `sigaction`, and without a new action the call only fills it in.
    unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        libc::sigaction(number, std::ptr::null(), &mut action) == 0
            && action.sa_sigaction == libc::SIG_IGN
    }
}
