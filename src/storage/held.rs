//! Files that another program holds. Windows and its network shares do not let one be replaced or
//! removed while Excel or a viewer has it open, and a virus scanner holds each new one for a moment.

use std::io::{self, ErrorKind};
use std::thread::sleep;
use std::time::Duration;

/// Doubled each time, which makes 1.3 s in all.
const FIRST_PAUSE: Duration = Duration::from_millis(10);
const RETRIES: u32 = 7;

/// Tries again while the file is held. If it stays so, the error is of the kind `ResourceBusy`.
pub(crate) fn patiently(mut attempt: impl FnMut() -> io::Result<()>) -> io::Result<()> {
    let mut pauses = (0..RETRIES).map(|retry| FIRST_PAUSE * (1 << retry));
    loop {
        match (attempt(), pauses.next()) {
            (Err(cause), Some(pause)) if is_held(&cause) => sleep(pause),
            (Err(cause), None) if is_held(&cause) => {
                let advice = format!("{cause}; if another program has it open, close it there");
                return Err(io::Error::new(ErrorKind::ResourceBusy, advice));
            }
            (outcome, _) => return outcome,
        }
    }
}

fn is_held(cause: &io::Error) -> bool {
    // Access denied, a sharing violation, a lock violation, and a file that is mapped.
    const WINDOWS_CODES: [i32; 4] = [5, 32, 33, 1224];
    cause.kind() == ErrorKind::ResourceBusy
        || cfg!(windows) && cause.raw_os_error().is_some_and(|code| WINDOWS_CODES.contains(&code))
}
