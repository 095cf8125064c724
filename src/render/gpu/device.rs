//! A wgpu device and its queue: creating objects, catching errors, and submitting commands.

use std::collections::VecDeque;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, Waker};

use wgpu::{Adapter, Buffer, BufferUsages, Device, Features, Queue, TextureFormat};

use super::adapter;
use super::errors::FirstDeviceError;
use super::submission::Submission;
use super::textures::{Texture, TexturePool, TextureSpec};
use crate::render::common::{RenderError, TimeLimit};

/// How many unfinished submissions a new one may queue behind. More would only hold memory.
const MAX_SUBMISSIONS_AHEAD: usize = 2;

/// What popping an error scope returns.
trait ErrorFuture: Future<Output = Option<wgpu::Error>> + wgpu::WasmNotSend {}
impl<T: Future<Output = Option<wgpu::Error>> + wgpu::WasmNotSend> ErrorFuture for T {}

pub struct Gpu {
    adapter: Adapter,
    pub device: Device,
    pub queue: Queue,
    pub limits: wgpu::Limits,
    pub name: String,
    /// The device is a software rasteriser, which pays for both sides of every branch.
    pub is_software: bool,
    /// The sample count of a frame that is multisampled.
    pub msaa_samples: u32,
    pub first_error: FirstDeviceError,
    /// The limit of the frame that is being encoded.
    pub time_limit: Option<Arc<TimeLimit>>,
    pub buffers_created: usize,
    pub textures: TexturePool,
    /// Commands that are recorded and not yet submitted.
    deferred: Vec<wgpu::CommandBuffer>,
    /// Submissions that have not been waited for, oldest first.
    in_flight: VecDeque<Submission>,
    /// Popped error scopes whose result a browser has yet to give.
    pending_errors: VecDeque<Pin<Box<dyn ErrorFuture>>>,
}

impl Gpu {
    pub fn new(adapter: &Adapter, device: &Device, queue: &Queue) -> Result<Gpu, RenderError> {
        let limits = device.limits();
        let info = adapter.get_info();
        if !adapter::can_draw(adapter, &limits) {
            return Err(adapter::unsupported_error(adapter));
        }
        let formats = [TextureFormat::Rgba8Unorm, TextureFormat::Rgba16Float, TextureFormat::Depth32Float];
        let has_eight_samples = device.features().contains(Features::TEXTURE_ADAPTER_SPECIFIC_FORMAT_FEATURES)
            && formats
                .iter()
                .all(|&format| adapter.get_texture_format_features(format).flags.sample_count_supported(8));
        Ok(Gpu {
            adapter: adapter.clone(),
            device: device.clone(),
            queue: queue.clone(),
            limits,
            name: info.name,
            is_software: info.device_type == wgpu::DeviceType::Cpu,
            msaa_samples: if has_eight_samples { 8 } else { 4 },
            first_error: FirstDeviceError::default(),
            time_limit: None,
            buffers_created: 0,
            textures: TexturePool::default(),
            deferred: Vec::new(),
            in_flight: VecDeque::new(),
            pending_errors: VecDeque::new(),
        })
    }

    /// Whether shapes can be blended in a format at this sample count, and the samples then resolved.
    pub fn can_blend(&self, format: TextureFormat, samples: u32) -> bool {
        use wgpu::TextureFormatFeatureFlags as Flags;
        let features = self.device.features();
        if !features.contains(format.required_features()) {
            return false;
        }
        let support = if features.contains(Features::TEXTURE_ADAPTER_SPECIFIC_FORMAT_FEATURES) {
            self.adapter.get_texture_format_features(format)
        } else {
            format.guaranteed_format_features(features)
        };
        support.allowed_usages.contains(wgpu::TextureUsages::RENDER_ATTACHMENT)
            && support.flags.contains(Flags::BLENDABLE)
            && support.flags.sample_count_supported(samples)
            && (samples == 1 || support.flags.contains(Flags::MULTISAMPLE_RESOLVE))
    }

    /// Starts to catch the device's errors. Give the result to [`Gpu::pop_error_scopes`].
    pub fn push_error_scopes(&self) -> [wgpu::ErrorScopeGuard; 3] {
        use wgpu::ErrorFilter::{Internal, OutOfMemory, Validation};
        [Validation, Internal, OutOfMemory].map(|filter| self.device.push_error_scope(filter))
    }

    /// Returns the device's first error so far. A browser reports errors late, so there one shows in a later call.
    pub fn pop_error_scopes(&mut self, scopes: [wgpu::ErrorScopeGuard; 3]) -> Result<(), RenderError> {
        for scope in scopes.into_iter().rev() {
            self.pending_errors.push_back(Box::pin(scope.pop()));
        }
        let mut context = Context::from_waker(Waker::noop());
        while let Some(oldest) = self.pending_errors.front_mut()
            && let Poll::Ready(error) = oldest.as_mut().poll(&mut context)
        {
            self.pending_errors.pop_front();
            if let Some(error) = error {
                self.first_error.record_wgpu_error(&error);
            }
        }
        self.first_error.check()
    }

    pub fn texture(&mut self, label: &str, spec: TextureSpec) -> Texture {
        self.textures.lend(&self.device, label, spec)
    }

    /// What a pass that writes every pixel starts from. Only a software rasteriser gains by skipping the clear: a real
    /// GPU clears for free, and may pay for a load.
    pub fn load_for_overwriting(&self) -> wgpu::LoadOp<wgpu::Color> {
        if self.is_software { wgpu::LoadOp::Load } else { wgpu::LoadOp::Clear(wgpu::Color::TRANSPARENT) }
    }

    pub fn create_buffer(&mut self, label: &str, size: u64, usage: BufferUsages) -> Buffer {
        self.buffers_created += 1;
        self.device.create_buffer(&wgpu::BufferDescriptor {
            label: Some(label),
            size,
            usage: usage | BufferUsages::COPY_DST,
            mapped_at_creation: false,
        })
    }

    /// The resources take the bindings in order, from 0.
    pub fn create_bind_group(
        &self,
        label: &str,
        layout: &wgpu::BindGroupLayout,
        resources: &[wgpu::BindingResource],
    ) -> wgpu::BindGroup {
        let entries = resources.iter().cloned().zip(0..);
        let entries: Vec<_> = entries.map(|(resource, binding)| wgpu::BindGroupEntry { binding, resource }).collect();
        self.device.create_bind_group(&wgpu::BindGroupDescriptor { label: Some(label), layout, entries: &entries })
    }

    pub fn create_shader_module(&self, label: &str, wgsl: &str) -> wgpu::ShaderModule {
        let source = wgpu::ShaderSource::Wgsl(wgsl.into());
        self.device.create_shader_module(wgpu::ShaderModuleDescriptor { label: Some(label), source })
    }

    pub fn create_encoder(&self, label: &str) -> wgpu::CommandEncoder {
        self.device.create_command_encoder(&wgpu::CommandEncoderDescriptor { label: Some(label) })
    }

    /// Keeps commands for the next submission. A software driver accepts no submission until the one before it has
    /// run, so a frame and its readback or presentation should be submitted together.
    pub fn defer(&mut self, encoder: wgpu::CommandEncoder) {
        self.deferred.push(encoder.finish());
    }

    /// Submits the deferred commands, if there are any. All writes to buffers so far take effect before them.
    pub fn submit_deferred(&mut self) -> Result<(), RenderError> {
        if self.deferred.is_empty() {
            return Ok(());
        }
        // A software driver would otherwise block inside `submit`, where there is no time limit.
        self.wait_until_in_flight(if self.is_software { 0 } else { MAX_SUBMISSIONS_AHEAD })?;
        let index = self.queue.submit(self.deferred.drain(..));
        self.in_flight.push_back(Submission {
            device: self.device.clone(),
            queue: self.queue.clone(),
            index,
            time_limit: self.time_limit.clone(),
            first_error: self.first_error.clone(),
        });
        Ok(())
    }

    /// Submits the deferred commands and then these.
    pub fn submit(&mut self, encoder: wgpu::CommandEncoder) -> Result<Submission, RenderError> {
        self.defer(encoder);
        self.submit_deferred()?;
        Ok(self.in_flight.back().expect("commands were just submitted").clone())
    }

    /// Blocks until at most this many submissions have yet to run.
    pub fn wait_until_in_flight(&mut self, max_in_flight: usize) -> Result<(), RenderError> {
        let excess = self.in_flight.len().saturating_sub(max_in_flight);
        for submission in self.in_flight.drain(..excess) {
            submission.wait()?;
        }
        Ok(())
    }
}
