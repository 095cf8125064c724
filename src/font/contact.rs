//! Finds whether the glyphs of a text touch. Those that do not can be drawn one by one. Those that do would then show a
//! seam where they meet, and be blended twice where they overlap.
//!
//! Boxes cannot tell, since kerning makes them overlap in almost any sentence. They only pick the pairs to compare.

use glam::{Vec2, vec2};
use lyon::algorithms::hit_test::hit_test_path;
use lyon::geom::LineSegment;
use lyon::math::{point, vector};
use lyon::path::iterator::PathIterator;
use lyon::path::{Event, FillRule};
use rustc_hash::FxHashMap;

use super::Glyph;

/// Ink that is nearer than this in text space counts as touching. Curves are flattened to it too.
const TOLERANCE: f32 = 0.002;
/// How many boxes and edges may be compared for each glyph, on average. Ordinary text needs a few dozen.
const STEPS_PER_GLYPH: usize = 4096;

type Placed<'g> = (&'g Glyph, Vec2);
type Bounds = (Vec2, Vec2);

/// It errs toward `true`, which is also the answer if finding out would take too long.
pub fn any(glyphs: &[Placed]) -> bool {
    Search { steps_left: STEPS_PER_GLYPH * glyphs.len() }.any(glyphs).unwrap_or(true)
}

/// Its methods give `None` once the steps have run out.
struct Search {
    steps_left: usize,
}

impl Search {
    fn spend(&mut self, steps: usize) -> Option<()> {
        self.steps_left = self.steps_left.checked_sub(steps)?;
        Some(())
    }

    fn any(&mut self, glyphs: &[Placed]) -> Option<bool> {
        let cell_of = |at: Vec2| at.floor().to_array().map(|part| part as i32);
        let mut grid: FxHashMap<[i32; 2], Vec<Placed>> = FxHashMap::default();
        for &glyph in glyphs {
            let (low, high) = bounds(glyph);
            let ([left, top], [right, bottom]) = (cell_of(low), cell_of(high));
            for (x, y) in (left..=right).flat_map(|x| (top..=bottom).map(move |y| (x, y))) {
                let cell = grid.entry([x, y]).or_default();
                self.spend(1 + cell.len())?;
                for &other in &*cell {
                    // A pair may share several cells, and is compared in only one.
                    let shared = intersection((low, high), bounds(other)).filter(|(low, _)| cell_of(*low) == [x, y]);
                    if let Some(shared) = shared
                        && self.touch(glyph, other, shared)?
                    {
                        return Some(true);
                    }
                }
                cell.push(glyph);
            }
        }
        Some(false)
    }

    fn touch(&mut self, first: Placed, second: Placed, shared: Bounds) -> Option<bool> {
        let [ours, theirs] = [self.edges_within(first, shared)?, self.edges_within(second, shared)?];
        self.spend(ours.len() * theirs.len())?;
        let is_near = |edge: &LineSegment<f32>, other: &LineSegment<f32>| {
            edge.distance_to_point(other.from).min(edge.distance_to_point(other.to)) < TOLERANCE
        };
        if ours.iter().any(|a| theirs.iter().any(|b| a.intersects(b) || is_near(a, b) || is_near(b, a))) {
            return Some(true);
        }
        Some(self.has_contour_inside(first, second, shared)? || self.has_contour_inside(second, first, shared)?)
    }

    fn edges_within(&mut self, (glyph, offset): Placed, area: Bounds) -> Option<Vec<LineSegment<f32>>> {
        let mut edges = Vec::new();
        for event in glyph.outline.iter().flattened(TOLERANCE) {
            self.spend(1)?;
            let edge = LineSegment { from: event.from(), to: event.to() }.translate(vector(offset.x, offset.y));
            let [from, to] = [edge.from, edge.to].map(|end| vec2(end.x, end.y));
            if from != to && intersection((from.min(to), from.max(to)), area).is_some() {
                edges.push(edge);
            }
        }
        Some(edges)
    }

    /// With no edges crossing, one point of a contour tells whether all of it lies in the other glyph.
    fn has_contour_inside(&mut self, inner: Placed, outer: Placed, shared: Bounds) -> Option<bool> {
        for event in &inner.0.outline {
            let Event::Begin { at } = event else { continue };
            let at = inner.1 + vec2(at.x, at.y);
            if intersection((at, at), shared).is_some() {
                self.spend(outer.0.segments)?;
                let at = at - outer.1;
                if hit_test_path(&point(at.x, at.y), &outer.0.outline, FillRule::NonZero, TOLERANCE) {
                    return Some(true);
                }
            }
        }
        Some(false)
    }
}

fn bounds((glyph, offset): Placed) -> Bounds {
    (offset + glyph.bounds.0 - TOLERANCE, offset + glyph.bounds.1 + TOLERANCE)
}

fn intersection(first: Bounds, second: Bounds) -> Option<Bounds> {
    let (low, high) = (first.0.max(second.0), first.1.min(second.1));
    low.cmple(high).all().then_some((low, high))
}

#[cfg(test)]
mod tests {
    use lyon::path::{Path, Polygon};

    use super::*;
    use crate::font::{FontId, GlyphId};

    fn triangle(corners: [(f32, f32); 3]) -> Glyph {
        let mut path = Path::builder();
        path.add_polygon(Polygon { points: &corners.map(|(x, y)| point(x, y)), closed: true });
        Glyph::new(GlyphId { font: FontId::BUNDLED, number: 0 }, path.build(), 3)
    }

    #[test]
    fn ink_decides_and_not_boxes() {
        let a = triangle([(0.0, 1.0), (0.5, 0.0), (1.0, 1.0)]);
        let v = triangle([(0.0, 0.0), (1.0, 0.0), (0.5, 1.0)]);
        let dot = triangle([(0.0, 0.0), (0.1, 0.0), (0.0, 0.1)]);
        let touches = |glyph, x, y| any(&[(&a, Vec2::ZERO), (glyph, vec2(x, y))]);
        assert!(!touches(&v, 0.55, 0.0), "kerned");
        assert!(touches(&v, 0.5, 0.0), "side by side");
        assert!(touches(&v, 0.3, 0.1), "crossing");
        assert!(touches(&dot, 0.45, 0.7), "inside");
        assert!(!touches(&dot, 0.05, 0.1), "in a corner of the box");
    }
}
