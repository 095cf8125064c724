//! Keeps meshes from frame to frame. They are in local coordinates, so moving a shape with `@` does not make a new one.

use std::convert::Infallible;
use std::sync::Arc;

use glam::Vec2;
use lyon::path::Path;
use lyon::tessellation::FillTessellator;
use rustc_hash::FxHashMap;

use super::bands;
use super::detail::Detail;
use super::mesh::{self, HullShape, MeshTooLarge, Quad};
use super::outline::outline;
use crate::font::{Glyph, GlyphId};
use crate::frame::{Geometry, Layer, Segment, Shape, indexes, rect_center};
use crate::limits;

/// What an entry costs besides its contents, roughly.
const ENTRY_BYTES: usize = 128;

#[derive(PartialEq, Eq, Hash)]
enum MeshKey {
    Shape { bits: Vec<u32>, is_stroked: bool, detail: Detail },
    Glyph { glyph: GlyphId, is_stroked: bool, detail: Detail },
    Bands { glyph: GlyphId, detail: Detail, log2_pixel: i8 },
    Hull { shape: HullShape, log2_margin: i8 },
}

#[derive(Default)]
pub struct MeshCache {
    quads: FrameCache<Quad>,
    bands: FrameCache<u32>,
    tessellator: FillTessellator,
}

impl MeshCache {
    /// The fill or the stroke of any shape but a text, in its local coordinates.
    pub fn shape(&mut self, layer: &Layer, shape: &Shape, detail: Detail) -> Result<Arc<[Quad]>, MeshTooLarge> {
        let is_stroked = shape.stroke.is_some();
        let key = MeshKey::Shape { bits: geometry_bits(layer, shape), is_stroked, detail };
        self.quads.get_or_make(key, || tessellate(&mut self.tessellator, &outline(layer, shape), is_stroked, detail))
    }

    /// The fill or the stroke of a glyph, in text space.
    pub fn glyph(&mut self, glyph: &Glyph, is_stroked: bool, detail: Detail) -> Result<Arc<[Quad]>, MeshTooLarge> {
        let key = MeshKey::Glyph { glyph: glyph.id, is_stroked, detail };
        self.quads.get_or_make(key, || tessellate(&mut self.tessellator, &glyph.outline, is_stroked, detail))
    }

    /// A glyph's [table of bands](bands::table), for pixels no higher than two to the power `log2_pixel`.
    pub fn bands(&mut self, glyph: &Glyph, detail: Detail, log2_pixel: i8) -> Arc<[u32]> {
        let make =
            || Ok::<_, Infallible>(bands::table(&mut self.tessellator, glyph, detail, f32::from(log2_pixel).exp2()));
        let Ok(table) = self.bands.get_or_make(MeshKey::Bands { glyph: glyph.id, detail, log2_pixel }, make);
        table
    }

    /// A [hull](mesh::hull) whose margin is two to the power `log2_margin`.
    pub fn hull(&mut self, shape: HullShape, log2_margin: i8) -> Arc<[Quad]> {
        let make = || Ok::<_, Infallible>(mesh::hull(shape, f32::from(log2_margin).exp2()));
        let Ok(quads) = self.quads.get_or_make(MeshKey::Hull { shape, log2_margin }, make);
        quads
    }

    /// How many times something had to be tessellated.
    pub fn misses(&self) -> usize {
        self.quads.misses + self.bands.misses
    }

    /// If the cache is over its limit, drops what this frame did not use.
    pub fn end_frame(&mut self) {
        self.quads.end_frame();
        self.bands.end_frame();
    }
}

fn tessellate(
    fill: &mut FillTessellator,
    path: &Path,
    is_stroked: bool,
    detail: Detail,
) -> Result<Vec<Quad>, MeshTooLarge> {
    if is_stroked { mesh::stroke(path, detail) } else { mesh::fill(fill, path, detail) }
}

/// What the next points of a shape's key mean.
#[derive(Clone, Copy)]
enum KeyTag {
    Ellipse,
    Rect,
    Arc,
    Polygon,
    Polyline,
    Path,
    Move,
    Close,
    Line,
    Quadratic,
    Cubic,
}

/// Words that differ for any two shapes with different outlines.
fn geometry_bits(layer: &Layer, shape: &Shape) -> Vec<u32> {
    let mut bits = Vec::new();
    let mut add = |tag: KeyTag, points: &[Vec2]| {
        bits.reserve(1 + 2 * points.len());
        bits.push(tag as u32);
        bits.extend(points.iter().flat_map(|at| at.to_array().map(f32::to_bits)));
    };
    match &shape.geometry {
        Geometry::Circle { center, radius } => add(KeyTag::Ellipse, &[*center, Vec2::splat(*radius)]),
        Geometry::Ellipse { center, radii } => add(KeyTag::Ellipse, &[*center, *radii]),
        Geometry::Rect { position, size, anchor, radius } => {
            add(KeyTag::Rect, &[rect_center(*position, *size, *anchor, shape.origin), *size, Vec2::splat(*radius)]);
        }
        &Geometry::Arc { center, radius, start, sweep } => {
            add(KeyTag::Arc, &[center, Vec2::splat(radius), Vec2::new(start, sweep)]);
        }
        Geometry::Polygon(points) | Geometry::Triangle(points) => add(KeyTag::Polygon, &layer.points[indexes(points)]),
        Geometry::Polyline(points) => add(KeyTag::Polyline, &layer.points[indexes(points)]),
        Geometry::Line { from, to } => add(KeyTag::Polyline, &[*from, *to]),
        Geometry::Point(at) => add(KeyTag::Polyline, &[*at, *at]),
        Geometry::Path { start, segments } => {
            add(KeyTag::Path, &[*start]);
            for segment in &layer.segments[indexes(segments)] {
                match *segment {
                    Segment::Move(to) => add(KeyTag::Move, &[to]),
                    Segment::Close => add(KeyTag::Close, &[]),
                    Segment::Line(end) => add(KeyTag::Line, &[end]),
                    Segment::Quadratic(control, end) => add(KeyTag::Quadratic, &[control, end]),
                    Segment::Cubic(first, second, end) => add(KeyTag::Cubic, &[first, second, end]),
                }
            }
        }
        // A text is cached glyph by glyph, and the others have no outline.
        Geometry::Text { .. } | Geometry::Backdrop | Geometry::GpuLoop { .. } => {}
    }
    bits
}

/// A cache that evicts only between frames, and never what the last frame used. A plain LRU cache would evict each
/// mesh of a frame that is over the limit just before the next frame needs it.
struct FrameCache<T> {
    entries: FxHashMap<MeshKey, CacheEntry<T>>,
    bytes: usize,
    frame: u64,
    misses: usize,
}

struct CacheEntry<T> {
    items: Arc<[T]>,
    bytes: usize,
    last_used: u64,
}

impl<T> Default for FrameCache<T> {
    fn default() -> Self {
        FrameCache { entries: FxHashMap::default(), bytes: 0, frame: 0, misses: 0 }
    }
}

impl<T> FrameCache<T> {
    fn get_or_make<E>(&mut self, key: MeshKey, make: impl FnOnce() -> Result<Vec<T>, E>) -> Result<Arc<[T]>, E> {
        if let Some(entry) = self.entries.get_mut(&key) {
            entry.last_used = self.frame;
            return Ok(entry.items.clone());
        }
        let items: Arc<[T]> = make()?.into();
        let key_bytes = if let MeshKey::Shape { bits, .. } = &key { size_of_val(&bits[..]) } else { 0 };
        let bytes = ENTRY_BYTES + key_bytes + size_of_val(&*items);
        self.entries.insert(key, CacheEntry { items: items.clone(), bytes, last_used: self.frame });
        self.bytes += bytes;
        self.misses += 1;
        Ok(items)
    }

    fn end_frame(&mut self) {
        if self.bytes > limits::CACHED_MESH_BYTES {
            self.entries.retain(|_, entry| entry.last_used == self.frame);
            self.bytes = self.entries.values().map(|entry| entry.bytes).sum();
        }
        self.frame += 1;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_full_cache_keeps_only_what_is_in_use() {
        let mut cache = FrameCache::<u8>::default();
        for margin in 1..10 {
            for log2_margin in [0, margin] {
                let make = || Ok::<_, Infallible>(vec![0; limits::CACHED_MESH_BYTES / 3]);
                let Ok(_) = cache.get_or_make(MeshKey::Hull { shape: HullShape::Circle, log2_margin }, make);
            }
            cache.end_frame();
            assert!(cache.bytes <= limits::CACHED_MESH_BYTES);
        }
        assert_eq!(cache.misses, 10);
    }
}
