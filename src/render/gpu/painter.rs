//! Draws layers into a target, tile by tile.
//!
//! An opaque picture with no history is drawn straight into its 8 bits. Any other is drawn in floats on a
//! transparent overlay, which is then laid over the history. So the history is never blended or multisampled, and
//! keeps 32 bits on every device.

use std::sync::Arc;

use glam::{DVec2, UVec2};
use wgpu::{BufferUsages, Color, LoadOp, TextureFormat};

use super::blit::{Blitter, Job};
use super::buffer::Growing;
use super::device::Gpu;
use super::pack::Setting;
use super::plan::{Common, Plan, Shared, Surfaces};
use super::records::{Blit, View, uniform_bytes};
use super::shaders::{Attachments, Shaders};
use super::target::{DEPTH_FORMAT, HISTORY_FORMAT, PICTURE_FORMAT, Target, Tiles};
use super::upload::{SentLayer, Uploader};
use crate::frame::{Background, Layer};
use crate::render::RenderError;
use crate::render::cpu::scene::Scene;
use crate::shader::draw::Features;

/// How far from its pixel's centre a sample lies at most, in the standard patterns.
const SAMPLE_REACH: f32 = 0.625;

/// What to draw of a frame.
pub struct Contents<'a> {
    /// What to start from, if not the history.
    pub background: Option<&'a Background>,
    pub layers: &'a [Arc<Layer>],
}

pub struct Painter {
    pub shaders: Shaders,
    pub uploader: Uploader,
    pub blitter: Blitter,
    /// One pixel, to bind where there is no history or no overlay.
    pub blank: Tiles,
    shared: Shared,
    view: Growing,
}

impl Painter {
    pub fn new(gpu: &mut Gpu) -> Painter {
        Painter {
            shaders: Shaders::new(gpu),
            uploader: Uploader::default(),
            blitter: Blitter::new(gpu),
            blank: Tiles::new(gpu, UVec2::ONE, 1, PICTURE_FORMAT),
            shared: Shared::new(gpu),
            view: Growing::new(gpu, BufferUsages::UNIFORM),
        }
    }

    /// Gives the number of draw calls. Earlier work must have been submitted, and the last tile's is kept back.
    pub fn paint(
        &mut self,
        gpu: &mut Gpu,
        target: &mut Target,
        scene: Scene,
        contents: &Contents,
    ) -> Result<usize, RenderError> {
        let (frame, tiling) = (scene.frame, target.tiling);
        let (clear, backdrop, sums_alpha) = match contents.background {
            Some(Background::Color(color)) => (premultiplied(*color), None, color[3] < 1.0),
            Some(Background::Paint(layer)) => (Color::TRANSPARENT, Some(layer), false),
            None => (Color::TRANSPARENT, None, false),
        };
        let pixels_per_unit: DVec2 = tiling.picture.as_dvec2() / frame.canvas.size() * frame.canvas.unit;
        let setting = Setting {
            sites: frame.transform_kernel.id,
            picture: scene.size,
            pixels_per_unit,
            stroke_scale: scene.scale,
            sums_alpha,
        };
        let layers: Vec<&Arc<Layer>> = backdrop.into_iter().chain(contents.layers).collect();
        let layers = self.uploader.send(gpu, &layers, scene, setting)?;
        scene.check_time()?;

        let in_floats = frame.keeps_history || sums_alpha;
        let attachments = attachments(gpu, layers, in_floats);
        let Attachments { format, samples, has_depth } = attachments;
        let has_square_pixels = pixels_per_unit.x == pixels_per_unit.y;
        let mut history = Features::empty();
        history.set(Features::HISTORY, target.history.is_some());
        history.set(Features::TILES, target.history.is_some() && tiling.layers() > 1);
        let common = Common { scene, attachments, history, has_square_pixels, sums_alpha };
        let plan = Plan::new(gpu, &mut self.shaders, &mut self.shared, layers, &common)?;

        // A backdrop replaces every pixel. Only a real GPU clears for free, and it may pay to load instead.
        let start = if gpu.is_software && plan.begins_with_backdrop { LoadOp::Load } else { LoadOp::Clear(clear) };
        let overlay = in_floats.then(|| target.scratch(gpu, format, 1));
        let multisampled = (samples > 1).then(|| target.scratch(gpu, format, samples));
        let depth = has_depth.then(|| target.scratch(gpu, DEPTH_FORMAT, samples));
        let next_history = frame.keeps_history.then(|| target.next_history(gpu));
        let history = &target.history.as_ref().unwrap_or(&self.blank).all;
        let view =
            gpu.bind(&self.shaders.view_group, &[self.view.whole(), wgpu::BindingResource::TextureView(history)]);
        for (picture, tile) in target.picture.each.iter().zip(0..) {
            let uniform = View {
                picture_size: tiling.picture.as_vec2(),
                pixels_per_unit: pixels_per_unit.as_vec2(),
                tile_corner: tiling.corner(tile).as_vec2(),
                tile_size: tiling.tile.as_vec2(),
                stroke_scale: scene.scale as f32,
                sample_reach: if samples > 1 { SAMPLE_REACH } else { 0.0 },
                tiles_across: tiling.counts.x,
            };
            // The tiles take turns with one uniform.
            gpu.submit()?;
            self.view.write(gpu, &uniform_bytes(&uniform));
            let mut encoder = gpu.encoder();
            let color = overlay.as_ref().unwrap_or(picture);
            let surfaces = Surfaces { color, multisampled: multisampled.as_ref(), depth: depth.as_ref(), start };
            plan.record(&mut encoder, &self.shared, &view, &surfaces);
            if let Some(overlay) = &overlay {
                let kept = next_history.as_ref().map(|next| (&next.each[tile as usize], HISTORY_FORMAT));
                let job = Job {
                    entry: if kept.is_some() { "finish_and_keep" } else { "finish" },
                    uniform: Blit {
                        layer: if contents.background.is_some() { -1 } else { tile as i32 },
                        ..Blit::default()
                    },
                    source: history,
                    overlay,
                    targets: &Vec::from_iter([(picture, PICTURE_FORMAT)].into_iter().chain(kept)),
                    viewport: None,
                };
                self.blitter.record(gpu, &mut encoder, &job);
            }
            gpu.hold(encoder);
        }
        target.is_premultiplied = backdrop.is_some() && !in_floats;
        target.spare_history = std::mem::replace(&mut target.history, next_history);
        Ok(plan.draw_calls() * tiling.layers() as usize)
    }
}

/// The cheapest attachments that these layers can be drawn on. They depend on nothing else, so a frame looks the
/// same whatever came before it.
fn attachments(gpu: &Gpu, layers: &[SentLayer], in_floats: bool) -> Attachments {
    let batches = layers.iter().flat_map(SentLayer::chunks).flat_map(|chunk| &chunk.batches);
    let features: Features = batches.map(|batch| batch.features).collect();
    let samples = if features.contains(Features::FILLS) { gpu.samples } else { 1 };
    let blends_32_bits = samples == 1 && gpu.device.features().contains(wgpu::Features::FLOAT32_BLENDABLE);
    let floats = if blends_32_bits { TextureFormat::Rgba32Float } else { TextureFormat::Rgba16Float };
    Attachments {
        format: if in_floats { floats } else { PICTURE_FORMAT },
        samples,
        has_depth: features.contains(Features::BLENDS_ONCE),
    }
}

fn premultiplied(color: [f32; 4]) -> Color {
    let [r, g, b, a] = color.map(f64::from);
    Color { r: r * a, g: g * a, b: b * a, a }
}
