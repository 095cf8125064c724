//! What `rustle eval` says about faults and about likely mistakes.

use insta::assert_snapshot;

use super::eval;

#[test]
fn division_by_zero_with_its_call_stack() {
    let script = "\
        fn ratio(a: float, b: float) -> float { return a / b }\n\
        fn spread(n: float) -> float { return ratio(1, n) }\n\
        fn on_update(s: State, input: Input) -> State {\n    \
        console << spread(input.frame)\n    \
        return s\n\
        }";
    assert_snapshot!(eval(script));
}

#[test]
fn index_out_of_bounds() {
    assert_snapshot!(eval("let xs = [1, 2]\nlet x = xs[2]"));
}

#[test]
fn endless_recursion() {
    assert_snapshot!(eval("fn down(n: float) -> float { return down(n + 1) }\ndown(0)"));
}

#[test]
fn shape_that_is_not_finite() {
    assert_snapshot!(eval("import shapes { circle }\nout << circle(sqrt(-1), 0, 1)"));
}

#[test]
fn undrawn_shape_and_misspelt_hook() {
    let script = "\
        import shapes { circle }\n\
        circle(0, 0, 1)\n\
        fn on_updat(s: State, input: Input) -> State { return s }";
    assert_snapshot!(eval(script));
}
