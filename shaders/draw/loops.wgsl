// The compute shader of a `gpu` loop. One invocation runs one iteration. Each owns the same number of records, fills
// those that it pushes and marks the rest as `NO_KIND`. The records are then drawn like any others.
//
// For each `out <<`, `src/shader/draw/emit.rs` generates calls to the functions from `begin_shape` to `end_shape`.

struct LoopSlice {
    first_iteration: u32,
    iterations: u32,
    shapes_per_iteration: u32,
    // The room in `made_words` for one shape's form, the result of its steps, and its paint's arguments.
    words_per_shape: u32,
    first_shape: u32,
    first_word: u32,
    origin: u32,
    captures: u32,
}

@group(2) @binding(0) var<uniform> loop_slice: LoopSlice;
@group(2) @binding(1) var<storage, read_write> made_shapes: array<ShapeRecord>;
@group(2) @binding(2) var<storage, read_write> made_words: array<u32>;

// The shape being pushed, its number in the slice, and where its next word goes.
var<private> pushed: ShapeRecord;
var<private> pushed_placement: Placement;
var<private> pushed_number: u32;
var<private> pushed_word: u32;

// A hook: the generator replaces it with the loop's body.
fn loop_body(captures: u32, index: f32) {}

// `kind` is the position of the kind's bit. `first` and `second` are a position and a size, or the ends of a line.
// `mode` is the width of a stroke, or is negative for a fill.
fn begin_shape(kind: u32, first: vec2f, second: vec2f, anchor: f32, mode: f32, blend: f32) {
    pushed.middle = first;
    pushed.half = abs(second);
    pushed.width = max(mode, 0.0);
    // A shape with no area still has an outline to stroke.
    var is_drawn = mode > 0.0 || (mode < 0.0 && all(second != vec2f()));
    if (1u << kind) == RECTS {
        pushed.middle += (0.5 - origin_fraction(u32(anchor))) * sign(basis.xy) * pushed.half;
        pushed.half *= 0.5;
    } else if (1u << kind) == LINES {
        pushed.middle = (first + second) * 0.5;
        pushed.half = (second - first) * 0.5;
        pushed.width = select(mode, 1.0, mode < 0.0);
        is_drawn = mode != 0.0;
    }
    is_drawn = is_drawn && is_finite_point(vec2f(mode)) && is_finite_point(second);
    pushed.bits = select(NO_KIND, kind, is_drawn) | (loop_slice.origin << ORIGIN_SHIFT);
    pushed.bits |= select(0u, IS_ADDITIVE, blend == 1.0);
    pushed_placement = unmoved(pushed.middle, pushed.middle);
    pushed_word = loop_slice.first_word + pushed_number * loop_slice.words_per_shape;
}

fn push_bits(word: u32) {
    made_words[pushed_word] = word;
    pushed_word++;
}

fn push_word(word: f32) {
    push_bits(bitcast<u32>(word));
}

fn push_form(form: vec4f) {
    pushed.bits |= HAS_FORM | (pushed_word << STEPS_SHIFT);
    pushed.bits |= select(NO_KIND, 0u, is_finite_point(form.xy) && is_finite_point(form.zw));
    push_bits(0u);
    push_word(form.x);
    push_word(form.y);
    push_word(form.z);
    push_word(form.w);
}

// One of the next four functions may follow `begin_shape`, to give the shape a form.
//
// `ends` are in degrees. `arc_angles` in `src/types/curves.rs` has the same rule for the sweep.
fn arc_form(ends: vec2f) {
    let span = ends.y - ends.x;
    let sweep = select(select(span, span + 360.0, span < 0.0), 360.0, abs(span) >= 360.0);
    let end = direction_of(sweep * 0.5);
    pushed.bits |= select(NO_KIND, 0u, sweep > 0.0 && is_finite_point(ends));
    push_form(vec4f(direction_of(ends.x + sweep * 0.5), end.x, abs(end.y)));
}

fn rounded_form(detail: vec2f) {
    let radius = min(detail.x, min(pushed.half.x, pushed.half.y));
    if radius > 0.0 && !has_nan(detail.xxxx) {
        push_form(vec4f(radius, 0.0, 0.0, 0.0));
    }
}

// `cap` is 0 for round, 1 for butt and 2 for square.
fn cap_form(cap: f32) {
    if cap != 0.0 {
        push_form(vec4f(cap - 1.0, 0.0, 0.0, 0.0));
    }
}

// The shape was begun as a stroke whose `second` is not zero. It stays one if `mode` is that of `sdf`, which is -2.
fn triangle_form(a: vec2f, b: vec2f, c: vec2f, mode: f32) {
    if (pushed.bits & 7u) != NO_KIND && mode == -1.0 {
        pushed.bits = (pushed.bits & ~7u) | firstTrailingBit(FILLS);
    }
    pushed.bits |= select(NO_KIND, 0u, is_finite_point(c));
    pushed.middle = (a + b + c) / 3.0;
    pushed.half = c;
    pushed_placement = unmoved(pushed.middle, pushed.middle);
    push_form(vec4f(a, b));
}

fn push_transform(transform: vec4f) {
    pushed_placement = after_transform(pushed_placement, transform);
}

fn push_matrix(matrix: mat3x3f) {
    pushed_placement = after_matrix(pushed_placement, matrix);
}

// Stores the result of the steps, so that the vertex shader need not apply them.
fn end_steps() {
    let stretch = pushed_placement.stretch;
    pushed.bits |= select(NO_KIND, 0u, is_finite_point(stretch[0]) && is_finite_point(stretch[1]));
    if (pushed.bits & HAS_FORM) != 0u {
        made_words[first_word(pushed)] = pushed_word;
    } else {
        pushed.bits |= pushed_word << STEPS_SHIFT;
    }
    push_word(pushed_placement.at.x);
    push_word(pushed_placement.at.y);
    push_word(pushed_placement.stretch[0].x);
    push_word(pushed_placement.stretch[0].y);
    push_word(pushed_placement.stretch[1].x);
    push_word(pushed_placement.stretch[1].y);
}

fn push_color(color: vec4f) {
    let ink = sqrt(select(saturate(color), vec4f(), has_nan(color)));
    pushed.ink = vec2u(pack2x16unorm(ink.rg), pack2x16unorm(ink.ba));
}

// The paint's arguments are the words that follow.
fn push_paint(number: f32) {
    pushed.bits |= IS_PAINTED;
    pushed.ink = vec2u(loop_slice.captures, pushed_word);
    push_word(number);
}

fn end_shape() {
    made_shapes[loop_slice.first_shape + pushed_number] = pushed;
    pushed_number++;
}

@compute @workgroup_size(64)
fn loop_main(@builtin(global_invocation_id) id: vec3u) {
    if id.x >= loop_slice.iterations {
        return;
    }
    basis = basis_of(loop_slice.origin);
    pushed_number = id.x * loop_slice.shapes_per_iteration;
    let end = pushed_number + loop_slice.shapes_per_iteration;
    loop_body(loop_slice.captures, f32(loop_slice.first_iteration + id.x));
    for (var unused = pushed_number; unused < end; unused++) {
        made_shapes[loop_slice.first_shape + unused].bits = NO_KIND;
    }
}
