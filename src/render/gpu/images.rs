//! Runs the passes that make images, on the GPU. Each is submitted before the next is recorded, so they can all use
//! the same few buffers.

use std::sync::Arc;

use glam::UVec2;

use super::GpuRenderer;
use super::encode::{DrawJob, Output};
use super::stored::{DeviceImages, StoredImage, extent};
use super::target::Tiling;
use super::textures::TextureSpec;
use crate::diagnostic::Code;
use crate::frame::{BlurPass, Deadline, DrawPass, ImageRef, ImageStore, ListedPass, Pass, PassList};
use crate::render::common::blur::blur_steps;
use crate::render::common::{PassContext, RenderError, image_error, passes_deadline, time_limit_of_image};

struct GpuStore<'a> {
    renderer: &'a mut GpuRenderer,
    scale: f64,
    deadline: Deadline,
}

impl GpuRenderer {
    /// Runs some passes, and gives the `wanted` images on the device.
    pub(super) fn resolve_images(
        &mut self,
        passes: &PassList,
        wanted: &[&ImageRef],
        scale: f64,
    ) -> Result<DeviceImages, RenderError> {
        passes.run(&mut GpuStore { renderer: self, scale, deadline: passes_deadline(passes, scale) }, wanted)
    }
}

impl ImageStore for GpuStore<'_> {
    type Copy = Arc<StoredImage>;
    type Error = RenderError;

    fn find(&mut self, image: &ImageRef) -> Option<Self::Copy> {
        StoredImage::of(&self.renderer.gpu, image)
            .filter(|stored| stored.texture.spec.size == image.size_at(self.scale))
    }

    fn fetch(&mut self, image: &ImageRef) -> Result<Self::Copy, RenderError> {
        if let Some(stored) = StoredImage::of(&self.renderer.gpu, image) {
            return Ok(stored);
        }
        let pixels = image.fetch_to_cpu().map_err(|message| image_error(image, Code::Runtime, message))?;
        let size = UVec2::from(pixels.pixmap.size);
        self.check_size(image, size)?;
        let stored = StoredImage::upload(&mut self.renderer.gpu, &pixels.pixmap)?;
        self.renderer.latest.uploaded_pixels += size.as_u64vec2().element_product();
        image.set_device_copy(stored.clone());
        Ok(stored)
    }

    fn run(
        &mut self,
        ListedPass { target, pass, .. }: &ListedPass,
        inputs: &DeviceImages,
    ) -> Result<Self::Copy, RenderError> {
        self.check_size(target, target.size_at(self.scale))?;
        let time_limit = time_limit_of_image(target, self.deadline);
        if let Some(limit) = time_limit.as_ref().filter(|_| self.deadline.has_passed()) {
            return Err(limit.error.clone());
        }
        self.renderer.gpu.submit_deferred()?;
        self.renderer.gpu.time_limit = time_limit.map(Arc::new);
        match &**pass {
            Pass::Draw(pass) => self.draw(pass, Output::Layer, target, inputs),
            Pass::Paint(pass) => self.draw(pass, Output::Numbers, target, inputs),
            Pass::Blur(blur) => self.blur(blur, &inputs[&blur.source.id]),
        }
    }

    fn keep(&mut self, image: &ImageRef, copy: Self::Copy) {
        image.set_device_copy(copy);
    }
}

impl GpuStore<'_> {
    fn check_size(&self, image: &ImageRef, size: UVec2) -> Result<(), RenderError> {
        let limit = self.renderer.gpu.limits.max_texture_dimension_2d;
        if size.max_element() <= limit {
            return Ok(());
        }
        let scaled = if size == image.size { "" } else { "at this scale, " };
        let UVec2 { x, y } = size;
        let message =
            format!("{scaled}an image of {x} x {y} passes this graphics device's limit of {limit} pixels a side");
        Err(image_error(image, Code::LimitExceeded, message))
    }

    fn draw(
        &mut self,
        pass: &DrawPass,
        output: Output,
        target: &ImageRef,
        images: &DeviceImages,
    ) -> Result<Arc<StoredImage>, RenderError> {
        let context =
            PassContext { deadline: self.deadline, ..PassContext::new(pass, pass.scale_for(target, self.scale))? };
        let tiling = Tiling::new(context.size.into(), &self.renderer.gpu.limits);
        let cpu_inputs = self.renderer.fetch_cpu_inputs(context, images)?;
        let GpuRenderer { gpu, pass_encoder, target: canvas, latest, .. } = &mut *self.renderer;
        let job = DrawJob {
            context: cpu_inputs.add_to(context),
            output,
            background: Some(&pass.background),
            layers: &pass.layers,
            tiling,
            last_picture: canvas.as_ref().filter(|canvas| canvas.tiling == tiling && !pass.first),
            images,
        };
        let drawing = pass_encoder.prepare(gpu, &job)?;
        let size = target.size_at(self.scale);
        let texture = gpu.texture("image", TextureSpec::plain(size, drawing.format()));
        // A paint needs no other attachment, so it has no need of tiles.
        if output == Output::Numbers || tiling.tile_count() == 1 {
            let mut encoder = pass_encoder.begin_tile(gpu, &drawing, 0)?;
            drawing.record(&mut encoder, &texture.view);
            latest.draw_calls += drawing.draw_calls();
            return StoredImage::submit(gpu, encoder, texture);
        }

        let scratch = gpu.texture("tile", TextureSpec::plain(tiling.tile_size, drawing.format()));
        for tile in 0..tiling.tile_count() {
            let mut encoder = pass_encoder.begin_tile(gpu, &drawing, tile)?;
            drawing.record(&mut encoder, &scratch.view);
            latest.draw_calls += drawing.draw_calls();
            let corner = tiling.corner(tile);
            let origin = wgpu::Origin3d { x: corner.x, y: corner.y, z: 0 };
            let destination = wgpu::TexelCopyTextureInfo { origin, ..texture.texture.as_image_copy() };
            let inside = extent(tiling.tile_size.min(size.saturating_sub(corner)));
            encoder.copy_texture_to_texture(scratch.texture.as_image_copy(), destination, inside);
            gpu.defer(encoder);
        }
        StoredImage::submit(gpu, gpu.create_encoder("finish layer"), texture)
    }

    fn blur(&mut self, blur: &BlurPass, source: &StoredImage) -> Result<Arc<StoredImage>, RenderError> {
        let GpuRenderer { gpu, pass_encoder, latest, .. } = &mut *self.renderer;
        let steps = blur_steps(blur, source.texture.spec.size);
        let mut encoder = gpu.create_encoder("blur");
        let texture = pass_encoder.filters(gpu).blur(gpu, &mut encoder, &source.texture, &steps);
        latest.draw_calls += steps.len();
        StoredImage::submit(gpu, encoder, texture)
    }
}
