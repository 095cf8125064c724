//! Tests of exported shaders: snapshots of their text, their reflection, and whether other validators accept them.

mod images;
#[path = "../../examples/plain_wgpu.rs"]
mod plain_wgpu;

use std::process::Command;

use rustle_gpu::{Backend, Error, Export, ExportOptions, GpuRenderer, Renderer, Script, Sketch, Subject, Target};
use serde_json::{Value, json};

use crate::command::each_frame;

pub fn start(source: &str) -> Sketch {
    Sketch::start(&Script::compile("test.rustle", source).unwrap(), &Default::default(), Box::new(())).unwrap()
}

pub fn export(source: &str, subject: Subject, target: Target) -> Result<Export, Error> {
    start(source).export(&ExportOptions { subject, target, ..Default::default() })
}

fn functions(names: &[&str]) -> Subject {
    Subject::Functions(names.iter().map(|&name| name.into()).collect())
}

fn snapshot(name: &str, source: &str, subject: Subject, target: Target) {
    let output = export(source, subject, target)
        .map_or_else(|error| error.to_string(), |exported| exported.text().unwrap().into());
    insta::assert_snapshot!(name, format!("{}\n\n------\n\n{output}", source.trim()));
}

#[test]
fn control_flow_reads_as_it_was_written() {
    let source = "
const BAILOUT = 4

/// How soon a point leaves the Mandelbrot set,
/// from 0 to 1.
fn escape(c: vec2, most: float) -> float {
    let z = vec2(0, 0)
    for let i = 0; i < most; i++ {
        z = vec2(z.x ** 2 - z.y ** 2, 2 * z.x * z.y) + c
        if z.dot(z) > BAILOUT and i > 0 { return i / most }
    }
    return 1
}

fn band(x: float) -> color {
    let halvings = 0
    while x > 1 { x /= 2  halvings += 1 }
    let sum = 0
    for i in 0..3 { sum += sin(x * i) }
    match halvings {
        0 => { return red }
        1, 2 => { return color(x, clamp(sum, 0, 1), x > 0.5 ? 1 : 0) }
        else => { return hsv(escape(vec2(x, -x), 20), 1, 1) }
    }
}";
    snapshot("control_flow", source, functions(&["band"]), Target::Wgsl);
}

#[test]
fn names_change_only_where_they_must() {
    let source = "
fn filter(target: float, f32: float, θ: float) -> float {
    let __x = target * f32
    let mix = lerp(__x, θ, 0.5)
    if mix > 0 { let length = mix * 2  return length }
    return mix
}

fn select(p: vec2, main: float) -> float {
    for let i = 0; i < 2; i++ { p.yx = p * i }
    for let i = 0; i < 2; i++ { p.x -= filter(i, main, p.y) }
    return p.x < p.y ? 1 : 2
}";
    snapshot("names", source, functions(&["select"]), Target::Wgsl);
}

#[test]
fn data_types_keep_their_shape() {
    let source = "
struct Ball { let pos: vec2  let r: float }
let balls = [Ball { pos: vec2(1, 2), r: 3 }]

fn hit(p: vec2) -> Ball? {
    foreach ball in balls {
        if p.distance(ball.pos) < ball.r { return ball }
    }
    return none
}

fn measure(p: vec2) -> (float, bool) {
    if let ball = hit(p) { return (ball.r * [1, 2, 4][p.x], true) }
    return (0, false)
}";
    snapshot("data_types", source, functions(&["measure"]), Target::Wgsl);
}

/// Integers, matrices, `inout`, overloads, an enum, a changed struct, a `gpu let` and a derivative.
const SHADER_MATHS: &str = "
param rounds = 3
gpu let glow = 0.25
enum Surface { Matte, Metal { shine: float } }
struct Hit { let far = 0  fn step(by: float) { this.far += by } }
let keys = [0xfffffff1u, 2]

fn mixed(v: uint) -> uint { return (v ^ (v >> 15)) * 0x85ebca6b }
fn mixed(v: ivec2) -> uint { return mixed(uint(v.x) + mixed(uint(v.y))) }
fn fold(inout p: vec2) { p = abs(p) * mat2(0, 1, -1, 0) - 0.5 }

fn shine(p: vec2) -> float {
    let hit = Hit {}
    for i in 0..rounds {
        fold(p)
        hit.step(length(p))
        glow += 1
    }
    let surface: Surface = Surface.Matte
    if mixed(ivec2(p)) > keys[p.x] { surface = Surface.Metal { shine: hit.far } }
    return surface is Surface.Metal ? surface.shine : glow
}

fn paint(p: vec2) -> color { return color(fwidth(shine(p))) }";

#[test]
fn shader_maths_is_written_as_a_person_would() {
    snapshot("shader_maths", SHADER_MATHS, functions(&["mixed", "shine"]), Target::Wgsl);
}

#[test]
fn validators_accept_shader_maths() {
    assert_valid_for_every_target(SHADER_MATHS, &functions(&["mixed", "fold", "shine"]));
    assert_valid_for_every_target(SHADER_MATHS, &Subject::Paint("paint".into()));
    let padded = "gpu let own = (mat2(1, 2, 3, 4), (7u, vec3(5, 6, 8)))
        fn f(x: float) -> float { own.first = mat2(x)  return own.first[x].x + [0; 2][x] + own.rest.rest.z }";
    assert_valid_for_every_target(padded, &functions(&["f"]));
    let hlsl = export(padded, functions(&["f"]), Target::Hlsl).unwrap();
    assert!(hlsl.text().unwrap().contains("float2(3.0, 4.0), {7u, 0, 0, 0, float3(5.0, 6.0, 8.0), 0}}"));
}

/// The script's `turn` and `luminance` share their names with helpers that it needs.
#[test]
fn validators_accept_noise_colour_spaces_and_a_read_of_a_dictionary() {
    let source = r#"let sizes = ["step": 2]
        let inks = [red, color("teal")]
        fn turn(p: vec2) -> vec2 { return p.rotate(p.x).limit(sizes["step"]) + polar(p.angle_to(p.yx), 1) }
        fn luminance(p: vec2) -> color {
            let ink = gradient(inks, fbm(turn(p), 4)) * hsl(simplex(vec4(p, p)), 1, 0.5, simplex(p.x, p.y, 1))
            return color((ink.to_hsv() + ink.to_oklch()).with_length(map(ink.luminance(), 0, 1, 2, 3)))
        }"#;
    assert_valid_for_every_target(source, &Subject::Paint("luminance".into()));
    assert_valid_for_every_target(source, &functions(&["turn", "luminance"]));
}

#[test]
fn a_call_picks_the_overload_that_takes_its_arguments() {
    use rustle_gpu::Value::{Float, Int};
    let mut sketch = start("fn half(x: float) -> float { return x / 2 }\nfn half(n: int) -> int { return n / 2 }");
    assert_eq!(sketch.call("half", &[Float(7.0)]).unwrap(), Float(3.5));
    assert_eq!(sketch.call("half", &[Int(7)]).unwrap(), Int(3));
}

/// A paint with captures of every type, in an order that needs padding.
const PAINT: &str = "
import canvas { background }
import coords { resolution, origin, bottom_right }
resolution(70, 50)
origin(bottom_right)

param gain = 0.8 in 0..1
param grain = true
let axis = vec3(0.2, 0.4, 0.9)
let turn = mat3_rotate(20) * mat3_scale(0.02, 0.03)
let sample = [vec2(10, 10), vec2(50, 30)]

/// A ramp with spots.
fn sky(p: vec2, t: float) -> color {
    let tint = (turn * vec3(p, 1)) * axis * gain
    foreach spot in sample { if p.distance(spot) < 7 { tint = tint.zxy } }
    return color(tint.x + t, tint.y, grain ? hash(p) : tint.z)
}
background((p: vec2) -> color { return sky(p, 0) })";

#[test]
fn a_paint_is_a_whole_shader() {
    snapshot("paint", PAINT, Subject::Paint("sky".into()), Target::Wgsl);
}

#[test]
fn reflection_follows_the_layout_rules_and_each_targets_names() {
    for target in [Target::Wgsl, Target::Glsl, Target::Hlsl, Target::Msl] {
        let export = export(PAINT, Subject::Paint("sky".into()), target).unwrap();
        let reflection: Value = serde_json::from_str(&export.reflection).unwrap();
        let uniforms = reflection["uniforms"].as_array().unwrap();
        let uniform = |name: &str| uniforms.iter().find(|uniform| uniform["name"] == name).unwrap();
        for (name, alignment, size) in
            [("turn", 16, 48), ("axis", 16, 12), ("grain", 4, 4), ("sample", 8, 8), ("t", 4, 4)]
        {
            assert_eq!(uniform(name)["offset"].as_u64().unwrap() % alignment, 0, "the offset of {name}");
            assert_eq!(uniform(name)["size"], json!(size), "the size of {name}");
            let emitted = uniform(name)["emitted_name"].as_str().unwrap();
            assert!(export.text().unwrap().contains(&format!(".{emitted}")), "{target} has no member {emitted}");
        }
        assert_eq!(uniform("axis")["default"], json!([0.2, 0.4, 0.9]));
        assert_eq!(uniform("resolution")["default"], json!([70.0, 50.0]));
        let is_reserved = matches!(target, Target::Glsl | Target::Hlsl);
        assert_eq!(uniform("sample")["emitted_name"], if is_reserved { "sample_" } else { "sample" });
    }
}

#[test]
fn plain_wgpu_draws_what_the_renderer_draws() {
    let export = export(PAINT, Subject::Paint("sky".into()), Target::Wgsl).unwrap();
    let (size, theirs) = plain_wgpu::draw(export.text().unwrap(), &export.reflection).unwrap();
    let mut renderer = GpuRenderer::headless().unwrap();
    renderer.draw(&start(PAINT).step(0.0).unwrap(), 1.0).unwrap();
    let ours = renderer.read().unwrap();
    assert_eq!((size, theirs.len()), ([70, 50], ours.pixels.len()));
    assert!(theirs.iter().zip(&ours.pixels).all(|(a, b)| a.abs_diff(*b) <= 1));
    assert!(
        theirs.chunks(4).collect::<std::collections::BTreeSet<_>>().len() > 1000,
        "the picture has too few colours to compare"
    );
}

#[test]
fn functions_in_variables_are_exported_by_those_names() {
    let source = "
import shapes { circle }
fn ball(r: float) -> fn(vec2) -> float { return (p: vec2) -> float { return p.length() - r } }
let scene = ball(0.5)
fn glow = (p: vec2) -> color { return white * scene(p) }
fn on_update(s: State, input: Input) -> State {
    let haze = (p: vec2) -> color { return color(sin(p.x + input.time * 2), 0, 0) }
    out << circle(0, 0, 1, color: haze)
    return s
}";
    let text = |subject, target| export(source, subject, target).unwrap().text().unwrap().to_owned();
    let library = text(functions(&["scene"]), Target::Wgsl);
    assert_eq!(library, "const r: f32 = 0.5;\n\nfn scene(p: vec2f) -> f32 {\n    return length(p) - r;\n}\n");
    assert!(text(Subject::Paint("glow".into()), Target::Wgsl).contains("return length(p) - inputs.r;"));
    assert!(text(Subject::Paint("haze".into()), Target::Wgsl).contains("sin(p.x + inputs.input_time * 2.0)"));
    assert!(text(Subject::Paint("haze".into()), Target::Shadertoy).contains("input_time = (0.0 + time"));
    let missing = export(source, Subject::Paint("sky".into()), Target::Wgsl).unwrap_err();
    assert_eq!(missing.to_string(), "the script has no paint `sky`: it has glow, haze");
}

#[test]
fn only_a_loop_that_may_run_long_spends_the_loop_budget() {
    let is_metered = |body: &str| {
        let source = format!("fn f(x: float) -> float {{ let n = 0  {body}  return n + x }}");
        export(&source, functions(&["f"]), Target::Wgsl).unwrap().text().unwrap().contains("iterations")
    };
    for bounded in [
        "while n < 200 and x < 4 { x *= x  n += 1 }",
        "while x < 4 and x > 0 and 200 >= n { n++  if x > 1 { continue }  x *= x }",
        "while n > -9 { if x > 1 { break }  n -= 0.5 }",
        "for let i = 0; i < 99 and x < 4; i++ { if x > 1 { continue }  x *= x }",
        "while n < 1e6 and n < 9 { n++ }",
    ] {
        assert!(!is_metered(bounded), "{bounded}");
    }
    for endless in [
        "while n < 200 or x < 4 { n += 1 }",
        "while n < 200 { if x > 1 { continue }  n += 1 }",
        "while n < 200 { if x > 1 { n += 1 } }",
        "while n < 200 { n += 1  if x > 1 { n = 0 } }",
        "while n < 200 and n-- > x { n += 1 }",
        "while n < 200 { n -= 1 }",
        "while n < 200 { n += x }",
        "while n < 60001 { n++ }",
        "if x > 1 { n = x }  while n < 200 { n++ }",
        "if n-- > x { x = 1 } else { while n < 60000 { n++ } }",
        "for i in 0..2 { while n < 200 { n++ }  n = x }",
    ] {
        assert!(is_metered(endless), "{endless}");
    }
}

#[test]
fn a_paint_with_no_name_is_called_paint_wherever_it_is_drawn() {
    let draw = "background((p: vec2) -> color { return color(p.x * 7, 0, 0) })";
    for source in [draw.to_owned(), each_frame(draw), format!("fn on_init(s: State) -> State {{ {draw} return s }}")] {
        let source = format!("import canvas {{ background }} {source}");
        let exported = export(&source, Subject::Paint("paint".into()), Target::Wgsl).unwrap();
        assert!(exported.text().unwrap().contains("p.x * 7.0"), "{source}");
    }
}

/// The statements of a Shadertoy export that set the inputs of a paint which reads `sum`.
fn shadertoy_inputs(declarations: &str, sum: &str, frame: u32) -> Vec<String> {
    let draw =
        each_frame(&format!("{declarations} background((p: vec2) -> color {{ return hsv(p.x + {sum}, 1, 1) }})"));
    let source = format!("import canvas {{ background }} param speed = 3 state {{ let x = 0 let t = 0 }} {draw}");
    let options =
        ExportOptions { subject: Subject::Paint("paint".into()), target: Target::Shadertoy, frame, fps: 50.0 };
    let exported = start(&source).export(&options).unwrap();
    let text = exported.text().unwrap();
    text.lines()
        .filter_map(|line| line.trim().strip_prefix("inputs."))
        .map(|line| line.replace("time_1", "time"))
        .collect()
}

#[test]
fn on_shadertoy_an_input_follows_the_clock_at_its_own_rate() {
    for (declarations, sum, frame, expected) in [
        ("let t = input.time * 0.25", "t", 0, "t = (0.0 + (0.25 * time));"),
        ("let phase = 1 - input.time * speed", "phase", 100, "phase = (-5.0 + (-3.0 * time));"),
        ("let t = input.time % TAU", "t", 0, "t = (0.0 + time);"),
        ("s.x += input.dt * 25", "s.x", 0, "s_x = (0.5 + (25.0 * time));"),
        ("s.t += 0.5", "s.t", 0, "s_t = (0.5 + (25.0 * time));"),
        (
            "let drift = vec2(input.time * 2, 1)",
            "p.dot(drift)",
            0,
            "drift = (vec2(0.0, 1.0) + (vec2(2.0, 0.0) * time));",
        ),
        ("s.x += 2", "s.x", 0, "s_x = 2.0;"),
        ("let sway = sin(input.time)", "sway", 0, "sway = 0.0;"),
    ] {
        assert_eq!(shadertoy_inputs(declarations, sum, frame), [expected], "{declarations}");
    }
}

#[test]
fn what_a_target_cannot_express_is_named_with_its_place() {
    let trail = "import canvas { previous }\nfn trail(p: vec2) -> color { return previous(p) * 0.9 }";
    snapshot("previous_on_shadertoy", trail, Subject::Paint("trail".into()), Target::Shadertoy);
    snapshot("previous_in_a_library", trail, functions(&["trail"]), Target::Wgsl);
    snapshot(
        "list_in_a_library",
        "fn head(xs: list[float]) -> float { return xs[0] }",
        functions(&["head"]),
        Target::Glsl,
    );
    snapshot("sketch_on_shadertoy", "", Subject::Sketch, Target::Shadertoy);
    assert_valid_for_every_target(trail, &Subject::Paint("trail".into()));
}

/// Runs a validator on a file with these contents.
fn run_validator(program: &str, arguments: &[&str], extension: &str, code: &[u8]) {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join(format!("shader.{extension}"));
    std::fs::write(&path, code).unwrap();
    let output = Command::new(program).args(arguments).arg(&path).current_dir(&folder).output();
    let output = output.expect("the export tests need Debian's spirv-tools and glslang-tools");
    let [stdout, stderr] = [&output.stdout, &output.stderr].map(|bytes| String::from_utf8_lossy(bytes));
    assert!(output.status.success(), "{program} {arguments:?} refused {}:\n{stdout}{stderr}", folder.keep().display());
}

/// What Shadertoy puts around an image shader.
const SHADERTOY_HEADER: &str =
    "#version 300 es\nprecision highp float;\nuniform vec3 iResolution;\nuniform float iTime;
uniform sampler2D iChannel0, iChannel1, iChannel2, iChannel3;\nout vec4 shadertoy_out;\n";
const SHADERTOY_MAIN: &str = "void main() { mainImage(shadertoy_out, gl_FragCoord.xy); }\n";

/// Validates each entry point of an export with a tool for its language. A library is validated with a stand-in.
fn assert_valid(code: &[u8], reflection: &str, target: Target) {
    let reflection: Value = serde_json::from_str(reflection).unwrap();
    let entry_points = reflection["entry_points"].as_array().unwrap().iter().map(|entry| {
        let [name, emitted, stage] = ["name", "emitted_name", "stage"].map(|key| entry[key].as_str().unwrap());
        // glslang calls the stages `vert`, `frag` and `comp`.
        (name, emitted, &stage[..4])
    });
    let mut entry_points: Vec<_> = entry_points.collect();
    let is_library = entry_points.is_empty();
    if is_library {
        entry_points.push(("main", "library_main", "frag"));
    }
    let text = str::from_utf8(code).unwrap_or_default();
    for (name, emitted, stage) in entry_points {
        match target {
            Target::Wgsl => {
                naga::front::wgsl::parse_str(text).unwrap_or_else(|error| panic!("{}", error.emit_to_string(text)));
            }
            Target::Spirv if is_library => run_validator("spirv-val", &[], "spv", code),
            Target::Spirv => run_validator("spirv-val", &["--target-env", "vulkan1.0"], "spv", code),
            Target::Glsl => {
                let text = text.replacen('\n', &format!("\n#define {}\n", name.to_uppercase()), 1);
                run_validator("glslangValidator", &[], stage, text.as_bytes());
            }
            Target::Hlsl => {
                let text = format!("{text}\nvoid library_main() {{}}\n");
                run_validator("glslangValidator", &["-D", "-V", "-S", stage, "-e", emitted], "hlsl", text.as_bytes());
            }
            Target::Shadertoy => {
                let main = if text.contains("mainImage") { SHADERTOY_MAIN } else { "" };
                run_validator("glslangValidator", &[], "frag", [SHADERTOY_HEADER, text, main].concat().as_bytes());
            }
            // Metal's compiler runs only on Apple's systems, so this checks only the header and the entry point.
            Target::Msl => assert!(text.contains("<metal_stdlib>") && (is_library || text.contains(emitted))),
            // `Target` is non-exhaustive, so the compiler cannot ask for a new target here.
            _ => panic!("the target `{target}` needs a validator"),
        }
    }
}

fn assert_valid_for_every_target(source: &str, subject: &Subject) {
    for target in Target::ALL {
        let exported = export(source, subject.clone(), target);
        let needs_pipeline = *subject == Subject::Sketch || source.contains("previous");
        if target == Target::Shadertoy && needs_pipeline {
            assert!(exported.is_err(), "Shadertoy cannot run this");
        } else {
            let exported = exported.unwrap();
            assert_valid(&exported.code, &exported.reflection, target);
        }
    }
}

#[test]
fn validators_accept_a_paint_and_its_sketch() {
    assert_valid_for_every_target(PAINT, &Subject::Paint("sky".into()));
    assert_valid_for_every_target(PAINT, &Subject::Sketch);
}

/// The text of each number below `count`, with commas between.
fn listed(count: usize, item: impl Fn(usize) -> String) -> String {
    Vec::from_iter((0..count).map(item)).join(", ")
}

/// Checks that a paint in which `value` equals `expected` draws on both renderers, and exports to every target. Both
/// may use `x`, which runs from 0 to 3.
fn assert_draws_and_exports(declarations: &str, value: &str, expected: &str) {
    let source = format!(
        "import canvas import coords coords.resolution(4, 1) {declarations}
        fn paint(p: vec2) -> color {{ let x = floor(p.x) + 2  return {value} == {expected} ? green : red }}
        canvas.background(paint)"
    );
    let frame = start(&source).step(0.0).unwrap();
    for backend in [Backend::Cpu, Backend::Gpu] {
        let picture = Renderer::new(backend).unwrap().render(&frame, 1.0).unwrap();
        assert_eq!(picture.pixels, [0, 255, 0, 255].repeat(4), "{backend:?}");
    }
    assert_valid_for_every_target(&source, &Subject::Paint("paint".into()));
    assert_valid_for_every_target(&source, &functions(&["paint"]));
}

/// WGSL allows 2,047 elements in the constructor of an array.
#[test]
fn a_long_literal_of_constants_draws_and_exports() {
    assert_draws_and_exports("", &format!("[{}][x * 682 + 1]", listed(2048, |n| n.to_string())), "x * 682 + 1");
    assert_draws_and_exports(
        "",
        &format!("[{}][x * 700].y", listed(2048, |n| format!("vec2(0, {n})"))),
        "min(x * 700, 2047)",
    );
}

#[test]
fn a_long_literal_of_computed_elements_draws_and_exports() {
    assert_draws_and_exports("", &format!("[{}][x * 682 + 1]", listed(2048, |n| format!("x + {n}"))), "x * 683 + 1");
}

#[test]
fn a_long_list_is_baked_in_pages() {
    // Element 1023 lies across the end of the first page. lavapipe takes minutes to compile a computed index into so
    // long an array, so these are constant.
    let source = "let xs: list[vec2] = []  for i in 0..1100 { xs.push(vec2(i, -i)) }
        fn f(a: float, b: float) -> float { return xs[1023].dot(vec2(a, b)) + xs[1099].x }";
    let exported = export(source, functions(&["f"]), Target::Wgsl).unwrap();
    let answers = crate::agreement::run_on_pairs(exported.text().unwrap(), &[[0.0, 0.0], [1.0, 0.0], [0.0, 1.0]]);
    assert_eq!(answers, [1099.0, 2122.0, 76.0]);
}

/// WGSL and SPIR-V allow 255 parameters.
#[test]
fn a_function_of_many_parameters_or_captures_draws_and_exports() {
    let parameters = listed(300, |n| format!("a{n}: float"));
    let function = format!("fn far({parameters}) -> float {{ a299 += a254  return a299 + a253 + a0 }}");
    assert_draws_and_exports(&function, &format!("far({})", listed(300, |n| format!("x + {n}"))), "4 * x + 806");

    let locals: String = (0..300).map(|n| format!("let a{n} = x + {n}\n")).collect();
    let sum = listed(300, |n| format!("a{n}")).replace(',', " +");
    let function =
        format!("fn sum(x: float) -> float {{ {locals} let all = () -> float {{ return {sum} }}  return all() }}");
    assert_draws_and_exports(&function, "sum(x)", "300 * x + 44850");
}

#[test]
fn a_struct_of_many_fields_draws_and_exports() {
    let fields: String = (0..1100).map(|n| format!("let f{n} = {n}\n")).collect();
    assert_draws_and_exports(&format!("struct Wide {{ {fields} }}"), "(Wide { f1099: x }).f1099", "x");
}

#[test]
fn too_many_inputs_are_an_error_at_the_paint() {
    let captures: String = (0..16_383).map(|n| format!("let a{n} = 1 ")).collect();
    let sum = listed(16_383, |n| format!("p.x * a{n}")).replace(',', " +");
    let source = format!("{captures}\nfn paint(p: vec2) -> color {{ return color({sum}, 0, 0) }}");
    let error = export(&source, Subject::Paint("paint".into()), Target::Wgsl).unwrap_err().to_string();
    assert!(error.contains("the limit of 16382 captured values"), "{error:.300}");
}

#[test]
fn validators_accept_generated_programs() {
    for first in [0, 20, 40] {
        let (source, entries) = crate::agreement::batch(first..first + 20);
        assert_valid_for_every_target(&source, &Subject::Functions(entries));
    }
}

#[test]
fn every_example_exports_deterministically_and_validators_accept_it() {
    let folder = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/examples")).unwrap();
    let examples: Vec<_> =
        folder.map(|entry| entry.unwrap().path()).filter(|path| path.extension() == Some("rustle".as_ref())).collect();
    assert!(!examples.is_empty());
    for example in examples {
        let export = |target: Target| {
            let folder = tempfile::tempdir().unwrap();
            let [code, json] = ["code", "reflection.json"].map(|name| folder.path().join(name));
            let mut command = Command::new(env!("CARGO_BIN_EXE_rustle"));
            command
                .arg("export")
                .arg(&example)
                .args(["--target", target.name(), "-o"])
                .arg(&code)
                .arg("--reflect")
                .arg(&json);
            let output = command.output().unwrap();
            assert!(output.status.success(), "{}: {}", example.display(), String::from_utf8_lossy(&output.stderr));
            (std::fs::read(code).unwrap(), std::fs::read_to_string(json).unwrap())
        };
        assert_eq!(export(Target::Wgsl), export(Target::Wgsl));
        for target in Target::ALL.into_iter().filter(|&target| target != Target::Shadertoy) {
            let (code, reflection) = export(target);
            assert_valid(&code, &reflection, target);
        }
    }
}
