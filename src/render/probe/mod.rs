//! The probe explains why one pixel has its colour.
//!
//! It has the reference renderer find the shapes that cover the pixel. Then it runs their `gpu` loops, warps and paints
//! again on the VM, with tracing on, to show every value that went into the colour. Where that code reads an image,
//! [`reads`] picks a pixel of it, and [`images`] explains that pixel in the same way, from the pass that made it.

mod images;
mod reads;
mod summary;
mod text;

use std::collections::VecDeque;

use glam::{DVec2, UVec2, Vec4};
use serde::Serialize;

use self::images::{ImageExplorer, ImagePixel};
use self::reads::ProbedRead;
pub use self::summary::TraceLine;
use self::summary::TraceLineKind;
use super::common::pixmap::to_straight_bytes;
use super::common::{PassContext, RenderError};
use super::cpu::CpuRenderer;
use super::cpu::inspect::{PixelHit, visit_hits};
use crate::frame::Shape;
use crate::frame::{BlendMode, Brush, Frame, Geometry, Layer};
use crate::limits;
use crate::source::{Sources, Span};
use crate::types::ImageRead;
use crate::vm::{ImageEnv, KernelEvaluator, PixelSteps, TraceEvent};

/// How much of the code at a location is quoted.
const MAX_QUOTED_CHARACTERS: usize = 72;

/// All that went into one pixel. `Display` gives a report for people, and its alternate form (`{:#}`) adds a
/// terminal's colours. `Serialize` gives it as data, in which colours are bytes with straight alpha.
#[derive(Clone, Debug, Serialize)]
pub struct Probe {
    pixel: (u32, u32),
    /// What the pixel ends as.
    color: [u8; 4],
    /// Whether what it began as is from the last frame.
    persisted: bool,
    #[serde(flatten)]
    stack: ShapeStack,
    /// The pixels of images that it came from, nearest first. Their colours are the floats that the script reads.
    image_pixels: Vec<ImagePixel>,
}

/// What was drawn on one pixel of the picture, or of a layer.
#[derive(Clone, Debug, Serialize)]
pub struct ShapeStack {
    /// What the pixel began as: the background, or what `persist` kept.
    beneath: [u8; 4],
    /// How many shapes lie under those listed, when there are too many to list.
    omitted: usize,
    /// The shapes that cover the pixel, from the bottom up.
    shapes: Vec<ProbedShape>,
}

#[derive(Clone, Debug, Serialize)]
pub struct ProbedShape {
    pub kind: ProbedKind,
    /// The draw site that pushed it.
    pub site: CodeLocation,
    /// Its colour at the pixel.
    pub color: [u8; 4],
    /// The part of the pixel that it covers, up to 1.
    pub coverage: f32,
    pub additive: bool,
    pub blend: BlendMode,
    /// The pixel once it is drawn.
    pub result: [u8; 4],
    /// The GPU code behind it, in the order that it ran.
    pub runs: Vec<KernelRun>,
}

/// The kind of a shape, under the name that reports give it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, strum::Display)]
#[serde(rename_all = "lowercase")]
#[strum(serialize_all = "lowercase")]
pub enum ProbedKind {
    Circle,
    Ellipse,
    Rect,
    Line,
    Point,
    Polygon,
    Polyline,
    Path,
    Text,
    Background,
    Triangle,
    Arc,
    Clear,
}

/// One run of a paint, a warp or the body of a `gpu` loop.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct KernelRun {
    pub kind: KernelRunKind,
    /// The point that it was given, or the number of the iteration, from 0.
    pub argument: Vec<f64>,
    pub lines: Vec<TraceLine>,
    /// The colour or point that it gave, not yet clamped.
    pub result: Vec<f64>,
    /// One for each image that it read.
    pub reads: Vec<ProbedRead>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum KernelRunKind {
    Loop,
    Warp,
    Paint,
    /// The paint that the checker makes for `color: picture` or `background(picture)`.
    Picture,
}

/// A place in the script. Lines and columns count from 1.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct CodeLocation {
    pub file: String,
    pub line: usize,
    pub column: usize,
    /// The start of the code there, on one line.
    pub code: String,
}

impl CodeLocation {
    fn new(sources: &Sources, span: Span) -> CodeLocation {
        let location = sources.locate(span);
        let whole = sources.text(span);
        let first_line = whole.lines().next().unwrap_or("").trim_end();
        let mut code: String =
            first_line.chars().take(MAX_QUOTED_CHARACTERS).map(|c| if c.is_control() { ' ' } else { c }).collect();
        if code.len() < whole.len() {
            code += " …";
        }
        CodeLocation { file: location.file.to_owned(), line: location.line, column: location.column, code }
    }
}

impl CpuRenderer {
    /// See [`CpuRenderer::probe`].
    pub(crate) fn probe_pixel(
        &self,
        sources: &Sources,
        frame: &Frame,
        scale: f64,
        pixel: (u32, u32),
    ) -> Result<Probe, RenderError> {
        let context = PassContext::new(&frame.picture, scale)?;
        if pixel.0 >= context.size.0 || pixel.1 >= context.size.1 {
            return Err(RenderError::Outside { pixel, size: context.size });
        }
        let mut explorer = ImageExplorer::new(self, frame, scale)?;
        let underlay = self.underlay(context, explorer.images())?;
        let context = context.with_clock_restarted();
        let beneath = underlay.color(context, pixel.0, pixel.1);
        let hits = Hits::find(underlay.layers(context), pixel, beneath, |color| underlay.round_as_stored(color));
        context.check_deadline()?;
        Ok(Probe {
            pixel,
            color: to_straight_bytes(hits.topmost.back().map_or(beneath, |&(_, color)| color)),
            persisted: underlay.kept(context).is_some(),
            stack: hits.describe(sources, &mut explorer),
            image_pixels: explorer.explain_pixels()?,
        })
    }
}

/// The shapes that cover one pixel.
struct Hits<'a> {
    beneath: Vec4,
    omitted: usize,
    /// Each with the pixel's colour once it is drawn.
    topmost: VecDeque<(PixelHit<'a>, Vec4)>,
}

impl<'a> Hits<'a> {
    /// `store` rounds a colour as the target does after each shape.
    fn find(
        layers: impl Iterator<Item = (PassContext<'a>, &'a Layer)>,
        pixel: (u32, u32),
        beneath: Vec4,
        store: impl Fn(Vec4) -> Vec4,
    ) -> Hits<'a> {
        let mut hits = Hits { beneath, omitted: 0, topmost: VecDeque::new() };
        let mut color = beneath;
        for (context, layer) in layers {
            visit_hits(context, layer, pixel, |hit| {
                color = store(hit.over(color));
                hits.topmost.push_back((hit, color));
                if hits.topmost.len() > limits::PROBED_SHAPES {
                    hits.topmost.pop_front();
                    hits.omitted += 1;
                }
            });
        }
        hits
    }

    fn describe(&self, sources: &Sources, explorer: &mut ImageExplorer) -> ShapeStack {
        let mut evaluator = KernelEvaluator::default();
        // The top shapes matter most, so their reads are the first in line to be followed.
        let from_top = self.topmost.iter().rev();
        let mut shapes: Vec<_> =
            from_top.map(|(hit, result)| describe(hit, *result, sources, &mut evaluator, explorer)).collect();
        shapes.reverse();
        ShapeStack { beneath: to_straight_bytes(self.beneath), omitted: self.omitted, shapes }
    }
}

/// GPU code that ran for a pixel, and all that it takes to run it again.
struct Invoked<'a> {
    kind: KernelRunKind,
    layer: &'a Layer,
    invocation: u32,
    argument: Vec<f64>,
}

impl Invoked<'_> {
    /// `place` is where the pixel lies in its own picture, from (0, 0) to (1, 1).
    fn trace(
        self,
        pixel_steps: PixelSteps,
        images: &ImageEnv,
        place: DVec2,
        sources: &Sources,
        explorer: &mut ImageExplorer,
    ) -> KernelRun {
        let Invoked { mut kind, layer, invocation, argument } = self;
        let trace = KernelEvaluator::default().trace(layer, invocation, &argument, pixel_steps, images);
        let reads = reads::follow(&trace.events, place, explorer);
        let draws_picture = |event: &TraceEvent| {
            matches!(event, TraceEvent::Read { read: ImageRead::Stretched | ImageRead::Backdrop, .. })
        };
        if trace.events.iter().any(draws_picture) {
            kind = KernelRunKind::Picture;
        }
        let mut lines = summary::summarise(trace.events, sources);
        // The script's author did not write the code that draws a picture, and so has no use for its variables.
        lines.retain(|line| kind != KernelRunKind::Picture || line.kind == TraceLineKind::Fault);
        KernelRun { kind, argument, lines, result: trace.result, reads }
    }
}

/// The centre of a pixel, from (0, 0) to (1, 1).
fn place_of(pixel: UVec2, size: (u32, u32)) -> DVec2 {
    (pixel.as_dvec2() + 0.5) / UVec2::from(size).as_dvec2()
}

/// Traces the GPU code behind one hit. `result` is the pixel once the shape is drawn.
fn describe(
    hit: &PixelHit,
    result: Vec4,
    sources: &Sources,
    evaluator: &mut KernelEvaluator,
    explorer: &mut ImageExplorer,
) -> ProbedShape {
    let PixelHit { context, layer, shape, fragment, .. } = hit;
    let images = context.image_env(shape.origin);
    let mut invoked = Vec::new();
    if let Some((layer, gpu_loop, index)) = hit.iteration
        && let Brush::Kernel(invocation) = gpu_loop.brush
    {
        invoked.push(Invoked { kind: KernelRunKind::Loop, layer, invocation, argument: vec![index.into()] });
    }
    let local_point = hit.local_point(evaluator);
    let pixel_steps = local_point.map(|(_, steps)| steps).unwrap_or_default();
    if let Some((at, _)) = local_point {
        let mut add = |kind, invocation, at: DVec2| {
            invoked.push(Invoked { kind, layer, invocation, argument: at.to_array().into() });
        };
        let chain = context.transform_chain(layer, shape, evaluator);
        chain.apply_observed(evaluator, at, &images, |warp, at| add(KernelRunKind::Warp, warp, at));
        if let Brush::Kernel(paint) = shape.brush {
            add(KernelRunKind::Paint, paint, at + layer.invocations[paint as usize].base);
        }
    }
    let place = place_of(UVec2::new(fragment.x, fragment.y), context.size);
    ProbedShape {
        kind: probed_kind(shape),
        site: CodeLocation::new(sources, shape.span),
        color: to_straight_bytes(fragment.color),
        coverage: fragment.coverage,
        additive: shape.is_additive(),
        blend: shape.blend,
        result: to_straight_bytes(result),
        runs: invoked.into_iter().map(|code| code.trace(pixel_steps, &images, place, sources, explorer)).collect(),
    }
}

fn probed_kind(shape: &Shape) -> ProbedKind {
    match shape.geometry {
        Geometry::Triangle(_) => ProbedKind::Triangle,
        Geometry::Arc { .. } => ProbedKind::Arc,
        Geometry::Circle { .. } => ProbedKind::Circle,
        Geometry::Ellipse { .. } => ProbedKind::Ellipse,
        Geometry::Rect { .. } => ProbedKind::Rect,
        Geometry::Line { .. } => ProbedKind::Line,
        Geometry::Point(_) => ProbedKind::Point,
        Geometry::Polygon(_) => ProbedKind::Polygon,
        Geometry::Polyline(_) => ProbedKind::Polyline,
        Geometry::Path { .. } => ProbedKind::Path,
        Geometry::Text { .. } => ProbedKind::Text,
        Geometry::Backdrop if matches!(shape.brush, Brush::Color(_)) => ProbedKind::Clear,
        Geometry::Backdrop => ProbedKind::Background,
        Geometry::GpuLoop { .. } => unreachable!("a hit is one of the shapes that a loop pushed, never the loop"),
    }
}
