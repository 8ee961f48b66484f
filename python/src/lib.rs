//! `flocculus._native`. The package's Python half gives these their public shape.

mod stepping;
mod waiting;

use bytemuck::Pod;
use flocculus::Error;
use pyo3::exceptions::{PyKeyboardInterrupt, PyRuntimeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::PyByteArray;

fn exception(error: Error) -> PyErr {
    match error {
        Error::BadInput(message) => PyValueError::new_err(message),
        Error::Stopped(_) => PyKeyboardInterrupt::new_err(()),
        other => PyRuntimeError::new_err(other.to_string()),
    }
}

/// Runs `work` without the GIL.
fn released<T: Send>(py: Python, work: impl FnOnce() -> Result<T, Error> + Send) -> PyResult<T> {
    py.detach(work).map_err(exception)
}

/// For `numpy.frombuffer`.
type Buffer<'py> = Bound<'py, PyByteArray>;

fn buffer<'py, T: Pod>(py: Python<'py>, values: impl AsRef<[T]>) -> Buffer<'py> {
    PyByteArray::new(py, bytemuck::cast_slice(values.as_ref()))
}

#[pymodule]
mod _native {
    use std::ffi::OsString;
    use std::path::PathBuf;

    use flocculus::unstable;
    use pyo3::prelude::*;

    #[pymodule_export]
    use super::stepping::{Network, Spikes};
    use super::{Buffer, buffer, released, waiting};

    #[pymodule_export]
    const VERSION: &str = unstable::VERSION;

    #[pyfunction]
    fn quiet_mesa_setting() -> Option<(&'static str, &'static str)> {
        unstable::quiet_mesa_setting()
    }

    #[pyfunction]
    fn command_line(py: Python, program: Option<PathBuf>, words: Vec<OsString>) -> u8 {
        py.detach(|| unstable::command_line_of(program.as_deref(), words))
    }

    #[pyfunction]
    fn perform(
        py: Python,
        words: Vec<OsString>,
        program: Option<PathBuf>,
        progress: Option<Py<PyAny>>,
    ) -> PyResult<OsString> {
        let work = |watch: &_| unstable::perform(words, program.as_deref(), watch);
        waiting::watched(py, progress.as_ref(), work).map(OsString::from)
    }

    #[pyfunction]
    fn scenario_names() -> Vec<&'static str> {
        unstable::scenario_names()
    }

    #[pyfunction]
    fn scenario(py: Python, words: Vec<OsString>) -> PyResult<String> {
        released(py, || Ok(unstable::scenario(words)?.to_json()))
    }

    #[pyfunction]
    fn summary(py: Python, run: PathBuf) -> PyResult<String> {
        released(py, || Ok(unstable::summary(&run)?.to_string()))
    }

    #[pyfunction]
    fn results(py: Python<'_>, run: PathBuf) -> PyResult<(String, Vec<Buffer<'_>>)> {
        let (contents, columns) = released(py, || unstable::results(&run))?;
        Ok((contents.to_string(), columns.into_iter().map(|column| buffer(py, column)).collect()))
    }

    #[pyfunction]
    fn copy_spikes(py: Python, run: PathBuf, to: PathBuf) -> PyResult<()> {
        released(py, || unstable::copy_spikes(&run, &to))
    }

    #[pyfunction]
    fn populations(py: Python, run: PathBuf) -> PyResult<Vec<String>> {
        released(py, || unstable::populations(&run))
    }

    #[pyfunction]
    fn spikes<'py>(
        py: Python<'py>,
        run: PathBuf,
        population: &str,
        start_ms: f64,
        stop_ms: f64,
    ) -> PyResult<(Buffer<'py>, Buffer<'py>)> {
        let (ids, times_ms) =
            released(py, || unstable::spikes(&run, population, start_ms..stop_ms))?;
        Ok((buffer(py, ids), buffer(py, times_ms)))
    }

    #[pyfunction]
    fn sweep(py: Python, folder: PathBuf) -> PyResult<String> {
        released(py, || Ok(unstable::sweep(&folder)?.to_string()))
    }
}
