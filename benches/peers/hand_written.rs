//! The smallest wgpu program that draws a hand-written paint and reads it back.

use crate::BenchResult;

const SIZE: wgpu::Extent3d = wgpu::Extent3d { width: 800, height: 600, depth_or_array_layers: 1 };
const ROW_BYTES: u32 = (SIZE.width * 4).next_multiple_of(wgpu::COPY_BYTES_PER_ROW_ALIGNMENT);

pub struct HandWrittenPaint {
    device: wgpu::Device,
    queue: wgpu::Queue,
    pipeline: wgpu::RenderPipeline,
    inputs: wgpu::Buffer,
    bindings: wgpu::BindGroup,
    picture: wgpu::TextureView,
    staging: wgpu::Buffer,
}

impl HandWrittenPaint {
    pub fn new(device: &wgpu::Device, queue: &wgpu::Queue, paint: &str) -> HandWrittenPaint {
        let label = Some("hand-written paint");
        let format = wgpu::TextureFormat::Rgba8Unorm;
        let source = wgpu::ShaderSource::Wgsl([include_str!("../paints/frame.wgsl"), paint].concat().into());
        let module = &device.create_shader_module(wgpu::ShaderModuleDescriptor { label, source });
        let entry_point = None;
        let options = wgpu::PipelineCompilationOptions::default;
        let targets = &[Some(format.into())];
        let pipeline = device.create_render_pipeline(&wgpu::RenderPipelineDescriptor {
            label,
            layout: None,
            vertex: wgpu::VertexState { module, entry_point, compilation_options: options(), buffers: &[] },
            fragment: Some(wgpu::FragmentState { module, entry_point, compilation_options: options(), targets }),
            primitive: Default::default(),
            depth_stencil: None,
            multisample: Default::default(),
            multiview_mask: None,
            cache: None,
        });
        let buffer = |size: u32, usage| {
            let size = size.into();
            let usage = usage | wgpu::BufferUsages::COPY_DST;
            device.create_buffer(&wgpu::BufferDescriptor { label, size, usage, mapped_at_creation: false })
        };
        let inputs = buffer(32, wgpu::BufferUsages::UNIFORM);
        let bindings = device.create_bind_group(&wgpu::BindGroupDescriptor {
            label,
            layout: &pipeline.get_bind_group_layout(0),
            entries: &[wgpu::BindGroupEntry { binding: 0, resource: inputs.as_entire_binding() }],
        });
        let picture = device.create_texture(&wgpu::TextureDescriptor {
            label,
            size: SIZE,
            mip_level_count: 1,
            sample_count: 1,
            dimension: wgpu::TextureDimension::D2,
            format,
            usage: wgpu::TextureUsages::RENDER_ATTACHMENT | wgpu::TextureUsages::COPY_SRC,
            view_formats: &[],
            texture_binding_view_dimension: None,
        });
        let picture = picture.create_view(&Default::default());
        let staging = buffer(ROW_BYTES * SIZE.height, wgpu::BufferUsages::MAP_READ);
        HandWrittenPaint { device: device.clone(), queue: queue.clone(), pipeline, inputs, bindings, picture, staging }
    }

    /// Fills in the `Inputs` of `frame.wgsl`, at 60 frames a second.
    pub fn draw(&self, frame: u32, bound: u32) -> BenchResult<Vec<u8>> {
        let time = frame as f32 / 60.0;
        let (sine, cosine) = (time * 10.0).to_radians().sin_cos();
        let words = [cosine.to_bits(), sine.to_bits(), time.to_bits(), frame, bound];
        self.queue.write_buffer(&self.inputs, 0, bytemuck::cast_slice(&words));
        let mut encoder = self.device.create_command_encoder(&Default::default());
        let view = &self.picture;
        let ops = wgpu::Operations::default();
        let target = wgpu::RenderPassColorAttachment { view, depth_slice: None, resolve_target: None, ops };
        let color_attachments = &[Some(target)];
        let mut pass =
            encoder.begin_render_pass(&wgpu::RenderPassDescriptor { color_attachments, ..Default::default() });
        pass.set_pipeline(&self.pipeline);
        pass.set_bind_group(0, &self.bindings, &[]);
        pass.draw(0..3, 0..1);
        drop(pass);
        let layout = wgpu::TexelCopyBufferLayout { bytes_per_row: Some(ROW_BYTES), ..Default::default() };
        let staging = wgpu::TexelCopyBufferInfo { buffer: &self.staging, layout };
        encoder.copy_texture_to_buffer(view.texture().as_image_copy(), staging, SIZE);
        encoder.map_buffer_on_submit(&self.staging, wgpu::MapMode::Read, .., drop);
        self.queue.submit([encoder.finish()]);
        self.device.poll(wgpu::PollType::wait_indefinitely())?;
        let rows = self.staging.get_mapped_range(..)?;
        let pixels =
            Vec::from_iter(rows.chunks(ROW_BYTES as usize).map(|row| &row[..SIZE.width as usize * 4])).concat();
        drop(rows);
        self.staging.unmap();
        Ok(pixels)
    }
}
