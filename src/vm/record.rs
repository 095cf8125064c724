//! Shape values to a layer of the display list.

use std::ops::Range;

use glam::Vec2;
use rustc_hash::{FxHashMap, FxHashSet};

use super::code::{Run, Site, SiteStep};
use crate::builtins::{Settings, remainder};
use crate::diagnostic::{Code, Problem};
use crate::frame::{Brush, Geometry, Layer, Origin, Segment, Shape, TransformOp};
use crate::heap::Heap;
use crate::ir::FuncId;
use crate::source::Span;
use crate::types::{PathVerb, ShapeKind, ShapeValue};

/// A list that is in the layer's pool already.
pub struct SentList {
    pub slice: [f64; 2],
    /// The heap's count of inner changes at the time, if the elements refer to anything.
    pub inner_changes: Option<u64>,
}

#[derive(Default)]
pub struct Recorder {
    pub layer: Layer,
    /// By the list's address.
    pub sent: FxHashMap<usize, SentList>,
    pub pushed: usize,
    pub warnings: Vec<Problem>,
    warned: FxHashSet<Span>,
}

/// Why a shape is left out.
enum Skipped {
    /// It has no area, or no colour.
    Invisible,
    NotFinite,
}

fn point(slots: &[f64]) -> Result<Vec2, Skipped> {
    Some(Vec2::new(slots[0] as f32, slots[1] as f32)).filter(|point| point.is_finite()).ok_or(Skipped::NotFinite)
}

fn visible<T>(is_visible: bool, geometry: T) -> Result<T, Skipped> {
    if is_visible { Ok(geometry) } else { Err(Skipped::Invisible) }
}

fn added<T>(before: usize, to: &[T]) -> Range<u32> {
    before as u32..to.len() as u32
}

pub fn origin(settings: &Settings) -> Origin {
    settings.origin.unwrap_or_default()
}

/// A colour as it is drawn. NaN draws nothing.
pub fn drawn_color(color: [f64; 4]) -> Option<[f32; 4]> {
    color.iter().all(|channel| !channel.is_nan()).then(|| color.map(|channel| (channel as f32).clamp(0.0, 1.0)))
}

impl Recorder {
    /// Hands over the layer, and goes on in the buffers of one that is no longer needed.
    pub fn take(&mut self, mut spare: Layer) -> (Layer, usize) {
        spare.shapes.clear();
        spare.transforms.clear();
        spare.values.clear();
        spare.points.clear();
        let Layer { shapes, transforms: steps, values, points, .. } = spare;
        self.sent.clear();
        (
            std::mem::replace(&mut self.layer, Layer { shapes, transforms: steps, values, points, ..Layer::default() }),
            std::mem::take(&mut self.pushed),
        )
    }

    pub fn bytes(&self) -> u64 {
        let Layer { shapes, transforms: steps, invocations, values, lists, points, segments, text, .. } = &self.layer;
        let sizes = [
            size_of_val(&shapes[..]),
            size_of_val(&steps[..]),
            size_of_val(&invocations[..]),
            size_of_val(&values[..]),
            size_of_val(&lists[..]),
            size_of_val(&points[..]),
            size_of_val(&segments[..]),
            text.len(),
        ];
        sizes.into_iter().map(|size| size as u64).sum()
    }

    /// Pushes a shape that needs neither the heap nor GPU code of its own. False if it is no such shape.
    #[inline(never)]
    pub fn push_plain(&mut self, site: &Site, registers: &[f64], settings: &Settings) -> bool {
        let shape = ShapeValue::from_slots(&registers[site.shape.into()..]);
        if !site.is_plain || shape.refers_to_heap() {
            return false;
        }
        let first_step = self.layer.transforms.len();
        for step in &site.steps {
            if let SiteStep::Maths(function, inputs) = step {
                let args = self.values(inputs, registers);
                self.step(*function, args);
            }
        }
        self.push(shape, None, first_step, None, settings, site.span);
        true
    }

    /// Copies runs of registers to the layer's values.
    pub fn values(&mut self, runs: &[Run], registers: &[f64]) -> Range<u32> {
        let values = &mut self.layer.values;
        let start = values.len();
        for run in runs {
            values.extend(registers[run.start.into()..][..run.slots.into()].iter());
            if let Some(degrees) = values.last_mut().filter(|_| run.is_transform) {
                *degrees = remainder(*degrees, 360.0);
            }
        }
        added(start, values)
    }

    pub fn step(&mut self, function: FuncId, args: Range<u32>) {
        self.layer.transforms.push(TransformOp::Affine { function, args });
    }

    /// Pushes a shape whose steps have been added from `first_step` on.
    #[inline]
    pub fn push(
        &mut self,
        shape: &ShapeValue,
        paint: Option<u32>,
        first_step: usize,
        heap: Option<&Heap>,
        settings: &Settings,
        span: Span,
    ) {
        self.pushed += 1;
        match self.convert(shape, paint, first_step, heap, settings, span) {
            Ok(shape) => self.layer.shapes.push(shape),
            Err(skipped) => self.skip(skipped, first_step, span),
        }
    }

    #[cold]
    fn skip(&mut self, skipped: Skipped, first_step: usize, span: Span) {
        self.layer.transforms.truncate(first_step);
        if matches!(skipped, Skipped::NotFinite) && self.warned.insert(span) {
            let problem = Problem::new(Code::NonFiniteShape, span, "this shape is skipped: its geometry is not finite");
            self.warnings.push(problem.label("a position, a size or a transform is NaN or infinite"));
        }
    }

    #[inline]
    fn convert(
        &mut self,
        shape: &ShapeValue,
        paint: Option<u32>,
        first_step: usize,
        heap: Option<&Heap>,
        settings: &Settings,
        span: Span,
    ) -> Result<Shape, Skipped> {
        let geometry = self.geometry(shape, heap)?;
        let is_finite = |value: &f64| (*value as f32).is_finite();
        let steps = &self.layer.transforms[first_step..];
        if !is_finite(&shape.render_mode)
            || steps
                .iter()
                .any(|step| matches!(step, TransformOp::Affine { args, .. } if !self.layer.values(args).iter().all(is_finite)))
        {
            return Err(Skipped::NotFinite);
        }
        let stroke = match shape.render_mode as f32 {
            0.0 => return Err(Skipped::Invisible),
            width if width > 0.0 => Some(width),
            _ => shape.kind().info().is_open.then_some(1.0),
        };
        let color = || drawn_color(shape.color).map(Brush::Color);
        let brush = paint.map(Brush::Kernel).or_else(color).ok_or(Skipped::Invisible)?;
        let transforms = added(first_step, &self.layer.transforms);
        Ok(Shape { geometry, brush, stroke, blend: shape.blend_mode(), origin: origin(settings), transforms, span })
    }

    /// The shape's geometry. The heap is `None` only for a shape that does not refer to it.
    #[inline]
    fn geometry(&mut self, shape: &ShapeValue, heap: Option<&Heap>) -> Result<Geometry, Skipped> {
        let position = point(&shape.position)?;
        let extent = point(&shape.extent)?;
        let size = extent.abs();
        let heap = heap.ok_or(Skipped::Invisible);
        match shape.kind() {
            ShapeKind::Circle => visible(size.x > 0.0, Geometry::Circle { center: position, radius: size.x }),
            ShapeKind::Ellipse => {
                visible(size.min_element() > 0.0, Geometry::Ellipse { center: position, radii: size })
            }
            ShapeKind::Rect => {
                visible(size.min_element() > 0.0, Geometry::Rect { position, size, anchor: shape.anchor() })
            }
            ShapeKind::Line => Ok(Geometry::Line { from: position, to: extent }),
            ShapeKind::Point => Ok(Geometry::Point(position)),
            ShapeKind::Polygon => Ok(Geometry::Polygon(self.add_points(heap?.slots(shape.data))?)),
            ShapeKind::Polyline => Ok(Geometry::Polyline(self.add_points(heap?.slots(shape.data))?)),
            ShapeKind::Path => {
                let own_slots = heap?.slots(shape.data).get(..shape.extent[0] as usize).unwrap_or_default();
                Ok(Geometry::Path { start: position, segments: self.add_segments(own_slots)? })
            }
            ShapeKind::Text => {
                let content = self.add_text(heap?.text(shape.data))?;
                visible(extent.x > 0.0, Geometry::Text { position, size: extent.x, content })
            }
        }
    }

    fn add_points(&mut self, slots: &[f64]) -> Result<Range<u32>, Skipped> {
        let points = &mut self.layer.points;
        let start = points.len();
        for slots in slots.chunks(2) {
            points.push(point(slots)?);
        }
        visible(points.len() > start + 1, added(start, points))
    }

    fn add_segments(&mut self, mut slots: &[f64]) -> Result<Range<u32>, Skipped> {
        let segments = &mut self.layer.segments;
        let start = segments.len();
        while let Some((&verb, points)) = slots.split_first() {
            let verb = PathVerb::from_slot(verb);
            let at = |index: usize| point(&points[2 * index..]);
            segments.push(match verb {
                PathVerb::Line => Segment::Line(at(0)?),
                PathVerb::Quadratic => Segment::Quadratic(at(0)?, at(1)?),
                PathVerb::Cubic => Segment::Cubic(at(0)?, at(1)?, at(2)?),
                PathVerb::Close => Segment::Close,
            });
            slots = &points[2 * verb.point_count()..];
        }
        visible(segments.len() > start, added(start, segments))
    }

    fn add_text(&mut self, text: &str) -> Result<Range<u32>, Skipped> {
        let start = self.layer.text.len();
        self.layer.text.push_str(text);
        visible(!text.is_empty(), added(start, self.layer.text.as_bytes()))
    }
}
