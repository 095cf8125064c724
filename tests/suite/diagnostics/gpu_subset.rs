//! Reports about code that cannot run on the GPU.

use insta::assert_snapshot;

use super::check;

#[test]
fn console_in_a_called_function() {
    let script = "\
        import canvas { background }\n\
        fn noisy(x: float) -> float {\n    \
        console << x\n    \
        return x\n\
        }\n\
        fn sky(p: vec2) -> color { return color(noisy(p.x), 0, 0) }\n\
        background(sky)";
    assert_snapshot!(check(script));
}

#[test]
fn random_in_a_paint() {
    let script = "\
        import canvas { background }\n\
        background((p: vec2) -> color { return color(random(), 0, 0) })";
    assert_snapshot!(check(script));
}

#[test]
fn string_parameter() {
    assert_snapshot!(check("gpu fn size(name: string) -> float { return name.len }"));
}

#[test]
fn recursion() {
    assert_snapshot!(check("gpu fn fact(n: float) -> float { return n < 2 ? 1 : n * fact(n - 1) }"));
}

#[test]
fn polygon_in_a_gpu_loop() {
    let script = "\
        import shapes { polygon }\n\
        gpu for i in 0..9 { out << polygon([vec2(i, 0), vec2(1, 1), vec2(0, 1)]) }";
    assert_snapshot!(check(script));
}

#[test]
fn inner_loop_of_unknown_length() {
    let script = "\
        import shapes { circle }\n\
        gpu for i in 0..9 {\n    \
        for j in 0..i { out << circle(i, j, 1) }\n\
        }";
    assert_snapshot!(check(script));
}

#[test]
fn constant_division_by_zero() {
    assert_snapshot!(check("gpu fn f(x: float) -> float { return x / 0 }"));
}
