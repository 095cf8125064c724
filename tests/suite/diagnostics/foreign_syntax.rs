//! Hints for people who write Rustle as if it were Rust, JavaScript, Python or GLSL.

use insta::assert_snapshot;

use super::check;

#[test]
fn foreign_operators_and_generic_types() {
    assert_snapshot!(check("for i in 0..=3 { }\nlet same = 1 === 1\nlet xs: Vec<float> = []"));
}

#[test]
fn foreign_lambdas_and_for_of() {
    assert_snapshot!(check("let ys = [1]\nlet zs = [1].map(|x| x * 2)\nfor (const y of ys) { }"));
}

#[test]
fn foreign_declarations_and_hash_comment() {
    let script = "\
        enum Tool { Stamp(float) }\n\
        impl Tool { }\n\
        fn f(b: float = 2) { }\n\
        let x: float\n\
        let y = 1\n\
        # a comment";
    assert_snapshot!(check(script));
}

#[test]
fn foreign_maths_functions() {
    assert_snapshot!(check("let a = Math.sin(iTime) + vec2(1, 2).mag()"));
}

#[test]
fn positional_colour_and_transforms_as_methods() {
    let script = "\
        import shapes { circle }\n\
        out << circle(0, 0, 1, red) << circle(0, 0, 1).rotate(3)\n\
        out << circle(0, 0, 1)@mat3() * mat3()";
    assert_snapshot!(check(script));
}

#[test]
fn paint_that_returns_a_vec3() {
    assert_snapshot!(check("import canvas { background }\nbackground((p: vec2) -> vec3 { return vec3(p, 0) })"));
}

#[test]
fn field_without_this() {
    assert_snapshot!(check("struct Ball { let r = 1  fn area() -> float { return r * 2 } }"));
}

#[test]
fn setup_and_a_hook_without_return() {
    assert_snapshot!(check("fn setup() { }\nfn on_update(s: State, input: Input) -> State { }"));
}

#[test]
fn top_level_variable_as_state() {
    assert_snapshot!(check("let t = 0\nfn on_update(s: State, input: Input) -> State { t += input.dt  return s }"));
}

#[test]
fn assignment_to_a_capture() {
    assert_snapshot!(check("let count = 0\nlet bump = () { count++ }"));
}

#[test]
fn write_to_a_loop_variable_and_caret_as_power() {
    let script = "\
        let vs = [vec2(1, 2)]\n\
        foreach v in vs { v.x += 5 }\n\
        foreach v in vs { v.x += 5  console << v.x ^ 2 }";
    assert_snapshot!(check(script));
}

#[test]
fn foreign_key_names_and_hooks() {
    let script = "\
        fn on_update(s: State, input: Input) -> State {\n    \
        console << input.held(\"space\")\n    \
        console << input.key_pressed == \"ArrowLeft\" << input.held(\"A\")\n    \
        return s\n\
        }\n\
        fn on_click() { }";
    assert_snapshot!(check(script));
}

#[test]
fn use_keyword_arguments_and_slices() {
    assert_snapshot!(check("use shapes::circle\nlet a = circle(0, 0, 1, color = red)\nlet b = [1, 2][0..1]"));
}

#[test]
fn tuple_index() {
    assert_snapshot!(check("let p = (1, 2)\nlet a = p.0"));
}

#[test]
fn several_declarations_define_and_object_literal() {
    assert_snapshot!(check("let b = 1, c = 2\n#define N 4\nlet o = { x: 1 }"));
}

#[test]
fn array_syntax_generics_and_classes() {
    assert_snapshot!(check("let b: [float] = []\nfn id<T>(x: T) { }\nclass Ball { }"));
}

#[test]
fn bare_variant_and_destructuring_pattern() {
    let script = "\
        enum Tool { Pen, Stamp { size: float } }\n\
        let t = Pen\n\
        fn f(t: Tool) { match t { Tool.Stamp { size } => { } } }";
    assert_snapshot!(check(script));
}

#[test]
fn list_operations_and_not_before_a_comparison() {
    let script = "\
        let xs = [1] + [2]\n\
        let ys = [1]\n\
        ys.forEach((x: float) { })\n\
        ys.map((x: float) { })\n\
        let no = not 1 < 2";
    assert_snapshot!(check(script));
}

#[test]
fn fill_and_stroke_arguments() {
    let script = "\
        import shapes { circle }\n\
        fill(red)\n\
        out << circle(0, 0, 1, stroke: 2) << circle(0, 0, 1, color: \"red\")";
    assert_snapshot!(check(script));
}

#[test]
fn recursive_lambda_and_swap_by_pairs() {
    let script = "\
        let down = (n: float) -> float { return down(n - 1) }\n\
        let a = 1  let b = 2\n\
        fn swap() { (a, b) = (b, a) }";
    assert_snapshot!(check(script));
}

#[test]
fn results_that_are_not_used() {
    assert_snapshot!(check("let x = 1\nx == 2\nlet v = vec2(x, 2)\nv.normalize()\nfn reset() { }\nreset"));
}
