//! `flocculus::stepping`, with arrays as bytes.

use std::ffi::OsString;
use std::sync::{Mutex, MutexGuard};
use std::time::Instant;

use bytemuck::pod_collect_to_vec;
use flocculus::stepping::{self, Population, Rate};
use flocculus::unstable;
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use pyo3::types::PyBytes;

use crate::waiting::{INTERVAL, collect_logs, pass_on_logs};
use crate::{Buffer, buffer, exception, released};

#[pyclass(frozen, module = "flocculus._native")]
pub struct Network(Mutex<stepping::Network>);

#[pyclass(frozen, module = "flocculus._native")]
pub struct Spikes(stepping::Spikes);

/// A float, or the bytes of one float for each ms.
enum OwnedRate {
    Constant(f64),
    EachMs(Vec<f64>),
}

impl OwnedRate {
    fn of(rate: &Bound<PyAny>) -> PyResult<Self> {
        match rate.cast::<PyBytes>() {
            Ok(bytes) => Ok(Self::EachMs(pod_collect_to_vec(bytes.as_bytes()))),
            Err(_) => rate.extract().map(Self::Constant),
        }
    }

    fn borrow(&self) -> Rate<'_> {
        match self {
            Self::Constant(rate_hz) => Rate::Constant(*rate_hz),
            Self::EachMs(rates_hz) => Rate::EachMs(rates_hz),
        }
    }
}

impl Network {
    /// Waiting would never end if the holder were this thread, inside a signal handler.
    fn lock(&self) -> PyResult<MutexGuard<'_, stepping::Network>> {
        self.0.try_lock().map_err(|_| {
            PyRuntimeError::new_err("the network is in use; call it from one thread at a time")
        })
    }

    fn change<T: Send>(
        &self,
        py: Python,
        work: impl FnOnce(&mut stepping::Network) -> flocculus::Result<T> + Send,
    ) -> PyResult<T> {
        let network = &mut *self.lock()?;
        released(py, || work(network))
    }
}

#[pymethods]
impl Network {
    #[new]
    fn new(py: Python, words: Vec<OsString>) -> PyResult<Self> {
        collect_logs();
        let network = released(py, || unstable::network(words));
        pass_on_logs(py).and(network).map(Mutex::new).map(Self)
    }

    fn advance(
        &self,
        py: Python,
        ms: usize,
        mossy_hz: &Bound<PyAny>,
        climbing_hz: &Bound<PyAny>,
    ) -> PyResult<Spikes> {
        let rates = [OwnedRate::of(mossy_hz)?, OwnedRate::of(climbing_hz)?];
        let (mut interruption, mut looked_in) = (Ok(()), Instant::now());
        let mut keep_going = || {
            if interruption.is_ok() && looked_in.elapsed() >= INTERVAL {
                interruption = Python::attach(|py| py.check_signals());
                looked_in = Instant::now();
            }
            interruption.is_ok()
        };
        let rates = rates.each_ref().map(OwnedRate::borrow);
        let spikes =
            self.change(py, |network| unstable::advance_while(network, ms, rates, &mut keep_going));
        interruption.and(spikes).map(Spikes)
    }

    fn learn(&self, py: Python) -> PyResult<()> {
        self.change(py, stepping::Network::learn)
    }

    fn forget(&self) -> PyResult<()> {
        self.lock().map(|mut network| network.forget())
    }

    fn weights<'py>(&self, py: Python<'py>) -> PyResult<Buffer<'py>> {
        Ok(buffer(py, self.lock()?.weights()))
    }

    fn set_weights(&self, py: Python, weights: &[u8]) -> PyResult<()> {
        self.change(py, |network| network.set_weights(&pod_collect_to_vec(weights)))
    }

    fn nucleus_weights<'py>(&self, py: Python<'py>) -> PyResult<Buffer<'py>> {
        Ok(buffer(py, self.lock()?.nucleus_weights()))
    }

    fn set_nucleus_weights(&self, py: Python, weights: &[u8]) -> PyResult<()> {
        self.change(py, |network| network.set_nucleus_weights(&pod_collect_to_vec(weights)))
    }

    fn time_ms(&self) -> PyResult<u64> {
        Ok(self.lock()?.time_ms())
    }

    fn cells(&self) -> PyResult<Vec<(&'static str, usize)>> {
        let network = self.lock()?;
        Ok(unstable::POPULATIONS.iter().map(|&each| (each.name(), network.cells(each))).collect())
    }

    fn device(&self) -> PyResult<(String, String)> {
        self.lock().map(|network| (network.backend().into(), network.adapter()))
    }
}

#[pymethods]
impl Spikes {
    fn count(&self, population: &str) -> PyResult<usize> {
        Ok(self.0.count(named(population)?))
    }

    fn of<'py>(&self, py: Python<'py>, population: &str) -> PyResult<(Buffer<'py>, Buffer<'py>)> {
        let spikes = self.0.of(named(population)?);
        let ids = Vec::from_iter(spikes.iter().map(|spike| i64::from(spike.id)));
        let times_ms = Vec::from_iter(spikes.iter().map(|spike| spike.time_ms as f64));
        Ok((buffer(py, ids), buffer(py, times_ms)))
    }
}

fn named(population: &str) -> PyResult<Population> {
    population.parse().map_err(exception)
}
