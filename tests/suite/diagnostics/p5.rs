//! Hints for people who write Rustle as if it were p5.js.

use insta::assert_snapshot;

use super::check;

#[test]
fn vector_and_colour_functions() {
    let script = "\
        let v = createVector(1, TWO_PI)\n\
        let c = hsl(0, 1, 1) + orange\n\
        let w = vec2(1, 2).add(vec2(1, 2))";
    assert_snapshot!(check(script));
}

#[test]
fn input_fields() {
    assert_snapshot!(check("fn f(input: Input) {\n    if input.mouseIsPressed { }\n    if input.key_pressed { }\n}"));
}

#[test]
fn state_as_a_variable() {
    assert_snapshot!(check("state { let x = 0 }\nfn f() {\n    state.x += 1\n    console << state\n}"));
}

#[test]
fn tuple_index_on_an_element() {
    assert_snapshot!(check("let pairs = [(1, 2)]\nif pairs[0].1 > 1 { }"));
}

#[test]
fn colour_out_of_255() {
    assert_snapshot!(check("import shapes { circle }\nout << circle(0, 0, 1, color: color(255, 128, 0))"));
}

#[test]
fn vectors_as_references() {
    let script = "\
        fn nudge(p: vec2) { p.x += 1 }\n\
        struct Ball { let pos: vec2 }\n\
        fn fall(b: Ball) { let p = b.pos  p.y -= 1 }";
    assert_snapshot!(check(script));
}

#[test]
fn a_sketch_typed_as_it_stands() {
    let script = "\
        createCanvas(400, 400)\n\
        fn on_update(s: State, input: Input) -> State {\n    \
        fill(255)\n    \
        translate(width / 2, mouseY)\n    \
        out << arc(0, 0, 80, 80, 0, PI)\n    \
        return s\n\
        }\n\
        fn mousePressed() { }";
    assert_snapshot!(check(script));
}

#[test]
fn classes() {
    let script = "\
        class Ball { }\n\
        struct Mover { constructor(x) { } }\n\
        struct Dart { show() { } }\n\
        console << [new Mover(1)]";
    assert_snapshot!(check(script));
}
