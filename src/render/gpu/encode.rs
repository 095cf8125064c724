//! Encodes the commands of a pass that draws: it uploads the layers, plans the draw calls, and records them for a tile.
//!
//! [`picture`](super::picture) and [`images`](super::images) say where the tiles go.

use std::sync::Arc;

use glam::UVec2;
use wgpu::{BufferUsages, Color, CommandEncoder, LoadOp, TextureFormat, TextureView};

use super::blending::{Blending, Ground};
use super::blit::Blitter;
use super::buffer::GrowableBuffer;
use super::device::Gpu;
use super::filters::Filters;
use super::pack::PackSettings;
use super::passes::{BoundPlan, SharedBuffers, TileAttachments};
use super::pipelines::{AttachmentFormats, PipelineCache};
use super::plan::{DrawPlan, PlanSettings};
use super::records::{ViewUniform, uniform_bytes};
use super::stored::DeviceImages;
use super::target::{DEPTH_FORMAT, FLOAT_FORMAT, PICTURE_FORMAT, RenderTarget, Tiling};
use super::textures::{Texture, TextureKind, TextureSpec};
use super::upload::{UploadedLayer, Uploader};
use crate::frame::{Background, Layer};
use crate::render::common::coats::is_opaque;
use crate::render::common::{PassContext, RenderError};
use crate::shader::draw::Features;

/// The farthest that a sample lies from its pixel's centre, in the standard multisampling patterns.
const MAX_SAMPLE_OFFSET: f32 = 0.625;

/// What a pass makes.
#[derive(Clone, Copy, PartialEq)]
pub enum Output {
    Picture,
    /// An image of shapes.
    Layer,
    /// An image of what the background's paint gives, with no clamping or blending.
    Numbers,
}

pub struct DrawJob<'a> {
    pub context: PassContext<'a>,
    pub output: Output,
    /// What to start from. With `None`, the layers go over the last picture.
    pub background: Option<&'a Background>,
    pub layers: &'a [Arc<Layer>],
    pub tiling: Tiling,
    /// Its history is what `previous` reads.
    pub last_picture: Option<&'a RenderTarget>,
    pub images: &'a DeviceImages,
}

/// A job that is ready to be recorded for each of its tiles.
pub struct Drawing {
    pub blending: Blending,
    pub formats: AttachmentFormats,
    pub multisampled: Option<Texture>,
    depth: Option<Texture>,
    plan: BoundPlan,
    first_load: LoadOp<Color>,
    tiling: Tiling,
    view: ViewUniform,
    view_group: wgpu::BindGroup,
}

impl Drawing {
    /// The format of the texture that it must be recorded into.
    pub fn format(&self) -> TextureFormat {
        self.formats.color
    }

    pub fn draw_calls(&self) -> usize {
        self.plan.draw_calls()
    }

    pub fn record(&self, encoder: &mut CommandEncoder, color: &TextureView) {
        let attachments = TileAttachments {
            color,
            multisampled: self.multisampled.as_ref().map(|texture| &texture.view),
            depth: self.depth.as_ref().map(|texture| &texture.view),
            first_load: self.first_load,
        };
        self.plan.record(encoder, &self.view_group, &attachments);
    }
}

pub struct PassEncoder {
    pub pipelines: PipelineCache,
    pub uploader: Uploader,
    pub blitter: Blitter,
    /// Their shader is compiled when a frame first needs it.
    filters: Option<Filters>,
    /// One pixel, to bind where there is no history or no overlay.
    pub placeholder: Texture,
    shared_buffers: SharedBuffers,
    view_uniform: GrowableBuffer,
}

impl PassEncoder {
    pub fn new(gpu: &mut Gpu) -> PassEncoder {
        let one_pixel = TextureSpec { size: UVec2::ONE, format: PICTURE_FORMAT, kind: TextureKind::Tiles(1) };
        PassEncoder {
            pipelines: PipelineCache::new(gpu),
            uploader: Uploader::default(),
            blitter: Blitter::new(gpu),
            filters: None,
            placeholder: gpu.texture("placeholder", one_pixel),
            shared_buffers: SharedBuffers::new(gpu),
            view_uniform: GrowableBuffer::new(gpu, "view", BufferUsages::UNIFORM),
        }
    }

    pub fn filters(&mut self, gpu: &mut Gpu) -> &mut Filters {
        self.filters.get_or_insert_with(|| Filters::new(gpu))
    }

    pub fn pipelines_created(&self) -> usize {
        let filters = self.filters.as_ref().map_or(0, Filters::pipelines_created);
        self.pipelines.pipelines_created + self.blitter.pipelines_created() + filters
    }

    /// Earlier commands must have been submitted, since this overwrites the buffers that they read.
    pub fn prepare(&mut self, gpu: &mut Gpu, job: &DrawJob) -> Result<Drawing, RenderError> {
        let DrawJob { context, output, tiling, .. } = *job;
        let pass = context.pass;
        let (ground, clear_color, backdrop) = match job.background {
            Some(Background::Color(color)) => (Ground::Color, premultiplied(*color), None),
            Some(Background::Paint(layer)) => (Ground::Paint, Color::TRANSPARENT, Some(layer)),
            None => (Ground::History, Color::TRANSPARENT, None),
        };
        let coats = self.uploader.count_coats(output, job.layers, context)?;
        let has_opaque_ground =
            || job.background.map_or(job.last_picture.is_some_and(|last| last.is_opaque), is_opaque);
        let is_opaque = output != Output::Numbers && !coats.erases && has_opaque_ground();
        let blending = Blending { coats, ground, is_opaque, is_read_later: pass.is_read_later };
        let pixels_per_unit = tiling.picture_size.as_dvec2() / pass.canvas.size() * pass.canvas.unit;

        // Pack and upload the layers, and make the mipmaps that they read.
        let pack_settings = PackSettings {
            transform_kernel_id: pass.script.transform_kernel.id,
            picture_size: context.size,
            pixels_per_unit,
            stroke_scale: context.scale,
            sums_alpha: blending.separates_light(),
        };
        let layers: Vec<&Arc<Layer>> = backdrop.into_iter().chain(job.layers).collect();
        let layers = self.uploader.upload(gpu, output, &layers, context, pack_settings)?;
        context.check_deadline()?;
        let batches = layers.iter().flat_map(UploadedLayer::chunks).flat_map(|chunk| &chunk.batches);
        for texture in batches.flat_map(|batch| &batch.textures) {
            if let Some(kind) = texture.mipmaps {
                self.filters.get_or_insert_with(|| Filters::new(gpu)).make_mipmaps(
                    gpu,
                    &job.images[&texture.image],
                    kind,
                );
            }
        }

        // Plan the draw calls.
        let history = job.last_picture.and_then(|last| last.history.as_ref());
        let mut history_features = Features::empty();
        history_features.set(Features::HISTORY, history.is_some());
        history_features.set(Features::TILES, history.is_some() && tiling.tile_count() > 1);
        let formats = match output {
            Output::Picture | Output::Layer => cheapest_attachments(gpu, layers, blending, tiling),
            Output::Numbers => AttachmentFormats { color: FLOAT_FORMAT, samples: 1, has_depth: false },
        };
        let plan_settings = PlanSettings {
            context,
            output,
            attachments: formats,
            history_features,
            has_square_pixels: pixels_per_unit.x == pixels_per_unit.y,
            blending,
            images: job.images,
        };
        let plan = DrawPlan::new(gpu, &mut self.pipelines, layers, &plan_settings)?;
        let first_load = if blending.starts_from_history() {
            LoadOp::Load
        } else if plan.begins_with_backdrop {
            gpu.load_for_overwriting()
        } else {
            LoadOp::Clear(clear_color)
        };
        let plan = BoundPlan::new(gpu, plan, &self.pipelines.layouts, &mut self.shared_buffers, layers);

        // Find the textures.
        let mut attachment = |label, format| {
            gpu.texture(
                label,
                TextureSpec { size: tiling.tile_size, format, kind: TextureKind::Attachment(formats.samples) },
            )
        };
        let multisampled = (formats.samples > 1).then(|| attachment("multisampled colour", formats.color));
        let depth = formats.has_depth.then(|| attachment("depth", DEPTH_FORMAT));
        let history = wgpu::BindingResource::TextureView(&history.unwrap_or(&self.placeholder).view);
        let view_resources = [self.view_uniform.binding(), history];
        let view_group = gpu.create_bind_group("view", &self.pipelines.layouts.view_group, &view_resources);
        let view = ViewUniform {
            picture_size: tiling.picture_size.as_vec2(),
            pixels_per_unit: pixels_per_unit.as_vec2(),
            tile_size: tiling.tile_size.as_vec2(),
            stroke_scale: context.scale as f32,
            sample_reach: if multisampled.is_some() { MAX_SAMPLE_OFFSET } else { 0.0 },
            tiles_across: tiling.counts.x,
            ..ViewUniform::default()
        };
        Ok(Drawing { blending, formats, multisampled, depth, plan, first_load, tiling, view, view_group })
    }

    /// Points the view at a tile, and gives the encoder to record that tile with.
    pub fn begin_tile(&mut self, gpu: &mut Gpu, drawing: &Drawing, tile: u32) -> Result<CommandEncoder, RenderError> {
        // All tiles use one uniform, so the tile before must be submitted before it is overwritten.
        if tile > 0 {
            gpu.submit_deferred()?;
        }
        let view = ViewUniform { tile_corner: drawing.tiling.corner(tile).as_vec2(), ..drawing.view };
        self.view_uniform.write(gpu, &uniform_bytes(&view));
        Ok(gpu.create_encoder("draw tile"))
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

fn premultiplied(color: [f32; 4]) -> Color {
    let [r, g, b, a] = color.map(f64::from);
    Color { r: r * a, g: g * a, b: b * a, a }
}
