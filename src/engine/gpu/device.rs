//! An open device whose faults become errors instead of panics.

use std::fmt::Display;
use std::sync::{Arc, OnceLock, mpsc};

use bytemuck::Pod;
use wgpu::{Buffer, BufferUsages, CommandEncoder, SubmissionIndex, Texture};

use super::adapters::Adapter;
use super::layout::Texel;
use crate::error::{Error, Result};

pub(super) struct Device {
    pub name: String,
    pub handle: wgpu::Device,
    pub queue: wgpu::Queue,
    /// The first fault; the rest follow from it.
    fault: Arc<OnceLock<String>>,
}

/// Bytes on their way to the host.
pub(super) struct Download {
    staging: Buffer,
    bytes: u64,
    /// `None` if the submission failed, which the fault then explains.
    submission: Option<SubmissionIndex>,
    mapped: mpsc::Receiver<Result<(), wgpu::BufferAsyncError>>,
}

impl Device {
    /// With the default limits and no optional feature, so that what runs here runs anywhere.
    pub fn open(adapter: &Adapter) -> Result<Self> {
        let name = adapter.name().to_owned();
        let (handle, queue) =
            pollster::block_on(adapter.handle.request_device(&Default::default())).map_err(
                |cause| Error::Failed(format!("cannot open {name}: {cause}; try --backend cpu")),
            )?;
        let fault = Arc::new(OnceLock::new());
        let (on_error, on_loss) = (Arc::clone(&fault), Arc::clone(&fault));
        handle.on_uncaptured_error(Arc::new(move |error| drop(on_error.set(error.to_string()))));
        handle.set_device_lost_callback(move |reason, message| {
            drop(on_loss.set(format!("the device was lost ({reason:?}) {message}")));
        });
        Ok(Self { name, handle, queue, fault })
    }

    pub fn check(&self) -> Result<()> {
        self.fault.get().map_or(Ok(()), |fault| Err(self.failure(fault)))
    }

    fn failure(&self, cause: impl Display) -> Error {
        let cause = self.fault.get().cloned().unwrap_or_else(|| cause.to_string());
        Error::Failed(format!("the GPU {} failed: {}", self.name, cause.trim()))
    }

    /// Filled with zeros.
    pub fn buffer(&self, label: &str, size: u64, usage: BufferUsages) -> Buffer {
        let usage = usage | BufferUsages::COPY_DST;
        self.handle.create_buffer(&wgpu::BufferDescriptor {
            label: Some(label),
            size,
            usage,
            mapped_at_creation: false,
        })
    }

    pub fn staging(&self, size: u64) -> Buffer {
        self.buffer("staging", size, BufferUsages::MAP_READ)
    }

    /// Takes effect before the next submission.
    pub fn write<T: Pod>(&self, buffer: &Buffer, values: &[T]) {
        self.queue.write_buffer(buffer, 0, bytemuck::cast_slice(values));
    }

    pub fn encoder(&self) -> CommandEncoder {
        self.handle.create_command_encoder(&Default::default())
    }

    /// Submits the commands and then a copy of the first `bytes` of `source`, without waiting.
    pub fn submit(
        &self,
        mut encoder: CommandEncoder,
        source: &Buffer,
        bytes: u64,
        staging: &Buffer,
    ) -> Download {
        encoder.copy_buffer_to_buffer(source, 0, staging, 0, bytes);
        self.submit_and_map(encoder, staging, bytes)
    }

    fn submit_and_map(&self, encoder: CommandEncoder, staging: &Buffer, bytes: u64) -> Download {
        let submission = self.queue.submit([encoder.finish()]);
        let (sender, mapped) = mpsc::channel();
        staging.map_async(wgpu::MapMode::Read, ..bytes, move |outcome| drop(sender.send(outcome)));
        Download { staging: staging.clone(), bytes, submission, mapped }
    }

    /// Waits for a download and shows its bytes to `take`.
    pub fn receive<T>(&self, download: Download, take: impl FnOnce(&[u8]) -> T) -> Result<T> {
        self.check()?;
        let wait = wgpu::PollType::Wait { submission_index: download.submission, timeout: None };
        // wgpu panics when a driver reports the device lost during the wait.
        std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| self.handle.poll(wait)))
            .map_err(|_| self.failure("the device was lost"))?
            .map_err(|cause| self.failure(cause))?;
        self.check()?;
        let mapped = download.mapped.try_recv().map_err(|cause| self.failure(cause))?;
        mapped.map_err(|cause| self.failure(cause))?;
        let view = download
            .staging
            .get_mapped_range(..download.bytes)
            .map_err(|cause| self.failure(cause))?;
        let taken = take(&view);
        drop(view);
        download.staging.unmap();
        Ok(taken)
    }

    pub fn write_texels(&self, texture: &Texture, texels: &[Texel]) {
        let bytes = bytemuck::cast_slice(texels);
        self.queue.write_texture(texture.as_image_copy(), bytes, rows_of(texture), texture.size());
    }

    /// Shows a whole texture's bytes to `take`, after all the work so far.
    pub fn read_texels<T>(&self, texture: &Texture, take: impl FnOnce(&[u8]) -> T) -> Result<T> {
        let bytes = u64::from(texture.width() * texture.height()) * size_of::<Texel>() as u64;
        let (mut encoder, staging) = (self.encoder(), self.staging(bytes));
        let target = wgpu::TexelCopyBufferInfo { buffer: &staging, layout: rows_of(texture) };
        encoder.copy_texture_to_buffer(texture.as_image_copy(), target, texture.size());
        self.receive(self.submit_and_map(encoder, &staging, bytes), take)
    }

    /// A whole buffer, after all the work so far.
    pub fn read<T: Pod>(&self, buffer: &Buffer) -> Result<Vec<T>> {
        let download =
            self.submit(self.encoder(), buffer, buffer.size(), &self.staging(buffer.size()));
        self.receive(download, bytemuck::pod_collect_to_vec)
    }
}

fn rows_of(texture: &Texture) -> wgpu::TexelCopyBufferLayout {
    let bytes_per_row = Some(texture.width() * size_of::<Texel>() as u32);
    wgpu::TexelCopyBufferLayout { bytes_per_row, ..Default::default() }
}
