//! The probe explains why one pixel has its colour.
//!
//! It has the reference renderer find the shapes that cover the pixel. Then it runs their `gpu` loops, warps and paints
//! again on the VM, with tracing on, to show every value that went into the colour.

mod summary;
mod text;

use std::collections::VecDeque;

use glam::{DVec2, Vec4};
use serde::Serialize;

pub use self::summary::TraceLine;
use super::common::pixmap::to_straight_bytes;
use super::common::{FrameContext, RenderError};
use super::cpu::CpuRenderer;
use super::cpu::inspect::{PixelHit, visit_hits};
use crate::frame::{Brush, Frame, Geometry, Layer};
use crate::limits;
use crate::source::{Sources, Span};
use crate::vm::KernelEvaluator;

/// How much of the code at a location is quoted.
const MAX_QUOTED_CHARACTERS: usize = 72;

/// All that went into one pixel. `Display` gives a report for people, and its alternate form (`{:#}`) adds a
/// terminal's colours. `Serialize` gives it as data, in which colours are bytes with straight alpha.
#[derive(Clone, Debug, Serialize)]
pub struct Probe {
    pixel: (u32, u32),
    /// What the pixel ends as.
    color: [u8; 4],
    /// What it began as: the background, or what `persist` kept.
    beneath: [u8; 4],
    /// Whether `beneath` is from the last frame.
    persisted: bool,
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
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum KernelRunKind {
    Loop,
    Warp,
    Paint,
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
        let context = FrameContext::new(&frame.picture, scale)?;
        if pixel.0 >= context.size.0 || pixel.1 >= context.size.1 {
            return Err(RenderError::Outside { pixel, size: context.size });
        }
        let images = self.fetch_images(frame, scale, &frame.picture.inputs().collect::<Vec<_>>())?;
        let underlay = self.underlay(context, images)?;
        let beneath = underlay.color(context, pixel.0, pixel.1);
        let mut color = beneath;
        let mut omitted = 0;
        let mut topmost = VecDeque::new();
        for (context, layer) in underlay.layers(context) {
            visit_hits(context, layer, pixel, |hit| {
                color = underlay.round_as_stored(hit.over(color));
                topmost.push_back((hit, color));
                if topmost.len() > limits::PROBED_SHAPES {
                    topmost.pop_front();
                    omitted += 1;
                }
            });
        }
        context.check_deadline()?;
        let mut evaluator = KernelEvaluator::default();
        Ok(Probe {
            pixel,
            color: to_straight_bytes(color),
            beneath: to_straight_bytes(beneath),
            persisted: underlay.kept(context).is_some(),
            omitted,
            shapes: topmost.iter().map(|(hit, result)| describe(hit, *result, sources, &mut evaluator)).collect(),
        })
    }
}

/// Traces the GPU code behind one hit. `result` is the pixel once the shape is drawn.
fn describe(hit: &PixelHit, result: Vec4, sources: &Sources, evaluator: &mut KernelEvaluator) -> ProbedShape {
    let PixelHit { context, layer, shape, fragment, .. } = hit;
    let images = context.image_env(shape.origin);
    let mut invoked: Vec<(KernelRunKind, &Layer, u32, Vec<f64>)> = Vec::new();
    if let Some((layer, gpu_loop, index)) = hit.iteration
        && let Brush::Kernel(invocation) = gpu_loop.brush
    {
        invoked.push((KernelRunKind::Loop, layer, invocation, vec![index.into()]));
    }
    let local_point = hit.local_point(evaluator);
    let pixel_steps = local_point.map(|(_, steps)| steps).unwrap_or_default();
    if let Some((at, _)) = local_point {
        let mut add = |kind, invocation, at: DVec2| invoked.push((kind, layer, invocation, at.to_array().into()));
        let chain = context.transform_chain(layer, shape, evaluator);
        chain.apply_observed(evaluator, at, &images, |warp, at| add(KernelRunKind::Warp, warp, at));
        if let Brush::Kernel(paint) = shape.brush {
            add(KernelRunKind::Paint, paint, at + layer.invocations[paint as usize].base);
        }
    }
    let trace_run = |(kind, layer, invocation, argument): (KernelRunKind, &Layer, u32, Vec<f64>)| {
        let trace = evaluator.trace(layer, invocation, &argument, pixel_steps, &images);
        KernelRun { kind, argument, lines: summary::summarise(trace.events, sources), result: trace.result }
    };
    ProbedShape {
        kind: probed_kind(&shape.geometry),
        site: CodeLocation::new(sources, shape.span),
        color: to_straight_bytes(fragment.color),
        coverage: fragment.coverage,
        additive: shape.is_additive(),
        result: to_straight_bytes(result),
        runs: invoked.into_iter().map(trace_run).collect(),
    }
}

fn probed_kind(geometry: &Geometry) -> ProbedKind {
    match geometry {
        Geometry::Circle { .. } => ProbedKind::Circle,
        Geometry::Ellipse { .. } => ProbedKind::Ellipse,
        Geometry::Rect { .. } => ProbedKind::Rect,
        Geometry::Line { .. } => ProbedKind::Line,
        Geometry::Point(_) => ProbedKind::Point,
        Geometry::Polygon(_) => ProbedKind::Polygon,
        Geometry::Polyline(_) => ProbedKind::Polyline,
        Geometry::Path { .. } => ProbedKind::Path,
        Geometry::Text { .. } => ProbedKind::Text,
        Geometry::Backdrop => ProbedKind::Background,
        Geometry::GpuLoop { .. } => unreachable!("a hit is one of the shapes that a loop pushed, never the loop"),
    }
}
