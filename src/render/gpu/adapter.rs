//! Finds an adapter that can draw, and says what device to request from it.

use wgpu::{Adapter, DownlevelFlags, Features};

use crate::render::common::RenderError;

/// How many storage buffers the compute stage binds, which is more than any other stage.
const COMPUTE_STORAGE_BUFFERS: u32 = 5;
/// How many the vertex stage binds. The fragment stage binds no more.
const DRAWING_STORAGE_BUFFERS: u32 = 4;

const DRIVER_ADVICE: &str = if cfg!(target_family = "wasm") {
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
    adapter.map_err(|_| RenderError::NoAdapter(format!("no graphics adapter was found: {DRIVER_ADVICE}")))
}

pub fn unsupported_error(adapter: &Adapter) -> RenderError {
    let name = adapter.get_info().name;
    RenderError::NoAdapter(format!("the graphics adapter \"{name}\" lacks what drawing needs: {DRIVER_ADVICE}"))
}

/// The request asks only for what the adapter has, so a refusal means that its driver is in trouble.
pub fn open_failed_error(adapter: &Adapter) -> RenderError {
    let name = adapter.get_info().name;
    RenderError::NoAdapter(format!("the graphics adapter \"{name}\" could not be opened; it may be out of memory"))
}

/// Asks for the optional features that improve the picture, and for the default limits with the largest textures.
pub fn device_descriptor(adapter: &Adapter) -> wgpu::DeviceDescriptor<'static> {
    let wanted = Features::FLOAT32_BLENDABLE
        | Features::TEXTURE_FORMAT_16BIT_NORM
        | Features::TEXTURE_ADAPTER_SPECIFIC_FORMAT_FEATURES;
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
pub fn can_draw(adapter: &Adapter, limits: &wgpu::Limits) -> bool {
    let needed = DownlevelFlags::VERTEX_STORAGE | DownlevelFlags::FRAGMENT_STORAGE | DownlevelFlags::COMPUTE_SHADERS;
    adapter.get_downlevel_capabilities().flags.contains(needed)
        && limits.max_storage_buffers_per_shader_stage >= COMPUTE_STORAGE_BUFFERS
        && limits.max_storage_buffers_in_vertex_stage >= DRAWING_STORAGE_BUFFERS
        && limits.max_storage_buffers_in_fragment_stage >= DRAWING_STORAGE_BUFFERS
}
