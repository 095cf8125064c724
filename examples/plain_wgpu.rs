//! Draws an exported paint with plain wgpu and nothing of rustle's:
//!
//! ```sh
//! rustle export sketch.rustle --paint sky -o sky.wgsl --reflect sky.json
//! cargo run --example plain_wgpu -- sky.wgsl sky.json sky.png
//! ```

use std::error::Error;

use serde_json::Value;
use wgpu::util::DeviceExt;

const FORMAT: wgpu::TextureFormat = wgpu::TextureFormat::Rgba8Unorm;

#[cfg_attr(test, allow(dead_code, reason = "the tests include this file for `draw`"))]
fn main() -> Result<(), Box<dyn Error>> {
    let [shader, reflection, picture] = &std::env::args().skip(1).collect::<Vec<_>>()[..] else {
        return Err("usage: plain_wgpu SHADER.wgsl REFLECTION.json OUT.png".into());
    };
    let ([width, height], pixels) = draw(&std::fs::read_to_string(shader)?, &std::fs::read_to_string(reflection)?)?;
    let mut encoder = png::Encoder::new(std::fs::File::create(picture)?, width, height);
    encoder.set_color(png::ColorType::Rgba);
    Ok(encoder.write_header()?.write_image_data(&pixels)?)
}

fn list(value: &Value) -> &[Value] {
    value.as_array().map_or(&[], Vec::as_slice)
}

fn whole(value: &Value) -> usize {
    value.as_f64().unwrap_or_default() as usize
}

/// The bytes of a default value. A matrix is a list of columns, which begin 16 bytes apart.
fn bytes(value: &Value, is_integer: bool) -> Vec<u8> {
    match value {
        Value::Array(columns) if columns.iter().any(Value::is_array) => {
            columns.iter().flat_map(|column| bytes(column, false).into_iter().chain([0; 4]).take(16)).collect()
        }
        Value::Array(numbers) => numbers.iter().flat_map(|number| bytes(number, is_integer)).collect(),
        number if is_integer => (whole(number) as u32).to_le_bytes().into(),
        number => (number.as_f64().unwrap_or(f64::NAN) as f32).to_le_bytes().into(),
    }
}

/// A buffer for one binding, filled with the defaults. An engine would write its own values at the same offsets.
fn buffer(device: &wgpu::Device, binding: &Value, uniforms: &[Value]) -> Result<wgpu::Buffer, Box<dyn Error>> {
    let (mut contents, usage) = match binding["kind"].as_str() {
        Some("uniform") => (vec![0; whole(&binding["size"])], wgpu::BufferUsages::UNIFORM),
        Some("read-only-storage") => (bytes(&binding["default"], false), wgpu::BufferUsages::STORAGE),
        _ => return Err("this example has no last frame for a paint that reads `previous`".into()),
    };
    for uniform in uniforms.iter().filter(|uniform| uniform["binding"] == binding["binding"]) {
        let value = bytes(&uniform["default"], uniform["type"].as_str().is_some_and(|ty| ty.contains("u32")));
        contents[whole(&uniform["offset"])..][..value.len()].copy_from_slice(&value);
    }
    // wgpu binds no empty buffer.
    contents.resize(contents.len().max(4), 0);
    Ok(device.create_buffer_init(&wgpu::util::BufferInitDescriptor { label: None, contents: &contents, usage }))
}

/// Reads the file that a texture was loaded from. An engine would also take other formats, and make mipmaps.
fn read_png(texture: &Value) -> Result<Vec<u8>, Box<dyn Error>> {
    let path = texture["file"].as_str().filter(|_| texture["mipmaps"].is_null());
    let file = std::fs::File::open(path.ok_or("this example binds only PNG files, with no mipmaps")?)?;
    let mut decoder = png::Decoder::new(std::io::BufReader::new(file));
    decoder.set_transformations(png::Transformations::ALPHA | png::Transformations::STRIP_16);
    let mut reader = decoder.read_info()?;
    let mut pixels = vec![0; reader.output_buffer_size().ok_or("the picture is too large")?];
    if reader.next_frame(&mut pixels)?.color_type == png::ColorType::GrayscaleAlpha {
        pixels = pixels.chunks(2).flat_map(|pixel| [pixel[0], pixel[0], pixel[0], pixel[1]]).collect();
    }
    Ok(pixels)
}

/// A texture for one of the reflection's `textures`. `pixels` has the RGBA rows of each level in turn, from the top.
fn texture(device: &wgpu::Device, queue: &wgpu::Queue, texture: &Value, pixels: &[u8]) -> wgpu::TextureView {
    let [width, height] = [0, 1].map(|axis| whole(&texture["size"][axis]) as u32);
    let descriptor = wgpu::TextureDescriptor {
        label: None,
        size: wgpu::Extent3d { width, height, depth_or_array_layers: 1 },
        mip_level_count: whole(&texture["levels"]) as u32,
        sample_count: 1,
        dimension: wgpu::TextureDimension::D2,
        format: FORMAT,
        usage: wgpu::TextureUsages::TEXTURE_BINDING,
        view_formats: &[],
        texture_binding_view_dimension: None,
    };
    device.create_texture_with_data(queue, &descriptor, Default::default(), pixels).create_view(&Default::default())
}

/// The picture's width and height, and its RGBA pixels.
pub fn draw(wgsl: &str, reflection: &str) -> Result<([u32; 2], Vec<u8>), Box<dyn Error>> {
    draw_with_images(wgsl, reflection, read_png)
}

/// As [`draw`], with the pixels that `pixels_of` gives for each texture.
pub fn draw_with_images(
    wgsl: &str,
    reflection: &str,
    pixels_of: impl Fn(&Value) -> Result<Vec<u8>, Box<dyn Error>>,
) -> Result<([u32; 2], Vec<u8>), Box<dyn Error>> {
    let reflection: Value = serde_json::from_str(reflection)?;
    let (bindings, uniforms) = (list(&reflection["bindings"]), list(&reflection["uniforms"]));
    let resolution = uniforms.iter().find(|it| it["binding"] == 0).ok_or("this is not the reflection of a paint")?;
    let [width, height] = [0, 1].map(|axis| whole(&resolution["default"][axis]) as u32);

    let instance = wgpu::Instance::new(wgpu::InstanceDescriptor::new_without_display_handle());
    let adapter = pollster::block_on(instance.request_adapter(&Default::default()))?;
    let (device, queue) = pollster::block_on(adapter.request_device(&Default::default()))?;

    let source = wgpu::ShaderSource::Wgsl(wgsl.into());
    let module = &device.create_shader_module(wgpu::ShaderModuleDescriptor { label: None, source });
    let pipeline = device.create_render_pipeline(&wgpu::RenderPipelineDescriptor {
        label: None,
        layout: None,
        vertex: wgpu::VertexState {
            module,
            entry_point: Some("vs_main"),
            compilation_options: Default::default(),
            buffers: &[],
        },
        fragment: Some(wgpu::FragmentState {
            module,
            entry_point: Some("fs_main"),
            compilation_options: Default::default(),
            targets: &[Some(FORMAT.into())],
        }),
        primitive: Default::default(),
        depth_stencil: None,
        multisample: Default::default(),
        multiview_mask: None,
        cache: None,
    });
    let (mut buffers, mut views) = (Vec::new(), Vec::new());
    for binding in bindings {
        let number = whole(&binding["binding"]) as u32;
        match list(&reflection["textures"]).iter().find(|texture| texture["binding"] == number) {
            Some(image) => views.push((number, texture(&device, &queue, image, &pixels_of(image)?))),
            None => buffers.push((number, buffer(&device, binding, uniforms)?)),
        }
    }
    let buffers = buffers.iter().map(|(binding, buffer)| (*binding, buffer.as_entire_binding()));
    let views = views.iter().map(|(binding, view)| (*binding, wgpu::BindingResource::TextureView(view)));
    let entries = buffers.chain(views).map(|(binding, resource)| wgpu::BindGroupEntry { binding, resource });
    let bind_group = device.create_bind_group(&wgpu::BindGroupDescriptor {
        label: None,
        layout: &pipeline.get_bind_group_layout(0),
        entries: &entries.collect::<Vec<_>>(),
    });

    let size = wgpu::Extent3d { width, height, depth_or_array_layers: 1 };
    let target = device.create_texture(&wgpu::TextureDescriptor {
        label: None,
        size,
        mip_level_count: 1,
        sample_count: 1,
        dimension: wgpu::TextureDimension::D2,
        format: FORMAT,
        usage: wgpu::TextureUsages::RENDER_ATTACHMENT | wgpu::TextureUsages::COPY_SRC,
        view_formats: &[],
        texture_binding_view_dimension: None,
    });
    let mut encoder = device.create_command_encoder(&Default::default());
    let view = &target.create_view(&Default::default());
    let attachment =
        wgpu::RenderPassColorAttachment { view, depth_slice: None, resolve_target: None, ops: Default::default() };
    let mut pass = encoder.begin_render_pass(&wgpu::RenderPassDescriptor {
        color_attachments: &[Some(attachment)],
        ..Default::default()
    });
    pass.set_pipeline(&pipeline);
    pass.set_bind_group(0, &bind_group, &[]);
    pass.draw(0..3, 0..1);
    drop(pass);

    let row_bytes = (width * 4).next_multiple_of(wgpu::COPY_BYTES_PER_ROW_ALIGNMENT);
    let readback = device.create_buffer(&wgpu::BufferDescriptor {
        label: None,
        size: u64::from(row_bytes) * u64::from(height),
        usage: wgpu::BufferUsages::MAP_READ | wgpu::BufferUsages::COPY_DST,
        mapped_at_creation: false,
    });
    let layout = wgpu::TexelCopyBufferLayout { bytes_per_row: Some(row_bytes), ..Default::default() };
    encoder.copy_texture_to_buffer(
        target.as_image_copy(),
        wgpu::TexelCopyBufferInfo { buffer: &readback, layout },
        size,
    );
    queue.submit([encoder.finish()]);
    readback.map_async(wgpu::MapMode::Read, .., drop);
    device.poll(wgpu::PollType::wait_indefinitely())?;
    let rows = readback.get_mapped_range(..)?;
    Ok(([width, height], rows.chunks(row_bytes as usize).flat_map(|row| &row[..width as usize * 4]).copied().collect()))
}
