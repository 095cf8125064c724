// The files of this folder are joined into one shader, which draws every shape as quads. This one declares the data
// that the renderer uploads. `src/render/gpu/records.rs` has the Rust side, with a table of the names that differ: a
// "step" here is a transform op, "ink" is a brush, and a "survey" is a depth prepass.
//
// `rustle export` prints this shader, so its identifiers are part of the export format. Comments with two slashes
// are left out of an export, and those with three would be printed.

// What a pipeline is able to draw, as a set of the flags below. A software rasteriser runs both sides of every branch,
// so it is given only the features that a batch needs.
@id(0) override FEATURES: u32 = 0x6c7fffu;
// Picks the paint or the `gpu` loop, in a module that has several.
@id(1) override INK: u32 = 0u;

// The kinds of primitive. A record holds the position of its kind's bit.
const CIRCLES = 0x1u;
const RECTS = 0x2u;
const LINES = 0x4u;
const BACKDROPS = 0x8u;
const FILLS = 0x10u;
const STROKES = 0x20u;
const GLYPHS = 0x40u;
// Circles that are not round on screen.
const OVALS = 0x80u;
// A quad's number indexes `pieces`, and not `shapes`.
const PIECES = 0x100u;
// The kinds of step.
const TRANSFORMS = 0x200u;
const MATRICES = 0x400u;
const WARPS = 0x800u;
// The kinds of ink.
const COLORS = 0x1000u;
const PAINTS = 0x2000u;
// The shapes differ in their paint's captures, so those are read from a storage buffer and not a uniform.
const MANY_CAPTURES = 0x4000u;
// The last picture is in several layers of `history`.
const TILES = 0x8000u;
// The shapes come from a `gpu` loop, which has already run their steps.
const LOOPED = 0x10000u;
// The pipeline's blending adds, alpha included.
const SUMS = 0x20000u;
// There is a last picture. There is none when the background is first drawn to stand in for it.
const HISTORY = 0x40000u;
// The pipeline tests depth, so that a shape whose quads overlap is blended once. See `fragment_once`.
const BLENDS_ONCE = 0x80000u;
// Some glyphs are strips of an `sdf` fill, whose tables hold coverage and not edges.
const STRIPS = 0x100000u;
// A step or the picture's scale may squash or shear a shape.
const DISTORTS = 0x200000u;
// Some shapes have a form. See `forms.wgsl`.
const FORMS = 0x400000u;

// The highest bits are one for each of the first textures. See `aligned_flag`.
const ALIGNED_SHIFT = 24u;

// `ShapeRecord.bits` holds, from the lowest bit: the kind in three bits, two flags, the origin in four bits, the
// index in `words` of the first step or 0, and `HAS_FORM`. With that flag, the index is that of five words: the first
// step's index, and the form. A `gpu` loop gives `NO_KIND` to the records that are not to be drawn.
const NO_KIND = 7u;
const IS_PAINTED = 0x8u;
const IS_ADDITIVE = 0x10u;
const ORIGIN_SHIFT = 5u;
const STEPS_SHIFT = 9u;
const HAS_FORM = 0x80000000u;

// Except in a glyph, `Piece.detail` holds four flags, and above them the index of the shape's first piece.
const IS_HULL = 0x1u;
const IS_SURVEY = 0x2u;
const IS_MITRE_PIECE = 0x4u;
const HAS_DIRECTIONS = 0x8u;
const FIRST_PIECE_SHIFT = 4u;

struct View {
    picture_size: vec2f,
    pixels_per_unit: vec2f,
    tile_corner: vec2f,
    tile_size: vec2f,
    // Pixels of the picture in one pixel of the canvas.
    stroke_scale: f32,
    // How far a sample may lie from its pixel's centre.
    sample_reach: f32,
    tiles_across: u32,
}

struct ShapeRecord {
    // The centre in script coordinates, before the steps.
    middle: vec2f,
    // The radii, half of a rect's size, or half of a line.
    half: vec2f,
    // The square roots of a colour's channels in 16 bits each, or else the number of a paint's captures and where its
    // arguments are in `words`.
    ink: vec2u,
    // The stroke's width in canvas pixels, or 0 to fill.
    width: f32,
    bits: u32,
}

// One quad of a shape that has several. Its points are:
// - for a fill, the corners, and for a hull the same as multiples of `ShapeRecord.half`;
// - for a stroke, the ends of one segment (`b` and `c`) between their neighbours. With `IS_MITRE_PIECE` the quad is
//   not that segment but the mitre at `b`, and with `HAS_DIRECTIONS` too, `a` and `d` are its directions in pixels;
// - for a glyph, its position, its scale and its box in text space, and `detail` is where its bands are in `words`;
// - for a strip, its top left and its size in the picture's pixels, and in `c.x` the last column of its table. If
//   `c.y` is 1, the six words before the table are the matrix from those pixels to its paint's point.
struct Piece {
    a: vec2f,
    b: vec2f,
    c: vec2f,
    d: vec2f,
    shape: u32,
    detail: u32,
}

@group(0) @binding(0) var<uniform> view: View;
@group(0) @binding(1) var history: texture_2d_array<f32>;
@group(1) @binding(0) var<storage, read> shapes: array<ShapeRecord>;
@group(1) @binding(1) var<storage, read> pieces: array<Piece>;
@group(1) @binding(2) var<storage, read> words: array<u32>;
@group(1) @binding(3) var<storage, read> lists: array<f32>;

// The map from the script's coordinates to the tile's pixels: `xy` is a scale, and `zw` an offset.
var<private> basis: vec4f;

fn has_feature(features: u32) -> bool {
    return (FEATURES & features) != 0u;
}

fn has_many_captures() -> bool {
    return has_feature(MANY_CAPTURES);
}

// `NEAREST` if a texture has one texel for each pixel of the picture and the shapes have no steps, and otherwise 0. A
// read at the paint's own point then needs only one texel, where a software rasteriser would load all four.
fn aligned_flag(texture: u32) -> u32 {
    return (FEATURES >> (ALIGNED_SHIFT + texture)) & 1u;
}

// Whether `kind` is among `kinds`. This is a constant when the pipeline draws all or none of them.
fn is_kind(kind: u32, kinds: u32) -> bool {
    return has_feature(kinds) && (!has_feature(0xffu & ~kinds) || (kind & kinds) != 0u);
}

fn has_form(shape: ShapeRecord) -> bool {
    return has_feature(FORMS) && (shape.bits & HAS_FORM) != 0u;
}

fn first_word(shape: ShapeRecord) -> u32 {
    return (shape.bits & ~HAS_FORM) >> STEPS_SHIFT;
}

fn first_step(shape: ShapeRecord) -> u32 {
    var at = first_word(shape);
    if has_form(shape) {
        at = words[at];
    }
    return at;
}

// Drivers may assume that there is no NaN, so these look at the bits.
fn is_finite_point(point: vec2f) -> bool {
    return all((bitcast<vec2u>(point) & vec2u(0x7fffffffu)) < vec2u(0x7f800000u));
}

fn has_nan(color: vec4f) -> bool {
    let size = bitcast<vec4i>(color) & vec4i(0x7fffffff);
    return max(max(size.r, size.g), max(size.b, size.a)) > 0x7f800000;
}

fn premultiplied(color: vec4f) -> vec4f {
    return vec4f(color.rgb * color.a, color.a);
}

// The position of one of the nine origins, as a fraction of a box from its top left.
fn origin_fraction(origin: u32) -> vec2f {
    let row = u32(origin > 2u) + u32(origin > 5u);
    return vec2f(f32(origin - row * 3u), f32(row)) * 0.5;
}

// The `basis` of a shape that was pushed under an origin.
fn basis_of(origin: u32) -> vec4f {
    let fraction = origin_fraction(origin);
    let flipped = vec2(fraction.x == 1.0, fraction.y != 0.0);
    let scale = select(view.pixels_per_unit, -view.pixels_per_unit, flipped);
    return vec4f(scale, fraction * view.picture_size - view.tile_corner);
}

// The map from the script's coordinates to fractions of the canvas: `xy` is a scale, and `zw` an offset.
fn canvas_fractions() -> vec4f {
    return vec4f(basis.xy, basis.zw + view.tile_corner) / view.picture_size.xyxy;
}

// A pixel of the last picture, clamped to its edges and read from whichever tile holds it.
fn history_texel(at: vec2f) -> vec4f {
    let pixel = clamp(at, vec2f(), view.picture_size - 1.0);
    if has_feature(TILES) {
        let tile = floor((pixel + 0.5) / view.tile_size);
        let layer = i32(tile.y) * i32(view.tiles_across) + i32(tile.x);
        return textureLoad(history, vec2i(pixel - tile * view.tile_size), layer, 0);
    }
    return textureLoad(history, vec2i(pixel), 0, 0);
}

// The last frame's colour at a point of the canvas.
fn previous(p: vec2f) -> vec4f {
    if !has_feature(HISTORY) {
        return vec4f(0.0, 0.0, 0.0, 1.0);
    }
    let exact = p * basis.xy + basis.zw + view.tile_corner - 0.5;
    // Snapping to 1/256 of a pixel keeps rounding errors from blurring a read at a pixel's centre.
    let at = round(clamp(exact, vec2f(), view.picture_size) * 256.0) / 256.0;
    let corner = floor(at);
    let part = at - corner;
    let upper = mix(history_texel(corner), history_texel(corner + vec2f(1.0, 0.0)), part.x);
    let lower = mix(history_texel(corner + vec2f(0.0, 1.0)), history_texel(corner + 1.0), part.x);
    let color = mix(upper, lower, part.y);
    return vec4f(color.rgb / max(color.a, 1e-20), color.a);
}
