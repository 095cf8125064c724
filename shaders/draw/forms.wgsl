// Arcs, rounded rects, triangles and lines with flat caps are single quads like the other figures, but need more
// numbers than a record holds. Those are its *form*: four floats in `words`, whose meaning follows from the kind.
//
//   CIRCLES          an arc: the direction of its middle, and the cosine and the sine of half its sweep
//   RECTS            a rounded rect: in x, the radius of its corners
//   LINES            a line with flat caps: in x, how many half widths they reach past its ends
//   FILLS, STROKES   a triangle: two of its corners. The third is the record's `half`. Only a fill with exact
//                    edges is of the kind STROKES and has no width.
//
// An arc or a rounded rect is scaled so that its radius or half its longer side is 1. Mostly a formula in those
// coordinates gives its coverage. One that is squashed, sheared or thin is *traced* instead, along chords in pixels.

// The unit of a stroked form is at least this many pixels, so that it has an inverse.
const LEAST_FORM = 1e-3;
// A stroke is traced if the formula could move its edge by more than about this many pixels.
const FORM_TOLERANCE = 0.05;
// A fill is traced if it is stretched this many times more one way than another, or is under two pixels thick.
const MOST_FORM_DISTORTION = 1.25;
// A slice is thin for a long way from its tip if the sine of half its sweep is under this.
const NARROW_SLICE = 0.1;
// A chord that spans this many radians of a circle of one pixel strays from it by 0.02.
const CHORD_ANGLE = 0.4;
// A pixel takes some tens of chords, unless much of the outline is just as far from it as the stroke's edge is.
const MOST_CHORDS = 1024;
// Half the diagonal of a pixel.
const PIXEL_RADIUS = 0.71;

fn form_of(shape: ShapeRecord) -> vec4f {
    let at = first_word(shape);
    return vec4f(word_pair(at + 1u), word_pair(at + 3u));
}

// The figure of an arc or a rounded rect. `unit` takes the form's coordinates to pixels, and in those coordinates the
// form lies within `extent` of `middle` and is at least twice `thickness` across. `sides` becomes the inverse of `unit`,
// or `unit` itself if the figure is traced, which its kind says by `IS_SKEWED`.
fn curved_figure(
    kind: u32,
    center: vec2f,
    unit: mat2x2f,
    middle: vec2f,
    extent: vec2f,
    thickness: f32,
    width: f32,
) -> Figure {
    // The two singular values are half the sum and half the difference of these.
    let lengths = vec2f(distance(quarter_turn(unit[0]), unit[1]), distance(quarter_turn(unit[0]), -unit[1]));
    let most = (lengths.x + lengths.y) * 0.5;
    let least = abs(lengths.x - lengths.y) * 0.5;
    let spread = select(0.0, max(width, 1.0) * 0.5, width > 0.0);
    var to_pixels = unit;
    var is_traced = least * thickness < 1.0 || most > least * MOST_FORM_DISTORTION;
    if width > 0.0 {
        is_traced = (most - least) * (spread + 1.0) > least * FORM_TOLERANCE;
        if most <= LEAST_FORM {
            to_pixels = mat2x2f(LEAST_FORM, 0.0, 0.0, LEAST_FORM);
        }
    }

    var figure: Figure;
    figure.kind = kind | IS_FORM_FIGURE;
    figure.center = center;
    figure.sides = inverted(to_pixels);
    if is_traced {
        figure.kind |= IS_SKEWED;
        figure.sides = to_pixels;
    }
    let span = mat2x2f(to_pixels[0] * extent.x, to_pixels[1] * extent.y);
    figure.axes = axes_along(direction_or_x(select(span[1], span[0], length(span[0]) > length(span[1]))));
    figure.offset = (to_pixels * middle) * figure.axes;
    figure.reach = abs(span[0] * figure.axes) + abs(span[1] * figure.axes) + spread + PIXEL_RADIUS;
    figure.edges.x = spread;
    figure.strength = select(1.0, min(width, 1.0), width > 0.0);
    return figure;
}

// `body` takes the unit circle to pixels. The arc is turned so that it lies evenly about its x axis.
fn arc_figure(center: vec2f, body: mat2x2f, form: vec4f, width: f32) -> Figure {
    let back = select(min(form.z, 0.0), form.z, width > 0.0);
    let extent = vec2f((1.0 - back) * 0.5, select(form.w, 1.0, form.z < 0.0));
    let thickness = select(min(form.w, 0.5), 0.0, form.w < NARROW_SLICE);
    let unit = body * axes_along(form.xy);
    let middle = vec2f(1.0 - extent.x, 0.0);
    var figure = curved_figure(CIRCLES, center, unit, middle, extent, select(thickness, 0.5, form.z < 0.0), width);
    figure.half = form.zw;
    figure.edges.y = 1.0;
    return figure;
}

fn rounded_figure(center: vec2f, stretch: mat2x2f, half: vec2f, radius: f32, width: f32) -> Figure {
    let size = max(half.x, half.y);
    let extent = half / size;
    var figure = curved_figure(RECTS, center, stretch * size, vec2f(), extent, min(extent.x, extent.y), width);
    figure.half = extent;
    figure.edges.y = radius / size;
    return figure;
}

// The stroke or the exact fill of a triangle with a corner at `corner`, from which `sides` lead to the other two.
fn triangle_figure(corner: vec2f, sides: mat2x2f, width: f32) -> Figure {
    var figure = line_figure(corner, select(sides[1], sides[0], length(sides[0]) > length(sides[1])), width);
    let second = sides[0] * figure.axes;
    let third = sides[1] * figure.axes;
    let low = min(min(second, third), vec2f());
    let high = max(max(second, third), vec2f());
    figure.kind = STROKES | IS_FORM_FIGURE;
    figure.sides = sides;
    figure.offset = (low + high) * 0.5;
    if width == 0.0 {
        figure.edges.x = 0.0;
        figure.strength = 1.0;
    }
    figure.reach = (high - low) * 0.5 + max(figure.edges.x, PIXEL_RADIUS);
    return figure;
}

// A line with flat caps is a rect. `x_axis` gives a line of no length its direction.
fn bar_figure(center: vec2f, half: vec2f, x_axis: vec2f, cap: f32, width: f32) -> Figure {
    let size = length(half);
    let axes = axes_along(direction_or_x(select(x_axis, half, size > 0.0)));
    return rect_figure(center, axes, vec2f(size + cap * width * 0.5, width * 0.5), 0.0);
}

// `placed` is the shape's middle. A triangle of the kind FILLS needs no figure, as multisampling smooths its edges.
fn form_figure(shape: ShapeRecord, kind: u32, form: vec4f, placed: Placement, width: f32) -> Figure {
    var figure: Figure;
    figure.kind = kind;
    figure.strength = 1.0;
    if is_kind(kind, CIRCLES) {
        figure = arc_figure(placed.at, placed.stretch * shape.half.x, form, width);
    } else if is_kind(kind, RECTS) {
        figure = rounded_figure(placed.at, placed.stretch, shape.half, form.x, width);
    } else if is_kind(kind, LINES) {
        figure = bar_figure(placed.at, placed.stretch * shape.half, placed.stretch[0], form.x, width);
    } else if is_kind(kind, STROKES) {
        let corner = placed.at + placed.stretch * (shape.half - shape.middle);
        figure = triangle_figure(corner, placed.stretch * mat2x2f(form.xy - shape.half, form.zw - shape.half), width);
    }
    return figure;
}

fn direction_or_x(v: vec2f) -> vec2f {
    let size = length(v);
    return select(vec2f(1.0, 0.0), v / size, size > 0.0);
}

fn segment_distance(at: vec2f, start: vec2f, end: vec2f) -> f32 {
    let along = end - start;
    return distance(at, start + along * saturate(dot(at - start, along) / max(dot(along, along), 1e-20)));
}

// How much of a pixel lies in both of two half planes, given how much lies in each and the cosine between their
// normals. It is exact when they are parallel, or at right angles along the pixel's sides.
fn overlap_of(parts: vec2f, cosine: f32) -> f32 {
    let parallel = select(max(parts.x + parts.y - 1.0, 0.0), min(parts.x, parts.y), cosine > 0.0);
    return mix(parts.x * parts.y, parallel, abs(cosine));
}

// What a side of a polygon adds to the part of a pixel that is inside it. Its ends are measured from the pixel's centre.
fn side_area(start: vec2f, end: vec2f) -> f32 {
    return edge_area(vec2f(start.y, end.y), select(start, end, dot(end, end) < dot(start, start)), end - start);
}

// Follows the outline along chords: those of the two halves of an arc, or of the four corners of a rect. A stroke needs
// the distance to the nearest, and a fill the area inside them all.
//
// A part of the curve that stays clear of the pixel gives the same answer as its chord, however long that is. So each
// step goes as far as the distance from the pixel allows, and the cost hardly depends on the form's size.
fn traced_coverage(at: vec2f, to_pixels: mat2x2f, half: vec2f, radius: f32, spread: f32, is_arc: bool) -> f32 {
    let size = max(radius * length(vec4f(to_pixels[0], to_pixels[1])), LEAST_FORM);
    let least_step = CHORD_ANGLE * inverseSqrt(max(size, 1.0));
    let inner = select(half - radius, vec2f(), is_arc);
    let below = half * vec2f(1.0, -1.0);
    let first = to_pixels * select(below + vec2f(0.0, radius), select(vec2f(), below, spread > 0.0), is_arc) - at;
    // The direction from the centre of the current curve, and the one at which that curve ends.
    var heading = select(vec2f(1.0, 0.0), below, is_arc);
    var goal = select(vec2f(0.0, 1.0), vec2f(1.0, 0.0), is_arc);
    var side = vec2f(1.0);
    var curves = select(4, 2, is_arc);
    var last = first;
    var nearest = FAR;
    var area = 0.0;
    for (var chord = 0; chord < MOST_CHORDS && curves > 0 && nearest > spread - 0.5; chord++) {
        let next = to_pixels * (inner * side + heading * radius) - at;
        nearest = min(nearest, segment_distance(vec2f(), last, next));
        area += side_area(last, next);
        last = next;
        if all(heading == goal) {
            curves--;
            side = quarter_turn(side);
            goal = select(quarter_turn(goal), half, is_arc);
        } else {
            // Within an angle t the curve moves by no more than `size * (speed * t + t * t / 2)`.
            let ahead = quarter_turn(heading);
            let speed = radius * length(to_pixels * ahead) / size;
            let room = max(length(next) - select(PIXEL_RADIUS, min(nearest, spread + 0.5), spread > 0.0), 0.0) / size;
            let step = max(2.0 * room / (sqrt(speed * speed + 2.0 * room) + speed + 1e-20), least_step);
            let is_last = dot(heading, goal) > 0.0 && dot(ahead, goal) <= step * dot(heading, goal);
            heading = select(normalize(heading + ahead * step), goal, is_last);
        }
    }
    return select(min(abs(area + side_area(last, first)), 1.0), saturate(spread + 0.5 - nearest), spread > 0.0);
}

// `reach` is how far from its sides a stroke's coverage falls to nothing, or 0 for a fill.
fn triangle_coverage(at: vec2f, sides: mat2x2f, reach: f32) -> f32 {
    let a = -at;
    let b = sides[0] - at;
    let c = sides[1] - at;
    if reach == 0.0 {
        return min(abs(side_area(a, b) + side_area(b, c) + side_area(c, a)), 1.0);
    }
    let from_first = min(segment_distance(vec2f(), a, b), segment_distance(vec2f(), a, c));
    return saturate(reach - min(from_first, segment_distance(vec2f(), b, c)));
}

// In these two, `at` is in the form's coordinates. A distance there, over the length of its gradient per pixel, is a
// distance in pixels. `spread` is half of the stroke's width, or 0 for a fill.
fn arc_coverage(at: vec2f, to_form: mat2x2f, end: vec2f, spread: f32) -> f32 {
    let outward = direction_or_x(at);
    let pixel = length(outward * to_form);
    let away = length(at) - 1.0;
    // These point into the slice from its two straight sides.
    let normals = mat2x2f(end.y, -end.x, end.y, end.x);
    let depths = at * normals;
    if spread > 0.0 {
        let is_beside = select(depths.y, depths.x, at.y > 0.0) >= 0.0 && (end.x < 0.0 || at.x >= 0.0);
        let from_end = distance(vec2f(at.x, abs(at.y)), end);
        return saturate(spread + 0.5 - select(from_end, abs(away), is_beside) / pixel);
    }
    let gradients = transpose(to_form) * normals;
    let pixels = vec2f(length(gradients[0]), length(gradients[1]));
    let parts = saturate(depths / pixels + 0.5);
    let cosine = dot(gradients[0] / pixels.x, gradients[1] / pixels.y);
    // More than a half disc is all but the slice that is missing.
    let wedge = select(overlap_of(parts, cosine), 1.0 - overlap_of(1.0 - parts, cosine), end.x < 0.0);
    return wedge * saturate(0.5 - away / pixel);
}

fn rounded_coverage(at: vec2f, to_form: mat2x2f, half: vec2f, radius: f32, spread: f32) -> f32 {
    let beyond = abs(at) - half + radius;
    let is_corner = all(beyond > vec2f());
    let nearer_side = select(vec2f(0.0, 1.0), vec2f(1.0, 0.0), beyond.x > beyond.y);
    let outward = select(nearer_side, direction_or_x(beyond), is_corner);
    let away = (dot(beyond, outward) - radius) / length(select(-outward, outward, at >= vec2f()) * to_form);
    let rows = transpose(to_form);
    let pixels = vec2f(length(rows[0]), length(rows[1]));
    let filled = min(rect_coverage(at / pixels, half / pixels), select(1.0, saturate(0.5 - away), is_corner));
    return select(filled, saturate(spread + 0.5 - abs(away)), spread > 0.0);
}

// `offset` is from the figure's centre to the pixel's, and the rest is what the vertex shader gave.
fn form_coverage(kind: u32, offset: vec2f, sides: mat2x2f, half: vec2f, edges: vec2f) -> f32 {
    var coverage = 0.0;
    if is_kind(kind, STROKES) {
        coverage = triangle_coverage(offset, sides, edges.x);
    } else if (kind & IS_SKEWED) != 0u {
        coverage = traced_coverage(offset, sides, half, edges.y, edges.x, is_kind(kind, CIRCLES));
    } else if is_kind(kind, CIRCLES) {
        coverage = arc_coverage(sides * offset, sides, half, edges.x);
    } else if is_kind(kind, RECTS) {
        coverage = rounded_coverage(sides * offset, sides, half, edges.y, edges.x);
    }
    return coverage;
}
