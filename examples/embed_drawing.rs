//! Drawing a sketch from a program: into an image, and into a texture on the program's own wgpu device.

use std::error::Error;

use rustle_gpu::{Backend, Frame, GpuRenderer, Options, Renderer, Script, Sketch};

const SIDE: u32 = 64;
const SOURCE: &str = "
import shapes { circle }
import coords { resolution }
resolution(64, 64)
out << circle(0, 0, 20, color: #ff8800)";
const ORANGE: [u8; 4] = [0xff, 0x88, 0x00, 0xff];

fn main() -> Result<(), Box<dyn Error>> {
    let script = Script::compile("sun.rustle", SOURCE)?;
    let frame = Sketch::start(&script, &Options::default(), Box::new(()))?.step(1.0 / 60.0)?;

    let image = Renderer::new(Backend::Auto)?.render(&frame, 2.0)?;
    assert_eq!((image.width, image.pixel(SIDE, SIDE)), (2 * SIDE, ORANGE));

    into_our_own_texture(&frame)
}

fn into_our_own_texture(frame: &Frame) -> Result<(), Box<dyn Error>> {
    let instance = wgpu::Instance::new(wgpu::InstanceDescriptor::new_without_display_handle());
    let adapter = pollster::block_on(instance.request_adapter(&Default::default()))?;
    let (device, queue) = pollster::block_on(adapter.request_device(&Default::default()))?;
    let texture = device.create_texture(&wgpu::TextureDescriptor {
        label: None,
        size: wgpu::Extent3d { width: SIDE, height: SIDE, depth_or_array_layers: 1 },
        mip_level_count: 1,
        sample_count: 1,
        dimension: wgpu::TextureDimension::D2,
        format: wgpu::TextureFormat::Rgba8UnormSrgb,
        usage: wgpu::TextureUsages::RENDER_ATTACHMENT | wgpu::TextureUsages::COPY_SRC,
        view_formats: &[],
        texture_binding_view_dimension: None,
    });

    let mut renderer = GpuRenderer::new(&adapter, &device, &queue)?;
    renderer.draw(frame, 1.0)?;
    let whole = [0.0, 0.0, SIDE as f32, SIDE as f32];
    renderer.present(&texture.create_view(&Default::default()), texture.format(), whole)?;

    assert_eq!(middle_pixel(&device, &queue, &texture)?, ORANGE);
    Ok(())
}

fn middle_pixel(
    device: &wgpu::Device,
    queue: &wgpu::Queue,
    texture: &wgpu::Texture,
) -> Result<Vec<u8>, Box<dyn Error>> {
    let usage = wgpu::BufferUsages::COPY_DST | wgpu::BufferUsages::MAP_READ;
    let buffer =
        device.create_buffer(&wgpu::BufferDescriptor { label: None, size: 4, usage, mapped_at_creation: false });
    let mut encoder = device.create_command_encoder(&Default::default());
    encoder.copy_texture_to_buffer(
        wgpu::TexelCopyTextureInfo {
            origin: wgpu::Origin3d { x: SIDE / 2, y: SIDE / 2, z: 0 },
            ..texture.as_image_copy()
        },
        wgpu::TexelCopyBufferInfo { buffer: &buffer, layout: Default::default() },
        Default::default(),
    );
    queue.submit([encoder.finish()]);
    buffer.map_async(wgpu::MapMode::Read, .., drop);
    device.poll(wgpu::PollType::wait_indefinitely())?;
    Ok(buffer.get_mapped_range(..)?.to_vec())
}
