//! Tests of the printer alone. WGSL that naga has parsed must come back as a person would have written it.

use naga::front::wgsl::{Frontend, Options};
use naga::valid::{Capabilities, ValidationFlags, Validator};

use super::{EmittedNames, print};

const MATHS: &str = include_str!("../../../shaders/maths.wgsl");

fn reprint(source: &str) -> String {
    let mut parser = Frontend::new_with_options(Options { parse_doc_comments: true, ..Options::new() });
    let module = parser.parse(source).unwrap_or_else(|error| panic!("{}", error.emit_to_string(source)));
    let info = Validator::new(ValidationFlags::all(), Capabilities::default()).validate(&module).unwrap();
    print(&module, &info, &EmittedNames::new(&module))
}

#[track_caller]
fn assert_round_trips(source: &str) {
    let (source, printed) = (source.trim_start(), reprint(source));
    assert!(printed == source, "it came back as:\n{printed}");
}

#[test]
fn loops_and_branches_keep_their_form() {
    assert_round_trips(
        "
/// Counts.
fn count(n: u32, p: vec2f) -> f32 {
    var sum = 0.0;
    for (var i = 0u; i < n; i++) {
        var part: f32;
        if i == 1u {
            continue;
        } else if i > 9u && (p.x < 0.0 || p.y < 0.0) {
            break;
        } else {
            part = 2.0;
        }
        sum += part;
    }
    while sum > 1.0 {
        sum /= 2.0;
    }
    loop {
        let half = sum / 2.0;
        continuing {
            sum -= half;
            break if sum < 0.1;
        }
    }
    switch n {
        case 1u, 2u: {
            return 1.0;
        }
        default: {}
    }
    return sum;
}
",
    );
}

#[test]
fn only_necessary_brackets_are_written() {
    assert_round_trips(
        "
fn both(a: bool, b: bool) -> bool {
    return a != b;
}

fn mixed(a: u32, b: u32, x: f32, v: vec2f) -> bool {
    let bits = (a & b & 3u) | ((a + b) << 2u);
    let sum = x - (x - 1.0) + x * (x / 2.0) * -(-x) - -1.0;
    let moved = (v + 1.0).yx / x;
    return both((a < b), b > a) && a < (b >> 1u) && (sum < moved.x) == (bits > 1u);
}
",
    );
}

#[test]
fn effects_keep_their_order() {
    assert_round_trips(
        "
var<private> total: f32;

fn bump(by: ptr<function, vec2f>) -> f32 {
    total += (*by).x;
    *by *= 2.0;
    return total;
}

fn order() -> f32 {
    var step = vec2f(1.0, 2.0);
    _ = bump(&step);
    let before = total;
    total = bump(&step) - total * bump(&step);
    return select(before, step.y, total > 1.0 || bump(&step) > 2.0);
}
",
    );
}

#[test]
fn entry_points_and_resources_keep_their_attributes() {
    assert_round_trips(
        "
struct Varyings {
    /// On screen.
    @builtin(position) position: vec4f,
    @location(0) @interpolate(flat) layer: u32,
}

const GAIN: f32 = 1.5;
override CUT: bool = true;

@group(0) @binding(0) var pictures: texture_2d_array<f32>;
@group(0) @binding(1) var<storage, read_write> words: array<u32>;

@fragment
fn shade(in: Varyings) -> @location(0) vec4f {
    if CUT && in.layer >= textureNumLayers(pictures) {
        discard;
    }
    return textureLoad(pictures, vec2i(in.position.xy), in.layer, 0) * in.position.w * GAIN;
}

@compute @workgroup_size(64, 1, 1)
fn pack(@builtin(global_invocation_id) id: vec3u) {
    words[id.x] ^= pack2x16unorm(vec2f(bitcast<f32>(arrayLength(&words))));
}
",
    );
}

#[test]
fn printing_the_maths_library_again_changes_nothing() {
    let once = reprint(MATHS);
    // naga's parser reorders declarations, so the lines are compared in any order.
    let sorted = |text: &str| {
        let mut lines: Vec<_> = text.lines().map(str::to_owned).collect();
        lines.sort();
        lines
    };

    assert_eq!(sorted(&reprint(&once)), sorted(&once));
}

#[test]
fn the_maths_library_has_the_same_loop_budget_as_the_vm() {
    assert!(MATHS.contains(&format!("iterations < {}u;", crate::limits::GPU_ITERATIONS)));
}
