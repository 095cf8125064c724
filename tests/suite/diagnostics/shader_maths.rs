//! Misuse of integers, `inout`, overloads, derivatives and objects, and the habits that people bring from GLSL.

use insta::assert_snapshot;
use rustle_gpu::{Error, Script};

use super::check;

#[test]
fn integers_and_floats() {
    assert_snapshot!(check("let n: int = 3\nlet x = n * 0.5\nlet u: uint = -1\nlet s = sin(n)\nlet c = red + 1"));
}

#[test]
fn inout_arguments() {
    assert_snapshot!(check("fn swap(inout a: float, inout b: float) { }\nlet x = 1\nswap(x, x)\nswap(x, 2)"));
}

#[test]
fn overloads() {
    assert_snapshot!(check("fn f(n: int) { }\nfn f(n: uint) { }\nf(1)\nf(true)"));
}

#[test]
fn a_derivative_outside_a_paint() {
    assert_snapshot!(check("fn slope(x: float) -> float { return dfdx(x) }\nconsole << slope(1)"));
}

#[test]
fn a_name_that_may_mean_either_of_two_structs() {
    assert_snapshot!(check(
        "import canvas { background }
struct Hit { let far = 0 }
background(p => {
    let near = Hit {}
    let hit = p.x > 0 ? near : Hit {}
    hit.far = 1
    return color(near.far)
})"
    ));
}

#[test]
fn sine_hashes_and_mixed_bit_operators() {
    assert_snapshot!(check("fn f(x: float, n: uint) -> float { return fract(sin(x) * 43758.5) + float(n & 1 | 2) }"));
}

#[test]
fn glsl_statements() {
    assert_snapshot!(check(
        "let n = 1\nif (n > 0) n = 2;\nlet v = vec2(+1, -1)\nn = n = 3\nfor let i = 0; i < 3; i++, n++ { }"
    ));
}

/// The script with the fix for its first error made.
fn fixed(script: &str) -> String {
    let Err(Error::Script(errors)) = Script::compile("a.rustle", script) else { panic!("this compiles: {script}") };
    let ((_, start), (_, end), replacement) =
        errors[0].fix().unwrap_or_else(|| panic!("there is no fix for: {script}"));
    format!("{}{replacement}{}", &script[..start - 1], &script[end - 1..])
}

#[test]
fn each_fix_compiles() {
    for script in [
        "vec3 p = vec3(1);",
        "int n = 3;",
        "float d;",
        "#define STEPS 64",
        "const float SIZE = 2.0;",
        "fn f(vec2 p) { }",
        "fn f(out float d) { d = 1 }",
        "struct Ray { vec3 from; }",
        "fn f() { gpu let x = 1 }",
        "let x = 0.5  let n = 1u + x",
        "let n: int = 3  let x = n * 0.5",
        "let n: int = 3  let x = sin(n)",
        "let v = vec3(red)",
        "let x = float(vec2(1))",
        "let v = vec4(1).st",
        "let f = x => x * 2",
        "fn f(n: int) { }  fn f(n: uint) { }  f(1)",
    ] {
        let fixed = fixed(script);
        assert!(Script::compile("a.rustle", &fixed).is_ok(), "`{script}` becomes `{fixed}`");
    }
}
