// Applies a shape's steps, which are the operands of its `@` and which the Rust code calls transform ops.
//
// The steps are a linked list in `words`. Each is its tag, the index of the next step (or 0), and then its arguments.
// The tag holds the kind in two bits, and above them the number of the function that computes the step.

const TRANSFORM_STEP = 0u;
const MATRIX_STEP = 1u;
const WARP_STEP = 2u;
const PAINT_BASE_STEP = 3u;

// A hook: the generator replaces it with the built-ins' cosine and sine of an angle in degrees.
fn direction_of(angle: f32) -> vec2f {
    return vec2f();
}

// Three hooks: the generator replaces each with a `switch` on `number` that calls the script's own code, with the
// arguments at `words[at]`. A transform is (offset x, offset y, scale, degrees).
fn site_transform(number: u32, at: u32) -> vec4f {
    return vec4f(0.0, 0.0, 1.0, 0.0);
}

fn site_matrix(number: u32, at: u32) -> mat3x3f {
    return mat3x3f();
}

fn site_warp(number: u32, at: u32, point: vec2f) -> vec2f {
    return point;
}

// The result of the steps so far, for one point of a shape.
struct Placement {
    // Where the point is.
    at: vec2f,
    // The product of the linear parts of the affine steps, which maps offsets from the point. Warps leave it alone.
    stretch: mat2x2f,
    // Where the shape's middle is, which a transform turns and scales about.
    pivot: vec2f,
}

fn unmoved(point: vec2f, middle: vec2f) -> Placement {
    return Placement(point, mat2x2f(1.0, 0.0, 0.0, 1.0), middle);
}

fn after_transform(placed: Placement, transform: vec4f) -> Placement {
    // A positive angle turns counter-clockwise on screen, whichever way the axes point.
    let across = direction_of(transform.w * -sign(basis.x * basis.y)) * transform.z;
    let turn = mat2x2f(across, vec2f(-across.y, across.x));
    let pivot = placed.pivot + transform.xy;
    return Placement(pivot + turn * (placed.at - placed.pivot), turn * placed.stretch, pivot);
}

fn after_matrix(placed: Placement, matrix: mat3x3f) -> Placement {
    let part = mat2x2f(matrix[0].xy, matrix[1].xy);
    return Placement(part * placed.at + matrix[2].xy, part * placed.stretch, part * placed.pivot + matrix[2].xy);
}

fn word_pair(at: u32) -> vec2f {
    return bitcast<vec2f>(vec2u(words[at], words[at + 1u]));
}

// A point of a shape as its paint is given it. A shape that is too far out for f32 is recorded relative to a base,
// which its first step then holds.
fn paint_point(shape: ShapeRecord, point: vec2f) -> vec2f {
    var base = vec2f();
    if has_feature(PAINTS) && has_feature(MATRICES) && !has_feature(LOOPED) {
        let at = first_step(shape);
        if at != 0u && words[at] == PAINT_BASE_STEP {
            base = word_pair(at + 2u);
        }
    }
    return base + point;
}

// Takes a point through a shape's steps, and on to the tile's pixels.
fn place_point(shape: ShapeRecord, point: vec2f) -> Placement {
    var placed = unmoved(point, shape.middle);
    var at = first_step(shape);
    if has_feature(TRANSFORMS | MATRICES | WARPS) {
        if has_feature(LOOPED) {
            // The compute pass has applied the steps already, and stored the result.
            if at != 0u {
                placed.at = word_pair(at);
                placed.stretch = mat2x2f(word_pair(at + 2u), word_pair(at + 4u));
                if has_feature(FILLS) {
                    placed.at += placed.stretch * (point - shape.middle);
                }
            }
        } else {
            while at != 0u {
                let tag = words[at];
                let next = words[at + 1u];
                if has_feature(TRANSFORMS) && (tag & 3u) == TRANSFORM_STEP {
                    placed = after_transform(placed, site_transform(tag >> 2u, at + 2u));
                }
                if has_feature(MATRICES) && (tag & 3u) == MATRIX_STEP {
                    placed = after_matrix(placed, site_matrix(tag >> 2u, at + 2u));
                }
                if has_feature(WARPS) && (tag & 3u) == WARP_STEP {
                    placed.at = site_warp(tag >> 2u, at + 2u, placed.at);
                    if has_feature(TRANSFORMS) && next != 0u {
                        // The pivot stays if the warp has a pole there, which the outline may still avoid.
                        let pivot = site_warp(tag >> 2u, at + 2u, placed.pivot);
                        placed.pivot = select(placed.pivot, pivot, is_finite_point(pivot));
                    }
                }
                at = next;
            }
        }
    }
    let stretch = mat2x2f(placed.stretch[0] * basis.xy, placed.stretch[1] * basis.xy);
    return Placement(placed.at * basis.xy + basis.zw, stretch, placed.pivot);
}
