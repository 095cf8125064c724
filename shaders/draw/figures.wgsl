// A figure is a shape as it lies on screen, measured in pixels. The vertex shader builds one for each quad, and the
// fragment shader computes from it how much of a pixel the shape covers.
//
// Anything thinner than a pixel is widened to one and made fainter to match, so that it fades evenly.

const FAR = 1e30;
// A glyph's packed coordinates span this much of text space, either way from 0.
const GLYPH_RANGE: f32 = 2.0;
// How far a mitre reaches past its corner at most, in half widths of the stroke.
const LONGEST_MITRE = 4.0;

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
    // The axes of the ellipse are the eigenvectors of this matrix, and its radii the roots of the eigenvalues.
    let moments = shape * transpose(shape);
    let lean = vec2f((moments[0].x - moments[1].y) * 0.5, moments[0].y);
    let excess = length(lean);
    let major = sqrt((moments[0].x + moments[1].y) * 0.5 + excess);
    let minor = abs(determinant(shape)) / max(major, 1e-20);
    if major - minor > major * 1e-5 + 1e-3 {
        let direction = select(vec2f(lean.y, excess - lean.x), vec2f(excess + lean.x, lean.y), lean.x > 0.0);
        let spread = select(0.0, max(width, 1.0) * 0.5, width > 0.0);
        figure.kind = OVALS;
        figure.axes = axes_along(normalize(direction));
        figure.half = max(vec2f(major, minor), vec2f(max(select(0.5, 0.05, width > 0.0), major / 4000.0)));
        figure.edges = vec2f(spread + 0.5, select(-FAR, 0.5 - spread, width > 0.0));
        figure.strength = select(major / figure.half.x * minor / figure.half.y, min(width, 1.0), width > 0.0);
        figure.reach = figure.half + figure.edges.x;
    }
    return figure;
}

// `shape` takes the square from -1 to 1 to the parallelogram.
fn rect_figure(center: vec2f, shape: mat2x2f, width: f32) -> Figure {
    var figure: Figure;
    figure.kind = RECTS;
    figure.center = center;
    // A side that was scaled to nothing still has a stroke, at right angles to the other side.
    let lengths = vec2f(length(shape[0]), length(shape[1]));
    var down = select(quarter_turn(shape[0]) / lengths.x, shape[1] / lengths.y, lengths.y > 0.0);
    down = select(vec2f(0.0, 1.0), down, lengths.x + lengths.y > 0.0);
    let across = select(quarter_turn(down), shape[0] / lengths.x, lengths.x > 0.0);
    figure.axes = mat2x2f(quarter_turn(down), quarter_turn(across));
    let half = lengths * abs(determinant(figure.axes));
    // An axis-aligned rect has exact coverage however thin it is, so it is not widened.
    let is_upright = abs(across.x * across.y) + abs(down.x * down.y) < 1e-4;
    let thinnest = select(0.5, 1e-9, is_upright);
    let spread = max(width * 0.5, thinnest);
    let widened = max(half, vec2f(thinnest));
    figure.half = select(widened, half, width > 0.0);
    figure.edges = select(vec2f(0.0, -FAR), vec2f(spread, -spread), width > 0.0);
    figure.strength = select(half.x / widened.x * half.y / widened.y, width * 0.5 / spread, width > 0.0);
    figure.reach = figure.half + figure.edges.x + 0.5;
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

// How far past its end one side of a segment must go to fill its half of the join. With no neighbour it is a cap.
fn overhang(segment: Figure, neighbour: vec2f, is_mitred: bool, side: f32) -> f32 {
    let reach = segment.edges.x;
    if min(length(neighbour), segment.half.x) == 0.0 || !is_finite_point(neighbour) {
        return reach;
    }
    let turn = normalize(neighbour) * segment.axes;
    let half_sine = distance(turn, vec2f(1.0, 0.0)) * 0.5;
    let half_tangent = half_sine / max(length(turn + vec2f(1.0, 0.0)) * 0.5, 1e-6);
    let mitre = select(0.0, min(half_tangent, LONGEST_MITRE), side * turn.y < 0.0);
    return reach * select(half_sine, mitre, is_mitred);
}

// The segment from `b` to `c` of a stroke, between its neighbours from `a` and to `d`. A join needs more room on its
// outer side, so the figure depends on the `side` (-1 or 1) of the quad's corner.
fn segment_figure(a: vec2f, b: vec2f, c: vec2f, d: vec2f, width: f32, is_mitred: bool, side: f32) -> Figure {
    var figure = line_figure((b + c) * 0.5, (c - b) * 0.5, width);
    let start = overhang(figure, b - a, is_mitred, -side);
    let end = overhang(figure, d - c, is_mitred, side);
    figure.kind = STROKES;
    figure.offset.x = (end - start) * 0.5;
    // Neighbours overlap slightly, so that rounding leaves no pixel between them.
    figure.reach.x = figure.half.x + (end + start) * 0.5 + 0.03;
    // A mitre's straight sides run on to the ends of the quad.
    figure.half.x += select(0.0, figure.edges.x * LONGEST_MITRE, is_mitred);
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

fn rect_coverage(at: vec2f, half: vec2f) -> f32 {
    let sides = saturate(min(half - abs(at) + 0.5, half * 2.0));
    return sides.x * sides.y;
}

// The signed distance to an ellipse. Each iteration fits a circle to the curve at the best guess so far.
fn oval_distance(point: vec2f, radii: vec2f) -> f32 {
    let at = abs(point);
    let focus = (radii.x * radii.x - radii.y * radii.y) / radii * vec2f(1.0, -1.0);
    var guess = vec2f(0.70710678);
    for (var attempt = 0; attempt < 4; attempt++) {
        let center = focus * guess * guess * guess;
        let outward = at - center;
        let nearest = center + outward * (distance(radii * guess, center) / max(length(outward), 1e-9));
        guess = normalize(clamp(nearest / radii, vec2f(1e-9), vec2f(1.0)));
    }
    return distance(at, radii * guess) * select(1.0, -1.0, length(at / radii) < 1.0);
}

// The integral of `saturate` up to each of two values.
fn ramp_area(x: vec2f) -> vec2f {
    let ramp = saturate(x);
    return ramp * ramp * 0.5 + max(x - 1.0, vec2f());
}

// The part of a pixel that lies inside a glyph. Its table holds the number of bands from y = -1 to 1, where the
// edges of each band begin, and those edges.
fn glyph_coverage(at: vec2f, pixels_per_unit: vec2f, table: u32, bands: f32) -> f32 {
    let band = table + 1u + u32(clamp((at.y + 1.0) * 0.5 * bands, 0.0, bands - 1.0));
    let end = table + words[band + 1u];
    var area = 0.0;
    for (var edge = table + words[band]; edge < end; edge += 2u) {
        let start = (unpack2x16snorm(words[edge]) * GLYPH_RANGE - at) * pixels_per_unit;
        let stop = (unpack2x16snorm(words[edge + 1u]) * GLYPH_RANGE - at) * pixels_per_unit;
        let y = clamp(vec2f(start.y, stop.y), vec2f(-0.5), vec2f(0.5));
        // How much of the pixel's row is to the right of the edge, where it enters and leaves the row.
        let room = 0.5 - start.x - (y - start.y) * ((stop.x - start.x) / (stop.y - start.y));
        let areas = ramp_area(room);
        let is_steep = abs(room.y - room.x) < 0.01;
        let mean = select((areas.y - areas.x) / (room.y - room.x), saturate((room.x + room.y) * 0.5), is_steep);
        area += mean * (y.y - y.x);
    }
    return min(abs(area), 1.0);
}
