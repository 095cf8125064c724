// A figure is a shape as it lies on screen, measured in pixels. The vertex shader builds one for each quad, and the
// fragment shader computes from it how much of a pixel the shape covers, in `coverage.wgsl`.
//
// Anything thinner than a pixel is widened to one and made fainter to match, so that it fades evenly.

const FAR = 1e30;
// A glyph's packed coordinates span this much of text space, either way from 0.
const GLYPH_RANGE: f32 = 2.0;
// How far a mitre reaches from its corner at most, in half widths of the stroke. It is SVG's default.
const LONGEST_MITRE: f32 = 4.0;
// A rect is skewed if the cosine of the angle between its sides is more than this.
const LEAST_SKEW = 0.01;
// What rounding leaves of a rect's side that is scaled to nothing may point any way. So a side counts as nothing if its
// scale is under this share of the other's, and half of it is under this many pixels.
const LOST_SCALE = 1e-5;
const LOST_LENGTH = 0.01;
// An oval's radii are kept in this range of pixels, so that `oval_distance` stays within the range of f32.
const OVAL_RADII = vec2f(1e-3, 1e15);

// Above its eight bits, a figure's kind may say that it is skewed, a glyph that is a strip, a stroke's mitre, or the
// figure of a form.
const IS_SKEWED = 0x800u;
const IS_STRIP = 0x1000u;
const IS_MITRE_FIGURE = 0x2000u;
const IS_FORM_FIGURE = 0x4000u;

struct Figure {
    kind: u32,
    center: vec2f,
    // The figure's coordinates of a pixel are `(pixel - center) * axes`. For all but glyphs they are in pixels.
    axes: mat2x2f,
    // Half of a line or of a rect, or an oval's radii.
    half: vec2f,
    // The distances from `half` at which coverage falls to nothing, and at which the hole inside begins.
    edges: vec2f,
    // Coverage is nothing outside of `offset - reach` to `offset + reach`.
    offset: vec2f,
    reach: vec2f,
    // Coverage is multiplied by this, to fade a shape that was widened to one pixel.
    strength: f32,
    // Half of each side of a skewed rect, or a form's matrix, which the fragment shader is given in place of `axes`.
    sides: mat2x2f,
    // The direction back along the segment before a mitre, which the fragment shader is given in place of `half`.
    other_leg: vec2f,
}

fn quarter_turn(v: vec2f) -> vec2f {
    return vec2f(-v.y, v.x);
}

fn axes_along(direction: vec2f) -> mat2x2f {
    return mat2x2f(direction, quarter_turn(direction));
}

fn inverted(m: mat2x2f) -> mat2x2f {
    return mat2x2f(m[1].y, -m[0].y, -m[1].x, m[0].x) * (1.0 / determinant(m));
}

fn is_upright(direction: vec2f) -> bool {
    return abs(direction.x * direction.y) < 5e-5;
}

// The radius to draw a disc with and its strength, such that the pixels add up to its area.
fn disc_of(radius: f32) -> vec2f {
    let square = radius * radius;
    return vec2f(sqrt(max(square - 1.0 / 12.0, 0.25)), min(square * 3.0, 1.0));
}

fn circle_figure(center: vec2f, radius: f32, width: f32) -> Figure {
    var figure: Figure;
    figure.kind = CIRCLES;
    figure.center = center;
    figure.axes = axes_along(vec2f(1.0, 0.0));
    let disc = disc_of(radius);
    let spread = max(width, 1.0) * 0.5;
    let hole = radius - spread;
    let ring = vec2f(radius + spread + 0.5, min(hole + 0.5, hole * 2.0));
    figure.edges = select(vec2f(disc.x + 0.5, 0.0), ring, width > 0.0);
    figure.strength = select(disc.y, min(width, 1.0), width > 0.0);
    figure.reach = vec2f(figure.edges.x);
    return figure;
}

// `shape` takes the unit circle to the ellipse.
fn ellipse_figure(center: vec2f, shape: mat2x2f, width: f32) -> Figure {
    var figure = circle_figure(center, length(shape[0]), width);
    if !has_feature(OVALS) {
        return figure;
    }
    // The axes of the ellipse are the eigenvectors of `moments`, and its radii the roots of the eigenvalues. The shape
    // is brought to a size of about 1 first, as the length of `lean` takes its fourth power.
    let largest = max(abs(shape[0]), abs(shape[1]));
    let size = max(max(largest.x, largest.y), OVAL_RADII.x);
    let unit = shape * (1.0 / size);
    let moments = unit * transpose(unit);
    let lean = vec2f((moments[0].x - moments[1].y) * 0.5, moments[0].y);
    let excess = length(lean);
    let major = sqrt((moments[0].x + moments[1].y) * 0.5 + excess);
    let radii = vec2f(major, abs(determinant(unit)) / max(major, 1e-20)) * size;
    if radii.x - radii.y > radii.x * 1e-5 + 1e-3 {
        let axis = normalize(select(vec2f(lean.y, excess - lean.x), vec2f(excess + lean.x, lean.y), lean.x > 0.0));
        let spread = select(0.0, max(width, 1.0) * 0.5, width > 0.0);
        // A fill that is shorter than a pixel is lengthened. `oval_coverage` widens it wherever it is thin.
        let shortest = select(0.5, OVAL_RADII.x, width > 0.0);
        let half = clamp(radii, vec2f(shortest, OVAL_RADII.x), OVAL_RADII.yy);
        let share = min(radii / half, vec2f(1.0));
        // As with a rect, a long and upright sliver has the right coverage without being widened.
        let thinnest = select(0.5, 1e-9, is_upright(axis) && radii.x > 2.0);
        figure.kind = OVALS;
        figure.axes = axes_along(axis);
        figure.half = half;
        figure.edges = vec2f(spread, thinnest);
        figure.strength = select(share.x * share.y, min(width, 1.0), width > 0.0);
        figure.reach = half + max(spread, 0.5 - half.y * half.y / half.x) + 0.5;
    }
    return figure;
}

// `stretch` takes the rect's own coordinates to pixels. The directions of the sides come from it alone, so a rect of no
// size has the stroke that a small one would.
fn rect_figure(center: vec2f, stretch: mat2x2f, size: vec2f, width: f32) -> Figure {
    // A side that was scaled to nothing is at right angles to the other side.
    let scales = vec2f(length(stretch[0]), length(stretch[1]));
    let lengths = scales * size;
    let is_lost = (scales <= scales.yx * LOST_SCALE) & (lengths < vec2f(LOST_LENGTH));
    var down = select(stretch[1] / scales.y, quarter_turn(stretch[0]) / scales.x, is_lost.y);
    down = select(vec2f(0.0, 1.0), down, scales.x + scales.y > 0.0);
    let across = select(stretch[0] / scales.x, quarter_turn(down), is_lost.x);

    var figure: Figure;
    figure.kind = RECTS;
    figure.axes = mat2x2f(quarter_turn(down), quarter_turn(across));
    let half = lengths * abs(determinant(figure.axes));
    // An axis-aligned rect has exact coverage however thin it is, so it is not widened.
    let thinnest = select(0.5, 1e-9, is_upright(across) && is_upright(down));
    let spread = max(width * 0.5, thinnest);
    let widened = max(half, vec2f(thinnest));
    figure.half = select(widened, half, width > 0.0);
    figure.edges = select(vec2f(0.0, -FAR), vec2f(spread, -spread), width > 0.0);
    figure.strength = select(half.x / widened.x * half.y / widened.y, width * 0.5 / spread, width > 0.0);
    figure.reach = figure.half + figure.edges.x + 0.5;
    if has_feature(DISTORTS) && abs(dot(across, down)) > LEAST_SKEW {
        figure = skewed_figure(across, down * sign(dot(across, down)), lengths, width);
    }
    figure.center = center;
    return figure;
}

// A parallelogram whose sides have these directions, which are less than a right angle apart, and half `lengths`.
//
// Its stroke is a larger parallelogram less a smaller one. Past the mitre limit the two sharp corners of the larger are
// bevelled, which makes it a hexagon. `half` is half of a bevel, and `edges` scales `sides` to those of the hole.
fn skewed_figure(across: vec2f, down: vec2f, lengths: vec2f, width: f32) -> Figure {
    let spread = select(0.0, max(width, 1.0) * 0.5, width > 0.0);
    let half_sine = distance(across, down) * 0.5;
    let half_cosine = length(across + down) * 0.5;
    let mitre = spread / max(2.0 * half_sine * half_cosine, 1e-20);
    let is_bevelled = half_sine * LONGEST_MITRE < 1.0;
    let outer = lengths + select(mitre, spread * half_sine / (2.0 * half_cosine), is_bevelled);
    let inner = lengths - mitre;
    // The bevel follows the two sides in the order of their angles.
    let bevel = quarter_turn(across + down) * select(-0.5, 0.5, dot(quarter_turn(across), down) > 0.0);

    var figure: Figure;
    figure.kind = RECTS | IS_SKEWED;
    figure.axes = axes_along(select(down, across, outer.x > outer.y));
    figure.sides = mat2x2f(across * outer.x, down * outer.y);
    figure.half = select(vec2f(), bevel * spread, is_bevelled);
    figure.edges = select(vec2f(), inner / outer, width > 0.0 && all(inner > vec2f()));
    figure.strength = select(1.0, min(width, 1.0), width > 0.0);
    let extent = abs(figure.sides[0] * figure.axes) + abs(figure.sides[1] * figure.axes);
    figure.reach = extent + abs(figure.half * figure.axes) + 0.71;
    return figure;
}

fn line_figure(center: vec2f, half: vec2f, width: f32) -> Figure {
    var figure: Figure;
    let size = length(half);
    let band = vec2f(max(width, 1.0) * 0.5, min(width, 1.0));
    let body = select(disc_of(width * 0.5), band, size > 0.0);
    figure.kind = LINES;
    figure.center = center;
    figure.axes = axes_along(select(vec2f(1.0, 0.0), half / size, size > 0.0));
    figure.half = vec2f(size, 0.0);
    figure.edges = vec2f(body.x + 0.5, 0.0);
    figure.strength = body.y;
    figure.reach = figure.half + figure.edges.x;
    return figure;
}

// How far past its end a segment must go to fill its half of a round join. With no neighbour the join is a cap.
fn join_of(segment: Figure, neighbour: vec2f) -> f32 {
    let reach = segment.edges.x;
    if min(length(neighbour), segment.half.x) == 0.0 || !is_finite_point(neighbour) {
        return reach;
    }
    return reach * distance(normalize(neighbour), segment.axes[0]) * 0.5;
}

// The segment from `b` to `c` of a stroke, between its neighbours from `a` and to `d`.
fn segment_figure(a: vec2f, b: vec2f, c: vec2f, d: vec2f, width: f32) -> Figure {
    var figure = line_figure((b + c) * 0.5, (c - b) * 0.5, width);
    let start = join_of(figure, b - a);
    let end = join_of(figure, d - c);
    figure.kind = STROKES;
    figure.offset.x = (end - start) * 0.5;
    // Neighbours overlap slightly, so that rounding leaves no pixel between them.
    figure.reach.x = figure.half.x + (end + start) * 0.5 + 0.03;
    return figure;
}

// The mitre that is laid over the round join at a `corner`, which the stroke reaches along `before` and leaves along
// `after`. It covers nothing if it would pass the limit. Its x runs back along `after`.
fn mitre_figure(corner: vec2f, before: vec2f, after: vec2f, width: f32) -> Figure {
    var figure = line_figure(corner, -after, width);
    figure.kind = STROKES | IS_MITRE_FIGURE;
    let has_sides = min(length(before), length(after)) > 0.0 && is_finite_point(before) && is_finite_point(after);
    figure.other_leg = select(vec2f(-1.0, 0.0), normalize(-before) * figure.axes, has_sides);
    let half_cosine = length(figure.other_leg + vec2f(1.0, 0.0)) * 0.5;
    figure.edges.x = select(0.0, figure.edges.x, half_cosine * LONGEST_MITRE >= 1.0);
    figure.offset.x = figure.edges.x * 0.5 / max(half_cosine, 1.0 / LONGEST_MITRE);
    figure.reach = vec2f(figure.offset.x, figure.edges.x);
    return figure;
}

// `shape` takes text space to pixels, and the glyph's box is from `low` to `high`.
fn glyph_figure(position: vec2f, shape: mat2x2f, low: vec2f, high: vec2f) -> Figure {
    var figure: Figure;
    figure.kind = GLYPHS;
    figure.center = position;
    figure.axes = transpose(inverted(shape));
    let pixel = vec2f(length(figure.axes[0]), length(figure.axes[1]));
    figure.half = 1.0 / pixel;
    figure.offset = (low + high) * 0.5;
    figure.reach = (high - low + pixel) * 0.5;
    figure.strength = 1.0;
    return figure;
}

// A strip is already in the picture's pixels. `half.x` is the last column of its table.
fn strip_figure(piece: Piece) -> Figure {
    var figure: Figure;
    figure.kind = GLYPHS | IS_STRIP;
    figure.center = piece.a - view.tile_corner;
    figure.axes = axes_along(vec2f(1.0, 0.0));
    figure.half = piece.c;
    figure.strength = 1.0;
    return figure;
}
