//! An open device whose faults become errors: never a panic, a hang or a stale result.

use std::fmt::Display;
use std::ops::Range;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError, mpsc};
use std::time::Duration;

use wgpu::{Buffer, BufferUsages, CommandEncoder, SubmissionIndex, TexelCopyTextureInfo};

use super::adapters::Adapter;
use super::quiet::without_panic;
use crate::error::{Error, Result};
use crate::numerics::KeepGoing;

pub(super) const STAMP_SOURCE: &str = include_str!("../../../shaders/stamp.wgsl");

/// Waits are counted in these, so that a suspended process does not take the device for hung.
const SLICE: Duration = Duration::from_millis(100);
/// A parcel's stamp takes the first word, and its contents start here.
const CONTENTS: u64 = 512;
const MOST_SPARE_PARCELS: usize = 256;

/// In slices of a wait.
#[derive(Clone, Copy)]
struct Patience {
    in_all: u32,
    after_signal: u32,
}

const WITH_HARDWARE: Patience = Patience { in_all: 300, after_signal: 40 };
const WITH_SOFTWARE: Patience = Patience { in_all: 6000, after_signal: 200 };

pub(super) struct Device {
    pub name: String,
    pub handle: wgpu::Device,
    queue: wgpu::Queue,
    /// The first fault; the rest follow from it.
    fault: Arc<OnceLock<String>>,
    is_hung: AtomicBool,
    patience: Patience,
    stamp: Stamp,
    spare_parcels: Mutex<Vec<Buffer>>,
}

/// Some drivers report a submission as done that never ran. So the device counts them itself.
struct Stamp {
    buffer: Buffer,
    pipeline: wgpu::ComputePipeline,
    bindings: wgpu::BindGroup,
    submissions: Mutex<u32>,
}

/// Words that an encoder copies for the host.
pub(super) struct Parcel {
    staging: Buffer,
    pub bytes: u64,
}

/// A parcel on its way.
pub(super) struct Download {
    parcel: Parcel,
    stamp: u32,
    /// `None` if the submission failed, which the fault then explains.
    submission: Option<SubmissionIndex>,
    mapped: mpsc::Receiver<Result<(), wgpu::BufferAsyncError>>,
}

impl Device {
    /// With no optional feature, so that what runs here runs anywhere.
    pub fn open(adapter: &Adapter) -> Result<Self> {
        let name = adapter.name().to_owned();
        let wanted =
            wgpu::DeviceDescriptor { required_limits: adapter.limits(), ..Default::default() };
        let (handle, queue) =
            pollster::block_on(adapter.handle.request_device(&wanted)).map_err(|cause| {
                Error::Failed(format!("cannot open {name}: {cause}; try --backend cpu"))
            })?;
        let fault = Arc::new(OnceLock::new());
        let (on_error, on_loss) = (Arc::clone(&fault), Arc::clone(&fault));
        handle.on_uncaptured_error(Arc::new(move |error| drop(on_error.set(error.to_string()))));
        handle.set_device_lost_callback(move |reason, message| {
            drop(on_loss.set(format!("the device was lost ({reason:?}) {message}")));
        });
        let buffer = buffer(&handle, "stamp", 4, BufferUsages::STORAGE | BufferUsages::COPY_SRC);
        let (pipeline, bindings) = lone_kernel(&handle, STAMP_SOURCE, &buffer);
        Ok(Self {
            name,
            handle,
            queue,
            fault,
            is_hung: AtomicBool::new(false),
            patience: if adapter.is_software() { WITH_SOFTWARE } else { WITH_HARDWARE },
            stamp: Stamp { buffer, pipeline, bindings, submissions: Mutex::new(0) },
            spare_parcels: Mutex::new(Vec::new()),
        })
    }

    pub fn check(&self) -> Result<()> {
        self.fault.get().map_or(Ok(()), |fault| Err(self.fail(fault)))
    }

    /// Then it must never be dropped, which would wait for it.
    pub fn is_hung(&self) -> bool {
        self.is_hung.load(Relaxed)
    }

    /// After this, every use fails.
    fn fail(&self, cause: impl Display) -> Error {
        let cause = self.fault.get_or_init(|| cause.to_string());
        Error::Failed(format!("the GPU {} failed: {}", self.name, cause.trim()))
    }

    pub fn module(&self, source: &str) -> wgpu::ShaderModule {
        module(&self.handle, source)
    }

    /// Filled with zeros.
    pub fn buffer(&self, label: &str, size: u64, usage: BufferUsages) -> Buffer {
        buffer(&self.handle, label, size, usage)
    }

    /// Held while writing or submitting. A write that lands in the middle of another thread's
    /// submission can go without its barrier.
    fn queue_turn(&self) -> MutexGuard<'_, u32> {
        self.stamp.submissions.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Takes effect before the next submission.
    pub fn write(&self, buffer: &Buffer, first_byte: u64, words: &[u32]) {
        let _turn = self.queue_turn();
        self.queue.write_buffer(buffer, first_byte, bytemuck::cast_slice(words));
    }

    /// Rows of so many words.
    pub fn write_texels(&self, corner: TexelCopyTextureInfo, width: usize, words: &[u32]) {
        let (layout, size) = rectangle(0, width, words.len() / width);
        let _turn = self.queue_turn();
        self.queue.write_texture(corner, bytemuck::cast_slice(words), layout, size);
    }

    pub fn encoder(&self) -> CommandEncoder {
        self.handle.create_command_encoder(&Default::default())
    }

    fn parcel(&self, bytes: u64) -> Parcel {
        let mut spare = self.spare_parcels.lock().unwrap_or_else(PoisonError::into_inner);
        let size = CONTENTS + bytes;
        let staging = match spare.iter().position(|spare| (size..2 * size).contains(&spare.size()))
        {
            Some(place) => spare.remove(place),
            None => self.buffer(
                "staging",
                (size + size / 16).next_multiple_of(8),
                BufferUsages::MAP_READ,
            ),
        };
        Parcel { staging, bytes }
    }

    pub fn pack(&self, encoder: &mut CommandEncoder, source: &Buffer, bytes: Range<u64>) -> Parcel {
        let parcel = self.parcel(bytes.end - bytes.start);
        encoder.copy_buffer_to_buffer(source, bytes.start, &parcel.staging, CONTENTS, parcel.bytes);
        parcel
    }

    pub fn pack_texels(
        &self,
        encoder: &mut CommandEncoder,
        corner: TexelCopyTextureInfo,
        width: usize,
        rows: usize,
    ) -> Parcel {
        let (parcel, (layout, size)) =
            (self.parcel(4 * (width * rows) as u64), rectangle(CONTENTS, width, rows));
        let target = wgpu::TexelCopyBufferInfo { buffer: &parcel.staging, layout };
        encoder.copy_texture_to_buffer(corner, target, size);
        parcel
    }

    /// Submits the commands, which have packed these parcels, without waiting.
    pub fn submit(&self, mut encoder: CommandEncoder, parcels: Vec<Parcel>) -> Vec<Download> {
        let mut compute = encoder.begin_compute_pass(&Default::default());
        compute.set_pipeline(&self.stamp.pipeline);
        compute.set_bind_group(0, &self.stamp.bindings, &[]);
        compute.dispatch_workgroups(1, 1, 1);
        drop(compute);
        for parcel in &parcels {
            encoder.copy_buffer_to_buffer(&self.stamp.buffer, 0, &parcel.staging, 0, 4);
        }
        let commands = Some(encoder.finish());
        #[cfg(test)]
        let commands = commands.filter(|_| super::faults::lets_through(&self.handle));

        let mut submissions = self.queue_turn();
        *submissions = submissions.wrapping_add(1);
        let submission = without_panic(|| self.queue.submit(commands)).flatten();
        let send = |parcel: Parcel| {
            let (sender, mapped) = mpsc::channel();
            let bytes = ..CONTENTS + parcel.bytes;
            parcel
                .staging
                .map_async(wgpu::MapMode::Read, bytes, move |outcome| drop(sender.send(outcome)));
            Download { parcel, stamp: *submissions, submission: submission.clone(), mapped }
        };
        parcels.into_iter().map(send).collect()
    }

    /// Returns once the download has arrived. A signal shortens the patience, but a sound device
    /// still gets the time to finish, so that its state can be saved.
    fn wait_for(&self, download: &Download, keep_going: KeepGoing) -> Result<()> {
        let (mut patience, submission) = (self.patience, &download.submission);
        #[cfg(test)]
        let is_stuck = super::faults::hangs(&mut patience.in_all, &mut patience.after_signal);
        #[cfg(not(test))]
        let is_stuck = false;
        let mut timeout = Duration::ZERO;
        while patience.in_all > 0 && patience.after_signal > 0 {
            self.check()?;
            if let Some(mapped) =
                (!is_stuck).then(|| download.mapped.recv_timeout(timeout).ok()).flatten()
            {
                return mapped.map_err(|_| self.fail("the device was lost"));
            }
            let wait =
                wgpu::PollType::Wait { submission_index: submission.clone(), timeout: Some(SLICE) };
            // wgpu panics when a driver reports the device lost during the wait.
            timeout =
                match submission.as_ref().and_then(|_| without_panic(|| self.handle.poll(wait))) {
                    // Another thread's wait may be about to deliver it.
                    Some(Ok(_)) => SLICE,
                    Some(Err(wgpu::PollError::Timeout)) => Duration::ZERO,
                    Some(Err(cause)) => return Err(self.fail(cause)),
                    None => return Err(self.fail("the device was lost")),
                };
            patience.in_all -= 1;
            patience.after_signal -= u32::from(keep_going().is_err());
        }
        self.is_hung.store(true, Relaxed);
        let failure = self.fail("it has stopped answering");
        keep_going().and(Err(failure))
    }

    /// Waits for a download and shows its words to `take`.
    pub fn receive<T>(
        &self,
        download: Download,
        keep_going: KeepGoing,
        take: impl FnOnce(&[u32]) -> T,
    ) -> Result<T> {
        self.wait_for(&download, keep_going)?;
        let Download { parcel: Parcel { staging, bytes }, stamp, .. } = download;
        let view =
            staging.get_mapped_range(..CONTENTS + bytes).map_err(|cause| self.fail(cause))?;
        let words: &[u32] = bytemuck::try_cast_slice(&view).map_err(|cause| self.fail(cause))?;
        if words[0] != stamp {
            return Err(self.fail("it reported work as done that it had not run"));
        }
        let taken = take(&words[CONTENTS as usize / 4..]);
        drop(view);
        staging.unmap();
        let mut spare = self.spare_parcels.lock().unwrap_or_else(PoisonError::into_inner);
        if spare.len() == MOST_SPARE_PARCELS {
            spare.remove(0);
        }
        spare.push(staging);
        Ok(taken)
    }

    /// What `pack` packs, after all the work so far.
    pub fn fetch(
        &self,
        keep_going: KeepGoing,
        pack: impl FnOnce(&mut CommandEncoder) -> Parcel,
    ) -> Result<Vec<u32>> {
        let mut encoder = self.encoder();
        let parcel = pack(&mut encoder);
        let download = self.submit(encoder, vec![parcel]).remove(0);
        let staging = download.parcel.staging.clone();
        let words = self.receive(download, keep_going, <[u32]>::to_vec)?;
        // Such sizes do not come again soon.
        self.spare_parcels
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .retain(|spare| *spare != staging);
        Ok(words)
    }

    /// Waits for all the work so far, which frees the copies of what was written.
    pub fn settle(&self, keep_going: KeepGoing) -> Result<()> {
        self.fetch(keep_going, |_| self.parcel(0)).map(drop)
    }
}

fn buffer(device: &wgpu::Device, label: &str, size: u64, usage: BufferUsages) -> Buffer {
    let usage = usage | BufferUsages::COPY_DST;
    device.create_buffer(&wgpu::BufferDescriptor {
        label: Some(label),
        size,
        usage,
        mapped_at_creation: false,
    })
}

fn module(device: &wgpu::Device, source: &str) -> wgpu::ShaderModule {
    let source = wgpu::ShaderSource::Wgsl(source.into());
    device.create_shader_module(wgpu::ShaderModuleDescriptor { label: None, source })
}

/// A shader with one entry point and one buffer.
pub(super) fn lone_kernel(
    device: &wgpu::Device,
    source: &str,
    buffer: &Buffer,
) -> (wgpu::ComputePipeline, wgpu::BindGroup) {
    let pipeline = device.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
        label: None,
        layout: None,
        module: &module(device, source),
        entry_point: None,
        compilation_options: Default::default(),
        cache: None,
    });
    let bindings = device.create_bind_group(&wgpu::BindGroupDescriptor {
        label: None,
        layout: &pipeline.get_bind_group_layout(0),
        entries: &[wgpu::BindGroupEntry { binding: 0, resource: buffer.as_entire_binding() }],
    });
    (pipeline, bindings)
}

fn rectangle(
    offset: u64,
    width: usize,
    rows: usize,
) -> (wgpu::TexelCopyBufferLayout, wgpu::Extent3d) {
    let (width, height) = (width as u32, rows as u32);
    let layout = wgpu::TexelCopyBufferLayout {
        offset,
        bytes_per_row: Some(4 * width),
        rows_per_image: None,
    };
    (layout, wgpu::Extent3d { width, height, depth_or_array_layers: 1 })
}
