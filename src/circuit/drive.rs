//! The firing rates of the network's input, step by step.

use super::Shape;

pub(crate) const MOST_FIBRES: usize = 8;

/// The firing rates of the network's input during one step, in Hz from 0 to 1000, where all
/// channels and all zones are alike.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) struct Drive {
    /// Of the fibres of each granule cell that carry the stimulus.
    pub stimulus_hz: f64,
    /// How many do; at most all of them.
    pub stimulus_fibres: usize,
    /// Of a granule cell's other fibres.
    pub background_hz: f64,
    /// Of each mossy fibre of the nucleus.
    pub nucleus_hz: f64,
    /// Of the olive's one input fibre.
    pub olive_hz: f64,
}

/// The input of one zone during one step.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) struct ZoneDrive {
    pub nucleus_hz: f64,
    pub olive_hz: f64,
    /// The olive integrates but does not spike.
    pub is_olive_silenced: bool,
}

/// The input of a stretch of steps, for each channel and zone.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Drives {
    channels: usize,
    zones: usize,
    /// `stimulus_fibres` and `background_hz` of each step.
    fibres: Vec<(usize, f64)>,
    channel_hz: Vec<f64>,
    zone_drives: Vec<ZoneDrive>,
}

/// The input of the granule cells during one step.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct GranuleDrive<'a> {
    pub stimulus_fibres: usize,
    pub background_hz: f64,
    pub channel_hz: &'a [f64],
}

impl Drives {
    pub fn new(shape: &Shape) -> Self {
        let Shape { channels, zones, .. } = *shape;
        Self {
            channels,
            zones,
            fibres: Vec::new(),
            channel_hz: Vec::new(),
            zone_drives: Vec::new(),
        }
    }

    /// The same for every channel, and for every zone.
    pub fn alike(shape: &Shape, steps: impl IntoIterator<Item = Drive>) -> Self {
        let mut drives = Self::new(shape);
        for Drive { stimulus_hz, stimulus_fibres, background_hz, nucleus_hz, olive_hz } in steps {
            let zone = ZoneDrive { nucleus_hz, olive_hz, is_olive_silenced: false };
            drives.push(stimulus_fibres, background_hz, |_| stimulus_hz, |_| zone);
        }
        drives
    }

    /// Adds a step, with a value for each channel and each zone by its number.
    pub fn push(
        &mut self,
        stimulus_fibres: usize,
        background_hz: f64,
        channel_hz: impl FnMut(usize) -> f64,
        zone: impl FnMut(usize) -> ZoneDrive,
    ) {
        self.fibres.push((stimulus_fibres, background_hz));
        self.channel_hz.extend((0..self.channels).map(channel_hz));
        self.zone_drives.extend((0..self.zones).map(zone));
    }

    pub fn steps(&self) -> usize {
        self.fibres.len()
    }

    pub fn granule(&self, step: usize) -> GranuleDrive<'_> {
        let (stimulus_fibres, background_hz) = self.fibres[step];
        let channel_hz = &self.channel_hz[step * self.channels..][..self.channels];
        GranuleDrive { stimulus_fibres, background_hz, channel_hz }
    }

    /// The most mossy spikes that a granule cell gets in a step, on average.
    pub fn highest_input(&self, shape: &Shape) -> f64 {
        let input = |step| {
            let GranuleDrive { stimulus_fibres, background_hz, channel_hz } = self.granule(step);
            let (driven, highest_hz) = (
                stimulus_fibres.min(shape.granule_fibres),
                channel_hz.iter().copied().fold(0.0, f64::max),
            );
            (driven as f64 * highest_hz + (shape.granule_fibres - driven) as f64 * background_hz)
                / 1000.0
        };
        (0..self.steps()).map(input).fold(0.0, f64::max)
    }

    pub fn zones(&self, step: usize) -> &[ZoneDrive] {
        &self.zone_drives[step * self.zones..][..self.zones]
    }
}
