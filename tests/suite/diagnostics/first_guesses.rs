//! Scripts as a user of p5.js first types them. Following the help must give the picture that they meant.

use rustle_gpu::{Backend, Diagnostic, Image, Options, Renderer, Script, Sketch};

use crate::command::{Folder, each_frame};

const CANVAS: &str = "import coords { resolution, origin, top_left }  resolution(100, 100)  origin(top_left)\n";
const RED: [u8; 4] = [255, 0, 0, 255];
const BLACK: [u8; 4] = [0, 0, 0, 255];

fn diagnostics(script: &str) -> Vec<Diagnostic> {
    match Script::compile("a.rustle", script) {
        Ok(script) => script.warnings().to_vec(),
        Err(error) => error.diagnostics().to_vec(),
    }
}

/// Applies one fix after another, until the script has no error and no warning.
#[track_caller]
fn mended(script: &str) -> String {
    let mut script = script.to_owned();
    for _ in 0..20 {
        let found = diagnostics(&script);
        if found.is_empty() {
            return script;
        }
        let Some((start, end, fix)) = found.iter().find_map(Diagnostic::fix) else { panic!("{script}\n{found:?}") };
        let offset = |(line, column): (usize, usize)| {
            script.split_inclusive('\n').take(line - 1).map(str::len).sum::<usize>() + column - 1
        };
        script.replace_range(offset(start)..offset(end), fix);
    }
    panic!("the fixes do not end: {script}");
}

/// The first frame of a script on a canvas of 100 x 100, once it is mended.
#[track_caller]
fn picture(script: &str) -> Image {
    let script = Script::compile("a.rustle", &mended(&format!("{CANVAS}{script}"))).unwrap();
    let mut sketch = Sketch::start(&script, &Options::default(), Box::new(())).unwrap();
    Renderer::new(Backend::Cpu).unwrap().render(&sketch.step(1.0 / 60.0).unwrap(), 1.0).unwrap()
}

/// Asserts that a script, once it is mended, draws red at some pixels and nothing at others.
#[track_caller]
fn assert_draws(script: &str, red: &[(u32, u32)], black: &[(u32, u32)]) {
    let picture = picture(script);
    for (pixels, color) in [(red, RED), (black, BLACK)] {
        for &(x, y) in pixels {
            assert_eq!(picture.pixel(x, y), color, "at {x}, {y} of: {script}");
        }
    }
}

/// The first line that a script prints.
#[track_caller]
fn printed(script: &str) -> serde_json::Value {
    Folder::with_script(script).rustle("eval a.rustle").succeeds().json()["console"][0].take()
}

/// The first piece of code that begins so, in the help for a script's first error.
#[track_caller]
fn quoted(script: &str, start: &str) -> String {
    let found = diagnostics(script);
    let mut pieces = found[0].help().unwrap_or_default().split('`').skip(1).step_by(2);
    pieces.find(|code| code.starts_with(start)).unwrap_or_else(|| panic!("{found:?}")).to_owned()
}

#[test]
fn transforms_lead_to_blocks_that_nest_and_turn_as_in_p5() {
    let around = |typed: &str, body: &str| quoted(typed, "with").replace("{ }", &format!("{{ {body} }}"));
    let variables = "let x = 50  let y = 20  let angle = PI / 2  let n = 2\n";
    let dot = "out << circle(30, 0, 3, color: red)";
    let turned = around("translate(50, 20)", &around("rotate(PI / 2)", dot));
    for block in [turned, around("push()", dot), around("pop()", dot)] {
        assert_draws(&format!("{variables}{block}"), &[(50, 50)], &[(80, 20)]);
    }
    assert_draws(&format!("{variables}{}", around("scale(2)", dot)), &[(60, 4)], &[(30, 0)]);
    assert!(quoted("let pos = 1  pop()", "with").contains("mat3_translate"));
}

#[test]
fn radians_are_converted() {
    let moved = "out << circle(vec2(40, 0).rotate(v.angle()) + 10, 3, color: red)";
    assert_draws(&format!("let v = vec2(0, 1)  {moved}"), &[(10, 50)], &[(50, 11)]);
    assert_draws("out << circle(40, 0, 3, color: red)@mat3_rotate(PI / 4)", &[(28, 28)], &[(40, 1)]);
    assert_draws("out << arc(50, 50, 30, 0, PI, color: red)", &[(30, 60), (70, 60)], &[(50, 40)]);
}

#[test]
fn a_whole_hue_is_divided() {
    let picture = picture("for i in 0..36 { out << rect(i * 2, 0, 2, 9, origin: top_left, color: hsv(i * 10, 1, 1)) }");
    assert_eq!([0, 24, 48].map(|x| picture.pixel(x, 4)), [RED, [0, 255, 0, 255], [0, 0, 255, 255]]);
}

#[test]
fn a_field_of_the_state_is_reached_from_where_it_can_be() {
    let state = "state { let xs: list[float] = [] }";
    let draw = each_frame("for x in xs { out << circle(x, 50, 3, color: red) }");
    assert_draws(&format!("{state}\nxs.push(20)\n{draw}"), &[(20, 50)], &[]);
    assert_draws(&format!("{state}\nfor i in 1..3 {{ xs.push(i * 20 + xs.len) }}\n{draw}"), &[(20, 50), (41, 50)], &[]);
    assert!(mended(&format!("{state} fn grow(world: State) {{ xs.push(1) }}")).contains("world.xs"));
    for no_state in ["fn grow() { xs.push(1) }", "let n = xs.len", "xs.push(1) fn init(s: State) -> State { return s }"]
    {
        let found = diagnostics(&format!("{state} {no_state}"));
        assert!(found[0].fix().is_none() && found[0].help().unwrap().contains("`s.xs`"), "{found:?}");
    }
}

#[test]
fn text_is_put_in_order() {
    let same = |typed: &str, meant: &str| {
        let [typed, meant] = [typed, meant].map(picture);
        let pixels = || (0..100).flat_map(|x| (0..100).map(move |y| (x, y)));
        assert!(pixels().all(|(x, y)| typed.pixel(x, y) == meant.pixel(x, y)));
        assert!(pixels().any(|(x, y)| typed.pixel(x, y) != BLACK));
    };
    same("text(\"hi\", 20, 60, 14)", "out << text(20, 60, \"hi\", 14)");
    same("out << text(\"hi\", 20, 60, color: red)", "out << text(20, 60, \"hi\", 12, color: red)");
    same("text(3 + 4, 20, 60)", "out << text(20, 60, \"7\", 12)");
}

#[test]
fn a_transform_translates_by_a_vector() {
    let script =
        "import shapes { circle }  let v = vec2(30, 40)  out << circle(0, 0, 3, color: red)@transform().translate(v)";
    assert!(diagnostics(script).is_empty());
    assert_draws(script, &[(30, 40)], &[(0, 0)]);
}

#[test]
fn a_zero_vector_and_a_negative_index_say_what_to_use() {
    for (script, code, prints) in [
        ("let v = vec2(0)  console << normalize(v)", "v.normalize_or_zero()", "vec2(0, 0)"),
        ("let xs = [5, 6, 7]  let i = -1  console << xs[i % 3]", "mod(i, xs.len)", "2"),
    ] {
        Folder::with_script(script).rustle("eval a.rustle").fails(1, &format!("`{code}`"));
        let mended = format!("{} << {code}", script.split(" << ").next().unwrap());
        assert_eq!(printed(&mended), prints);
    }
}

#[test]
fn shapes_are_rewritten() {
    assert_draws("ellipse(50, 50, 10 + 30, color: red)", &[(67, 50)], &[(72, 50)]);
    assert_draws("arc(50, 50, 60, 60, 0, HALF_PI, color: red)", &[(60, 60)], &[(40, 60), (60, 40), (75, 75)]);
    assert_draws("arc(50, 50, 60, 60, 90, 180, color: red)", &[(40, 60)], &[(60, 60), (40, 40)]);
    assert_draws("rect(10, 10, 60, 40, 15, color: red)", &[(65, 30), (40, 11)], &[(11, 11), (5, 30)]);
    assert_draws("rect(10, 10, 16, 16, 2, color: red, origin: center)", &[(4, 4)], &[(22, 22)]);
    assert_draws("square(10, 10, 20, color: red)", &[(10, 10), (29, 29)], &[(9, 9), (30, 30)]);
    assert_draws("quad(50, 10, 90, 50, 50, 90, 10, 50, color: red)", &[(50, 50)], &[(20, 20)]);
    // Halfway along, a cubic is at (a + 3b + 3c + d) / 8, and a Catmull-Rom piece at (9b + 9c - a - d) / 16.
    assert_draws("bezier(10, 10, 10, 90, 90, 90, 90, 10, stroke: red, weight: 4)", &[(50, 70)], &[(50, 50)]);
    assert_draws("curve(20, 100, 20, 20, 80, 20, 80, 100, stroke: red, weight: 4)", &[(50, 10)], &[(50, 20), (20, 90)]);

    let collect = quoted("beginShape()", "let points");
    let [add, draw] = ["points.push", "out << polygon"].map(|start| quoted("beginShape()", start));
    let corners = format!("{collect}\nfor (x, y) in [(10, 10), (90, 10), (10, 90)] {{ {add} }}\n{draw}");
    let picture = picture(&corners);
    assert!(picture.pixel(30, 30) != BLACK && picture.pixel(70, 70) == BLACK);
}

#[test]
fn colours_are_brought_from_bytes() {
    for (script, color) in [
        ("background(51)", [51, 51, 51, 255]),
        ("background(0.2)", [51, 51, 51, 255]),
        ("background(255, 102, 0)", [255, 102, 0, 255]),
        ("background(1, 0.4, 0)", [255, 102, 0, 255]),
        ("background(255, 51)", [51, 51, 51, 255]),
        ("background(color(255, 102, 0))", [255, 102, 0, 255]),
        ("let n = 102  let c = color(255, n, 0)  circle(5, 5, 9, color: c)", [255, 102, 0, 255]),
        ("let n = 255  circle(5, 5, 9, color: color(n, 0, 0, 51))", [51, 0, 0, 255]),
        ("let n = 255  circle(5, 5, 9, color: color(n, 0, 0, 0.2))", [51, 0, 0, 255]),
        ("circle(5, 5, 9, fill: 102)", [102, 102, 102, 255]),
    ] {
        assert_eq!(picture(script).pixel(5, 5), color, "{script}");
    }
}

#[test]
fn a_number_after_stroke_is_a_width_or_a_grey() {
    assert_draws("line(0, 50, 100, 50, color: red, stroke: 8)", &[(50, 47)], &[(50, 45)]);
    assert_eq!(picture("circle(50, 50, 20, color: red, stroke: 8)").pixel(72, 50), [255; 4]);
    assert_eq!(picture("circle(50, 50, 20, stroke: 102, weight: 8)").pixel(72, 50), [102, 102, 102, 255]);
}

#[test]
fn styles_as_statements_are_pointed_to_named_arguments() {
    for import in ["", "import render { stroke, fill }"] {
        for (call, style) in [("stroke(255)", "stroke: "), ("stroke(255, 0, 0)", "stroke: "), ("fill(0)", "color: ")] {
            quoted(&format!("{import} {call}"), style);
        }
    }
}

#[test]
fn lists_vectors_and_maths_are_rewritten() {
    for (script, prints) in [
        ("let xs = [1, 2, 3, 4]  xs.splice(1, 1)  console << xs", "[1, 3, 4]"),
        ("let xs = [1, 2, 3, 4]  console << xs.splice(2, 5) << xs", "[3, 4] [1, 2]"),
        ("let xs = [1, 2]  xs.splice(1, 0, 9)  xs.unshift(xs.shift() + 4)  console << xs", "[5, 9, 2]"),
        ("console << map([1, 2], x => x * 2) << [1, 2].reduce((a, b) => a + b, 4)", "[2, 4] 7"),
        ("let v = createVector(1, 2)  v.add(2, 2)  v.mult(1 + 1)  v.limit(5)  console << v", "vec2(3, 4)"),
        ("let v = vec2(3, 4)  console << p5.Vector.sub(v, v - 1).mult(2) << v.copy().magSq()", "vec2(2, 2) 25"),
        ("console << Math.max(1, 5, Math.floor(Math.PI)) << dist(0, 0, 3, 4) << sq(1 + 2) << max([1, 7])", "5 5 9 7"),
    ] {
        assert_eq!(printed(&mended(script)), prints, "{script}");
    }
}

#[test]
fn one_run_finds_a_missing_import_and_the_wrong_call_behind_it() {
    let found = diagnostics(&each_frame("ellipse(mouseX, mouseY, 20)"));
    let fixes: Vec<_> = found.iter().filter_map(|found| Some(found.fix()?.2)).collect();
    let circle = "out << circle(mouseX, mouseY, 20 / 2)";
    assert_eq!(fixes, ["import shapes { ellipse }\n", circle, "input.mouse_x", "input.mouse_y"]);
}

#[test]
fn what_has_no_counterpart_says_so() {
    for (call, help) in [
        ("noLoop()", "leave out `on_update`"),
        ("frameRate(30)", "--fps"),
        ("sphere(50)", "no 3D"),
        ("createDiv()", "no web page"),
        ("loadSound(\"a.mp3\")", "no sound"),
    ] {
        assert!(diagnostics(call)[0].help().unwrap().contains(help), "{call}");
    }
}

/// The lines of a script's errors and warnings.
fn lines_reported(script: &str) -> Vec<usize> {
    diagnostics(script).iter().map(|diagnostic| diagnostic.start().0).collect()
}

#[test]
fn a_habit_of_javascript_hides_no_other_error_and_causes_none() {
    // Each has a habit on its first line, and on its second a mistake that shows only if the habit is read as meant.
    let scripts = [
        "if 1 === 2 { } else if 1 < 2 {\nnope() }",
        "let a = 'text'\nlet b = a * 2",
        "var a = 1\nlet b: string = a",
        "let a = 1, b = 2\nlet c: string = b",
        "let a;\nlet b = a + nope",
        "if (true) console << 1; else {\nnope() }",
        "for (const x of [1, 2]) {\nlet b: string = x }",
        "function f(x: float) {\nlet b: string = x }",
        "fn f(x) {\nnope(x) }  f(1)",
        "fn f() { let state = 1  if state == 0 { state = 2 }\nlet b: string = state }",
        "let xs = [new Ball(1, 2),\nnope]",
        "console.log(1,\nnope)",
        "let a = TWO_PI\nlet b = a * int(2.5)",
        "let a = Math.floor(2.5)\nlet b: string = a",
        "let a = [1].length\nlet b: string = a",
        "let a = createVector(1, 2)\nlet b = a.mag()",
        "let a = vec2.random2D()\nlet b: string = a",
        "let xs = []\nxs.unshift(1)",
        "[1].forEach(x => {\nlet b: string = x })",
        "state { let xs = [1] }  fn f() { s.xs.push(1)\nlet n = s.xs.length }",
        "import shapes { quad }\nout << quad(0, 0, 1, 0, 1, 1, 0, 1)",
    ];
    for script in scripts {
        assert_eq!(lines_reported(script), [1, 2], "{script}\n{:#?}", diagnostics(script));
    }
}

#[test]
fn the_fixes_of_javascript_habits_keep_the_meaning() {
    for (script, expected) in [
        ("var a = 1, b = 2\nconsole << (a + 1 === b ? 'same' : 'other')", "same"),
        ("console << 0.5 * (int(7.5))", "3.5"),
        ("console << [1, 2, 4].sum() + max(1, 9, 3, 4)", "16"),
        ("let c = color(51, 0.5)  console << c.g + c.a", "0.7"),
    ] {
        assert_eq!(printed(&mended(script)), expected, "{script}");
    }
}

#[test]
fn a_fix_halves_a_diameter_only_once() {
    let import = "import shapes { circle, ellipse }  const d = 40  const radius = 20\n";
    for size in ["d", "d / 2", "radius"] {
        assert_draws(&format!("{import}out << ellipse(50, 50, {size}, color: red)"), &[(67, 50)], &[(73, 50)]);
    }
}

#[test]
fn an_arc_of_an_ellipse_stays_one() {
    let script = "import shapes { arc }  out << arc(50, 50, 80, 20, 0, PI, color: red)";
    assert_draws(script, &[(85, 52), (15, 52), (50, 57)], &[(50, 63), (50, 45)]);
}

#[test]
fn a_curve_with_a_fill_is_told_of_polygon() {
    let script = "import shapes { curve }  out << curve([vec2(0), vec2(1)], color: red, stroke: blue)";
    assert!(diagnostics(script)[0].help().is_some_and(|help| help.contains("polygon(curve(points).points(2)")));
}

#[test]
fn near_misses_get_help_that_suits_them() {
    for (script, help) in [
        ("let k = \"a\"  let d = 1  if k == \"a\" & d == 1 { }", "conditions are joined by `and`"),
        ("let d = 1  if (d == 1) & d { }", "conditions are joined by `and`"),
        ("import shapes { square }", "rect(x, y, w, w"),
        ("import shapes { curve }  let blob = curve([vec2(0), vec2(1)]).close()", "polygon(curve(points)"),
    ] {
        let report = diagnostics(script)[0].to_string();
        assert!(report.contains(help), "{report}");
    }
}
