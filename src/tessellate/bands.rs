//! A glyph's edges sorted into horizontal bands, from which a shader finds the exact coverage of a pixel.

use glam::Vec2;
use lyon::path::Path;
use lyon::tessellation::FillTessellator;
use rustc_hash::FxHashMap;

use super::detail::Detail;
use super::mesh;
use super::spans::Edge;
use crate::font::Glyph;

/// Packed coordinates span this much of text space, either way from 0.
pub const RANGE: f32 = 2.0;
/// A packed coordinate of [`RANGE`], as WGSL's `unpack2x16snorm` reads it.
const SNORM_MAX: f32 = i16::MAX as f32;
const MAX_BANDS: f32 = 128.0;
/// Each pixel of a glyph visits all the edges of its band, which is too slow if it has more segments than this.
const MAX_SEGMENTS: usize = 1024;

/// Whether a table can hold a glyph.
pub fn can_hold(glyph: &Glyph) -> bool {
    glyph.reach() <= RANGE && glyph.segments <= MAX_SEGMENTS
}

/// Builds the table that `glyph_coverage` in `shaders/draw/coverage.wgsl` reads. Its words are:
///
/// 1. the number of bands, which divide text space evenly from y = -1 to 1;
/// 2. the index at which each band's edges begin, and the index at which the last band's end;
/// 3. the edges, each as two points of two 16-bit coordinates.
///
/// A band holds every edge that one of its pixels can touch, if a pixel is no higher than `pixel_height`.
pub fn table(tessellator: &mut FillTessellator, glyph: &Glyph, detail: Detail, pixel_height: f32) -> Vec<u32> {
    let quantise = |at: Vec2| (at / RANGE).clamp(Vec2::NEG_ONE, Vec2::ONE).map(|part| (part * SNORM_MAX).round());
    let outline = &glyph.outline;
    let edges =
        if glyph.may_overlap_itself() { boundary(tessellator, outline, detail) } else { mesh::edges(outline, detail) };
    let mut edges = Vec::from_iter(edges.into_iter().map(|edge| edge.map(quantise)));
    // A horizontal edge adds no area.
    edges.retain(|[from, to]| from.y != to.y);
    let bands = (4.0 / pixel_height).clamp(1.0, MAX_BANDS) as usize;
    let band_of = |y: f32| (((y + 1.0) / 2.0 * bands as f32) as usize).min(bands - 1);
    let mut table = vec![0; bands + 2];
    table[0] = bands as u32;
    for band in 0..bands {
        table[band + 1] = table.len() as u32;
        for edge in &edges {
            let [from, to] = edge.map(|end| end.y / SNORM_MAX * RANGE);
            if (band_of(from.min(to) - pixel_height / 2.0)..=band_of(from.max(to) + pixel_height / 2.0)).contains(&band)
            {
                table.extend(edge.map(|end| u32::from(end.x as i16 as u16) | u32::from(end.y as i16 as u16) << 16));
            }
        }
    }
    table[bands + 1] = table.len() as u32;
    table
}

/// The edges that part the inside of a fill from its outside. The shader sums signed areas, so an edge that lies inside
/// another contour would count twice. These are the sides of the fill's triangles that no two of them share.
fn boundary(tessellator: &mut FillTessellator, path: &Path, detail: Detail) -> Vec<Edge> {
    let (vertices, triangles) = mesh::triangulate(tessellator, path, detail);
    let at = |vertex: u32| vertices[vertex as usize];
    // How many more times each side is run along from its lower vertex than from its higher.
    let mut windings: FxHashMap<[u32; 2], i32> = FxHashMap::default();
    for [a, b, c] in triangles {
        let turn = if (at(b) - at(a)).perp_dot(at(c) - at(a)) < 0.0 { -1 } else { 1 };
        for [from, to] in [[a, b], [b, c], [c, a]] {
            *windings.entry([from.min(to), from.max(to)]).or_default() += if from < to { turn } else { -turn };
        }
    }
    let edges = |([low, high], winding): ([u32; 2], i32)| {
        std::iter::repeat_n(
            if winding > 0 { [low, high] } else { [high, low] }.map(at),
            winding.unsigned_abs() as usize,
        )
    };
    windings.into_iter().flat_map(edges).collect()
}
