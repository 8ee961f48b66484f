//! What is kept of a trial.

/// The width of a somatic spike is taken at this voltage.
const WIDTH_LEVEL_MV: f64 = -30.0;
/// The time that the cell takes to forget how it started.
pub(crate) const TRANSIENT_MS: f64 = 200.0;

/// The times of a trial, counted from the CS's onset.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Window {
    /// The cell starts here, from rest.
    pub start_ms: f64,
    /// The baseline is measured between these times.
    pub baseline_ms: (f64, f64),
    /// A dendritic spike between 0 and this time is a response.
    pub response_end_ms: f64,
    pub end_ms: f64,
}

impl Window {
    pub fn new(settle_ms: f64, response_end_ms: f64, end_ms: f64) -> Self {
        let baseline_ms = (TRANSIENT_MS.min(settle_ms / 2.0) - settle_ms, 0.0);
        Self { start_ms: -settle_ms, baseline_ms, response_end_ms, end_ms }
    }

    pub fn steps(&self, step_ms: f64) -> usize {
        ((self.end_ms - self.start_ms) / step_ms).round().max(1.0) as usize
    }
}

/// The cell at one moment. The gates are the dendrite's.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Sample {
    pub time_ms: f64,
    pub voltage_mv: f64,
    /// The same as `voltage_mv` in a cell of one compartment.
    pub soma_mv: f64,
    pub t_activation: f64,
    pub t_availability: f64,
    pub h_activation: f64,
}

#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct Response {
    /// The dendrite's highest voltage from time 0 on, and when it came.
    pub highest_mv: f64,
    pub peak_time_ms: f64,
    pub lowest_mv: f64,
    /// Every spike of the dendrite, which are calcium spikes.
    pub calcium_spikes_ms: Vec<f64>,
    /// The first of them in the response window.
    pub response_ms: Option<f64>,
    pub soma_spikes_ms: Vec<f64>,
    /// Their widths at −30 mV.
    pub soma_spike_widths: Moments,
    /// The dendrite's voltage in the baseline window.
    pub baseline: Moments,
    /// The most depolarised moment of each stretch of time, so that no spike is lost.
    pub trace: Vec<Sample>,
}

/// The share of the trials with a response.
pub(crate) fn probability(responses: &[Response]) -> f64 {
    let responding = responses.iter().filter(|response| response.response_ms.is_some());
    responding.count() as f64 / responses.len() as f64
}

/// Sums that give a mean and a standard deviation.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) struct Moments {
    count: f64,
    sum: f64,
    squares: f64,
}

impl Moments {
    pub fn of(values: impl IntoIterator<Item = f64>) -> Self {
        Self::pooled(values.into_iter().map(Self::one))
    }

    pub fn pooled(parts: impl IntoIterator<Item = Self>) -> Self {
        parts.into_iter().fold(Self::default(), Self::plus)
    }

    pub fn mean(self) -> Option<f64> {
        (self.count > 0.0).then(|| self.sum / self.count)
    }

    pub fn deviation(self) -> Option<f64> {
        self.mean().map(|mean| (self.squares / self.count - mean * mean).max(0.0).sqrt())
    }

    fn one(value: f64) -> Self {
        Self { count: 1.0, sum: value, squares: value * value }
    }

    fn plus(self, other: Self) -> Self {
        let (count, sum) = (self.count + other.count, self.sum + other.sum);
        Self { count, sum, squares: self.squares + other.squares }
    }
}

/// Builds a response step by step.
pub(super) struct Observer {
    response: Response,
    window: Window,
    spike_mv: f64,
    has_soma: bool,
    previous: Sample,
    /// When the soma last rose through the width's level, and whether it has spiked since.
    soma_rise: (f64, bool),
    /// Steps to a point of the trace, or 0 for no trace.
    stride: usize,
    steps_left_in_point: usize,
}

impl Observer {
    pub fn new(
        window: Window,
        first: Sample,
        spike_mv: f64,
        has_soma: bool,
        stride: usize,
    ) -> Self {
        let trace = if stride > 0 { vec![first] } else { Vec::new() };
        let response =
            Response { highest_mv: f64::MIN, lowest_mv: f64::MAX, trace, ..Response::default() };
        let soma_rise = (first.time_ms, false);
        Self {
            response,
            window,
            spike_mv,
            has_soma,
            previous: first,
            soma_rise,
            stride,
            steps_left_in_point: 0,
        }
    }

    #[inline(always)]
    pub fn see(&mut self, now: Sample) {
        let (response, t, v) = (&mut self.response, now.time_ms, now.voltage_mv);
        if t >= 0.0 {
            if v > response.highest_mv {
                (response.highest_mv, response.peak_time_ms) = (v, t);
            }
            if v < response.lowest_mv {
                response.lowest_mv = v;
            }
        }
        if self.window.baseline_ms.0 <= t && t < self.window.baseline_ms.1 {
            response.baseline = response.baseline.plus(Moments::one(v));
        }
        if self.previous.voltage_mv < self.spike_mv && v >= self.spike_mv {
            let time_ms = self.crossing(&now, self.spike_mv, |sample| sample.voltage_mv);
            self.response.calcium_spikes_ms.push(time_ms);
        }
        if self.has_soma {
            self.see_soma(&now);
        }
        if self.stride > 0 {
            self.trace(now);
        }
        self.previous = now;
    }

    #[inline(always)]
    fn see_soma(&mut self, now: &Sample) {
        let (before, after) = (self.previous.soma_mv, now.soma_mv);
        if (before < WIDTH_LEVEL_MV) != (after < WIDTH_LEVEL_MV) {
            let time_ms = self.crossing(now, WIDTH_LEVEL_MV, |sample| sample.soma_mv);
            if let (rise_ms, true) = std::mem::replace(&mut self.soma_rise, (time_ms, false))
                && after < before
            {
                let widths = &mut self.response.soma_spike_widths;
                *widths = widths.plus(Moments::one(time_ms - rise_ms));
            }
        }
        if before < self.spike_mv && after >= self.spike_mv {
            let time_ms = self.crossing(now, self.spike_mv, |sample| sample.soma_mv);
            self.response.soma_spikes_ms.push(time_ms);
            self.soma_rise.1 = true;
        }
    }

    fn crossing(&self, now: &Sample, level_mv: f64, voltage: fn(&Sample) -> f64) -> f64 {
        let past = (voltage(now) - level_mv) / (voltage(now) - voltage(&self.previous));
        now.time_ms - past * (now.time_ms - self.previous.time_ms)
    }

    fn trace(&mut self, now: Sample) {
        let height = |sample: &Sample| sample.voltage_mv.max(sample.soma_mv);
        match self.response.trace.last_mut() {
            Some(kept) if self.steps_left_in_point > 0 => {
                if height(&now) > height(kept) {
                    *kept = now;
                }
            }
            _ => {
                self.response.trace.push(now);
                self.steps_left_in_point = self.stride;
            }
        }
        self.steps_left_in_point -= 1;
    }

    pub fn finish(mut self) -> Response {
        let counts = |time_ms: &f64| (0.0..=self.window.response_end_ms).contains(time_ms);
        self.response.response_ms = self.response.calcium_spikes_ms.iter().copied().find(counts);
        self.response
    }
}
