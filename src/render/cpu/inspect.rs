//! Draws a part of a frame without the rest: one pixel for the probe, one shape or the lowest shapes for SVG.

use std::borrow::Cow;
use std::sync::Arc;

use glam::{DVec2, Vec4};
use rayon::prelude::*;

use super::batch::{ShapeBatch, batches};
use super::footprint::{FootprintParts, footprint};

pub use super::passes::IMAGE_PIXEL_STEPS;
use super::prepared::{Fragment, PreparedShape, Rasterizer};
use super::{BAND_ROWS, CpuRenderer, backdrop, clear_color, is_previous_picture, shapes_read_previous};
use crate::frame::{DrawPass, Layer, Pixmap, Shape, Texel, Texels};
use crate::render::common::pixmap::{blend, to_straight_bytes};
use crate::render::common::{CpuImages, Image, PassContext, PixelRect, RenderError};
use crate::vm::{KernelEvaluator, PixelSteps};

/// The pixels that a frame's shapes are drawn over, or that they read.
pub struct Underlay {
    images: CpuImages,
    /// The last frame's picture.
    last: Option<Pixmap>,
    /// The background alone, which `previous` reads when there is no last picture.
    background: Option<Pixmap>,
    /// The frame is drawn in floats, and not in 8 bits.
    has_floats: bool,
}

impl Underlay {
    /// The picture that the frame is drawn over, unless it starts from its background.
    pub fn kept(&self, context: PassContext) -> Option<&Pixmap> {
        self.last.as_ref().filter(|_| !context.pass.clear)
    }

    /// The premultiplied colour of a pixel before any layer.
    pub fn color(&self, context: PassContext, x: u32, y: u32) -> Vec4 {
        self.kept(context).map_or_else(|| self.round_as_stored(clear_color(context.pass)), |kept| kept.get(x, y))
    }

    /// Rounds a colour as the picture would when it stores it.
    pub fn round_as_stored(&self, color: Vec4) -> Vec4 {
        if self.has_floats { color } else { <[u8; 4]>::store(color).load() }
    }

    /// The layers in paint order, a painted background included, each with the pixels that it reads.
    pub fn layers<'a>(&'a self, context: PassContext<'a>) -> impl Iterator<Item = (PassContext<'a>, &'a Layer)> {
        let with = move |last_picture, layers: &'a [Arc<Layer>]| {
            layers
                .iter()
                .map(move |layer| (PassContext { last_picture, images: Some(&self.images), ..context }, &**layer))
        };
        let backdrop = if self.kept(context).is_some() { &[] } else { backdrop(context.pass) };
        with(self.last.as_ref(), backdrop)
            .chain(with(self.last.as_ref().or(self.background.as_ref()), &context.pass.layers))
    }
}

impl CpuRenderer {
    pub(in crate::render) fn underlay(&self, context: PassContext, images: CpuImages) -> Result<Underlay, RenderError> {
        let context = PassContext { images: Some(&images), ..context };
        let last = self.picture.as_ref().filter(|last| is_previous_picture(context, last)).cloned();
        let background =
            (last.is_none() && shapes_read_previous(context.pass)).then(|| self.background(context)).transpose()?;
        let has_floats = self.needs_floats(context);
        Ok(Underlay { images, last, background, has_floats })
    }

    /// Draws a frame's first `count` shapes over what lies under them. Those that a `gpu` loop pushes count one by one.
    pub(in crate::render) fn draw_lowest(
        &self,
        context: PassContext,
        underlay: &Underlay,
        mut count: usize,
    ) -> Result<Image, RenderError> {
        let mut picture = match underlay.kept(context) {
            Some(kept) => kept.clone(),
            None => Pixmap::filled(context.size, clear_color(context.pass), true)?,
        };
        let mut evaluator = KernelEvaluator::until(context.deadline);
        let layers = underlay.layers(context);
        for (context, batch) in layers.flat_map(|(context, layer)| batches(layer).map(move |batch| (context, batch))) {
            if count == 0 {
                break;
            }
            let (layer, mut shapes) = batch.expand(context, &mut evaluator);
            shapes.end = shapes.end.min(shapes.start + count);
            count -= shapes.len();
            let prepared = [self.prepare(context, &ShapeBatch::Shapes(&layer, shapes))];
            match &mut picture.texels {
                Texels::Bytes(texels) => self.draw_bands(context, &prepared, texels),
                Texels::Floats(texels) => self.draw_bands(context, &prepared, texels),
            }
            context.check_deadline()?;
        }
        Ok(picture.to_image())
    }

    /// Draws one shape alone. Returns the position of its top left pixel, and an image cropped to it.
    pub(in crate::render) fn draw_cropped(
        &self,
        context: PassContext,
        layer: &Layer,
        shape: &Shape,
    ) -> Option<((u32, u32), Image)> {
        let prepared = PreparedShape::new(context, layer, shape, &mut self.evaluator(context))?;
        let rows = prepared.figure.rows(&PixelRect::of_size(context.size));
        let band = |top: u32| {
            let mut rasterizer =
                Rasterizer::new(PixelRect { columns: 0..context.size.0, rows: top..rows.end.min(top + BAND_ROWS) });
            let mut found = Vec::new();
            prepared.fragments(
                context,
                layer,
                &mut rasterizer,
                &mut self.evaluator(context),
                |Fragment { x, y, coverage, color }| {
                    found.push((x, y, to_straight_bytes(color * coverage)));
                },
            );
            found
        };
        let found: Vec<_> = rows.clone().into_par_iter().step_by(BAND_ROWS as usize).flat_map_iter(band).collect();
        let columns = found.iter().map(|&(x, ..)| x);
        let rows = found.iter().map(|&(_, y, _)| y);
        let crop = PixelRect {
            columns: columns.clone().min()?..columns.max()? + 1,
            rows: rows.clone().min()?..rows.max()? + 1,
        };
        let mut pixels = vec![[0; 4]; crop.area()];
        for (x, y, bytes) in found {
            pixels[crop.index(x, y)] = bytes;
        }
        let image =
            Image { width: crop.columns.len() as u32, height: crop.rows.len() as u32, pixels: pixels.into_flattened() };
        Some(((crop.columns.start, crop.rows.start), image))
    }
}

/// The premultiplied colour that a `layer` starts from.
pub fn layer_ground(pass: &DrawPass) -> Vec4 {
    clear_color(pass)
}

/// A shape that covers a pixel.
pub struct PixelHit<'a> {
    pub context: PassContext<'a>,
    pub layer: Cow<'a, Layer>,
    pub shape: Shape,
    /// The `gpu` loop that pushed it, in its own layer, and the iteration.
    pub iteration: Option<(&'a Layer, &'a Shape, u32)>,
    pub fragment: Fragment,
}

impl PixelHit<'_> {
    /// The pixel's colour once the shape is over it.
    pub fn over(&self, under: Vec4) -> Vec4 {
        blend(under, self.fragment.color * self.fragment.coverage, self.shape.blend)
    }

    /// The pixel's centre in the shape's local coordinates, and the steps from there to the next pixels.
    pub fn local_point(&self, evaluator: &mut KernelEvaluator) -> Option<(DVec2, PixelSteps)> {
        let Fragment { x, y, .. } = self.fragment;
        let inverse_map =
            footprint(self.context, &self.layer, &self.shape, FootprintParts::WithInverseMap, evaluator)?.inverse_map?;
        Some(inverse_map.within(&one_pixel(x, y), self.context.to_pixels(self.shape.origin), &mut Vec::new())(x, y))
    }
}

fn one_pixel(x: u32, y: u32) -> PixelRect {
    PixelRect { columns: x..x + 1, rows: y..y + 1 }
}

/// Visits each shape of a layer that covers a pixel, in paint order.
pub fn visit_hits<'a>(
    context: PassContext<'a>,
    layer: &'a Layer,
    (x, y): (u32, u32),
    mut visit: impl FnMut(PixelHit<'a>),
) {
    let mut rasterizer = Rasterizer::new(one_pixel(x, y));
    let mut evaluator = KernelEvaluator::until(context.deadline);
    let mut search = |batch: &ShapeBatch<'a>, found: &mut dyn FnMut(&Cow<'a, Layer>, &Shape, Fragment)| {
        let (layer, shapes) = batch.expand(context, &mut evaluator);
        for shape in context.deadline.take_in_time(&layer.shapes[shapes]) {
            if let Some(prepared) = PreparedShape::new(context, &layer, shape, &mut evaluator) {
                prepared.fragments(context, &layer, &mut rasterizer, &mut evaluator, |fragment| {
                    found(&layer, shape, fragment)
                });
            }
        }
    };
    for batch in batches(layer).take_while(|_| !context.deadline.has_passed()) {
        let mut report = |iteration, layer: &Cow<'a, Layer>, shape: &Shape, fragment| {
            visit(PixelHit { context, layer: layer.clone(), shape: shape.clone(), iteration, fragment });
        };
        let ShapeBatch::Iterations(layer, gpu_loop, iterations) = &batch else {
            search(&batch, &mut |layer, shape, fragment| report(None, layer, shape, fragment));
            continue;
        };
        // Expanded shapes do not say which iteration pushed them, so a batch with a hit is gone through one by one.
        let mut has_hit = false;
        search(&batch, &mut |_, _, _| has_hit = true);
        if !has_hit {
            continue;
        }
        for index in iterations.clone() {
            let iteration = Some((*layer, *gpu_loop, index));
            let single = ShapeBatch::Iterations(layer, gpu_loop, index..index + 1);
            search(&single, &mut |layer, shape, fragment| report(iteration, layer, shape, fragment));
        }
    }
}
