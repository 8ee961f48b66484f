//! Results go to standard output, everything else to standard error.

use std::fmt::Display;
use std::io::{self, ErrorKind, Write};

use crate::error::{Error, Result};

/// Prints a result. A reader that has left, such as `head` or a closed terminal, is no failure.
pub(super) fn print(text: impl Display) -> Result<()> {
    match writeln!(io::stdout(), "{text}") {
        Err(cause) if cause.kind() != ErrorKind::BrokenPipe && !is_hang_up(&cause) => {
            Err(Error::Failed(format!("cannot write to standard output: {cause}")))
        }
        _ => Ok(()),
    }
}

/// A terminal that has closed fails as a broken disk does, and no longer says that it is one.
#[cfg(unix)]
fn is_hang_up(cause: &io::Error) -> bool {
    use std::os::fd::AsFd;
    use std::os::unix::fs::FileTypeExt;
    let output = io::stdout().as_fd().try_clone_to_owned().map(std::fs::File::from);
    let is_file =
        output.and_then(|it| it.metadata()).is_ok_and(|it| !it.file_type().is_char_device());
    cause.raw_os_error() == Some(libc::EIO) && !is_file
}

#[cfg(not(unix))]
fn is_hang_up(_cause: &io::Error) -> bool {
    false
}

/// Prints to standard error, where a failure has nowhere left to be reported.
pub(super) fn tell(text: impl Display) {
    let _ = writeln!(io::stderr(), "{text}");
}

/// Rows as left-aligned columns.
pub(super) fn columns<const N: usize>(rows: &[[String; N]]) -> String {
    let widths: [usize; N] =
        std::array::from_fn(|at| rows.iter().map(|row| row[at].chars().count()).max().unwrap_or(0));
    let line = |row: &[String; N]| {
        let cells = row.iter().zip(widths).map(|(cell, width)| format!("{cell:width$}  "));
        cells.collect::<String>().trim_end().to_owned()
    };
    rows.iter().map(line).collect::<Vec<_>>().join("\n")
}
