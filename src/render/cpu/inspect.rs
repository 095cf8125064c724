//! Looks at a frame without drawing all of it: one pixel for the probe, one shape for SVG.

use std::borrow::Cow;
use std::sync::Arc;

use glam::{DVec2, Vec4};
use rayon::prelude::*;

use super::batch::{Batch, batches};
use super::footprint::footprint;
use super::mark::{Fragment, Mark, Rasterizer};
use super::mask::Window;
use super::scene::Scene;
use super::surface::{Surface, Texel, blend, to_straight_bytes};
use super::{BAND_ROWS, CpuRenderer, backdrop, clear_color, follows, needs_floats, reads_previous};
use crate::frame::{Layer, Shape};
use crate::render::{Image, RenderError};
use crate::vm::Evaluator;

/// What there was before a frame's shapes.
pub struct Before {
    last: Option<Surface>,
    /// Stands in for a last picture that `previous` needs.
    background: Option<Surface>,
}

impl Before {
    /// The picture that the frame is drawn over, unless it starts from its background.
    pub fn kept(&self, scene: Scene) -> Option<&Surface> {
        self.last.as_ref().filter(|_| !scene.frame.clear)
    }

    /// The premultiplied colour of a pixel before any layer.
    pub fn color(&self, scene: Scene, x: u32, y: u32) -> Vec4 {
        self.kept(scene).map_or_else(|| round(scene, clear_color(scene.frame)), |kept| kept.get(x, y))
    }

    /// The layers in paint order, a painted background included, each with what its `previous` reads.
    pub fn layers<'a>(&'a self, scene: Scene<'a>) -> impl Iterator<Item = (Scene<'a>, &'a Layer)> {
        let with =
            move |past, layers: &'a [Arc<Layer>]| layers.iter().map(move |layer| (Scene { past, ..scene }, &**layer));
        let backdrop = if self.kept(scene).is_some() { &[] } else { backdrop(scene.frame) };
        with(self.last.as_ref(), backdrop)
            .chain(with(self.last.as_ref().or(self.background.as_ref()), &scene.frame.layers))
    }
}

impl CpuRenderer {
    pub(in crate::render) fn before(&self, scene: Scene) -> Result<Before, RenderError> {
        let last = self.picture.as_ref().filter(|last| follows(scene, last)).cloned();
        let background = (last.is_none() && reads_previous(scene.frame)).then(|| self.background(scene)).transpose()?;
        Ok(Before { last, background })
    }

    /// One shape alone, cropped, and the place of its top left pixel.
    pub(in crate::render) fn cut_out(&self, scene: Scene, layer: &Layer, shape: &Shape) -> Option<((u32, u32), Image)> {
        let mark = Mark::new(scene, layer, shape, &mut self.evaluator(scene))?;
        let rows = mark.figure.rows(&scene.window());
        let band = |top: u32| {
            let mut rasterizer =
                Rasterizer::new(Window { columns: 0..scene.size.0, rows: top..rows.end.min(top + BAND_ROWS) });
            let mut found = Vec::new();
            mark.fragments(
                scene,
                layer,
                &mut rasterizer,
                &mut self.evaluator(scene),
                |Fragment { x, y, coverage, color }| {
                    found.push((x, y, to_straight_bytes(color * coverage)));
                },
            );
            found
        };
        let found: Vec<_> = rows.clone().into_par_iter().step_by(BAND_ROWS as usize).flat_map_iter(band).collect();
        let (columns, rows) = (found.iter().map(|&(x, ..)| x), found.iter().map(|&(_, y, _)| y));
        let crop =
            Window { columns: columns.clone().min()?..columns.max()? + 1, rows: rows.clone().min()?..rows.max()? + 1 };
        let mut pixels = vec![[0; 4]; crop.area()];
        found.into_iter().for_each(|(x, y, bytes)| pixels[crop.index(x, y)] = bytes);
        let (width, height) = (crop.columns.len() as u32, crop.rows.len() as u32);
        Some(((crop.columns.start, crop.rows.start), Image { width, height, pixels: pixels.into_flattened() }))
    }
}

/// A shape that covers a pixel.
pub struct Hit<'a> {
    pub scene: Scene<'a>,
    pub layer: Cow<'a, Layer>,
    pub shape: Shape,
    /// The `gpu` loop that pushed it, in its own layer, and the iteration.
    pub iteration: Option<(&'a Layer, &'a Shape, u32)>,
    pub fragment: Fragment,
}

impl Hit<'_> {
    /// The pixel's colour once the shape is over it.
    pub fn over(&self, under: Vec4) -> Vec4 {
        round(self.scene, blend(under, self.fragment.color * self.fragment.coverage, self.shape.is_additive()))
    }

    /// The pixel's centre in the shape's own coordinates.
    pub fn own_point(&self, evaluator: &mut Evaluator) -> Option<DVec2> {
        let Fragment { x, y, .. } = self.fragment;
        let way_back = footprint(self.scene, &self.layer, &self.shape, true, evaluator)?.1?;
        Some(way_back.within(&one_pixel(x, y), &mut Vec::new())(x, y))
    }
}

fn round(scene: Scene, color: Vec4) -> Vec4 {
    if needs_floats(scene.frame) { color } else { <[u8; 4]>::store(color).load() }
}

fn one_pixel(x: u32, y: u32) -> Window {
    Window { columns: x..x + 1, rows: y..y + 1 }
}

/// Visits each shape of a layer that covers a pixel, in paint order.
pub fn hits<'a>(scene: Scene<'a>, layer: &'a Layer, (x, y): (u32, u32), mut visit: impl FnMut(Hit<'a>)) {
    let (mut rasterizer, mut evaluator) = (Rasterizer::new(one_pixel(x, y)), Evaluator::until(scene.deadline));
    let mut search = |batch: &Batch<'a>, found: &mut dyn FnMut(&Cow<'a, Layer>, &Shape, Fragment)| {
        let (layer, shapes) = batch.expand(scene, &mut evaluator);
        for shape in scene.deadline.take_in_time(&layer.shapes[shapes]) {
            if let Some(mark) = Mark::new(scene, &layer, shape, &mut evaluator) {
                mark.fragments(scene, &layer, &mut rasterizer, &mut evaluator, |fragment| {
                    found(&layer, shape, fragment)
                });
            }
        }
    };
    for batch in batches(layer).take_while(|_| !scene.deadline.has_passed()) {
        let mut report = |iteration, layer: &Cow<'a, Layer>, shape: &Shape, fragment| {
            visit(Hit { scene, layer: layer.clone(), shape: shape.clone(), iteration, fragment });
        };
        let Batch::Iterations(layer, instances, iterations) = &batch else {
            search(&batch, &mut |layer, shape, fragment| report(None, layer, shape, fragment));
            continue;
        };
        // Expanded shapes do not say which iteration pushed them, so a batch with a hit is gone through one by one.
        let mut any = false;
        search(&batch, &mut |_, _, _| any = true);
        for index in iterations.clone().filter(|_| any) {
            let iteration = Some((*layer, *instances, index));
            let single = Batch::Iterations(layer, instances, index..index + 1);
            search(&single, &mut |layer, shape, fragment| report(iteration, layer, shape, fragment));
        }
    }
}
