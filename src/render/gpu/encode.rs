//! Encodes the commands of a frame: it uploads the layers, plans the draw calls, and records them for each tile.
//!
//! A frame that [`Blending`] lets stay in 8 bits is drawn straight into the picture. Any other is drawn on an overlay,
//! which a blit then composites into the picture and the history. So the history is never blended into or
//! multisampled, and can have 32-bit floats on every device.

use std::sync::Arc;

use glam::UVec2;
use wgpu::{BufferUsages, Color, LoadOp};

use super::blending::{Blending, Ground};
use super::blit::{BlitPass, BlitShader, Blitter};
use super::buffer::GrowableBuffer;
use super::device::Gpu;
use super::pack::PackSettings;
use super::passes::{BoundPlan, SharedBuffers, TileAttachments};
use super::pipelines::{AttachmentFormats, PipelineCache};
use super::plan::{DrawPlan, PlanSettings};
use super::records::{BlitUniform, ViewUniform, uniform_bytes};
use super::target::{DEPTH_FORMAT, HISTORY_FORMAT, PICTURE_FORMAT, RenderTarget, TiledTexture, Tiling};
use super::upload::{UploadedLayer, Uploader};
use crate::frame::{Background, Layer};
use crate::render::common::coats::is_opaque;
use crate::render::common::{FrameContext, RenderError};
use crate::shader::draw::Features;

/// The farthest that a sample lies from its pixel's centre, in the standard multisampling patterns.
const MAX_SAMPLE_OFFSET: f32 = 0.625;

/// The part of a frame to draw.
pub struct FrameContents<'a> {
    /// What to start from. With `None`, the layers go over the history.
    pub background: Option<&'a Background>,
    pub layers: &'a [Arc<Layer>],
}

pub struct FrameEncoder {
    pub pipelines: PipelineCache,
    pub uploader: Uploader,
    pub blitter: Blitter,
    /// One pixel, to bind where there is no history or no overlay.
    pub placeholder: TiledTexture,
    shared_buffers: SharedBuffers,
    view_uniform: GrowableBuffer,
}

impl FrameEncoder {
    pub fn new(gpu: &mut Gpu) -> FrameEncoder {
        FrameEncoder {
            pipelines: PipelineCache::new(gpu),
            uploader: Uploader::default(),
            blitter: Blitter::new(gpu),
            placeholder: TiledTexture::new(gpu, "placeholder", UVec2::ONE, 1, PICTURE_FORMAT),
            shared_buffers: SharedBuffers::new(gpu),
            view_uniform: GrowableBuffer::new(gpu, "view", BufferUsages::UNIFORM),
        }
    }

    /// Draws into the target, and returns the number of draw calls. Earlier commands must have been submitted, since
    /// this overwrites the buffers that they read. The last tile's commands are left deferred.
    pub fn encode(
        &mut self,
        gpu: &mut Gpu,
        target: &mut RenderTarget,
        context: FrameContext,
        contents: &FrameContents,
    ) -> Result<usize, RenderError> {
        let frame = context.frame;
        let tiling = target.tiling;
        let (ground, clear_color, backdrop) = match contents.background {
            Some(Background::Color(color)) => (Ground::Color, premultiplied(*color), None),
            Some(Background::Paint(layer)) => (Ground::Paint, Color::TRANSPARENT, Some(layer)),
            None => (Ground::History, Color::TRANSPARENT, None),
        };
        let blending = Blending {
            coats: self.uploader.count_coats(contents.layers, context)?,
            ground,
            is_opaque: contents.background.map_or(target.is_opaque, is_opaque),
            keeps_history: frame.keeps_history,
        };
        let pixels_per_unit = tiling.picture_size.as_dvec2() / frame.canvas.size() * frame.canvas.unit;

        // Pack and upload the layers.
        let pack_settings = PackSettings {
            transform_kernel_id: frame.transform_kernel.id,
            picture_size: context.size,
            pixels_per_unit,
            stroke_scale: context.scale,
            sums_alpha: blending.separates_light(),
        };
        let layers: Vec<&Arc<Layer>> = backdrop.into_iter().chain(contents.layers).collect();
        let layers = self.uploader.upload(gpu, &layers, context, pack_settings)?;
        context.check_deadline()?;

        // Plan the draw calls.
        let formats = cheapest_attachments(gpu, layers, blending, tiling);
        let plan_settings = PlanSettings {
            context,
            attachments: formats,
            history_features: history_features(target),
            has_square_pixels: pixels_per_unit.x == pixels_per_unit.y,
            blending,
        };
        let plan = DrawPlan::new(gpu, &mut self.pipelines, layers, &plan_settings)?;
        let bound_plan = BoundPlan::new(gpu, &plan, &self.pipelines.layouts, &mut self.shared_buffers, layers);

        // Find the textures. A backdrop replaces every pixel, so the clear can be skipped, but only a software
        // rasteriser gains by that: a real GPU clears for free, and may pay for a load.
        let skips_clear = gpu.is_software && plan.begins_with_backdrop;
        let first_load =
            if skips_clear || blending.starts_from_history() { LoadOp::Load } else { LoadOp::Clear(clear_color) };
        let is_multisampled = formats.samples > 1;
        // Mesa's software driver resolves samples into the first layer of a texture, whichever layer it is given.
        let uses_overlay = formats.color != PICTURE_FORMAT || (is_multisampled && tiling.tile_count() > 1);
        let overlay = uses_overlay.then(|| target.scratch_texture(gpu, "overlay", formats.color, 1));
        let multisampled =
            is_multisampled.then(|| target.scratch_texture(gpu, "multisampled colour", formats.color, formats.samples));
        let depth = formats.has_depth.then(|| target.scratch_texture(gpu, "depth", DEPTH_FORMAT, formats.samples));
        let next_history = frame.keeps_history.then(|| target.take_next_history(gpu));
        let history = &target.history.as_ref().unwrap_or(&self.placeholder).array_view;
        let view_resources = [self.view_uniform.binding(), wgpu::BindingResource::TextureView(history)];
        let view_group = gpu.create_bind_group("view", &self.pipelines.layouts.view_group, &view_resources);

        // Record the plan for each tile.
        for (picture, tile) in target.picture.tile_views.iter().zip(0..) {
            let view = ViewUniform {
                picture_size: tiling.picture_size.as_vec2(),
                pixels_per_unit: pixels_per_unit.as_vec2(),
                tile_corner: tiling.corner(tile).as_vec2(),
                tile_size: tiling.tile_size.as_vec2(),
                stroke_scale: context.scale as f32,
                sample_reach: if is_multisampled { MAX_SAMPLE_OFFSET } else { 0.0 },
                tiles_across: tiling.counts.x,
            };
            // All tiles use one uniform, so the tile before must be submitted before it is overwritten.
            gpu.submit_deferred()?;
            self.view_uniform.write(gpu, &uniform_bytes(&view));
            let mut encoder = gpu.create_encoder("draw tile");
            let attachments = TileAttachments {
                color: overlay.as_ref().unwrap_or(picture),
                multisampled: multisampled.as_ref(),
                depth: depth.as_ref(),
                first_load,
            };
            if blending.starts_from_history() {
                let pass = BlitPass {
                    shader: BlitShader::Restore,
                    uniform: BlitUniform { layer: tile as i32, ..BlitUniform::default() },
                    source: history,
                    overlay: &self.placeholder.tile_views[0],
                    targets: &[(attachments.multisampled.unwrap_or(attachments.color), formats.color)],
                    samples: formats.samples,
                    viewport: None,
                };
                self.blitter.record(gpu, &mut encoder, &pass);
            }
            bound_plan.record(&mut encoder, &view_group, &attachments);
            if let Some(overlay) = &overlay {
                let mut targets = vec![(picture, PICTURE_FORMAT)];
                let mut shader = BlitShader::Composite;
                if let Some(next_history) = &next_history {
                    targets.push((&next_history.tile_views[tile as usize], HISTORY_FORMAT));
                    shader = BlitShader::CompositeAndKeep;
                }
                // An overlay that began with its ground has nothing under it.
                // Each tile is one layer of an array texture, and -1 tells the shader to read none.
                let history_tile =
                    if ground == Ground::History && !blending.starts_from_history() { tile as i32 } else { -1 };
                let uniform = BlitUniform { layer: history_tile, ..BlitUniform::default() };
                let pass = BlitPass {
                    shader,
                    uniform,
                    source: history,
                    overlay,
                    targets: &targets,
                    samples: 1,
                    viewport: None,
                };
                self.blitter.record(gpu, &mut encoder, &pass);
            }
            gpu.defer(encoder);
        }
        target.is_premultiplied = backdrop.is_some() && !uses_overlay;
        target.is_opaque = blending.is_opaque;
        target.spare_history = std::mem::replace(&mut target.history, next_history);
        Ok(plan.draw_calls() * tiling.tile_count() as usize)
    }
}

/// The cheapest attachments that these layers can be drawn on. They do not depend on earlier frames, so a frame looks
/// the same whatever came before it.
fn cheapest_attachments(gpu: &Gpu, layers: &[UploadedLayer], blending: Blending, tiling: Tiling) -> AttachmentFormats {
    let batches = layers.iter().flat_map(UploadedLayer::chunks).flat_map(|chunk| &chunk.batches);
    let features: Features = batches.map(|batch| batch.features).collect();
    // Only filled meshes need multisampling. The fragment shader computes the coverage of everything else.
    let samples = if features.contains(Features::FILLS) { gpu.msaa_samples } else { 1 };
    let color = blending.format(gpu, tiling, samples);
    AttachmentFormats { color, samples, has_depth: features.contains(Features::BLENDS_ONCE) }
}

fn history_features(target: &RenderTarget) -> Features {
    let mut features = Features::empty();
    features.set(Features::HISTORY, target.history.is_some());
    features.set(Features::TILES, target.history.is_some() && target.tiling.tile_count() > 1);
    features
}

fn premultiplied(color: [f32; 4]) -> Color {
    let [r, g, b, a] = color.map(f64::from);
    Color { r: r * a, g: g * a, b: b * a, a }
}
