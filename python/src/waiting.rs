//! Long work without the GIL, while the calling thread keeps in touch with Python.
//!
//! No signal handler is installed. Python's own runs when the calling thread looks in, and an
//! exception from it stops the work as a signal stops the command.

use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;
use std::{mem, panic, thread};

use flocculus::unstable::Watch;
use log::{Level, LevelFilter, Log, Metadata, Record};
use pyo3::prelude::*;

use crate::exception;

/// How often the calling thread looks in.
pub const INTERVAL: Duration = Duration::from_millis(50);
/// As much as a main thread has.
const STACK_BYTES: usize = 8 << 20;

/// Runs `work` on a thread of its own, and calls `progress(done, total)` whenever those change.
pub fn watched<T: Send>(
    py: Python,
    progress: Option<&Py<PyAny>>,
    work: impl FnOnce(&Watch) -> flocculus::Result<T> + Send,
) -> PyResult<T> {
    let (watch, mut shown) = (&Watch::default(), None);
    let mut look_in = |py: Python| {
        py.check_signals()?;
        pass_on_logs(py)?;
        let now = watch.progress();
        match progress.zip(now).filter(|_| mem::replace(&mut shown, now) != now) {
            Some((progress, now)) => progress.call1(py, now).map(drop),
            None => Ok(()),
        }
    };
    collect_logs();
    let outcome = py.detach(|| {
        thread::scope(|scope| {
            let (alive, ended) = mpsc::channel::<()>();
            let worker =
                thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, move || {
                    let _alive = alive;
                    work(watch)
                })?;
            let mut interruption = Ok(());
            while interruption.is_ok()
                && ended.recv_timeout(INTERVAL) == Err(RecvTimeoutError::Timeout)
            {
                interruption = Python::attach(&mut look_in).inspect_err(|_| watch.stop());
            }
            let outcome = worker.join().unwrap_or_else(|cause| panic::resume_unwind(cause));
            interruption.and(outcome.map_err(exception))
        })
    });
    pass_on_logs(py).and(outcome)
}

/// Holds log lines for the calling thread, so that no other ever waits for the GIL.
struct Mailbox(Mutex<Vec<(Level, String)>>);

static MAILBOX: Mailbox = Mailbox(Mutex::new(Vec::new()));

impl Mailbox {
    fn lines(&self) -> MutexGuard<'_, Vec<(Level, String)>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Log for Mailbox {
    fn enabled(&self, metadata: &Metadata) -> bool {
        metadata.target().starts_with("flocculus")
    }

    fn log(&self, record: &Record) {
        if self.enabled(record.metadata()) {
            self.lines().push((record.level(), record.args().to_string()));
        }
    }

    fn flush(&self) {}
}

/// Not done at import, since the `flocculus` command has a logger of its own.
pub fn collect_logs() {
    if log::set_logger(&MAILBOX).is_ok() {
        log::set_max_level(LevelFilter::Info);
    }
}

/// Hands the lines so far to `logging.getLogger("flocculus")`.
pub fn pass_on_logs(py: Python) -> PyResult<()> {
    let lines = mem::take(&mut *MAILBOX.lines());
    for (level, line) in lines {
        let logger = py.import("logging")?.call_method1("getLogger", ("flocculus",))?;
        logger.call_method1(if level == Level::Info { "info" } else { "warning" }, (line,))?;
    }
    Ok(())
}
