//! Draws the last pass of a frame, its picture, and keeps that as the history if later frames build on it.
//!
//! A picture that [`Blending`](super::blending::Blending) lets stay in 8 bits is drawn straight into its texture. Any
//! other is drawn on an overlay, which a blit then composites into the picture and the history. So the history is never
//! blended into or multisampled, and can have 32-bit floats on every device.

use std::sync::Arc;

use super::GpuRenderer;
use super::blit::{BlitPass, BlitShader};
use super::encode::{DrawJob, Output};
use super::records::BlitUniform;
use super::stored::DeviceImages;
use super::target::{FLOAT_FORMAT, PICTURE_FORMAT, RenderTarget, Tiling};
use super::textures::TextureSpec;
use crate::frame::{Background, Layer};
use crate::render::common::{PassContext, RenderError};

impl GpuRenderer {
    /// The last tile's commands are left deferred.
    pub(super) fn draw_picture(&mut self, context: PassContext, images: &DeviceImages) -> Result<(), RenderError> {
        let pass = context.pass;
        let tiling = Tiling::new(context.size.into(), &self.gpu.limits);
        self.target.take_if(|target| target.tiling != tiling);
        let target = self.target.get_or_insert_with(|| RenderTarget::new(&mut self.gpu, tiling));
        if pass.first || !pass.is_read_later {
            target.history = None;
        }

        let mut background = if pass.is_read_later && !pass.clear { None } else { Some(&pass.background) };
        if pass.is_read_later && target.history.is_none() {
            // There is no last picture yet, so the background is drawn alone to stand in for it.
            self.draw_over(context, Some(&pass.background), &[], images)?;
            self.gpu.submit_deferred()?;
            // A paint that reads `previous` must not be applied twice.
            if matches!(pass.background, Background::Paint(_)) {
                background = None;
            }
        }
        let cpu_inputs = self.fetch_cpu_inputs(context, images)?;
        self.latest.draw_calls += self.draw_over(cpu_inputs.add_to(context), background, &pass.layers, images)?;
        Ok(())
    }

    /// Draws layers over a background, or else over the history, and returns the number of draw calls.
    fn draw_over(
        &mut self,
        context: PassContext,
        background: Option<&Background>,
        layers: &[Arc<Layer>],
        images: &DeviceImages,
    ) -> Result<usize, RenderError> {
        let GpuRenderer { gpu, pass_encoder, target, .. } = self;
        let target = target.as_mut().expect("the target has been set up");
        let tiling = target.tiling;
        let job = DrawJob {
            context,
            output: Output::Picture,
            background,
            layers,
            tiling,
            last_picture: Some(target),
            images,
        };
        let drawing = pass_encoder.prepare(gpu, &job)?;
        let starts_from_history = drawing.blending.starts_from_history();

        // Mesa's software driver resolves samples into the first layer of a texture, whichever layer it is given.
        let uses_overlay =
            drawing.format() != PICTURE_FORMAT || (drawing.multisampled.is_some() && tiling.tile_count() > 1);
        let overlay =
            uses_overlay.then(|| gpu.texture("overlay", TextureSpec::plain(tiling.tile_size, drawing.format())));
        let next_history = context.pass.is_read_later.then(|| gpu.texture("history", tiling.spec(FLOAT_FORMAT)));

        for (picture, tile) in target.picture.parts.iter().zip(0..) {
            let mut encoder = pass_encoder.begin_tile(gpu, &drawing, tile)?;
            let history = &target.history.as_ref().unwrap_or(&pass_encoder.placeholder).view;
            let color = overlay.as_ref().map_or(picture, |overlay| &overlay.view);
            if starts_from_history {
                let pass = BlitPass {
                    shader: BlitShader::Restore,
                    uniform: BlitUniform { layer: tile as i32, ..BlitUniform::default() },
                    source: history,
                    overlay: &pass_encoder.placeholder.parts[0],
                    targets: &[(
                        drawing.multisampled.as_ref().map_or(color, |samples| &samples.view),
                        drawing.format(),
                    )],
                    samples: drawing.formats.samples,
                    viewport: None,
                };
                pass_encoder.blitter.record(gpu, &mut encoder, &pass);
            }
            drawing.record(&mut encoder, color);
            if let Some(overlay) = &overlay {
                let mut targets = vec![(picture, PICTURE_FORMAT)];
                let mut shader = BlitShader::Composite;
                if let Some(next_history) = &next_history {
                    targets.push((&next_history.parts[tile as usize], FLOAT_FORMAT));
                    shader = BlitShader::CompositeAndKeep;
                }
                // An overlay that began with its ground has nothing under it.
                // Each tile is one layer of an array texture, and -1 tells the shader to read none.
                let layer = if background.is_none() && !starts_from_history { tile as i32 } else { -1 };
                let uniform = BlitUniform { layer, ..BlitUniform::default() };
                let overlay = &overlay.view;
                let pass = BlitPass {
                    shader,
                    uniform,
                    source: history,
                    overlay,
                    targets: &targets,
                    samples: 1,
                    viewport: None,
                };
                pass_encoder.blitter.record(gpu, &mut encoder, &pass);
            }
            gpu.defer(encoder);
        }
        target.is_premultiplied = matches!(background, Some(Background::Paint(_))) && !uses_overlay;
        target.is_opaque = drawing.blending.is_opaque;
        target.history = next_history;
        Ok(drawing.draw_calls() * tiling.tile_count() as usize)
    }
}
