//! Reports about names that are unknown, repeated or out of place.

use insta::assert_snapshot;

use super::check;

#[test]
fn misspelt_variable() {
    assert_snapshot!(check("let radius = 1\nlet d = radus * 2"));
}

#[test]
fn missing_import() {
    assert_snapshot!(check("out << circle(0, 0, 1)"));
}

#[test]
fn variable_declared_twice() {
    assert_snapshot!(check("let a = 1\nlet a = 2"));
}

#[test]
fn misspelt_imports() {
    assert_snapshot!(check("import shape { circle }\nimport shapes { circel }"));
}

#[test]
fn unknown_method_and_component() {
    assert_snapshot!(check("let v = vec2(1, 2)\nlet l = v.lenght() + v.z"));
}

#[test]
fn frac_for_fract() {
    assert_snapshot!(check("let x = frac(1.5)"));
}

#[test]
fn two_state_blocks() {
    assert_snapshot!(check("state { let a = 1 }\nstate { let b = 1 }"));
}

#[test]
fn break_outside_a_loop() {
    assert_snapshot!(check("break"));
}

#[test]
fn state_field_without_its_prefix() {
    let script = "\
        state { let t = 0 }\n\
        fn on_update(s: State, input: Input) -> State { t += 1  return s }";
    assert_snapshot!(check(script));
}
