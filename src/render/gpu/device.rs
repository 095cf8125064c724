//! A device: making things on it, and giving it work.

use std::collections::VecDeque;
use std::pin::Pin;
use std::task::{Context, Poll, Waker};

use wgpu::{Adapter, Buffer, BufferUsages, Device, Features, Queue, TextureFormat};

use super::adapter;
use super::fault::{Fault, Patience, Submission};
use crate::render::RenderError;

/// Submissions that a new one may queue behind. More would only hold memory.
const SUBMISSIONS_AHEAD: usize = 2;

trait Verdict: Future<Output = Option<wgpu::Error>> + wgpu::WasmNotSend {}
impl<T: Future<Output = Option<wgpu::Error>> + wgpu::WasmNotSend> Verdict for T {}

pub struct Gpu {
    pub device: Device,
    pub queue: Queue,
    pub limits: wgpu::Limits,
    pub name: String,
    /// It runs on the CPU, and pays for both sides of every branch.
    pub is_software: bool,
    /// Samples in a pixel when there are meshes.
    pub samples: u32,
    pub fault: Fault,
    /// For the frame that is being recorded.
    pub patience: Option<Patience>,
    /// Buffers and textures made so far.
    pub allocations: usize,
    held: Vec<wgpu::CommandBuffer>,
    in_flight: VecDeque<Submission>,
    /// Error scopes that a browser has yet to answer.
    verdicts: VecDeque<Pin<Box<dyn Verdict>>>,
}

impl Gpu {
    pub fn new(adapter: &Adapter, device: &Device, queue: &Queue) -> Result<Gpu, RenderError> {
        let (limits, info) = (device.limits(), adapter.get_info());
        if !adapter::is_fit(adapter, &limits) {
            return Err(adapter::unfit(adapter));
        }
        let formats = [TextureFormat::Rgba8Unorm, TextureFormat::Rgba16Float, TextureFormat::Depth32Float];
        let has_eight = device.features().contains(Features::TEXTURE_ADAPTER_SPECIFIC_FORMAT_FEATURES)
            && formats
                .iter()
                .all(|&format| adapter.get_texture_format_features(format).flags.sample_count_supported(8));
        Ok(Gpu {
            device: device.clone(),
            queue: queue.clone(),
            limits,
            name: info.name,
            is_software: info.device_type == wgpu::DeviceType::Cpu,
            samples: if has_eight { 8 } else { 4 },
            fault: Fault::default(),
            patience: None,
            allocations: 0,
            held: Vec::new(),
            in_flight: VecDeque::new(),
            verdicts: VecDeque::new(),
        })
    }

    /// Catches the device's errors until [`Gpu::judge`] is given the result.
    pub fn watch(&self) -> [wgpu::ErrorScopeGuard; 3] {
        use wgpu::ErrorFilter::{Internal, OutOfMemory, Validation};
        [Validation, Internal, OutOfMemory].map(|filter| self.device.push_error_scope(filter))
    }

    /// Reports the first fault so far. A browser answers late, so there a fault shows in a later call.
    pub fn judge(&mut self, scopes: [wgpu::ErrorScopeGuard; 3]) -> Result<(), RenderError> {
        for scope in scopes.into_iter().rev() {
            self.verdicts.push_back(Box::pin(scope.pop()));
        }
        let mut context = Context::from_waker(Waker::noop());
        while let Some(Poll::Ready(error)) = self.verdicts.front_mut().map(|next| next.as_mut().poll(&mut context)) {
            self.verdicts.pop_front();
            if let Some(error) = error {
                self.fault.hear(&error);
            }
        }
        self.fault.check()
    }

    pub fn buffer(&mut self, size: u64, usage: BufferUsages) -> Buffer {
        self.allocations += 1;
        let usage = usage | BufferUsages::COPY_DST;
        self.device.create_buffer(&wgpu::BufferDescriptor { label: None, size, usage, mapped_at_creation: false })
    }

    pub fn bind(&self, layout: &wgpu::BindGroupLayout, resources: &[wgpu::BindingResource]) -> wgpu::BindGroup {
        let entries = resources.iter().cloned().zip(0..);
        let entries: Vec<_> = entries.map(|(resource, binding)| wgpu::BindGroupEntry { binding, resource }).collect();
        self.device.create_bind_group(&wgpu::BindGroupDescriptor { label: None, layout, entries: &entries })
    }

    pub fn encoder(&self) -> wgpu::CommandEncoder {
        self.device.create_command_encoder(&wgpu::CommandEncoderDescriptor::default())
    }

    /// Keeps commands back for the next [`Gpu::submit`]. A software driver takes no submission until the one before it
    /// has run, so a frame and what is then done with it had better be one.
    pub fn hold(&mut self, encoder: wgpu::CommandEncoder) {
        self.held.push(encoder.finish());
    }

    /// Submits the commands that were kept back, if there are any. Writes to buffers take effect before them.
    pub fn submit(&mut self) -> Result<(), RenderError> {
        if self.held.is_empty() {
            return Ok(());
        }
        // A software driver would wait here itself, with no time limit.
        self.wait_until_only(if self.is_software { 0 } else { SUBMISSIONS_AHEAD })?;
        let index = self.queue.submit(self.held.drain(..));
        let (device, queue) = (self.device.clone(), self.queue.clone());
        let (patience, fault) = (self.patience.clone(), self.fault.clone());
        self.in_flight.push_back(Submission { device, queue, index, patience, fault });
        Ok(())
    }

    /// Submits the commands that were kept back and these, and gives something to wait for.
    pub fn submit_with(&mut self, encoder: wgpu::CommandEncoder) -> Result<Submission, RenderError> {
        self.hold(encoder);
        self.submit()?;
        Ok(self.in_flight.back().expect("there were commands").clone())
    }

    /// Blocks until no more than this many submissions have yet to run.
    pub fn wait_until_only(&mut self, unfinished: usize) -> Result<(), RenderError> {
        self.in_flight.drain(..self.in_flight.len().saturating_sub(unfinished)).try_for_each(|oldest| oldest.wait())
    }
}
