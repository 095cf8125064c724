//! Reports about types, calls and returns.

use insta::assert_snapshot;

use super::check;

#[test]
fn string_for_a_float() {
    assert_snapshot!(check("let x: float = \"three\""));
}

#[test]
fn float_as_a_condition() {
    assert_snapshot!(check("let n = 3\nif n { }"));
}

#[test]
fn wrong_arguments() {
    assert_snapshot!(check("fn f(a: float, b: vec2) { }\nf(1)\nf(1, 2)"));
}

#[test]
fn string_plus_float() {
    assert_snapshot!(check("let s = \"n = \" + 3"));
}

#[test]
fn assignment_to_a_constant() {
    assert_snapshot!(check("const N = 1\nN += 1"));
}

#[test]
fn call_of_a_float() {
    assert_snapshot!(check("let f = 1\nf(2)"));
}

#[test]
fn empty_list_without_a_type() {
    assert_snapshot!(check("let xs = []"));
}

#[test]
fn missing_return() {
    assert_snapshot!(check("fn f(x: float) -> float {\n    if x > 0 { return 1 }\n}"));
}

#[test]
fn return_without_a_result_type() {
    assert_snapshot!(check("fn f() { return 1 }"));
}

#[test]
fn wrong_hook_signature() {
    assert_snapshot!(check("fn on_update(s: State) -> State { return s }"));
}

#[test]
fn wrong_named_arguments() {
    let script = "\
        import shapes { circle }\n\
        out << circle(0, 0, 1, colour: red) << circle(0, 0, 1, color: 3)";
    assert_snapshot!(check(script));
}

#[test]
fn arithmetic_on_an_optional() {
    assert_snapshot!(check("let x: float? = none\nlet y = x + 1"));
}

#[test]
fn wrong_and_private_struct_fields() {
    let script = "\
        struct Ball { let pos: vec2  #let hits = 0 }\n\
        let a = Ball { }\n\
        let b = Ball { pos: vec2(0, 0), size: 1 }\n\
        let c = b.hits";
    assert_snapshot!(check(script));
}

#[test]
fn match_without_a_variant() {
    assert_snapshot!(check("enum Tool { Pen, Eraser }\nmatch Tool.Pen { Tool.Pen => { } }"));
}

#[test]
fn first_guesses_at_dictionaries_and_colour_names() {
    let script = "\
        let d: dict[string, float] = []\n\
        for key in d { }\n\
        for (key, value) in d { }\n\
        d.set(\"a\", d.apple + d.size)\n\
        let cells = [vec2(0, 0): 1]\n\
        let ink: color = \"tomato\"\n\
        let inks = [color(\"tomtao\"), color(\"light blue\"), color(\"seaweed\")]";
    assert_snapshot!(check(script));
}
