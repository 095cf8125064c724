// How much of a pixel each kind of figure covers. `at` is the pixel's centre in the figure's coordinates.

fn rect_coverage(at: vec2f, half: vec2f) -> f32 {
    let sides = saturate(min(half - abs(at) + 0.5, half * 2.0));
    return sides.x * sides.y;
}

// A mitre fills the wedge beyond the ends of its two segments, which run along x and along `other`. The wedge is tested
// here and not cut by the quad, whose edges would be multisampled in some frames and not in others.
fn mitre_coverage(at: vec2f, other: vec2f, reach: f32) -> f32 {
    let turned = at * axes_along(other);
    let sides = saturate(reach - abs(vec2f(at.y, turned.y)));
    return select(0.0, sides.x * sides.y, at.x >= 0.0 && turned.x <= 0.0);
}

// The signed distance to an ellipse whose major axis is x, and the radius of the largest circle inside the ellipse that
// touches it at the nearest point.
fn oval_distance(point: vec2f, radii: vec2f) -> vec2f {
    let at = abs(point);
    let aspect = radii.y / radii.x;
    let flatness = max(1.0 - aspect * aspect, 1e-6);
    let scaled = at / radii.x * vec2f(1.0, aspect);
    // The nearest point is `radii * unit`. Newton's method for the tangent of its angle falls steadily from any upper
    // bound, and this one is close even at a sharp tip, where the equation is a cubic.
    let along = min(scaled.x / flatness, 1.0);
    let bound = min(sqrt(1.0 - along * along) + pow(2.0 * scaled.y / flatness + 1e-30, 1.0 / 3.0), 1.0);
    var unit = vec2f(sqrt(1.0 - bound * bound), bound);
    for (var attempt = 0; attempt < 3; attempt++) {
        let next = normalize(max(scaled + unit * unit * unit * vec2f(-flatness, flatness), vec2f(0.0, 1e-18)));
        // Only rounding can make it rise.
        unit = select(unit, next, next.y <= unit.y);
    }
    // The distance is taken to the osculating circle, so an error along the curve hardly counts.
    let normal = unit * vec2f(aspect, 1.0);
    let speed = length(normal);
    let radius = min(radii.x * speed * speed * speed / aspect, OVAL_RADII.y);
    let offset = (at - radii * unit) * axes_along(normal / speed);
    let away = (2.0 * radius * offset.x + dot(offset, offset)) / (radius + length(offset + vec2f(radius, 0.0)));
    return vec2f(away, radii.y * speed);
}

// `spread` is half of the stroke's width, or 0 for a fill. Where a fill's half width is less than `thinnest`, it is
// widened to that and made fainter.
fn oval_coverage(at: vec2f, radii: vec2f, spread: f32, thinnest: f32) -> f32 {
    let nearest = oval_distance(at, radii);
    let half = max(nearest.y, thinnest);
    let filled = saturate(min(0.5 - nearest.x + (half - nearest.y), half * 2.0)) * nearest.y / half;
    return select(filled, saturate(spread + 0.5 - abs(nearest.x)), spread > 0.0);
}

// The part of a pixel that is to the right of an edge, which is negative if the edge goes up. The edge runs between two
// `heights` and passes `through` a point. Both are measured from the pixel's centre.
fn edge_area(heights: vec2f, through: vec2f, direction: vec2f) -> f32 {
    let y = clamp(heights, vec2f(-0.5), vec2f(0.5));
    // How much of the pixel's row is to the right of the edge, where it enters and leaves the row.
    let room = 0.5 - through.x - (y - through.y) * (direction.x / direction.y);
    let ramp = saturate(room);
    let middle = (ramp.x + ramp.y) * 0.5;
    let integral = (ramp.y - ramp.x) * middle + (max(room.y, 1.0) - max(room.x, 1.0));
    let mean = select(integral / (room.y - room.x), middle, abs(room.y - room.x) < 1e-4);
    return select(mean * (y.y - y.x), 0.0, y.x == y.y);
}

// The exact coverage of a `skewed_figure`. Each iteration adds two opposite sides: up to three pairs of the outer edge,
// and then two of the hole, the other way round. A software rasteriser runs one iteration even for other figures, so
// there is only one loop.
fn skewed_coverage(at: vec2f, halves: vec4f, bevel: vec2f, hole: vec2f) -> f32 {
    let pairs = select(select(2, 3, any(bevel != vec2f())), 5, hole.x > 0.0);
    var sides = mat3x2f(halves.xy, halves.zw, bevel);
    var area = 0.0;
    for (var pair = 0; pair < pairs; pair++) {
        if pair == 3 {
            sides = mat3x2f(halves.zw * hole.y, halves.xy * hole.x, vec2f());
        }
        let middle = sides[1] + sides[2];
        let rise = vec2f(-sides[0].y, sides[0].y);
        area += edge_area(rise - middle.y - at.y, -middle - at, sides[0]);
        area += edge_area(middle.y - rise - at.y, middle - at, sides[0]);
        sides = mat3x2f(sides[1], sides[2], -sides[0]);
    }
    return min(abs(area), 1.0);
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
        area += edge_area(vec2f(start.y, stop.y), start, stop - start);
    }
    return min(abs(area), 1.0);
}

// A strip's table is a 0, as it has no bands of edges, and then two words for each column, which hold the square root
// of each row's coverage in 16 bits. The last column stands for all those after it too.
fn strip_coverage(at: vec2f, last_column: f32, table: u32) -> f32 {
    let row = u32(at.y);
    let pair = words[table + 1u + 2u * u32(min(at.x, last_column)) + (row >> 1u)];
    let root = f32((pair >> ((row & 1u) * 16u)) & 0xffffu) / 65535.0;
    return root * root;
}
