// The vertex and fragment entry points.
//
// There are no vertex buffers. The vertex shader finds its quad from the vertex index, reads the record, applies the
// steps, and places one corner. The fragment shader multiplies the colour or the paint by the coverage.

// A quad that reaches farther than this many pixels is clamped to the tile, or the rasteriser would lose precision.
const HUGE = 32768.0;
// The fields of `Corner.tags.z`, between and above the bits of the figure's kind.
const TAG_PAINTED = 0x100u;
const TAG_HAS_STEPS = 0x200u;
const TAG_SURVEY = 0x400u;
const TAG_ORIGIN_SHIFT = 15u;

// A hook: the generator replaces it with the script's paint.
fn paint_color(captures: u32, at: u32, point: vec2f) -> vec4f {
    return vec4f();
}

// How a paint's point changes from one pixel of the picture to the next, across and then down.
var<private> point_changes: vec4f;

// The steps to the next pixels along the script's own axes, for a paint that takes derivatives.
fn pixel_steps(point: vec2f) -> vec4f {
    return point_changes * sign(basis.xxyy);
}

// What the vertex shader gives the fragment shader.
// A software rasteriser copies every location for every triangle, so they are packed tightly.
struct Corner {
    @builtin(position) position: vec4f,
    // The bits of a premultiplied colour. For a paint, `xy` is the record's `ink`, and `z` and `w` are the bits of the
    // factors for the paint's colour and its alpha.
    @location(0) @interpolate(flat) color: vec4u,
    @location(1) @interpolate(flat) axes: vec4f,
    // The figure's `center` and `half`.
    @location(2) @interpolate(flat) body: vec4f,
    // `xy` is the bits of the figure's `edges`, but for a glyph `y` is where its table begins. `z` is the kind and the
    // `TAG_` fields. `w` orders shapes in the depth test: it is the quad's number, or that of a mesh's first quad.
    @location(3) @interpolate(flat) tags: vec4u,
    // The point that a paint is given: in the script's coordinates, before the steps.
    @location(4) point: vec2f,
}

// Whether a shape has a paint. This is a constant when the pipeline's shapes all have one, or none has.
fn is_painted(flag: u32) -> bool {
    return has_feature(PAINTS) && (!has_feature(COLORS) || flag != 0u);
}

fn is_skewed(kind: u32) -> bool {
    return has_feature(RECTS) && has_feature(DISTORTS) && (kind & IS_SKEWED) != 0u;
}

fn is_form_figure(kind: u32) -> bool {
    return has_feature(FORMS) && (kind & IS_FORM_FIGURE) != 0u;
}

fn is_mitre(kind: u32) -> bool {
    return has_feature(STROKES) && has_feature(WARPS) && (kind & IS_MITRE_FIGURE) != 0u;
}

// A corner of a quad that holds every sample of every pixel that the figure touches.
fn figure_corner(figure: Figure, side: vec2f) -> vec2f {
    let to_pixels = inverted(transpose(figure.axes));
    var margin = vec2f(view.sample_reach);
    if has_feature(GLYPHS) && figure.kind == GLYPHS {
        margin /= figure.half;
    }
    let reach = figure.reach + margin;
    let center = figure.center + to_pixels * figure.offset;
    let extent = abs(to_pixels[0]) * reach.x + abs(to_pixels[1]) * reach.y;
    let corner = center + to_pixels * (side * reach);
    let cut = clamp(center + side * extent, vec2f(), view.tile_size);
    return select(corner, cut, extent.x + extent.y > HUGE && is_finite_point(corner));
}

// The inverse of a shape's steps near one end of a warped stroke's segment, by finite differences. That end is `point`,
// and lands on the pixel `at`. The segment spans `local` in the shape's coordinates, and `along` in pixels.
fn warped_to_local(shape: ShapeRecord, point: vec2f, at: vec2f, local: vec2f, along: vec2f) -> mat2x2f {
    let aside = vec2f(-local.y, local.x) / length(along);
    let across = place_point(shape, point + aside).at - at;
    let area = abs(determinant(mat2x2f(along, across)));
    if is_finite_point(across) && area > 0.01 * length(along) * length(across) {
        return mat2x2f(local, aside) * inverted(mat2x2f(along, across));
    }
    // The warp flattens the plane onto the stroke, so the paint is constant across it.
    return mat2x2f(local, vec2f()) * inverted(mat2x2f(along, vec2f(-along.y, along.x)));
}

@vertex
fn vertex_main(@builtin(vertex_index) vertex: u32, @builtin(instance_index) first_quad: u32) -> Corner {
    let quad = first_quad + (vertex >> 2u);
    let is_far = vec2((vertex & 1u) != 0u, (vertex & 2u) != 0u);
    let side = select(vec2f(-1.0), vec2f(1.0), is_far);
    var piece: Piece;
    piece.shape = quad;
    if has_feature(PIECES) {
        piece = pieces[quad];
    }
    let shape = shapes[piece.shape];
    let kind = 1u << (shape.bits & 7u);
    let width = shape.width * view.stroke_scale;
    let piece_corner = select(select(piece.a, piece.b, is_far.x), select(piece.c, piece.d, is_far.x), is_far.y);
    let origin = (shape.bits >> ORIGIN_SHIFT) & 15u;
    basis = basis_of(origin);

    var is_strip = false;
    if has_feature(STRIPS) && is_kind(kind, GLYPHS) {
        is_strip = words[piece.detail] == 0u;
    }

    let is_formed = has_form(shape);
    var form = vec4f();
    if is_formed {
        form = form_of(shape);
    }

// The one point that is taken through the steps. The rest of the quad is built around it.
    var anchor = shape.middle;
    if is_kind(kind, FILLS) {
        // A triangle is a quad whose last two corners are the same.
        anchor = select(piece_corner, select(select(form.xy, form.zw, is_far.x), shape.half, is_far.y), is_formed);
    } else if is_kind(kind, STROKES) && !is_formed {
        // Without warps all segments use the same anchor, so that their shared ends have the same rounding errors.
        anchor = select(vec2f(), select(piece.b, piece.c, is_far.x), has_feature(WARPS));
    } else if is_kind(kind, GLYPHS) && !is_strip {
        anchor = piece.a;
    }
    let placed = place_point(shape, anchor);
    let body = mat2x2f(placed.stretch[0] * shape.half.x, placed.stretch[1] * shape.half.y);

    // Takes an offset in pixels back to the shape's own coordinates, for its paint.
    var to_local = inverted(placed.stretch);
    var figure: Figure;
    figure.kind = kind;
    figure.strength = 1.0;
    if is_formed {
        figure = form_figure(shape, kind, form, placed, width);
    } else if is_kind(kind, CIRCLES | OVALS) {
        figure = ellipse_figure(placed.at, body, width);
    } else if is_kind(kind, RECTS) {
        figure = rect_figure(placed.at, placed.stretch, shape.half, width);
    } else if is_kind(kind, LINES) {
        figure = line_figure(placed.at, placed.stretch * shape.half, width);
    } else if is_strip {
        figure = strip_figure(piece);
    } else if is_kind(kind, GLYPHS) {
        let text_space = mat2x2f(placed.stretch[0] * piece.b.x, placed.stretch[1] * piece.b.y);
        figure = glyph_figure(placed.at, text_space, piece.c, piece.d);
        figure.edges.x = f32(words[piece.detail]);
    } else if is_kind(kind, STROKES) {
        var points = array(piece.a, piece.b, piece.c, piece.d);
        if has_feature(WARPS) {
            for (var i = 0; i < 4; i++) {
                points[i] = place_point(shape, points[i]).at;
            }
            if has_feature(PAINTS) && (shape.bits & IS_PAINTED) != 0u && any(points[1] != points[2]) {
                to_local = warped_to_local(shape, anchor, placed.at, piece.c - piece.b, points[2] - points[1]);
            }
        } else {
            points[0] = placed.at + placed.stretch * piece.a;
            points[1] = placed.at + placed.stretch * piece.b;
            points[2] = placed.at + placed.stretch * piece.c;
            points[3] = placed.at + placed.stretch * piece.d;
        }
        figure = segment_figure(points[0], points[1], points[2], points[3], width);
        if has_feature(WARPS) && (piece.detail & IS_MITRE_PIECE) != 0u {
            let has_directions = (piece.detail & HAS_DIRECTIONS) != 0u;
            let before = select(points[1] - points[0], piece.a, has_directions);
            figure = mitre_figure(points[1], before, select(points[2] - points[1], piece.d, has_directions), width);
        }
    }

    var pixel = placed.at;
    var point = anchor;
    if is_kind(kind, BACKDROPS) {
        pixel = select(vec2f(), view.tile_size, is_far);
        // The figure carries the map from pixels to the script's coordinates, so that no pixel has to compute it.
        figure.center = basis.zw;
        figure.half = 1.0 / basis.xy;
    } else if !is_kind(kind, FILLS) {
        pixel = figure_corner(figure, side);
        if is_strip {
            pixel = figure.center + select(vec2f(), piece.b, is_far);
        } else if is_kind(kind, CIRCLES | OVALS | RECTS) && (piece.detail & IS_HULL) != 0u {
            pixel = placed.at + body * piece_corner;
        }
        point += to_local * (pixel - placed.at);
        point = select(shape.middle, point, determinant(placed.stretch) != 0.0);
        if is_strip && has_feature(WARPS) && piece.c.y != 0.0 {
            let map = mat3x2f(word_pair(piece.detail - 6u), word_pair(piece.detail - 4u), word_pair(piece.detail - 2u));
            point = map * vec3f(pixel - figure.center, 1.0);
        }
    }

    if is_skewed(figure.kind) || is_form_figure(figure.kind) {
        figure.axes = figure.sides;
    } else if is_mitre(figure.kind) {
        figure.half = figure.other_leg;
    }

    let has_paint = is_painted(shape.bits & IS_PAINTED);
    var color = vec4f(figure.strength);
    if !has_paint {
        let roots = vec4f(unpack2x16unorm(shape.ink.x), unpack2x16unorm(shape.ink.y));
        color *= premultiplied(roots * roots);
    }
    // With premultiplied blending a colour whose alpha is 0 is simply added, so `blend: add` needs no other pipeline.
    if !has_feature(SUMS) && (shape.bits & IS_ADDITIVE) != 0u {
        color.a = 0.0;
    }

    var tags = vec4u(bitcast<vec2u>(figure.edges), figure.kind | (origin << TAG_ORIGIN_SHIFT), quad);
    tags.z |= select(0u, TAG_PAINTED, has_paint) | select(0u, TAG_HAS_STEPS, first_step(shape) != 0u);
    if is_kind(kind, GLYPHS) {
        tags.y = piece.detail;
    } else if is_kind(kind, FILLS | STROKES) && !is_formed {
        tags.z |= select(0u, TAG_SURVEY, (piece.detail & IS_SURVEY) != 0u);
        tags.w = piece.detail >> FIRST_PIECE_SHIFT;
    }

    let clip = pixel / view.tile_size * vec2f(2.0, -2.0) + vec2f(-1.0, 1.0);
    let is_drawn = (shape.bits & 7u) != NO_KIND && is_finite_point(pixel);
    return Corner(
        select(vec4f(0.0, 0.0, -FAR, 1.0), vec4f(clip, 0.0, 1.0), is_drawn),
        vec4u(select(bitcast<vec2u>(color.rg), shape.ink, has_paint), bitcast<vec2u>(color.ba)),
        vec4f(figure.axes[0], figure.axes[1]),
        vec4f(figure.center, figure.half),
        tags,
        paint_point(shape, point),
    );
}

fn pixel_coverage(corner: Corner) -> f32 {
    let kind = corner.tags.z;
    let edges = bitcast<vec2f>(corner.tags.xy);
    var at = corner.position.xy - corner.body.xy;
    var half = vec2f();
    if has_feature(RECTS | LINES | STROKES | GLYPHS | OVALS) {
        at = vec2f(dot(at, corner.axes.xy), dot(at, corner.axes.zw));
        half = corner.body.zw;
    }

    var coverage = 1.0;
    if is_form_figure(kind) {
        let sides = mat2x2f(corner.axes.xy, corner.axes.zw);
        coverage = form_coverage(kind, corner.position.xy - corner.body.xy, sides, corner.body.zw, edges);
    } else if is_mitre(kind) {
        coverage = mitre_coverage(at, half, edges.x);
    } else if is_kind(kind, CIRCLES | LINES | STROKES) {
        let away = length(vec2f(max(abs(at.x) - half.x, 0.0), at.y));
        coverage = saturate(edges.x - away) - saturate(edges.y - away);
    } else if is_skewed(kind) {
        coverage = skewed_coverage(corner.position.xy - corner.body.xy, corner.axes, half, edges);
    } else if is_kind(kind, RECTS) {
        coverage = rect_coverage(at, half + edges.x) - rect_coverage(at, half + edges.y);
    } else if is_kind(kind, OVALS) {
        coverage = oval_coverage(at, half, edges.x, edges.y);
    } else if has_feature(STRIPS) && (kind & IS_STRIP) != 0u {
        coverage = strip_coverage(at, half.x, corner.tags.y);
    } else if is_kind(kind, GLYPHS) {
        coverage = glyph_coverage(at, half, corner.tags.y, edges.x);
    }
    return coverage;
}

// The premultiplied colour of a pixel, before coverage.
fn pixel_color(corner: Corner) -> vec4f {
    var color = bitcast<vec4f>(corner.color);
    if is_painted(corner.tags.z & TAG_PAINTED) {
        basis = basis_of(corner.tags.z >> TAG_ORIGIN_SHIFT);
        var point = (corner.position.xy - basis.zw) / basis.xy;
        var changes = vec4f(1.0 / basis.x, 0.0, 0.0, 1.0 / basis.y);
        var tint = color.bbba;
        if is_kind(corner.tags.z, BACKDROPS) {
            point = (corner.position.xy - corner.body.xy) * corner.body.zw;
            changes = vec4f(corner.body.z, 0.0, 0.0, corner.body.w);
            tint = vec4f(1.0);
        } else if has_feature(TRANSFORMS | MATRICES | WARPS) && (corner.tags.z & TAG_HAS_STEPS) != 0u {
            point = corner.point;
            changes = point_changes;
        }
        point_changes = changes;
        let painted = paint_color(corner.color.x, corner.color.y, point);
        // Premultiplying before the `select` lets the compiler fold it away when the paint's alpha is a constant.
        color = tint * select(premultiplied(saturate(painted)), vec4f(), has_nan(painted));
    }
    return color;
}

@fragment
fn fragment_main(corner: Corner) -> @location(0) vec4f {
    point_changes = vec4f(dpdx(corner.point), dpdy(corner.point));
    return pixel_color(corner) * pixel_coverage(corner);
}

// Makes an image: a backdrop's paint is given the texel's centre, and its numbers are stored as they are.
@fragment
fn fragment_store(corner: Corner) -> @location(0) vec4f {
    basis = basis_of(corner.tags.z >> TAG_ORIGIN_SHIFT);
    point_changes = vec4f(sign(basis.x), 0.0, 0.0, sign(basis.y));
    return paint_color(corner.color.x, corner.color.y, corner.position.xy);
}

struct Ranked {
    @location(0) color: vec4f,
    @builtin(frag_depth) depth: f32,
}

// Draws a shape whose quads overlap, so that each pixel is blended once.
//
// A fragment's rank is the shape's order, then its coverage, then whether it has colour. The depth test passes only
// a rank above all before it, so a later shape always passes, and a second fragment of one shape passes only with more
// coverage. A stroke is first surveyed: drawn with no colour, which leaves each pixel's best coverage in the depth
// buffer. When it is then drawn with colour, only the first segment that has that coverage passes.
@fragment
fn fragment_once(corner: Corner) -> Ranked {
    point_changes = vec4f(dpdx(corner.point), dpdy(corner.point));
    let coverage = pixel_coverage(corner);
    let is_survey = (corner.tags.z & TAG_SURVEY) != 0u;
    var color = vec4f();
    if !is_survey {
        color = pixel_color(corner) * coverage;
    }
    let rank = (corner.tags.w << 9u) | (u32(saturate(coverage) * 255.0) << 1u) | u32(!is_survey);
    // Positive floats are in the order of their bits, and those below 1 have room for every rank.
    return Ranked(color, bitcast<f32>(0x3f800000u - rank));
}
