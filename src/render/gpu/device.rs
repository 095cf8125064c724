//! Finding a device, making things on it, and hearing of its faults.

use std::collections::VecDeque;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::pin::Pin;
use std::sync::{Arc, OnceLock};
use std::task::{Context, Poll, Waker};

use wgpu::{Adapter, Buffer, BufferUsages, Device, DownlevelFlags, Features, Queue, TextureFormat};

use crate::render::RenderError;

/// The most storage buffers that one stage binds, which is the compute stage, and the most of the others.
const STORAGE_BUFFERS: u32 = 5;
const DRAWING_STORAGE_BUFFERS: u32 = 4;

/// More would only hold memory.
const SUBMISSIONS_IN_FLIGHT: usize = 2;

const ADVICE: &str = if cfg!(target_family = "wasm") {
    "use a browser with WebGPU"
} else if cfg!(target_os = "linux") {
    "install your graphics card's Vulkan driver, or Mesa's software one (`mesa-vulkan-drivers` on Debian, Ubuntu and \
     Fedora; `vulkan-swrast` on Arch)"
} else {
    "install or update your graphics card's driver"
};

pub async fn find_adapter() -> Result<Adapter, RenderError> {
    let descriptor = wgpu::InstanceDescriptor {
        flags: wgpu::InstanceFlags::empty(),
        ..wgpu::InstanceDescriptor::new_without_display_handle()
    };
    let power_preference = wgpu::PowerPreference::from_env().unwrap_or(wgpu::PowerPreference::HighPerformance);
    let options = wgpu::RequestAdapterOptions { power_preference, ..Default::default() };
    let adapter = wgpu::Instance::new(descriptor.with_env()).request_adapter(&options).await;
    adapter.map_err(|_| RenderError::NoAdapter(format!("no graphics adapter was found: {ADVICE}")))
}

pub fn unfit(adapter: &Adapter) -> RenderError {
    let name = adapter.get_info().name;
    RenderError::NoAdapter(format!("the graphics adapter \"{name}\" lacks what drawing needs: {ADVICE}"))
}

pub fn descriptor(adapter: &Adapter) -> wgpu::DeviceDescriptor<'static> {
    let wanted = Features::FLOAT32_BLENDABLE | Features::TEXTURE_ADAPTER_SPECIFIC_FORMAT_FEATURES;
    wgpu::DeviceDescriptor {
        label: Some("rustle"),
        required_features: adapter.features() & wanted,
        required_limits: wgpu::Limits::default()
            .using_resolution(adapter.limits())
            .or_worse_values_from(&adapter.limits()),
        memory_hints: wgpu::MemoryHints::MemoryUsage,
        ..Default::default()
    }
}

trait Verdict: Future<Output = Option<wgpu::Error>> + wgpu::WasmNotSend {}
impl<T: Future<Output = Option<wgpu::Error>> + wgpu::WasmNotSend> Verdict for T {}

/// The first fault of a device. Nothing that it does afterwards can be trusted.
#[derive(Clone, Default)]
pub struct Fault(Arc<OnceLock<RenderError>>);

impl Fault {
    pub fn lose(&self) -> RenderError {
        self.note("the graphics device was lost; a shader may have run for longer than its driver allows".into())
    }

    /// Takes the errors that no scope catches, at which wgpu would panic, and the news that the device is lost.
    pub fn listen_to(&self, device: &Device) {
        let [on_error, on_loss] = [self.clone(), self.clone()];
        device.on_uncaptured_error(Arc::new(move |error| drop(on_error.note(describe(&error)))));
        device.set_device_lost_callback(move |_, _| drop(on_loss.lose()));
    }

    /// Blocks until a submission has run, or all of them. A browser lets nobody wait, so there it returns at once.
    pub fn wait_for(&self, device: &Device, submission_index: Option<wgpu::SubmissionIndex>) {
        // wgpu panics if it is during the wait that the driver reports the device lost.
        let wait = AssertUnwindSafe(|| device.poll(wgpu::PollType::Wait { submission_index, timeout: None }));
        if !matches!(catch_unwind(wait), Ok(Ok(_) | Err(wgpu::PollError::CantWait))) {
            self.lose();
        }
    }

    fn note(&self, message: String) -> RenderError {
        self.0.get_or_init(|| RenderError::Device(message)).clone()
    }

    pub fn check(&self) -> Result<(), RenderError> {
        self.0.get().cloned().map_or(Ok(()), Err)
    }
}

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
    /// Buffers and textures made so far.
    pub allocations: usize,
    held: Vec<wgpu::CommandBuffer>,
    in_flight: VecDeque<wgpu::SubmissionIndex>,
    /// Error scopes that a browser has yet to answer.
    verdicts: VecDeque<Pin<Box<dyn Verdict>>>,
}

impl Gpu {
    pub fn new(adapter: &Adapter, device: &Device, queue: &Queue) -> Result<Gpu, RenderError> {
        let (limits, info) = (device.limits(), adapter.get_info());
        let needed =
            DownlevelFlags::VERTEX_STORAGE | DownlevelFlags::FRAGMENT_STORAGE | DownlevelFlags::COMPUTE_SHADERS;
        if !adapter.get_downlevel_capabilities().flags.contains(needed)
            || limits.max_storage_buffers_per_shader_stage < STORAGE_BUFFERS
            || limits.max_storage_buffers_in_vertex_stage < DRAWING_STORAGE_BUFFERS
            || limits.max_storage_buffers_in_fragment_stage < DRAWING_STORAGE_BUFFERS
        {
            return Err(unfit(adapter));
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
                self.fault.note(describe(&error));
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

    /// Keeps commands back for the next [`Gpu::submit`]. Some drivers block a submission until the one before it
    /// has run, so a frame and what is then done with it had better be one.
    pub fn hold(&mut self, encoder: wgpu::CommandEncoder) {
        self.held.push(encoder.finish());
    }

    /// Submits the commands that were kept back. Writes to buffers take effect before them.
    pub fn submit(&mut self) -> Option<wgpu::SubmissionIndex> {
        if self.held.is_empty() {
            return None;
        }
        let submission = self.queue.submit(self.held.drain(..));
        self.in_flight.extend(submission.clone());
        if self.in_flight.len() > SUBMISSIONS_IN_FLIGHT {
            let oldest = self.in_flight.pop_front();
            self.fault.wait_for(&self.device, oldest);
        }
        submission
    }
}

fn describe(error: &wgpu::Error) -> String {
    match error {
        wgpu::Error::OutOfMemory { .. } => {
            "the graphics device ran out of memory; try a smaller canvas or scale".into()
        }
        wgpu::Error::Internal { .. } => "the graphics driver could not compile a shader; try a simpler one".into(),
        wgpu::Error::Validation { description, .. } => format!("the graphics device refused the work: {description}"),
    }
}

/// A buffer that is replaced only when it is outgrown.
pub struct Growing {
    pub buffer: Buffer,
}

impl Growing {
    pub fn new(gpu: &mut Gpu, usage: BufferUsages) -> Growing {
        Growing { buffer: gpu.buffer(256, usage) }
    }

    /// Makes room for this many bytes, and says whether the contents were lost for it.
    pub fn reserve(&mut self, gpu: &mut Gpu, bytes: usize) -> bool {
        let grows = bytes as u64 > self.buffer.size();
        if grows {
            let most = gpu.limits.max_storage_buffer_binding_size.min(gpu.limits.max_buffer_size) & !3;
            self.buffer =
                gpu.buffer((bytes as u64).next_power_of_two().min(most).max(bytes as u64), self.buffer.usage());
        }
        grows
    }

    pub fn write(&mut self, gpu: &mut Gpu, bytes: &[u8]) {
        self.reserve(gpu, bytes.len());
        if !bytes.is_empty() {
            gpu.queue.write_buffer(&self.buffer, 0, bytes);
        }
    }

    /// The part that a dynamic offset moves along.
    pub fn window(&self, bytes: usize) -> wgpu::BindingResource<'_> {
        let size = wgpu::BufferSize::new(bytes as u64);
        wgpu::BindingResource::Buffer(wgpu::BufferBinding { buffer: &self.buffer, offset: 0, size })
    }

    pub fn whole(&self) -> wgpu::BindingResource<'_> {
        self.buffer.as_entire_binding()
    }
}
