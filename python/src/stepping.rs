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

/// The bytes of some floats, whether they change from ms to ms, and whether they do from one
/// channel or zone to the next.
type GivenRate<'py> = (Bound<'py, PyBytes>, bool, bool);

fn rate<'a>(rates_hz: &'a [f64], &(_, by_ms, by_input): &GivenRate) -> Rate<'a> {
    match (by_ms, by_input) {
        (false, false) => Rate::Constant(rates_hz.first().copied().unwrap_or(f64::NAN)),
        (true, false) => Rate::EachMs(rates_hz),
        (false, true) => Rate::EachInput(rates_hz),
        (true, true) => Rate::EachMsAndInput(rates_hz),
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
        mossy_hz: GivenRate,
        climbing_hz: GivenRate,
    ) -> PyResult<Spikes> {
        let values: [Vec<f64>; 2] =
            [&mossy_hz, &climbing_hz].map(|given| pod_collect_to_vec(given.0.as_bytes()));
        let (mut interruption, mut looked_in) = (Ok(()), Instant::now());
        let mut keep_going = || {
            if interruption.is_ok() && looked_in.elapsed() >= INTERVAL {
                interruption = Python::attach(|py| py.check_signals());
                looked_in = Instant::now();
            }
            interruption.is_ok()
        };
        let rates = [rate(&values[0], &mossy_hz), rate(&values[1], &climbing_hz)];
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

    fn keep_granule_spikes(&self, keep: bool) -> PyResult<()> {
        self.lock().map(|mut network| network.keep_granule_spikes(keep))
    }

    fn names(&self) -> PyResult<(Vec<String>, Vec<String>)> {
        self.lock().map(|network| (network.channels().into(), network.zones().into()))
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

    fn counts<'py>(&self, py: Python<'py>, population: &str) -> PyResult<Buffer<'py>> {
        let counts = self.0.counts_by_zone(named(population)?);
        Ok(buffer(py, Vec::from_iter(counts.into_iter().map(|count| count as i64))))
    }

    fn of<'py>(
        &self,
        py: Python<'py>,
        population: &str,
        zone: Option<usize>,
    ) -> PyResult<(Buffer<'py>, Buffer<'py>)> {
        let population = named(population)?;
        let spikes =
            zone.map_or_else(|| self.0.of(population), |at| self.0.in_zone(population, at));
        let ids = Vec::from_iter(spikes.iter().map(|spike| i64::from(spike.id)));
        let times_ms = Vec::from_iter(spikes.iter().map(|spike| spike.time_ms as f64));
        Ok((buffer(py, ids), buffer(py, times_ms)))
    }
}

fn named(population: &str) -> PyResult<Population> {
    population.parse().map_err(exception)
}
