//! A device with seats for networks of one shape, which take their batches in the same dispatches.
//!
//! Each seat has a thread of its own, which posts a request and sleeps. Whoever posts last submits
//! the round for all. A round is two submissions: what follows the batches that the granular
//! layers have taken, and then the layers' next batches. The seats wait only for the first, so the
//! device has work while they read.

use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError, Weak};
use std::time::{Duration, Instant};

use super::buffers::{Buffers, Slab};
use super::device::{Device, Download, Parcel};
use super::kernels::{self, Kernels};
use super::layout::Layout;
use super::orders::{self, Follow, Order};
use super::pace::{Pace, Round};
use super::{GpuSettings, records};
use crate::engine::Size;
use crate::error::Result;

/// How long the others wait for a seat whose thread is busy with something else.
const GRACE: Duration = Duration::from_millis(100);

/// Those with several seats.
static SHARED: Mutex<Vec<Weak<Hall>>> = Mutex::new(Vec::new());

pub(super) struct Hall {
    adapter: usize,
    pub device: Device,
    pub layout: Layout,
    pub buffers: Buffers,
    kernels: Kernels,
    roll: Mutex<Roll>,
    changed: Condvar,
}

pub(super) struct Request {
    pub follow: Option<Follow>,
    pub layer: Option<Order>,
}

pub(super) struct Receipt {
    /// The records of the batch that was followed, and then each slab's tallies if they were closed.
    pub downloads: Vec<Download>,
    pub round: Round,
    /// This seat's share of the round's.
    pub dispatches: f64,
}

enum Seat {
    Free,
    /// Not waited for, until it posts again.
    Away,
    /// Its thread has been at work since then.
    Expected(Instant),
    Posted(Request),
    Served(Receipt),
    /// Waits for the device.
    Receiving,
}

struct Roll {
    seats: Vec<Seat>,
    pace: Pace,
}

impl Hall {
    /// Takes a seat in a hall that has room, or else in a new one.
    pub fn enter(size: Size, settings: &GpuSettings) -> Result<(Arc<Self>, usize)> {
        if settings.seats == 1 {
            return Ok((Self::open(size, settings)?, 0));
        }
        let mut shared = SHARED.lock().unwrap_or_else(PoisonError::into_inner);
        shared.retain(|hall| hall.strong_count() > 0);
        let suits = |hall: &Arc<Self>| {
            (hall.adapter, hall.layout.kernel, hall.layout.seats)
                == (settings.adapter.number, settings.kernel, settings.seats)
                && hall.layout.has_room_for(&size)
                && hall.device.check().is_ok()
        };
        for hall in shared.iter().filter_map(Weak::upgrade).filter(suits) {
            let mut roll = hall.roll();
            if let Some(seat) = roll.seats.iter().position(|seat| matches!(seat, Seat::Free)) {
                roll.seats[seat] = Seat::Away;
                drop(roll);
                return Ok((hall, seat));
            }
        }
        let hall = Self::open(size, settings)?;
        shared.push(Arc::downgrade(&hall));
        Ok((hall, 0))
    }

    /// With seat 0 taken.
    fn open(size: Size, settings: &GpuSettings) -> Result<Arc<Self>> {
        let layout = Layout::new(size, settings)?;
        let device = Device::open(settings.adapter)?;
        let buffers = Buffers::new(&device, &layout);
        device.check().map_err(|cause| super::too_large(&layout, &cause))?;
        let source = (settings.edit_source)(kernels::source(size.is_integer));
        let kernels = Kernels::new(&device, &source, &layout, &buffers);
        device.check()?;
        let seats = (0..layout.seats).map(|seat| if seat == 0 { Seat::Away } else { Seat::Free });
        let pace = Pace::new(&layout, settings.adapter.is_software());
        Ok(Arc::new(Self {
            adapter: settings.adapter.number,
            device,
            layout,
            buffers,
            kernels,
            roll: Mutex::new(Roll { seats: seats.collect(), pace }),
            changed: Condvar::new(),
        }))
    }

    fn roll(&self) -> MutexGuard<'_, Roll> {
        self.roll.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn leave(&self, seat: usize) {
        self.roll().seats[seat] = Seat::Free;
        self.changed.notify_all();
    }

    /// The longest batch that a seat should post.
    pub fn batch_steps(&self) -> usize {
        self.roll().pace.steps
    }

    /// Returns once the request has been submitted. If it follows a batch, the seat calls
    /// `has_received` next.
    pub fn post(&self, seat: usize, request: Request) -> Receipt {
        let mut roll = self.roll();
        roll.seats[seat] = Seat::Posted(request);
        loop {
            match std::mem::replace(&mut roll.seats[seat], Seat::Receiving) {
                Seat::Served(receipt) => {
                    if receipt.downloads.is_empty() {
                        roll.seats[seat] = Seat::Expected(Instant::now());
                    }
                    return receipt;
                }
                posted => roll.seats[seat] = posted,
            }
            let still_due = |seat: &Seat| match seat {
                Seat::Expected(since) => GRACE.saturating_sub(since.elapsed()),
                Seat::Served(_) | Seat::Receiving => GRACE,
                _ => Duration::ZERO,
            };
            let wait = roll.seats.iter().map(still_due).max().unwrap_or_default();
            if wait.is_zero() {
                self.submit_round(&mut roll.seats);
                self.changed.notify_all();
            } else {
                roll =
                    self.changed.wait_timeout(roll, wait).unwrap_or_else(PoisonError::into_inner).0;
            }
        }
    }

    /// `round` is the one in which the granular layer took the batch.
    pub fn has_received(&self, seat: usize, round: Round) {
        let (mut roll, now) = (self.roll(), Instant::now());
        roll.pace.note_arrival(round, now);
        roll.seats[seat] = Seat::Expected(now);
    }

    fn submit_round(&self, seats: &mut [Seat]) {
        let mut requests = Vec::new();
        for (number, seat) in seats.iter_mut().enumerate() {
            match std::mem::replace(seat, Seat::Away) {
                Seat::Posted(request) => requests.push((number, request)),
                Seat::Free => *seat = Seat::Free,
                _ => {}
            }
        }
        let follows = Vec::from_iter(requests.iter().filter_map(|(_, each)| each.follow.as_ref()));
        let layers = Vec::from_iter(requests.iter().filter_map(|(_, each)| each.layer.as_ref()));
        let mut dispatches = 0;
        let mut downloads = self.submit_follows(&follows, &mut dispatches).into_iter();
        let steps = layers.iter().map(|order| order.steps).max().unwrap_or(0);
        let round = Round { steps, submitted: Instant::now() };
        self.submit_layers(&layers, &mut dispatches);
        for (seat, request) in &requests {
            let parcels = request
                .follow
                .as_ref()
                .map_or(0, |follow| 1 + usize::from(follow.closes_tallies) * self.layout.slabs());
            let downloads = downloads.by_ref().take(parcels).collect();
            let dispatches = dispatches as f64 / requests.len() as f64;
            seats[*seat] = Seat::Served(Receipt { downloads, round, dispatches });
        }
    }

    fn submit_layers(&self, layers: &[&Order], dispatches: &mut u64) {
        let Some(passes) = layers.iter().map(|order| order.passes).max() else { return };
        let Self { device, layout, buffers, .. } = self;
        let mut encoder = device.encoder();
        for &&Order { seat, first_step, steps, .. } in layers {
            buffers.records.clear(
                &mut encoder,
                seat,
                0..records::parts(&layout.shape, steps, 0)[0].end,
            );
            for words in layout.marks_from(layout.slot_of(first_step), steps) {
                buffers
                    .slabs
                    .iter()
                    .for_each(|slab| slab.marks.clear(&mut encoder, seat, words.clone()));
            }
        }
        // The stamp is a dispatch too.
        *dispatches += 1 + self.kernels.encode_layer(&mut encoder, layers.len(), passes);
        device.write(&buffers.orders, 0, &orders::joined(layers));
        device.submit(encoder, Vec::new());
    }

    fn submit_follows(&self, follows: &[&Follow], dispatches: &mut u64) -> Vec<Download> {
        let Some(steps) = follows.iter().map(|each| each.order.steps).max() else {
            return Vec::new();
        };
        let Self { device, layout, buffers, .. } = self;
        let parts = |follow: &Follow| {
            records::parts(&layout.shape, follow.order.steps, follow.watched_cells)
        };
        let mut encoder = device.encoder();
        for follow in follows {
            let (seat, [_, output, watched]) = (follow.order.seat, parts(follow));
            buffers.records.clear(&mut encoder, seat, output.start..watched.end);
            buffers.mail.clear(&mut encoder, seat, layout.sums(follow.order.steps));
        }
        let paired_steps = follows.iter().map(|each| each.paired_steps).fold(0, usize::max);
        *dispatches +=
            1 + self.kernels.encode_follow(&mut encoder, follows.len(), steps, paired_steps);
        let mut parcels = Vec::new();
        for follow in follows {
            let seat = follow.order.seat;
            parcels.push(buffers.records.send(device, &mut encoder, seat, 0..parts(follow)[2].end));
            if follow.closes_tallies {
                parcels.extend(self.pack_tallies(&mut encoder, seat));
            }
        }
        let orders = Vec::from_iter(follows.iter().map(|each| &each.order));
        device.write(&buffers.orders, 0, &orders::joined(&orders));
        device.submit(encoder, parcels)
    }

    /// A parcel for each slab. The tallies start again from 0.
    pub fn pack_tallies(&self, encoder: &mut wgpu::CommandEncoder, seat: usize) -> Vec<Parcel> {
        let all = 0..self.layout.tally_words();
        let pack = |slab: &Slab| {
            let parcel = slab.tallies.send(&self.device, encoder, seat, all.clone());
            slab.tallies.clear(encoder, seat, all.clone());
            parcel
        };
        self.buffers.slabs.iter().map(pack).collect()
    }
}
