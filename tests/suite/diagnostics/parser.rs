//! Reports from the parser, and how it recovers.

use insta::assert_snapshot;

use super::check;

#[test]
fn recovery_at_the_next_statement() {
    assert_snapshot!(check("let = 3\nlet b = (1 + \nlet c = nope"));
}

#[test]
fn unclosed_call() {
    assert_snapshot!(check("fn f(x: float) -> float {\n    return vec2(x, 1.length()\n}"));
}

#[test]
fn unclosed_block() {
    assert_snapshot!(check("fn f() {\n    if true {\n}\nfn g() { }"));
}

#[test]
fn signed_base_of_a_power() {
    assert_snapshot!(check("let x = -2 ** 2"));
}

#[test]
fn assignment_as_a_condition() {
    assert_snapshot!(check("let x = 1\nif x = 2 { }"));
}

#[test]
fn parameter_without_a_type() {
    assert_snapshot!(check("fn f(x) { }"));
}

#[test]
fn function_and_var_keywords() {
    assert_snapshot!(check("function draw() { }\nvar x = 1"));
}
