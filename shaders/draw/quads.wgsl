// The entry points that draw.

// Past this many pixels a quad is cut down to the tile before the rasteriser loses precision on it.
const HUGE = 32768.0;
// Numbers in the range of depths that one buffer of shapes is given.
const DEPTHS: f32 = 524288.0;

// The generator puts the script's paint in place of this.
fn paint_color(captures: u32, at: u32, point: vec2f) -> vec4f {
    return vec4f();
}

struct Corner {
    @builtin(position) position: vec4f,
    // Premultiplied. It multiplies a paint's colour.
    @location(0) @interpolate(flat) color: vec4f,
    @location(1) @interpolate(flat) axes: vec4f,
    // The figure's `center` and `half`.
    @location(2) @interpolate(flat) body: vec4f,
    // The figure's `edges` and `span`.
    @location(3) @interpolate(flat) bounds: vec4f,
    // The figure's kind, the shape's bits and the piece's detail.
    @location(4) @interpolate(flat) tags: vec3u,
    @location(5) @interpolate(flat) ink: vec2u,
    @location(6) @interpolate(flat) basis: vec4f,
    // In the script's coordinates, before the steps.
    @location(7) point: vec2f,
    @location(8) @interpolate(flat) slants: vec2f,
}

fn is_painted(bits: u32) -> bool {
    return has_feature(PAINTS) && (!has_feature(COLORS) || (bits & IS_PAINTED) != 0u);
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

@vertex
fn vertex_main(@builtin(vertex_index) vertex: u32, @builtin(instance_index) first_quad: u32) -> Corner {
    let quad = first_quad + (vertex >> 2u);
    let is_far = vec2((vertex & 1u) != 0u, (vertex & 2u) != 0u);
    var piece: Piece;
    piece.shape = quad;
    if has_feature(PIECES) {
        piece = pieces[quad];
    }
    let shape = shapes[piece.shape];
    let kind = 1u << (shape.bits & 7u);
    let width = shape.width * view.stroke_scale;
    let piece_corner = select(select(piece.a, piece.b, is_far.x), select(piece.c, piece.d, is_far.x), is_far.y);
    basis = basis_of((shape.bits >> ORIGIN_SHIFT) & 15u);

    var anchor = shape.middle;
    if is_kind(kind, FILLS) {
        anchor = piece_corner;
    } else if is_kind(kind, STROKES) {
        anchor = select(piece.b, piece.c, is_far.x);
    } else if is_kind(kind, GLYPHS) {
        anchor = piece.a;
    }
    let placed = place_point(shape, anchor);
    let body = mat2x2f(placed.stretch[0] * shape.half.x, placed.stretch[1] * shape.half.y);

    var figure: Figure;
    figure.kind = kind;
    figure.strength = 1.0;
    if is_kind(kind, CIRCLES | OVALS) {
        figure = ellipse_figure(placed.at, body, width);
    } else if is_kind(kind, RECTS) {
        figure = rect_figure(placed.at, body, width);
    } else if is_kind(kind, LINES) {
        figure = line_figure(placed.at, placed.stretch * shape.half, width);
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
        } else {
            // From the middle, which all four corners agree on.
            let middle = placed.at + placed.stretch * (shape.middle - anchor);
            points[0] = middle + placed.stretch * (piece.a - shape.middle);
            points[1] = middle + placed.stretch * (piece.b - shape.middle);
            points[2] = middle + placed.stretch * (piece.c - shape.middle);
            points[3] = middle + placed.stretch * (piece.d - shape.middle);
        }
        let is_mitred = (piece.detail & IS_MITRED) != 0u;
        figure = segment_figure(points[0], points[1], points[2], points[3], width, is_mitred);
    }

    var pixel = placed.at;
    var point = anchor;
    if is_kind(kind, BACKDROPS) {
        pixel = select(vec2f(), view.tile_size, is_far);
    } else if !is_kind(kind, FILLS) {
        pixel = figure_corner(figure, select(vec2f(-1.0), vec2f(1.0), is_far));
        if is_kind(kind, CIRCLES | OVALS | RECTS) && (piece.detail & IS_HULL) != 0u {
            pixel = placed.at + body * piece_corner;
        }
        if determinant(placed.stretch) != 0.0 {
            point += inverted(placed.stretch) * (pixel - placed.at);
        }
    }

    var color = vec4f(1.0);
    if !is_painted(shape.bits) {
        color = premultiplied(vec4f(unpack2x16unorm(shape.ink.x), unpack2x16unorm(shape.ink.y)));
    }
    // What has no alpha hides nothing, so it adds its colour with no change of pipeline.
    if !has_feature(SUMS) && (shape.bits & IS_ADDITIVE) != 0u {
        color.a = 0.0;
    }

    // The depth test lets a sample through once for each number. Some quads are meant to overlap, and have their own.
    let is_apart = is_kind(kind, GLYPHS) || (is_kind(kind, STROKES) && (piece.detail & IS_OPAQUE) != 0u);
    let number = select(0u, select(piece.shape * 2u, quad * 2u + 1u, is_apart), has_feature(BLENDS_ONCE));
    let clip = pixel / view.tile_size * vec2f(2.0, -2.0) + vec2f(-1.0, 1.0);
    let is_drawn = (shape.bits & 7u) != NO_KIND && is_finite_point(pixel);
    return Corner(
        select(vec4f(0.0, 0.0, -FAR, 1.0), vec4f(clip, f32(number) / DEPTHS, 1.0), is_drawn),
        color * figure.strength,
        vec4f(figure.axes[0], figure.axes[1]),
        vec4f(figure.center, figure.half),
        vec4f(figure.edges, figure.span),
        vec3u(figure.kind, shape.bits, piece.detail),
        shape.ink,
        basis,
        point,
        figure.slants,
    );
}

@fragment
fn fragment_main(corner: Corner) -> @location(0) vec4f {
    let kind = corner.tags.x;
    let detail = corner.tags.z;
    let edges = corner.bounds.xy;
    var at = corner.position.xy - corner.body.xy;
    var half = vec2f();
    if has_feature(RECTS | LINES | STROKES | GLYPHS | OVALS) {
        at = vec2f(dot(at, corner.axes.xy), dot(at, corner.axes.zw));
        half = corner.body.zw;
    }

    var coverage = 1.0;
    if is_kind(kind, CIRCLES | LINES | STROKES) {
        let outside = abs(vec2f(max(abs(at.x) - half.x, 0.0), at.y));
        let is_mitred = is_kind(kind, STROKES) && (detail & IS_MITRED) != 0u;
        let away = select(length(outside), max(outside.x, outside.y), is_mitred);
        coverage = saturate(edges.x - away) - saturate(edges.y - away);
    } else if is_kind(kind, RECTS) {
        coverage = rect_coverage(at, half + edges.x) - rect_coverage(at, half + edges.y);
    } else if is_kind(kind, OVALS) {
        let away = oval_distance(at, half);
        coverage = saturate(edges.x - away) - saturate(edges.y - away);
    } else if is_kind(kind, GLYPHS) {
        coverage = glyph_coverage(at, half, detail, edges.x);
    }

    // A translucent stroke is drawn twice, its solid core and then the rest, and the depth test keeps the first that
    // reaches a pixel. So it is blended once, and its soft edge leaves no seam where it crosses itself.
    if is_kind(kind, STROKES) {
        let least = select(0.001, min(edges.x - 0.5, 0.999), (detail & IS_CORE) != 0u);
        let along = at.x + at.y * corner.slants;
        if coverage < least || along.x < corner.bounds.z || along.y > corner.bounds.w {
            discard;
        }
    }

    var color = corner.color * coverage;
    if is_painted(corner.tags.y) {
        basis = corner.basis;
        var point = (corner.position.xy - basis.zw) / basis.xy;
        if has_feature(TRANSFORMS | MATRICES | WARPS) && (corner.tags.y >> STEPS_SHIFT) != 0u {
            point = corner.point;
        }
        color *= premultiplied(drawable_color(paint_color(corner.ink.x, corner.ink.y, point)));
    }
    return color;
}
