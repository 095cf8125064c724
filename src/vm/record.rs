//! Shape values to a layer of the display list.

use std::ops::Range;

use glam::Vec2;
use rustc_hash::{FxHashMap, FxHashSet};

use super::code::{Run, Site, SiteStep};
use crate::builtins::{Settings, remainder, segment};
use crate::diagnostic::Problem;
use crate::frame::{Geometry, Ink, Layer, Origin, Segment, Shape, Step};
use crate::heap::Heap;
use crate::ir::FuncId;
use crate::source::Span;
use crate::types::ShapeKind;
use crate::types::shape::{ANCHOR, BLEND, CHAIN, COLOR, DATA, FIRST, KIND, MODE, OFFSETS, PAINT, SECOND, SLOTS};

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

pub fn member(shape: &[f64], member: usize) -> f64 {
    shape[OFFSETS[member]]
}

fn point(slots: &[f64]) -> Result<Vec2, Skipped> {
    Some(Vec2::new(slots[0] as f32, slots[1] as f32)).filter(|point| point.is_finite()).ok_or(Skipped::NotFinite)
}

fn added<T>(before: usize, to: &[T]) -> Range<u32> {
    before as u32..to.len() as u32
}

pub fn origin(settings: &Settings) -> Origin {
    settings.origin.map_or(Origin::Center, Origin::from_slot)
}

/// A colour as it is drawn. NaN draws nothing.
pub fn drawn_color(color: [f64; 4]) -> Option<[f32; 4]> {
    color.iter().all(|channel| !channel.is_nan()).then(|| color.map(|channel| (channel as f32).clamp(0.0, 1.0)))
}

impl Recorder {
    /// Hands over the layer, and goes on in the buffers of one that is no longer needed.
    pub fn take(&mut self, mut spare: Layer) -> (Layer, usize) {
        spare.shapes.clear();
        spare.steps.clear();
        spare.values.clear();
        spare.points.clear();
        let Layer { shapes, steps, values, points, .. } = spare;
        self.sent.clear();
        (
            std::mem::replace(&mut self.layer, Layer { shapes, steps, values, points, ..Layer::default() }),
            std::mem::take(&mut self.pushed),
        )
    }

    pub fn bytes(&self) -> u64 {
        let Layer { shapes, steps, invocations, values, lists, points, segments, text, .. } = &self.layer;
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
        let shape = &registers[site.shape.into()..][..SLOTS];
        if !site.is_plain || [DATA, PAINT, CHAIN].into_iter().any(|at| member(shape, at).to_bits() != 0) {
            return false;
        }
        let first_step = self.layer.steps.len();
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
        self.layer.steps.push(Step::Site { function, args });
    }

    /// Pushes a shape whose steps have been added from `first_step` on.
    #[inline]
    pub fn push(
        &mut self,
        shape: &[f64],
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
        self.layer.steps.truncate(first_step);
        if matches!(skipped, Skipped::NotFinite) && self.warned.insert(span) {
            let problem = Problem::warning("W003", span, "this shape is skipped: its geometry is not finite");
            self.warnings.push(problem.label("a position, a size or a transform is NaN or infinite"));
        }
    }

    #[inline]
    fn convert(
        &mut self,
        shape: &[f64],
        paint: Option<u32>,
        first_step: usize,
        heap: Option<&Heap>,
        settings: &Settings,
        span: Span,
    ) -> Result<Shape, Skipped> {
        let kind = ShapeKind::ALL[member(shape, KIND) as usize];
        let geometry = self.geometry(kind, shape, heap)?;
        let is_finite = |value: &f64| (*value as f32).is_finite();
        let steps = &self.layer.steps[first_step..];
        if !is_finite(&member(shape, MODE))
            || steps
                .iter()
                .any(|step| matches!(step, Step::Site { args, .. } if !self.layer.values(args).iter().all(is_finite)))
        {
            return Err(Skipped::NotFinite);
        }
        let stroke = match member(shape, MODE) as f32 {
            0.0 => return Err(Skipped::Invisible),
            width if width > 0.0 => Some(width),
            _ => matches!(kind, ShapeKind::Line | ShapeKind::Point | ShapeKind::Polyline).then_some(1.0),
        };
        let color = || drawn_color(std::array::from_fn(|channel| shape[OFFSETS[COLOR] + channel])).map(Ink::Color);
        let ink = paint.map(Ink::Kernel).or_else(color).ok_or(Skipped::Invisible)?;
        let (additive, steps) = (member(shape, BLEND) != 0.0, added(first_step, &self.layer.steps));
        Ok(Shape { geometry, ink, stroke, additive, origin: origin(settings), steps, span })
    }

    #[inline]
    fn geometry(&mut self, kind: ShapeKind, shape: &[f64], heap: Option<&Heap>) -> Result<Geometry, Skipped> {
        let (first, second) = (point(&shape[OFFSETS[FIRST]..])?, point(&shape[OFFSETS[SECOND]..])?);
        let size = second.abs();
        let (geometry, is_visible) = match (kind, heap) {
            (ShapeKind::Circle, _) => (Geometry::Circle { center: first, radius: size.x }, size.x > 0.0),
            (ShapeKind::Ellipse, _) => (Geometry::Ellipse { center: first, radii: size }, size.min_element() > 0.0),
            (ShapeKind::Rect, _) => (
                Geometry::Rect { position: first, size, anchor: Origin::from_slot(member(shape, ANCHOR)) },
                size.min_element() > 0.0,
            ),
            (ShapeKind::Line, _) => (Geometry::Line { from: first, to: second }, true),
            (ShapeKind::Point, _) => (Geometry::Point(first), true),
            (_, Some(heap)) => self.outline(kind, first, shape, heap)?,
            (_, None) => return Err(Skipped::Invisible),
        };
        if is_visible { Ok(geometry) } else { Err(Skipped::Invisible) }
    }

    /// The geometry of a shape that keeps it on the heap, and whether there is enough of it.
    fn outline(
        &mut self,
        kind: ShapeKind,
        first: Vec2,
        shape: &[f64],
        heap: &Heap,
    ) -> Result<(Geometry, bool), Skipped> {
        let (data, layer) = (member(shape, DATA), &mut self.layer);
        if kind == ShapeKind::Text {
            let (start, size) = (layer.text.len(), member(shape, SECOND) as f32);
            layer.text.push_str(heap.text(data));
            return Ok((
                Geometry::Text { position: first, size, content: added(start, layer.text.as_bytes()) },
                size > 0.0 && layer.text.len() > start,
            ));
        }
        if kind == ShapeKind::Path {
            let start = layer.segments.len();
            let mut rest = heap.slots(data).get(..member(shape, SECOND) as usize).unwrap_or_default();
            while let Some((&code, points)) = rest.split_first() {
                let at = |index: usize| point(&points[2 * index..]);
                layer.segments.push(match code {
                    segment::LINE => Segment::Line(at(0)?),
                    segment::QUADRATIC => Segment::Quadratic(at(0)?, at(1)?),
                    segment::CUBIC => Segment::Cubic(at(0)?, at(1)?, at(2)?),
                    _ => Segment::Close,
                });
                rest = &points[2 * code as usize..];
            }
            return Ok((
                Geometry::Path { start: first, segments: added(start, &layer.segments) },
                layer.segments.len() > start,
            ));
        }
        let start = layer.points.len();
        for slots in heap.slots(data).chunks(2) {
            layer.points.push(point(slots)?);
        }
        let points = added(start, &layer.points);
        Ok((
            if kind == ShapeKind::Polygon { Geometry::Polygon(points) } else { Geometry::Polyline(points) },
            layer.points.len() > start + 1,
        ))
    }
}
