//! Finding an adapter that can draw, and what to ask of it.

use wgpu::{Adapter, DownlevelFlags, Features};

use crate::render::RenderError;

/// The most storage buffers that one stage binds, which is the compute stage, and the most of the others.
const STORAGE_BUFFERS: u32 = 5;
const DRAWING_STORAGE_BUFFERS: u32 = 4;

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

/// Only what an adapter has is asked of it, so a refusal is its driver's trouble.
pub fn unopened(adapter: &Adapter) -> RenderError {
    let name = adapter.get_info().name;
    RenderError::NoAdapter(format!("the graphics adapter \"{name}\" could not be opened; it may be out of memory"))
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

/// Whether a device with these limits, from this adapter, has what drawing needs.
pub fn is_fit(adapter: &Adapter, limits: &wgpu::Limits) -> bool {
    let needed = DownlevelFlags::VERTEX_STORAGE | DownlevelFlags::FRAGMENT_STORAGE | DownlevelFlags::COMPUTE_SHADERS;
    adapter.get_downlevel_capabilities().flags.contains(needed)
        && limits.max_storage_buffers_per_shader_stage >= STORAGE_BUFFERS
        && limits.max_storage_buffers_in_vertex_stage >= DRAWING_STORAGE_BUFFERS
        && limits.max_storage_buffers_in_fragment_stage >= DRAWING_STORAGE_BUFFERS
}
