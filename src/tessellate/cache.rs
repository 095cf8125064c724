//! Meshes kept from frame to frame.

use std::convert::Infallible;
use std::sync::Arc;

use glam::Vec2;
use lyon::path::Path;
use lyon::tessellation::FillTessellator;
use rustc_hash::FxHashMap;

use super::bands;
use super::detail::Detail;
use super::font::Glyph;
use super::mesh::{self, Quad, TooIntricate};
use super::outline::outline;
use crate::frame::{Geometry, Layer, Segment, Shape, indexes, rect_center};
use crate::limits;

/// What an entry costs besides its contents, roughly.
const ENTRY_BYTES: usize = 128;

#[derive(PartialEq, Eq, Hash)]
enum Key {
    /// The bits of the geometry.
    Shape {
        bits: Vec<u32>,
        stroked: bool,
        detail: Detail,
    },
    Glyph {
        glyph: Glyph,
        stroked: bool,
        detail: Detail,
    },
    Bands {
        glyph: Glyph,
        detail: Detail,
        pixel: i8,
    },
    Hull {
        round: bool,
        margin: i8,
    },
}

#[derive(Default)]
pub struct Meshes {
    quads: Cache<Quad>,
    bands: Cache<u32>,
    tessellator: FillTessellator,
}

impl Meshes {
    /// The fill or the stroke of any shape but a text, in script coordinates.
    pub fn shape(&mut self, layer: &Layer, shape: &Shape, detail: Detail) -> Result<Arc<[Quad]>, TooIntricate> {
        let stroked = shape.stroke.is_some();
        let key = Key::Shape { bits: geometry_bits(layer, shape), stroked, detail };
        self.quads.get(key, || tessellate(&mut self.tessellator, &outline(layer, shape), stroked, detail))
    }

    /// The fill or the stroke of a glyph, in text space.
    pub fn glyph(&mut self, glyph: Glyph, stroked: bool, detail: Detail) -> Result<Arc<[Quad]>, TooIntricate> {
        let key = Key::Glyph { glyph, stroked, detail };
        self.quads.get(key, || tessellate(&mut self.tessellator, glyph.outline(), stroked, detail))
    }

    /// A glyph's [table of bands](bands::table), for pixels no higher than two to the power `pixel`.
    pub fn bands(&mut self, glyph: Glyph, detail: Detail, pixel: i8) -> Arc<[u32]> {
        let make = || Ok::<_, Infallible>(bands::table(glyph.outline(), detail, f32::from(pixel).exp2()));
        let Ok(table) = self.bands.get(Key::Bands { glyph, detail, pixel }, make);
        table
    }

    /// A [hull](mesh::hull) whose margin is two to the power `margin`.
    pub fn hull(&mut self, round: bool, margin: i8) -> Arc<[Quad]> {
        let make = || Ok::<_, Infallible>(mesh::hull(round, f32::from(margin).exp2()));
        let Ok(quads) = self.quads.get(Key::Hull { round, margin }, make);
        quads
    }

    /// How many times something had to be tessellated.
    pub fn made(&self) -> usize {
        self.quads.made + self.bands.made
    }

    /// Drops what this frame did not use, if there is too much.
    pub fn end_frame(&mut self) {
        self.quads.end_frame();
        self.bands.end_frame();
    }
}

fn tessellate(
    fill: &mut FillTessellator,
    path: &Path,
    stroked: bool,
    detail: Detail,
) -> Result<Vec<Quad>, TooIntricate> {
    if stroked { mesh::stroke(path, detail) } else { mesh::fill(fill, path, detail) }
}

/// Words that differ for any two shapes with different outlines.
fn geometry_bits(layer: &Layer, shape: &Shape) -> Vec<u32> {
    let mut bits = Vec::new();
    let mut add = |tag: u32, points: &[Vec2]| {
        bits.reserve(1 + 2 * points.len());
        bits.push(tag);
        bits.extend(points.iter().flat_map(|at| at.to_array().map(f32::to_bits)));
    };
    match &shape.geometry {
        Geometry::Circle { center, radius } => add(0, &[*center, Vec2::splat(*radius)]),
        Geometry::Ellipse { center, radii } => add(0, &[*center, *radii]),
        Geometry::Rect { position, size, anchor } => {
            add(1, &[rect_center(*position, *size, *anchor, shape.origin), *size]);
        }
        Geometry::Polygon(points) => add(2, &layer.points[indexes(points)]),
        Geometry::Polyline(points) => add(3, &layer.points[indexes(points)]),
        Geometry::Line { from, to } => add(3, &[*from, *to]),
        Geometry::Point(at) => add(3, &[*at, *at]),
        Geometry::Path { start, segments } => {
            add(4, &[*start]);
            for segment in &layer.segments[indexes(segments)] {
                match *segment {
                    Segment::Close => add(0, &[]),
                    Segment::Line(end) => add(1, &[end]),
                    Segment::Quadratic(control, end) => add(2, &[control, end]),
                    Segment::Cubic(first, second, end) => add(3, &[first, second, end]),
                }
            }
        }
        Geometry::Text { .. } | Geometry::Backdrop | Geometry::GpuLoop { .. } => {}
    }
    bits
}

struct Cache<T> {
    entries: FxHashMap<Key, Entry<T>>,
    bytes: usize,
    frame: u64,
    made: usize,
}

struct Entry<T> {
    items: Arc<[T]>,
    bytes: usize,
    last_used: u64,
}

impl<T> Default for Cache<T> {
    fn default() -> Self {
        Cache { entries: FxHashMap::default(), bytes: 0, frame: 0, made: 0 }
    }
}

impl<T> Cache<T> {
    fn get<E>(&mut self, key: Key, make: impl FnOnce() -> Result<Vec<T>, E>) -> Result<Arc<[T]>, E> {
        if let Some(entry) = self.entries.get_mut(&key) {
            entry.last_used = self.frame;
            return Ok(entry.items.clone());
        }
        let items: Arc<[T]> = make()?.into();
        let key_bytes = if let Key::Shape { bits, .. } = &key { size_of_val(&bits[..]) } else { 0 };
        let bytes = ENTRY_BYTES + key_bytes + size_of_val(&*items);
        self.entries.insert(key, Entry { items: items.clone(), bytes, last_used: self.frame });
        self.bytes += bytes;
        self.made += 1;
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
        let mut cache = Cache::<u8>::default();
        for margin in 1..10 {
            for margin in [0, margin] {
                let make = || Ok::<_, Infallible>(vec![0; limits::CACHED_MESH_BYTES / 3]);
                let Ok(_) = cache.get(Key::Hull { round: true, margin }, make);
            }
            cache.end_frame();
            assert!(cache.bytes <= limits::CACHED_MESH_BYTES);
        }
        assert_eq!(cache.made, 10);
    }
}
