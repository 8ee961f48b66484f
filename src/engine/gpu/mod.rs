//! The GPU engine: two dispatches for two steps, hundreds of steps in a submission, and only sums
//! of the granule cells' spikes read back. Only this module names wgpu.

pub(crate) mod adapters;
mod bandwidth;
mod buffers;
mod device;
#[cfg(test)]
pub(crate) mod faults;
mod hall;
mod kernels;
mod layout;
mod orders;
mod pace;
mod quiet;
mod records;
mod state;
#[cfg(test)]
mod tests;

use std::ops::{ControlFlow, Range};
use std::sync::Arc;

use super::batch::{self, Batch, Feed};
use super::memory::{SHRINK, Size};
use super::state::non_finite;
use super::{Engine, Field, OnSpikes, Spikes, Stretch, Tallies, Tallying, Traffic, Watch};
use crate::circuit::weights::{MOSSY_WEIGHT_BITS, fixed_weight};
use crate::circuit::{Constants, Drives, Network, Window};
use crate::error::{Error, Result};
use crate::numerics::KeepGoing;
use adapters::Adapter;
pub(crate) use bandwidth::bandwidth;
use device::Download;
use hall::{Hall, Request};
pub(crate) use kernels::KernelShape;
use layout::Layout;
pub(crate) use layout::MOST_SEATS;
use orders::{Follow, Order};
use pace::Round;

/// Lavapipe silently ends an invocation's loops after 65,535 iterations in all, and a Purkinje
/// cell takes up to 85 in a step.
const MOST_BATCH_STEPS: usize = 500;
const MOST_SLAB_CELLS: usize = 1 << 24;

/// None of these changes the spikes.
#[derive(Debug, Clone, Copy)]
pub(crate) struct GpuSettings<'a> {
    pub adapter: &'a Adapter,
    pub kernel: KernelShape,
    /// How many networks may share the dispatches, up to [`MOST_SEATS`].
    pub seats: usize,
    /// What the other seats' networks may ask, if that is known.
    pub room: Option<Size>,
    pub most_batch_steps: usize,
    pub most_slab_cells: usize,
    /// Lets tests break the shaders.
    pub edit_source: fn(String) -> String,
}

impl<'a> GpuSettings<'a> {
    pub fn tuned(adapter: &'a Adapter) -> Self {
        Self {
            adapter,
            kernel: if adapter.is_software() {
                KernelShape::Software
            } else {
                KernelShape::Hardware
            },
            seats: 1,
            room: None,
            most_batch_steps: MOST_BATCH_STEPS,
            most_slab_cells: MOST_SLAB_CELLS,
            edit_source: std::convert::identity,
        }
    }
}

/// The memory that all seats take.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Footprint {
    pub device_bytes: u64,
    /// Of the host's, on the way to and from the device.
    pub staging_bytes: u64,
}

/// Refuses a network that the device's buffers cannot hold.
pub(crate) fn footprint(size: Size, settings: &GpuSettings) -> Result<Footprint> {
    let layout = Layout::new(size, settings)?;
    Ok(Footprint { device_bytes: layout.device_bytes(), staging_bytes: layout.staging_bytes() })
}

fn too_large(layout: &Layout, cause: &Error) -> Error {
    let fewer = if layout.seats > 1 { "lower --together, " } else { "" };
    Error::BadInput(format!(
        "network.grid: {} granule cells need {:.1} GB of the device's memory, and {cause}; \
         {fewer}{SHRINK}, or use --backend cpu",
        layout.seats * layout.shape.granule_cells(),
        layout.device_bytes() as f64 / 1e9,
    ))
}

pub(crate) struct GpuEngine<'a> {
    hall: Arc<Hall>,
    seat: usize,
    keep_going: KeepGoing<'a>,
    window: Window,
    feed: Feed,
    step: u64,
    /// The batch from `step` on, which the granular layer has been given.
    ahead: Option<(Batch, Round)>,
    /// Those on the device.
    constants: Option<Constants>,
    watch: Watch,
    mossy_weights: Vec<u32>,
    /// For each slab, if the last stretch closed them.
    tallies: Vec<Download>,
    spikes: Spikes,
    traffic: Traffic,
}

impl<'a> GpuEngine<'a> {
    pub fn new(
        network: &Network,
        seed: u64,
        settings: GpuSettings,
        keep_going: KeepGoing<'a>,
    ) -> Result<Self> {
        let (hall, seat) = Hall::enter(Size::of(network), &settings)?;
        let mut engine = Self {
            hall,
            seat,
            keep_going,
            window: network.window,
            feed: Feed::new(network, seed),
            step: 0,
            ahead: None,
            constants: None,
            watch: Watch::Nothing,
            mossy_weights: Vec::new(),
            tallies: Vec::new(),
            spikes: Spikes::default(),
            traffic: Traffic::default(),
        };
        engine.put_at_rest(network)?;
        engine.set_constants(&network.constants)?;
        engine.set_weights(None, &vec![1.0; network.shape.mossy_fibres()])?;
        Ok(engine)
    }

    /// The batch that starts at `step`, which is number `first` of the drives, if they have one.
    fn batch_from(&self, step: u64, drives: &Drives, first: usize) -> Option<Batch> {
        let length = batch::next_length(step, drives.steps() - first, self.hall.batch_steps());
        (length > 0).then(|| self.feed.batch(step, drives, first..first + length))
    }

    fn post(&mut self, follow: Option<Follow>, next: Option<Batch>) -> Vec<Download> {
        let layer =
            next.as_ref().map(|batch| Order::for_layer(&self.hall.layout, self.seat, batch));
        let receipt = self.hall.post(self.seat, Request { follow, layer });
        self.ahead = next.map(|batch| (batch, receipt.round));
        self.traffic.dispatches += receipt.dispatches;
        receipt.downloads
    }

    fn deliver(
        &mut self,
        download: Download,
        batch: &Batch,
        round: Round,
        on_spikes: OnSpikes,
    ) -> Result<ControlFlow<()>> {
        let Self { hall, spikes, traffic, .. } = self;
        spikes.restart(batch.first_step);
        let decoded = hall.device.receive(download, self.keep_going, |words| {
            traffic.bytes_read += size_of_val(words) as u64;
            records::decode(&hall.layout.shape, (words, batch.steps), &self.watch, spikes)
        });
        hall.has_received(self.seat, round);
        traffic.host_waits += 1;
        decoded?.map_err(|(population, cell)| non_finite(population, cell, batch.step_range()))?;
        on_spikes(spikes)
    }

    fn refuse_if_ahead(&self) {
        assert!(self.ahead.is_none(), "the stretch that was promised has not been taken");
    }
}

impl Drop for GpuEngine<'_> {
    fn drop(&mut self) {
        self.hall.leave(self.seat);
        if self.hall.device.is_hung() {
            std::mem::forget(Arc::clone(&self.hall));
        }
    }
}

impl Engine for GpuEngine<'_> {
    fn backend(&self) -> &'static str {
        "gpu"
    }

    fn adapter(&self) -> String {
        self.hall.device.name.clone()
    }

    fn step(&self) -> u64 {
        self.step
    }

    fn advance(&mut self, stretch: Stretch, on_spikes: OnSpikes) -> Result<()> {
        let Stretch { drives, watch, tallying, upcoming } = stretch;
        if self.watch != *watch {
            self.watch = watch.clone();
            self.write_watch();
        }
        if self.ahead.is_none() && drives.steps() > 0 {
            self.traffic.idle_starts += 1;
            self.post(None, self.batch_from(self.step, drives, 0));
        }
        let (mut done, mut goes_on) = (0, true);
        while done < drives.steps()
            && let Some((batch, round)) = self.ahead.take()
        {
            let part = done..done + batch.steps;
            (done, self.step) = (part.end, batch.step_range().end);
            let is_last = done == drives.steps();
            let next = match (goes_on, is_last) {
                (false, _) => None,
                (true, false) => self.batch_from(self.step, drives, done),
                (true, true) => upcoming.and_then(|drives| self.batch_from(self.step, drives, 0)),
            };
            let layout = &self.hall.layout;
            let follow = Follow::new(
                layout,
                self.seat,
                (&batch, &batch::zone_thresholds(drives, part)),
                &self.mossy_weights,
                records::watched_cells(&layout.shape, watch),
                (tallying != Tallying::Off).then_some(self.window),
            );
            let closes_tallies = is_last && tallying == Tallying::Closing;
            let mut downloads = self.post(Some(Follow { closes_tallies, ..follow }), next);
            self.tallies = downloads.split_off(1);
            goes_on &= self.deliver(downloads.remove(0), &batch, round, on_spikes)?.is_continue();
        }
        Ok(())
    }

    fn is_ahead(&self) -> bool {
        self.ahead.is_some()
    }

    fn has_lost_its_device(&self) -> bool {
        self.hall.device.check().is_err()
    }

    fn traffic(&self) -> Option<Traffic> {
        Some(self.traffic)
    }

    fn take_tallies(&mut self, take: &mut dyn FnMut(Tallies)) -> Result<()> {
        let Hall { device, layout, .. } = &*self.hall;
        if self.tallies.is_empty() {
            let mut encoder = device.encoder();
            let parcels = self.hall.pack_tallies(&mut encoder, self.seat);
            self.tallies = device.submit(encoder, parcels);
            self.traffic.host_waits += 1;
        }
        for (slab, download) in std::mem::take(&mut self.tallies).into_iter().enumerate() {
            let cells = layout.cells_of(slab);
            device.receive(download, self.keep_going, |words| {
                self.traffic.bytes_read += size_of_val(words) as u64;
                let (spikes, pairs) = words.split_at(layout.slab_cells());
                take(Tallies { first_cell: cells.start, spikes: &spikes[..cells.len()], pairs });
            })?;
        }
        Ok(())
    }

    fn set_weights(&mut self, parallel: Option<&[f32]>, mossy: &[f32]) -> Result<()> {
        let Hall { device, layout, buffers, .. } = &*self.hall;
        let ones =
            if parallel.is_none() { vec![1.0; layout.cells_of(0).len()] } else { Vec::new() };
        for (number, slab) in buffers.slabs.iter().enumerate() {
            for zone in 0..layout.shape.zones {
                let (first, cells) = (zone * layout.shape.granule_cells(), layout.cells_of(number));
                let weights = parallel
                    .map_or_else(|| &ones[..cells.len()], |all| &all[first..][cells.clone()]);
                slab.weights.write(
                    device,
                    self.seat,
                    zone * layout.slab_cells(),
                    bytemuck::cast_slice(weights),
                );
            }
        }
        self.mossy_weights =
            mossy.iter().map(|&weight| fixed_weight(weight, MOSSY_WEIGHT_BITS)).collect();
        device.check()
    }

    fn set_constants(&mut self, constants: &Constants) -> Result<()> {
        let Hall { device, buffers, .. } = &*self.hall;
        if self.constants.replace(*constants) != Some(*constants) {
            self.refuse_if_ahead();
            let types = self.feed.arithmetic.cell_types(constants);
            buffers.cell_types.write(device, self.seat, 0, bytemuck::cast_slice(types.bytes()));
        }
        device.check()
    }

    fn save(&mut self, field: Field, piece: Range<usize>) -> Result<Vec<u32>> {
        self.refuse_if_ahead();
        self.save_piece(field, piece)
    }

    fn recent_spikes(&mut self) -> Result<Vec<Vec<u32>>> {
        self.refuse_if_ahead();
        self.remembered_spikes()
    }

    fn restart(&mut self, step: u64, recent: &[Vec<u32>]) -> Result<()> {
        self.refuse_if_ahead();
        self.step = step;
        self.remember(recent)
    }

    fn restore(&mut self, field: Field, first: usize, words: &[u32]) -> Result<()> {
        self.restore_piece(field, first, words)
    }
}
